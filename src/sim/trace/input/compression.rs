//! Undoing gzip, xz and zstd, told from their magic numbers.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::{BUFFER_BYTES, Bytes, peek};

/// The most history a decoder may keep: four times what `xz -9` asks for, twice `zstd --ultra -22`.
const MAX_WINDOW_BYTES: u32 = 256 << 20;

/// `lzma_rust2` counts its own buffers, of about 100 KiB, against the limit on the window.
const XZ_LIMIT_KIB: u32 = MAX_WINDOW_BYTES / 1024 + 1024;

/// How many layers of compression are undone. Downloads sometimes add a second one.
const MAX_LAYERS: usize = 4;

/// Enough to reach the mark of a tar archive.
const HEAD_BYTES: u64 = 264;

/// The content of `bytes`, across all its members, streams or frames if it is compressed.
pub(crate) fn decompress(mut bytes: Bytes) -> io::Result<Bytes> {
    for _ in 0..=MAX_LAYERS {
        let (head, whole) = peek(bytes, HEAD_BYTES)?;
        let source = BufReader::with_capacity(BUFFER_BYTES, whole);
        bytes = match head[..] {
            [0x1f, 0x8b, 8, ..] => named("gzip", MultiGzDecoder::new(source)),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                named("xz", XzReader::new_mem_limit(source, true, XZ_LIMIT_KIB))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                named("zstd", ZstdFrames::new(source))
            }
            _ if is_cut_magic(&head) => {
                let cause = "the file is cut off inside the mark that it begins with";
                return Err(io::Error::other(cause));
            }
            _ => {
                return match other_container(&head) {
                    None => Ok(Box::new(source)),
                    Some(what) => Err(io::Error::other(format!(
                        "this is {what}; unpack it first (gzip, xz and zstd are read as they are)"
                    ))),
                };
            }
        };
    }
    Err(io::Error::other(format!(
        "compressed more than {MAX_LAYERS} times over"
    )))
}

/// Whether a whole file is only the start of a magic number or a byte-order mark.
fn is_cut_magic(file: &[u8]) -> bool {
    let marks: [&[u8]; 6] = [
        b"\x1f\x8b\x08",
        b"\xfd7zXZ\0",
        b"\x28\xb5\x2f\xfd",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"\xfe\xff",
    ];
    let is_cut = |mark: &&[u8]| mark.len() > file.len() && mark.starts_with(file);
    !file.iter().all(u8::is_ascii_graphic) && marks.iter().any(is_cut)
}

fn other_container(head: &[u8]) -> Option<&'static str> {
    match head {
        [b'P', b'K', 3, 4, ..] => Some("a zip archive or a spreadsheet"),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => Some("a bzip2 file"),
        [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => Some("a 7z archive"),
        [0x04, 0x22, 0x4d, 0x18, ..] => Some("an lz4 file"),
        _ if matches!(head.get(257..), Some(b"ustar\x000" | b"ustar  ")) => Some("a tar archive"),
        _ => None,
    }
}

fn named(name: &'static str, decoder: impl Read + Send + 'static) -> Bytes {
    Box::new(Named { name, decoder })
}

/// Says in a decoder's errors what they mean for the file.
struct Named<R> {
    name: &'static str,
    decoder: R,
}

impl<R: Read> Read for Named<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.name;
        self.decoder
            .read(buffer)
            .map_err(|error| match error.kind() {
                io::ErrorKind::Interrupted => error,
                io::ErrorKind::OutOfMemory => io::Error::other(format!(
                    "the {name} data needs a window over the limit of {MAX_WINDOW_BYTES} bytes"
                )),
                _ => io::Error::other(format!("the {name} data is cut off or damaged ({error})")),
            })
    }
}

/// Reads zstd frames one after another and checks their sums; `ruzstd` leaves both to its caller.
struct ZstdFrames<R> {
    source: R,
    frame: FrameDecoder,
    in_frame: bool,
}

impl<R: BufRead> ZstdFrames<R> {
    fn new(source: R) -> Self {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_WINDOW_BYTES.into());
        Self {
            source,
            frame,
            in_frame: false,
        }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.source) {
            Ok(()) => self.in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let length = u64::from(length);
                if io::copy(&mut self.source.by_ref().take(length), &mut io::sink())? < length {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                return Err(io::ErrorKind::OutOfMemory.into());
            }
            Err(_) => return Err(io::Error::other("bad frame header")),
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        self.in_frame = false;
        match self.frame.get_checksum_from_data() {
            Some(sum) if Some(sum) != self.frame.get_calculated_checksum() => {
                Err(io::Error::other("wrong checksum"))
            }
            _ => Ok(()),
        }
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.in_frame {
                if self.source.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if self.frame.is_finished() {
                self.end_frame()?;
            } else {
                self.frame
                    .decode_blocks(&mut self.source, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(|_| io::Error::other("bad block"))?;
            }
        }
    }
}
