//! A concurrent in-process cache that picks its own eviction policy.

#[cfg(feature = "sim")]
pub mod sim;
