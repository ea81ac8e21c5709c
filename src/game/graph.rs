//! Collects a draft's terms, and gives each its range once the variables' bounds are known.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet};

use super::function::is_integer;
use super::scale::{Quantities, TermScale};
use super::{Function, Game, Number, PlayerId, Polynomial, Term, VarId, Variable};

/// In a draft, terms are numbered from here, as more variables may come.
const FIRST_TERM: usize = 1 << 30;

/// A number that takes more bits than this is rounded, so that nested powers stay short.
pub(super) const EXACT_BITS: u64 = 1_000;

/// Beyond this, a term's products overflow or lose all precision.
const LARGEST_TERM: f64 = 1e30;

/// Floats hold every integer up to about 9e15.
const LARGEST_INTEGER: f64 = 1e15;

type Range = (Number, Number);

/// A term before it has a range.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) function: Function,
    pub(super) argument: Polynomial,
    extreme: Option<Extreme>,
    is_integer: bool,
    label: String,
    /// A range that is known to hold the argument.
    within: Option<Range>,
}

/// A maximum or a minimum. Its operands bound it better than the argument of its term does.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Extreme {
    pub(super) is_max: bool,
    pub(super) operands: [Polynomial; 2],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    /// By a hash of the argument.
    places: FxHashMap<u64, Vec<usize>>,
}

/// Why a term has no range.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Undefined {
    pub(super) term: usize,
    pub(super) label: String,
    pub(super) cause: &'static str,
}

pub(super) fn is_term(id: VarId) -> bool {
    id.index() >= FIRST_TERM
}

impl Graph {
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn is_integer(&self, id: VarId) -> bool {
        self.nodes[id.index() - FIRST_TERM].is_integer
    }

    /// The same term gets the same id. The argument must be normalized.
    pub(super) fn add(
        &mut self,
        (function, argument): (Function, Polynomial),
        extreme: Option<Extreme>,
        has_integer_argument: bool,
        label: &str,
    ) -> VarId {
        let mut hasher = rustc_hash::FxHasher::default();
        argument.variables().for_each(|variable| variable.hash(&mut hasher));
        argument.coefficients().chain([&argument.constant]).for_each(|it| it.float().to_bits().hash(&mut hasher));
        function.value(1.5).to_bits().hash(&mut hasher);
        let places = self.places.entry(hasher.finish()).or_default();
        let known = places
            .iter()
            .copied()
            .find(|&it| (&self.nodes[it].function, &self.nodes[it].argument) == (&function, &argument));
        let place = known.unwrap_or_else(|| {
            let is_integer = has_integer_argument && function.keeps_integers();
            self.nodes.push(Node { function, argument, extreme, is_integer, label: label.to_owned(), within: None });
            places.push(self.nodes.len() - 1);
            self.nodes.len() - 1
        });
        VarId::new(FIRST_TERM + place)
    }

    /// Each term's function and argument.
    pub(super) fn terms(&self) -> impl Iterator<Item = (&Function, &Polynomial)> {
        self.nodes.iter().map(|node| (&node.function, &node.argument))
    }

    /// Whether the variable is in the argument of a term that is more than a name.
    pub(super) fn bends(&self, id: VarId) -> bool {
        self.nodes
            .iter()
            .any(|node| node.function != Function::Identity && node.argument.variables().any(|it| it == id))
    }

    /// These quantities and all that are under them.
    pub(super) fn closure(&self, ids: impl IntoIterator<Item = VarId>) -> Vec<VarId> {
        closure(ids, |id| {
            id.index().checked_sub(FIRST_TERM).into_iter().flat_map(|it| self.nodes[it].argument.variables())
        })
    }

    pub(super) fn evaluate(&self, quantities: &[VarId], values: &mut FxHashMap<VarId, Number>) -> Result<(), String> {
        for id in self.closure(quantities.iter().copied()).into_iter().filter(|&id| is_term(id)) {
            let Node { function, argument, label, .. } = &self.nodes[id.index() - FIRST_TERM];
            let linear = argument.linear.iter().map(|(id, value)| value * &values[id]);
            let products = argument.products.iter().map(|((a, b), value)| &(value * &values[a]) * &values[b]);
            let at: Number = linear.chain(products).chain([argument.constant.clone()]).sum();
            let value = function.exact(&at).filter(|_| function.hazard(&at, &at).is_none());
            values.insert(id, value.ok_or_else(|| format!("`{label}` is undefined for one of the draws"))?);
        }
        Ok(())
    }

    pub(super) fn confine(&mut self, id: VarId, (lower, upper): (f64, f64)) {
        self.nodes[id.index() - FIRST_TERM].within = Some((Number::printed(lower), Number::printed(upper)));
    }

    /// The terms, numbered after this many variables.
    pub(super) fn into_nodes(self, variables: usize) -> Vec<Node> {
        let extreme = |it: Extreme| Extreme { operands: it.operands.map(|operand| numbered(operand, variables)), ..it };
        let node =
            |it: Node| Node { argument: numbered(it.argument, variables), extreme: it.extreme.map(extreme), ..it };
        self.nodes.into_iter().map(node).collect()
    }
}

impl Game {
    /// The terms of a game as it was stated, to be given ranges anew.
    pub(super) fn nodes(&self) -> Vec<Node> {
        let node = |(id, term): (VarId, &Term)| Node {
            function: term.function.clone(),
            argument: term.argument.clone(),
            extreme: term.extreme.clone(),
            is_integer: self.variable(id).integer,
            label: self.variable(id).name.clone(),
            within: None,
        };
        self.term_ids().zip(&self.graph).map(node).collect()
    }
}

