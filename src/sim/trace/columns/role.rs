//! What a column beside the key may hold, and the headings that say so.

use super::headings::rank;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Size,
    Operation,
    Lifetime,
    Time,
    Cost,
}

impl Role {
    /// Lifetimes come before times, which they give a use.
    pub(super) const ALL: [Self; 5] = [
        Self::Size,
        Self::Operation,
        Self::Lifetime,
        Self::Time,
        Self::Cost,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Size => "size",
            Self::Operation => "operation",
            Self::Lifetime => "lifetime",
            Self::Time => "time",
            Self::Cost => "cost",
        }
    }

    /// What a value must be.
    pub(super) fn expected(self) -> &'static str {
        match self {
            Self::Size => "a whole number below 2^64",
            Self::Operation => "a word such as get, set or del",
            Self::Lifetime => "a number or a duration such as 60s",
            Self::Time => "a date in ISO 8601 or a number",
            Self::Cost => "a number from 0 to 1e13, or a duration such as 12ms",
        }
    }

    /// Its usual headings, the likeliest first.
    pub(super) fn headings(self) -> &'static str {
        match self {
            Self::Size => {
                "size bytes sizebytes valuesize objectsize objsize responsesize bytessent \
                 bodybytessent contentlength"
            }
            Self::Operation => {
                "op operation cmd command optype method httpmethod requestmethod verb action type"
            }
            Self::Lifetime => "ttl lifetime timetolive maxage expiresin",
            Self::Time => {
                "timestamp time ts datetime eventtime unixtime epoch timelocal date optime"
            }
            Self::Cost => {
                "cost misscost latency loadtime fetchtime responsetime requesttime duration \
                 elapsed took"
            }
        }
    }

    /// Whether `heading` is obviously some role's.
    pub(crate) fn is_heading(heading: &str) -> bool {
        Self::ALL
            .iter()
            .any(|role| rank(role.headings(), heading).is_some())
    }
}
