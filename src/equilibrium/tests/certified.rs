//! The search and the checker together, against enumeration.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use crate::certificate::{Answer, CheckError, Claim, Proved, Writer, check};
use crate::equilibrium::Problem;
use crate::game::fault::{self, Fault};
use crate::game::{Allowance, Draft, Game, Number, Polynomial, Question, Settings};
use crate::parallel::{Control, run};
use crate::testing::sample::{self, Judged, Shape, brute_force};

const QUESTIONS: [Question; 4] = [Question::All, Question::Best, Question::Worst, Question::Any];

/// `NASHCUT_CERTIFIED_GAMES` replaces the number of games, for a long run.
fn seeds(quick: u64) -> std::ops::Range<u64> {
    0..std::env::var("NASHCUT_CERTIFIED_GAMES").map_or(quick, |count| count.parse().unwrap())
}

fn game(seed: u64) -> Game {
    sample::game(Shape::ALL[seed as usize % Shape::ALL.len()], seed)
}

/// The game after `edit` has seen each objective, and then each row's body.
fn edited(game: &Game, mut edit: impl FnMut(&mut Polynomial)) -> Game {
    let mut draft = Draft::default();
    for player in game.players() {
        let (id, mut objective) = (draft.add_player(&player.name).unwrap(), player.objective.clone());
        edit(&mut objective);
        draft.set_objective(id, player.sense, objective);
    }
    for variable in game.variables().iter().cloned() {
        draft.add_variable(variable.owner, variable.name, true, (Some(variable.lower), Some(variable.upper))).unwrap();
    }
    for row in game.rows() {
        let mut difference = Polynomial { constant: -&row.rhs, ..row.body.clone() };
        edit(&mut difference);
        draft.add_row(row.stated_by, difference, row.relation);
    }
    draft.finish().unwrap()
}

