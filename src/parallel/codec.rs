//! Bytes for messages and checkpoints: little-endian, with integers at full width. The only user of `bincode`.

use std::io::{self, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// No length in the input is believed beyond this, which is more than a master can hold.
const MOST_BYTES: usize = usize::MAX >> (usize::BITS.saturating_sub(37));

pub(super) fn write(value: &impl Serialize, sink: &mut impl Write) -> io::Result<()> {
    match bincode::serde::encode_into_std_write(value, sink, bincode::config::legacy()) {
        Ok(_) => Ok(()),
        Err(bincode::error::EncodeError::Io { inner, .. }) => Err(inner),
        Err(error) => Err(io::Error::other(error.to_string())),
    }
}

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(256);
    write(value, &mut bytes).expect("plain data can be written to memory");
    bytes
}

/// Decodes the value at the start, and returns the bytes after it.
pub(super) fn decode_first<'a, T: serde::Deserialize<'a>>(bytes: &'a [u8]) -> Result<(T, &'a [u8]), String> {
    let config = bincode::config::legacy().with_limit::<MOST_BYTES>();
    let (value, used) = bincode::serde::borrow_decode_from_slice(bytes, config).map_err(|error| error.to_string())?;
    Ok((value, &bytes[used..]))
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match decode_first(bytes)? {
        (value, []) => Ok(value),
        (_, rest) => Err(format!("{} bytes are left over", rest.len())),
    }
}
