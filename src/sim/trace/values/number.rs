//! Sizes and other numbers.

use std::borrow::Cow;

/// What may stand between thousands. A point may not, since it is more often a decimal one.
const SEPARATORS: [char; 7] = [',', ' ', '_', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];

/// A size in bytes: `11976`, `11,976`, `-` for no body, or a whole number that a program held as a
/// float, as in `691.0` and `6.91E+02`. `2.000` is none, since its point may separate thousands.
pub(crate) fn size(text: &str) -> Option<u64> {
    /// Up to here a float holds every whole number.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    if text == "-" {
        return Some(0);
    }
    text.parse().ok().or_else(|| {
        let text = plain(text, false);
        if !(text.ends_with(".0") || text.ends_with(".00") || text.contains(['e', 'E'])) {
            return text.parse().ok();
        }
        let size: f64 = text.parse().ok()?;
        ((0.0..EXACT).contains(&size) && size.fract() == 0.0).then_some(size as u64)
    })
}

/// A whole number, written as a [`size`] is.
pub(crate) fn count(text: &str) -> Option<u64> {
    size(text).filter(|_| text != "-")
}

/// A finite number that is not negative.
pub(crate) fn amount(text: &str) -> Option<f64> {
    let number: f64 = text.parse().ok()?;
    (number.is_finite() && number >= 0.0).then_some(number)
}

/// `text` with a decimal point and nothing between its thousands. A comma that could be either is a
/// decimal one only in a column that `has_decimal_commas`.
pub(crate) fn plain(text: &str, has_decimal_commas: bool) -> Cow<'_, str> {
    if !text.contains(SEPARATORS) {
        return text.into();
    }
    let is_decimal = has_decimal_commas || shows_decimal_comma(text);
    let (whole, fraction) = text
        .split_once(if is_decimal { ',' } else { '.' })
        .map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    // Before a decimal comma, a point can only separate thousands.
    let spaced = whole.replace('.', if fraction.is_some() { " " } else { "." });
    let mut plain = if is_grouped(&spaced) {
        spaced.replace(SEPARATORS, "")
    } else {
        whole.to_owned()
    };
    plain.extend(fraction.into_iter().flat_map(|fraction| [".", fraction]));
    plain.into()
}

/// Whether `text` has one comma that cannot stand between thousands, as in `1,5` or `0,125`.
pub(crate) fn shows_decimal_comma(text: &str) -> bool {
    let Some((_, after)) = text.split_once(',') else {
        return false;
    };
    let number = text.trim_end_matches(char::is_alphabetic).trim_end();
    !after.contains([',', '.']) && !is_grouped(number)
}

fn is_grouped(text: &str) -> bool {
    let mut groups = text.split(SEPARATORS);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3)
        && text
            .chars()
            .all(|c| c.is_ascii_digit() || SEPARATORS.contains(&c))
}
