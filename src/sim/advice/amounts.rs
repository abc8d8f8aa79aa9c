//! The three things that a hit saves: a miss, its bytes and its cost.

use std::ops::{AddAssign, Index};

use serde::Serialize;

use crate::Objective;
use crate::sim::Request;

pub(crate) const OBJECTIVES: [Objective; 3] =
    [Objective::Misses, Objective::Weight, Objective::Cost];

/// Reads, their bytes and their costs, each found by the objective that counts it.
#[derive(Clone, Copy, Default)]
pub(super) struct Amounts([f64; 3]);

impl Amounts {
    pub(super) fn of(read: &Request) -> Self {
        Self([1.0, read.size.unwrap_or(0) as f64, read.cost.unwrap_or(1.0)])
    }

    pub(super) fn from_fn(amount: impl FnMut(Objective) -> f64) -> Self {
        Self(OBJECTIVES.map(amount))
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self(self.0.map(|amount| amount * factor))
    }
}

impl Index<Objective> for Amounts {
    type Output = f64;

    fn index(&self, objective: Objective) -> &f64 {
        match objective {
            Objective::Misses => &self.0[0],
            Objective::Weight => &self.0[1],
            Objective::Cost => &self.0[2],
        }
    }
}

impl AddAssign for Amounts {
    fn add_assign(&mut self, other: Self) {
        *self = Self::from_fn(|objective| self[objective] + other[objective]);
    }
}

/// The share of each that hits save, where the reads have it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Ratios {
    pub(crate) hit_ratio: f64,
    pub(super) byte_hit_ratio: Option<f64>,
    pub(super) cost_saved_ratio: Option<f64>,
}

impl Ratios {
    pub(crate) fn get(&self, objective: Objective) -> Option<f64> {
        match objective {
            Objective::Misses => Some(self.hit_ratio),
            Objective::Weight => self.byte_hit_ratio,
            Objective::Cost => self.cost_saved_ratio,
        }
    }

    /// 0 for what the reads do not have.
    pub(crate) fn of(&self, objective: Objective) -> f64 {
        self.get(objective).unwrap_or(0.0)
    }
}
