//! Policies by name: the list of those built in, their parameters, and their text form.

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use super::guarded::Guarded;
use super::{Driver, EvictionPolicy, footprint};
use crate::cost::Objective;
use crate::error::ConfigError;

/// A built-in policy, before its parameters are chosen.
pub(super) struct Family {
    pub(super) name: &'static str,
    pub(super) parameters: &'static [Parameter],
    pub(super) ranked_by: RankedBy,
    /// Takes the parameters' values, and a seed.
    pub(super) build: fn(ParameterValues<'_>, u64) -> Box<dyn Driver>,
}

/// What a policy's order rests on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RankedBy {
    /// When each hit came, so that a pinned cache must report it at once.
    MomentOfUse,
    /// How many hits an entry has had by the time it comes up for eviction, if even that.
    Uses,
    /// Those times its cost, over its weight.
    Density,
}

pub(super) struct Parameter {
    pub(super) name: &'static str,
    pub(super) default: f64,
    pub(super) range: Range,
}

/// A family's parameters, and a value for each.
#[derive(Clone, Copy)]
pub(super) struct ParameterValues<'a>(&'a [Parameter], &'a [f64]);

impl ParameterValues<'_> {
    pub(super) fn get(self, name: &str) -> f64 {
        let position = self.0.iter().position(|known| known.name == name);
        self.1[position.expect("a policy asks only for its own parameters")]
    }
}

#[derive(Clone, Copy)]
pub(super) enum Range {
    /// A part of the cache: neither none nor all of it.
    Share,
    Between(f64, f64),
    Whole(f64, f64),
}

impl Range {
    fn contains(self, value: f64) -> bool {
        match self {
            Self::Share => value > 0.0 && value < 1.0,
            Self::Between(low, high) => (low..=high).contains(&value),
            Self::Whole(low, high) => (low..=high).contains(&value) && value.fract() == 0.0,
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Share => f.write_str("above 0 and below 1"),
            Self::Between(low, high) => write!(f, "from {low} to {high}"),
            Self::Whole(low, high) => write!(f, "a whole number from {low} to {high}"),
        }
    }
}

/// An eviction policy and its parameters.
///
/// Two policies are equal when their text forms are: the name, then `:parameter=value` for each
/// parameter that is not at its default.
///
/// ```
/// use adaptive_cache::Policy;
///
/// let wide: Policy = "w-tinylfu:window=0.2".parse()?;
/// assert_eq!(wide, Policy::w_tinylfu().with("window", 0.2)?);
/// assert_eq!(Policy::two_queue().to_string(), "2q");
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Policy(Arc<Recipe>);

struct Recipe {
    text: String,
    source: Source,
    bytes_per_entry: OnceLock<f64>,
}

