//! Streams a certificate to its file.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::{Model, syntax};
use crate::game::{Game, Settings};

/// The master's end of a certificate. After an error the file is of no use.
pub(crate) struct Writer {
    file: BufWriter<File>,
}

impl Writer {
    /// Replaces the file and writes the header through, so that a full disk shows before the search starts.
    pub(crate) fn create(path: &Path, game: &Game, settings: &Settings) -> io::Result<Writer> {
        let mut file = File::create(path)?;
        file.write_all(header(game, settings).as_bytes())?;
        Ok(Writer { file: BufWriter::new(file) })
    }

    /// Carries on with the file as it was when `flush` returned `length`.
    pub(crate) fn resume(path: &Path, game: &Game, settings: &Settings, length: u64) -> io::Result<Writer> {
        let mut file = OpenOptions::new().read(true).write(true).open(path)?;
        let (header, mut start) = (header(game, settings), Vec::new());
        Read::take(&mut file, length.min(header.len() as u64)).read_to_end(&mut start)?;
        if start != header.as_bytes() {
            return Err(io::Error::other("it is not the certificate of this game and question"));
        }
        if file.metadata()?.len() < length {
            return Err(io::Error::other("it is shorter than when the checkpoint was saved"));
        }
        file.set_len(length)?;
        file.seek(SeekFrom::End(0))?;
        Ok(Writer { file: BufWriter::new(file) })
    }

    /// Appends the whole records of one lease.
    pub(crate) fn append(&mut self, records: &[u8]) -> io::Result<()> {
        self.file.write_all(records)
    }

    /// Writes out all that was appended. Returns the file, to be synced, and the length for a checkpoint to keep.
    pub(crate) fn flush(&mut self) -> io::Result<(File, u64)> {
        self.file.flush()?;
        Ok((self.file.get_ref().try_clone()?, self.file.stream_position()?))
    }

    /// Ends the file, whether or not the question is settled.
    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn header(game: &Game, settings: &Settings) -> String {
    syntax::header(&Model::new(game, settings.question, settings.epsilon)).join("\n") + "\n"
}
