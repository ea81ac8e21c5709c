use super::*;
use crate::game::fault::{self, Fault};
use crate::game::{Allowance, RowId, Trouble};
use crate::response::{Breach, Verdict};

/// The player has two binary variables and the rival one, which costs it nothing.
fn game(cost: &[Term]) -> Sketch {
    let mut sketch = Sketch::new(0);
    for owner in [0, 0, 1] {
        sketch.variable(owner, true, 0.0, 1.0);
    }
    sketch.cost(0, cost, 1.0);
    sketch
}

fn is_stable(sketch: &Sketch, profile: [f64; 3], epsilon: f64, alpha: f64) -> bool {
    matches!(responder(&sketch.game()).judge(&profile, Allowance { epsilon, alpha }).unwrap(), Verdict::Stable(_))
}

#[test]
fn a_small_gain_is_seen_beside_huge_terms() {
    let sketch = game(&[(-1e18, vec![0]), (1e18, vec![1]), (-1e18, vec![1, 2]), (-0.001, vec![1])]);
    let assessments = responder(&sketch.game())
        .audit(&[1.0, 0.0, 1.0], Allowance::NONE, crate::response::Proof::Regrets)
        .unwrap()
        .unwrap();
    assert_eq!((assessments[0].is_content, assessments[0].best.regret), (false, 0.001));
    assert_eq!(assessments[0].best.strategy, [1.0, 1.0]);
    assert_eq!((assessments[1].is_content, &assessments[1].best.strategy[..]), (true, &[1.0][..]));
}

#[test]
fn noise_in_the_last_digit_breaks_no_tie_and_small_units_hide_no_gain() {
    let noisy = game(&[(0.3, vec![0]), (-(0.1 + 0.2), vec![0, 2])]);
    assert!(is_stable(&noisy, [0.0, 0.0, 1.0], 0.0, 1.0) && is_stable(&noisy, [1.0, 0.0, 1.0], 0.0, 1.0));
    assert!(!is_stable(&game(&[(-1e-9, vec![0]), (1e-6, vec![1])]), [0.0, 0.0, 0.0], 0.0, 1.0));
}

#[test]
fn a_regret_of_exactly_the_allowance_is_tolerated_at_any_scale() {
    let sketch = game(&[(-100_000_000_000.1, vec![0]), (-200_000_000_000.2, vec![1])]);
    assert!(is_stable(&sketch, [0.0; 3], 300_000_000_000.3, 1.0));
    assert!(!is_stable(&sketch, [0.0; 3], 300_000_000_000.299, 1.0));
    assert!(is_stable(&sketch, [1.0, 0.0, 0.0], 0.0, 3.0));
    assert!(!is_stable(&sketch, [1.0, 0.0, 0.0], 0.0, 2.999_999_999_999));
}

#[test]
fn a_row_that_floats_would_pass_is_seen_to_be_broken() {
    let mut sketch = game(&[]);
    sketch.row(0, &[(1e18, vec![0]), (1.0, vec![1])], Relation::AtMost, 1e18, 1.0);
    assert_eq!(Breach::find(&sketch.game(), &[1.0, 1.0, 0.0]), Some(Breach::Row(RowId::new(0))));
    assert_eq!(Breach::find(&sketch.game(), &[1.0, 0.0, 0.0]), None);
    assert_eq!(Breach::find(&sketch.game(), &[f64::NAN, 0.0, 0.0]), Some(Breach::Bound(VarId::new(0))));
}

#[test]
fn a_failed_oracle_gives_no_verdict() {
    fault::arm(1, Fault::Numerical);
    let verdict = responder(&game(&[]).game()).judge(&[0.0; 3], Allowance::NONE);
    fault::disarm();
    assert!(matches!(verdict, Err(Trouble::Numerical(_))));
}