enum Source {
    BuiltIn(&'static Family, Vec<f64>),
    Custom(Box<dyn Fn() -> Box<dyn Driver> + Send + Sync>),
}

macro_rules! built_in {
    ($($(#[$doc:meta])+ $module:ident,)+) => {
        const FAMILIES: &[&Family] = &[$(&super::$module::FAMILY),+];

        impl Policy {$(
            $(#[$doc])+
            ///
            /// ```
            /// # use adaptive_cache::{AdaptiveCache, Policy};
            #[doc = concat!("let cache = AdaptiveCache::builder(100).policies([Policy::", stringify!($module), "()]).build()?;")]
            /// cache.insert(1, "one");
            /// # Ok::<(), adaptive_cache::ConfigError>(())
            /// ```
            pub fn $module() -> Self {
                Self::with_defaults(&super::$module::FAMILY)
            }
        )+}
    };
}

built_in! {
    /// `lru`: evicts the least recently used entry.
    lru,
    /// `lfu`: evicts the least frequently used entry. Counts are multiplied by `decay` (1, so none)
    /// after every `period` (10) hits per entry, or after `every` hits if that is not 0.
    lfu,
    /// `2q`: new keys wait in a queue of share `in` (0.25), and stay for good if they come back
    /// while among the `ghosts` (0.5 per entry).
    two_queue,
    /// `arc`: balances keys seen once against keys seen again.
    arc,
    /// `s3-fifo`: a queue of share `small` (0.1) filters what enters the main one, with `ghosts`
    /// (0.9 per entry) for keys that come back.
    s3_fifo,
    /// `clock-pro`: keeps the keys that are reused soonest. New keys get up to a `cold` share (0.3),
    /// and a longer `memory` (1, at most 4) keeps more ghosts and holds hot keys for longer.
    clock_pro,
    /// `w-tinylfu`: new keys pass through a `window` (0.01), and then stay only if they are more
    /// popular than what they would displace.
    w_tinylfu,
    /// `mq`: keys that were used more often, cached or not, may wait longer for their next use, by
    /// a factor that it learns. Counts outlive eviction in `ghosts` (4 per entry).
    mq,
    /// `fifo`: evicts the entry that was inserted first.
    fifo,
    /// `clock`: first in, first out, with a second chance for entries that were used.
    clock,
    /// `random`: evicts any entry.
    random,
    /// `sampled-lru`: evicts the least recently used of `samples` (5) random entries.
    sampled_lru,
    /// `slru`: entries that were used again move to a `protected` share (0.8).
    slru,
    /// `ttl`: evicts the entry that was written longest ago. It does not make entries expire.
    ttl,
    /// `gdsf`: keeps the entries whose uses, times their cost, are most for their weight. A key seen
    /// `once` counts as that many uses (0.5), and cost over weight is raised to a `power` (1.75).
    gdsf,
    /// `sieve`: a hand moves from old entries to new, and evicts those not used since it last passed.
    sieve,
}

impl Policy {
    /// A policy of your own; [`EvictionPolicy`] shows how to write one. `factory` makes an instance
    /// for each segment and shadow, under the same lock that the instance runs under.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, policy::*};
    /// # #[derive(Default)] struct Lifo(Vec<Slot>);
    /// # impl EvictionPolicy for Lifo {
    /// #     fn on_insert(&mut self, slot: Slot, _: &Entries) { self.0.push(slot) }
    /// #     fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}
    /// #     fn on_remove(&mut self, slot: Slot, _: &Entries) { self.0.retain(|&held| held != slot) }
    /// #     fn victim(&mut self, _: &Entries) -> Option<Slot> { self.0.last().copied() }
    /// # }
    /// // It competes with the built-in policies, and is used only while it wins.
    /// let policies = Policy::defaults().chain([Policy::custom("lifo", Lifo::default)]);
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).policies(policies).build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn custom<P: EvictionPolicy>(
        name: impl Into<String>,
        factory: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        let source = Source::Custom(Box::new(move || Box::new(Guarded::new(&factory))));
        Self(Arc::new(Recipe {
            bytes_per_entry: OnceLock::new(),
            text: name.into(),
            source,
        }))
    }

    /// Every built-in policy, with default parameters.
    ///
    /// ```
    /// # use adaptive_cache::Policy;
    /// assert!(Policy::built_in().any(|policy| policy == Policy::arc()));
    /// ```
    pub fn built_in() -> impl Iterator<Item = Self> {
        FAMILIES.iter().map(|family| Self::with_defaults(family))
    }

    /// The policies that a cache chooses among unless it is given others. It starts in the first.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Policy};
    /// let policies = Policy::defaults().chain([Policy::slru()]);
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).policies(policies).build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn defaults() -> impl Iterator<Item = Self> {
        [
            Self::clock_pro(),
            Self::lru(),
            Self::lfu().tuned("decay", 0.5),
            Self::two_queue(),
            Self::arc(),
            Self::s3_fifo(),
            Self::w_tinylfu(),
            // Slow to forget, for reuse that comes after long gaps.
            Self::clock_pro().tuned("cold", 0.05).tuned("memory", 2.0),
            Self::mq(),
        ]
        .into_iter()
    }

    /// What a cache whose entries differ has before the defaults.
    pub(crate) fn for_uneven_entries(objective: Objective) -> [Self; 2] {
        if objective == Objective::Weight {
            // Every entry saves as much for its weight, so a long memory matters most.
            let slow = Self::clock_pro().tuned("cold", 0.05).tuned("memory", 4.0);
            return [slow, Self::gdsf().tuned("once", 0.1)];
        }
        [
            Self::gdsf(),
            Self::gdsf().tuned("once", 1.0).tuned("power", 1.0),
        ]
    }

    /// What a cache with the default policies can also be switched to.
    pub(crate) fn spares() -> impl Iterator<Item = Self> {
        [
            Self::w_tinylfu().tuned("window", 0.2),
            Self::gdsf(),
            Self::sieve(),
        ]
        .into_iter()
    }

    /// This policy with one parameter changed.
    ///
    /// # Errors
    ///
    /// If the policy has no such parameter, or the value is out of its range.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache::Policy;
    /// assert_eq!(Policy::lfu().with("decay", 0.5)?.to_string(), "lfu:decay=0.5");
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn with(&self, parameter: &str, value: f64) -> Result<Self, ConfigError> {
        let (name, parameters) = match &self.0.source {
            Source::BuiltIn(family, _) => (family.name, family.parameters),
            Source::Custom(_) => (self.0.text.as_str(), &[][..]),
        };
        let Some(position) = parameters.iter().position(|known| known.name == parameter) else {
            let known = match parameters {
                [] => "none".to_owned(),
                _ => list(parameters.iter().map(|known| known.name)),
            };
            let reason = format!("{name} has no parameter {parameter:?}; it has {known}");
            return Err(ConfigError::new("policy", reason));
        };
        let range = parameters[position].range;
        if !range.contains(value) {
            let reason = format!("must be {range}, not {value}");
            return Err(ConfigError::new(format!("{name}:{parameter}"), reason));
        }
        let Source::BuiltIn(family, values) = &self.0.source else {
            unreachable!("only built-in policies have parameters");
        };
        let mut values = values.clone();
        values[position] = value;
        Ok(Self::from_values(family, values))
    }

    /// [`with`](Self::with), for the lists of defaults.
    fn tuned(&self, parameter: &str, value: f64) -> Self {
        self.with(parameter, value).expect("the defaults are valid")
    }

    fn with_defaults(family: &'static Family) -> Self {
        Self::from_values(
            family,
            family
                .parameters
                .iter()
                .map(|known| known.default)
                .collect(),
        )
    }

    fn from_values(family: &'static Family, values: Vec<f64>) -> Self {
        let mut text = family.name.to_owned();
        for (parameter, &value) in family.parameters.iter().zip(&values) {
            if value != parameter.default {
                let _ = write!(text, ":{}={value}", parameter.name);
            }
        }
        Self(Arc::new(Recipe {
            bytes_per_entry: OnceLock::new(),
            text,
            source: Source::BuiltIn(family, values),
        }))
    }

    pub(crate) fn instantiate(&self, seed: u64) -> Box<dyn Driver> {
        match &self.0.source {
            Source::BuiltIn(family, values) => {
                (family.build)(ParameterValues(family.parameters, values), seed)
            }
            Source::Custom(factory) => factory(),
        }
    }

    /// The memory that it takes. That of a custom policy cannot be seen, and is taken to be `gdsf`'s.
    pub(crate) fn bytes_per_entry(&self) -> f64 {
        *self.0.bytes_per_entry.get_or_init(|| match self.0.source {
            Source::BuiltIn(..) => footprint::bytes_per_entry(self.instantiate(0)),
            Source::Custom(_) => Self::gdsf().bytes_per_entry(),
        })
    }

    pub(crate) fn is_built_in(&self) -> bool {
        matches!(self.0.source, Source::BuiltIn(..))
    }

    /// Whether it keeps the entries that are worth most for their weight, whatever their order of use.
    pub(crate) fn goes_by_density(&self) -> bool {
        matches!(self.0.source, Source::BuiltIn(family, _) if family.ranked_by == RankedBy::Density)
    }

    pub(crate) fn orders_by_hits(&self) -> bool {
        match &self.0.source {
            Source::BuiltIn(family, _) => family.ranked_by == RankedBy::MomentOfUse,
            Source::Custom(_) => true,
        }
    }
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.collect::<Vec<_>>().join(", ")
}

impl FromStr for Policy {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let mut parts = text.split([':', ',']).map(str::trim);
        let name = parts.next().unwrap_or_default();
        let family = FAMILIES
            .iter()
            .find(|family| family.name.eq_ignore_ascii_case(name));
        let family = family.ok_or_else(|| {
            let known = list(FAMILIES.iter().map(|family| family.name));
            ConfigError::new("policy", format!("{name:?} is not one of {known}"))
        })?;
        parts.try_fold(Self::with_defaults(family), |policy, part| {
            let setting = part.split_once('=');
            match setting.map(|(name, value)| (name.trim(), value.trim().parse())) {
                Some((name, Ok(value))) => policy.with(name, value),
                _ => {
                    let reason = format!("expected parameter=number, not {part:?}");
                    Err(ConfigError::new("policy", reason))
                }
            }
        })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.text)
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Policy({self})")
    }
}

impl PartialEq for Policy {
    fn eq(&self, other: &Self) -> bool {
        self.0.text == other.0.text
    }
}

impl Eq for Policy {}

impl Hash for Policy {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.text.hash(state);
    }
}
