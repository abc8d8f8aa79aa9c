//! The query cache and warm start, through the public API.

mod api;
mod query;
mod warmer;
