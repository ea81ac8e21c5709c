//! Picks the propagators and the branching rules for a game. A new technique is one line here.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::branching::activity::Activity;
use super::branching::done_choice::DoneChoice;
use super::branching::doubt::Doubt;
use super::branching::guided::Guided;
use super::branching::in_turn::InTurn;
use super::branching::item_by_item::ItemByItem;
use super::branching::ladder::Ladder;
use super::branching::probing::Probing;
use super::branching::refuted::Refuted;
use super::branching::supplies::Supplies;
use super::branching::telling::Telling;
use super::core::{Engine, Goal, Log, PATIENCE, Problem, Propagator, Rule, Space, Subject, Trail, Tree};
use super::paper::Paper;
use super::propagators::deviations::{Deviations, Duties};
use super::propagators::gains::Gains;
use super::propagators::interdiction::Interdiction;
use super::propagators::items::{Domain, Flips, Items, MOST_WORDS, Prices};
use super::propagators::last_mover::LastMover;
use super::propagators::loads;
use super::propagators::lp::{Formulation, Relaxation};
use super::propagators::moves;
use super::propagators::neighbourhoods;
use super::propagators::products::Products;
use super::propagators::root_box;
use super::propagators::score::ScoreRange;
use super::propagators::slack::SlackBounds;
use super::propagators::tables::{Patterns, Tables};
use super::propagators::terms::TermRanges;
use super::structure::{Lead, Structure};
use crate::certificate::Model;
use crate::game::{Halt, PlayerId, Trouble};
use crate::lp::Solver;

/// Under a node limit up to this, every decision is a split, so that a short stint leaves progress in its checkpoint.
const SHORT_STINT: u64 = 10_000;

#[derive(Default)]
struct Plan {
    propagators: Vec<Box<dyn Propagator>>,
    rules: Vec<Box<dyn Rule>>,
}

impl Plan {
    /// Returns the propagator, for a rule to consult.
    fn add<Technique: Propagator + 'static>(&mut self, propagator: Technique) -> Rc<RefCell<Technique>> {
        let shared = Rc::new(RefCell::new(propagator));
        self.propagators.push(Box::new(shared.clone()));
        shared
    }

    fn branch_by(&mut self, rule: impl Rule + 'static) {
        self.rules.push(Box::new(rule));
    }
}

/// With a model, the tree writes a proof.
pub(super) fn tree(
    problem: &Problem,
    subject: Subject,
    model: Option<Arc<Model>>,
    halt: &Halt,
) -> Result<Tree, Trouble> {
    let (settings, mut space, mut plan) = (&problem.settings, Space::new(problem, subject), Plan::default());
    let is_paper = problem.follows_paper() && space.seeks_equilibria();
    let structure = if is_paper { None } else { Some(Structure::detect(problem, &space, halt)?) };
    structure.iter().flat_map(|it| &it.listing).flat_map(|it| it.totals()).for_each(|terms| space.add_total(terms));
    let may_have_loads = settings.load_columns && model.is_none();
    if may_have_loads && structure.as_ref().is_some_and(|it| it.lead == Lead::Conflicts || it.has_supplies) {
        loads::find(&space).iter().for_each(|terms| space.add_load(terms));
    }
    let (space, learns) =
        (Rc::new(space), settings.learning && structure.as_ref().is_some_and(|it| it.lead == Lead::Conflicts));
    if space.slack.column(PlayerId::new(0)).is_some() {
        plan.add(SlackBounds(space.clone()));
    }
    if settings.pessimistic && space.seeks_equilibria() {
        plan.branch_by(DoneChoice(space.clone()));
    }
    let mut trail = Trail::new(&space, model.map(|model| Log::new(model, &space)));
    match structure {
        Some(structure) => fill(&mut plan, problem, (&space, &mut trail), structure, halt)?,
        None => plan.branch_by(Paper::new(space.clone(), settings, halt)?),
    }
    let patience = if settings.node_limit.is_some_and(|limit| limit <= SHORT_STINT) { 0 } else { PATIENCE };
    let goal = if let Subject::Goal(goal) = subject { goal } else { Goal::Equilibrium };
    Ok(Tree::new(space, goal, Engine::new(trail, plan.propagators), plan.rules, learns.then_some(patience)))
}

