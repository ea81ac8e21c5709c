//! States a draft's definitions, objectives and constraints from their texts.

use rustc_hash::FxHashSet;

use super::expression;
use crate::formats::Fault;
use crate::formats::limits::TermBudget;
use crate::game::{Draft, DraftError, Function, Number, PlayerId, Polynomial, Sense};

/// A definition with more terms than this is stored once, as a term, and not in each place that uses it.
const LONGEST_COPIED: usize = 256;

pub(crate) const REMEDY: &str = "tighten the bounds, or guard it as in `1/max(1, x)` or `log(max(0.001, x))`";

/// A draft, with what is left of the limit on terms.
#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) draft: Draft,
    pub(in crate::formats) budget: TermBudget,
}

impl Statement {
    pub(crate) fn new() -> Statement {
        Statement { draft: Draft::default(), budget: TermBudget::new() }
    }

    /// The declared definitions, each after those that it uses. The error has one that is part of a cycle.
    pub(super) fn order(&self) -> Result<Vec<usize>, (usize, Fault)> {
        let all = self.draft.definitions();
        let mut uses: Vec<Vec<usize>> =
            all.iter().map(|it| expression::definitions_in(&it.text, &self.draft)).collect();
        let (mut order, mut is_done, mut is_open) = (Vec::new(), vec![false; all.len()], vec![false; all.len()]);
        for first in 0..all.len() {
            let mut path = vec![first];
            while let Some(&last) = path.last().filter(|_| !is_done[first]) {
                is_open[last] = true;
                match uses[last].pop() {
                    Some(used) if is_done[used] => {}
                    Some(used) if is_open[used] => {
                        let cycle = path.iter().skip_while(|&&it| it != used).take(8).chain([&used]);
                        let names: Vec<&str> = cycle.map(|&it| all[it].name.as_str()).collect();
                        return Err((
                            used,
                            Fault::new(format!("a cycle of definitions: `{}`", names.join("` uses `"))),
                        ));
                    }
                    Some(used) => path.push(used),
                    None => {
                        is_done[last] = true;
                        order.extend(path.pop());
                    }
                }
            }
        }
        Ok(order)
    }

    /// Reads a declared definition's text. Those that it uses must have been read.
    pub(crate) fn define(&mut self, definition: usize) -> Result<(), Fault> {
        let (name, text) =
            (self.draft.definitions()[definition].name.clone(), self.draft.definitions()[definition].text.clone());
        let mut value = expression::polynomial(&text, &mut self.draft, &mut self.budget)?;
        if value.linear.len() + value.products.len() > LONGEST_COPIED {
            let term = self.draft.add_term(Function::Identity, value, &name);
            value = Polynomial { linear: vec![(term, Number::ONE)], ..Polynomial::default() };
        }
        self.draft.define(definition, value);
        Ok(())
    }

    /// Reads a text, after those of the definitions under it that are not yet marked as read.
    pub(crate) fn with_definitions(&mut self, text: &str, is_read: &mut [bool]) -> Result<Polynomial, Fault> {
        self.budget = TermBudget::new();
        let (mut wanted, mut opened) = (expression::definitions_in(text, &self.draft), FxHashSet::default());
        while let Some(&next) = wanted.last() {
            if !is_read[next] && opened.insert(next) {
                let used = expression::definitions_in(&self.draft.definitions()[next].text, &self.draft);
                if used.iter().any(|it| !is_read[*it] && opened.contains(it)) {
                    return Err(Fault::new(format!(
                        "`{}` is in a cycle of definitions",
                        self.draft.definitions()[next].name
                    )));
                }
                wanted.extend(used);
                continue;
            } else if !is_read[next] {
                self.define(next)?;
            }
            is_read[next] = true;
            wanted.pop();
        }
        expression::polynomial(text, &mut self.draft, &mut self.budget)
    }

    pub(crate) fn objective(&mut self, player: PlayerId, sense: Sense, text: &str) -> Result<(), Fault> {
        let objective = expression::polynomial(text, &mut self.draft, &mut self.budget)?;
        self.draft.set_objective(player, sense, objective);
        if self.keeps_texts() {
            self.draft.note_objective(player, text);
        }
        Ok(())
    }

    /// Returns the number of rows that the constraint makes.
    pub(crate) fn constraint(&mut self, stated_by: Option<PlayerId>, text: &str) -> Result<usize, Fault> {
        let rows = expression::rows(text, &mut self.draft, &mut self.budget)?;
        let count = rows.len();
        rows.into_iter().for_each(|(difference, relation)| _ = self.draft.add_row(stated_by, difference, relation));
        if self.keeps_texts() {
            self.draft.note_rows(count, text);
        }
        Ok(count)
    }

    fn keeps_texts(&self) -> bool {
        self.draft.term_count() > 0 || !self.draft.definitions().is_empty()
    }
}

/// For an undefined term, the last entry that began no later than it. Each has the number of terms before it.
pub(crate) fn origin_of<'a, Origin>(error: &DraftError, origins: &'a [(usize, Origin)]) -> Option<&'a Origin> {
    let DraftError::Undefined { term, .. } = error else { return None };
    origins.iter().rfind(|origin| origin.0 <= *term).map(|origin| &origin.1)
}
