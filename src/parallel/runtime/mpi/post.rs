//! Messages as bytes between ranks. Waiting sleeps, because MPI's own blocking calls spin.
//!
//! A long message leaves only when its receiver asks for it, and MPI borrows its bytes until then. So a master runs its
//! loop inside `deliver_during`, which keeps those bytes and lets the loop go on meanwhile.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source};
use rustc_hash::FxBuildHasher;
use typed_arena::Arena;

use super::pieces::{Assembly, PieceSize};
use crate::parallel::runtime::wire::Letter;

/// An answer usually comes within this time, and a sleep would take longer.
const SPIN: Duration = Duration::from_micros(100);
/// A sleep lasts this part of the silence so far.
const BACK_OFF: u32 = 8;
const LONGEST_NAP: Duration = Duration::from_millis(1);
/// After a long silence, as while rank 0 reads a large game, promptness matters less.
const LONG_SILENCE: Duration = Duration::from_secs(1);
/// The bytes of letters are freed whenever none is under way. Once so many have piled up behind a slow receiver, further
/// letters stay in the outbox. Members wait for their answers, so that keeps the outbox short.
const MOST_BYTES_KEPT: usize = 64 << 20;

pub(super) struct Post {
    world: SimpleCommunicator,
    piece_size: PieceSize,
    assembly: Assembly,
    /// The letters that MPI has not been given yet.
    outbox: VecDeque<Letter>,
    /// What came in while the rank waited for its letters to leave.
    arrived: VecDeque<Vec<u8>>,
    last_message: Instant,
    /// The time spent on giving letters to MPI.
    pub(super) sending: Duration,
}

/// Runs `turn` again and again until it breaks, and sends the letters that it queues. No turn waits for a receiver.
/// After the last turn, this returns when all letters have left.
pub(super) fn deliver_during<Owner: AsMut<Post>, Outcome>(
    owner: &mut Owner,
    mut turn: impl FnMut(&mut Owner) -> ControlFlow<Outcome>,
) -> Outcome {
    let mut outcome = None;
    let mut go_on = |owner: &mut Owner, outcome: &mut Option<Outcome>| match outcome {
        None => *outcome = turn(owner).break_value(),
        Some(_) => owner.as_mut().receive_or_rest(),
    };
    loop {
        if !owner.as_mut().outbox.is_empty() {
            deliver_outbox(owner, |owner| go_on(owner, &mut outcome));
        } else if let Some(outcome) = outcome {
            return outcome;
        } else {
            go_on(owner, &mut outcome);
        }
    }
}

/// Sends letters from the outbox, and calls `meanwhile` for as long as any is under way.
fn deliver_outbox<Owner: AsMut<Post>>(owner: &mut Owner, mut meanwhile: impl FnMut(&mut Owner)) {
    let kept = Arena::new();
    mpi::request::scope(|scope| {
        let (mut requests, mut bytes_kept) = (Vec::new(), 0);
        loop {
            let post = owner.as_mut();
            while bytes_kept < MOST_BYTES_KEPT
                && let Some((rank, bytes)) = post.outbox.pop_front()
            {
                let (receiver, started) = (post.world.process_at_rank(rank as i32), Instant::now());
                bytes_kept += size_of::<Vec<u8>>() + bytes.capacity();
                let pieces = post.piece_size.split(kept.alloc(bytes).as_slice());
                requests.extend(pieces.map(|(piece, tag)| receiver.immediate_send_with_tag(scope, piece, tag)));
                post.last_message = Instant::now();
                post.sending += post.last_message - started;
            }
            requests = requests.into_iter().filter_map(|request| request.test().err()).collect();
            if requests.is_empty() {
                return;
            }
            meanwhile(owner);
        }
    });
}

impl AsMut<Post> for Post {
    fn as_mut(&mut self) -> &mut Post {
        self
    }
}

impl Post {
    pub(super) fn new(world: SimpleCommunicator, piece_size: PieceSize) -> Post {
        Post {
            world,
            piece_size,
            assembly: Assembly::default(),
            outbox: VecDeque::new(),
            arrived: VecDeque::new(),
            last_message: Instant::now(),
            sending: Duration::ZERO,
        }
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

    /// The letters leave after the present turn of `deliver_during`, or with the next `flush`.
    pub(super) fn queue(&mut self, letters: impl IntoIterator<Item = Letter>) {
        self.outbox.extend(letters);
    }

    /// Waits until all letters have left. A master's loop must not call this.
    pub(super) fn flush(&mut self) {
        deliver_during(self, |_| ControlFlow::Break(()));
    }

    pub(super) fn tell_others(&mut self, bytes: &[u8]) {
        self.queue((1..self.ranks()).map(|rank| (rank, bytes.to_vec())));
        self.flush();
    }

    /// The receiver of a letter may be waiting for its own to leave, so a rank that waits keeps receiving.
    fn receive_or_rest(&mut self) {
        match self.probe(None) {
            Some(message) => self.arrived.push_back(message),
            None => self.rest(),
        }
    }

    pub(super) fn try_receive(&mut self) -> Option<Vec<u8>> {
        // The first probe may only make the library fetch what has arrived.
        self.arrived.pop_front().or_else(|| self.probe(None)).or_else(|| self.probe(None))
    }

    /// Waits for a message from rank 0, and leaves those of others where they are.
    pub(super) fn receive_from_lead(&mut self) -> Vec<u8> {
        loop {
            match self.probe(Some(0)).or_else(|| self.probe(Some(0))) {
                Some(message) => return message,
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

    /// Takes in one piece from this rank, or from any. Returns the message that the piece completes.
    fn probe(&mut self, sender: Option<i32>) -> Option<Vec<u8>> {
        let matched = match sender {
            Some(rank) => self.world.process_at_rank(rank).immediate_matched_probe(),
            None => self.world.any_process().immediate_matched_probe(),
        };
        let (piece, status) = matched?.matched_receive_vec();
        self.last_message = Instant::now();
        self.assembly.add(status.source_rank(), piece, status.tag())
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

    pub(super) fn rest(&self) {
        self.nap().map_or_else(std::thread::yield_now, std::thread::sleep);
    }

    /// Ends all ranks with the status of a failure.
    pub(super) fn abort(&self) -> ! {
        self.world.abort(1)
    }
}
