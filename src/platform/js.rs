//! Time and randomness from JavaScript. On `wasm32-unknown-unknown`, the clocks of `std` panic and
//! its hash keys are the same in every run.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use wasm_bindgen::prelude::wasm_bindgen;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = Date)]
    fn now() -> f64;

    #[wasm_bindgen(js_namespace = Math)]
    fn random() -> f64;
}

/// The date, less each step back that it has taken. `performance.now` takes none, but in most
/// browsers it stops while the machine is suspended.
pub(super) fn uptime() -> Duration {
    static LAST: Mutex<(Duration, Duration)> = Mutex::new((Duration::ZERO, Duration::ZERO));
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    let (date, (last_date, last_uptime)) = (wall_time(), *last);
    let uptime = last_uptime + date.saturating_sub(last_date);
    *last = (date, uptime);
    uptime
}

/// The time since the Unix epoch.
pub(crate) fn wall_time() -> Duration {
    Duration::from_millis(now() as u64)
}

pub(crate) fn random_seed() -> u64 {
    let half = || (random() * 2_f64.powi(32)) as u64;
    half() << 32 | half()
}
