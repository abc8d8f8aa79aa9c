//! Which segment gives up room when the cache is full.
//!
//! Room is taken from the segments that are behind a common mark, which moves on when none is. A
//! segment may run a little ahead of the mark, so as a rule a write evicts from its own and touches
//! nothing shared. How far a segment has come is measured in one of two ways.
//!
//! Where the policy gives entries priorities, it is that of the next victim, and the mark is the
//! floor that all segments share.
//!
//! Otherwise it is a position. Hashing spreads keys evenly whatever they weigh, so under one policy
//! for the whole cache the segments would gain and lose entries together, and evict entries of the
//! same age. A position rises as its segment loses entries and falls as it gains them. It also creeps
//! up with every eviction, so that room flows to the segments that evict most.

// Any value of these is safe, so a checker need not search their orders.
use std::sync::atomic::{AtomicU64 as Hint, Ordering::Relaxed};

use super::header::{Header, State};
use crate::address::Route;
use crate::hasher::mix;
use crate::padded::Padded;
use crate::policy::Priority;

/// How far a position rises when a segment loses all its entries. Positions wrap, and are compared
/// by their difference.
const WHOLE: i64 = 1 << 40;
/// How far past the mark a segment may evict for its own writes. A policy's queue for new entries
/// can be about this short, and a segment that lost more would lose its best entries.
const LEAD: i64 = WHOLE / 64;
/// The same for priorities, as a part of the lowest density among the segments' next victims.
const PRIORITY_LEAD: f64 = 0.25;
/// How far the mark is put past the lowest segment when none is behind it, as a part of the lead.
const ADVANCE: f64 = 0.25;
/// Evictions that raise a position as much as losing one entry does.
const CREEP: i64 = 16;
/// The floor starts again from zero at this many times the highest density, before rounding hides it.
const HIGHEST_FLOOR: f64 = (1 << 28) as f64;

#[derive(Default)]
struct FloatHint(Hint);

