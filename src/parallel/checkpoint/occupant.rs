//! Keeps a new search from replacing the checkpoint of an unfinished one.

use std::fs;
use std::path::Path;

use super::frame::Frame;
use super::refinements::Refinements;
use super::{Subject, check_heading, has_checksum, unwrap};
use crate::equilibrium::{Goal, Problem};
use crate::parallel::codec;

/// Refuses the checkpoint at this path if work would be lost with it. That is not so if the run resumes from it, if its
/// search has ended, or if it is so damaged that nothing can resume from it.
pub(super) fn check(path: &Path, problem: &Problem) -> Result<(), String> {
    let Ok(place) = fs::canonicalize(path) else { return Ok(()) };
    if problem.settings.resume.as_ref().is_some_and(|resumed| fs::canonicalize(resumed).is_ok_and(|it| it == place)) {
        return Ok(());
    }
    let shown = path.display();
    let bytes = fs::read(path).map_err(|error| format!("cannot read the checkpoint {shown}: {error}"))?;
    if !has_checksum(&bytes) {
        return Ok(());
    }
    let resume = format!("`--resume {shown}` (the setting `resume`)");
    let (content, remedy) = match unwrap(&bytes).and_then(|it| Ok((open_nodes(it)?, check_heading(it, problem)))) {
        Ok((0, _)) => return Ok(()),
        Ok((_, Ok(_))) => ("holds an unfinished search".to_owned(), format!("use {resume}")),
        Ok((_, Err(difference))) => (
            format!("holds an unfinished search, and {difference}"),
            format!("repeat the run that wrote it, with {resume}"),
        ),
        Err(reason) => (
            format!("may hold an unfinished search, and {reason}"),
            format!("use the nashcut that wrote it, with {resume}"),
        ),
    };
    Err(format!(
        "this run would replace the checkpoint {shown}, which {content}\n\
         To carry that search on, {remedy}. To start afresh, delete the file or name another."
    ))
}

/// The length of the list of open nodes, which can be read without the game.
fn open_nodes((version, body): (u32, &[u8])) -> Result<u64, String> {
    let count = || {
        let (_, rest): (Subject, _) = codec::decode_first(body)?;
        let state = match version {
            1 => codec::decode_first::<bool>(rest)?.1,
            _ => codec::decode_first::<Frame>(Refinements::read(rest)?.1)?.1,
        };
        codec::decode_first::<(Goal, u64)>(state).map(|((_, count), _)| count)
    };
    count().map_err(super::malformed)
}
