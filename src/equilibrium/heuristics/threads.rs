//! Threads that run the heuristics from starts of their own, while the tree is one node and their cores would idle.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crate::equilibrium::core::{Context, Explored, Goal, Link, Problem, SharedIncumbent};
use crate::game::{Halt, STACK_BYTES};

/// What a racer does, given the number that tells it from the others.
type Course = fn(&Arc<Problem>, u64, &mut Context<'_>);

/// Its threads are told to end when it is dropped.
pub(super) struct HeuristicThreads {
    halt: Halt,
    racers: Vec<JoinHandle<Explored>>,
}

impl HeuristicThreads {
    pub(super) fn start(
        count: usize,
        problem: &Arc<Problem>,
        course: Course,
        context: &Context<'_>,
    ) -> HeuristicThreads {
        let halt = Halt::new(Arc::default(), context.halt.deadline());
        let racer = |salt: u64| {
            let (problem, halt, shared_incumbent) =
                (problem.clone(), halt.clone(), context.link.shared_incumbent().cloned());
            let (thread, incumbent) = (thread::Builder::new().name("racer".to_owned()), context.incumbent);
            thread
                .stack_size(STACK_BYTES)
                .spawn(move || run(&problem, course, (salt, incumbent), &halt, Apart(shared_incumbent)))
                .ok()
        };
        let racers = (1..=count as u64).filter_map(racer).collect();
        HeuristicThreads { halt, racers }
    }

    pub(super) fn has_winner(&self) -> bool {
        self.racers.iter().any(JoinHandle::is_finished)
    }

    /// Ends the race, and hands over what it has found.
    pub(super) fn finish(mut self, context: &mut Context<'_>) {
        self.halt.raise();
        for explored in self.racers.drain(..).filter_map(|racer| racer.join().ok()) {
            context.absorb(explored);
        }
    }
}

impl Drop for HeuristicThreads {
    fn drop(&mut self) {
        self.halt.raise();
    }
}

fn run(
    problem: &Arc<Problem>,
    course: Course,
    (salt, incumbent): (u64, f64),
    halt: &Halt,
    mut link: Apart,
) -> Explored {
    let mut responder = problem.responder(halt.clone());
    let mut context = Context::new(problem, Goal::Equilibrium, halt, (&mut responder, &mut link));
    context.incumbent = incumbent;
    course(problem, salt, &mut context);
    context.finish()
}

/// The link of a racer, which hears nothing.
struct Apart(Option<Arc<SharedIncumbent>>);

impl Link for Apart {
    fn shared_incumbent(&self) -> Option<&Arc<SharedIncumbent>> {
        self.0.as_ref()
    }
}
