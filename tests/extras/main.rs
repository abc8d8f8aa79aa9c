//! The query cache and warm start, through the public API.

mod query;
mod warmer;
