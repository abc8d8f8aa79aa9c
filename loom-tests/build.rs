//! Selects the loom backend of `src/sync.rs`, for this package alone.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=adaptive_cache_loom");
    println!("cargo::rustc-check-cfg=cfg(adaptive_cache_loom)");
    // The features of the shipped crate are all off here.
    println!("cargo::rustc-check-cfg=cfg(feature, values(any()))");
}