fn fill(
    plan: &mut Plan,
    problem: &Problem,
    (space, trail): (&Rc<Space>, &mut Trail),
    structure: Structure,
    halt: &Halt,
) -> Result<(), Trouble> {
    let (settings, Structure { items, listing, lead, is_covered, has_supplies }) = (&problem.settings, structure);
    let (has_lp, is_scored) = (lead == Lead::Relaxation || !space.game.is_pure_integer(), space.score.is_some());
    let narrows = settings.propagation || lead != Lead::Relaxation || settings.certificate.is_some();
    let moves = moves::small(
        space,
        &is_covered,
        (
            matches!(lead, Lead::Conflicts | Lead::Moves),
            settings.circuit_moves && (lead == Lead::Conflicts || has_supplies),
        ),
        halt,
    )?;
    let deviations = plan.add(Deviations::new(space.clone(), moves, Duties { narrows, publishes: has_lp }));
    if space.game.has_terms() {
        plan.add(TermRanges::new(space.clone()));
        plan.add(Gains::new(space.clone(), halt)?);
    }
    if space.game.has_terms() && space.seeks_equilibria() {
        plan.add(LastMover::new(space.clone()));
    }
    if !space.products.is_empty() {
        plan.add(Products(space.clone()));
    }
    if let Some(interdiction) = Interdiction::detect(space).filter(|_| settings.item_search) {
        plan.branch_by(ItemByItem::new(space.clone(), interdiction));
    }
    if settings.regret_ladder && space.slack.is_score && space.game.is_pure_integer() && !trail.is_proving() {
        plan.branch_by(Ladder(space.clone()));
    }
    match items {
        Some(items) if items.words() == 1 => add_items::<1>(plan, space, items, lead),
        Some(items) if items.words() == 2 => add_items::<2>(plan, space, items, lead),
        Some(items) => add_items::<MOST_WORDS>(plan, space, items, lead),
        None => {}
    }
    let patterns = listing.clone().and_then(|listing| Patterns::new(space.clone(), listing));
    if let Some(patterns) = patterns.map(|patterns| plan.add(patterns)).filter(|_| lead == Lead::Tables) {
        plan.branch_by(Telling(patterns));
    }
    if let Some(tables) =
        listing.map(|listing| plan.add(Tables::new(space.clone(), listing))).filter(|_| lead == Lead::Tables)
    {
        plan.branch_by(Doubt::new(space.clone(), Some(tables)));
    }
    if is_scored && !matches!(lead, Lead::Items | Lead::Relaxation) {
        plan.add(ScoreRange(space.clone()));
    }
    if lead == Lead::Conflicts {
        let activity = plan.add(Activity::new(space.clone()));
        plan.branch_by(activity);
    }
    if has_lp {
        let probes = settings.probing && narrows && space.seeks_equilibria() && !trail.is_proving();
        let links =
            if probes { root_box::probe(space, &mut deviations.borrow_mut(), trail, halt)? } else { Some(Vec::new()) };
        let Some(links) = links else {
            *plan = Plan::default();
            plan.branch_by(Refuted);
            return Ok(());
        };
        let formulation = Formulation::new(space.clone(), (trail.bounds(), links), settings);
        let relaxation = plan.add(Relaxation::new(formulation, &Solver::new(settings, halt.clone()))?);
        if settings.hull_cuts && probes {
            relaxation.borrow_mut().add_hulls(&neighbourhoods::list(space, &mut deviations.borrow_mut(), trail, halt)?);
        }
        if has_supplies {
            plan.branch_by(Supplies(relaxation.clone()));
        }
        plan.branch_by(Guided::new(relaxation, deviations, settings, halt)?);
    }
    if lead == Lead::Moves && space.game.has_terms() {
        plan.branch_by(InTurn::new(space));
    }
    plan.branch_by(Doubt::new(space.clone(), None));
    Ok(())
}

fn add_items<const WORDS: usize>(plan: &mut Plan, space: &Rc<Space>, items: Items, lead: Lead) {
    let domain = Rc::new(RefCell::new(Domain::<WORDS>::new(items)));
    plan.add(Flips::new(space.clone(), domain.clone()));
    if lead == Lead::Items {
        let prices = plan.add(Prices::new(domain.clone(), space.score.is_some()));
        plan.branch_by(Probing::new(domain, prices, space.score.is_some()));
    }
}

/// How a game would be searched, in words.
pub(crate) struct Outline {
    pub(crate) lead: &'static str,
    /// The structure that was found.
    pub(crate) findings: Vec<String>,
}

pub(crate) fn describe(problem: &Problem) -> Outline {
    const BRANCH_AND_CUT: &str = "branch-and-cut on a linear relaxation";
    let space = Space::new(problem, Subject::Goal(Goal::Equilibrium));
    let detected = (!problem.follows_paper()).then(|| Structure::detect(problem, &space, &Halt::default()));
    let Some(Ok(Structure { items, listing, lead, has_supplies, .. })) = detected else {
        return Outline { lead: BRANCH_AND_CUT, findings: Vec::new() };
    };
    let counts = [
        ("knapsack constraints", items.as_ref().map_or(0, |items| items.knapsack_count())),
        ("terms beyond degree two", space.game.graph().len()),
        ("items", items.as_ref().map_or(0, |items| items.items.len())),
        ("variables in dominance tables", listing.as_ref().map_or(0, |listing| listing.variables().count())),
        ("totals in which players meet", listing.as_ref().map_or(0, |listing| listing.totals().len())),
        ("supplies and loads that are fixed first", if has_supplies { loads::find(&space).len() } else { 0 }),
    ];
    let lead = match lead {
        Lead::Items => "item search",
        Lead::Tables => "dominance search",
        Lead::Conflicts => "conflict-driven search on small deviations",
        Lead::Moves => "bisection with small deviations",
        Lead::Relaxation => BRANCH_AND_CUT,
    };
    Outline {
        lead,
        findings: counts.iter().filter(|it| it.1 > 0).map(|(name, count)| format!("{name}: {count}")).collect(),
    }
}
