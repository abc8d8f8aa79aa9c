//! Checking lists of weights and shares.

/// How far from 1 shares written as decimals may add up.
const TOLERANCE: f64 = 1e-6;

pub(crate) fn check_weights(
    name: &str,
    weights: impl IntoIterator<Item = f64>,
) -> Result<(), String> {
    if weights.into_iter().any(|weight| weight > 0.0) {
        return Ok(());
    }
    Err(format!("{name} must have a weight above 0"))
}

/// Checks that shares add up to at most 1, and to at least `least`.
pub(crate) fn check_total(
    name: &str,
    shares: impl IntoIterator<Item = f64>,
    least: f64,
) -> Result<(), String> {
    let total: f64 = shares.into_iter().sum();
    if (least - TOLERANCE..=1.0 + TOLERANCE).contains(&total) {
        return Ok(());
    }
    let bound = if least < 1.0 { "at most 1" } else { "1" };
    Err(format!(
        "{name} must add up to {bound}, not {}",
        total as f32
    ))
}
