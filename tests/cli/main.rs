//! Runs the `adaptive-cache` command as a user would.

mod page;
mod replay;
mod simulate;
mod survey;
mod user;
