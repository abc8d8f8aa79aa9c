//! One gauge for all the caches that share a name and a recorder.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use super::series::Merge;
use crate::platform::process_id;
use crate::sync::{Mutex, global};

/// A gauge's name, and the policy that it is for.
pub(super) type GaugeId = (&'static str, Option<Arc<str>>);

/// Each cache's latest value of each gauge, by the address of its exporter.
#[derive(Default)]
pub(super) struct Namesakes(HashMap<GaugeId, Vec<(usize, f64)>>);

/// A facade's position, and its recorder's address. Recorders of no size can share an address.
type RecorderId = (usize, usize);

type Groups = HashMap<(RecorderId, String), Weak<Mutex<Namesakes>>>;

global! {
    static GROUPS: (u32, Mutex<Groups>) = (process_id(), Mutex::default());
}

impl Namesakes {
    /// A forked child must not touch a lock that may have been held at the fork, and merges nothing.
    pub(super) fn of(recorder: RecorderId, name: &str) -> Arc<Mutex<Self>> {
        if GROUPS.0 != process_id() {
            return Arc::default();
        }
        let (mut groups, key) = (GROUPS.1.lock(), (recorder, name.to_owned()));
        groups.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
            if groups.len().is_power_of_two() {
                groups.retain(|_, group| group.strong_count() > 0);
            }
            let group = Arc::default();
            groups.insert(key, Arc::downgrade(&group));
            group
        })
    }

    /// Records one cache's value, and returns that of them all.
    pub(super) fn merge(
        &mut self,
        gauge: &GaugeId,
        (cache, value): (usize, f64),
        merge: Merge,
    ) -> f64 {
        let values = self.0.entry(gauge.clone()).or_default();
        values.retain(|&(other, _)| other != cache);
        values.push((cache, value));
        let sum: f64 = values.iter().map(|(_, value)| value).sum();
        match merge {
            Merge::Sum => sum,
            Merge::Mean => sum / values.len() as f64,
        }
    }

    pub(super) fn forget(&mut self, cache: usize) {
        self.0.retain(|_, values| {
            values.retain(|&(other, _)| other != cache);
            !values.is_empty()
        });
    }
}
