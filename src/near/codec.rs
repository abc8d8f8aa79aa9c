//! How values become the bytes that Redis holds.

use std::fmt::Display;
use std::str::FromStr;

use super::error::Cause;

/// Turns a [`NearCache`](crate::NearCache)'s values into Redis strings and back.
///
/// The bytes are stored as they are, so any program that knows the format can share the keys. It
/// runs on the caller's task, under no lock, and never for a local hit.
///
/// ```
/// use std::error::Error;
/// use adaptive_cache::Codec;
///
/// struct Json;
///
/// impl Codec<Vec<u32>> for Json {
///     fn encode(&self, value: &Vec<u32>) -> Result<Vec<u8>, Box<dyn Error + Send + Sync>> {
///         Ok(serde_json::to_vec(value)?)
///     }
///
///     fn decode(&self, bytes: &[u8]) -> Result<Vec<u32>, Box<dyn Error + Send + Sync>> {
///         Ok(serde_json::from_slice(bytes)?)
///     }
/// }
///
/// assert_eq!(Json.encode(&vec![1, 2]).unwrap(), b"[1,2]");
/// ```
pub trait Codec<V>: Send + Sync + 'static {
    /// The bytes to store.
    ///
    /// # Errors
    ///
    /// If the format cannot hold the value. Nothing is written then.
    fn encode(&self, value: &V) -> Result<Vec<u8>, Cause>;

    /// The value that `bytes` stand for.
    ///
    /// # Errors
    ///
    /// If they stand for none: any program may have written them.
    fn decode(&self, bytes: &[u8]) -> Result<V, Cause>;
}

/// Stores a value as UTF-8 text, through `Display` and `FromStr`. Integers then work with `INCR`.
///
/// ```
/// use adaptive_cache::{Codec, TextCodec};
///
/// assert_eq!(TextCodec.encode(&36).unwrap(), b"36");
/// let name: String = TextCodec.decode(b"Ada").unwrap();
/// assert_eq!(name, "Ada");
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct TextCodec;

impl<V: Display + FromStr<Err: Into<Cause>>> Codec<V> for TextCodec {
    fn encode(&self, value: &V) -> Result<Vec<u8>, Cause> {
        Ok(value.to_string().into_bytes())
    }

    fn decode(&self, bytes: &[u8]) -> Result<V, Cause> {
        str::from_utf8(bytes)?.parse().map_err(Into::into)
    }
}

/// Stores bytes as they are. With `Arc<[u8]>` as the value, a local hit copies none.
///
/// ```
/// use std::sync::Arc;
/// use adaptive_cache::{BytesCodec, Codec};
///
/// let image: Arc<[u8]> = BytesCodec.decode(&[0xff, 0xd8]).unwrap();
/// assert_eq!(BytesCodec.encode(&image).unwrap(), [0xff, 0xd8]);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct BytesCodec;

impl<V: AsRef<[u8]> + From<Vec<u8>>> Codec<V> for BytesCodec {
    fn encode(&self, value: &V) -> Result<Vec<u8>, Cause> {
        Ok(value.as_ref().to_vec())
    }

    fn decode(&self, bytes: &[u8]) -> Result<V, Cause> {
        Ok(bytes.to_vec().into())
    }
}
