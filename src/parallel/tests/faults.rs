//! Whatever befalls workers and messages, an answer is right or `unknown`.

use std::cell::Cell;
use std::sync::Arc;

use super::games::{Known, varied_settings};
use super::{Chaos, asking, control};
use crate::equilibrium::Problem;
use crate::game::{Halt, Question};
use crate::parallel::admission::Admission;
use crate::parallel::checkpoint::Restored;
use crate::parallel::master::Master;
use crate::parallel::protocol::{Action, Claim, Claims, Event, Reply, WorkerId};
use crate::parallel::runtime::dispatcher::Dispatcher;
use crate::parallel::runtime::simulated;
use crate::parallel::runtime::wire::{Down, Message, Tally, Up};
use crate::parallel::shape::Shape;
use crate::parallel::worker::{Board, Worker};
use crate::parallel::{Conclusion, Stop, codec};

#[test]
fn delays_reorderings_and_failed_workers_never_change_an_answer() {
    let (mut faults, mut without_equilibrium) = (0, 0);
    for seed in 0..300 {
        let (game, settings) = (Known::seeded(seed), varied_settings(seed));
        let mut chaos = Chaos::new(seed, if seed % 11 < 4 { 0.0 } else { 0.2 }, |_| {});
        let workers = [2, 3, 5, 9, 17, 64][(seed / 4) as usize % 6];
        let (conclusion, _) =
            simulated::run(game.problem(settings.clone()), &control(), (workers, 1), &mut chaos).unwrap();
        game.check(&settings, &conclusion);
        faults += chaos.faults;
        without_equilibrium += usize::from(conclusion.equilibria.is_empty());
    }
    assert!(faults > 50 && without_equilibrium > 5, "{faults} faults, {without_equilibrium} proofs of none");
}

thread_local! {
    /// The polls of the halt so far, and the first and last that panic.
    static POLLS: Cell<(u64, [u64; 2])> = const { Cell::new((0, [0; 2])) };
}

fn panic_when_due() {
    let (polls, [first, last]) = POLLS.get();
    POLLS.set((polls + 1, [first, last]));
    if (first..=last).contains(&polls) {
        std::panic::resume_unwind(Box::new("planted"));
    }
}

/// Also returns how often the halt was polled.
fn solve_with_panics(problem: &Arc<Problem>, polls: [u64; 2]) -> (Conclusion, u64) {
    POLLS.set((0, polls));
    let id = WorkerId::new(0);
    let board = Arc::new(Board::new(id, 1, Halt::default().with_pulse(panic_when_due)));
    let mut worker = Worker::new(id, problem.clone(), board);
    let mut master = Master::new(problem.clone(), &[1], Restored::fresh());
    let mut actions = master.step(0.0, Event::Ready(id));
    while let Some(action) = actions.pop() {
        if let Action::Task(_, task) = action {
            actions.extend(master.step(0.0, Event::Reply(id, task.lease, worker.work(task))));
        }
    }
    (master.conclude().unwrap(), POLLS.get().0)
}

#[test]
fn one_panic_anywhere_in_the_search_costs_nothing_but_time() {
    for (_, game, settings) in Known::with_trees_of(6).take(4) {
        let problem = game.problem(settings.clone());
        let (_, polls) = solve_with_panics(&problem, [u64::MAX; 2]);
        for poll in (0..polls).step_by(polls.div_ceil(25) as usize) {
            game.check(&settings, &solve_with_panics(&problem, [poll; 2]).0);
        }
    }
}

#[test]
fn a_search_that_keeps_panicking_ends_unresolved_with_the_reason() {
    let (conclusion, _) = solve_with_panics(&Known::seeded(1).problem(asking(Question::All)), [0, u64::MAX]);
    assert_eq!(conclusion.stop, Some(Stop::Unresolved("a node failed twice: internal error: planted".to_owned())));
}

#[test]
fn a_profile_from_the_wire_is_not_taken_on_trust() {
    let problem = super::games::problem(&super::games::coordination(1), asking(Question::Any));
    let claim = |profile: Vec<f64>| Claims { equilibria: vec![Claim::unexamined(profile)], ..Claims::default() };
    let infeasible = Claims { witness: Some(vec![2.0, f64::NAN]), ..Claims::default() };
    for claims in [claim(vec![1.0, 0.0]), claim(vec![1.0]), infeasible] {
        let shape = Shape::new(&[0], 1, None);
        let mut dispatcher = Dispatcher::open(problem.clone(), &shape, &control()).unwrap();
        let Ok(Message::ToWorker(_, Down::Task(task, _))) = codec::decode(&dispatcher.start(0.0)[0].1) else {
            panic!("no task")
        };
        let reply = Up::Reply(task.lease, Reply::Report(Box::default(), claims), Tally::default());
        dispatcher.receive(0.0, &reply.letter(shape.seat_of(1, 0), &shape).1).unwrap();
        assert_eq!(dispatcher.supervisor.master().state().nodes.len(), 1, "the lease stands until the check is done");
        let checked = dispatcher.next_check().unwrap().run(&mut Admission::new(problem.clone()));
        dispatcher.finish(0.0, checked);
        let conclusion = dispatcher.conclude(0.0).unwrap();
        assert!(matches!(conclusion.stop, Some(Stop::Unresolved(_))));
        assert_eq!((conclusion.equilibria.len(), conclusion.feasible), (0, None));
    }
}
