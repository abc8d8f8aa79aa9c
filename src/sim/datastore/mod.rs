//! Simulated stores and caches.
