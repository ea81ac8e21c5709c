//! The engine that writes a certificate.
//!
//! It splits boxes of integer profiles and uses only inferences that are leaves of the format. A profile is offered as
//! an equilibrium only after a response tree for each player has proved it exactly. One `Node` is one record: a
//! subtree of many boxes, whose unfinished ones are its children.

mod branching;
mod directions;
mod dynamics;
mod estimate;
mod exchange;
mod proof;
mod relaxation;
mod replies;
mod rows;
mod sketch;
mod stability;
mod tactics;
#[cfg(test)]
mod tests;
mod throttle;
mod tree;

use std::rc::Rc;

use self::dynamics::Dynamics;
use self::proof::{Proof, only};
use self::sketch::Sketch;
use self::stability::Stability;
use self::tree::{Bounding, Tools, Tree};
use super::context::{Context, Engine, Offer, Outcome};
use super::node::Region;
use super::{Goal, Node, Problem};
use crate::certificate::{Fact, Model, Move, Premises, Step, Subject, Title};
use crate::game::{Question, Trouble, tolerance};
use crate::response::Breach;

/// The boxes in the root's record. Each level doubles them, so that idle workers get nodes early.
const FIRST_RECORD_BOXES: u64 = 64;

/// The most doublings.
const RECORD_DOUBLINGS: u32 = 5;

const DISAGREEMENT: &str = "exact arithmetic and the verifier disagree about a profile at the edge of a tolerance";

pub(super) struct Certifier {
    sketch: Rc<Sketch>,
    subject: Subject,
    tools: Tools,
    bounding: Bounding,
    dynamics: Option<Dynamics>,
}

/// What became of a feasible profile below the cutoff.
enum Ruling {
    /// Its record is written, and the context has taken it.
    Taken,
    /// This move gains more than the allowance.
    Unstable(Move),
    /// It is wanted, but the verifier refuses it.
    Disputed,
}

impl Engine for Certifier {
    fn process(&mut self, node: &Node, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let (sketch, settings) = (self.sketch.clone(), &context.problem.settings);
        let model = &sketch.model;
        let bounds = if let Region::Certified(bounds) = &node.region { bounds } else { &model.bounds };
        let cutoff = model
            .score_at_most(context.incumbent)
            .filter(|_| model.is_ranked() && self.subject == Subject::Equilibrium);
        let proof = Proof::new(
            sketch.clone(),
            Premises { subject: self.subject, cutoff },
            bounds.clone(),
            context.halt.clone(),
        );
        let mut tree = Tree::new(sketch.clone(), proof, &self.bounding);
        // Limits on nodes are checked between records, so they make every box a record.
        let is_counted = settings.node_limit.is_some() || settings.lease_nodes.is_some();
        let budget = if is_counted { 1 } else { FIRST_RECORD_BOXES << node.depth.min(RECORD_DOUBLINGS) };
        for boxes in 1.. {
            let is_settled = self.visit(&mut tree, context)?;
            if context.is_answered() {
                return Ok(Outcome::Closed);
            } else if !is_settled && tree.proof.steps().is_empty() {
                return Ok(Outcome::Stuck { reason: DISAGREEMENT, bound: node.bound });
            } else if !is_settled {
                tree.leave_open();
            }
            if !tree.advance() || boxes == budget || context.halt.is_raised() {
                break;
            }
            context.explored.counters.nodes += 1;
        }
        while tree.advance() {
            tree.leave_open();
        }
        let title = Title::tree(model, self.subject, tree.proof.cutoff().cloned(), bounds);
        title.write_record(tree.proof.steps(), &mut context.explored.proof);
        let child = |(place, bounds)| node.child(place, f64::NEG_INFINITY, Region::Certified(bounds));
        Ok(if tree.open.is_empty() {
            Outcome::Closed
        } else {
            Outcome::Split(tree.open.into_iter().enumerate().map(child).collect())
        })
    }

    /// The heuristics are off, since what they find would have no record.
    fn effort(&self) -> u64 {
        0
    }
}

