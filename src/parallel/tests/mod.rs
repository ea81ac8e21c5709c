//! Tests of the master with real workers, against brute force.

#[cfg(feature = "mpi")]
mod aside;
mod checkpoints;
mod faults;
mod games;
mod groups;
mod master;
mod memory;
mod submaster;
mod threads;

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::master::Master;
use super::runtime::simulated::{Conditions, Fault};
use super::{Conclusion, Control};
use crate::equilibrium::Problem;
use crate::game::{Question, Settings};

fn control() -> Control<'static> {
    Control::new(Instant::now(), Arc::default())
}

/// The tree alone, on one thread.
fn asking(question: Question) -> Settings {
    Settings { question, heuristics: false, threads: Some(1), ..Settings::default() }
}

fn solve(problem: &Arc<Problem>) -> Conclusion {
    super::run(problem.clone(), control()).unwrap()
}

/// Seeded times over four orders of magnitude, so that messages overtake each other, and workers that fail.
struct Chaos<Observer> {
    random: Xoshiro256PlusPlus,
    fault_rate: f64,
    faults: usize,
    observer: Observer,
}

impl<Observer: FnMut(&Master)> Chaos<Observer> {
    fn new(seed: u64, fault_rate: f64, observer: Observer) -> Self {
        Chaos { random: Xoshiro256PlusPlus::seed_from_u64(seed), fault_rate, faults: 0, observer }
    }

    fn seconds(&mut self) -> f64 {
        10_f64.powf(self.random.random_range(-7.0..-3.0))
    }
}

impl<Observer: FnMut(&Master)> Conditions for Chaos<Observer> {
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> (T, f64) {
        (work(), self.seconds())
    }

    fn delay(&mut self, _bytes: usize) -> f64 {
        self.seconds()
    }

    fn slice(&mut self, _spent: f64) -> Duration {
        Duration::ZERO
    }

    /// The first worker is never lost, and no node fails twice, since its second try has a budget of 1.
    fn fault(&mut self, worker: usize, budget: u64) -> Option<Fault> {
        let fault = match self.random.random_bool(self.fault_rate) {
            true if worker > 0 && self.random.random_bool(0.3) => Fault::Lost,
            true if budget > 1 => Fault::Failed,
            _ => return None,
        };
        self.faults += 1;
        Some(fault)
    }

    fn observe(&mut self, master: &Master) {
        (self.observer)(master);
    }
}
