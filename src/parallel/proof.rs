//! The certificate of a run. A failure to write it does not stop the search, and is reported beside the answer.

use std::io;
use std::path::{Path, PathBuf};

use crate::certificate::Writer;
use crate::search::Problem;

pub(super) struct Proof {
    path: PathBuf,
    /// The first failure takes the writer's place, since a proof with a gap is of no use.
    writer: Result<Writer, String>,
}

impl Proof {
    /// Starts the file, or carries on with it at the length that a checkpoint has kept.
    pub(super) fn open(path: &Path, problem: &Problem, length: Option<u64>) -> Result<Proof, String> {
        let writer = match length {
            None => Writer::create(path, &problem.stated, &problem.settings),
            Some(length) => Writer::resume(path, &problem.stated, &problem.settings, length),
        };
        Ok(Proof { path: path.to_owned(), writer: Ok(writer.map_err(|error| explain(path, &error))?) })
    }

    pub(super) fn append(&mut self, records: &[u8]) {
        // The failure is kept for `sync` and `finish`.
        let _ = self.attempt(|writer| writer.append(records));
    }

    /// Returns the length that is safely on the disk.
    pub(super) fn sync(&mut self) -> Result<u64, String> {
        self.attempt(Writer::sync)
    }

    pub(super) fn finish(self) -> Result<(), String> {
        self.writer?.finish().map_err(|error| explain(&self.path, &error))
    }

    fn attempt<T>(&mut self, write: impl FnOnce(&mut Writer) -> io::Result<T>) -> Result<T, String> {
        let written = write(self.writer.as_mut().map_err(|reason| reason.clone())?);
        written.map_err(|error| explain(&self.path, &error)).inspect_err(|reason| self.writer = Err(reason.clone()))
    }
}

fn explain(path: &Path, error: &io::Error) -> String {
    format!("cannot write the certificate {}: {error}", path.display())
}
