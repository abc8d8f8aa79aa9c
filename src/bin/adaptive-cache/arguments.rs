//! Reading the counts and lists that several commands take.

/// Reads a whole number, with `k`, `M` or `G` for a thousand, a million or a billion of them.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let text = text.trim().replace('_', "");
    let (digits, scale) = [
        ("k", 1_000),
        ("K", 1_000),
        ("M", 1_000_000),
        ("G", 1_000_000_000),
    ]
    .into_iter()
    .find_map(|(suffix, scale)| Some((text.strip_suffix(suffix)?, scale)))
    .unwrap_or((&text, 1));
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err("expected a whole number, such as 5000, 20k or 3M");
    }
    if digits.len() > 1 && digits.starts_with('0') {
        return Err("write numbers without leading zeros or commas between thousands");
    }
    let number = digits
        .parse()
        .ok()
        .and_then(|number: u64| number.checked_mul(scale));
    number
        .and_then(|number| number.try_into().ok())
        .ok_or("the number is too large")
}

/// Reads a [`count`] of requests.
pub(crate) fn request_count(text: &str) -> Result<u64, &'static str> {
    match count(text)? {
        0 => Err("it must be at least 1"),
        requests => Ok(requests),
    }
}

/// The items in the order given, each once.
pub(crate) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut distinct = Vec::new();
    for item in items {
        if !distinct.contains(&item) {
            distinct.push(item);
        }
    }
    distinct
}
