//! The guarantees of docs/guarantees.md, held through the public API.

mod adaptation;
mod admission;
mod bound;
mod budget;
mod calls;
mod deadlines;
mod epochs;
mod expiry;
mod grace;
mod history;
mod invalidation;
mod jitter;
mod keeping;
mod linearizability;
mod listener;
mod loading;
#[cfg(feature = "metrics")]
mod metrics;
#[cfg(feature = "metrics-024")]
mod metrics_024;
mod migration;
mod model;
mod objectives;
mod outages;
mod panics;
mod policies;
mod recording;
mod refresh;
mod reloads;
#[cfg(feature = "tokio")]
mod runtimes;
mod segments;
mod settings;
mod spawning;
mod statistics;
mod stepwise;
mod stress;
mod support;
mod survey;
mod unlike_shadows;
mod updates;
mod user_code;
mod weights;
