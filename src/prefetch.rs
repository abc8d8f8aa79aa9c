//! Asking for memory before it is needed.
//!
//! An eviction in a large cache touches half a dozen lines that are not in the processor's caches.
//! Asked for together, they cost one wait.

/// Starts to fetch an item, on x86-64. The index may be out of bounds: only timing changes.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: the target has SSE, and a prefetch of any address is harmless.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    let _ = address;
}
