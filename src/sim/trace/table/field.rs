//! What a field looks like.

pub(super) fn has_digit(field: &str) -> bool {
    field.bytes().any(|byte| byte.is_ascii_digit())
}

pub(crate) fn is_number(field: &str) -> bool {
    has_digit(field) && field.parse::<f64>().is_ok()
}
