//! The guarantees of docs/guarantees.md, held through the public API.

mod adaptation;
mod admission;
mod bound;
mod budget;
mod calls;
mod epochs;
mod expiry;
mod history;
mod invalidation;
mod keeping;
mod linearizability;
mod listener;
mod loading;
#[cfg(feature = "metrics")]
mod metrics;
mod migration;
mod model;
mod objectives;
mod outages;
mod panics;
mod policies;
mod recording;
mod refresh;
mod segments;
mod settings;
mod spawning;
mod statistics;
mod stress;
mod support;
mod survey;
mod unlike_shadows;
mod updates;
mod user_code;
mod weights;