struct Case {
    game: Arc<Game>,
    settings: Settings,
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl Case {
    fn new(game: Game, question: Question) -> Case {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("proof");
        let settings = Settings { question, certificate: Some(path.clone()), threads: Some(1), ..Settings::default() };
        Case { game: Arc::new(game), settings, path, _folder: folder }
    }

    /// `None` if the run does not settle the question.
    fn solve(&self) -> Option<Answer> {
        let problem = Arc::new(Problem::new(self.game.clone(), self.settings.clone()).unwrap());
        let conclusion = run(problem, Control::new(Instant::now(), Arc::default())).unwrap();
        assert_eq!(conclusion.mishaps, [""; 0]);
        let profiles: Vec<_> = conclusion.equilibria.iter().map(|found| found.profile().to_vec()).collect();
        conclusion.stop.is_none().then_some(match conclusion.feasible {
            _ if !profiles.is_empty() => Answer::Equilibria(profiles),
            Some(true) => Answer::NoEquilibrium,
            _ => Answer::Infeasible,
        })
    }

    fn check(&self, answer: &Answer) -> Result<Proved, CheckError> {
        let claim =
            Claim { question: Some(self.settings.question), epsilon: self.settings.epsilon, answer: answer.clone() };
        check(&self.game, &claim, &self.path)
    }

    fn records(&self) -> String {
        std::fs::read_to_string(&self.path).unwrap().split_once("\nend\n").unwrap().1.to_owned()
    }

    /// Writes the game's header and these records.
    fn forge(&self, records: &str) {
        let mut writer = Writer::create(&self.path, &self.game, &self.settings).unwrap();
        writer.append(records.as_bytes()).unwrap();
        writer.finish().unwrap();
    }

    fn is_true(&self, answer: &Answer, feasible: &[Judged]) -> bool {
        let equilibria: Vec<_> =
            feasible.iter().filter(|it| it.is_equilibrium(Allowance::of(&self.settings))).collect();
        let Answer::Equilibria(profiles) = answer else {
            return equilibria.is_empty() && feasible.is_empty() == (*answer == Answer::Infeasible);
        };
        let welfare = |profile: &Vec<f64>| equilibria.iter().find(|it| it.profile == *profile).map(|it| it.welfare());
        let Some(welfares) = profiles.iter().map(welfare).collect::<Option<Vec<f64>>>() else { return false };
        // Objectives in units that are 1e15 apart make the gap of the format more than a step.
        let sizes =
            self.game.players().iter().map(|player| player.cost.constant.abs() + player.cost.magnitude(|_| 4.0));
        let gap = 2e-13 * sizes.sum::<f64>();
        match self.settings.question {
            Question::All => profiles.len() == equilibria.len(),
            Question::Best => equilibria.iter().all(|it| it.welfare() <= welfares[0] + gap),
            Question::Worst => equilibria.iter().all(|it| it.welfare() >= welfares[0] - gap),
            _ => true,
        }
    }

    #[track_caller]
    fn assert_certified(&self, answer: Option<Answer>, truth: &[Judged], seed: u64) {
        let answer = answer.unwrap_or_else(|| panic!("seed {seed} is not settled with {:?}", self.settings));
        assert!(self.is_true(&answer, truth), "seed {seed}: {answer:?} with {:?}", self.settings);
        assert_eq!(self.check(&answer).err(), None, "seed {seed} with {:?}", self.settings);
    }
}

#[test]
fn every_answer_is_that_of_enumeration_and_its_certificate_is_accepted() {
    let mut kinds = [0; 3];
    for seed in seeds(120) {
        let (game, truth) = (game(seed), brute_force(&game(seed)));
        kinds[usize::from(!truth.is_empty())
            + usize::from(truth.iter().any(|it| it.is_equilibrium(Allowance::NONE)))] += 1;
        for question in QUESTIONS {
            let mut case = Case::new(game.clone(), question);
            case.settings.epsilon = if seed % 5 == 4 { 1.25 } else { 0.0 };
            case.settings.heuristics = seed % 12 < 6;
            case.settings.item_search = seed % 3 != 0;
            if seed.is_multiple_of(7) {
                (case.settings.threads, case.settings.eager_workers, case.settings.lease_nodes) =
                    (Some(3), true, Some(1));
            }
            case.assert_certified(case.solve(), &truth, seed);
        }
    }
    assert!(kinds.iter().all(|&count| count > 0), "infeasible, without and with equilibria: {kinds:?}");
}

#[test]
fn noise_far_beyond_the_last_digit_changes_no_answer() {
    for seed in seeds(30) {
        let noise = Number::parse(["1e-25", "1e-45", "1e-400", "-1e-30", "-1e-200"][seed as usize % 5]).unwrap();
        // A lone coefficient is its own step, whatever its digits.
        let noisy = edited(&game(seed), |polynomial| {
            polynomial.linear.iter_mut().skip(1).take(1).for_each(|term| term.1 = &term.1 + &noise);
        });
        if Shape::ALL[seed as usize % Shape::ALL.len()] != Shape::HardNumbers {
            let case = Case::new(noisy, QUESTIONS[seed as usize % 4]);
            case.assert_certified(case.solve(), &brute_force(&game(seed)), seed);
        }
    }
}

#[test]
fn a_proof_under_a_changed_games_header_is_accepted_only_where_it_is_true() {
    let mut false_answers = 0;
    for seed in seeds(36) {
        let case = Case::new(game(seed), QUESTIONS[seed as usize % 4]);
        let answer = case.solve().unwrap();
        for target in [0, case.game.players().len()] {
            let mut places = 0..;
            let changed = edited(&case.game, |polynomial| {
                if places.next() == Some(target) {
                    polynomial.linear.iter_mut().step_by(2).for_each(|term| term.1 = -&term.1);
                }
            });
            let forged = Case::new(changed, case.settings.question);
            forged.forge(&case.records());
            if !forged.is_true(&answer, &brute_force(&forged.game)) {
                false_answers += 1;
                assert!(forged.check(&answer).is_err(), "seed {seed}, polynomial {target}");
            }
        }
    }
    assert!(false_answers >= 10, "{false_answers}");
}

#[test]
fn a_certificate_with_any_step_dropped_is_rejected() {
    for seed in 0..6 {
        let case = Case::new(game(seed), Question::All);
        let (answer, records) = (case.solve().unwrap(), case.records());
        let lines: Vec<&str> = records.lines().collect();
        for dropped in 0..lines.len().min(30) {
            case.forge(&[&lines[..dropped], &lines[dropped + 1..]].concat().join("\n"));
            assert!(case.check(&answer).is_err(), "seed {seed} without `{}`", lines[dropped]);
        }
    }
}

#[test]
fn a_run_that_is_stopped_and_resumed_at_every_node_writes_one_certificate() {
    for seed in 0..6 {
        let mut case = Case::new(game(seed), QUESTIONS[seed as usize % 2]);
        case.settings.checkpoint = Some(case.path.with_extension("checkpoint"));
        let answer = (1..1_000).find_map(|nodes| {
            case.settings.node_limit = Some(nodes);
            let answer = case.solve();
            case.settings.resume = case.settings.checkpoint.clone();
            answer
        });
        case.assert_certified(answer, &brute_force(&game(seed)), seed);
    }
}

#[test]
fn a_failed_lp_or_oracle_call_leaves_a_certified_answer_or_none() {
    let (seed, mut settled) = (4, 0);
    let (case, truth) = (Case::new(game(seed), Question::Best), brute_force(&game(seed)));
    fault::disarm();
    case.solve();
    for call in 0..fault::calls().min(30) {
        for kind in [Fault::Numerical, Fault::Halted] {
            fault::arm(call, kind);
            if let Some(answer) = case.solve() {
                case.assert_certified(Some(answer), &truth, seed);
                settled += 1;
            }
        }
    }
    assert!(settled > 0);
}
