//! Discrete events in virtual time.
