//! One limit on the weight of many caches, and one order of eviction among them.
//!
//! Each member holds a *share* of the budget's units. One that is short of room takes units that nobody
//! is using. If there are none, it compares the value of its own next victim with that of the poorest
//! other member's, and the lesser goes. It does so for a small lot of room at a time, so most writes
//! touch nothing shared. All of this happens in the members' writes.
//!
//! The ledger's lock and a member's `usage` lock are each taken last, but that a report takes them in
//! that order. No user code runs under either.

mod cache;
mod ghosts;
mod ledger;
mod member;
mod memory;
mod report;
mod shared;
mod usage;
mod value;

use std::fmt;
use std::io;
use std::sync::Arc;

pub(crate) use cache::{Deferred, Demand, Handover, Holding, MemberCache};
pub(crate) use member::{Evicted, Grant, Member, Reason, RoomRequest, Terms};
pub use report::{BudgetReport, MemberReport};
pub(crate) use usage::Calls;
pub(crate) use value::{NextVictim, Turnovers};

use self::shared::Shared;
use crate::platform::physical_memory;

/// A limit on the total weight of the caches that [join](crate::Builder::budget) it.
///
/// The next victim is the least valuable entry of any of them. It is a cheap handle: clones share one budget.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, Budget};
///
/// let memory = Budget::new(512 << 20);
/// let pages = AdaptiveCache::builder(usize::MAX)
///     .weigh_memory(|url: &String, body: &Vec<u8>| url.capacity() + body.capacity())
///     .budget(&memory)
///     .build()?;
/// let names = AdaptiveCache::builder(64 << 20)
///     .weigh_memory(|_: &u64, name: &String| name.capacity())
///     .budget(&memory)
///     .min_share(1 << 20)
///     .build()?;
/// pages.insert("/".to_owned(), vec![0; 999]);
/// names.insert(7, "ada".to_owned());
/// assert_eq!(memory.weight(), pages.weight() + names.weight());
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Budget(Arc<Shared>);

impl Budget {
    /// A budget of this much weight, in the unit of its members' weighers.
    ///
    /// ```
    /// let memory = adaptive_cache::Budget::new(1 << 30);
    /// ```
    pub fn new(capacity: usize) -> Self {
        Self(Arc::new(Shared::new(capacity)))
    }

    /// A budget of this part of the memory that the process may use, in bytes: the lowest limit of its
    /// cgroup and those above it, or else the machine's memory. Its members should
    /// [`weigh_memory`](crate::Builder::weigh_memory).
    ///
    /// It does not see `ulimit`, a Windows job's limit, or a limit on a version 2 cgroup above the
    /// process's cgroup namespace, such as that of a Kubernetes pod as a whole.
    ///
    /// # Errors
    ///
    /// If `fraction` is not above 0 and at most 1, or if the system does not give the size of its
    /// memory, as Linux, macOS and Windows do.
    ///
    /// # Examples
    ///
    /// ```
    /// use adaptive_cache::Budget;
    ///
    /// let memory = Budget::of_memory(0.25).unwrap_or_else(|_| Budget::new(256 << 20));
    /// ```
    pub fn of_memory(fraction: f64) -> io::Result<Self> {
        if !(fraction > 0.0 && fraction <= 1.0) {
            let reason =
                format!("the fraction of memory must be above 0 and at most 1, not {fraction}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, reason));
        }
        let bytes = memory::available(&|path| std::fs::read(path), physical_memory())?;
        Ok(Self::new((bytes as f64 * fraction) as usize))
    }

    /// The most that [`weight`](Self::weight) can be.
    ///
    /// ```
    /// assert_eq!(adaptive_cache::Budget::new(1_000).capacity(), 1_000);
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.lock().capacity()
    }

    /// The total weight of the members' entries.
    ///
    /// ```
    /// assert_eq!(adaptive_cache::Budget::new(1_000).weight(), 0);
    /// ```
    pub fn weight(&self) -> usize {
        let ledger = &mut self.0.lock();
        (Vec::from_iter(ledger.rows().keys().copied()).into_iter())
            .filter_map(|id| Some(ledger.cache(id)?.weight()))
            .sum()
    }

    /// Changes the capacity, and returns the number of entries evicted to meet it. If the members'
    /// minimums no longer fit, they shrink in proportion for as long as that lasts.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Budget};
    /// let memory = Budget::new(1_000);
    /// let cache = AdaptiveCache::builder(usize::MAX).weigher(|_, _| 100).budget(&memory).build()?;
    /// (0..10).for_each(|key| _ = cache.insert(key, ()));
    /// assert_eq!(memory.resize(300), 7);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn resize(&self, capacity: usize) -> usize {
        self.0.lock().set_capacity(capacity);
        self.0.pay_debt()
    }

    /// Each member's share, its hit ratio, and what more room would buy it.
    ///
    /// ```
    /// println!("{}", adaptive_cache::Budget::new(1_000).report());
    /// ```
    pub fn report(&self) -> BudgetReport {
        BudgetReport::new(&mut self.0.lock())
    }

    pub(crate) fn join(&self, terms: Terms) -> Result<Member, crate::error::ConfigError> {
        Member::join(Arc::clone(&self.0), terms)
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}

// A panic in the user's code leaves the budget consistent.
impl std::panic::UnwindSafe for Budget {}
impl std::panic::RefUnwindSafe for Budget {}
