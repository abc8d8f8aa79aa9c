//! What a row of a file says.

use crate::sim::Request;

/// The most requests that one row may stand for with a count.
pub(super) const MAX_COUNT: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Logged {
    pub(super) request: Request,
    /// How many times in a row it was made, from 1.
    pub(super) count: u32,
    pub(super) body: Body,
}

/// How the size that a log gives relates to the object's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Body {
    /// The object was sent, so this is its size.
    Whole,
    /// The object was not sent, though a cache would hold it.
    Omitted,
    /// The size holds for this request alone: it is of a part or an error page, or this is not HTTP.
    Other,
}

impl Body {
    /// Of the answer to a `GET` or a `HEAD`. `status` is empty if the log has none.
    pub(super) fn of_answer(method: &str, status: &str) -> Self {
        match status {
            _ if method.eq_ignore_ascii_case("HEAD") => Self::Omitted,
            "304" => Self::Omitted,
            "200" | "" => Self::Whole,
            _ => Self::Other,
        }
    }
}

impl From<Request> for Logged {
    fn from(request: Request) -> Self {
        Self {
            request,
            count: 1,
            body: Body::Other,
        }
    }
}
