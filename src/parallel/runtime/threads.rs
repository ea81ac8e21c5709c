//! The workers as threads of this process.
//!
//! The master has no thread of its own: whoever has an event steps it under a lock, so a worker that is leased its
//! own nodes back never sleeps. A worker's thread starts with its first task. The calling thread searches nothing: it
//! keeps time and calls the watcher, so limits hold even while a worker is inside a solver that cannot be interrupted.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, unbounded};
use parking_lot::{Condvar, Mutex};

use super::{TICK, worker_thread};
use crate::equilibrium::Problem;
use crate::game::{Halt, Question, fault};
use crate::parallel::protocol::{Action, Event, Finds, Task, WorkerId};
use crate::parallel::supervisor::Supervisor;
use crate::parallel::worker::{Board, Urgency, Worker};
use crate::parallel::{Activity, Conclusion, Control, RunError, Snapshot, threads_of};

/// A search that ends sooner than this is not worth a second worker.
const SOLO: Duration = Duration::from_millis(2);

/// This many seconds after a stop, the run ends without the workers that have not reported.
const GRACE: f64 = 0.5;

struct Hub {
    problem: Arc<Problem>,
    board: Arc<Board>,
    /// Taken when the run is concluded; what a worker reports after that does not count.
    desk: Mutex<Option<Desk>>,
    closed: Condvar,
}

struct Desk {
    supervisor: Supervisor,
    /// One for each worker that has a thread. Dropping it ends the thread, and an empty list means that the run is over.
    inboxes: Vec<Option<Sender<Task>>>,
    threads: Vec<JoinHandle<()>>,
}

pub(in crate::parallel) fn run(problem: Arc<Problem>, mut control: Control<'_>) -> Result<Conclusion, RunError> {
    let workers = threads_of(&problem.settings);
    let supervisor = Supervisor::open(problem.clone(), &vec![1; workers], &control)?;
    let halt = Halt::new(Arc::default(), problem.settings.deadline(control.started));
    let board = Arc::new(Board::new(WorkerId::new(0), workers, halt));
    let desk = Mutex::new(Some(Desk { supervisor, inboxes: vec![None; workers], threads: Vec::new() }));
    let hub = Arc::new(Hub { problem, board, desk, closed: Condvar::new() });
    hub.supervise(workers, &mut control);
    let Desk { mut supervisor, threads, .. } = hub.desk.lock().take().expect("only this function takes the desk");
    // A worker that has not reported ends by itself when its solver returns.
    if supervisor.master().is_finished() {
        threads.into_iter().for_each(|thread| drop(thread.join()));
    }
    control.hand_over(|| supervisor.news());
    supervisor.conclude()
}

impl Hub {
    /// The calling thread's part.
    fn supervise(self: &Arc<Hub>, workers: usize, control: &mut Control<'_>) {
        let _closing = Closing(self);
        let mut absent = (0..workers).map(|index| Event::Ready(WorkerId::new(index)));
        let at_once = if self.problem.settings.eager_workers { workers } else { 1 };
        self.submit(Event::Tick);
        absent.by_ref().take(at_once).for_each(|ready| self.submit(ready));
        let mut pause = SOLO;
        while self.is_running_after(std::mem::replace(&mut pause, TICK)) {
            // A lone worker's run repeats only if what it hears does not depend on the clock.
            let is_heard = workers > 1 || self.board.halt.is_raised();
            let news = self.news(is_heard);
            absent.by_ref().chain([news, Event::Tick]).for_each(|event| self.submit(event));
            self.hand_over(control);
            if let Some(watch) = &mut control.watch {
                let snapshot = self.desk.lock().as_mut().and_then(|desk| desk.supervisor.due_snapshot());
                let is_opening = self.board.shared_incumbent.is_opening.load(Ordering::Relaxed);
                snapshot.into_iter().for_each(|it| {
                    watch(&if is_opening { Snapshot { activity: Activity::Heuristics, ..it } } else { it })
                });
            }
        }
        self.submit(self.news(true));
    }

