//! Turns a file, as people and their tools save it, into text: unpacked, in UTF-8, with `\n` for line ends.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::limits::FILE_BYTES;
use super::{Fault, ReadError};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

pub(crate) fn read_text(path: &Path) -> Result<String, ReadError> {
    let bytes = File::open(path).map_err(unreadable).and_then(|mut file| {
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        if size > FILE_BYTES as u64 { Err(too_large("the file")) } else { capped(&mut file, size as usize, "the file") }
    });
    decode(bytes, path)
}

pub(crate) fn read_text_from(source: &mut dyn Read, name: &Path) -> Result<String, ReadError> {
    decode(capped(source, 0, "the input"), name)
}

fn capped(source: &mut dyn Read, expected: usize, what: &str) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::with_capacity(expected + 1);
    let mut read = || {
        (&mut *source).take(FILE_BYTES as u64).read_to_end(&mut bytes)?;
        Ok(bytes.len() == FILE_BYTES && source.read(&mut [0])? > 0)
    };
    match read() {
        Ok(false) => Ok(bytes),
        Ok(true) => Err(too_large(what)),
        Err::<_, io::Error>(error) => Err(Fault::new(format!("cannot read {what}: {error}"))),
    }
}

fn unreadable(error: io::Error) -> Fault {
    Fault::new(format!("cannot read the file: {error}"))
}

fn too_large(what: &str) -> Fault {
    Fault::new(format!("{what} is larger than the limit of {} MiB", FILE_BYTES >> 20))
}

fn decode(bytes: Result<Vec<u8>, Fault>, name: &Path) -> Result<String, ReadError> {
    let bytes = bytes.and_then(unpack).map_err(|fault| fault.locate(name, ""))?;
    // A byte-order mark overrides this. Without one, UTF-16 shows in the zero half of its first character.
    let unmarked = match bytes[..] {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (text, _, is_malformed) = unmarked.decode(&bytes);
    if is_malformed {
        let at = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        let fault = Fault::new("the file is not text in UTF-8 or UTF-16").hint("save it with the encoding UTF-8");
        return Err(fault.at(at..at + 1).locate(name, &text));
    }
    let text = text.trim_start_matches('\u{feff}');
    if !text.contains('\r') {
        return Ok(text.to_owned());
    }
    let text = text.replace("\r\n", "\n");
    Ok(if text.contains('\r') { text.replace('\r', "\n") } else { text })
}

fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>, Fault> {
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes);
    }
    capped(&mut flate2::bufread::MultiGzDecoder::new(bytes.as_slice()), 0, "the gzip file's content")
}

/// Where `part`, a slice of `text`, lies in it.
pub(crate) fn place_in(text: &str, part: &str) -> std::ops::Range<usize> {
    let start = part.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    debug_assert!(start <= text.len(), "not a slice of the text");
    let start = start.min(text.len());
    start..start + part.len()
}
