use super::brute_force::check;
use super::{random_settings, seeds, solve};
use crate::game::fault::{self, Fault};
use crate::game::{Allowance, Question, Settings};
use crate::testing::sample::{self, Shape};

/// With one thread the whole run is on the test's thread, which the countdown belongs to.
#[test]
fn any_one_lp_or_oracle_call_may_fail_and_the_answer_is_right_or_unknown() {
    let mut struck = 0;
    for seed in seeds(18) {
        let game = sample::game(Shape::ALL[seed as usize % Shape::ALL.len()], seed);
        let feasible = sample::brute_force(&game);
        let question = [Question::All, Question::Any, Question::Best][seed as usize / 6 % 3];
        let settings = Settings { presolve: false, ..random_settings(&game, question, seed) };
        fault::disarm();
        solve(&game, &settings);
        for (call, fault) in (0..fault::calls().min(60))
            .flat_map(|call| [Fault::Numerical, Fault::Halted, Fault::Panic].map(|fault| (call, fault)))
        {
            fault::arm(call, fault);
            let (conclusion, case) = (solve(&game, &settings), format!("seed {seed}, {fault:?} in call {call}"));
            struck += u32::from(fault::calls() > call);
            if conclusion.stop.is_none() {
                check(&game, &settings, &feasible, &conclusion, &case);
            }
            for found in &conclusion.equilibria {
                assert!(
                    feasible
                        .iter()
                        .any(|judged| judged.profile == found.profile() && judged.is_equilibrium(Allowance::NONE)),
                    "{case}"
                );
            }
        }
    }
    assert!(struck > 500, "only {struck} faults struck");
}
