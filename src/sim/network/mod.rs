//! Cache invalidation over a simulated network.
