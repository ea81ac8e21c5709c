//! Joins the findings of all records, in any order, and decides the claim.
//!
//! The root and every open box are owed a record. An open box is smaller than the box of the record that opens it, so
//! by induction on size, when nothing is owed the root holds no wanted profile but the listed ones.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

use super::record::{Finding, quote};
use super::{Answer, Model, Subject, Title, Whole};
use crate::game::Question;

pub(super) struct Ledger<'a> {
    model: &'a Model,
    /// For each box, how often it was opened less how often it was proved. Settled boxes are dropped, so this stays
    /// about as small as the search's pool was.
    owed: HashMap<(Subject, Vec<(i64, i64)>), i64>,
    lowest_cutoff: Option<Whole>,
    listed: BTreeSet<Vec<i64>>,
    equilibria: BTreeSet<Vec<i64>>,
    is_feasible: bool,
}

impl<'a> Ledger<'a> {
    pub(super) fn new(model: &'a Model) -> Ledger<'a> {
        let roots = [Subject::Equilibrium, Subject::Feasibility].map(|subject| ((subject, model.bounds.clone()), 1));
        let (listed, equilibria) = Default::default();
        Ledger { model, owed: roots.into(), lowest_cutoff: None, listed, equilibria, is_feasible: false }
    }

    pub(super) fn enter(&mut self, finding: Finding) {
        match finding {
            Finding::Feasible => self.is_feasible = true,
            Finding::Equilibrium(profile) => drop(self.equilibria.insert(profile)),
            Finding::Tree { premises, bounds, rest } => {
                self.book(premises.subject, bounds, -1);
                rest.open.into_iter().for_each(|open| self.book(premises.subject, open, 1));
                self.listed.extend(rest.listed);
                self.lowest_cutoff = self.lowest_cutoff.take().into_iter().chain(premises.cutoff).min();
            }
        }
    }

    fn book(&mut self, subject: Subject, bounds: Vec<(i64, i64)>, amount: i64) {
        match self.owed.entry((subject, bounds)) {
            Entry::Occupied(entry) if entry.get() + amount == 0 => drop(entry.remove()),
            entry => *entry.or_default() += amount,
        }
    }

    /// What has been proved, in words, if that is the answer.
    pub(super) fn decide(&self, answer: &Answer) -> Result<String, String> {
        match answer {
            Answer::Infeasible => self.covers(Subject::Feasibility).map(|()| "no profile is feasible".to_owned()),
            Answer::NoEquilibrium => {
                self.covers(Subject::Equilibrium)?;
                if self.lowest_cutoff.is_some() || !self.listed.is_empty() {
                    return Err("the proof leaves room for an equilibrium".to_owned());
                }
                let statement = "feasible profiles exist, and none is an equilibrium".to_owned();
                self.is_feasible.then_some(statement).ok_or_else(|| "no feasible profile is shown".to_owned())
            }
            Answer::Equilibria(profiles) => self.decide_equilibria(profiles),
        }
    }

    fn decide_equilibria(&self, profiles: &[Vec<f64>]) -> Result<String, String> {
        let proved = |(place, profile): (usize, &Vec<f64>)| {
            let integers = profile.iter().map(|&value| (value.fract() == 0.0).then_some(value as i64));
            let known = integers.collect::<Option<Vec<i64>>>().and_then(|profile| self.equilibria.get(&profile));
            known.ok_or_else(|| format!("equilibrium {} of the result has no proof", place + 1))
        };
        let profiles: Vec<&Vec<i64>> = profiles.iter().enumerate().map(proved).collect::<Result<_, _>>()?;
        let first = profiles.first().ok_or("the result lists no equilibrium")?;
        match self.model.question {
            Question::All => self.decide_list(&profiles),
            Question::Best => self.decide_rank(first, "higher"),
            Question::Worst => self.decide_rank(first, "lower"),
            _ => Ok("each profile of the result is an equilibrium".to_owned()),
        }
    }

    fn decide_list(&self, profiles: &[&Vec<i64>]) -> Result<String, String> {
        self.covers(Subject::Equilibrium)?;
        let distinct: BTreeSet<&Vec<i64>> = profiles.iter().copied().collect();
        if let Some(missed) = self.listed.iter().find(|profile| !distinct.contains(profile)) {
            return Err(format!("the result misses {}", quote(&Title::Equilibrium(missed.clone()).to_string())));
        }
        match profiles.len() {
            count if count > distinct.len() => Err("the result lists an equilibrium twice".to_owned()),
            1 => Ok("the result's profile is the only equilibrium".to_owned()),
            count => Ok(format!("the result's {count} profiles are all the equilibria")),
        }
    }

    fn decide_rank(&self, first: &[i64], better: &str) -> Result<String, String> {
        self.covers(Subject::Equilibrium)?;
        let needed = self.model.score.value(first);
        if self.lowest_cutoff.as_ref().is_some_and(|cutoff| *cutoff < needed) {
            return Err(format!("the proof leaves room for an equilibrium of {better} welfare"));
        }
        Ok(format!("the result's first profile is an equilibrium, and none has {better} welfare"))
    }

    fn covers(&self, subject: Subject) -> Result<(), String> {
        let owed = self.owed.iter().filter(|&(key, &count)| key.0 == subject && count > 0);
        owed.map(|(key, _)| &key.1).min().map_or(Ok(()), |bounds| {
            let title = Title::tree(self.model, subject, None, bounds).to_string();
            Err(format!("the records do not cover all profiles: none is titled {}", quote(&title)))
        })
    }
}
