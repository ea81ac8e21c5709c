//! A job whose ranks work apart, and hand rank 0 their parts at the end.

use mpi::Threading;
use mpi::traits::{Communicator, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::pieces::{Assembly, PieceSize};
use crate::parallel::{RunError, codec};

/// Lets this rank work, given its number and the number of ranks. Rank 0 gets all parts in order, and the others none.
pub(crate) fn gather<Part: Serialize + DeserializeOwned>(
    work: impl FnOnce(usize, usize) -> Part,
) -> Result<Option<Vec<Part>>, RunError> {
    let piece_size = PieceSize::from_environment()?;
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| RunError::Failed("MPI has been started before".to_owned()))?;
    let world = universe.world();
    // Finalizing waits for all ranks, so after a panic it would hang the job.
    let own =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(world.rank() as usize, world.size() as usize)))
            .unwrap_or_else(|_| world.abort(1));
    if world.rank() > 0 {
        for (piece, tag) in piece_size.split(&codec::encode(&own)) {
            world.process_at_rank(0).send_with_tag(piece, tag);
        }
        return Ok(None);
    }
    let mut assembly = Assembly::default();
    let receive = |rank| loop {
        let (piece, status) = world.process_at_rank(rank).receive_vec();
        if let Some(part) = assembly.add(rank, piece, status.tag()) {
            return part;
        }
    };
    let others: Vec<Vec<u8>> = (1..world.size()).map(receive).collect();
    let decode = |bytes: &Vec<u8>| {
        codec::decode(bytes).map_err(|reason| RunError::Failed(format!("{reason}; do all ranks run one build?")))
    };
    std::iter::once(Ok(own)).chain(others.iter().map(decode)).collect::<Result<_, _>>().map(Some)
}
