//! Numbers as people read them.

use std::time::Duration;

/// `1234567` as `1,234,567`.
pub(super) fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// `1500000.0` as `1.5M`, to two decimals at most. A whole number under a million keeps every digit,
/// and so does a fraction, down to the tenths of a nanosecond that an axis of seconds can have.
pub(super) fn short(number: f64) -> String {
    if number < 1.0 {
        return ((number * 1e10).round() / 1e10).to_string();
    }
    let (scale, suffix) = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|&(scale, _)| number >= scale)
        .unwrap_or((1.0, ""));
    if scale == 1e3 && number % 10.0 != 0.0 {
        return grouped(number as u64);
    }
    format!("{}{suffix}", (number / scale * 100.0).round() / 100.0)
}

/// `0.5` as `50.00 %`.
pub(super) fn percent(ratio: f64) -> String {
    format!("{:.2} %", ratio * 100.0)
}

/// `2` and `read` as `2 reads`.
pub(super) fn counted(number: u64, one: &str, many: &str) -> String {
    format!(
        "{} {}",
        grouped(number),
        if number == 1 { one } else { many }
    )
}

pub(super) fn millis(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}

/// In seconds, milliseconds or microseconds, to about three digits.
pub(super) fn time(duration: Duration) -> String {
    let (number, unit) = match millis(duration) {
        millis if millis >= 999.5 => (millis / 1e3, "s"),
        millis if millis >= 0.9995 => (millis, "ms"),
        millis => (millis * 1e3, "µs"),
    };
    let decimals = [99.95, 9.995].iter().filter(|from| number < **from).count();
    format!("{number:.decimals$} {unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_value() {
        assert_eq!([0, 999, 1_002_030].map(grouped), ["0", "999", "1,002,030"]);
        assert_eq!(
            [0.5, 1_800.0, 32_768.0, 1e8].map(short),
            ["0.5", "1.8k", "32,768", "100M"]
        );
        assert_eq!(
            [0.0, 0.005, 3.0 * 0.1, 2e-6].map(short),
            ["0", "0.005", "0.3", "0.000002"]
        );
    }
}