    /// The workers of a listing wait with their reports meanwhile. Otherwise a slow listener would fall ever further
    /// behind, and still be busy long after a limit.
    fn hand_over(&self, control: &mut Control<'_>) {
        let news = |desk: &mut Option<Desk>| desk.as_mut().map(|desk| desk.supervisor.news()).unwrap_or_default();
        if self.problem.settings.question == Question::All {
            let mut desk = self.desk.lock();
            control.hand_over(|| news(&mut desk));
        } else {
            control.hand_over(|| news(&mut self.desk.lock()));
        }
    }

    fn news(&self, with_equilibrium: bool) -> Event {
        let shared_incumbent = &self.board.shared_incumbent;
        let equilibria = with_equilibrium.then(|| shared_incumbent.take_equilibrium()).into_iter().flatten().collect();
        Event::Found(Finds { equilibria, witness: None, nearest: shared_incumbent.take_nearest() })
    }

    fn is_running_after(&self, pause: Duration) -> bool {
        let is_open = |desk: &mut Option<Desk>| desk.as_ref().is_some_and(|desk| !desk.inboxes.is_empty());
        let mut desk = self.desk.lock();
        self.closed.wait_while_for(&mut desk, is_open, pause);
        is_open(&mut desk) && desk.as_ref().is_some_and(|desk| !desk.supervisor.has_waited_enough(GRACE))
    }

    /// Works on tasks until the run is over.
    fn serve(self: &Arc<Hub>, id: WorkerId, tasks: &Receiver<Task>) {
        let _closing = Closing(self);
        let mut worker = Worker::new(id, self.problem.clone(), self.board.clone());
        tasks.iter().for_each(|task| self.submit(Event::Reply(id, task.lease, worker.work(task))));
    }

    fn submit(self: &Arc<Hub>, event: Event) {
        let Some(desk) = &mut *self.desk.lock() else { return };
        let mut events = vec![event];
        while let Some(event) = events.pop() {
            let actions = desk.supervisor.step(desk.supervisor.elapsed(), event);
            self.board.cuts.append(&desk.supervisor.master().cuts()[self.board.cuts.len()..]);
            for action in actions {
                match action {
                    Action::Task(worker, task) => {
                        events.extend((!self.deliver(desk, worker, task)).then_some(Event::Lost(worker)))
                    }
                    Action::Recall(worker, lease, _) => self.board.recall(worker, lease, Urgency::Awaited),
                    Action::Overdue(worker, lease) => self.board.recall(worker, lease, Urgency::Overdue),
                    Action::Bound(bound) => self.board.post(bound),
                    Action::Halt => self.board.halt.raise(),
                    Action::Proof(_) => {}
                }
            }
        }
        if desk.supervisor.master().is_finished() || desk.supervisor.master().has_no_workers() {
            desk.inboxes.clear();
            self.closed.notify_one();
        }
    }

    /// Starts the worker's thread if need be. Returns whether the worker has the task.
    fn deliver(self: &Arc<Hub>, desk: &mut Desk, id: WorkerId, task: Task) -> bool {
        let Some(inbox) = desk.inboxes.get_mut(id.index()) else { return false };
        let inbox = inbox.get_or_insert_with(|| {
            let ((inbox, tasks), hub) = (unbounded(), self.clone());
            match worker_thread(id).spawn(fault::inheriting(move || hub.serve(id, &tasks))) {
                Ok(thread) => desk.threads.push(thread),
                Err(error) => tracing::warn!("worker {} cannot start, and the others carry on: {error}", id.index()),
            }
            inbox
        });
        inbox.send(task).is_ok()
    }
}

/// Ends all threads when one ends, so that a panic outside the search cannot leave the others waiting.
struct Closing<'a>(&'a Hub);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.board.halt.raise();
        self.0.desk.lock().iter_mut().for_each(|desk| desk.inboxes.clear());
        self.0.closed.notify_one();
    }
}
