//! The threads of a rank with workers. Its main thread alone calls MPI.
//!
//! Where no submaster lives, that thread is also the one worker, and exchanges messages from inside the search, so that
//! a rank on one core has no two threads that compete for it. A submaster must answer while a solver runs that polls
//! nothing, so beside one the workers have threads of their own, and the main thread sleeps between messages.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::polling;
use super::post::{Post, deliver_during};
use crate::equilibrium::Problem;
use crate::game::{Halt, Settings, Unchecked};
use crate::parallel::protocol::{Finds, Task};
use crate::parallel::runtime::site::Site;
use crate::parallel::runtime::wire::{Letter, Message, Up};
use crate::parallel::runtime::{GROUP_TICK, POLL, TICK, worker_thread};
use crate::parallel::shape::Shape;
use crate::parallel::worker::Worker;
use crate::parallel::{Stop, aside, codec, memory};

/// A submaster's shortest sleep. If it spun, it would lose its core to a worker for a whole time slice.
const SHORTEST_NAP: Duration = Duration::from_micros(20);

pub(super) fn serve(post: &mut Post, hosts: &[u64], signalled: &AtomicBool) -> Result<(), String> {
    // Another rank may have the game, and write to this one, before the word from rank 0 is here.
    if let Message::Init(length) = codec::decode(&post.receive_from_lead())? {
        let mut bytes = vec![0; length];
        post.broadcast(&mut bytes);
        let (Unchecked(game), settings, start): (Unchecked, Settings, _) = codec::decode(&bytes)?;
        let shape = Shape::new(hosts, settings.threads.unwrap_or(1), settings.group_size);
        let problem = Problem::new(Arc::new(game), settings)?.starting_at(start);
        Rank::new(post, Arc::new(problem), Arc::new(shape), signalled).run()?;
    }
    post.queue([(0, codec::encode(&Message::Closed))]);
    post.flush();
    post.discard_until(&codec::encode(&Message::Leave));
    Ok(())
}

struct Rank<'a> {
    post: &'a mut Post,
    problem: Arc<Problem>,
    shape: Arc<Shape>,
    site: Site,
    started: Instant,
    /// Raised by the rank's first task, and ends the search that it makes until then.
    summons: Halt,
    /// The next task of a worker on the main thread.
    task: Option<Task>,
    /// Those of the workers, if they have any. `None` is for one that could not start.
    threads: Vec<Option<(Sender<Task>, JoinHandle<()>)>>,
    replies: (Sender<Letter>, Receiver<Letter>),
    /// Messages from this rank to itself.
    own: VecDeque<Vec<u8>>,
    signalled: &'a AtomicBool,
    has_asked_to_stop: bool,
    next_tick: Instant,
    next_check: Instant,
    /// Set when the rank's work is over.
    outcome: Option<Result<(), String>>,
}

impl AsMut<Post> for Rank<'_> {
    fn as_mut(&mut self) -> &mut Post {
        self.post
    }
}

