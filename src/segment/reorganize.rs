//! Bringing the segments to the active policy, and to the right count, a step at a time.
//!
//! Any thread may take the next step, so the work goes on if the background thread does not come.

use super::header::State;
use super::order::Migration;
use super::raw::StripeId;
use super::removals::Removals;
use super::segments::Segments;
use super::store::Store;
use crate::address::{Address, Route};
use crate::expiry::Tick;
use crate::sync::{AtomicU64, Mutex, Relaxed};

/// Entries or ghosts moved in one step: under a tenth of a millisecond. A split or a merge is never
/// cut short, but the count of segments keeps each of them small.
const STEP: usize = 1_024;
/// What locking a segment and giving it a new policy counts for in a step, in entries.
const VISIT: usize = 16;

/// How far the segments have followed the switches. A later goal is greater.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Goal {
    generation: u64,
    /// Whether its migration is over, and not only begun.
    is_finished: bool,
}

/// Each pass goes through the segments in order of route, from `next`.
#[derive(Clone, Copy, Default)]
enum Task {
    #[default]
    Idle,
    Migrating {
        goal: Goal,
        next: Route,
    },
    /// To the level above or below the present one.
    Moving {
        level: u32,
        next: Route,
    },
}

struct Progress {
    task: Task,
    reached: Goal,
}

pub(crate) struct Reorganizer {
    progress: Mutex<Progress>,
    /// The generation up to which gradual migrations must no longer wait for inserts.
    finish_until: AtomicU64,
}

impl Reorganizer {
    pub(crate) fn new() -> Self {
        let reached = Goal {
            generation: 0,
            is_finished: true,
        };
        let task = Task::Idle;
        Self {
            progress: Mutex::new(Progress { task, reached }),
            finish_until: AtomicU64::new(0),
        }
    }

    pub(crate) fn goal<K, V>(&self, segments: &Segments<K, V>) -> Goal {
        let generation = segments.generation();
        Goal {
            generation,
            is_finished: segments.migration != Migration::Gradual
                || self.finish_until.load(Relaxed) >= generation,
        }
    }

    /// Has the next steps finish a gradual migration, and says whether one is in progress.
    pub(crate) fn finish_migration<K, V>(&self, segments: &Segments<K, V>) -> bool {
        let goal = self.goal(segments);
        if !goal.is_finished {
            self.finish_until.fetch_max(goal.generation, Relaxed);
            segments.set_needs_reorganizing(true);
        }
        !goal.is_finished
    }

    /// Takes a step, unless another thread is taking one.
    pub(crate) fn try_step<K, V>(
        &self,
        segments: &Segments<K, V>,
        now: Tick,
        out: &mut Removals<K, V>,
    ) {
        if let Some(mut progress) = self.progress.try_lock() {
            self.advance(&mut progress, segments, now, out);
        }
    }

    /// Takes a step for a caller that waits for `goal` and for the right count of segments, and says
    /// whether it must take more. What later switches add is left to those who made them.
    pub(crate) fn step_towards<K, V>(
        &self,
        goal: Goal,
        segments: &Segments<K, V>,
        now: Tick,
        out: &mut Removals<K, V>,
    ) -> bool {
        let mut progress = self.progress.lock();
        self.advance(&mut progress, segments, now, out);
        match progress.task {
            Task::Idle => false,
            Task::Migrating { .. } => progress.reached < goal,
            Task::Moving { .. } => true,
        }
    }

    fn advance<K, V>(
        &self,
        progress: &mut Progress,
        segments: &Segments<K, V>,
        now: Tick,
        out: &mut Removals<K, V>,
    ) {
        let mut step = Step {
            segments,
            left: STEP,
            now,
            out,
        };
        loop {
            progress.task = match progress.task {
                Task::Idle => match self.next_task(progress.reached, segments) {
                    Task::Idle => return,
                    task => task,
                },
                _ if step.left == 0 => return,
                Task::Migrating { goal, next } => match step.migrate(next, goal) {
                    Some(next) => Task::Migrating { goal, next },
                    None => {
                        progress.reached = goal;
                        Task::Idle
                    }
                },
                Task::Moving { level, next } => match step.move_to(level, next, progress.reached) {
                    Some(next) => Task::Moving { level, next },
                    None => {
                        segments.use_level(level);
                        Task::Idle
                    }
                },
            };
        }
    }