impl Certifier {
    /// The problem must be one that `certificate::refusal` lets pass.
    pub(super) fn new(problem: &Problem, goal: Goal) -> Certifier {
        let settings = &problem.settings;
        let sketch = Rc::new(Sketch::new(Model::new(&problem.game, settings.question, settings.epsilon)));
        let subject = if goal == Goal::Equilibrium { Subject::Equilibrium } else { Subject::Feasibility };
        Certifier {
            subject,
            tools: Tools::new(sketch.clone()),
            bounding: Bounding::new(&sketch, subject, sketch.model.bounds.clone()),
            dynamics: (settings.heuristics && settings.dynamics && subject == Subject::Equilibrium)
                .then(|| Dynamics::new(sketch.clone(), settings.seed)),
            sketch,
        }
    }

    /// Works on the tree's box. Returns false if that is one profile which can be neither refuted nor taken.
    fn visit(&mut self, tree: &mut Tree, context: &mut Context<'_>) -> Result<bool, Trouble> {
        let Some(profile) = tree.visit(&mut self.tools, &mut self.bounding, context)? else {
            return self.guess(tree, context).map(|()| true);
        };
        Ok(match self.rule_on(&profile, tree, context)? {
            Ruling::Taken if self.sketch.model.is_ranked() => tree.proof.refute(&only(Fact::Score)),
            Ruling::Taken => {
                tree.proof.leave(Step::Listed);
                true
            }
            Ruling::Unstable(changes) => tree.proof.refute(&only(Fact::Move(changes))),
            Ruling::Disputed => false,
        })
    }

    /// Looks for a wanted profile at the LP's point, and now and then by best-response dynamics.
    fn guess(&mut self, tree: &mut Tree, context: &mut Context<'_>) -> Result<(), Trouble> {
        let settings = &context.problem.settings;
        if self.subject == Subject::Equilibrium && settings.question == Question::All {
            return Ok(());
        }
        let point = tree.point.take();
        let settled = match &mut self.dynamics {
            Some(dynamics) => dynamics.run_if_due(point.as_deref(), &tree.proof, context)?,
            None => None,
        };
        let integer =
            |value: &f64| ((value - value.round()).abs() <= tolerance::INTEGRALITY).then(|| value.round() as i64);
        let integral = point.and_then(|point| point.iter().map(integer).collect::<Option<Vec<i64>>>());
        for profile in settled.into_iter().chain(integral) {
            let model = &self.sketch.model;
            let is_wanted = tree.proof.cutoff().is_none_or(|cutoff| model.score.value(&profile) < *cutoff);
            if is_wanted && model.is_feasible(&profile) && !context.is_answered() {
                self.rule_on(&profile, tree, context)?;
            }
        }
        Ok(())
    }

    /// Offers a feasible profile below the cutoff if it is wanted, and writes its records.
    fn rule_on(&mut self, profile: &[i64], tree: &mut Tree, context: &mut Context<'_>) -> Result<Ruling, Trouble> {
        let floats: Vec<f64> = profile.iter().map(|&value| value as f64).collect();
        if context.explored.witness.is_none() && Breach::find(&context.problem.game, &floats).is_none() {
            Title::Feasible(profile.to_vec()).write_record("", &mut context.explored.proof);
            context.explored.witness = Some(floats.clone());
        }
        let steps = match self.subject {
            Subject::Equilibrium => match stability::decide(profile, &mut self.tools, context)? {
                Stability::Proved(steps) => Some(steps),
                Stability::Broken(changes) => return Ok(Ruling::Unstable(changes)),
            },
            _ => None,
        };
        if !matches!(context.offer(&floats)?, Offer::Taken) {
            return Ok(Ruling::Disputed);
        }
        if let Some(steps) = steps {
            Title::Equilibrium(profile.to_vec()).write_record(&steps, &mut context.explored.proof);
            if self.sketch.model.is_ranked() {
                tree.proof.lower_cutoff(self.sketch.model.score.value(profile));
            }
        }
        Ok(Ruling::Taken)
    }
}
