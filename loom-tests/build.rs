//! Selects a model checker's backend of `src/sync.rs`, for this package alone. `shuttle-tests` runs
//! this script too.

fn main() {
    let checker = env!("CARGO_PKG_NAME").trim_end_matches("-tests");
    println!("cargo::rerun-if-changed=../loom-tests/build.rs");
    println!("cargo::rustc-cfg=adaptive_cache_checked");
    println!("cargo::rustc-cfg=adaptive_cache_checker={checker:?}");
    println!("cargo::rustc-check-cfg=cfg(adaptive_cache_checked)");
    println!(r#"cargo::rustc-check-cfg=cfg(adaptive_cache_checker, values("loom", "shuttle"))"#);
    // The features of the shipped crate are all off here.
    println!("cargo::rustc-check-cfg=cfg(feature, values(any()))");
}
