//! What one key may do, were its calls to take turns.
//!
//! Most calls are one step. A load, a reload or a `compute` is two: it claims the key, and later
//! stores its value if and only if no write has come between.

/// A place in the order of all events, and the seconds on the cache's clock then.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub(crate) order: u64,
    pub(crate) clock: u64,
}

/// What a step learned of the key's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sight {
    Unknown,
    Nothing,
    Something,
    Value(u64),
}

impl From<Option<u64>> for Sight {
    fn from(found: Option<u64>) -> Self {
        found.map_or(Self::Nothing, Self::Value)
    }
}

impl From<bool> for Sight {
    fn from(found: bool) -> Self {
        if found {
            Self::Something
        } else {
            Self::Nothing
        }
    }
}

/// A value that no other write has, and the seconds that it lives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) value: u64,
    pub(crate) lifetime: u64,
}

/// The number tells it from every other claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    Load(u64),
    Compute(u64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Effect {
    Read,
    /// Stores or removes, and ends any claim.
    Write(Option<Entry>),
    /// What `retain` does to a key that it does not remove.
    OutdateLoad,
    Stake(Claim),
    Commit(Claim, Option<Entry>),
    Abandon(Claim),
}

/// Takes effect at one instant between its start and its end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) start: Moment,
    pub(crate) end: Moment,
    pub(crate) saw: Sight,
    pub(crate) effect: Effect,
}

/// A write reads the clock at some time during its call, so its deadline is known within bounds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Held {
    value: u64,
    earliest_deadline: u64,
    latest_deadline: u64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State {
    held: Option<Held>,
    claim: Option<Claim>,
}

/// Whether the cache had a reason to evict a value.
pub(crate) type Evictable<'a> = &'a dyn Fn(u64) -> bool;

impl Step {
    /// The state after this step, unless it cannot come next.
    pub(super) fn apply(&self, state: State, evictable: Evictable<'_>) -> Option<State> {
        let mut state = State {
            held: self.look(state.held, evictable)?,
            ..state
        };
        let written = |entry: Option<Entry>| State {
            held: entry.map(|Entry { value, lifetime }| Held {
                value,
                earliest_deadline: self.start.clock.saturating_add(lifetime),
                latest_deadline: self.end.clock.saturating_add(lifetime),
            }),
            claim: None,
        };
        match (self.effect, state.claim) {
            (Effect::Write(entry), _) => state = written(entry),
            (Effect::Commit(own, entry), Some(claim)) if own == claim => state = written(entry),
            (Effect::Abandon(own), Some(claim)) if own == claim => state.claim = None,
            (Effect::OutdateLoad, Some(Claim::Load(_))) => state.claim = None,
            (Effect::Stake(own), None)
            | (Effect::Stake(own @ Claim::Compute(_)), Some(Claim::Load(_))) => {
                state.claim = Some(own);
            }
            (Effect::Stake(_), Some(_)) => return None,
            _ => {}
        }
        Some(state)
    }

    /// What is held once the step has seen what it saw, unless it cannot have.
    fn look(&self, held: Option<Held>, evictable: Evictable<'_>) -> Option<Option<Held>> {
        let live = held.filter(|held| self.start.clock < held.latest_deadline);
        let possible = match (self.saw, held) {
            (Sight::Unknown, _) | (Sight::Nothing, None) => true,
            (Sight::Something, _) => live.is_some(),
            (Sight::Value(value), _) => live.is_some_and(|held| held.value == value),
            // An expired value stays, since a call that read the clock earlier may yet see it.
            (Sight::Nothing, Some(held)) if self.end.clock >= held.earliest_deadline => true,
            (Sight::Nothing, Some(held)) => return evictable(held.value).then_some(None),
        };
        possible.then_some(held)
    }

    /// Whether a step that changes nothing now could not change anything later either.
    pub(super) fn is_passive(&self) -> bool {
        matches!(
            self.effect,
            Effect::Read | Effect::Commit(..) | Effect::Abandon(_)
        )
    }
}