impl FloatHint {
    #[inline]
    fn load(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    fn store(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// What a search for a donor has seen of the segments that are not behind.
pub(super) struct Search {
    lowest: Option<(f64, Route, State)>,
    classes: (i16, i16),
}

impl Search {
    pub(super) fn new() -> Self {
        Self {
            lowest: None,
            classes: (i16::MAX, i16::MIN),
        }
    }

    pub(super) fn add(&mut self, lead: f64, route: Route, state: State) {
        if self.lowest.is_none_or(|(least, ..)| lead < least) {
            self.lowest = Some((lead, route, state));
        }
        if let State::Ranked(Priority { class, .. }) = state {
            self.classes = (self.classes.0.min(class), self.classes.1.max(class));
        }
    }
}

pub(super) struct Balance {
    mark: Hint,
    floor: FloatHint,
    /// How far past the floor a segment may evict for its own writes.
    window: FloatHint,
    /// In a member of a budget: the time that it last heard, and the count of looks at its entries.
    stamp: Hint,
    samples: Hint,
    /// Where the next search for a donor starts.
    cursor: Padded<Hint>,
}

impl Balance {
    pub(super) fn new() -> Self {
        Self {
            mark: Hint::new(0),
            floor: FloatHint::default(),
            window: FloatHint(Hint::new(Priority::density(511).to_bits())),
            stamp: Hint::new(0),
            samples: Hint::new(0),
            cursor: Padded::default(),
        }
    }

    /// That of a segment that has just got its first entry: due after one turnover.
    pub(super) fn first_position(&self) -> State {
        State::Positioned(self.mark.load(Relaxed).wrapping_add_signed(WHOLE / CREEP))
    }

    #[inline]
    pub(super) fn floor(&self) -> f64 {
        self.floor.load()
    }

    #[inline]
    pub(super) fn stamp(&self) -> u32 {
        self.stamp.load(Relaxed) as u32
    }

    pub(super) fn set_stamp(&self, stamp: u32) {
        self.stamp.store(stamp.into(), Relaxed);
    }

    /// A number that moves on, so that looks at the segments take in all their entries.
    pub(super) fn next_sample(&self) -> usize {
        mix(self.samples.fetch_add(1, Relaxed)) as usize
    }

    #[inline]
    fn past_mark(&self, position: u64) -> i64 {
        position.wrapping_sub(self.mark.load(Relaxed)) as i64
    }

    /// How far a segment is past the mark, where 1 is as far as it may go. `None` if it has nothing
    /// to evict.
    #[inline]
    pub(super) fn lead(&self, state: State) -> Option<f64> {
        match state {
            State::Positioned(position) => Some(self.past_mark(position) as f64 / LEAD as f64),
            State::Ranked(next) => Some((next.value - self.floor()) / self.window.load()),
            State::Empty | State::Split | State::Merged => None,
        }
    }

    /// Whether a segment may evict for a write of its own.
    #[inline]
    pub(super) fn may_evict(&self, state: State) -> bool {
        match state {
            State::Positioned(position) => self.past_mark(position) < LEAD,
            State::Ranked(next) => next.value <= self.floor() + self.window.load(),
            State::Empty | State::Split | State::Merged => false,
        }
    }

    /// About how many entries of `len` it takes to gain this much lead, up to `most`.
    #[inline]
    fn entries_in(lead: f64, most: f64, len: usize) -> usize {
        (lead.clamp(0.0, most) * len as f64 / (WHOLE / LEAD) as f64) as usize
    }

    /// How many entries such a write may take, from a segment of `len`.
    #[inline]
    pub(super) fn allowance(&self, state: State, len: usize) -> usize {
        2 + Self::entries_in(1.0 - self.lead(state).unwrap_or(1.0), 3.0, len)
    }

    /// How many a segment should give up to other writes before the next has its turn.
    pub(super) fn owed(&self, state: State, len: usize) -> usize {
        match state {
            State::Ranked(_) => len,
            _ => 1 + Self::entries_in(-self.lead(state).unwrap_or(0.0), 1.0, len),
        }
    }

    /// Call when a segment of `len` has evicted and added so many entries.
    #[inline]
    pub(super) fn count(&self, header: &Header, evicted: usize, added: usize, len: usize) {
        let State::Positioned(position) = header.load() else {
            return;
        };
        let step = i64::from((1_u32 << 31) / (len as u32).max(1)) * (WHOLE >> 31);
        let (evicted, added) = (evicted as i64, added as i64);
        let change = step * (evicted - added) + step / CREEP * evicted;
        let position = position.wrapping_add_signed(change);
        header.store(State::Positioned(position));
        // When all segments gain, as they do after a heavy entry has left, the mark follows them.
        if change < 0 && self.past_mark(position) < -2 * LEAD {
            self.mark.store(position.wrapping_add_signed(LEAD), Relaxed);
        }
    }

    /// Call when a segment with entries has changed, with its next victim's priority if it has one.
    #[inline]
    pub(super) fn rank(&self, header: &Header, next: Option<Priority>) {
        match next {
            Some(next) => {
                header.store(State::Ranked(next));
                let window = PRIORITY_LEAD * Priority::density(next.class);
                if window < self.window.load() {
                    self.window.store(window);
                }
            }
            None if matches!(header.load(), State::Ranked(_)) => {
                header.store(State::Positioned(self.mark.load(Relaxed)));
            }
            None => {}
        }
    }

    /// Call when no segment is behind the mark. It is moved past the lowest, which is returned.
    pub(super) fn advance(&self, search: Search) -> Option<Route> {
        let (_, route, state) = search.lowest?;
        if let State::Positioned(position) = state {
            let advance = (ADVANCE * LEAD as f64) as u64;
            self.mark.store(position.wrapping_add(advance), Relaxed);
        } else if let State::Ranked(next) = state {
            let [lowest, highest] = [search.classes.0, search.classes.1].map(Priority::density);
            let window = PRIORITY_LEAD * lowest;
            let floor = next.value + ADVANCE * window;
            self.window.store(window);
            self.floor.store(if floor < HIGHEST_FLOOR * highest {
                floor
            } else {
                0.0
            });
        }
        Some(route)
    }

    pub(super) fn cursor(&self) -> Route {
        Route(self.cursor.load(Relaxed) as u32)
    }

    pub(super) fn set_cursor(&self, route: Route) {
        self.cursor.store(route.0.into(), Relaxed);
    }
}
