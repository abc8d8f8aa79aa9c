//! What people call operations.

use crate::sim::Operation;

const READS: &[&str] = &[
    "get",
    "read",
    "r",
    "gets",
    "head",
    "mget",
    "hget",
    "hgetall",
    "lookup",
    "fetch",
    "select",
    "get_lease",
];

const WRITES: &[&str] = &[
    "set",
    "write",
    "w",
    "put",
    "add",
    "insert",
    "update",
    "replace",
    "store",
    "cas",
    "append",
    "prepend",
    "incr",
    "decr",
    "mset",
    "hset",
    "setex",
    "psetex",
    "setnx",
    "set_lease",
];

const DELETES: &[&str] = &[
    "del",
    "delete",
    "d",
    "remove",
    "unlink",
    "invalidate",
    "purge",
];

/// Operations, but none that a replay plays.
const OTHERS: &[&str] = &[
    "post", "patch", "options", "connect", "trace", "ping", "touch", "expire", "ttl", "exists",
    "scan",
];

/// The operation called `name`, in any case.
pub(crate) fn played(name: &str) -> Option<Operation> {
    [
        (READS, Operation::Read),
        (WRITES, Operation::Write),
        (DELETES, Operation::Delete),
    ]
    .into_iter()
    .find_map(|(names, operation)| is_among(names, name).then_some(operation))
}

/// Whether `name` is an operation that is left out.
pub(crate) fn is_other(name: &str) -> bool {
    is_among(OTHERS, name)
}

fn is_among(names: &[&str], name: &str) -> bool {
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}
