//! Runs the `adaptive-cache` command as a user would.

mod page;
mod public_traces;
mod replay;
mod simulate;
mod survey;
mod user;
