//! A header and then entries, as MessagePack in blocks.

use std::io::{Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::blocks::{BlockReader, BlockWriter};
use super::error::{SnapshotError, SnapshotErrorKind};

/// A block ends with the entry that takes it past this many bytes.
const BLOCK: usize = 1 << 16;
/// Nesting beyond this is refused, and cannot overflow the stack.
const DEEPEST: usize = 200;

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) schema: String,
    pub(crate) policy: String,
    /// Nanoseconds since the Unix epoch.
    pub(crate) saved_at: u64,
}

/// An entry's times in nanoseconds, with the most for never. Version 1 has only the first four.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "TimesRow", into = "TimesRow")]
pub(crate) struct Times {
    /// The time to its expiry.
    pub(crate) expires: u64,
    /// The time to its end however much it is used.
    pub(crate) end: u64,
    /// The time to its next reload.
    pub(crate) refresh: u64,
    /// Its time to live.
    pub(crate) span: u64,
    /// Whether that is its own, if that is known.
    pub(crate) is_own: Option<bool>,
    /// The time to the latest end that `expire_after_read` can give it.
    pub(crate) cap: u64,
    /// How long before `saved_at` those times are counted from: zero, unless it was in its grace.
    pub(crate) overdue: u64,
}

/// The same as an array, which takes less room than a map.
#[derive(Serialize, Deserialize)]
struct TimesRow(
    u64,
    u64,
    u64,
    u64,
    #[serde(default)] Option<bool>,
    #[serde(default)] Option<u64>,
    #[serde(default)] u64,
);

impl From<TimesRow> for Times {
    fn from(TimesRow(expires, end, refresh, span, is_own, cap, overdue): TimesRow) -> Self {
        Self {
            expires,
            end,
            refresh,
            span,
            is_own,
            cap: cap.unwrap_or(u64::MAX),
            overdue,
        }
    }
}

impl From<Times> for TimesRow {
    fn from(times: Times) -> Self {
        let cap = Some(times.cap).filter(|&cap| cap != u64::MAX);
        Self(
            times.expires,
            times.end,
            times.refresh,
            times.span,
            times.is_own,
            cap,
            times.overdue,
        )
    }
}

/// An entry's hits, its cost and its times.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Details(
    pub(crate) u8,
    pub(crate) Option<f64>,
    pub(crate) Option<Times>,
);

// Types that have two forms use the readable one, which is the only one that `flatten` can read back.
fn encode(item: &impl Serialize, block: &mut Vec<u8>) -> Result<(), SnapshotError> {
    let mut serializer = rmp_serde::Serializer::new(block)
        .with_struct_map()
        .with_human_readable();
    item.serialize(&mut serializer).map_err(|error| {
        SnapshotError::new(
            SnapshotErrorKind::Encode,
            format!("cannot serialize an entry: {error}"),
        )
    })
}

fn decode<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, SnapshotError> {
    let mut deserializer = rmp_serde::Deserializer::new(bytes).with_human_readable();
    deserializer.set_max_depth(DEEPEST);
    T::deserialize(&mut deserializer).map_err(|error| {
        let cause = error.to_string();
        let reason = format!(
            "the snapshot does not hold this cache's types: {}",
            cause.escape_debug()
        );
        SnapshotError::new(SnapshotErrorKind::Decode, reason)
    })
}

pub(crate) struct Writer<W> {
    blocks: BlockWriter<W>,
    block: Vec<u8>,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(sink: W, header: &Header) -> Result<Self, SnapshotError> {
        let mut writer = Self {
            blocks: BlockWriter::new(sink)?,
            block: Vec::new(),
        };
        encode(header, &mut writer.block)?;
        writer.end_block()?;
        Ok(writer)
    }

    fn end_block(&mut self) -> Result<(), SnapshotError> {
        if !self.block.is_empty() {
            self.blocks.write(&self.block)?;
            self.block.clear();
        }
        Ok(())
    }

    pub(crate) fn write(
        &mut self,
        entry: &(Details, impl Serialize, impl Serialize),
    ) -> Result<(), SnapshotError> {
        encode(entry, &mut self.block)?;
        if self.block.len() >= BLOCK {
            self.end_block()?;
        }
        Ok(())
    }

    /// Returns the bytes written.
    pub(crate) fn finish(mut self) -> Result<u64, SnapshotError> {
        self.end_block()?;
        self.blocks.finish()
    }
}

pub(crate) struct Reader<R> {
    blocks: BlockReader<R>,
    block: Vec<u8>,
    /// The bytes of it that have yet to be decoded.
    left: usize,
}

impl<R: Read> Reader<R> {
    pub(crate) fn new(source: R) -> Result<(Self, Header), SnapshotError> {
        let (mut blocks, mut block) = (BlockReader::new(source)?, Vec::new());
        blocks.next(&mut block)?;
        let header = decode(&mut &block[..])?;
        Ok((
            Self {
                blocks,
                block,
                left: 0,
            },
            header,
        ))
    }

    /// `None` at the end. No entry is given before its block's checksum has matched.
    pub(crate) fn next<K: DeserializeOwned, V: DeserializeOwned>(
        &mut self,
    ) -> Result<Option<(Details, K, V)>, SnapshotError> {
        if self.left == 0 {
            self.blocks.next(&mut self.block)?;
            self.left = self.block.len();
        }
        let mut rest = &self.block[self.block.len() - self.left..];
        let entry = (!rest.is_empty()).then(|| decode(&mut rest)).transpose()?;
        self.left = rest.len();
        Ok(entry)
    }
}
