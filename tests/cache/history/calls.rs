//! Each call of the cache, and the steps that it stands for.

use std::collections::BTreeMap;
use std::future::pending;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use adaptive_cache::Change;
use rand::RngExt;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::journal::lifetime;
use super::step::{Claim, Effect, Moment, Sight};
use super::trial::{Expiry, Trial};

fn poll_and_drop<F: Future>(call: F) -> Poll<F::Output> {
    pin!(call).poll(&mut Context::from_waker(Waker::noop()))
}

/// What a closure that judges entries was shown.
fn shown(value: Option<u64>) -> Sight {
    value.map_or(Sight::Nothing, Sight::Servable)
}

impl Trial {
    pub(super) fn call(&self, rng: &mut SmallRng) {
        let (cache, journal, settings) = (&self.cache, &self.journal, &self.settings);
        // A few keys get half of the calls, so that they meet however many keys there are.
        let among = *[settings.keys.min(3), settings.keys].choose(rng).unwrap();
        let (key, draw) = (rng.random_range(0..among), rng.random::<u64>());
        let own_life = settings.expiry != Expiry::Never;
        let any_life = own_life && settings.expiry != Expiry::PerInsert;
        let like = if any_life { draw } else { 0 };

        let start = journal.now();
        let read = |saw: Sight| journal.note(key, start, saw, Effect::Read);
        let get = |found: Option<u64>| {
            let effect = found.map_or(Effect::Read, |_| Effect::Use(journal.idle));
            journal.note(key, start, found.into(), effect);
        };
        let write = |saw: Sight, value: Option<u64>| {
            let entry = value.map(|value| journal.entry(value));
            journal.note(key, start, saw, Effect::Write(entry));
        };
        match rng.random_range(0..64) {
            0..2 if any_life => {
                let lifetime = draw % 6;
                if cache.set_ttl(&key, Duration::from_secs(lifetime)) {
                    let effect = Effect::Retime(lifetime, journal.idle);
                    journal.note(key, start, Sight::Something, effect);
                } else {
                    read(Sight::Nothing);
                }
            }
            2..7 if settings.grace > 0 => self.load(key, start, journal.mint(like), false),
            0..12 => get(cache.get(&key)),
            12..14 => get(cache.read(&key, |value| *value)),
            14..17 => read(cache.peek(&key).into()),
            17 => read(cache.contains_key(&key).into()),
            18..22 if own_life => {
                let value = journal.mint(draw);
                let insertion = cache.insert_with_ttl(key, value, lifetime(value));
                write(insertion.replaced().into(), Some(value));
            }
            22 if own_life => {
                let insertion = cache.insert_with_ttl(key, journal.mint(0), Duration::ZERO);
                write(insertion.replaced().into(), None);
            }
            18..30 => {
                let value = journal.mint(like);
                write(cache.insert(key, value).replaced().into(), Some(value));
            }
            30..33 => write(cache.remove(&key).into(), None),
            33 => {
                let mut seen = None;
                match cache.remove_if(&key, |&value| seen.insert(value).is_multiple_of(2)) {
                    Some(value) => write(Sight::Value(value), None),
                    None if seen.is_some_and(|value| value.is_multiple_of(2)) => {
                        assert!(settings.grace > 0);
                        write(shown(seen), None);
                    }
                    None => read(shown(seen)),
                }
            }
            34..38 => self.load(key, start, journal.mint(like), true),
            38 => self.spawn(key, start, journal.mint(like)),
            39 => self.load(key, start, journal.mint(like), false),
            40 => self.load_and_cancel(key, start),
            41..43 => self.load_many([key, (key + 1) % settings.keys], start, like),
            43 | 44 => self.update(key, start, draw),
            45 | 46 => self.compute(key, start, Some(true)),
            47 if rng.random() => self.compute_and_cancel(key, start),
            47 => self.compute(key, start, rng.random::<bool>().then_some(false)),
            48..52 => journal.clock.advance(Duration::from_secs(1)),
            52..55 => {
                let policy = cache.policies().choose(rng).unwrap();
                cache.switch_to(policy.clone()).unwrap();
            }
            55..57 => _ = cache.resize(rng.random_range(settings.capacities.clone())),
            57 if rng.random_range(0..settings.keys) == 0 => cache.close(),
            57..60 => cache.run_pending_tasks(),
            // The more keys there are, the longer the cache is left to fill.
            _ if rng.random_range(0..settings.keys) >= 4 => {}
            60 => self.iterate(),
            61 => self.invalidate(start, key % 2, rng.random()),
            62 => self.retain(start, key % 2),
            _ => {
                if rng.random() {
                    cache.clear();
                } else {
                    cache.clear_in_background();
                }
                self.note_each_key(start, |_| (Sight::Unknown, Effect::Write(None)));
            }
        }
        assert!(cache.weight() < settings.capacities.end, "{settings:?}");
    }

