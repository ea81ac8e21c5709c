//! A rank other than 0, without its threads and its network: the board of its workers, and the submasters that live in it.

use std::sync::Arc;

use super::wire::{Down, Letter, Message, Relay, Up};
use crate::equilibrium::Problem;
use crate::game::Halt;
use crate::parallel::protocol::Task;
use crate::parallel::shape::{Group, Seat, Shape};
use crate::parallel::submaster::{Input, Submaster, Upward};
use crate::parallel::worker::{Board, Urgency};

pub(super) struct Site {
    shape: Arc<Shape>,
    /// That of its first worker.
    seat: Seat,
    pub(super) board: Arc<Board>,
    offices: Vec<Office>,
    /// The time that its submasters have taken, as the runtime measures it.
    pub(super) master_seconds: f64,
}

struct Office {
    number: usize,
    seat: Seat,
    submaster: Submaster,
    relay: Relay,
}

impl Site {
    pub(super) fn new(problem: &Arc<Problem>, shape: Arc<Shape>, rank: usize, halt: Halt) -> Site {
        let office = |(number, group): (usize, &Group)| {
            let seat = group.seat.filter(|_| group.rank == rank)?;
            let submaster = Submaster::new(problem.clone(), &group.widths(), shape.workers());
            Some(Office { number, seat, submaster, relay: Relay::new(group) })
        };
        let (offices, seat) = (shape.groups().iter().enumerate().filter_map(office).collect(), shape.seat_of(rank, 0));
        Site {
            board: Arc::new(Board::new(seat.member, shape.threads, halt)),
            offices,
            master_seconds: 0.0,
            seat,
            shape,
        }
    }

    pub(super) fn has_submasters(&self) -> bool {
        !self.offices.is_empty()
    }

    /// Handles a message of this length. A task for one of its workers is returned, with that worker's place in the rank.
    pub(super) fn receive(
        &mut self,
        now: f64,
        (message, length): (Message, usize),
        letters: &mut Vec<Letter>,
    ) -> Result<Option<(usize, Task)>, String> {
        let (office, input) = match message {
            Message::ToWorker(worker, down) => {
                match down {
                    Down::Task(task, cuts) => {
                        self.board.cuts.append(&cuts);
                        return Ok(Some((worker.index() - self.seat.member.index(), task)));
                    }
                    Down::Recall(lease, _) => self.board.recall(worker, lease, Urgency::Awaited),
                    Down::Overdue(lease) => self.board.recall(worker, lease, Urgency::Overdue),
                    Down::Bound(bound) => self.board.post(bound),
                    Down::Halt => self.board.halt.raise(),
                }
                return Ok(None);
            }
            Message::ToSubmaster(number, down) => (
                self.office(number)?,
                match down {
                    Down::Task(task, cuts) => Input::Task(task, cuts),
                    Down::Recall(lease, nodes) => Input::Recall(lease, nodes),
                    Down::Overdue(_) => return Err("a group is called overdue, but keeps its own time".to_owned()),
                    Down::Bound(bound) => Input::Bound(bound),
                    Down::Halt => Input::Halt,
                },
            ),
            Message::From(Seat { master, member }, up) => {
                let office = self.office(master)?;
                self.offices[office].relay.count(length, &up);
                match up {
                    Up::Reply(lease, reply, _) => (office, Input::Reply(member, lease, reply)),
                    Up::Lost => (office, Input::Lost(member)),
                }
            }
            _ => return Err("a message is out of place".to_owned()),
        };
        self.step(office, now, input, letters);
        Ok(None)
    }

    pub(super) fn tick(&mut self, now: f64, letters: &mut Vec<Letter>) {
        (0..self.offices.len()).for_each(|office| self.step(office, now, Input::Tick, letters));
    }

    fn office(&self, number: usize) -> Result<usize, String> {
        self.offices.iter().position(|office| office.number == number).ok_or_else(|| "a message is astray".to_owned())
    }

    fn step(&mut self, office: usize, now: f64, input: Input, letters: &mut Vec<Letter>) {
        let Office { seat, submaster, relay, .. } = &mut self.offices[office];
        let (actions, upward) = submaster.step(now, input);
        relay.send(now, actions, submaster.cuts(), letters);
        let up = match upward {
            Some(Upward::Reply(lease, reply)) => {
                relay.tally.master_seconds = relay.tally.master_seconds.max(self.master_seconds);
                Up::Reply(lease, reply, std::mem::take(&mut relay.tally))
            }
            Some(Upward::Lost) => Up::Lost,
            None => return,
        };
        letters.push(up.letter(*seat, &self.shape));
    }
}
