//! The engine, the entities built on it, and scenarios.
#![cfg(feature = "sim")]

mod caching;
#[cfg(feature = "cli")]
mod command;
mod database;
mod engine;
mod kv;
mod loading;
mod network;
mod replicated;
mod report;
mod scenario;
mod scenario_errors;
mod sharded;
mod shipped;
mod support;
mod warmer;
mod write_back;
