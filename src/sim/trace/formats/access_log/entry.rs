//! Reading one line in a given layout.

use std::sync::LazyLock;

use regex::Regex;

use super::layouts::{Form, Layout, Word};
use crate::sim::trace::formats::words::{self, Split, unquoted};
use crate::sim::trace::values::{http, number};

/// How many quotes are tried as the end of a request. Old servers do not escape those inside it.
const MAX_QUOTES: usize = 64;

/// A time as access logs write it, in ISO 8601, or in seconds since the epoch.
static TIME: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x-u)
          \d\d/[A-Z][a-z]{2}/\d{4} [:\ ] \d\d:\d\d:\d\d (\.\d+)? (\ [+-]\d{4})?
        | \d{4}[-/]\d\d[-/]\d\d ([T\ ]|\ -\ ) \d\d:\d\d:\d\d ([.,]\d+)? (Z|\ ?[+-]\d\d:?\d\d)?
        | \b[12]\d{9}\.\d{3,9}\b";
    Regex::new(pattern).expect("the pattern is valid")
});

/// What a line lacks is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry<'a> {
    /// A server also logs connections that send nothing, or something other than HTTP.
    pub(super) method: &'a str,
    pub(super) target: &'a str,
    pub(super) query: &'a str,
    pub(super) host: &'a str,
    pub(super) status: &'a str,
    pub(super) size: Option<u64>,
    /// Whether the size is the object's, however much of it was sent.
    pub(super) is_object_size: bool,
    pub(super) time: &'a str,
}

impl<'a> Entry<'a> {
    pub(super) fn of(text: &'a str, layout: &Layout) -> Option<Self> {
        let (mut entry, before) = match layout.form {
            Form::InQuotes | Form::InQuotesOrCut => Self::in_quotes(text, layout)?,
            Form::Bare => Self::bare(text, layout)?,
            Form::Pairs(pairs) => Self::in_pairs(text, pairs)?,
        };
        if !layout.before.contains(&Word::Time) {
            entry.time = TIME.find(before).map_or("", |time| time.as_str());
        }
        Some(entry)
    }

    /// These three also give what stands before the request.
    fn in_quotes(text: &'a str, layout: &Layout) -> Option<(Self, &'a str)> {
        let opening_at = |opening: Option<usize>| {
            let (before, rest) = (&text[..opening?], &text[opening? + 1..]);
            let mut entry = Self::default();
            entry.take(before, layout.before.iter().rev(), words::last)?;
            let ends_word = |&at: &usize| {
                rest.as_bytes()
                    .get(at + 1)
                    .is_none_or(u8::is_ascii_whitespace)
            };
            let closings = quotes(rest)
                .filter(ends_word)
                .map(|at| (&rest[..at], &rest[at + 1..]));
            let cut = (layout.form == Form::InQuotesOrCut).then_some((rest, ""));
            closings
                .take(MAX_QUOTES)
                .chain(cut)
                .find_map(|(request, after)| {
                    let mut entry = entry;
                    entry.take(after, layout.after.iter(), words::first)?;
                    (entry.method, entry.target) = http::request_line(request).unwrap_or_default();
                    Some((entry, before))
                })
        };
        opening_at(quoted_request(text))
            .or_else(|| opening_at(text.find("] \"").map(|at| at + 2)))
            .or_else(|| opening_at(text.find('"')))
    }

    fn bare(text: &'a str, layout: &Layout) -> Option<(Self, &'a str)> {
        let mut ends = (text.bytes().enumerate()).filter(|(_, byte)| byte.is_ascii_whitespace());
        let (mut entry, before, mut after) = ends.find_map(|(end, _)| {
            let before = text[..end].trim_end_matches(|c: char| c.is_ascii_alphanumeric());
            let method = Some(&text[before.len()..end]).filter(|word| http::is_method(word))?;
            let (target, after) = words::first(text[end..].trim_start_matches([' ', '|']))?;
            let target = target.split('"').find(|piece| !piece.is_empty())?;
            let entry = Self {
                method,
                target,
                ..Self::default()
            };
            (http::is_target(target) || method == "CONNECT").then_some((entry, before, after))
        })?;
        if let Some((version, rest)) = words::first(after)
            && version.starts_with("HTTP/")
        {
            after = rest;
        }
        entry.take(before, layout.before.iter().rev(), words::last)?;
        entry.take(after, layout.after.iter(), words::first)?;
        Some((entry, before))
    }

