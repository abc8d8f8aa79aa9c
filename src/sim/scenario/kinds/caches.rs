//! The stores that cache, and the fields that describe any cache.

use std::time::Duration;

use crate::sim::datastore::{
    Cache, CacheSettings, CachedStore, CachedStoreSettings, MultiTierCache, PromotionPolicy,
    SoftTtlCache, WriteBackSettings, WritePolicy,
};
use crate::sim::engine::{Figure, Figures};
use crate::sim::scenario::document::{Node, Value};
use crate::sim::scenario::error::Result;
use crate::sim::scenario::fields::{Fields, update};
use crate::sim::scenario::system::{Built, System, built};
use crate::{Migration, Objective, Policy};

/// Failed flushes repeat at this interval, so a much shorter one could keep a run from ending.
const MIN_FLUSH_INTERVAL: Duration = Duration::from_millis(1);

/// A table with the fields of a cache, and `own`.
pub(super) fn cache_fields<'a>(table: &'a Node, own: &[&'static str]) -> Result<Fields<'a>> {
    let cache = [
        "capacity",
        "capacity_unit",
        "policy",
        "migration",
        "read_latency",
        "time_to_live",
        "jitter",
        "stale_if_error",
        "cache_absent",
        "objective",
        "budget",
        "min_share",
    ];
    table.fields(&[own, &cache].concat())
}

pub(super) fn cache(system: &mut System<'_>, fields: Fields<'_>) -> Result<Cache> {
    if fields.get("budget").is_none() {
        fields.require("capacity")?;
    }
    cache_of_any_size(system, fields)
}

/// Without a `capacity`, it has no limit of its own.
fn cache_of_any_size(system: &mut System<'_>, fields: Fields<'_>) -> Result<Cache> {
    let capacity = fields.optional("capacity")?;
    // As in a replay, a read that follows a delete is then one miss, not the first of many.
    let mut settings = CacheSettings::default().cache_absent(true);
    update!(settings from fields: read_latency, time_to_live, jitter, stale_if_error, cache_absent, min_share);
    settings.by_size = system.has_sizes;
    if let Some(unit) = fields.get("capacity_unit") {
        settings.by_size = unit.choice(&[("entries", false), ("bytes", true)])?;
        if settings.by_size && !system.has_sizes {
            return Err(unit.expected("\"entries\", as the workload has no sizes"));
        }
    }
    if let Some(policy) = fields.get("policy") {
        settings.policies = policies(policy)?;
    }
    if let Some(migration) = fields.get("migration") {
        settings.migration = Some(migration.choice(&[
            ("cold", Migration::Cold),
            ("warm", Migration::Warm),
            ("gradual", Migration::Gradual),
        ])?);
    }
    if let Some(objective) = fields.get("objective") {
        settings.objective = objective.choice(&[
            ("misses", Objective::Misses),
            ("weight", Objective::Weight),
            ("cost", Objective::Cost),
        ])?;
    }
    match fields.get("budget") {
        Some(name) => settings.budget = Some(system.budgets.join(name, settings.by_size)?),
        None => fields.only_with("a budget", &["min_share"])?,
    }
    let shared = settings.budget.as_ref().map(|budget| budget.capacity());
    system.capacity = system.capacity.or(capacity).or(shared);
    fields.check(Cache::new(
        &system.sim,
        capacity.unwrap_or(usize::MAX),
        settings,
    ))
}

fn policies(node: &Node) -> Result<Vec<Policy>> {
    let policy = |node: &Node, hint: &str| {
        let parsed = node.read::<String>()?.parse::<Policy>();
        parsed.map_err(|error| node.fault(format_args!("{error}{hint}")))
    };
    match &node.value {
        Value::Text(name) if name.eq_ignore_ascii_case("adaptive") => Ok(Vec::new()),
        Value::Text(_) => Ok(vec![policy(node, " (or write \"adaptive\")")?]),
        Value::List(names) if !names.is_empty() => names.iter().map(|n| policy(n, "")).collect(),
        _ => Err(node.expected("\"adaptive\", a policy's name, or a list of one or more names")),
    }
}

/// An entity's own figures, and those of its cache that it does not already have.
fn with_cache(mut figures: Figures, cache: &Cache) -> Figures {
    let mut more = cache.figures();
    more.retain(|(name, _)| figures.iter().all(|(own, _)| own != name));
    figures.append(&mut more);
    figures
}

pub(super) fn cached_figures(store: &CachedStore) -> Figures {
    let mut figures = store.stats().figures();
    figures.push(("dirty", Figure::Count(store.dirty_keys().len() as u64)));
    with_cache(figures, store.cache())
}

pub(super) fn cached(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    let own = [
        "type",
        "backing",
        "coalesce",
        "write_policy",
        "flush_interval",
        "max_dirty",
    ];
    let fields = cache_fields(table, &own)?;
    let mut settings = CachedStoreSettings::default().write_policy(write_policy(fields)?);
    update!(settings from fields: coalesce);
    let cache = cache(system, fields)?;
    let backing = system.store(fields.require("backing")?)?;
    let store = fields.check(CachedStore::new(name, backing, cache, settings))?;
    system.cached_stores.push(store.clone());
    Ok(built(store, cached_figures))
}

fn write_policy(fields: Fields<'_>) -> Result<WritePolicy> {
    let mut when = WriteBackSettings::default();
    update!(when from fields: flush_interval, max_dirty);
    if when.flush_interval < MIN_FLUSH_INTERVAL {
        return Err(fields.require("flush_interval")?.expected("at least 1ms"));
    }
    let policy = match fields.get("write_policy") {
        None => WritePolicy::default(),
        Some(policy) => policy.choice(&[
            ("write-through", WritePolicy::WriteThrough),
            ("write-back", WritePolicy::WriteBack(when)),
            ("write-around", WritePolicy::WriteAround),
        ])?,
    };
    if !matches!(policy, WritePolicy::WriteBack(_)) {
        let condition = "write_policy = \"write-back\"";
        fields.only_with(condition, &["flush_interval", "max_dirty"])?;
    }
    Ok(policy)
}

pub(super) fn soft_ttl(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    let fields = cache_fields(table, &["type", "backing", "soft_ttl", "hard_ttl"])?;
    let soft = fields.require("soft_ttl")?.read()?;
    let hard = fields.require("hard_ttl")?.read()?;
    let cache = cache_of_any_size(system, fields)?;
    let backing = system.store(fields.require("backing")?)?;
    let store = fields.check(SoftTtlCache::new(name, backing, cache, soft, hard))?;
    Ok(built(store, |s| with_cache(s.stats().figures(), s.cache())))
}

pub(super) fn multi_tier(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    let fields = table.fields(&["type", "backing", "tiers", "promotion"])?;
    let promotion = match fields.get("promotion") {
        None => PromotionPolicy::default(),
        Some(promotion) => promotion.choice(&[
            ("always", PromotionPolicy::Always),
            ("on-second-access", PromotionPolicy::OnSecondAccess),
            ("never", PromotionPolicy::Never),
        ])?,
    };
    let (mut tiers, mut places) = (Vec::new(), Vec::new());
    for tier in fields.require("tiers")?.list()? {
        places.push(system.reserve(tier)?);
        tiers.push(cache(system, cache_fields(tier, &[])?)?);
    }
    let backing = system.store(fields.require("backing")?)?;
    let store = fields.check(MultiTierCache::new(name, backing, tiers, promotion))?;
    for (level, place) in places.into_iter().enumerate() {
        let store = store.clone();
        let figures = Box::new(move || store.tiers()[level].figures());
        system.fill(place, format!("{name} L{}", level + 1), "tier", figures);
    }
    Ok(built(store, |store| store.stats().figures()))
}
