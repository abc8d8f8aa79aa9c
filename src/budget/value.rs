//! What a member's least valuable room is worth, on a scale that all members share.
//!
//! The first guess is the rate at which its next victim has been used, times what a use saves for each
//! unit of weight: Blankstein, Sen and Freedman, "Hyperbolic Caching", USENIX ATC 2017. That needs no
//! history, and so holds for a member that is new, idle or restored. It is then corrected by what became
//! of the member's earlier victims.

/// The budget's time: how many times over it has been written.
pub(crate) type Turnovers = f64;

/// Turnovers after which evidence counts half: enough for a loop as large as the budget to come round.
/// An unused entry's value halves too, or light ones that are dead would outlast thousands of heavy ones.
pub(super) const HALF_LIFE: Turnovers = 2.0;
/// The chance of a use falls more slowly than one over the age, so density counts for a little more.
const DENSITY_POWER: f64 = 1.25;

/// The next entries that a member would give up.
#[derive(Clone, Copy)]
pub(crate) struct NextVictim {
    /// Cost over weight.
    pub(crate) density: f64,
    /// The uses of the least valuable, the time since its last, and its weight.
    pub(crate) uses: u32,
    pub(crate) age: Turnovers,
    pub(crate) weight: usize,
    /// About how long the member keeps an entry that is not used.
    pub(crate) longest_age: Turnovers,
}

impl NextVictim {
    /// Uses in a turnover.
    pub(super) fn rate(self) -> f64 {
        f64::from(self.uses) / self.age * (-self.age / HALF_LIFE).exp2().max(f64::EPSILON)
    }
}

#[derive(Clone, Copy)]
pub(super) struct RoomValue {
    logarithm: f64,
    pub(super) weight: usize,
    longest_age: Turnovers,
    /// The time since the member was last called.
    silence: Turnovers,
}

impl RoomValue {
    /// `correction` is what the margin's rate is to be multiplied by.
    pub(super) fn new(margin: NextVictim, correction: f64, silence: Turnovers) -> Self {
        let density = margin.density.max(f64::MIN_POSITIVE);
        Self {
            logarithm: (correction * margin.rate()).log2() + DENSITY_POWER * density.log2(),
            weight: margin.weight,
            longest_age: margin.longest_age,
            silence,
        }
    }

    /// Whether this member should give up room before `other` does. However popular its entries have
    /// been, it should if it has not been called for as long as the other keeps any.
    pub(super) fn yields_to(self, other: Self) -> bool {
        match [
            self.silence > other.longest_age,
            other.silence > self.longest_age,
        ] {
            [is_idle, other_is_idle] if is_idle != other_is_idle => is_idle,
            _ => self.logarithm < other.logarithm,
        }
    }
}
