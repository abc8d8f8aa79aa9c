//! Loom's atomics, with loads that its search does not overlook.
//!
//! Loom remembers only the last access to an atomic. A thread that loads and then stores so hides
//! another thread's earlier load from its own store, and that race is never tried the other way
//! round. The biased lock and the budget both load and then store. Here each load first updates a
//! companion, which orders no memory but makes loom try loads in both orders.

use std::ops::Deref;
use std::sync::atomic::Ordering::{self, Relaxed};

use loom::sync::atomic;

macro_rules! atomics {
    ($($name:ident($value:ty)),+) => {$(
        #[derive(Debug, Default)]
        pub(crate) struct $name {
            value: atomic::$name,
            companion: atomic::AtomicU8,
        }

        impl $name {
            pub(crate) fn new(value: $value) -> Self {
                Self {
                    value: atomic::$name::new(value),
                    companion: atomic::AtomicU8::new(0),
                }
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                self.companion.swap(0, Relaxed);
                self.value.load(order)
            }
        }

        impl Deref for $name {
            type Target = atomic::$name;

            fn deref(&self) -> &Self::Target {
                &self.value
            }
        }
    )+};
}

atomics!(
    AtomicBool(bool),
    AtomicU32(u32),
    AtomicU64(u64),
    AtomicUsize(usize)
);
