//! Picks the propagators and the branching rules for a game. A new technique is one line here.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::branching::best_totals::BestTotals;
use super::branching::branch_and_cut::BranchAndCut;
use super::branching::domain_width::DomainWidth;
use super::branching::done_choice::DoneChoice;
use super::branching::in_turn::InTurn;
use super::branching::item_by_item::ItemByItem;
use super::branching::item_probing::ItemProbing;
use super::branching::ladder::Ladder;
use super::branching::pattern_count::PatternCount;
use super::branching::totals_first::TotalsFirst;
use super::core::{GameSearch, GameTree, Goal, Leaf, Log, Problem, Space, Subject};
use super::paper::Paper;
use super::propagators::arguments;
use super::propagators::clusters;
use super::propagators::deviations::Deviations;
use super::propagators::fixed_totals::FixedTotals;
use super::propagators::gains::Gains;
use super::propagators::interdiction::Interdiction;
use super::propagators::items::{Domain, Flips, Items, MOST_WORDS, Prices};
use super::propagators::last_mover::LastMover;
use super::propagators::lp::{Formulation, Relaxation};
use super::propagators::moves;
use super::propagators::products::Products;
use super::propagators::score::ScoreRange;
use super::propagators::slack::SlackBounds;
use super::propagators::tables::{Listing, Patterns, Tables};
use super::propagators::terms::TermRanges;
use super::propagators::totals;
use super::strategy;
use crate::certificate::Model;
use crate::engine::branching::activity::Activity;
use crate::engine::branching::refuted::Refuted;
use crate::engine::propagators::disjunctions::Duties;
use crate::engine::propagators::probing;
use crate::engine::{CONFLICT_LIMIT, Engine, ProofLog, Propagator, Rule, Trail, Tree};
use crate::game::{Halt, PlayerId, SearchStrategy, Trouble};
use crate::lp::Solver;

/// Under a node limit up to this, every decision is a split, so that a short stint leaves progress in its checkpoint.
const SHORT_STINT: u64 = 10_000;

/// The work of stating one side of a move, its terms aside.
const WORK_PER_SIDE: u64 = 10;

#[derive(Default)]
struct Plan {
    propagators: Vec<Box<dyn Propagator<GameSearch>>>,
    rules: Vec<Box<dyn Rule<GameSearch>>>,
}

impl Plan {
    /// Returns the propagator, for a rule to consult.
    fn add<Technique: Propagator<GameSearch> + 'static>(&mut self, propagator: Technique) -> Rc<RefCell<Technique>> {
        let shared = Rc::new(RefCell::new(propagator));
        self.propagators.push(Box::new(shared.clone()));
        shared
    }

    fn branch_by(&mut self, rule: impl Rule<GameSearch> + 'static) {
        self.rules.push(Box::new(rule));
    }
}

/// The tree of a strategy. Its set-up fails with `Trouble::Paused` if it takes more work than the limit. If `proof` is
/// given, every deduction is logged for the certificate.
pub(super) fn tree(
    problem: &Problem,
    mut space: Space,
    (strategy, work_limit): (SearchStrategy, u64),
    proof: Option<Arc<Model>>,
    halt: &Halt,
) -> Result<GameTree, Trouble> {
    let (settings, mut plan) = (&problem.settings, Plan::default());
    let has_tables = strategy == SearchStrategy::Tables;
    let listing = has_tables.then(|| problem.common(|| Listing::new(&space, settings, halt))).transpose()?;
    listing.iter().flat_map(|it| it.totals()).for_each(|terms| space.add_total(terms));
    if settings.load_columns && matches!(strategy, SearchStrategy::Learning | SearchStrategy::TotalsWithLp) {
        totals::find(&space).iter().for_each(|terms| space.add_total_for_moves(terms));
    }
    if strategy == SearchStrategy::TotalsBisection {
        arguments::find(&space).iter().for_each(|terms| space.add_total(terms));
    }
    let space = Rc::new(space);
    if space.slack.column(PlayerId::new(0)).is_some() {
        plan.add(SlackBounds(space.clone()));
    }
    if settings.pessimistic && space.seeks_equilibria() {
        plan.branch_by(DoneChoice(space.clone()));
    }
    let log = proof.map(|model| Rc::new(RefCell::new(Log::new(model, &space))));
    let mut trail = Trail::new(&space.bounds, &space.integer, log.clone().map(|log| log as Rc<RefCell<dyn ProofLog>>));
    (trail.work, trail.work_limit) = (strategy::known_set_up_work(strategy, problem, &space), work_limit);
    if problem.follows_paper() && space.seeks_equilibria() {
        plan.branch_by(Paper::new(space.clone(), settings, halt)?);
    } else {
        fill(&mut plan, problem, (&space, &mut trail), (strategy, listing), halt)?;
    }
    let conflict_limit = if settings.node_limit.is_some_and(|limit| limit <= SHORT_STINT) { 0 } else { CONFLICT_LIMIT };
    plan.branch_by(Leaf::new(space.clone(), log.clone()));
    let learns = settings.learning && strategy == SearchStrategy::Learning;
    let search = Tree::new(Engine::new(trail, plan.propagators), plan.rules, learns.then_some(conflict_limit));
    Ok(GameTree { search, space, log })
}