/// Gives each term its range within the variables' bounds, and appends a quantity for it.
pub(super) fn with_ranges(nodes: &[Node], quantities: &mut Vec<Variable>) -> Result<Vec<Term>, Undefined> {
    let (variables, mut terms) = (quantities.len(), Vec::<Term>::with_capacity(nodes.len()));
    for (place, Node { function, argument, extreme, is_integer: is_counted, label, within }) in
        nodes.iter().cloned().enumerate()
    {
        let mut domain = range(&argument, quantities);
        if let Some(Extreme { is_max, operands }) = &extreme {
            let [first, second] = operands.each_ref().map(|operand| range(operand, quantities));
            let pick = if *is_max { Number::max } else { Number::min };
            domain = (pick(first.0, second.0), pick(first.1, second.1));
        }
        if let Some((lower, upper)) = within {
            domain = (domain.0.clamp(lower.clone(), upper.clone()), domain.1.clamp(lower, upper));
        }
        let found = function
            .hazard(&domain.0, &domain.1)
            .map_or_else(|| values(&function, &domain).ok_or("it can be beyond 1e30"), Err);
        let (lower, upper) = found.map_err(|cause| Undefined { term: place, label: label.clone(), cause })?;
        let owners_of = |id: VarId| match id.index().checked_sub(variables) {
            Some(term) => &terms[term].owners[..],
            None => std::slice::from_ref(&quantities[id.index()].owner),
        };
        let mut owners: Vec<PlayerId> = argument.variables().flat_map(owners_of).copied().collect();
        owners.sort_unstable();
        owners.dedup();
        let form = argument.floats();
        let is_small = form.constant.abs() + form.magnitude(|id| quantities[id.index()].reach()) < LARGEST_INTEGER;
        let is_integral = is_small
            && argument.variables().all(|id| quantities[id.index()].integer)
            && argument.coefficients().chain([&argument.constant]).all(is_integer);
        let integer = is_counted && is_integral && lower.float().abs().max(upper.float().abs()) < LARGEST_INTEGER;
        let (domain, scale) = ((domain.0.float(), domain.1.float()), TermScale::default());
        let term = Term { domain, function, argument, form, is_integral, owners, extreme, scale };
        let scale = Quantities { ranges: quantities, terms: &terms }.scale_of(&term);
        terms.push(Term { scale, ..term });
        quantities.push(Variable {
            name: label,
            owner: PlayerId::NOBODY,
            integer,
            lower,
            upper,
            derived: (false, false),
            open: (false, false),
            stated: None,
        });
    }
    Ok(terms)
}

/// The polynomial with its terms numbered after this many variables.
pub(super) fn numbered(mut polynomial: Polynomial, variables: usize) -> Polynomial {
    let products = polynomial.products.iter_mut().flat_map(|((a, b), _)| [a, b]);
    for id in polynomial.linear.iter_mut().map(|term| &mut term.0).chain(products).filter(|id| is_term(**id)) {
        *id = VarId::new(id.index() - FIRST_TERM + variables);
    }
    polynomial
}

fn hull(values: impl Iterator<Item = Number>) -> Option<Range> {
    values.map(|value| (value.clone(), value)).reduce(|hull, next| (hull.0.min(next.0), hull.1.max(next.1)))
}

/// By exact interval arithmetic.
pub(super) fn range(polynomial: &Polynomial, quantities: &[Variable]) -> Range {
    let ends = |id: VarId| [&quantities[id.index()].lower, &quantities[id.index()].upper];
    let linear = polynomial.linear.iter().map(|(id, value)| hull(ends(*id).into_iter().map(|end| value * end)));
    let products = polynomial.products.iter().map(|&((a, b), ref value)| {
        let corners = ends(a).into_iter().flat_map(|first| ends(b).map(|second| first * second));
        hull(corners.map(|corner| value * &if a == b { corner.max(Number::ZERO) } else { corner }))
    });
    let constant = (polynomial.constant.clone(), polynomial.constant.clone());
    linear.chain(products).flatten().fold(constant, |sum, term| (&sum.0 + &term.0, &sum.1 + &term.1))
}

/// `None` if they are too large.
fn values(function: &Function, domain: &Range) -> Option<Range> {
    let (least, most) = function.range((domain.0.float(), domain.1.float()));
    let inside = function.corners().filter(|&corner| domain.0 < *corner && *corner < domain.1);
    let exact = || hull(inside.chain([&domain.0, &domain.1]).filter_map(|at| function.exact(at)));
    let is_short = |range: &Range| range.0.bits().max(range.1.bits()) <= EXACT_BITS;
    if least.abs().max(most.abs()).partial_cmp(&LARGEST_TERM)?.is_gt() {
        return None;
    }
    function
        .is_rational()
        .then(exact)
        .flatten()
        .filter(is_short)
        .or_else(|| Number::from_float(least).zip(Number::from_float(most)))
}

/// These quantities and all that `under` leads to, in ascending order.
pub(super) fn closure<Under: Iterator<Item = VarId>>(
    ids: impl IntoIterator<Item = VarId>,
    under: impl Fn(VarId) -> Under,
) -> Vec<VarId> {
    let mut seen = FxHashSet::default();
    let (mut found, mut next): (Vec<VarId>, _) = (ids.into_iter().filter(|&id| seen.insert(id)).collect(), 0);
    while let Some(&id) = found.get(next) {
        found.extend(under(id).filter(|&id| seen.insert(id)));
        next += 1;
    }
    found.sort_unstable();
    found
}
