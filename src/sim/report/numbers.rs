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

/// `0.5` as `50.0 %`. What is not quite all or nothing gets the decimals to show it, up to four.
pub(super) fn rough_percent(ratio: f64) -> String {
    let margin = (100.0 * ratio.min(1.0 - ratio)).abs();
    let is_hidden = |limit: &&f64| margin > 0.0 && margin < **limit;
    let decimals = 1 + [0.05, 0.005, 0.0005].iter().filter(is_hidden).count();
    format!("{:.decimals$} %", ratio * 100.0)
}

/// `1234567` as `1.23 MB`.
pub(super) fn rough_bytes(bytes: u64) -> String {
    let units = [
        (1e15, "PB"),
        (1e12, "TB"),
        (1e9, "GB"),
        (1e6, "MB"),
        (1e3, "kB"),
    ];
    let fits = |&(scale, _): &(f64, _)| bytes as f64 >= scale - (scale / 2e3).floor();
    let Some((scale, unit)) = units.into_iter().find(fits) else {
        return counted(bytes, "byte", "bytes");
    };
    let number = bytes as f64 / scale;
    let steps = 10f64.powi([100.0, 10.0].iter().filter(|&&from| number < from).count() as i32);
    format!("{} {unit}", (number * steps).round() / steps)
}

/// `5400` seconds as `1.5 h`.
pub(super) fn rough_time(seconds: u64) -> String {
    let (scale, unit) = match seconds {
        172_800.. => (86_400.0, "days"),
        3_600.. => (3_600.0, "h"),
        60.. => (60.0, "min"),
        _ => (1.0, "s"),
    };
    format!("{} {unit}", (seconds as f64 / scale * 10.0).round() / 10.0)
}

/// `2` and `read` as `2 reads`.
pub(super) fn counted(number: u64, one: &str, many: &str) -> String {
    format!(
        "{} {}",
        grouped(number),
        if number == 1 { one } else { many }
    )
}

/// Such as `5 reads, 1 write and 0 deletes`.
pub(super) fn operations(reads: u64, writes: u64, deletes: u64) -> String {
    format!(
        "{}, {} and {}",
        counted(reads, "read", "reads"),
        counted(writes, "write", "writes"),
        counted(deletes, "delete", "deletes")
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
        assert_eq!(
            [1, 999, 1_000, 48_000_000, 123_456, 999_999].map(rough_bytes),
            ["1 byte", "999 bytes", "1 kB", "48 MB", "123 kB", "1 MB"]
        );
        assert_eq!(
            [0.0, 0.612, 0.9999, 1.0].map(rough_percent),
            ["0.0 %", "61.2 %", "99.99 %", "100.0 %"]
        );
        assert_eq!(
            [59, 600, 5_400, 86_400].map(rough_time),
            ["59 s", "10 min", "1.5 h", "24 h"]
        );
    }
}
