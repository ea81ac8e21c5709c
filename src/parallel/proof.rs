//! The certificate of a run. A failure to write it does not stop the search, and is reported beside the answer.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::certificate::Writer;
use crate::equilibrium::Problem;

pub(super) struct Proof {
    path: PathBuf,
    writer: Writer,
    /// The first failure ends all writing, since a proof with a gap is of no use.
    failure: Arc<OnceLock<String>>,
}

/// The start of a certificate, which another thread can put on the disk.
pub(super) struct Flushed {
    path: PathBuf,
    file: File,
    length: u64,
    failure: Arc<OnceLock<String>>,
}

impl Flushed {
    /// Returns the length that is safely on the disk.
    pub(super) fn sync(self) -> Result<u64, String> {
        self.file.sync_data().map_err(|error| self.failure.get_or_init(|| explain(&self.path, &error)).clone())?;
        Ok(self.length)
    }
}

impl Proof {
    /// Starts the file, or carries on with it at the length that a checkpoint has kept.
    pub(super) fn open(path: &Path, problem: &Problem, length: Option<u64>) -> Result<Proof, String> {
        let writer = match length {
            None => Writer::create(path, &problem.stated, &problem.settings),
            Some(length) => Writer::resume(path, &problem.stated, &problem.settings, length),
        };
        Ok(Proof {
            path: path.to_owned(),
            writer: writer.map_err(|error| explain(path, &error))?,
            failure: Arc::default(),
        })
    }

    pub(super) fn append(&mut self, records: &[u8]) {
        // The failure is kept for `flush` and `finish`.
        let _ = self.attempt(|writer| writer.append(records));
    }

    pub(super) fn flush(&mut self) -> Result<Flushed, String> {
        let (file, length) = self.attempt(Writer::flush)?;
        Ok(Flushed { path: self.path.clone(), file, length, failure: self.failure.clone() })
    }

    pub(super) fn finish(self) -> Result<(), String> {
        self.check()?;
        self.writer.finish().map_err(|error| explain(&self.path, &error))
    }

    fn attempt<T>(&mut self, write: impl FnOnce(&mut Writer) -> io::Result<T>) -> Result<T, String> {
        self.check()?;
        write(&mut self.writer).map_err(|error| self.failure.get_or_init(|| explain(&self.path, &error)).clone())
    }

    fn check(&self) -> Result<(), String> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

fn explain(path: &Path, error: &io::Error) -> String {
    format!("cannot write the certificate {}: {error}", path.display())
}