fn fill(
    plan: &mut Plan,
    problem: &Problem,
    (space, trail): (&Rc<Space>, &mut Trail),
    (strategy, listing): (SearchStrategy, Option<Arc<Listing>>),
    halt: &Halt,
) -> Result<(), Trouble> {
    let settings = &problem.settings;
    let is_cutting = matches!(
        strategy,
        SearchStrategy::BranchAndCut
            | SearchStrategy::FirstOrder
            | SearchStrategy::Steered
            | SearchStrategy::TotalsWithLp
    );
    let (has_lp, is_scored) = (is_cutting || !space.game.is_pure_integer(), space.score.is_some());
    let narrows = settings.propagation || !is_cutting || settings.certificate.is_some();
    let has_items = settings.item_search && strategy != SearchStrategy::Learning;
    let items = has_items.then(|| Items::detect(space, settings)).flatten();
    let mut is_covered = vec![false; space.variables];
    if let Some(items) = items.as_ref().filter(|_| strategy == SearchStrategy::Items && !trail.is_proving()) {
        space.game.variable_ids().for_each(|id| is_covered[id.index()] = items.has(id));
    }
    listing.iter().flat_map(|it| it.variables()).for_each(|variable| is_covered[variable.index()] = true);
    let moves = moves::small(
        space,
        &is_covered,
        (
            matches!(strategy, SearchStrategy::Learning | SearchStrategy::Bisection),
            settings.circuit_moves && matches!(strategy, SearchStrategy::Learning | SearchStrategy::TotalsWithLp),
        ),
        halt,
    )?;
    trail.work +=
        moves.iter().flat_map(|it| &it.sides).map(|side| WORK_PER_SIDE + side.row.terms.len() as u64 / 2).sum::<u64>();
    let deviations = plan.add(Deviations::new(space.clone(), moves, Duties { narrows, publishes: has_lp }, trail));
    if space.game.has_terms() {
        plan.add(TermRanges::new(space.clone()));
        plan.add(Gains::new(space.clone(), halt)?);
    }
    if space.game.has_terms() && space.seeks_equilibria() {
        plan.add(LastMover::new(space.clone()));
    }
    if let Some(propagator) = space.seeks_equilibria().then(|| FixedTotals::new(space)).flatten() {
        plan.add(propagator);
    }
    if !space.products.is_empty() {
        plan.add(Products(space.clone()));
    }
    if let Some(interdiction) = Interdiction::detect(space).filter(|_| settings.item_search) {
        plan.branch_by(ItemByItem::new(space.clone(), interdiction));
    }
    if settings.regret_ladder && space.slack.is_score && !trail.is_proving() {
        plan.branch_by(Ladder(space.clone()));
    }
    match items {
        Some(items) if items.words() == 1 => add_items::<1>(plan, space, items, strategy),
        Some(items) if items.words() == 2 => add_items::<2>(plan, space, items, strategy),
        Some(items) => add_items::<MOST_WORDS>(plan, space, items, strategy),
        None => {}
    }
    if let Some(listing) = listing {
        if let Some(patterns) = Patterns::new(space.clone(), listing.clone()) {
            let patterns = plan.add(patterns);
            plan.branch_by(PatternCount(patterns));
        }
        let tables = plan.add(Tables::new(space.clone(), listing));
        plan.branch_by(DomainWidth::new(space.clone(), Some(tables)));
    }
    if let Some(score) = space.score.as_ref().filter(|_| !strategy.has_relaxation() || !space.totals.is_empty()) {
        plan.add(ScoreRange::new(space, score));
    }
    if strategy == SearchStrategy::TotalsBisection {
        plan.branch_by(TotalsFirst(space.clone()));
    }
    if strategy == SearchStrategy::Learning {
        let activity = plan.add(Activity::new(&space.integer[..space.variables], first_activities(space)));
        plan.branch_by(activity);
    }
    if has_lp {
        let probes = settings.probing && narrows && space.seeks_equilibria() && !trail.is_proving();
        let implications = if probes {
            probing::probe(space.variables, &mut deviations.borrow_mut().store, trail, halt)?
        } else {
            Some(Vec::new())
        };
        let Some(implications) = implications else {
            *plan = Plan::default();
            plan.branch_by(Refuted);
            return Ok(());
        };
        let formulation = Formulation::new(space.clone(), (trail.bounds(), implications), settings, halt);
        let relaxation = plan.add(Relaxation::new(formulation, &Solver::new(settings, halt.clone()))?);
        relaxation.borrow_mut().is_first_order = strategy == SearchStrategy::FirstOrder;
        if settings.hull_cuts && probes {
            let clusters = problem.common(|| clusters::list(space, &mut deviations.borrow_mut().store, trail, halt))?;
            relaxation.borrow_mut().add_hulls(&clusters);
        }
        if settings.rlt_cuts && is_scored && !trail.is_proving() {
            relaxation.borrow_mut().allow_rlt();
        }
        if settings.rounding_cuts && is_scored && !trail.is_proving() {
            relaxation.borrow_mut().allow_rounding();
        }
        if strategy == SearchStrategy::TotalsWithLp {
            plan.branch_by(BestTotals(relaxation.clone()));
        }
        plan.branch_by(BranchAndCut::new((relaxation, deviations), strategy, settings, halt)?);
    }
    if strategy == SearchStrategy::Bisection {
        plan.branch_by(InTurn::new(space));
    }
    plan.branch_by(DomainWidth::new(space.clone(), None));
    Ok(())
}

