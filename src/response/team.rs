//! Threads that compute slow best responses side by side.
//!
//! Each player belongs to one of them, so that its oracle's cuts and basis stay warm.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::model::Margin;
use super::{Effort, Position, Responder, Response};
use crate::game::{Counters, Game, Halt, PlayerId, STACK_BYTES, Settings, Trouble};

/// While it waits, the asking thread polls its halt this often.
const POLL: Duration = Duration::from_millis(1);

struct Question {
    player: PlayerId,
    profile: Vec<f64>,
    version: u64,
    effort: Effort,
}

struct Answer {
    question: Question,
    response: Result<Option<Response>, Trouble>,
    counters: Counters,
    work: u64,
}

/// Its threads end when it is dropped.
pub(super) struct Team {
    members: Vec<Sender<Question>>,
    answers: Receiver<Answer>,
    threads: Vec<JoinHandle<()>>,
}

impl Drop for Team {
    fn drop(&mut self) {
        self.members.clear();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Team {
    /// `None` if a thread cannot be started.
    pub(super) fn new(size: usize, game: &Arc<Game>, settings: &Settings, halt: &Halt) -> Option<Team> {
        let (reply, answers) = unbounded();
        let start = |_| {
            let ((member, questions), reply) = (unbounded::<Question>(), reply.clone());
            let (game, settings, halt) = (game.clone(), settings.clone(), halt.clone());
            let serve = move || {
                let mut responder = Responder::new(game, &settings, halt);
                for question in questions {
                    let before = responder.work();
                    let respond =
                        || responder.counted(question.player, (&question.profile, None), Margin::None, question.effort);
                    let panicked = |_| Err(Trouble::Numerical("internal error in an oracle".to_owned()));
                    let response = catch_unwind(AssertUnwindSafe(respond)).unwrap_or_else(panicked);
                    let (counters, work) = (responder.take_counters(), responder.work() - before);
                    // The team may be gone.
                    let _ = reply.send(Answer { question, response, counters, work });
                }
            };
            thread::Builder::new()
                .name("oracle".to_owned())
                .stack_size(STACK_BYTES)
                .spawn(serve)
                .ok()
                .map(|thread| (member, thread))
        };
        let (members, threads) = (0..size).map(start).collect::<Option<_>>()?;
        Some(Team { members, answers, threads })
    }

    /// As `Responder::each`. Whatever happens, no question is left unanswered.
    pub(super) fn each(
        &self,
        asker: &mut Responder,
        (players, effort): (&[PlayerId], Effort),
        position: &mut Position,
        mut hear: impl FnMut(&mut Position, PlayerId, Option<Response>, bool),
    ) -> Result<(), Trouble> {
        let seat = |player: PlayerId| player.index() % self.members.len();
        let mut queues = vec![VecDeque::new(); self.members.len()];
        players.iter().for_each(|&player| queues[seat(player)].push_back(player));
        let mut ask = |member: usize, position: &Position| {
            let question =
                |player| Question { player, profile: position.profile().to_vec(), version: position.version, effort };
            queues[member].pop_front().is_some_and(|player| self.members[member].send(question(player)).is_ok())
        };
        let (mut waiting, mut outcome) =
            ((0..self.members.len()).filter(|&member| ask(member, position)).count(), Ok(()));
        while waiting > 0 {
            let Ok(Answer { question, response, counters, work }) = self.answers.recv_timeout(POLL) else {
                outcome = outcome.and(asker.tools.halt.check());
                continue;
            };
            asker.counters += counters;
            asker.tools.spend(work as usize);
            match response {
                Ok(response) => hear(position, question.player, response, question.version != position.version),
                Err(trouble) => outcome = outcome.and(Err(trouble)),
            }
            waiting -= usize::from(outcome.is_err() || !ask(seat(question.player), position));
        }
        outcome
    }
}
