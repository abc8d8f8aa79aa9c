//! Counts of how the shadows fared against each other, and against the cache.

use rand::{Rng, RngExt};

use super::shadows::Arms;

/// Turnovers after which evidence counts half: enough for a gain of a hundredth of the misses to show.
pub(super) const HALF_LIFE: f64 = 32.0;
/// The same for what a report calls recent, which should follow a change as fast as a switch does.
const RECENT_HALF_LIFE: f64 = 4.0;
/// The hit ratio by which a shadow may beat the cache merely because it is a miniature. It is half of
/// what the promise against LRU allows.
const SAMPLING_ERROR: f64 = 0.01;

/// Near enough: the sum of twelve uniform draws has a variance of 1.
pub(super) fn standard_normal(rng: &mut impl Rng) -> f64 {
    (0..12).map(|_| rng.random::<f64>() - 0.5).sum()
}

/// Left to shrink for ever, a total would become subnormal, and slow.
fn decayed(total: f64, keep: f64) -> f64 {
    if total.abs() < 1e-100 {
        0.0
    } else {
        total * keep
    }
}

/// How one arm did against a rival, on the requests where the two disagreed. The others say nothing
/// of which is better.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gain {
    /// The worth of those that it hit, less that of those that it missed.
    pub(super) sum: f64,
    /// The sum of the squares, which is the variance of `sum` between equals.
    squares: f64,
    /// The worth of both together.
    stakes: f64,
    pub(super) wins: f64,
    pub(super) losses: f64,
}

impl Gain {
    #[inline]
    fn add(&mut self, has_won: bool, worth: f64) {
        self.sum += if has_won { worth } else { -worth };
        self.squares += worth * worth;
        self.stakes += worth;
        self.wins += f64::from(has_won);
        self.losses += f64::from(!has_won);
    }

    /// The same in misses of average worth. Those are the requests that it is about, and the cache's
    /// new keys in the `tally`. So neither a time of very high costs nor one dear key outweighs all else.
    fn in_misses(self, tally: &Tally) -> Self {
        let count = self.wins + self.losses + tally.new_keys as f64;
        let mean = (self.stakes + tally.new_worth) / count;
        let unit = if mean > 0.0 { mean } else { 1.0 };
        Self {
            sum: self.sum / unit,
            squares: self.squares / (unit * unit),
            stakes: self.stakes / unit,
            ..self
        }
    }

    /// This counted at `keep` times its weight, and then `later`.
    fn then(self, keep: f64, later: Self) -> Self {
        Self {
            sum: decayed(self.sum, keep) + later.sum,
            squares: decayed(self.squares, keep * keep) + later.squares,
            stakes: decayed(self.stakes, keep) + later.stakes,
            wins: decayed(self.wins, keep) + later.wins,
            losses: decayed(self.losses, keep) + later.losses,
        }
    }

    pub(super) fn deviation(self) -> f64 {
        self.squares.sqrt()
    }
}

/// A gain that starts afresh whenever it is lost, so that a new one is not hidden by an old deficit.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lead {
    pub(super) gain: Gain,
    /// The turnovers for which it has grown in every epoch.
    pub(super) streak: f64,
}

impl Lead {
    fn absorb(&mut self, epoch: Gain, keep: f64, turnovers: f64) {
        let gain = self.gain.then(keep, epoch);
        self.gain = if gain.sum > 0.0 {
            gain
        } else {
            Gain::default()
        };
        self.streak = if epoch.sum > 0.0 {
            self.streak + turnovers
        } else {
            0.0
        };
    }
}

/// How one arm did in one epoch.
#[derive(Clone, Debug, Default)]
pub(super) struct ArmTally {
    pub(super) misses: u64,
    /// What the cache missed beyond those, while this arm was active.
    excess_misses: i64,
    /// The worth of the requests that it hit.
    pub(super) saved: f64,
    over_active: Gain,
    over_cache: Gain,
}

/// The counts of one epoch.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    /// Like the other counts of requests, it leaves out keys that are sampled only for their weight.
    pub(super) requests: u64,
    /// Those of whichever arm was active at the time.
    active_misses: u64,
    /// The requests whose worth has been counted, and how many of them the cache missed.
    weighed: u64,
    pub(super) cache_misses: u64,
    /// The keys that the cache was given, their total worth and their weight.
    new_keys: u64,
    new_worth: f64,
    pub(super) written: f64,
    pub(super) arms: Vec<ArmTally>,
    /// Row-major: requests on which the row's policy hit and the column's missed.
    wins: Vec<u64>,
}

