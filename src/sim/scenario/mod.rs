//! Composed systems described in a file.
