//! A submaster alone, with tasks and reports written by hand.

use super::asking;
use super::games::{coordination, problem};
use crate::equilibrium::{GlobalCut, Goal, Node};
use crate::game::{Question, Settings};
use crate::parallel::protocol::{Action, Claim, Claims, LeaseId, Reply, Report, Task, WorkerId};
use crate::parallel::submaster::{Input, Submaster, Upward};

/// A group of two workers.
struct Bench {
    submaster: Submaster,
    now: f64,
    /// The leases that are out, oldest first.
    tasks: Vec<(WorkerId, Task)>,
    upward: Vec<Upward>,
}

fn node(id: u64, bound: f64) -> Node {
    let mut node = Node::root(Goal::Equilibrium);
    (node.id, node.depth, node.bound) = (id, id as u32, bound);
    node
}

fn ids(nodes: &[Node]) -> Vec<u64> {
    let mut ids: Vec<u64> = nodes.iter().map(|node| node.id).collect();
    ids.sort_unstable();
    ids
}

impl Bench {
    /// Both workers are busy, with nodes 1 and 2, and lease 2 from above is open.
    fn busy(settings: Settings) -> Bench {
        let submaster = Submaster::new(problem(&coordination(1), settings), &[1, 1], 4);
        let mut bench = Bench { submaster, now: 0.0, tasks: Vec::new(), upward: Vec::new() };
        bench.lease(1, vec![node(1, -9.0), node(2, -9.0)], false);
        assert!(bench.sent().0.is_ramped_up);
        bench.lease(2, Vec::new(), false);
        bench
    }

    fn step(&mut self, input: Input) {
        let (actions, upward) = self.submaster.step(self.now, input);
        let task = |action| if let Action::Task(worker, task) = action { Some((worker, task)) } else { None };
        self.tasks.extend(actions.into_iter().filter_map(task));
        self.upward.extend(upward);
    }

    fn lease(&mut self, number: u64, nodes: Vec<Node>, wants_cover: bool) {
        let task = Task { lease: LeaseId(number), wants_cover, ..Task::plain(Goal::Equilibrium, nodes) };
        self.step(Input::Task(task, Vec::new()));
    }

    fn report(&mut self, report: Report, equilibria: Vec<Vec<f64>>) {
        let equilibria = equilibria.into_iter().map(Claim::unexamined).collect();
        let ((worker, task), claims) = (self.tasks.remove(0), Claims { equilibria, ..Claims::default() });
        self.step(Input::Reply(worker, task.lease, Reply::Report(Box::new(report), claims)));
    }

    fn split_into(&mut self, nodes: [u64; 2]) {
        self.report(Report { open: nodes.map(|id| node(id, -9.0)).into(), ..Report::default() }, Vec::new());
    }

    /// The one report that has gone up since the last call.
    #[track_caller]
    fn sent(&mut self) -> (Report, Claims) {
        match (self.upward.pop(), self.upward.is_empty()) {
            (Some(Upward::Reply(_, Reply::Report(report, claims))), true) => (*report, claims),
            other => panic!("not one report: {other:?}"),
        }
    }
}

#[test]
fn work_is_traded_within_the_group_and_the_master_above_hears_when_it_is_done() {
    let mut bench = Bench::busy(asking(Question::All));
    bench.report(Report::default(), Vec::new());
    bench.split_into([3, 4]);
    assert_eq!((bench.tasks.len(), bench.upward.len()), (2, 0));
    (0..2).for_each(|_| bench.report(Report::default(), Vec::new()));
    let (report, _) = bench.sent();
    assert!(report.interim.is_none() && report.open.is_empty());
}

#[test]
fn what_is_given_up_and_what_is_listed_are_all_its_nodes_and_none_twice() {
    let mut bench = Bench::busy(asking(Question::All));
    bench.step(Input::Recall(LeaseId(2), 1));
    assert!(bench.upward.is_empty(), "it has nothing to spare yet");
    bench.split_into([3, 4]);
    let (report, _) = bench.sent();
    assert!(ids(&report.open) == [3] && report.interim.unwrap().cover.is_none());
    assert_eq!(bench.tasks.len(), 2, "its workers search on");
    bench.lease(3, Vec::new(), true);
    assert_eq!(ids(&bench.sent().0.interim.unwrap().cover.unwrap()), [2, 4]);
}

#[test]
fn a_recall_that_overtakes_its_task_is_kept() {
    let mut bench = Bench::busy(asking(Question::All));
    [3, 2].into_iter().for_each(|number| bench.step(Input::Recall(LeaseId(number), 0)));
    bench.step(Input::Recall(LeaseId(1), 0));
    bench.step(Input::Halt);
    bench.now = 1.0;
    bench.step(Input::Tick);
    bench.sent();
    bench.lease(3, Vec::new(), false);
    assert_eq!(ids(&bench.sent().0.interim.unwrap().cover.unwrap()), [1, 2]);
}

#[test]
fn a_better_equilibrium_prunes_at_once_and_leaves_with_the_cuts_that_rest_on_it() {
    let mut bench = Bench::busy(asking(Question::Best));
    let cuts = vec![GlobalCut::NoGood { profile: vec![1.0, 0.0] }];
    let open = vec![node(3, -1.0), node(4, -6.0)];
    bench.report(Report { open, cuts: cuts.clone(), score: Some(-2.0), ..Report::default() }, vec![vec![1.0, 1.0]]);
    let (report, claims) = bench.sent();
    assert_eq!(
        (report.cuts, report.score, claims.equilibria),
        (cuts, Some(-2.0), vec![Claim::unexamined(vec![1.0, 1.0])])
    );
    assert_eq!((report.interim.unwrap().standing.open_nodes, bench.tasks[1].1.bound.score), (2, -2.0));
}

#[test]
fn a_group_whose_worker_stays_idle_asks_for_nodes_once() {
    let mut bench = Bench::busy(asking(Question::All));
    bench.report(Report::default(), Vec::new());
    bench.now = 1.0;
    bench.step(Input::Tick);
    assert_eq!(bench.sent().0.interim.unwrap().standing.hunger, 1);
    bench.lease(3, Vec::new(), false);
    bench.now = 2.0;
    bench.step(Input::Tick);
    assert!(bench.upward.is_empty());
}

#[test]
fn workers_wait_while_the_master_above_does_not_take_their_finds() {
    let mut bench = Bench::busy(asking(Question::All));
    let many = || (Report { open: vec![node(3, 0.0)], ..Report::default() }, vec![vec![0.0; 2]; 2_000]);
    for (report, equilibria) in [many(), many(), many()] {
        bench.report(report, equilibria);
    }
    assert_eq!((bench.sent().1.equilibria.len(), bench.tasks.len()), (2_000, 1));
    bench.lease(3, Vec::new(), false);
    assert_eq!((bench.sent().1.equilibria.len(), bench.tasks.len()), (2_000, 2));
}

#[test]
fn a_group_without_workers_is_lost_and_not_done() {
    let mut bench = Bench::busy(asking(Question::All));
    (0..2).for_each(|index| bench.step(Input::Lost(WorkerId::new(index))));
    bench.step(Input::Tick);
    assert!(matches!(bench.upward[..], [Upward::Lost]));
}
