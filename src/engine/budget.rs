//! The cache as a member of a budget.

use std::sync::Arc;

use super::listeners::Notice;
use super::{Engine, reentry};
use crate::address::Address;
use crate::budget::{
    Calls, Deferred, Demand, Grant, Handover, Holding, Member, MemberCache, NextVictim, Reason,
    RoomRequest, Turnovers,
};
use crate::expiry::{Tick, UNREAD};
use crate::segment::{
    Caller, Growth, NoPlace, Place, RejectionCause, RemovalCause, Removals, Write,
};
use crate::sync::thread;

/// What an eviction leaves over stays with the member, up to one part in this many of its share. As a
/// rule it is too little to be of use elsewhere.
const LEFT_OVER: usize = 32;

/// What other members evicted for a write. It is disposed of after the write, with the cache's own
/// notices, since their listeners may load from this cache.
pub(super) struct ForeignNotices<'a, K, V>(&'a Engine<K, V>, Vec<Deferred>);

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

impl<K: Eq + Send + Sync + 'static, V: Send + Sync + 'static> Engine<K, V> {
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
            if (self.member.as_ref()).is_some_and(|member| write.weight > member.most()) {
                break RejectionCause::TooHeavy;
            }
            let (lacking, reason) = match self.segments.find_place(caller, key, write, out) {
                Ok(place) => return Some(Ok(place)),
                Err(NoPlace::Rejected(cause)) => return Some(Err(cause)),
                Err(NoPlace::Mistimed) => return None,
                Err(NoPlace::Lacks(lacking)) => (lacking, Reason::Write(write.weight)),
                Err(NoPlace::AllKept(lacking)) => (lacking, Reason::AllKept),
            };
            let grant = self.grow(lacking, reason, foreign);
            let is_too_heavy = write.weight > self.segments.limit();
            match (grant, reason) {
                (Grant::Units(1..), _) => {}
                // The units are with calls that are about to use them or hand them over.
                (Grant::Units(0), _) => thread::yield_now(),
                (Grant::None | Grant::Blocked, Reason::AllKept) => break RejectionCause::NoRoom,
                (Grant::Blocked, _) if is_too_heavy => break RejectionCause::NoRoom,
                (Grant::None, _) if is_too_heavy => thread::yield_now(),
                (Grant::None | Grant::Blocked, _) => write.growth = Growth::IfHeavy,
            }
        };
        Some(Err(self.segments.refuse(key, write, cause, out)))
    }

    /// Asks the budget for room, and adds what it is given to the limit.
    #[inline(never)]
    pub(super) fn grow(
        &self,
        lacking: usize,
        reason: Reason,
        foreign: &mut ForeignNotices<'_, K, V>,
    ) -> Grant {
        let Some(member) = &self.member else {
            return Grant::None;
        };
        let (now, locked) = (member.advance_time(), reentry::locked());
        self.segments.set_budget_time(now);
        let request = RoomRequest {
            lacking,
            reason,
            locked: &locked,
        };
        let grant = member.grow(self, now, request, &mut foreign.1);
        if let Grant::Units(units) = grant {
            self.segments.grant(units);
        }
        grant
    }
}

impl<K, V> Engine<K, V> {
    /// What the builder was given, or `resize`.
    pub(crate) fn capacity(&self) -> usize {
        (self.member.as_ref()).map_or_else(|| self.segments.limit(), Member::ceiling)
    }

    pub(super) fn calls(&self) -> Calls {
        Calls::of(|counter| self.segments.total(counter))
    }

    /// What the weight can never pass.
    #[inline]
    pub(super) fn bound(&self) -> usize {
        (self.member.as_ref()).map_or_else(|| self.segments.limit(), Member::bound)
    }

    #[inline(always)]
    pub(super) fn growth(&self, weight: usize) -> Growth {
        match &self.member {
            None => Growth::Never,
            Some(member) if member.should_ask(self.segments.limit(), weight) => {
                Growth::BeforeEvicting
            }
            Some(_) => Growth::IfHeavy,
        }
    }

    /// Call under no lock, after removing entries other than to make room, or asking for room in vain.
    #[inline]
    pub(super) fn offer_unused(&self) {
        if let Some(member) = self.member.as_ref().filter(|_| self.segments.free() > 0) {
            member.offer_unused();
        }
    }

    /// Call under no lock after a write, with its value if that is stored for a key that had none.
    pub(super) fn tell_budget(
        &self,
        member: &Member,
        new: Option<NewKey>,
        free_before: usize,
        out: &Removals<K, V>,
    ) {
        if let Some(NewKey {
            at,
            weight,
            worth,
            now,
        }) = new
        {
            member.on_new_key(at.hash(), weight, worth, now);
        }
        if !out.ghosts.is_empty() {
            member.on_evictions(&out.ghosts);
        }
        let has_evicted = out.count(RemovalCause::Evicted) > 0;
        let least = if has_evicted {
            self.segments.limit() / LEFT_OVER
        } else {
            free_before
        };
        if !out.entries.is_empty() && self.segments.free() > least {
            member.offer_unused();
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct NewKey {
    pub(super) at: Address,
    pub(super) weight: usize,
    pub(super) worth: f64,
    pub(super) now: Tick,
}

impl<K: Send + Sync + 'static, V: Send + Sync + 'static> MemberCache for Engine<K, V> {
    fn margin(&self, now: Turnovers) -> Option<NextVictim> {
        self.segments.set_budget_time(now);
        let margin = self.segments.margin()?;
        // No live entry goes while any has expired.
        let has_expired = self.segments.next_due() <= self.segments.now();
        Some(if has_expired {
            NextVictim {
                density: 0.0,
                ..margin
            }
        } else {
            margin
        })
    }

    fn give_up(self: Arc<Self>, demand: Demand) -> Handover {
        if demand.units == 0 {
            let units = self.segments.give_unused();
            self.selector.drop_if_outgrown(&*self);
            return Handover {
                units,
                ..Handover::default()
            };
        }
        let mut out = Removals {
            ghost_bound: self.member.as_ref().map_or(0, Member::ghost_bound),
            ..Removals::default()
        };
        let now = self.segments.now();
        let units = if self.segments.expire(now, &mut out) {
            self.segments.give_unused()
        } else {
            self.segments.give_up(demand, now, &mut out)
        };
        self.segments.review_level(self.segments.len() == 0);
        if let Some(member) = &self.member {
            member.on_evictions(&out.ghosts);
        }
        Handover {
            units,
            evicted: out.count(RemovalCause::Evicted),
            is_blocked: units == 0 && out.spared > 0,
            notices: Some(Box::new(move || {
                let mut removed = self.removal_guard(self.segments.caller());
                *removed = out;
                self.selector.drop_if_outgrown(&*self);
                self.reorganize_if_needed();
                self.after_call(self.segments.flags.load(), UNREAD);
            })),
        }
    }

    fn sample_holdings(&self, most: usize, holdings: &mut Vec<Holding>) {
        self.sample_holdings(most, holdings);
    }

    fn weight(&self) -> usize {
        self.segments.weight()
    }

    fn calls(&self) -> Calls {
        self.calls()
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}
