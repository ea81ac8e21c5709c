//! Messages as bytes between ranks. Waiting sleeps, because MPI's own blocking calls spin.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source};
use rustc_hash::FxBuildHasher;

use crate::parallel::runtime::wire::Letter;

/// An answer usually comes within this time, and a sleep would take longer.
const SPIN: Duration = Duration::from_micros(100);
/// A sleep lasts this part of the silence so far.
const BACK_OFF: u32 = 8;
const LONGEST_NAP: Duration = Duration::from_millis(1);
/// After a long silence, as while rank 0 reads a large game, promptness matters less.
const LONG_SILENCE: Duration = Duration::from_secs(1);

pub(super) struct Post {
    world: SimpleCommunicator,
    /// What came in while a send was under way.
    arrived: VecDeque<Vec<u8>>,
    last_message: Instant,
}

impl Post {
    pub(super) fn new(world: SimpleCommunicator) -> Post {
        Post { world, arrived: VecDeque::new(), last_message: Instant::now() }
    }

    pub(super) fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    pub(super) fn ranks(&self) -> usize {
        self.world.size() as usize
    }

    /// For each rank, a hash of its host's name. All ranks must call this.
    pub(super) fn gather_hosts(&self) -> Vec<u64> {
        let mut hosts = vec![0; self.ranks()];
        let own = FxBuildHasher.hash_one(mpi::environment::processor_name().unwrap_or_default());
        self.world.all_gather_into(&own, &mut hosts[..]);
        hosts
    }

    /// Sends all at once. A large message waits for its receiver, who may be sending too, so this keeps receiving. The
    /// wait is short, since only a rank that is looking for messages is sent a large one.
    pub(super) fn send(&mut self, letters: Vec<Letter>) {
        if letters.is_empty() {
            return;
        }
        self.last_message = Instant::now();
        mpi::request::scope(|scope| {
            let mut requests: Vec<_> = (letters.iter())
                .map(|(rank, bytes)| self.world.process_at_rank(*rank as i32).immediate_send(scope, &bytes[..]))
                .collect();
            loop {
                requests = requests.into_iter().filter_map(|request| request.test().err()).collect();
                if requests.is_empty() {
                    return;
                }
                match self.probe() {
                    Some(message) => self.arrived.push_back(message),
                    None => self.rest(),
                }
            }
        });
    }

    pub(super) fn tell_others(&mut self, bytes: &[u8]) {
        self.send((1..self.ranks()).map(|rank| (rank, bytes.to_vec())).collect());
    }

    pub(super) fn try_receive(&mut self) -> Option<Vec<u8>> {
        // The first probe may only make the library fetch what has arrived.
        self.arrived.pop_front().or_else(|| self.probe()).or_else(|| self.probe())
    }

    /// Waits for a message from rank 0, and leaves those of others where they are.
    pub(super) fn receive_from_lead(&mut self) -> Vec<u8> {
        loop {
            let probe = || self.world.process_at_rank(0).immediate_matched_probe();
            match probe().or_else(probe) {
                Some(message) => {
                    self.last_message = Instant::now();
                    return message.matched_receive_vec().0;
                }
                None => self.rest(),
            }
        }
    }

    pub(super) fn discard_until(&mut self, last: &[u8]) {
        loop {
            match self.try_receive() {
                Some(message) if message == last => return,
                Some(_) => {}
                None => self.rest(),
            }
        }
    }

    fn probe(&mut self) -> Option<Vec<u8>> {
        let (message, _) = self.world.any_process().immediate_matched_probe()?.matched_receive_vec();
        self.last_message = Instant::now();
        Some(message)
    }

    /// Copies rank 0's bytes to all others, who must have been told to expect them.
    pub(super) fn broadcast(&self, bytes: &mut [u8]) {
        bytes.chunks_mut(i32::MAX as usize).for_each(|chunk| self.world.process_at_rank(0).broadcast_into(chunk));
    }

    /// How long to sleep before looking again; `None` while an answer is expected at any moment.
    pub(super) fn nap(&self) -> Option<Duration> {
        let silence = self.last_message.elapsed();
        let longest = if silence < LONG_SILENCE { LONGEST_NAP } else { super::super::TICK };
        (silence >= SPIN).then(|| (silence / BACK_OFF).min(longest))
    }

    fn rest(&self) {
        self.nap().map_or_else(std::thread::yield_now, std::thread::sleep);
    }

    /// Ends all ranks with the status of a failure.
    pub(super) fn abort(&self) -> ! {
        self.world.abort(1)
    }
}
