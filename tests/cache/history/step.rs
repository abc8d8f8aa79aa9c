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
    /// The value, which may have expired and be in its grace.
    Servable(u64),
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

/// A value that no other write has, the seconds that it lives, those that it may lie unused, and
/// those that it stays after it has expired.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) value: u64,
    pub(crate) lifetime: u64,
    pub(crate) idle: u64,
    pub(crate) grace: u64,
}

/// The number tells it from every other claim. That of a load or a reload is the value that it makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    Reload(u64),
    Load(u64),
    Compute(u64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Effect {
    Read,
    /// A read that keeps the value for this many more seconds, within its lifetime.
    Use(u64),
    /// A loading call's read, which is no use if it comes just after another call's store. It may
    /// also have joined the load of that value.
    PerhapsUse(u64),
    /// Stores or removes, and ends any claim.
    Write(Option<Entry>),
    /// `set_ttl` on a live value, with these seconds to live and to idle.
    Retime(u64, u64),
    /// What `retain` does to a key that it does not remove.
    OutdateLoad,
    /// What it does to one that it does. A `compute` that was given no value goes on.
    Reject,
    /// `invalidate_if`, of the values with this remainder by 2.
    Purge(u64),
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

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Life {
    deadline: u64,
    /// As far as uses can put the deadline off.
    limit: u64,
}

impl Life {
    fn new(now: u64, lifetime: u64, idle: u64) -> Self {
        let [deadline, limit] = [lifetime.min(idle), lifetime].map(|span| now.saturating_add(span));
        Self { deadline, limit }
    }

    fn extend(&mut self, now: u64, idle: u64) {
        self.deadline = now.saturating_add(idle).clamp(self.deadline, self.limit);
    }
}

/// A call reads the clock at some time while it runs, so a life is known within bounds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Held {
    value: u64,
    grace: u64,
    shortest: Life,
    longest: Life,
}

impl Held {
    /// It stays, since a call that read the clock earlier may yet see it. But no use revives it.
    fn seen_expired(mut self, by: u64) -> Self {
        for life in [&mut self.shortest, &mut self.longest] {
            life.deadline = life.deadline.min(by);
            life.limit = life.deadline;
        }
        self
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State {
    held: Option<Held>,
    claim: Option<Claim>,
    /// Whether the latest claim was given a value.
    has_input: bool,
}

/// Whether the cache had a reason to evict a value.
pub(crate) type Evictable<'a> = &'a dyn Fn(u64) -> bool;

impl Step {
    /// The state after this step, unless it cannot come next.
    pub(super) fn apply(&self, state: State, evictable: Evictable<'_>) -> Option<State> {
        let saw = match (self.effect, self.saw, state.claim) {
            // It joined a load, which gave its own value or failed and gave the expired one.
            (
                Effect::PerhapsUse(_),
                Sight::Value(value) | Sight::Servable(value),
                Some(Claim::Load(own)),
            ) if value == own
                || state.held.is_some_and(|held| {
                    held.value == value
                        && held.grace > 0
                        && held.shortest.deadline <= self.end.clock
                }) =>
            {
                return Some(state);
            }
            // What it was shown was the load's value, and so the key had none.
            (
                Effect::Purge(_),
                Sight::Value(value) | Sight::Servable(value),
                Some(Claim::Load(own) | Claim::Reload(own)),
            ) if value == own => Sight::Nothing,
            _ => self.saw,
        };
        let mut state = State {
            held: Self { saw, ..*self }.look(state.held, evictable)?,
            ..state
        };
        let saw = match saw {
            Sight::Servable(value) => Sight::Value(value),
            _ => saw,
        };
        let written = |entry: Option<Entry>| State {
            held: entry.map(|entry| Held {
                value: entry.value,
                grace: entry.grace,
                shortest: Life::new(self.start.clock, entry.lifetime, entry.idle),
                longest: Life::new(self.end.clock, entry.lifetime, entry.idle),
            }),
            ..State::default()
        };
        let is_purged = |value| match self.effect {
            Effect::Purge(parity) => value % 2 == parity,
            effect => matches!(effect, Effect::Reject),
        };
        let is_gone = !matches!(saw, Sight::Value(value) if !is_purged(value));
        if matches!(saw, Sight::Value(value) if is_purged(value)) {
            state.held = None;
        }
        // A purge ends a grace too.
        state
            .held
            .take_if(|held| held.grace > 0 && is_purged(held.value));
        if let (Effect::Retime(lifetime, idle), Some(held)) = (self.effect, &mut state.held) {
            let idles_at = Some(held.shortest.deadline).filter(|_| idle != u64::MAX);
            held.shortest = Life::new(self.start.clock, lifetime, idle);
            held.shortest.deadline = held.shortest.deadline.min(idles_at.unwrap_or(u64::MAX));
            held.longest = Life::new(self.end.clock, lifetime, idle);
        }
        if let (Effect::Use(idle) | Effect::PerhapsUse(idle), Some(held)) =
            (self.effect, &mut state.held)
        {
            held.longest.extend(self.end.clock, idle);
            if matches!(self.effect, Effect::Use(_)) {
                held.shortest.extend(self.start.clock, idle);
            }
        }
        match (self.effect, state.claim) {
            (Effect::Write(entry), _) => state = written(entry),
            (Effect::Commit(own, entry), Some(claim)) if own == claim => state = written(entry),
            (Effect::Abandon(own), Some(claim)) if own == claim => state.claim = None,
            (Effect::OutdateLoad, Some(Claim::Load(_) | Claim::Reload(_))) => state.claim = None,
            (_, Some(Claim::Load(value) | Claim::Reload(value))) if is_purged(value) => {
                state.claim = None
            }
            (Effect::OutdateLoad | Effect::Reject | Effect::Purge(_), Some(Claim::Compute(_)))
                if state.has_input && is_gone =>
            {
                state.claim = None
            }
            (Effect::Stake(own), None)
            | (Effect::Stake(own @ Claim::Load(_)), Some(Claim::Reload(_)))
            | (Effect::Stake(own @ Claim::Compute(_)), Some(Claim::Load(_) | Claim::Reload(_))) => {
                (state.claim, state.has_input) = (Some(own), saw != Sight::Nothing);
            }
            (Effect::Stake(_), Some(_)) => return None,
            _ => {}
        }
        Some(state)
    }

    /// What is held once the step has seen what it saw, unless it cannot have.
    fn look(&self, held: Option<Held>, evictable: Evictable<'_>) -> Option<Option<Held>> {
        let live = held.filter(|held| self.start.clock < held.longest.deadline);
        let possible = match (self.saw, held) {
            (Sight::Unknown, _) | (Sight::Nothing, None) => true,
            (Sight::Something, _) => live.is_some(),
            (Sight::Value(value), _) => live.is_some_and(|held| held.value == value),
            (Sight::Servable(value), _) => held.is_some_and(|held| {
                held.value == value
                    && self.start.clock < held.longest.deadline.saturating_add(held.grace)
            }),
            (Sight::Nothing, Some(held)) if self.end.clock >= held.shortest.deadline => {
                return Some(Some(held.seen_expired(self.end.clock)));
            }
            (Sight::Nothing, Some(held)) => return evictable(held.value).then_some(None),
        };
        possible.then_some(held)
    }

    /// Whether a step that changes nothing now could not change anything later either.
    pub(super) fn is_passive(&self) -> bool {
        !matches!(
            self.effect,
            Effect::Write(_)
                | Effect::Retime(..)
                | Effect::OutdateLoad
                | Effect::Reject
                | Effect::Purge(_)
                | Effect::Stake(_)
        )
    }
}
