//! The cache as a member of a budget.

use std::sync::Arc;

use super::Engine;
use super::listeners::Notice;
use crate::address::Address;
use crate::budget::{Deferred, Demand, Grant, Handover, Member, MemberCache};
use crate::expiry::UNREAD;
use crate::segment::{
    Caller, Growth, NoPlace, Place, RejectionCause, RemovalCause, Removals, Write,
};
use crate::stats::Stats;
use crate::sync::thread;

/// What other members evicted for a write. It is disposed of after the write, with the cache's own
/// notices, since their listeners may load from this cache.
pub(super) struct ForeignNotices<'a, K, V>(&'a Engine<K, V>, pub(super) Vec<Deferred>);

impl<'a, K, V> ForeignNotices<'a, K, V> {
    #[inline]
    pub(super) fn new(engine: &'a Engine<K, V>) -> Self {
        Self(engine, Vec::new())
    }
}

impl<K, V> Drop for ForeignNotices<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        if let Some(listeners) = self.0.listeners.as_ref().filter(|_| !self.1.is_empty()) {
            listeners.tell(self.1.drain(..).map(Notice::Foreign));
        }
    }
}

impl<K: Eq, V> Engine<K, V> {
    /// [`Segments::find_place`](crate::segment::Segments::find_place), asking the budget for room
    /// where there is one. `None` if the write's premise is false.
    #[inline(always)]
    pub(super) fn find_place<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        key: &K,
        mut write: Write<'_, V>,
        out: &mut Removals<K, V>,
        foreign: &mut ForeignNotices<'_, K, V>,
    ) -> Option<Result<Place<'a, K, V>, RejectionCause>> {
        let cause = loop {
            if self
                .member
                .as_ref()
                .is_some_and(|member| write.weight > member.most())
            {
                break RejectionCause::TooHeavy;
            }
            let (member, lacking) = match (
                self.segments.find_place(caller, key, write, out),
                &self.member,
            ) {
                (Ok(place), _) => return Some(Ok(place)),
                (Err(NoPlace::Rejected(cause)), _) => return Some(Err(cause)),
                (Err(NoPlace::Mistimed), _) => return None,
                (Err(NoPlace::Lacks(lacking)), Some(member)) => (member, lacking),
                (Err(NoPlace::Lacks(_)), None) => {
                    unreachable!("only a member's writes ask for room")
                }
            };
            let grant = member.grow(lacking, write.weight, &mut foreign.1);
            let is_too_heavy = write.weight > self.segments.limit();
            match grant {
                Grant::Some => {}
                Grant::Blocked if is_too_heavy => break RejectionCause::NoRoom,
                // The units are with calls that are about to use them or hand them over.
                Grant::None if is_too_heavy => thread::yield_now(),
                Grant::None | Grant::Blocked => write.growth = Growth::IfHeavy,
            }
        };
        Some(Err(self.segments.refuse(key, write, cause, out)))
    }
}

impl<K, V> Engine<K, V> {
    /// What the builder was given, or `resize`.
    pub(crate) fn capacity(&self) -> usize {
        self.member
            .as_ref()
            .map_or_else(|| self.segments.limit(), Member::ceiling)
    }

    #[inline(always)]
    pub(super) fn growth(&self) -> Growth {
        match &self.member {
            None => Growth::Never,
            Some(member) if member.may_grow(self.segments.limit()) => Growth::BeforeEvicting,
            Some(_) => Growth::IfHeavy,
        }
    }

    /// Call under no lock, after removing entries other than to make room.
    #[inline]
    pub(super) fn offer_unused(&self) {
        if let Some(member) = self.member.as_ref().filter(|_| self.segments.free() > 0) {
            member.offer_unused();
        }
    }

    /// Call under no lock after a write, with the worth of its value if its key had none.
    pub(super) fn tell_budget(
        &self,
        member: &Member,
        (at, worth): (Address, Option<f64>),
        free_before: usize,
        out: &Removals<K, V>,
    ) {
        if let Some(worth) = worth.filter(|_| at.hash().0 < out.ghost_bound) {
            member.on_new_key(at.hash(), worth);
        }
        if !out.ghosts.is_empty() {
            member.on_evictions(out.ghosts.iter().copied());
        }
        // What an eviction leaves over is as a rule too little to be of use elsewhere.
        let has_evicted = out.count(RemovalCause::Evicted) > 0;
        let least = if has_evicted {
            self.segments.limit() / 32
        } else {
            free_before
        };
        if !out.entries.is_empty() && self.segments.free() > least {
            member.offer_unused();
        }
    }
}

impl<K: Send + Sync + 'static, V: Send + Sync + 'static> MemberCache for Engine<K, V> {
    fn grant(&self, units: usize, target: usize) {
        self.segments.grant(units, target);
    }

    fn give_unused(&self) -> usize {
        self.segments.give_unused()
    }

    fn give_up(self: Arc<Self>, demand: Demand, target: usize) -> Handover {
        let mut out = Removals {
            ghost_bound: self.member.as_ref().map_or(0, Member::ghost_bound),
            ..Removals::default()
        };
        // No live entry goes while any has expired.
        let now = self.segments.now();
        let units = if self.segments.expire(now, &mut out) {
            self.segments.give_unused()
        } else {
            self.segments.give_up(demand, target, now, &mut out)
        };
        self.segments.review_level(false);
        if let Some(member) = &self.member {
            member.on_evictions(out.ghosts.drain(..));
        }
        Handover {
            units,
            evicted: out.count(RemovalCause::Evicted),
            has_spared: out.spared > 0,
            notices: Box::new(move || {
                let mut removed = self.removal_guard(self.segments.caller());
                *removed = out;
                if removed.count(RemovalCause::Expired) > 0 {
                    self.offer_unused();
                }
                self.reorganize_if_needed();
                self.after_call(self.segments.flags.load(), UNREAD);
            }),
        }
    }

    fn weight(&self) -> usize {
        self.segments.weight()
    }

    fn stats(&self) -> Stats {
        self.stats()
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}
