//! The master alone, with reports written by hand.

use super::asking;
use super::games::{coordination, problem};
use crate::equilibrium::{Effort, Entrants, Goal, Node, Unresolved};
use crate::game::{Counters, Question, SearchStrategy, Settings};
use crate::parallel::admission::Admission;
use crate::parallel::checkpoint::Restored;
use crate::parallel::master::Master;
use crate::parallel::protocol::{
    Action, Claim, Claims, Event, Finds, Interim, Reply, Report, Standing, Task, WorkerId,
};
use crate::parallel::{RunError, Stop};

/// A master for the game whose equilibria are (0, 0) and (1, 1), with welfare 0 and 2.
struct Bench {
    master: Master,
    admission: Admission,
    /// The leases that are out, oldest first.
    tasks: Vec<(WorkerId, Task)>,
    splits: usize,
}

impl Bench {
    fn new(settings: Settings, workers: usize) -> Bench {
        Bench::of(settings, &vec![1; workers])
    }

    fn of(settings: Settings, widths: &[usize]) -> Bench {
        let problem = problem(&coordination(1), settings);
        let master = Master::new(problem.clone(), widths, Restored::fresh());
        let mut bench = Bench { master, admission: Admission::new(problem), tasks: Vec::new(), splits: 0 };
        (0..widths.len()).for_each(|index| bench.step(Event::Ready(WorkerId::new(index))));
        bench
    }

    fn step(&mut self, event: Event) {
        for action in self.master.step(0.0, event) {
            match action {
                Action::Task(worker, task) => self.tasks.push((worker, task)),
                Action::Recall(..) => self.splits += 1,
                _ => {}
            }
        }
    }

    fn reply(&mut self, reply: Reply) {
        let (worker, task) = self.tasks.remove(0);
        self.step(Event::Reply(worker, task.lease, reply));
    }

    fn report(&mut self, report: Report) {
        self.report_with(report, Claims::default());
    }

    fn report_with(&mut self, report: Report, claims: Claims) {
        let report = Report { counters: Counters { nodes: 1, ..report.counters }, ..report };
        let finds = self.admission.admit(claims).unwrap();
        self.reply(Reply::Report(Box::new(report), finds));
    }
}

fn closed() -> Report {
    Report::default()
}

fn found(equilibria: &[[f64; 2]]) -> Claims {
    Claims { equilibria: equilibria.iter().map(|it| Claim::unexamined(it.to_vec())).collect(), ..Claims::default() }
}

fn node(id: u64, bound: f64) -> Node {
    let mut node = Node::root(Goal::Equilibrium);
    (node.id, node.depth, node.bound) = (100 + id, 1, bound);
    node
}

fn stuck(bound: f64) -> Vec<Unresolved> {
    vec![Unresolved { node: node(9, bound), reason: "no valid cut".to_owned() }]
}

#[test]
fn an_empty_tree_is_followed_by_a_search_for_a_feasible_profile() {
    for witness in [None, Some(vec![1.0, 0.0])] {
        let mut bench = Bench::new(asking(Question::Any), 1);
        bench.report(closed());
        assert_eq!(bench.tasks[0].1.nodes, [Node::root(Goal::Feasibility)]);
        bench.report_with(closed(), Claims { witness: witness.clone(), ..Claims::default() });
        let conclusion = bench.master.conclude().unwrap();
        assert_eq!((conclusion.stop, conclusion.feasible), (None, Some(witness.is_some())));
    }
}

#[test]
fn a_limit_is_never_read_as_a_proof() {
    let mut bench = Bench::new(asking(Question::Any), 1);
    bench.step(Event::Stop(Stop::TimeLimit));
    assert!(!bench.master.is_finished(), "the lease must come back first");
    bench.report(closed());
    assert!(bench.master.is_finished() && bench.tasks.is_empty());
    let conclusion = bench.master.conclude().unwrap();
    assert_eq!((conclusion.stop, conclusion.feasible), (Some(Stop::TimeLimit), None));
}

