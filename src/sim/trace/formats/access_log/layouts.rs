//! What stands around the request in each server's lines.

use Word::*;

/// What a word must look like, and what it holds. Text in quotes or brackets is one word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Word {
    Any,
    /// Anything but `-`.
    Filled,
    Whole,
    /// A number that may have a sign and a fraction.
    Decimal,
    Quoted,
    /// Numbers between slashes.
    Counters,
    /// Any number of words that are no numbers.
    Remarks,
    /// Any number of words in braces.
    Captures,
    /// A status, or what stands for none.
    Status,
    /// A word, a slash and a status.
    ResultAndStatus,
    /// The bytes sent.
    Size,
    /// The whole object's, if it is not `-`.
    ObjectSize,
    /// A time in square brackets.
    Time,
    Method,
    Target,
    Query,
    Host,
    /// A host, which must look like one.
    SiteName,
    /// Any word, which is the host if it looks like one.
    MaybeHost,
    /// Not a word: those that are further from the request may be missing.
    Optional,
}

/// How the request is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    InQuotes,
    /// The same, but a long line is cut off inside them.
    InQuotesOrCut,
    /// A method, and a target after it.
    Bare,
    /// These `name=value` pairs, each with the space before it, in any order.
    Pairs(&'static [(&'static str, Word)]),
}

#[derive(PartialEq, Eq)]
pub(super) struct Layout {
    /// Who writes it, if that is known.
    pub(super) server: Option<&'static str>,
    /// The last words before the request.
    pub(super) before: &'static [Word],
    pub(super) form: Form,
    /// The first words after it.
    pub(super) after: &'static [Word],
    /// Whether the server writes nothing else to the file.
    pub(super) is_alone: bool,
}

impl Layout {
    /// Whether its lines have a word that is `wanted`.
    pub(super) fn has(&self, wanted: Word) -> bool {
        let is_paired = matches!(self.form, Form::Pairs(pairs) if pairs.iter().any(|&(_, word)| word == wanted));
        is_paired || self.before.contains(&wanted) || self.after.contains(&wanted)
    }
}

/// Apache's virtual host comes before the client, and lighttpd's after it.
pub(super) const COMMON: Layout = Layout {
    server: Some("Apache or nginx"),
    before: &[MaybeHost, Filled, MaybeHost, Any, Time, Optional],
    form: Form::InQuotes,
    after: &[Status, Size],
    is_alone: true,
};

/// Not a layout, but what lines fit in which either of two numbers may be the size.
pub(super) const TWO_NUMBERS: Layout = Layout {
    after: &[Status, Whole, Whole],
    ..COMMON
};

/// Of two that a line could fit, the more particular comes first.
pub(super) static LAYOUTS: [Layout; 12] = [
    Layout {
        server: Some("Heroku's router"),
        before: &[],
        form: Form::Pairs(&[
            (" dyno=", Any),
            (" method=", Method),
            (" path=", Target),
            (" host=", Host),
            (" status=", Status),
            (" bytes=", Size),
        ]),
        after: &[],
        is_alone: false,
    },
    // The remarks are Envoy's flags, and what each release of Istio adds to them.
    Layout {
        server: Some("Envoy or Istio"),
        before: &[],
        form: Form::InQuotes,
        after: &[
            Status, Any, Remarks, Whole, Size, Whole, Any, Quoted, Quoted, Quoted, Host, Quoted,
        ],
        is_alone: false,
    },
    Layout {
        server: Some("HAProxy"),
        before: &[
            Counters, Status, Size, Any, Any, Any, Counters, Counters, Captures,
        ],
        form: Form::InQuotesOrCut,
        after: &[],
        is_alone: false,
    },
    Layout {
        server: Some("an AWS load balancer"),
        before: &[Decimal, Decimal, Decimal, Status, Any, Whole, Size],
        form: Form::InQuotes,
        after: &[],
        is_alone: true,
    },
    // The bucket stands for the host.
    Layout {
        server: Some("Amazon S3"),
        before: &[Host, Time, Any, Any, Any, Filled, Any],
        form: Form::InQuotes,
        after: &[Status, Any, Size, ObjectSize, Any, Any],
        is_alone: false,
    },
    Layout {
        server: Some("Cloud Foundry's router"),
        before: &[SiteName, Any, Time],
        form: Form::InQuotes,
        after: &[Status, Whole, Size, Quoted, Quoted],
        is_alone: false,
    },
    COMMON,
    // The combined log's end, after a start of the operator's own.
    Layout {
        server: Some("Apache or nginx"),
        before: &[],
        form: Form::InQuotes,
        after: &[Status, Size, Quoted, Quoted],
        is_alone: true,
    },
    Layout {
        server: Some("Squid"),
        before: &[Whole, Any, ResultAndStatus, Size],
        form: Form::Bare,
        after: &[Any, Any],
        is_alone: false,
    },
    // Its default fields, where the line that names them has been cut off.
    Layout {
        server: Some("IIS"),
        before: &[],
        form: Form::Bare,
        after: &[
            Query, Whole, Any, Filled, Any, Any, Status, Whole, Whole, Whole,
        ],
        is_alone: false,
    },
    // A program that logs a request at its start and at its end has a status only at the end.
    Layout {
        server: None,
        before: &[],
        form: Form::Bare,
        after: &[Status],
        is_alone: false,
    },
    Layout {
        server: None,
        before: &[],
        form: Form::Bare,
        after: &[],
        is_alone: false,
    },
];
