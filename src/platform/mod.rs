//! What differs between platforms: clocks, randomness, memory, threads and processes.

mod instant;
mod memory;
#[cfg_attr(all(target_family = "wasm", target_os = "unknown"), path = "js.rs")]
mod os;

pub(crate) use instant::Instant;
pub(crate) use memory::physical_memory;
pub(crate) use os::random_seed;
#[cfg(feature = "snapshot")]
pub(crate) use os::wall_time;

/// Whether a thread can be started, or put to sleep.
pub(crate) const HAS_THREADS: bool = !cfg!(target_family = "wasm");

/// It differs in a forked child. Where nothing forks there may be no such thing to ask for.
pub(crate) fn process_id() -> u32 {
    if cfg!(unix) { std::process::id() } else { 0 }
}
