//! A version, and then blocks of bytes with checksums.

use std::io::{self, Read, Write};

use super::error::SnapshotError;
use super::error::SnapshotErrorKind::{Damaged, Encode, NewerVersion, NotASnapshot, Truncated};

const MAGIC: [u8; 8] = *b"ACSNAP\r\n";
const VERSION: u32 = 2;

/// It covers all that came before too, so blocks cannot be lost, repeated or reordered.
#[derive(Clone, Copy, Default)]
struct Checksum(u32);

impl Checksum {
    fn add(&mut self, bytes: &[u8]) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.0);
        hasher.update(bytes);
        self.0 = hasher.finalize();
        self.0.to_le_bytes()
    }
}

pub(super) struct BlockWriter<W> {
    sink: W,
    checksum: Checksum,
    bytes: u64,
}

impl<W: Write> BlockWriter<W> {
    pub(super) fn new(sink: W) -> Result<Self, SnapshotError> {
        let mut writer = Self {
            sink,
            checksum: Checksum::default(),
            bytes: 0,
        };
        let start = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        writer.checksum.add(&start);
        writer.put(&start)?;
        Ok(writer)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<(), SnapshotError> {
        self.bytes += bytes.len() as u64;
        self.sink
            .write_all(bytes)
            .map_err(|error| SnapshotError::io("write", error))
    }

    pub(super) fn write(&mut self, block: &[u8]) -> Result<(), SnapshotError> {
        let too_long = |_| SnapshotError::new(Encode, "an entry takes 4 GiB or more");
        for part in [
            &u32::try_from(block.len()).map_err(too_long)?.to_le_bytes(),
            block,
        ] {
            let checksum = self.checksum.add(part);
            self.put(part)?;
            self.put(&checksum)?;
        }
        Ok(())
    }

    /// Writes the empty block that ends a snapshot, and returns the bytes written in all.
    pub(super) fn finish(mut self) -> Result<u64, SnapshotError> {
        self.write(&[])?;
        self.sink
            .flush()
            .map_err(|error| SnapshotError::io("write", error))?;
        Ok(self.bytes)
    }
}

pub(super) struct BlockReader<R> {
    source: R,
    checksum: Checksum,
    bytes: u64,
}

impl<R: Read> BlockReader<R> {
    pub(super) fn new(source: R) -> Result<Self, SnapshotError> {
        let mut reader = Self {
            source,
            checksum: Checksum::default(),
            bytes: 0,
        };
        let mut start = Vec::new();
        let read = reader.read(MAGIC.len() as u32 + 4, &mut start);
        if !start
            .iter()
            .zip(MAGIC)
            .all(|(&byte, expected)| byte == expected)
        {
            return Err(SnapshotError::new(
                NotASnapshot,
                "this is not a snapshot of a cache",
            ));
        }
        read?;
        reader.checksum.add(&start);
        match number(&start) {
            1..=VERSION => Ok(reader),
            0 => Err(reader.damaged()),
            version => {
                let reason = format!(
                    "the snapshot has version {version}, and this release reads up to {VERSION}"
                );
                Err(SnapshotError::new(NewerVersion, reason))
            }
        }
    }

    fn damaged(&self) -> SnapshotError {
        SnapshotError::new(
            Damaged,
            format!("the snapshot is damaged before byte {}", self.bytes),
        )
    }

    /// The buffer grows only as bytes arrive, whatever `len` says.
    fn read(&mut self, len: u32, buffer: &mut Vec<u8>) -> Result<(), SnapshotError> {
        buffer.clear();
        let read = self.source.by_ref().take(len.into()).read_to_end(buffer);
        self.bytes += buffer.len() as u64;
        match read {
            Ok(count) if count == len as usize => Ok(()),
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                Err(SnapshotError::io("read", error))
            }
            _ => Err(SnapshotError::new(
                Truncated,
                format!("the snapshot is cut short at byte {}", self.bytes),
            )),
        }
    }

    fn read_checked(&mut self, len: u32, buffer: &mut Vec<u8>) -> Result<(), SnapshotError> {
        let mut checksum = Vec::new();
        self.read(len, buffer)?;
        self.read(4, &mut checksum)?;
        (self.checksum.add(buffer) == checksum[..])
            .then_some(())
            .ok_or_else(|| self.damaged())
    }

    /// It is empty at the end.
    pub(super) fn next(&mut self, block: &mut Vec<u8>) -> Result<(), SnapshotError> {
        self.read_checked(4, block)?;
        self.read_checked(number(block), block)
    }
}

/// The last four bytes.
fn number(bytes: &[u8]) -> u32 {
    bytes.last_chunk().copied().map_or(0, u32::from_le_bytes)
}
