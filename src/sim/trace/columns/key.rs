//! The column that holds the keys.

use super::headings::{find, rank};
use super::{Column, Source, web};
use crate::sim::trace::values::http;

#[derive(Clone)]
pub(crate) enum Key {
    /// A located column whose values are the keys as they stand.
    Named(Column),
    /// One that holds the targets of HTTP requests, to which the host and the query are added.
    Target(Column),
    /// The field that a key pattern fills.
    Matched(Column),
}

impl Key {
    /// For a file with no column called `key`: its URLs, or the only such field at any depth.
    pub(crate) fn guess(source: &impl Source) -> Option<Self> {
        Self::target(source).map(Self::Target).or_else(|| {
            let found = find(source, "key cachekey", |_, _| true);
            let mut nested = found.into_iter().filter(|found| found.is_nested());
            let only = nested.next().filter(|_| nested.next().is_none());
            // A list of labels has several to a record, and a stray field is in few.
            let usual = source.rows() / 2 + 1..=source.rows();
            let only = only.filter(|found| usual.contains(&source.sample(&found.column).len()));
            only.map(|found| Self::Named(found.column))
        })
    }

    /// The column of the requests' targets, if this is a web log.
    pub(super) fn target(source: &impl Source) -> Option<Column> {
        let has = |known, usual: fn(&str) -> bool| {
            let found = find(source, known, |parent, _| web::may_be_target(parent));
            found
                .iter()
                .any(|found| source.mostly(&found.column, usual))
        };
        let is_request_line = |text: &str| {
            http::request_line(text).is_some_and(|(method, _)| http::is_method(method))
        };
        let is_method = |text: &str| http::is_method(&text.to_ascii_uppercase());
        let is_web = has(web::METHODS, is_method) || has(web::STATUSES, http::is_status);
        let found = find(source, web::TARGETS, |parent, _| web::may_be_target(parent));
        found.into_iter().map(|found| found.column).find(|column| {
            let heading = source.heading(column);
            let name = heading.rsplit('.').next().unwrap_or_default();
            let is_sure = is_web || rank(web::VAGUE_TARGETS, name).is_none();
            source.mostly(column, |text| {
                is_request_line(text) || (is_sure && http::is_target(text))
            })
        })
    }

    pub(crate) fn column(&self) -> &Column {
        let (Self::Named(column) | Self::Target(column) | Self::Matched(column)) = self;
        column
    }
}
