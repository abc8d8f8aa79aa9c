//! What Redis's commands do to their keys. `MONITOR` shows no answers, so each is taken to succeed.

use std::time::Duration;

use crate::sim::Operation::{self, Delete, Read, Write};
use crate::sim::trace::values::time::{MILLISECONDS, SECONDS};

const READS_OF_MANY: [&str; 7] = [
    "mget", "exists", "touch", "sinter", "sunion", "sdiff", "pfcount",
];

#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub(super) key: &'a str,
    pub(super) operation: Operation,
    pub(super) lifetime: Option<Duration>,
}

pub(super) enum Refusal {
    NotPlayed,
    Arguments,
}

/// The steps of `command`, called at `now` since the epoch.
pub(super) fn steps<'a>(
    command: &str,
    arguments: &[&'a str],
    now: Duration,
) -> Result<Vec<Step<'a>>, Refusal> {
    let argument = |index: usize| arguments.get(index).copied().ok_or(Refusal::Arguments);
    let step = |key, operation| Step {
        key,
        operation,
        lifetime: None,
    };
    let first = |operation| Ok(step(argument(0)?, operation));
    let every = |stride: usize, operation| {
        if arguments.is_empty() || !arguments.len().is_multiple_of(stride) {
            return Err(Refusal::Arguments);
        }
        let keys = arguments.iter().step_by(stride);
        Ok(keys.map(|&key| step(key, operation)).collect())
    };
    // A deadline that has passed removes the key.
    let expiring = |operation, option: &str, amount: &str| {
        Ok(
            match lifetime(option, amount, now).ok_or(Refusal::Arguments)? {
                Duration::ZERO => first(Delete)?,
                lifetime => Step {
                    lifetime: Some(lifetime),
                    ..first(operation)?
                },
            },
        )
    };
    let option = |from: usize, names: &[&str]| {
        let is_named = |word: &str| names.iter().any(|name| name.eq_ignore_ascii_case(word));
        (from..arguments.len()).find(|&index| is_named(arguments[index]))
    };
    let with_options = |operation, from| match option(from, &["ex", "px", "exat", "pxat"]) {
        Some(index) => expiring(
            operation,
            &arguments[index].to_ascii_lowercase(),
            argument(index + 1)?,
        ),
        None => first(operation),
    };

    Ok(match command.to_ascii_lowercase().as_str() {
        "get" | "getrange" | "strlen" | "getbit" | "bitcount" | "hget" | "hmget" | "hgetall"
        | "hexists" | "hkeys" | "hvals" | "hlen" | "lrange" | "lindex" | "llen" | "smembers"
        | "sismember" | "smismember" | "scard" | "srandmember" | "zrange" | "zrevrange"
        | "zrangebyscore" | "zrevrangebyscore" | "zscore" | "zmscore" | "zrank" | "zrevrank"
        | "zcard" | "zcount" | "json.get" => vec![first(Read)?],
        name if READS_OF_MANY.contains(&name) => every(1, Read)?,
        "getex" if arguments.len() == 1 => vec![first(Read)?],
        // A hit takes the new lifetime too, as after `EXPIRE` or `PERSIST`.
        "getex" => {
            let renewal = with_options(Write, 1)?;
            vec![
                Step {
                    operation: Read,
                    ..renewal
                },
                renewal,
            ]
        }
        "getdel" => vec![first(Read)?, first(Delete)?],
        "getset" => vec![first(Read)?, first(Write)?],
        "set" => {
            argument(1)?;
            let read = option(2, &["get"]).map(|_| first(Read)).transpose()?;
            read.into_iter().chain([with_options(Write, 2)?]).collect()
        }
        "setnx" | "setrange" | "setbit" | "append" | "incr" | "incrby" | "incrbyfloat" | "decr"
        | "decrby" | "hset" | "hmset" | "hsetnx" | "hincrby" | "hincrbyfloat" | "hdel"
        | "lpush" | "rpush" | "lpop" | "rpop" | "lset" | "lrem" | "ltrim" | "sadd" | "srem"
        | "spop" | "zadd" | "zincrby" | "zrem" | "zremrangebyscore" | "zremrangebyrank"
        | "pfadd" | "json.set" | "persist" => vec![first(Write)?],
        "mset" | "msetnx" => every(2, Write)?,
        "setex" | "expire" => vec![expiring(Write, "ex", argument(1)?)?],
        "psetex" | "pexpire" => vec![expiring(Write, "px", argument(1)?)?],
        "expireat" => vec![expiring(Write, "exat", argument(1)?)?],
        "pexpireat" => vec![expiring(Write, "pxat", argument(1)?)?],
        "del" | "unlink" => every(1, Delete)?,
        "rename" | "renamenx" => vec![first(Delete)?, step(argument(1)?, Write)],
        _ => return Err(Refusal::NotPlayed),
    })
}

/// Whether the argument at `index` of `command`, which is in lower case, may be a key.
pub(super) fn is_key(command: &str, index: usize) -> bool {
    match command {
        "mset" | "msetnx" => index.is_multiple_of(2),
        "del" | "unlink" | "rename" | "renamenx" => true,
        _ => index == 0 || READS_OF_MANY.contains(&command),
    }
}

/// What is left at `now` of the `amount` after the option `ex`, `px`, `exat` or `pxat`.
fn lifetime(option: &str, amount: &str, now: Duration) -> Option<Duration> {
    let unit = if option.starts_with('p') {
        MILLISECONDS
    } else {
        SECONDS
    };
    let amount = amount.parse::<i64>().ok()?.max(0);
    let time = unit.times(&amount.to_string()).unwrap_or(Duration::MAX);
    Some(time.saturating_sub(if option.ends_with("at") {
        now
    } else {
        Duration::ZERO
    }))
}
