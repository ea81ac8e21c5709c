//! The state of a search as a file.
//!
//! The file holds `MAGIC`, the version, the `Subject`, the `Refinements`, the `Frame`, the `State` and the CRC-32 of all
//! that. It is written beside its place, synced and renamed, so the last good one survives a crash or a full disk.

mod contents;
mod frame;
mod occupant;
mod refinements;
mod upgrade;
mod version_1;

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::contents::{Contents, Unverified};
pub(super) use self::contents::{Restored, State};
use self::frame::Frame;
use self::refinements::Refinements;
use super::admission::{self, Admission};
use super::codec;
use super::protocol::Claim;
use crate::equilibrium::Problem;
use crate::game::{Method, PaperCuts, Question};
use crate::response::Equilibrium;

const MAGIC: &[u8] = b"nashcut checkpoint\n";
/// Rises whenever the bytes of a game, a node or a cut change, or their meaning.
const VERSION: u32 = 3;

/// The game, and every setting that changes the question or the meaning of a node.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Subject {
    game: u64,
    question: Question,
    epsilon: f64,
    alpha: f64,
    optimum: bool,
    method: Method,
    paper_cuts: PaperCuts,
}

impl Subject {
    fn of(game: u64, problem: &Problem) -> Subject {
        let settings = &problem.settings;
        Subject {
            game,
            question: settings.question,
            epsilon: settings.epsilon,
            alpha: settings.alpha,
            optimum: settings.optimum,
            method: settings.method,
            paper_cuts: settings.paper_cuts,
        }
    }

    fn check_against(&self, wanted: &Subject) -> Result<(), String> {
        if self.game != wanted.game {
            return Err("it belongs to another game".to_owned());
        }
        let (saved, wanted) = (serde_json::json!(self), serde_json::json!(wanted));
        match saved.as_object().into_iter().flatten().find(|(key, value)| wanted[key] != **value) {
            Some((key, value)) => Err(refinements::mismatch(key, value, &wanted[key])),
            None => Ok(()),
        }
    }
}

/// What is the same in all checkpoints of a run.
struct Heading {
    problem: Arc<Problem>,
    subject: Subject,
    frame: Frame,
}

impl Heading {
    fn of(problem: &Arc<Problem>) -> Heading {
        let subject = Subject::of(frame::fingerprint(&problem.stated, false), problem);
        Heading { problem: problem.clone(), subject, frame: Frame::of(problem) }
    }
}

/// The place where a run keeps its checkpoint.
pub(super) struct CheckpointWriter {
    path: PathBuf,
    partial: PathBuf,
    heading: Heading,
}

impl CheckpointWriter {
    /// Finds out now, not hours later, whether a checkpoint can be written there and may replace what is there.
    pub(super) fn new(path: &Path, problem: &Arc<Problem>) -> Result<CheckpointWriter, String> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let mut partial = target.clone().into_os_string();
        partial.push(format!(".{}.partial", std::process::id()));
        let writer = CheckpointWriter { path: target, partial: partial.into(), heading: Heading::of(problem) };
        writer.probe().map_err(|error| format!("cannot write the checkpoint {}: {error}", path.display()))?;
        occupant::check(path, problem)?;
        Ok(writer)
    }

    fn probe(&self) -> io::Result<()> {
        if let Ok(metadata) = fs::metadata(&self.path) {
            if !metadata.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            let mut start = Vec::new();
            File::open(&self.path)?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
            if !MAGIC.starts_with(&start) {
                return Err(io::Error::other("that would overwrite a file that is no checkpoint"));
            }
        }
        let written = fs::write(&self.partial, MAGIC);
        written.and(fs::remove_file(&self.partial))
    }

    pub(super) fn save(&self, state: &State) -> Result<(), String> {
        self.replace(state).map_err(|error| {
            // It may never have been made, and the first error is the one that matters.
            let _ = fs::remove_file(&self.partial);
            format!("cannot write the checkpoint {}: {error}", self.path.display())
        })
    }

    fn replace(&self, state: &State) -> io::Result<()> {
        write(&self.heading, state, File::create(&self.partial)?)?.sync_all()?;
        fs::rename(&self.partial, &self.path)?;
        // Some file systems cannot sync a folder. After a power cut they show the old file or the new, both whole.
        let folder = self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

#[cfg(test)]
pub(super) fn to_bytes(problem: &Arc<Problem>, state: &State) -> Vec<u8> {
    write(&Heading::of(problem), state, Vec::new()).unwrap()
}

fn write<Sink: Write>(heading: &Heading, state: &State, sink: Sink) -> io::Result<Sink> {
    let mut buffer = BufWriter::with_capacity(1 << 16, Summed { sink, sum: crc32fast::Hasher::new() });
    buffer.write_all(MAGIC)?;
    let stated = |profile: &[f64]| heading.problem.stated_profile(profile);
    let restated = |found: &Arc<Equilibrium>| Claim { profile: stated(found.profile()), extent: found.extent };
    let (equilibria, witness): (Vec<_>, _) =
        (state.equilibria.iter().map(restated).collect(), state.witness.as_deref().map(stated));
    let contents = (state.goal, &state.nodes, &state.cuts, equilibria, witness, state.certified, state.strategy);
    let refinements = Refinements::of(&heading.problem.settings);
    codec::write(&(VERSION, heading.subject, refinements, &heading.frame, contents), &mut buffer)?;
    let Summed { mut sink, sum } = buffer.into_inner().map_err(io::IntoInnerError::into_error)?;
    sink.write_all(&sum.finalize().to_le_bytes())?;
    Ok(sink)
}

struct Summed<Sink> {
    sink: Sink,
    sum: crc32fast::Hasher,
}

impl<Sink: Write> Write for Summed<Sink> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.sink.write(bytes)?;
        self.sum.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

/// Where the settings say to start. A missing file to resume from is a first run if it is also the checkpoint.
pub(super) fn starting_point(problem: &Arc<Problem>) -> Result<Restored, String> {
    let Some(path) = &problem.settings.resume else { return Ok(Restored::fresh()) };
    let absolute = |path: &Path| std::path::absolute(path).ok();
    let is_checkpoint = problem.settings.checkpoint.as_deref().is_some_and(|other| absolute(other) == absolute(path));
    let restored = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound && is_checkpoint => {
            tracing::info!("there is no checkpoint {} yet, so the search starts afresh", path.display());
            return Ok(Restored::fresh());
        }
        Ok(metadata) if !metadata.is_file() => Err("it is not a regular file".to_owned()),
        _ => fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| restore(&bytes, problem)),
    };
    let restored = restored.map_err(|reason| format!("cannot resume from {}: {reason}", path.display()))?;
    tracing::info!("resuming with {} open nodes and {} equilibria", restored.nodes.len(), restored.equilibria.len());
    Ok(restored)
}

