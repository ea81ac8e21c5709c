//! The game and the question in integers: what a certificate speaks about.
//!
//! Each row, cost and the score is divided by the common step of its coefficients, so it is an integer at every
//! profile. The verifier's tolerances are folded into the constants by exact rounding. Where floats can tell the
//! steps apart they round away, and the model is the game itself.

use super::Whole;
use crate::game::{Game, Number, PlayerId, Polynomial, Question, Relation, Row, tolerance};

/// The lower and the upper bound of each variable: a box of profiles.
pub(crate) type Bounds = [(i64, i64)];

/// A polynomial with integer coefficients.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Form {
    pub(crate) constant: Whole,
    pub(crate) linear: Vec<(usize, Whole)>,
    pub(crate) products: Vec<(usize, usize, Whole)>,
}

impl Form {
    /// The polynomial without its constant, times a factor that makes every coefficient an integer.
    fn of(polynomial: &Polynomial, factor: &Number) -> Form {
        let scale = |value: &Number| floor(&(value * factor));
        Form {
            constant: Whole::ZERO,
            linear: polynomial.linear.iter().map(|(variable, value)| (variable.index(), scale(value))).collect(),
            products: polynomial.products.iter().map(|((a, b), value)| (a.index(), b.index(), scale(value))).collect(),
        }
    }

    pub(crate) fn value(&self, profile: &[i64]) -> Whole {
        let mut sum = self.constant.clone();
        for (variable, value) in &self.linear {
            sum += &value.times(profile[*variable]);
        }
        for (a, b, value) in &self.products {
            sum += &value.times(profile[*a]).times(profile[*b]);
        }
        sum
    }
}

/// One player's problem.
#[derive(Clone, Debug)]
pub(crate) struct Party {
    /// The terms of the cost that have one of the player's variables.
    pub(crate) cost: Form,
    /// The largest regret with which the player is content.
    pub(crate) allowance: Whole,
    /// The rows that bind the player, in ascending order.
    pub(crate) rows: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    /// The version of the format. In version 1, a row that is not whole has the tolerance of continuous ones.
    pub(super) version: u32,
    pub(crate) question: Question,
    pub(crate) bounds: Vec<(i64, i64)>,
    pub(crate) owners: Vec<usize>,
    /// Each is at most zero at a feasible profile. An equality of the game is two of them.
    pub(crate) rows: Vec<Form>,
    pub(crate) players: Vec<Party>,
    /// Lower is better: welfare for `Question::Worst`, and otherwise welfare negated.
    pub(crate) score: Form,
    /// By how much floats can misjudge the difference of two scores. The header states it; no proof may use it.
    pub(super) gap: Whole,
    /// Whether a tolerance changed any row or allowance.
    pub(super) is_tolerant: bool,
    /// The score is `(welfare, negated where lower is better, + shift) · factor`.
    score_shift: Number,
    score_factor: Number,
}

impl Model {
    /// The game must be pure-integer, and `epsilon` finite. The model has the lowest version that can state it.
    pub(crate) fn new(game: &Game, question: Question, epsilon: f64) -> Model {
        Model::of_version(if game.rows().iter().all(|row| row.whole) { 1 } else { 2 }, game, question, epsilon)
    }

    pub(super) fn of_version(version: u32, game: &Game, question: Question, epsilon: f64) -> Model {
        let sign = Number::from(if question == Question::Worst { -1 } else { 1 });
        let score = game.social_cost().scaled(&sign);
        let (score_factor, error) = (factor_of(&score), Number::printed(score_error(game)));
        let mut model = Model {
            version,
            question,
            bounds: game.variables().iter().map(|v| (v.lower.float() as i64, v.upper.float() as i64)).collect(),
            owners: game.variables().iter().map(|variable| variable.owner.index()).collect(),
            rows: Vec::new(),
            players: Vec::new(),
            score: Form::of(&score, &score_factor),
            gap: floor(&(&(&error + &error) * &score_factor)),
            is_tolerant: false,
            score_shift: -&score.constant,
            score_factor,
        };
        let sides: Vec<_> = game.rows().iter().map(|row| model.add_row(row)).collect();
        for player in game.player_ids() {
            let rows = game.player(player).rows.iter().flat_map(|row| sides[row.index()].clone());
            model.add_player(game, player, &Number::printed(epsilon), rows.collect());
        }
        model
    }