#[test]
fn an_answer_that_arrives_after_a_stop_still_counts() {
    let mut bench = Bench::new(asking(Question::Any), 1);
    bench.step(Event::Stop(Stop::Cancelled));
    bench.report_with(Report { open: vec![node(1, 0.0)], ..closed() }, found(&[[1.0, 1.0]]));
    assert_eq!(bench.master.conclude().unwrap().stop, None);
}

#[test]
fn an_idle_worker_gets_the_shallowest_node_of_a_busy_one() {
    let mut bench = Bench::new(asking(Question::All), 2);
    assert_eq!((bench.tasks.len(), bench.splits), (1, 1));
    bench.report(Report { open: vec![node(1, 0.0), node(2, 0.0), node(3, 0.0)], ..closed() });
    let leases: Vec<_> = bench.tasks.iter().map(|(_, task)| (task.kept, task.nodes.clone())).collect();
    assert_eq!(leases, [(2, vec![]), (0, vec![node(1, 0.0)])]);
}

#[test]
fn a_second_reply_to_one_lease_is_ignored() {
    let mut bench = Bench::new(asking(Question::All), 1);
    let (worker, first) = bench.tasks[0].clone();
    bench.report(Report { open: vec![node(1, 0.0)], ..closed() });
    bench.step(Event::Reply(worker, first.lease, Reply::Report(Box::default(), Finds::default())));
    assert_eq!(bench.master.state().nodes, [node(1, 0.0).into()]);
}

#[test]
fn an_unresolved_node_matters_only_if_its_bound_beats_the_best() {
    for (bound, stop, score_bound) in [(-1.0, None, -2.0), (-4.0, Some(Stop::Unresolved("no valid cut".into())), -4.0)]
    {
        let mut bench = Bench::new(asking(Question::Best), 1);
        bench.report_with(Report { unresolved: stuck(bound), ..closed() }, found(&[[0.0, 0.0], [1.0, 1.0]]));
        let conclusion = bench.master.conclude().unwrap();
        assert_eq!((conclusion.stop, conclusion.score_bound), (stop, score_bound));
        assert_eq!(conclusion.equilibria[0].profile(), [1.0, 1.0]);
    }
}

#[test]
fn the_bound_prunes_the_pool_unless_a_certificate_needs_every_node() {
    for (certificate, left) in [(None, 1), (Some("proof".into()), 2)] {
        let mut bench = Bench::new(Settings { certificate, ..asking(Question::Best) }, 1);
        bench.report_with(Report { open: vec![node(1, -1.0), node(2, -6.0)], ..closed() }, found(&[[1.0, 1.0]]));
        assert_eq!(bench.master.state().nodes.len(), left);
        assert_eq!(bench.tasks[0].1.nodes, [node(2, -6.0)]);
    }
}

#[test]
fn a_full_pool_turns_the_search_depth_first() {
    let mut bench = Bench::new(Settings { memory_limit: Some(1), ..asking(Question::Best) }, 1);
    bench.report(Report { open: (0..10_000).map(|id| node(id, -9.0)).collect(), ..closed() });
    bench.report(Report { open: vec![node(10_001, -3.0), node(10_002, -3.0)], ..closed() });
    assert_eq!((bench.tasks[0].1.kept, bench.tasks[0].1.nodes.len()), (2, 0));
}

#[test]
fn an_equilibrium_that_is_found_twice_is_listed_once() {
    let mut bench = Bench::new(asking(Question::All), 1);
    bench.report_with(Report { open: vec![node(1, 0.0)], ..closed() }, found(&[[1.0, 1.0]]));
    bench.report_with(closed(), found(&[[0.0, 0.0], [1.0, 1.0]]));
    let listed = bench.master.conclude().unwrap().equilibria;
    assert_eq!(listed.iter().map(|found| found.profile()).collect::<Vec<_>>(), [[0.0, 0.0], [1.0, 1.0]]);
}

#[test]
fn a_back_end_that_cannot_run_fails_the_run() {
    let mut bench = Bench::new(asking(Question::Any), 1);
    bench.reply(Reply::Unavailable("no licence".to_owned()));
    assert_eq!(bench.master.conclude().unwrap_err(), RunError::Failed("no licence".to_owned()));
}

