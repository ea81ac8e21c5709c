//! Splits long messages into pieces and joins them again, since MPI counts the bytes of a message in 32 bits.
//!
//! The pieces from one rank to another arrive in the order of sending, so a tag that marks the last one is enough.

use mpi::Tag;
use rustc_hash::FxHashMap;

use crate::parallel::RunError;

/// The environment variable that replaces `DEFAULT_BYTES`. Ranks need not agree on it.
const VARIABLE: &str = "NASHCUT_MPI_PIECE_BYTES";
/// A rank does nothing else while it receives one piece, so pieces are far shorter than MPI allows.
const DEFAULT_BYTES: usize = 16 << 20;
const MOST_BYTES: usize = i32::MAX as usize;

const LAST: Tag = 0;
const MORE_FOLLOW: Tag = 1;

/// The most bytes in one piece.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PieceSize(usize);

impl PieceSize {
    pub(super) fn from_environment() -> Result<PieceSize, RunError> {
        PieceSize::parse(&std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy())
    }

    fn parse(text: &str) -> Result<PieceSize, RunError> {
        match text.parse() {
            _ if text.is_empty() => Ok(PieceSize(DEFAULT_BYTES)),
            Ok(bytes @ 1..=MOST_BYTES) => Ok(PieceSize(bytes)),
            _ => Err(RunError::Refused(format!("{VARIABLE} must be a number from 1 to {MOST_BYTES}, not `{text}`"))),
        }
    }

    /// The pieces of the message, each with the tag to send it under. An empty message has one.
    pub(super) fn split(self, message: &[u8]) -> impl Iterator<Item = (&[u8], Tag)> {
        let (others, last) = message.split_at(message.len().saturating_sub(1) / self.0 * self.0);
        others.chunks(self.0).map(|piece| (piece, MORE_FOLLOW)).chain([(last, LAST)])
    }
}

/// For each rank, the start of the message that is arriving from it.
#[derive(Default)]
pub(super) struct Assembly(FxHashMap<i32, Vec<u8>>);

impl Assembly {
    /// Returns the whole message if this piece is its last.
    pub(super) fn add(&mut self, sender: i32, piece: Vec<u8>, tag: Tag) -> Option<Vec<u8>> {
        let message = match self.0.remove(&sender) {
            None => piece,
            Some(mut start) => {
                start.extend_from_slice(&piece);
                start
            }
        };
        if tag == LAST {
            return Some(message);
        }
        self.0.insert(sender, message);
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_any_length_are_joined_also_when_the_pieces_of_two_ranks_alternate() {
        let mut assembly = Assembly::default();
        for length in 0..10 {
            let messages: [Vec<u8>; 2] = [(0..length).collect(), (100..100 + length).collect()];
            let mut joined = Vec::new();
            for (first, second) in PieceSize(3).split(&messages[0]).zip(PieceSize(3).split(&messages[1])) {
                assert!(first.0.len() <= 3);
                joined.extend(assembly.add(1, first.0.to_vec(), first.1));
                joined.extend(assembly.add(2, second.0.to_vec(), second.1));
            }
            assert_eq!(joined, messages);
        }
    }

    #[test]
    fn a_size_that_mpi_cannot_send_is_refused() {
        assert_eq!((PieceSize::parse(""), PieceSize::parse("7")), (Ok(PieceSize(DEFAULT_BYTES)), Ok(PieceSize(7))));
        assert!(["0", "2147483648", "1k"].iter().all(|text| PieceSize::parse(text).is_err()));
    }
}