fn malformed(reason: String) -> String {
    format!("it is malformed, or from another build of nashcut ({reason})")
}

/// Fails unless the checkpoint is of the problem's game and question. Returns the bytes after those.
fn check_heading<'a>((version, body): (u32, &'a [u8]), problem: &Problem) -> Result<&'a [u8], String> {
    let (subject, rest): (Subject, _) = codec::decode_first(body).map_err(malformed)?;
    let game =
        if version == 1 { version_1::fingerprint(&problem.stated) } else { frame::fingerprint(&problem.stated, false) };
    subject.check_against(&Subject::of(game, problem))?;
    let (refinements, rest) =
        if version == 1 { (Refinements::default(), rest) } else { Refinements::read(rest).map_err(malformed)? };
    refinements.check_against(&problem.settings)?;
    Ok(rest)
}

pub(super) fn restore(bytes: &[u8], problem: &Arc<Problem>) -> Result<Restored, String> {
    let (version, body) = unwrap(bytes)?;
    let rest = check_heading((version, body), problem)?;
    let (mut stored, is_reframed) = match version {
        1 => (version_1::read(rest, problem).map_err(malformed)?, false),
        _ => read(rest, version, problem).map_err(malformed)?,
    };
    for profile in stored.equilibria.iter_mut().map(|claim| &mut claim.profile).chain(&mut stored.witness) {
        if profile.len() != problem.stated.variables().len() {
            return Err(malformed("a profile does not fit the game".to_owned()));
        }
        *profile = problem.own_profile(profile);
    }
    match (stored.certified, &problem.settings.certificate) {
        (Some(_), None) => return Err("it goes with a certificate, so `certificate` must name that file".to_owned()),
        (None, Some(_)) => return Err("it was made without a certificate, and half a proof is none".to_owned()),
        _ => {}
    }
    if version < VERSION {
        return Ok(upgrade::restore(stored, is_reframed, problem));
    }
    let Unverified { goal, nodes, cuts, equilibria, witness, certified, strategy } = stored;
    witness.iter().try_for_each(|profile| Admission::new(problem.clone()).check_witness(profile))?;
    let equilibria = admission::verify_all(problem, &equilibria)?;
    Ok(Restored { goal, nodes, cuts, equilibria, witness, certified, strategy })
}

/// Reads what follows the subject. Under another presolve, each node is widened to its box and the cuts are dropped,
/// which the flag tells.
fn read(bytes: &[u8], version: u32, problem: &Problem) -> Result<(Unverified, bool), String> {
    let (frame, bytes): (Frame, _) = codec::decode_first(bytes)?;
    let mut stored: Unverified = match version {
        2 => codec::decode::<Contents<_, _, Vec<f64>>>(bytes)?.unexamined(),
        _ => codec::decode(bytes).map(|(stored, strategy)| Unverified { strategy, ..stored })?,
    };
    let is_reframed = frame != Frame::of(problem);
    for node in &mut stored.nodes {
        node.region.unseal(codec::decode)?;
        node.drop_local_cuts();
    }
    if stored.nodes.iter().any(|node| node.goal != stored.goal) {
        return Err("its nodes are from different trees".to_owned());
    } else if is_reframed {
        let boxes = stored.nodes.iter().map(|node| frame.widen(node, &problem.stated)).collect();
        (stored.nodes, stored.cuts) = (frame::adopt(boxes, stored.goal, problem), Vec::new());
    }
    Ok((stored, is_reframed))
}

fn has_checksum(bytes: &[u8]) -> bool {
    bytes.split_last_chunk().is_some_and(|(summed, sum)| crc32fast::hash(summed) == u32::from_le_bytes(*sum))
}

/// The version, and the bytes between it and the checksum, if both are right.
fn unwrap(bytes: &[u8]) -> Result<(u32, &[u8]), String> {
    let damaged = || "it is cut short or altered: its checksum does not match".to_owned();
    if !bytes.starts_with(MAGIC) && !MAGIC.starts_with(bytes) {
        return Err("it is not a nashcut checkpoint".to_owned());
    }
    let (summed, _) = bytes.split_last_chunk::<4>().filter(|_| has_checksum(bytes)).ok_or_else(damaged)?;
    let (version, body) = summed.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
    match u32::from_le_bytes(*version) {
        known @ 1..=VERSION => Ok((known, body)),
        other => Err(format!("its format has version {other}, and this nashcut reads versions up to {VERSION}")),
    }
}
