//! `--objective`, and the words that go with each.

use adaptive_cache::Objective;
use adaptive_cache::sim::replay::Counts;
use adaptive_cache::sim::workload::Workload;

/// What the caches keep low.
#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ObjectiveChoice {
    #[default]
    Misses,
    Weight,
    Cost,
}

impl ObjectiveChoice {
    /// What `workload` is played under, unless the user chooses.
    pub(crate) fn usual_for(workload: &Workload) -> Self {
        match workload.has_costs() {
            true => Self::Cost,
            false => Self::Misses,
        }
    }

    /// The objective's measure, if the reads had what it counts.
    pub(crate) fn share_saved(self, counts: &Counts) -> Option<f64> {
        counts.share_saved(self.into())
    }

    /// What the measure is called.
    pub(crate) fn measure(self) -> &'static str {
        match self {
            Self::Misses => "hit ratio",
            Self::Weight => "byte hit ratio",
            Self::Cost => "cost saved",
        }
    }

    /// The objective's name, and what it needs of the requests, if anything.
    pub(crate) fn needs(self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::Misses => None,
            Self::Weight => Some(("weight", "sizes")),
            Self::Cost => Some(("cost", "costs")),
        }
    }
}

impl From<Objective> for ObjectiveChoice {
    fn from(objective: Objective) -> Self {
        match objective {
            Objective::Weight => Self::Weight,
            Objective::Cost => Self::Cost,
            _ => Self::Misses,
        }
    }
}

impl From<ObjectiveChoice> for Objective {
    fn from(choice: ObjectiveChoice) -> Self {
        match choice {
            ObjectiveChoice::Misses => Self::Misses,
            ObjectiveChoice::Weight => Self::Weight,
            ObjectiveChoice::Cost => Self::Cost,
        }
    }
}