    fn in_pairs(text: &'a str, pairs: &[(&str, Word)]) -> Option<(Self, &'a str)> {
        let (mut entry, mut start) = (Self::default(), text.len());
        for &(name, kind) in pairs {
            let at = text.find(name)?;
            let value = Some(&text[at + name.len()..]).filter(|value| !value.starts_with(' '));
            let word = value
                .and_then(words::first)
                .map_or("-", |(word, _)| unquoted(word));
            entry.take_word(kind, word).then_some(())?;
            start = start.min(at);
        }
        Some((entry, &text[..start]))
    }

    /// Takes words of the `kinds` from one end of `text`, if it has them.
    fn take<'k>(
        &mut self,
        mut text: &'a str,
        kinds: impl Iterator<Item = &'k Word>,
        split: Split,
    ) -> Option<()> {
        let mut is_optional = false;
        for &kind in kinds {
            let mut take_one = || {
                let taken = split(text).filter(|&(word, _)| self.take_word(kind, word));
                taken.map(|(_, rest)| text = rest).is_some()
            };
            match kind {
                Word::Optional => is_optional = true,
                Word::Remarks | Word::Captures => while take_one() {},
                _ if take_one() => {}
                _ => return is_optional.then_some(()),
            }
        }
        Some(())
    }

    /// Says whether `word` is of the `kind`, and keeps what it holds.
    fn take_word(&mut self, kind: Word, word: &'a str) -> bool {
        let is_whole =
            |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
        let keep = |place: &mut &'a str, value: Option<&'a str>| {
            value.map(|value| *place = value).is_some()
        };
        let status = |word: &'a str| {
            Some(word).filter(|word| {
                (word.len() == 3 && is_whole(word)) || matches!(*word, "0" | "-" | "-1")
            })
        };
        match kind {
            Word::Any | Word::Optional => true,
            Word::Filled => word != "-",
            Word::Whole => is_whole(word),
            Word::Decimal => word.parse::<f64>().is_ok(),
            Word::Quoted => word.len() > 1 && word.starts_with('"') && word.ends_with('"'),
            Word::Counters => {
                word.contains('/') && word.split('/').all(|count| count.parse::<i64>().is_ok())
            }
            Word::Remarks => !is_whole(word),
            Word::Captures => word.starts_with('{'),
            Word::Status => keep(&mut self.status, status(word)),
            Word::ResultAndStatus => keep(
                &mut self.status,
                word.split_once('/').and_then(|(_, word)| status(word)),
            ),
            // HAProxy writes a plus before the size of an answer that it is still sending.
            Word::Size => {
                self.size = number::size(word).filter(|_| !word.starts_with('+'));
                self.size.is_some()
            }
            Word::ObjectSize => {
                self.is_object_size = is_whole(word);
                self.size = word.parse().ok().or(self.size);
                self.is_object_size || word == "-"
            }
            Word::Time => keep(
                &mut self.time,
                word.strip_prefix('[')
                    .and_then(|time| time.strip_suffix(']')),
            ),
            Word::Method => keep(&mut self.method, Some(word)),
            Word::Target => keep(&mut self.target, Some(word)),
            Word::Query => keep(&mut self.query, Some(word)),
            Word::Host => keep(&mut self.host, Some(unquoted(word))),
            Word::SiteName | Word::MaybeHost => {
                let host = Some(word).filter(|&word| word != "-" && http::is_host(word));
                keep(&mut self.host, host) || kind == Word::MaybeHost
            }
        }
    }
}

fn quotes(text: &str) -> impl Iterator<Item = usize> {
    (text.bytes().enumerate()).filter_map(|(at, byte)| (byte == b'"').then_some(at))
}

/// Where the first quote is that a method follows.
pub(super) fn quoted_request(text: &str) -> Option<usize> {
    quotes(text).find(|&at| {
        let rest = &text[at + 1..];
        let (method, after) =
            rest.split_at(rest.bytes().take_while(u8::is_ascii_uppercase).count());
        after.starts_with(' ') && http::is_method(method)
    })
}

/// Whether this is from a web server's error log, which a container mixes with its access log.
pub(super) fn is_server_message(text: &str) -> bool {
    static MARK: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r#"(?i-u)^[ !#-~]*(\[(\w+:)?(debug|info|notice|warn|warning|error|crit|alert|emerg)\] [\[\d]|\.sh: |AH\d{5}: )"#;
        Regex::new(pattern).expect("the pattern is valid")
    });
    MARK.is_match(text)
}
