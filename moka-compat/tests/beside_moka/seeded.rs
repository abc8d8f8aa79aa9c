//! The same seeded calls on both crates, with room for everything.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::support::{HOUR, Log};

const SEEDS: u64 = 32;
const STEPS: u32 = 300;
const KEYS: u32 = 6;

#[derive(Clone, Copy, Debug)]
enum Call {
    Get,
    Contains,
    Insert,
    Invalidate,
    Remove,
    GetWith,
    OptionallyGetWith,
    TryGetWith,
    OrDefault,
    OrInsert,
    OrInsertWith,
    OrInsertWithIf,
    OrOptionallyInsertWith,
    OrTryInsertWith,
    Upsert,
    Compute,
    TryCompute,
    Iterate,
    Count,
    InvalidateIf,
    InvalidateAll,
}

#[derive(Clone, Debug)]
struct Step {
    call: Call,
    key: String,
    is_by_ref: bool,
    /// No other step has it.
    value: u32,
    /// Decides what closures do.
    choice: u32,
}

impl Step {
    fn draw(value: u32, rng: &mut SmallRng) -> Self {
        use Call::*;
        #[rustfmt::skip]
        let usual = [
            Get, Get, Contains, Insert, Insert, Invalidate, Remove, Remove, GetWith, OptionallyGetWith,
            TryGetWith, OrDefault, OrInsert, OrInsertWith, OrInsertWithIf, OrOptionallyInsertWith,
            OrTryInsertWith, Upsert, Compute, Compute, TryCompute, Iterate, Count,
        ];
        Self {
            call: match rng.random_range(0..40) {
                0 => InvalidateIf,
                1 => InvalidateAll,
                _ => usual[rng.random_range(0..usual.len())],
            },
            key: rng.random_range(0..KEYS).to_string(),
            is_by_ref: rng.random(),
            value,
            choice: rng.random_range(0..12),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Setup {
    is_weighted: bool,
    has_expiry: bool,
    time_to_live: Option<Duration>,
    time_to_idle: Option<Duration>,
}

/// What a step gave and what its callbacks were told, and the notices so far by key.
#[derive(Debug, PartialEq)]
struct Seen {
    result: String,
    callbacks: Vec<String>,
    notices: BTreeMap<String, Vec<String>>,
}

/// Notes the hours that it is shown, and keeps, clears or moves the deadline by the value.
struct Hours(Log<String>);

impl Hours {
    fn answer(
        &self,
        when: &str,
        key: &str,
        value: u32,
        left: Option<Duration>,
    ) -> Option<Duration> {
        let hours = left.map(|left| left.div_duration_f64(HOUR).round());
        self.0.push(format!("{when} {key} {value} {hours:?}"));
        match (value + when.len() as u32) % 5 {
            0 | 1 => left,
            2 => None,
            // Odd, and so never the time to live or to idle, which would keep the deadline.
            _ => Some(HOUR * (1 + 2 * (value % 8))),
        }
    }
}

macro_rules! expiry {
    ($moka:ident) => {
        impl $moka::Expiry<String, u32> for Hours {
            fn expire_after_create(
                &self,
                key: &String,
                value: &u32,
                _: Instant,
            ) -> Option<Duration> {
                self.answer("created", key, *value, None)
            }

            fn expire_after_read(
                &self,
                key: &String,
                value: &u32,
                _: Instant,
                left: Option<Duration>,
                _: Instant,
            ) -> Option<Duration> {
                self.answer("read", key, *value, left)
            }

            fn expire_after_update(
                &self,
                key: &String,
                value: &u32,
                _: Instant,
                left: Option<Duration>,
            ) -> Option<Duration> {
                self.answer("update", key, *value, left)
            }
        }
    };
}

expiry!(moka);
expiry!(adaptive_cache_moka);

/// A loader or a compute's closure, as a cache takes it whose calls are awaited or not.
macro_rules! lazy {
    (await; |$old:ident| $body:expr) => {
        async |$old| $body
    };
    (await; $body:expr) => {
        async { $body }
    };
    (; |$old:ident| $body:expr) => {
        |$old| $body
    };
    (; $body:expr) => {
        || $body
    };
}

macro_rules! player {
    ($name:ident, $moka:ident, $builder:expr $(, $await:tt)?) => {
        async fn $name(setup: Setup, steps: &[Step]) -> Vec<Seen> {
            use $moka::ops::compute::Op;
            let (callbacks, notices) = (Log::new(), Log::new());
            let heard = notices.clone();
            let mut builder = $builder
                .max_capacity(1 << 20)
                .support_invalidation_closures()
                .eviction_listener(move |key: std::sync::Arc<String>, value: u32, cause| {
                    heard.push((key.to_string(), format!("{value} {cause:?}")));
                });
            if setup.is_weighted {
                builder = builder.weigher(|_, value| 1 + value % 7);
            }
            if setup.has_expiry {
                builder = builder.expire_after(Hours(callbacks.clone()));
            }
            if let Some(limit) = setup.time_to_live {
                builder = builder.time_to_live(limit);
            }
            if let Some(limit) = setup.time_to_idle {
                builder = builder.time_to_idle(limit);
            }
            let (cache, mut seen) = (builder.build(), Vec::new());
            for step in steps {
                let Step { ref key, value, choice, .. } = *step;
                let load = || {
                    callbacks.push("loaded".to_owned());
                    value
                };
                let find = || Some(load()).filter(|_| choice % 2 == 0);
                let fetch = || find().ok_or(choice);
                let decide = |old: Option<$moka::Entry<String, u32>>| {
                    callbacks.push(format!("{old:?}"));
                    [Op::Nop, Op::Put(value), Op::Remove][choice as usize % 3].clone()
                };
                macro_rules! show {
                    ($call:expr) => { format!("{:?}", $call $(.$await)?) };
                }
                macro_rules! load {
                    ($owned:ident, $by_ref:ident, $init:expr) => {
                        match step.is_by_ref {
                            true => show!(cache.$by_ref(key.as_str(), $init)),
                            false => show!(cache.$owned(key.clone(), $init)),
                        }
                    };
                }
                macro_rules! select {
                    ($method:ident $arguments:tt) => {
                        match step.is_by_ref {
                            true => show!(cache.entry_by_ref(key.as_str()).$method $arguments),
                            false => show!(cache.entry(key.clone()).$method $arguments),
                        }
                    };
                }
                let result = match step.call {
                    Call::Get => show!(cache.get(key.as_str())),
                    Call::Contains => cache.contains_key(key.as_str()).to_string(),
                    Call::Insert => show!(cache.insert(key.clone(), value)),
                    Call::Invalidate => show!(cache.invalidate(key.as_str())),
                    Call::Remove => show!(cache.remove(key.as_str())),
                    Call::GetWith => load!(get_with, get_with_by_ref, lazy!($($await)?; load())),
                    Call::OptionallyGetWith => {
                        load!(optionally_get_with, optionally_get_with_by_ref, lazy!($($await)?; find()))
                    }
                    Call::TryGetWith => load!(try_get_with, try_get_with_by_ref, lazy!($($await)?; fetch())),
                    Call::OrDefault => select!(or_default()),
                    Call::OrInsert => select!(or_insert(value)),
                    Call::OrInsertWith => select!(or_insert_with(lazy!($($await)?; load()))),
                    Call::OrInsertWithIf => {
                        select!(or_insert_with_if(lazy!($($await)?; load()), |old| old % 2 == choice % 2))
                    }
                    Call::OrOptionallyInsertWith => select!(or_optionally_insert_with(lazy!($($await)?; find()))),
                    // On a hit, moka's blocking call leaves the key out of the entry, and showing it panics.
                    Call::OrTryInsertWith if step.is_by_ref => {
                        let entry = cache.entry_by_ref(key.as_str()).or_try_insert_with(lazy!($($await)?; fetch()));
                        format!("{:?}", entry $(.$await)?.map(|entry| (entry.is_fresh(), entry.into_value())))
                    }
                    Call::OrTryInsertWith => select!(or_try_insert_with(lazy!($($await)?; fetch()))),
                    Call::Upsert => select!(and_upsert_with(lazy!($($await)?; |old| (decide(old), value).1))),
                    Call::Compute => select!(and_compute_with(lazy!($($await)?; |old| decide(old)))),
                    Call::TryCompute => select!(and_try_compute_with(lazy!($($await)?; |old| {
                        Some(decide(old)).filter(|_| choice < 8).ok_or(choice)
                    }))),
                    Call::Iterate => format!("{:?}", BTreeMap::from_iter(&cache)),
                    Call::Count => {
                        cache.run_pending_tasks() $(.$await)?;
                        let weights = cache.iter().map(|(_, value)| if setup.is_weighted { 1 + value % 7 } else { 1 });
                        // moka's own total drifts when a key is rewritten before its maintenance.
                        let weight = match stringify!($moka) {
                            "moka" => weights.sum::<u32>().into(),
                            _ => cache.weighted_size(),
                        };
                        format!("{:?}", (cache.entry_count(), weight, cache.policy()))
                    }
                    Call::InvalidateIf | Call::InvalidateAll => {
                        // moka goes by the times of the writes that it has processed. Until it has
                        // freed what it invalidates, its calls show that.
                        cache.run_pending_tasks() $(.$await)?;
                        pass_a_tick();
                        match step.call {
                            Call::InvalidateAll => cache.invalidate_all(),
                            _ => _ = cache.invalidate_entries_if(move |_, old| old % 3 == choice % 3).unwrap(),
                        }
                        pass_a_tick();
                        show!(cache.run_pending_tasks())
                    }
                };
                let mut by_key = BTreeMap::<_, Vec<_>>::new();
                for (key, notice) in notices.take() {
                    by_key.entry(key).or_default().push(notice);
                }
                seen.push(Seen { result, callbacks: callbacks.take(), notices: by_key });
            }
            seen
        }
    };
}

fn pass_a_tick() {
    let began = Instant::now();
    while Instant::now() == began {}
}

macro_rules! compare {
    ($test:ident, $module:ident::$cache:ident::builder $arguments:tt $(, $await:tt)?) => {
        #[tokio::test]
        async fn $test() {
            player!(real, moka, moka::$module::$cache::builder $arguments $(, $await)?);
            player!(ours, adaptive_cache_moka, adaptive_cache_moka::$module::$cache::builder $arguments $(, $await)?);
            for seed in 0..SEEDS {
                let (setup, steps) = draw(seed);
                let (expected, found) = (real(setup, &steps).await, ours(setup, &steps).await);
                for ((step, expected), found) in steps.iter().zip(&expected).zip(&found) {
                    assert_eq!(found, expected, "seed {seed}, {setup:?}, {step:?}");
                }
                assert!(found.iter().any(|seen| !seen.notices.is_empty()));
            }
        }
    };
}

/// Each 32 seeds have every setup.
fn draw(seed: u64) -> (Setup, Vec<Step>) {
    let setup = Setup {
        is_weighted: seed & 1 != 0,
        has_expiry: seed & 2 != 0,
        time_to_live: (seed & 4 != 0).then_some(10 * HOUR),
        time_to_idle: (seed & 8 != 0).then_some(if seed & 16 == 0 { 6 } else { 12 } * HOUR),
    };
    let mut rng = SmallRng::seed_from_u64(seed);
    let steps = (1..=STEPS).map(|value| Step::draw(value, &mut rng));
    (setup, steps.collect())
}

compare!(blocking_calls_agree, sync::Cache::builder());
compare!(segmented_calls_agree, sync::SegmentedCache::builder(3));
compare!(async_calls_agree, future::Cache::builder(), await);