    fn next_task<K, V>(&self, reached: Goal, segments: &Segments<K, V>) -> Task {
        segments.set_needs_reorganizing(false);
        let (goal, next) = (self.goal(segments), Route::FIRST);
        let (level, wanted) = (segments.level(), segments.wanted_level());
        if goal <= reached && level == wanted {
            return Task::Idle;
        }
        segments.set_needs_reorganizing(true);
        if goal > reached {
            return Task::Migrating { goal, next };
        }
        let level = if wanted > level { level + 1 } else { level - 1 };
        segments.add_level(level);
        Task::Moving { level, next }
    }
}

/// One step in progress. Its methods return the route to go on from, or `None` at the end of a pass.
struct Step<'a, K, V> {
    segments: &'a Segments<K, V>,
    /// The work that it may still do.
    left: usize,
    now: Tick,
    out: &'a mut Removals<K, V>,
}

impl<K, V> Step<'_, K, V> {
    fn spend(&mut self, work: usize) {
        self.left = self.left.saturating_sub(work);
    }

    /// Brings one segment towards a goal.
    fn migrate(&mut self, route: Route, goal: Goal) -> Option<Route> {
        let segments = self.segments;
        let mut edit = segments.edit(segments.caller(), route, self.now);
        let (store, id) = (&mut *edit.store, edit.segment.id());
        let is_behind =
            |store: &Store<K, V>| store.generation().is_some_and(|own| own < goal.generation);
        if is_behind(store) && !store.is_migrating() {
            let policy = segments.instantiate(goal.generation, id);
            store.begin_migration(policy, goal.generation, segments.migration);
        }
        let has_work =
            |store: &Store<K, V>| is_behind(store) || (goal.is_finished && store.is_migrating());
        let mut moved = 0;
        if has_work(store) {
            moved = store.migrate(self.left, edit.now, self.out);
        }
        let next = if has_work(store) {
            Some(route)
        } else {
            id.end()
        };
        let segment = edit.commit();
        self.spend(VISIT + moved);
        if next == Some(route) {
            segment.let_waiters_in();
        }
        next
    }

    /// Splits one segment, or merges two. Every segment has at least `reached`.
    fn move_to(&mut self, level: u32, route: Route, reached: Goal) -> Option<Route> {
        let (segments, caller) = (self.segments, self.segments.caller());
        let is_split = level > segments.level();
        let parent = StripeId::new(level - u32::from(is_split), route);
        let [left, right] = parent.children();
        let (from, to) = if is_split {
            (&[parent][..], &[left, right][..])
        } else {
            (&[left, right][..], &[parent][..])
        };

        let finished = Goal {
            is_finished: true,
            ..reached
        };
        for &id in from {
            if caller.stripe(id).read().is_migrating() {
                self.migrate(id.start(), finished);
                return Some(route);
            }
        }

        let mut locked = [parent, left, right].map(|id| (id, caller.stripe(id).write()));
        let (above, below) = locked.split_at_mut(1);
        let (sources, targets) = if is_split {
            (above, below)
        } else {
            (below, above)
        };
        let take = |(id, store): &mut (StripeId, _)| {
            let store: &mut super::raw::WriteGuard<'_, _> = store;
            segments.install(*id, store, Store::moved())
        };
        let mut old = Vec::from_iter(sources.iter_mut().map(take));
        (old.iter_mut()).for_each(|store| store.entries.set_now(segments.balance.stamp()));
        self.spend(VISIT + old.iter().map(|store| store.entries.len()).sum::<usize>());
        // The earliest, so that a switch that has yet to reach either reaches the result.
        let generation = old.iter().filter_map(Store::generation).min().unwrap_or(0);
        let start =
            |number: usize, new: &mut Store<K, V>| segments.start(new, generation, to[number]);
        let new = if is_split {
            let side = |at: Address| usize::from(at.route() >= right.start());
            Vec::from(Store::redistribute::<2>(&mut old, side, start))
        } else {
            Vec::from(Store::redistribute::<1>(&mut old, |_| 0, start))
        };

        // The new headers come first, so that whoever is sent on from an old one finds them ready.
        let mut states = from.iter().map(|&id| caller.stripe(id).header().load());
        let holding = states.find(|state| !matches!(state, State::Empty));
        for ((id, store), new) in targets.iter_mut().zip(new) {
            let state = holding.filter(|_| !new.entries.is_empty());
            segments.install(*id, store, new);
            caller
                .stripe(*id)
                .header()
                .store(state.unwrap_or(State::Empty));
        }
        for (id, store) in sources {
            segments.withdraw_due(*id, store);
            let state = if is_split {
                State::Split
            } else {
                State::Merged
            };
            caller.stripe(*id).header().store(state);
        }
        parent.end()
    }
}
