//! `adaptive-cache-moka` under moka's name, for `[patch.crates-io]`.

pub use adaptive_cache_moka::*;
