//! The parts of an HTTP request.

use std::borrow::Cow;

/// HTTP's own, and the usual ones of caches and WebDAV.
const METHODS: [&str; 12] = [
    "GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "PATCH", "CONNECT", "TRACE", "PURGE", "PRI",
    "PROPFIND",
];

pub(crate) fn is_method(word: &str) -> bool {
    METHODS.contains(&word)
}

/// Whether a cache would answer `method`.
pub(crate) fn is_read(method: &str) -> bool {
    method.eq_ignore_ascii_case("GET") || method.eq_ignore_ascii_case("HEAD")
}

/// Whether `text` is a path or a whole URL.
pub(crate) fn is_target(text: &str) -> bool {
    text.starts_with('/') || is_absolute(text)
}

pub(crate) fn is_absolute(target: &str) -> bool {
    let after_scheme = target.trim_start_matches(|c: char| c.is_ascii_alphabetic());
    after_scheme.len() < target.len() && after_scheme.starts_with("://")
}

pub(crate) fn is_status(text: &str) -> bool {
    matches!(text.as_bytes(), [b'1'..=b'5', b'0'..=b'9', b'0'..=b'9'])
}

/// Whether `text` is a site's name, or a server's address and port. A client's address has no port,
/// or one of five digits.
pub(crate) fn is_host(text: &str) -> bool {
    let (name, port) = text.split_once(':').unwrap_or((text, ""));
    let has_port = (1..=4).contains(&port.len()) && port.bytes().all(|byte| byte.is_ascii_digit());
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_');
    let is_domain = || {
        let last = name.rsplit_once('.').map(|(_, last)| last);
        last.is_some_and(|last| last.starts_with(|c: char| c.is_ascii_alphabetic()))
    };
    name.bytes().all(is_in_name)
        && name.bytes().any(|byte| byte.is_ascii_alphanumeric())
        && (has_port
            || (port.parse::<u16>().is_ok() || name == text)
                && (is_domain() || name == "localhost"))
}

/// The method and the target of `GET /a HTTP/1.1`, in which the version may be missing.
pub(crate) fn request_line(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_ascii();
    let letters = text.bytes().take_while(u8::is_ascii_alphabetic).count();
    let (method, rest) = (&text[..letters], text[letters..].strip_prefix(' ')?);
    let version = (0..rest.len()).rfind(|&at| rest.as_bytes()[at..].starts_with(b" HTTP/"));
    Some((method, version.map_or(rest, |at| &rest[..at]).trim_ascii()))
}

/// What names an object. `target` may have a host and a query already, and `-` stands for none.
pub(crate) fn url<'a>(host: &str, target: &'a str, query: &str) -> Cow<'a, str> {
    let query = query.strip_prefix('?').unwrap_or(query);
    let adds_host = !matches!(host, "" | "-") && !is_absolute(target);
    let adds_query = !matches!(query, "" | "-") && !target.contains('?');
    if !adds_host && !adds_query {
        return target.into();
    }
    let mut url = String::with_capacity(host.len() + target.len() + 1 + query.len());
    if adds_host {
        url.push_str(host);
        url.make_ascii_lowercase();
    }
    url.push_str(target);
    if adds_query {
        url.extend(["?", query]);
    }
    url.into()
}
