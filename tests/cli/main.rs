//! Runs the `adaptive-cache` command as a user would.

mod advise;
mod habits;
mod limits;
mod objective;
mod page;
mod reading;
mod replay;
mod run;
mod simulate;
mod survey;
mod user;
