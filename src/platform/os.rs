//! Time and randomness from an operating system.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

/// The time since some fixed moment, suspension included.
///
/// On these systems `std::time::Instant` makes the same call for a clock that stops in suspension.
#[cfg(all(
    any(target_os = "linux", target_os = "android", target_vendor = "apple"),
    not(miri)
))]
#[allow(unsafe_code)]
#[inline]
pub(super) fn uptime() -> Duration {
    #[cfg(not(target_vendor = "apple"))]
    const CLOCK: libc::clockid_t = libc::CLOCK_BOOTTIME;
    #[cfg(target_vendor = "apple")]
    const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC_RAW;

    let mut time = std::mem::MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: the call writes only to `time`, which is made of integers, and so is valid either way.
    let (status, time) = unsafe {
        let status = libc::clock_gettime(CLOCK, time.as_mut_ptr());
        (status, time.assume_init())
    };
    assert!(status == 0, "the system refused to read its clock");
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// On Windows this is the performance counter, which counts suspension.
#[cfg(not(all(
    any(target_os = "linux", target_os = "android", target_vendor = "apple"),
    not(miri)
)))]
#[inline]
pub(super) fn uptime() -> Duration {
    use std::{sync::LazyLock, time::Instant};

    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    ORIGIN.elapsed()
}

/// The time since the Unix epoch.
#[cfg(feature = "snapshot")]
pub(crate) fn wall_time() -> Duration {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
}

pub(crate) fn random_seed() -> u64 {
    RandomState::new().hash_one(0_u8)
}
