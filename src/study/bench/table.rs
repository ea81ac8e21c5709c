//! The CSV file of a study. Each run is one line, written in one piece when the run ends, so an interruption
//! costs at most the last line.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::record::{Record, VERSION};
use crate::api::Error;
use crate::formats::cell;

pub(crate) struct Table {
    path: PathBuf,
    file: File,
    records: Vec<Record>,
    places: FxHashMap<[String; 3], usize>,
}

impl Table {
    /// Creates the table, or carries on with the one that is there. Any other file is left alone.
    pub(crate) fn open(path: &Path) -> Result<Table, Error> {
        let refused = |error: io::Error| Error::Input(cannot_write(path, &error));
        let file = File::options().append(true).create(true).open(path).map_err(refused)?;
        let is_regular = file.metadata().map_err(refused)?.is_file();
        let content = if is_regular { fs::read(path).map_err(refused)? } else { Vec::new() };
        let (records, whole) = parse(path, &content)?;
        let mut table = Table { path: path.to_owned(), file, records: Vec::new(), places: FxHashMap::default() };
        records.into_iter().for_each(|record| table.insert(record));
        if whole < content.len() {
            table.file.set_len(whole as u64).map_err(refused)?;
        }
        if whole == 0 {
            table.file.write_all(&header()).map_err(refused)?;
        }
        Ok(table)
    }

    /// Takes over the runs of another table that this one lacks.
    pub(crate) fn merge(&mut self, other: &Path) -> Result<(), Error> {
        let content =
            fs::read(other).map_err(|error| Error::Input(format!("cannot read {}: {error}", other.display())))?;
        let mut checked = rustc_hash::FxHashSet::default();
        for record in parse(other, &content)?.0 {
            if checked.insert((record.config.clone(), record.settings.clone())) {
                self.check_settings(&record.config, &record.settings)?;
            }
            if self.find(&record).is_none_or(Record::is_error) {
                self.add(record)?;
            }
        }
        Ok(())
    }

    pub(crate) fn records(&self) -> &[Record] {
        &self.records
    }

    /// The table's record of the same run.
    pub(super) fn find(&self, run: &Record) -> Option<&Record> {
        self.places.get(&run.key()).map(|&place| &self.records[place])
    }

    /// Refuses to list runs with other settings under a name that is taken.
    pub(super) fn check_settings(&self, label: &str, settings: &str) -> Result<(), Error> {
        let differs = |record: &&Record| record.config == label && record.settings != settings && !record.is_error();
        let Some(other) = self.records.iter().find(differs) else {
            return Ok(());
        };
        Err(Error::Input(format!(
            "{} has runs named `{}` with the settings [{}], and these have [{settings}]; use another --csv or --label",
            self.path.display(),
            cell::shown(label),
            other.settings,
        )))
    }

    /// Writes a run down, in place of an earlier attempt at it.
    pub(crate) fn add(&mut self, record: Record) -> Result<(), Error> {
        let written = match self.find(&record) {
            Some(earlier) if *earlier == record => Ok(()),
            Some(_) => {
                self.insert(record);
                self.rewrite()
            }
            None => {
                let written = self.file.write_all(&encode([&record], false));
                self.insert(record);
                written
            }
        };
        written.map_err(|error| Error::Failed(cannot_write(&self.path, &error)))
    }

    fn insert(&mut self, record: Record) {
        match *self.places.entry(record.key()).or_insert(self.records.len()) {
            place if place < self.records.len() => self.records[place] = record,
            _ => self.records.push(record),
        }
    }

    /// Replaces the file in one step. A pipe or a device cannot be replaced, and gets nothing twice.
    fn rewrite(&mut self) -> io::Result<()> {
        let metadata = self.file.metadata()?;
        if !metadata.is_file() {
            return Ok(());
        }
        let path = self.path.canonicalize()?;
        let draft = path.with_extension(format!("{}.part", std::process::id()));
        let mut file = File::options().append(true).create_new(true).open(&draft)?;
        let written =
            file.set_permissions(metadata.permissions()).and_then(|()| file.write_all(&encode(&self.records, true)));
        let replaced = written.and_then(|()| file.sync_data()).and_then(|()| fs::rename(&draft, &path));
        replaced.map(|()| self.file = file).inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

fn encode<'a>(records: impl IntoIterator<Item = &'a Record>, with_header: bool) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().has_headers(with_header).from_writer(Vec::new());
    records.into_iter().for_each(|record| writer.serialize(record).expect("a record is flat"));
    writer.into_inner().expect("writing to memory succeeds")
}

fn header() -> Vec<u8> {
    let sample = encode([&Record::default()], true);
    sample.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default().to_vec()
}

/// The records on the whole lines, and the length of those lines.
fn parse(path: &Path, content: &[u8]) -> Result<(Vec<Record>, usize), Error> {
    let refused =
        |cause: String| Error::Input(format!("{} is not a table of `nashcut bench`: {cause}", path.display()));
    let header = header();
    let names = header.trim_ascii_end();
    if !content.starts_with(names) && !names.starts_with(content) {
        return Err(refused("its first line has other columns".to_owned()));
    }
    let whole = content.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
    let records = csv::Reader::from_reader(&content[..whole]).deserialize().collect::<Result<Vec<Record>, _>>();
    let records = records.map_err(|error| refused(error.to_string()))?;
    match records.iter().find(|record| record.version != VERSION) {
        Some(other) => Err(refused(format!("it has version {}, and this program reads {VERSION}", other.version))),
        None => Ok((records, whole)),
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    const VERSION_1: &[u8] = include_bytes!("../../../tests/fixtures/bench-v1.csv");

    pub(in crate::study::bench) fn fixture() -> Vec<Record> {
        parse("fixture".as_ref(), VERSION_1).unwrap().0
    }

    #[test]
    fn a_table_cut_off_anywhere_is_completed_without_loss_or_repeats() {
        let folder = tempfile::tempdir().unwrap();
        let (path, full) = (folder.path().join("cut.csv"), folder.path().join("full.csv"));
        fs::write(&full, VERSION_1).unwrap();
        for length in (0..VERSION_1.len()).step_by(7) {
            fs::write(&path, &VERSION_1[..length]).unwrap();
            Table::open(&path).unwrap().merge(&full).unwrap();
            assert_eq!(fs::read(&path).unwrap(), VERSION_1, "cut at {length}");
        }
    }

    #[test]
    fn other_files_and_later_versions_are_refused_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("notes.csv");
        let table = String::from_utf8_lossy(VERSION_1);
        let (later, damaged) = (table.replace("\n1,", "\n2,"), table.replace("true", "yes"));
        for (content, cause) in [("my notes", "other columns"), (&later, "version 2"), (&damaged, "line: 2")] {
            fs::write(&path, content).unwrap();
            assert!(Table::open(&path).err().unwrap().to_string().contains(cause));
            assert_eq!(fs::read_to_string(&path).unwrap(), content);
        }
    }
}