    fn note_each_key(&self, start: Moment, step: impl Fn(u64) -> (Sight, Effect)) {
        for key in 0..self.settings.keys {
            let (saw, effect) = step(key);
            self.journal.note(key, start, saw, effect);
        }
    }

    /// A loading call had a value without running its loader.
    fn note_unloaded(&self, key: u64, start: Moment, value: u64) {
        let effect = Effect::PerhapsUse(self.journal.idle);
        self.journal
            .note(key, start, Sight::Servable(value), effect);
    }

    fn load(&self, key: u64, start: Moment, value: u64, succeeds: bool) {
        let (cache, journal, mut staked) = (&self.cache, &self.journal, None);
        let loader = || {
            staked = Some(journal.stake(key, start, Sight::Nothing, |_| Claim::Load(value)));
            succeeds.then_some(value).ok_or(())
        };
        let shares = start.order % 4 == 3;
        let found = match start.order % 4 {
            0 => cache.try_get_or_insert_with(&key, loader).ok(),
            1 => cache.try_get_or_insert_owned_with(key, loader).ok(),
            2 => cache.try_get_or_insert_by(&key, |key| *key, loader).ok(),
            _ => cache.try_get_or_insert_shared_with(&key, loader).ok(),
        };
        if let Some(staked) = staked {
            let loaded = succeeds.then_some(value);
            journal.settle(staked, loaded.map(Some));
            if found != loaded {
                assert!(!succeeds && self.settings.grace > 0);
                journal.note(key, start, shown(found), Effect::Read);
            }
        } else if found.is_some() || !shares {
            self.note_unloaded(key, start, found.unwrap());
        }
    }

    /// Gives up at the first wait.
    fn spawn(&self, key: u64, start: Moment, value: u64) {
        let journal = Arc::clone(&self.journal);
        let load = self.cache.try_get_or_spawn(key, async move {
            let staked = journal.stake(key, start, Sight::Nothing, |_| Claim::Load(value));
            journal.settle_some_time(staked, value).ok_or(())
        });
        if let Poll::Ready(Ok(found)) = poll_and_drop(load) {
            self.note_unloaded(key, start, found);
        }
    }

    /// Drops the call at its first wait, for its own loader or for another's.
    fn load_and_cancel(&self, key: u64, start: Moment) {
        let (journal, mut staked) = (&self.journal, None);
        let load = self.cache.get_or_insert_with_async(&key, async {
            let claim = Claim::Load(journal.mint(0));
            staked = Some(journal.stake(key, start, Sight::Nothing, |_| claim));
            pending().await
        });
        if let Poll::Ready(value) = poll_and_drop(load) {
            self.note_unloaded(key, start, value);
        }
        if let Some(staked) = staked {
            journal.settle(staked, None);
        }
    }

