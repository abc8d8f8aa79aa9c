//! Playing requests against a cache.