/// Two groups of four workers, of which the first has the root and reports that it searches on.
fn first_group_gives(bench: &mut Bench, open: Vec<Node>, cover: Option<Vec<Node>>) {
    let standing = Standing { busy_workers: 4, ..Standing::EMPTY.with([&node(7, -5.0)]) };
    bench.report(Report { open, interim: Some(Interim { standing, cover }), ..closed() });
}

#[test]
fn a_groups_old_nodes_stand_in_for_it_until_an_audit_has_it_list_its_own() {
    let mut bench = Bench::of(asking(Question::All), &[4, 4]);
    let ids = |bench: &Bench| bench.master.state().nodes.iter().map(|node| node.id).collect::<Vec<_>>();
    first_group_gives(&mut bench, vec![node(1, 0.0)], None);
    assert_eq!((ids(&bench), bench.master.is_exact()), (vec![Node::root(Goal::Equilibrium).id, 101], false));
    assert_eq!((bench.master.snapshot().open_nodes, bench.master.snapshot().bound), (2, -5.0));
    let recalls = bench.splits;
    bench.step(Event::Audit(true));
    assert_eq!(bench.splits, recalls + 1);
    first_group_gives(&mut bench, Vec::new(), Some(vec![node(7, -5.0)]));
    assert_eq!((ids(&bench), bench.master.is_exact()), (vec![107, 101], true));
    assert!(bench.tasks[1].1.wants_cover);
}

#[test]
fn a_group_that_searches_on_keeps_the_run_from_ending() {
    let mut bench = Bench::of(asking(Question::All), &[4, 4]);
    first_group_gives(&mut bench, Vec::new(), Some(Vec::new()));
    assert_eq!((bench.master.is_ending(), bench.master.state().goal), (false, Goal::Equilibrium));
}

/// The report of a first turn that leaves these nodes open, after which a second strategy enters.
fn first_turn(open: Vec<Node>) -> Report {
    let strategies = vec![(SearchStrategy::Items, 0), (SearchStrategy::Learning, 0)];
    let entrants = Some(Entrants { strategies, first_work: 1_000_000, sweep_work: 0, bound: -20.0 });
    let effort = Effort { strategy: Some(SearchStrategy::Items), is_set_up: true, entrants, ..Effort::default() };
    Report { open, effort, ..closed() }
}

fn strategies(bench: &Bench) -> Vec<SearchStrategy> {
    bench.tasks.iter().filter_map(|(_, task)| task.turn.strategy).collect()
}

#[test]
fn an_entrant_gets_a_root_of_its_own_and_settles_the_question_by_refuting_it() {
    let mut bench = Bench::new(asking(Question::Best), 1);
    bench.report(first_turn(vec![node(1, -9.0), node(2, -9.0)]));
    assert_eq!((strategies(&bench), bench.tasks[0].1.nodes[0].bound), (vec![SearchStrategy::Learning], -20.0));
    bench.report_with(closed(), found(&[[1.0, 1.0]]));
    assert_eq!(bench.master.conclude().unwrap().stop, None);
}

#[test]
fn a_stopped_race_reports_the_best_bound_of_any_tree_and_saves_one_whole_tree() {
    let mut bench = Bench::new(asking(Question::Best), 1);
    bench.report(first_turn(vec![node(1, -9.0), node(2, -8.0)]));
    bench.step(Event::Stop(Stop::TimeLimit));
    bench.report(Report { open: vec![node(3, -4.0)], ..closed() });
    let state = bench.master.state();
    assert_eq!(state.nodes, [node(1, -9.0).into(), node(2, -8.0).into()]);
    assert_eq!(state.strategy, Some(SearchStrategy::Items));
    assert_eq!(bench.master.conclude().unwrap().score_bound, -4.0);
}