impl<'a> Rank<'a> {
    fn new(post: &'a mut Post, problem: Arc<Problem>, shape: Arc<Shape>, signalled: &'a AtomicBool) -> Rank<'a> {
        let started = Instant::now();
        let deadline = problem.settings.deadline(started);
        Rank {
            site: Site::new(&problem, shape.clone(), post.rank(), polling::halt(deadline)),
            summons: polling::halt(deadline),
            task: None,
            threads: Vec::new(),
            replies: unbounded(),
            own: VecDeque::new(),
            has_asked_to_stop: false,
            next_tick: started,
            next_check: started,
            outcome: None,
            post,
            problem,
            shape,
            started,
            signalled,
        }
    }

    fn run(mut self) -> Result<(), String> {
        if self.site.has_submasters() {
            self.threads = (0..self.shape.threads).map(|thread| self.start(thread).ok()).collect();
            return deliver_during(&mut self, Rank::submaster_turn);
        }
        let (labour, rank) = (self.labour(0), RefCell::new(self));
        let search = || labour(&mut || rank.borrow_mut().next_task(), &mut |reply| rank.borrow_mut().report(reply));
        polling::beside(search, POLL, || rank.borrow_mut().exchange());
        rank.into_inner().outcome.unwrap_or(Ok(()))
    }

    /// A worker's life, given where its tasks come from and where its replies go.
    fn labour(
        &self,
        thread: usize,
    ) -> impl FnOnce(&mut dyn FnMut() -> Option<Task>, &mut dyn FnMut(Letter)) + Send + use<> {
        let (problem, shape, board) = (self.problem.clone(), self.shape.clone(), self.site.board.clone());
        let (rank, summons) = (self.post.rank(), self.summons.clone());
        move |next_task, reply| {
            let seat = shape.seat_of(rank, thread);
            let mut worker = Worker::new(seat.member, problem.clone(), board.clone());
            aside::run(&problem, (rank, thread), &board, summons);
            while let Some(task) = next_task() {
                reply(Up::reply(task.lease, worker.work(task)).letter(seat, &shape));
            }
        }
    }

    /// The thread ends when the rank is dropped.
    fn start(&self, thread: usize) -> std::io::Result<(Sender<Task>, JoinHandle<()>)> {
        let ((inbox, tasks), replies, labour) = (unbounded(), self.replies.0.clone(), self.labour(thread));
        let builder = worker_thread(self.shape.seat_of(self.post.rank(), thread).member);
        Ok((inbox, builder.spawn(move || labour(&mut || tasks.recv().ok(), &mut |reply| _ = replies.send(reply)))?))
    }

    /// One turn of the main thread beside a submaster, which never waits for a letter to leave.
    fn submaster_turn(&mut self) -> ControlFlow<Result<(), String>> {
        if !self.handle_next()
            && let Ok(reply) = self.replies.1.recv_timeout(self.post.nap().unwrap_or(SHORTEST_NAP))
        {
            self.queue([reply]);
        }
        self.site.master_seconds += std::mem::take(&mut self.post.sending).as_secs_f64();
        self.outcome.take().map_or(ControlFlow::Continue(()), ControlFlow::Break)
    }

    /// Passes messages until the worker on the main thread has a task or the work is over.
    fn next_task(&mut self) -> Option<Task> {
        loop {
            self.exchange();
            if self.outcome.is_some() || self.task.is_some() {
                return self.task.take().filter(|_| self.outcome.is_none());
            }
            self.post.rest();
        }
    }

    /// Sends a reply of the worker on the main thread.
    fn report(&mut self, reply: Letter) {
        self.queue([reply]);
        self.post.flush();
    }

    /// Handles all that waits for the worker on the main thread.
    fn exchange(&mut self) {
        while self.outcome.is_none() && self.handle_next() {
            self.post.flush();
        }
    }

    /// Handles one check, tick, reply or message. Returns whether there was any.
    fn handle_next(&mut self) -> bool {
        let (now, mut letters) = (Instant::now(), Vec::new());
        let seconds = (now - self.started).as_secs_f64();
        if now >= self.next_check {
            self.check();
            self.next_check = Instant::now() + TICK;
            return true;
        } else if self.site.has_submasters() && now >= self.next_tick {
            self.site.tick(seconds, &mut letters);
            self.next_tick = Instant::now() + GROUP_TICK;
        } else if let Ok(reply) = self.replies.1.try_recv() {
            letters.push(reply);
        } else if let Some(bytes) = self.own.pop_front().or_else(|| self.post.try_receive()) {
            self.receive(seconds, &bytes, &mut letters).unwrap_or_else(|reason| self.end(Err(reason)));
        } else {
            return false;
        }
        self.queue(letters);
        self.site.master_seconds += now.elapsed().as_secs_f64();
        true
    }

    fn receive(&mut self, now: f64, bytes: &[u8], letters: &mut Vec<Letter>) -> Result<(), String> {
        let task = match codec::decode(bytes)? {
            Message::Close => {
                self.end(Ok(()));
                None
            }
            message => self.site.receive(now, (message, bytes.len()), letters)?,
        };
        let Some((thread, task)) = task else { return Ok(()) };
        self.summons.raise();
        match self.threads.get(thread) {
            None => self.task = Some(task),
            Some(started) if started.as_ref().is_some_and(|(inbox, _)| inbox.send(task).is_ok()) => {}
            Some(_) => letters.push(Up::Lost.letter(self.shape.seat_of(self.post.rank(), thread), &self.shape)),
        }
        Ok(())
    }

    fn queue(&mut self, letters: impl IntoIterator<Item = Letter>) {
        for (rank, bytes) in letters {
            if rank == self.post.rank() { self.own.push_back(bytes) } else { self.post.queue([(rank, bytes)]) }
        }
    }

    /// Looks at the threads, the shared incumbent, signals and the memory.
    fn check(&mut self) {
        if self.threads.iter().flatten().any(|(_, thread)| thread.is_finished()) {
            self.end(Err("a thread has died".to_owned()));
        }
        // A lone worker's run repeats only if what it hears does not depend on the clock.
        let shared_incumbent = &self.site.board.shared_incumbent;
        if let Some(found) = (self.shape.workers() > 1).then(|| shared_incumbent.take_equilibrium()).flatten() {
            let (score, finds) = (self.problem.score(&found), Finds { equilibria: vec![found], ..Finds::default() });
            self.post.queue([(0, codec::encode(&Message::News(score, finds.into_claims())))]);
        }
        let stop = if self.signalled.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else {
            memory::exceeds(self.problem.settings.memory_limit).then_some(Stop::MemoryLimit)
        };
        if let Some(stop) = stop.filter(|_| !std::mem::replace(&mut self.has_asked_to_stop, true)) {
            self.post.queue([(0, codec::encode(&Message::Stop(stop)))]);
        }
    }

    fn end(&mut self, outcome: Result<(), String>) {
        self.site.board.halt.raise();
        self.summons.raise();
        self.outcome.get_or_insert(outcome);
    }
}
