//! The workers as ranks of an MPI job. Rank 0 is the top master, and alone touches files.

mod gather;
mod lead;
mod pieces;
mod polling;
mod post;
mod rank;
#[cfg(test)]
mod tests;
mod verifiers;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mpi::Threading;
use mpi::environment::Universe;

use super::wire::Message;
use crate::equilibrium::Problem;
use crate::parallel::{Conclusion, Control, RunError, codec};
pub(crate) use gather::gather;
use pieces::PieceSize;
use post::Post;

/// This process's place in the job. When rank 0 drops it, the other ranks end.
pub(crate) struct World {
    post: Post,
    /// For each rank, a number that it shares with those on its host.
    hosts: Vec<u64>,
    /// Finalizes MPI when dropped.
    _universe: Universe,
}

impl World {
    pub(crate) fn join() -> Result<World, RunError> {
        let piece_size = PieceSize::from_environment()?;
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| RunError::Failed("MPI has been started before".to_owned()))?;
        let post = Post::new(universe.world(), piece_size);
        Ok(World { hosts: post.gather_hosts(), post, _universe: universe })
    }

    pub(crate) fn rank(&self) -> usize {
        self.post.rank()
    }

    pub(crate) fn ranks(&self) -> usize {
        self.post.ranks()
    }

    /// The part of every rank but 0: works until rank 0 closes the job. `signalled` asks rank 0 to stop the run.
    pub(crate) fn serve(&mut self, signalled: &AtomicBool) -> Result<(), RunError> {
        rank::serve(&mut self.post, &self.hosts[1..], signalled).map_err(|reason| {
            RunError::Failed(format!("rank {} cannot go on ({reason}); do all ranks run one build?", self.rank()))
        })
    }

    /// Ends all ranks at once, with the status of a failure.
    pub(crate) fn abort(&self) -> ! {
        self.post.abort()
    }

    /// The part of rank 0: answers the problem's question with the other ranks' workers. Call it at most once.
    pub(crate) fn lead(&mut self, problem: Arc<Problem>, control: Control<'_>) -> Result<Conclusion, RunError> {
        lead::run(&mut self.post, &self.hosts[1..], problem, control)
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // Finalizing waits for all ranks, so after a panic it would hang the job.
        if std::thread::panicking() {
            self.abort();
        }
        if self.rank() == 0 {
            self.post.tell_others(&codec::encode(&Message::Close));
            (1..self.ranks()).for_each(|_| self.post.discard_until(&codec::encode(&Message::Closed)));
            self.post.tell_others(&codec::encode(&Message::Leave));
        }
    }
}
