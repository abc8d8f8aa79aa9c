//! `u32be`, `u64be` and `oracle-general`: records of a fixed length.

use std::io::{BufRead, BufReader, Read};
use std::time::Duration;

use super::Reader;
use crate::sim::Request;
use crate::sim::trace::error::{Fault, Place};
use crate::sim::trace::input::{BUFFER_BYTES, Bytes};
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;

/// Whether `head` reads as `oracle-general`: in every record the next access is either "never" or
/// a later position that a trace could have.
pub(crate) fn is_oracle_general(head: &[u8]) -> bool {
    const LONGEST_TRACE: i64 = 1 << 40;
    let (records, _) = head.as_chunks::<24>();
    !records.is_empty()
        && records.iter().zip(1..).all(|(record, position)| {
            let next = i64::from_le_bytes(field(record, 16));
            next == -1 || next == i64::MAX || (position..LONGEST_TRACE).contains(&next)
        })
}

pub(crate) fn u32be(bytes: Bytes) -> impl Reader {
    Records::new(bytes, |key| Request::read(u32::from_be_bytes(key).into()))
}

pub(crate) fn u64be(bytes: Bytes) -> impl Reader {
    Records::new(bytes, |key| Request::read(u64::from_be_bytes(key)))
}

/// Little-endian `u32` seconds, `u64` key, `u32` size and `i64` next access, which is not needed.
pub(crate) fn oracle_general(bytes: Bytes) -> impl Reader {
    Records::new(bytes, |record: [u8; 24]| Request {
        arrival: Some(Duration::from_secs(
            u32::from_le_bytes(field(&record, 0)).into(),
        )),
        size: Some(u32::from_le_bytes(field(&record, 12)).into()),
        ..Request::read(u64::from_le_bytes(field(&record, 4)))
    })
}

fn field<const N: usize>(record: &[u8], start: usize) -> [u8; N] {
    std::array::from_fn(|index| record[start + index])
}

struct Records<const N: usize, F> {
    source: BufReader<Bytes>,
    offset: u64,
    parse: F,
}

impl<const N: usize, F: Fn([u8; N]) -> Request> Records<N, F> {
    fn new(bytes: Bytes, parse: F) -> Self {
        Self {
            source: BufReader::with_capacity(BUFFER_BYTES, bytes),
            offset: 0,
            parse,
        }
    }

    /// Reads a record that the buffer does not hold whole.
    #[cold]
    fn read_across_buffers(&mut self) -> Result<Option<[u8; N]>, Fault> {
        let place = Place::Offset(self.offset);
        let mut record = Vec::with_capacity(N);
        let length = (self.source.by_ref().take(N as u64))
            .read_to_end(&mut record)
            .map_err(|error| Fault::unreadable(place, error))?;
        if (1..N).contains(&length) {
            let cause = format!("the file is cut off: its last record has {length} of {N} bytes");
            return Err(Fault::malformed(place, cause).of_one_row());
        }
        Ok(record.try_into().ok())
    }
}

impl<const N: usize, F: Fn([u8; N]) -> Request + Send> Reader for Records<N, F> {
    fn read(&mut self, _: &mut Notes) -> Result<Option<Logged>, Fault> {
        let record = match self.source.buffer().first_chunk() {
            Some(&record) => {
                self.source.consume(N);
                Some(record)
            }
            None => self.read_across_buffers()?,
        };
        self.offset += N as u64;
        Ok(record.map(&self.parse).map(Logged::from))
    }
}