/// Before any conflict, the variables in the most products come first.
fn first_activities(space: &Space) -> Vec<f64> {
    let mut activities = vec![0.0; space.quantities];
    let products = space.game.players().iter().flat_map(|player| &player.own_cost.products);
    products.flat_map(|&(a, b, _)| [a, b]).for_each(|factor| activities[factor.index()] += 0.001);
    activities
}

fn add_items<const WORDS: usize>(plan: &mut Plan, space: &Rc<Space>, items: Items, strategy: SearchStrategy) {
    let domain = Rc::new(RefCell::new(Domain::<WORDS>::new(items)));
    plan.add(Flips::new(space.clone(), domain.clone()));
    if strategy == SearchStrategy::Items {
        let prices = plan.add(Prices::new(domain.clone(), space.score.is_some()));
        plan.branch_by(ItemProbing::new(domain, prices, space.score.is_some()));
    }
}

/// How a game would be searched, in words.
pub(crate) struct Outline {
    /// The strategies that would race, in the order of their first turns.
    pub(crate) strategies: Vec<SearchStrategy>,
    /// The structure that was found.
    pub(crate) findings: Vec<String>,
}

pub(crate) fn describe(problem: &Problem) -> Outline {
    let (space, settings) = (Space::new(problem, Subject::Goal(Goal::Equilibrium)), &problem.settings);
    let strategies: Vec<SearchStrategy> = strategy::applicable(problem, &space).collect();
    let items = strategies.contains(&SearchStrategy::Items).then(|| Items::detect(&space, settings)).flatten();
    let listing =
        strategies.contains(&SearchStrategy::Tables).then(|| Listing::new(&space, settings, &Halt::default()).ok());
    let listing = listing.flatten();
    let loads = if strategies.contains(&SearchStrategy::TotalsWithLp) { totals::find(&space).len() } else { 0 };
    let counts = [
        ("knapsack constraints", items.as_ref().map_or(0, |items| items.knapsack_count())),
        ("terms beyond degree two", space.game.graph().len()),
        ("items", items.as_ref().map_or(0, |items| items.items.len())),
        ("variables in dominance tables", listing.as_ref().map_or(0, |listing| listing.variables().count())),
        ("totals in which players meet", listing.as_ref().map_or(0, |listing| listing.totals().len())),
        ("supplies and loads that can be fixed first", loads),
    ];
    let findings = counts.iter().filter(|it| it.1 > 0).map(|(name, count)| format!("{name}: {count}"));
    let others = strategies[1..].iter().map(|it| format!("also in the race: {}", it.in_words()));
    let findings = findings.chain(others).collect();
    Outline { strategies, findings }
}
