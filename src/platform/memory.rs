//! The size of the machine's memory.

/// In bytes, or `None` if the system will not say.
#[cfg(all(
    any(target_os = "linux", target_os = "android", target_vendor = "apple"),
    not(miri)
))]
#[allow(unsafe_code)]
pub(crate) fn physical_memory() -> Option<u64> {
    // SAFETY: the call takes and returns only integers.
    let read = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    let bytes = read(libc::_SC_PHYS_PAGES)?.saturating_mul(read(libc::_SC_PAGESIZE)?);
    Some(bytes).filter(|&bytes| bytes > 0)
}

#[cfg(all(windows, not(miri)))]
#[allow(unsafe_code)]
pub(crate) fn physical_memory() -> Option<u64> {
    /// `MEMORYSTATUSEX`.
    #[repr(C)]
    #[derive(Default)]
    struct MemoryStatus {
        length: u32,
        load: u32,
        total_physical: u64,
        other_sizes: [u64; 6],
    }

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GlobalMemoryStatusEx(status: *mut MemoryStatus) -> i32;
    }

    let mut status = MemoryStatus {
        length: size_of::<MemoryStatus>() as u32,
        ..MemoryStatus::default()
    };
    // SAFETY: the call writes only integers, and only within the length that it is told.
    let has_succeeded = unsafe { GlobalMemoryStatusEx(&raw mut status) } != 0;
    has_succeeded.then_some(status.total_physical)
}

#[cfg(any(
    miri,
    not(any(
        target_os = "linux",
        target_os = "android",
        target_vendor = "apple",
        windows
    ))
))]
pub(crate) fn physical_memory() -> Option<u64> {
    None
}
