//! Records what racing calls saw, and checks that each key's history is linearizable.
//!
//! `shuttle-tests` compiles this too, so it uses nothing else of these tests. What it records goes
//! in `std` types, which shuttle does not see.

mod calls;
mod journal;
pub(crate) mod search;
pub(crate) mod step;
mod trial;

pub(crate) use trial::Trial;
