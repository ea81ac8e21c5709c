//! A job whose ranks work apart, and hand rank 0 their parts at the end.

use mpi::Threading;
use mpi::traits::{Communicator, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::parallel::{RunError, codec};

/// A part is sent in messages of at most this many bytes, since MPI counts in 32 bits. An empty one ends it.
const LONGEST_MESSAGE: usize = 1 << 30;

/// Lets this rank work, given its number and the number of ranks. Rank 0 gets all parts in order, and the others none.
pub(crate) fn gather<Part: Serialize + DeserializeOwned>(
    work: impl FnOnce(usize, usize) -> Part,
) -> Result<Option<Vec<Part>>, RunError> {
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| RunError::Failed("MPI has been started before".to_owned()))?;
    let world = universe.world();
    // Finalizing waits for all ranks, so after a panic it would hang the job.
    let own =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(world.rank() as usize, world.size() as usize)))
            .unwrap_or_else(|_| world.abort(1));
    if world.rank() > 0 {
        codec::encode(&own)
            .chunks(LONGEST_MESSAGE)
            .chain([&[][..]])
            .for_each(|message| world.process_at_rank(0).send(message));
        return Ok(None);
    }
    let receive = |rank| -> Vec<u8> {
        let messages = std::iter::repeat_with(|| world.process_at_rank(rank).receive_vec::<u8>().0);
        messages.take_while(|message| !message.is_empty()).flatten().collect()
    };
    let others: Vec<Vec<u8>> = (1..world.size()).map(receive).collect();
    let decode = |bytes: &Vec<u8>| {
        codec::decode(bytes).map_err(|reason| RunError::Failed(format!("{reason}; do all ranks run one build?")))
    };
    std::iter::once(Ok(own)).chain(others.iter().map(decode)).collect::<Result<_, _>>().map(Some)
}
