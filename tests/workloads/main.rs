//! Each workload's defining property, and what all of them promise.

mod catalogue;
mod composite;
mod files;
mod locality;
mod measure;
mod memory;
mod popularity;
mod protocol;
mod size;
mod stress;
mod structure;
mod syntax;
mod temporal;