    /// Returns the places of the row's sides.
    fn add_row(&mut self, row: &Row) -> std::ops::Range<usize> {
        let first = self.rows.len();
        let noise =
            if self.version == 1 { tolerance::for_coefficients(row.form.largest_coefficient()) } else { row.tolerance };
        for (sign, absent, float_side) in [(1, Relation::AtLeast, row.upper), (-1, Relation::AtMost, -row.lower)] {
            if row.relation == absent {
                continue;
            }
            let scale = factor_of(&row.body);
            let factor = &scale * &Number::from(sign);
            let stated = &row.rhs * &factor;
            let side = match row.whole {
                // The row takes a right-hand side with noise in its last digits as the value next to it.
                true if float_side > stated.floor().float() => stated.ceil(),
                true => stated.floor(),
                false => (&stated + &(&Number::printed(noise) * &scale)).floor(),
            };
            self.is_tolerant |= side != stated.floor();
            self.rows.push(Form { constant: -&floor(&side), ..Form::of(&row.body, &factor) });
        }
        first..self.rows.len()
    }

    fn add_player(&mut self, game: &Game, id: PlayerId, epsilon: &Number, rows: Vec<usize>) {
        let player = game.player(id);
        let own = player.objective.terms_with(|variable| game.owner(variable) == id);
        let factor = factor_of(&own);
        let allowance = floor(&(&(epsilon + &Number::printed(player.regret_tolerance)) * &factor));
        self.is_tolerant |= allowance != floor(&(epsilon * &factor));
        self.players.push(Party { cost: Form::of(&own, &(&factor * &player.sense.cost_factor())), allowance, rows });
    }

    pub(crate) fn is_ranked(&self) -> bool {
        matches!(self.question, Question::Best | Question::Worst)
    }

    /// A number that is no lower than the score of any profile whose exact welfare rounds to this float score.
    pub(crate) fn score_at_most(&self, float_score: f64) -> Option<Whole> {
        let above = Number::from_float(float_score.next_up())?;
        Some(floor(&(&(&above + &self.score_shift) * &self.score_factor)))
    }

    pub(crate) fn is_feasible(&self, profile: &[i64]) -> bool {
        profile.len() == self.bounds.len()
            && profile.iter().zip(&self.bounds).all(|(value, (lower, upper))| (lower..=upper).contains(&value))
            && self.rows.iter().all(|row| !row.value(profile).is_positive())
    }

    /// The box in which the player is free and its rivals play as in the profile.
    pub(crate) fn deviations(&self, player: usize, profile: &[i64]) -> Vec<(i64, i64)> {
        let variables = self.owners.iter().zip(&self.bounds).zip(profile);
        variables.map(|((&owner, &range), &value)| if owner == player { range } else { (value, value) }).collect()
    }
}

/// A bound on the rounding error of a profile's welfare in floats.
fn score_error(game: &Game) -> f64 {
    let costs = game.players().iter().map(|player| &player.cost);
    tolerance::rounding(costs.map(|cost| cost.constant.abs() + cost.magnitude(|v| game.variable(v).reach())).sum())
}

fn factor_of(polynomial: &Polynomial) -> Number {
    polynomial.step().reciprocal().unwrap_or(Number::ONE)
}

fn floor(value: &Number) -> Whole {
    let value = value.floor();
    if value.float().abs() < 1e15 { Whole::from(value.float() as i64) } else { value.exact().to_integer().into() }
}
