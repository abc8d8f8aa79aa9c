//! `msr`: the MSR Cambridge block traces (Narayanan, Donnelly and Rowstron, FAST 2008).
//!
//! A row is `Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime`. It is one request, whose
//! key is the host, the disk and the offset together.

use std::time::Duration;

use super::number;
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::key;
use crate::sim::trace::table::Row;
use crate::sim::{Operation, Request};

/// Timestamps are Windows file times, which count in steps of 100 ns.
const TICKS_PER_SECOND: u64 = 10_000_000;

pub(crate) fn parse(row: &Row) -> Result<Request, Fault> {
    row.expect_width(7)?;
    let whole = |index, name| number(row.field(index), name, row.line);
    let ticks = whole(0, "timestamp")?;
    let disk = key::within(key::from_text(row.field(1)), whole(2, "disk number")?);
    let operation = match row.field(3) {
        kind if kind.eq_ignore_ascii_case("read") => Operation::Read,
        kind if kind.eq_ignore_ascii_case("write") => Operation::Write,
        kind => {
            let cause = format!("the type must be Read or Write, but is {}", quoted(kind));
            return Err(row.fault(cause));
        }
    };
    let fraction = Duration::from_nanos(ticks % TICKS_PER_SECOND * 100);
    Ok(Request {
        size: Some(whole(5, "size")?),
        arrival: Some(Duration::from_secs(ticks / TICKS_PER_SECOND) + fraction),
        ..Request::new(key::within(disk, whole(4, "offset")?), operation)
    })
}