    /// The loader has no value for some keys.
    fn load_many(&self, keys: [u64; 2], start: Moment, like: u64) {
        let (journal, mut loaded) = (&self.journal, BTreeMap::new());
        let found = self.cache.get_or_insert_many_with(keys, |missing| {
            let load = |key| {
                let value = journal.mint(like);
                let staked = journal.stake(key, start, Sight::Nothing, |_| Claim::Load(value));
                let value = Some(value).filter(|value| !value.is_multiple_of(5));
                assert!(loaded.insert(key, (staked, value)).is_none());
                Some((key, value?))
            };
            missing.into_iter().filter_map(load).collect::<Vec<_>>()
        });
        for key in keys {
            if let Some((staked, value)) = loaded.remove(&key) {
                assert_eq!(found.get(&key).copied(), value);
                journal.settle(staked, value.map(Some));
            } else {
                self.note_unloaded(key, start, found[&key]);
            }
        }
    }

    /// Stores a value, removes the key or fails, as `stores` is true, false or neither.
    fn compute(&self, key: u64, start: Moment, stores: Option<bool>) {
        let (journal, mut staked) = (&self.journal, None);
        let outcome = self.cache.try_compute(key, |old| {
            let old = old.copied();
            staked = Some(journal.stake(key, start, old.into(), Claim::Compute));
            // It renews the old value's time to live.
            let value = journal.mint(old.unwrap_or(0));
            stores.map(|stores| stores.then_some(value)).ok_or(())
        });
        journal.settle(staked.unwrap(), outcome.ok());
    }

    fn update(&self, key: u64, start: Moment, draw: u64) {
        let (journal, mut staked) = (&self.journal, None);
        let after = self.cache.update(key, |old| {
            let (old, value) = (old.copied(), journal.mint(old.map_or(0, |old| *old)));
            // The checker has no way to say that a deadline is kept.
            let change = match draw % 4 {
                0 => Change::Keep,
                1 => Change::Remove,
                2 if self.settings.expiry == Expiry::Never => Change::Modify(value),
                _ => Change::Insert(value),
            };
            staked = Some((journal.stake(key, start, old.into(), Claim::Compute), old));
            change
        });
        let (staked, old) = staked.unwrap();
        let keeps = draw.is_multiple_of(4);
        assert!(!keeps || after == old);
        journal.settle(staked, (!keeps).then_some(after));
    }

    fn invalidate(&self, start: Moment, parity: u64, is_async: bool) {
        let seen = Arc::new(Mutex::new(BTreeMap::new()));
        let judged = Arc::clone(&seen);
        let matches = move |&key: &u64, &value: &u64| {
            judged.lock().unwrap().entry(key).or_insert(value);
            value % 2 == parity
        };
        if is_async {
            let mut purge = pin!(self.cache.invalidate_if_async(matches));
            while poll_and_drop(&mut purge).is_pending() {}
        } else {
            self.cache.invalidate_if(matches);
        }
        let seen = seen.lock().unwrap().clone();
        self.note_each_key(start, |key| {
            (shown(seen.get(&key).copied()), Effect::Purge(parity))
        });
    }

    /// Drops the call at its first wait, for its own closure or for its turn.
    fn compute_and_cancel(&self, key: u64, start: Moment) {
        let (journal, mut staked) = (&self.journal, None);
        let compute = self.cache.compute_async(key, |old| {
            staked = Some(journal.stake(key, start, old.into(), Claim::Compute));
            pending()
        });
        assert!(poll_and_drop(compute).is_pending());
        if let Some(staked) = staked {
            journal.settle(staked, None);
        }
    }

    pub(super) fn iterate(&self) {
        let (start, mut seen) = (self.journal.now(), BTreeMap::new());
        for (key, value) in &self.cache {
            assert_eq!(seen.insert(key, value), None, "{key} came twice");
        }
        self.note_each_key(start, |key| (seen.get(&key).copied().into(), Effect::Read));
    }

    fn retain(&self, start: Moment, kept_parity: u64) {
        let mut seen = BTreeMap::new();
        self.cache.retain(|&key, &value| {
            assert_eq!(seen.insert(key, value), None, "{key} came twice");
            value % 2 == kept_parity
        });
        self.note_each_key(start, |key| match seen.get(&key).copied() {
            Some(value) if value % 2 != kept_parity => (Sight::Servable(value), Effect::Reject),
            kept => (shown(kept), Effect::OutdateLoad),
        });
    }
}