impl Tally {
    pub(super) fn new(arms: usize) -> Self {
        Self {
            arms: vec![ArmTally::default(); arms],
            wins: vec![0; arms * arms],
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn count(&mut self, hit: Arms, active: usize, has_cache_hit: bool) {
        let arms = self.arms.len();
        self.requests += 1;
        self.active_misses += u64::from(!hit.has(active));
        self.arms[active].excess_misses += i64::from(hit.has(active)) - i64::from(has_cache_hit);
        for loser in Arms::first(arms).without(hit) {
            self.arms[loser].misses += 1;
            hit.for_each(|winner| self.wins[winner * arms + loser] += 1);
        }
    }

    #[inline]
    pub(super) fn weigh(&mut self, hit: Arms, active: usize, has_cache_hit: bool, worth: f64) {
        self.weighed += 1;
        self.cache_misses += u64::from(!has_cache_hit);
        let missed = Arms::first(self.arms.len()).without(hit);
        let unlike = |has_hit: bool| if has_hit { missed } else { hit };
        hit.for_each(|arm| self.arms[arm].saved += worth);
        for arm in unlike(hit.has(active)) {
            self.arms[arm].over_active.add(hit.has(arm), worth);
        }
        for arm in unlike(has_cache_hit) {
            self.arms[arm].over_cache.add(hit.has(arm), worth);
        }
    }

    #[inline]
    pub(super) fn add_new_key(&mut self, weight: usize, worth: f64) {
        self.new_keys += 1;
        self.new_worth += worth;
        self.written += weight as f64;
    }

    pub(super) fn wins(&self, winner: usize, loser: usize) -> u64 {
        let arms = self.arms.len();
        if winner < arms && loser < arms {
            self.wins[winner * arms + loser]
        } else {
            0
        }
    }
}

/// What one arm has missed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ArmMisses {
    shadow: f64,
    /// As in `ArmTally`.
    excess: f64,
}

impl ArmMisses {
    fn absorb(&mut self, epoch: &ArmTally, keep: f64) {
        self.shadow = decayed(self.shadow, keep) + epoch.misses as f64;
        self.excess = decayed(self.excess, keep) + epoch.excess_misses as f64;
    }

    /// Where the cache missed less than the shadow, that says only that all shadows are too poor, as
    /// they are after a rest. Where it missed more, it is the policy that did.
    pub(super) fn excess(self) -> f64 {
        self.excess.max(0.0)
    }

    pub(super) fn total(self) -> f64 {
        self.shadow + self.excess()
    }
}

/// How one arm has done so far. Gains are in misses of average worth.
#[derive(Clone, Debug, Default)]
pub(super) struct Standing {
    /// Over the active arm's shadow, since the last switch.
    pub(super) lead: Lead,
    /// The same over the cache itself, beyond `SAMPLING_ERROR`. The active arm's is what its shadow
    /// has promised and the cache has not had.
    pub(super) lead_on_cache: Lead,
    /// What it promised in that way whenever it was active before.
    pub(super) debt: f64,
    /// What it has gained in the long run, over whichever arm was active.
    pub(super) lasting: f64,
    /// The same lately.
    pub(super) recent: Gain,
    pub(super) recent_misses: ArmMisses,
    pub(super) misses: ArmMisses,
}

/// The tallies so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    pub(super) requests: u64,
    pub(super) recent_requests: f64,
    active_misses: u64,
    pub(super) arms: Vec<Standing>,
}

impl Evidence {
    pub(super) fn new(arms: usize) -> Self {
        Self {
            arms: vec![Standing::default(); arms],
            ..Self::default()
        }
    }

    /// Adds a tally that took so many turnovers.
    pub(super) fn absorb(&mut self, tally: &Tally, turnovers: f64) {
        let [recent, long] =
            [RECENT_HALF_LIFE, HALF_LIFE].map(|life| 0.5_f64.powf(turnovers / life));
        self.requests += tally.requests;
        self.recent_requests = decayed(self.recent_requests, recent) + tally.requests as f64;
        self.active_misses += tally.active_misses;
        for (arm, epoch) in self.arms.iter_mut().zip(&tally.arms) {
            let [over_active, mut over_cache] =
                [epoch.over_active, epoch.over_cache].map(|gain| gain.in_misses(tally));
            over_cache.sum -= SAMPLING_ERROR * tally.weighed as f64;
            arm.lead.absorb(over_active, long, turnovers);
            arm.lead_on_cache.absorb(over_cache, long, turnovers);
            arm.debt = decayed(arm.debt, long);
            arm.lasting = decayed(arm.lasting, long) + over_active.sum;
            arm.recent = arm.recent.then(recent, over_active);
            arm.recent_misses.absorb(epoch, recent);
            arm.misses.absorb(epoch, 1.0);
        }
    }

    /// Those of whichever arm was active, counted as each arm's are.
    pub(super) fn active_misses(&self) -> f64 {
        self.active_misses as f64 + self.arms.iter().map(|arm| arm.misses.excess()).sum::<f64>()
    }

    /// Whether the cache is behind both its own shadow and that of the arm that it came from.
    pub(super) fn has_failed_trial(&self, earlier: usize, active: usize) -> bool {
        let leads =
            |arm: &Standing| arm.lead_on_cache.gain.sum > arm.lead_on_cache.gain.deviation();
        [earlier, active]
            .iter()
            .all(|&arm| self.arms.get(arm).is_some_and(leads))
    }

    /// Call at a switch. Returns the lead that called for it, over the shadow or over the cache.
    pub(super) fn end_leads(&mut self, from: usize, to: usize) -> Gain {
        let [over_shadow, over_cache] = [self.arms[to].lead.gain, self.arms[to].lead_on_cache.gain];
        // Only as far as another arm would have done better: every policy needs time to warm up.
        self.arms[from].debt += self.arms[from].lead_on_cache.gain.sum.min(over_cache.sum);
        for arm in &mut self.arms {
            (arm.lead, arm.lead_on_cache) = Default::default();
        }
        if over_cache.sum > over_shadow.sum {
            over_cache
        } else {
            over_shadow
        }
    }
}
