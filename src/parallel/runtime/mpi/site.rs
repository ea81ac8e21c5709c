//! A rank with workers.
//!
//! Its main thread alone calls MPI. That thread is also the first worker, and exchanges messages from inside the
//! search, so a rank that is bound to one core never has two threads that compete for it.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::chores;
use super::post::Post;
use crate::game::{Settings, Unchecked};
use crate::parallel::protocol::{Task, WorkerId};
use crate::parallel::runtime::wire::{Down, Up};
use crate::parallel::runtime::{POLL, TICK, worker_thread};
use crate::parallel::worker::{Board, Worker};
use crate::parallel::{Stop, codec, memory};
use crate::search::Problem;

pub(super) fn serve(post: &mut Post, signalled: &AtomicBool) -> Result<(), String> {
    if let Down::Init(length) = codec::decode(&post.receive())? {
        let mut bytes = vec![0; length];
        post.broadcast(&mut bytes);
        let (Unchecked(game), settings, start): (Unchecked, Settings, _) = codec::decode(&bytes)?;
        work(post, Arc::new(Problem::new(Arc::new(game), settings)?.starting_at(start)), signalled)?;
    }
    post.send(0, &codec::encode(&Up::Bye));
    Ok(())
}

fn work(post: &mut Post, problem: Arc<Problem>, signalled: &AtomicBool) -> Result<(), String> {
    let site = Site::new(post, problem.clone(), signalled);
    let id = site.first;
    let mut worker = Worker::new(id, problem, site.board.clone());
    let site = RefCell::new(site);
    let search = || {
        loop {
            let Some(task) = site.borrow_mut().next_task() else { return };
            let reply = answer(id, &mut worker, task);
            site.borrow_mut().post.send(0, &reply);
        }
    };
    chores::beside(search, (POLL, POLL), || site.borrow_mut().exchange());
    site.into_inner().outcome.unwrap_or(Ok(()))
}

fn answer(id: WorkerId, worker: &mut Worker, task: Task) -> Vec<u8> {
    codec::encode(&Up::reply(id, task.lease, worker.work(task)))
}

struct Site<'a> {
    post: &'a mut Post,
    problem: Arc<Problem>,
    board: Arc<Board>,
    first: WorkerId,
    /// The first worker's next task.
    task: Option<Task>,
    /// The other workers, each started by its first task.
    threads: Vec<Option<(Sender<Task>, JoinHandle<()>)>>,
    replies: (Sender<Vec<u8>>, Receiver<Vec<u8>>),
    signalled: &'a AtomicBool,
    /// When to look at signals, memory and threads again; never, once the master has been asked to stop.
    next_check: Option<Instant>,
    /// Set when the rank's work is over.
    outcome: Option<Result<(), String>>,
}

impl<'a> Site<'a> {
    fn new(post: &'a mut Post, problem: Arc<Problem>, signalled: &'a AtomicBool) -> Site<'a> {
        let workers = problem.settings.threads.unwrap_or(1);
        let first = WorkerId::new((post.rank() - 1) * workers);
        Site {
            board: Arc::new(Board::new(first, workers, chores::halt(problem.settings.deadline(Instant::now())))),
            task: None,
            threads: std::iter::repeat_with(|| None).take(workers - 1).collect(),
            replies: unbounded(),
            next_check: Some(Instant::now()),
            outcome: None,
            post,
            problem,
            first,
            signalled,
        }
    }

    /// Sleeps until the first worker has a task or the work is over.
    fn next_task(&mut self) -> Option<Task> {
        loop {
            self.exchange();
            if self.outcome.is_some() || self.task.is_some() {
                return self.task.take().filter(|_| self.outcome.is_none());
            }
            match self.post.nap().map(|nap| self.replies.1.recv_timeout(nap)) {
                Some(Ok(reply)) => self.post.send(0, &reply),
                Some(Err(_)) => {}
                None => thread::yield_now(),
            }
        }
    }

    fn exchange(&mut self) {
        self.replies.1.try_iter().for_each(|reply| self.post.send(0, &reply));
        while let Some(bytes) = self.post.try_receive() {
            match codec::decode(&bytes) {
                Ok(Down::Stop) => self.end(Ok(())),
                Ok(message) => message.post(&self.board).into_iter().for_each(|(id, task)| self.hand_over(id, task)),
                Err(reason) => self.end(Err(reason)),
            }
        }
        if self.next_check.is_some_and(|due| Instant::now() >= due) {
            self.check();
        }
    }

    fn hand_over(&mut self, id: WorkerId, task: Task) {
        let Some(place) = (id.index() - self.first.index()).checked_sub(1) else {
            self.task = Some(task);
            return;
        };
        if self.threads[place].is_none() {
            self.threads[place] = self.start(id).ok();
        }
        if self.threads[place].as_ref().is_none_or(|(inbox, _)| inbox.send(task).is_err()) {
            self.post.send(0, &codec::encode(&Up::Lost(id)));
        }
    }

    /// The thread ends when the site is dropped.
    fn start(&self, id: WorkerId) -> std::io::Result<(Sender<Task>, JoinHandle<()>)> {
        let (inbox, tasks) = unbounded();
        let (problem, board, replies) = (self.problem.clone(), self.board.clone(), self.replies.0.clone());
        let thread = worker_thread(id).spawn(move || {
            let mut worker = Worker::new(id, problem, board);
            while tasks.recv().is_ok_and(|task| replies.send(answer(id, &mut worker, task)).is_ok()) {}
        })?;
        Ok((inbox, thread))
    }

    fn check(&mut self) {
        if self.threads.iter().flatten().any(|(_, thread)| thread.is_finished()) {
            self.end(Err("a thread has died".to_owned()));
        }
        let stop = if self.signalled.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else {
            memory::exceeds(self.problem.settings.memory_limit).then_some(Stop::MemoryLimit)
        };
        self.next_check = stop.is_none().then(|| Instant::now() + TICK);
        if let Some(stop) = stop {
            self.post.send(0, &codec::encode(&Up::Stop(stop)));
        }
    }

    fn end(&mut self, outcome: Result<(), String>) {
        self.board.halt.raise();
        self.outcome.get_or_insert(outcome);
    }
}
