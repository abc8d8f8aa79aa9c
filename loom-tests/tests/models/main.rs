//! Races between calls to the shipped cache, each run under every schedule within a bound.
//!
//! A model returns what its threads saw, and its test lists every outcome that is allowed. Each of
//! those must also turn up, so a model whose race is never reached fails.

mod biased_lock;
mod budget;
mod bulk;
mod capacity;
mod eviction;
mod expiry;
mod explore;
mod fixtures;
mod freshness;
mod loading;
mod refresh;
mod shutdown;
mod splitting;
mod switching;
