//! `redis`: what Redis's `MONITOR` prints, such as `1700000000.123456 [0 127.0.0.1:50000] "get" "a"`.

mod commands;
mod long_lines;
mod monitor;

pub(crate) use long_lines::drop_values;
pub(crate) use monitor::{Monitor, is_greeting, matches};