#[test]
fn a_strategy_that_is_stuck_leaves_the_question_to_the_others() {
    let mut bench = Bench::new(asking(Question::Best), 1);
    bench.report(first_turn(vec![node(1, -9.0)]));
    bench.report(Report { unresolved: stuck(-9.0), ..closed() });
    assert_eq!(strategies(&bench), [SearchStrategy::Items]);
    bench.report_with(closed(), found(&[[1.0, 1.0]]));
    assert_eq!(bench.master.conclude().unwrap().stop, None);
}

#[test]
fn every_worker_has_a_task_once_the_entrants_are_known_and_a_warm_up_proves_nothing() {
    let mut bench = Bench::new(asking(Question::Best), 6);
    bench.report(first_turn(vec![node(1, -9.0)]));
    assert_eq!(bench.tasks.len(), 6);
    assert!([SearchStrategy::Items, SearchStrategy::Learning].iter().all(|it| strategies(&bench).contains(it)));
    // The worker that has reported goes on, and one other has the second root.
    let warm_up = bench.tasks.iter().rposition(|(_, task)| task.budget == 1).unwrap();
    bench.tasks.swap(0, warm_up);
    bench.report_with(closed(), found(&[[0.0, 0.0]]));
    assert_eq!((bench.master.is_ending(), bench.master.snapshot().equilibria), (false, 1));
}

#[test]
fn the_next_goal_waits_until_the_leases_of_the_other_trees_are_back() {
    let mut bench = Bench::new(asking(Question::Any), 2);
    bench.report(first_turn(vec![node(1, 0.0)]));
    bench.report(closed());
    assert_eq!((bench.tasks.len(), bench.master.state().nodes.len()), (1, 0));
    bench.report(Report { open: vec![node(2, 0.0)], ..closed() });
    assert_eq!(bench.tasks[0].1.nodes, [Node::root(Goal::Feasibility)]);
}

#[test]
fn a_group_drains_before_it_serves_another_tree() {
    let mut bench = Bench::of(asking(Question::Best), &[4]);
    let standing = Standing { busy_workers: 4, ..Standing::EMPTY.with([&node(1, -9.0)]) };
    bench.report(Report { interim: Some(Interim { standing, cover: None }), ..first_turn(Vec::new()) });
    assert_eq!((strategies(&bench), bench.tasks[0].1.drains), (vec![SearchStrategy::Items], true));
    bench.report(Report { open: vec![node(1, -9.0)], ..closed() });
    assert_eq!((strategies(&bench), bench.tasks[0].1.drains), (vec![SearchStrategy::Learning], false));
}

#[test]
fn an_overdue_lease_is_told_once_and_is_still_recalled_for_an_idle_worker() {
    let mut master = Master::new(problem(&coordination(1), asking(Question::Best)), &[1, 1], Restored::fresh());
    master.step(0.0, Event::Ready(WorkerId::new(0)));
    assert!(matches!(master.step(9.0, Event::Tick)[..], [Action::Overdue(..)]));
    assert!(master.step(9.0, Event::Tick).is_empty());
    assert!(matches!(master.step(9.0, Event::Ready(WorkerId::new(1)))[..], [Action::Recall(_, _, 1)]));
}

#[test]
fn a_stand_in_gets_a_head_start_only_among_many_workers_who_wait_for_a_root() {
    for (workers, expected) in [(7, 0), (8, 1)] {
        let mut bench = Bench::new(asking(Question::Best), workers);
        let strategies_of_race = vec![(SearchStrategy::BranchAndCut, 0), (SearchStrategy::FirstOrder, 0)];
        let entrants = Entrants { strategies: strategies_of_race, first_work: 0, sweep_work: 0, bound: -20.0 };
        let strategy = Some(SearchStrategy::BranchAndCut);
        let effort = Effort { strategy, entrants: Some(entrants), ..Effort::default() };
        let report = Report { open: vec![node(1, -20.0)], effort, ..closed() };
        bench.reply(Reply::Report(Box::new(report), Finds::default()));
        assert_eq!(strategies(&bench).iter().filter(|&&it| it == SearchStrategy::FirstOrder).count(), expected);
    }
}
