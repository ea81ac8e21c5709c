//! The MPS format, free and fixed, with the quadratic sections of CPLEX and Gurobi.

use rustc_hash::FxHashMap;

use super::lp_token::Extra;
use super::mps_line::{Heading, Section, fixed_fields, free_fields, heading, is_blank_or_comment, is_end};
use super::mps_matrix::{Layout, QuadraticSection};
use super::mps_special::{self, Line};
use super::writer::Writer;
use super::{Bound, Builder, Column, Extent, Kind, Model, ModelRow, Side, within_unit};
use crate::formats::Fault;
use crate::formats::limits::{self, TermBudget};
use crate::formats::text::place_in;
use crate::game::{Number, Polynomial, Relation, Sense, VarId};

/// Only a fixed file with spaces in its names needs its columns counted, and such a file fails as a free one.
pub(super) fn read(text: &str, budget: &mut TermBudget) -> Result<Model, Fault> {
    check_counts(text, budget.clone())?;
    let unspent = budget.clone();
    Reader::new(text, budget).read(free_fields).or_else(|as_free| {
        *budget = unspent;
        let as_fixed = Reader::new(text, budget).read(fixed_fields);
        as_fixed.map_err(|as_fixed| if as_fixed.line > as_free.line { as_fixed.fault } else { as_free.fault })
    })
}

/// Refuses a file of too many rows or entries before they take memory.
fn check_counts(text: &str, mut budget: TermBudget) -> Result<(), Fault> {
    let (mut in_rows, mut rows) = (false, 0);
    for line in text.lines().take_while(|line| !is_end(line)).filter(|line| !is_blank_or_comment(line)) {
        if let Some(heading) = heading(line) {
            in_rows = heading.section == Section::Rows;
            continue;
        }
        rows += usize::from(in_rows);
        let counted = budget.spend(1).and_then(|()| limits::check_count(rows, "constraints", limits::ROWS));
        counted.map_err(|fault| fault.at(place_in(text, line.trim())))?;
    }
    Ok(())
}

/// A row as the sections fill it in. One without a relation is an objective.
struct OpenRow<'a> {
    name: &'a str,
    relation: Option<Relation>,
    body: Polynomial,
    side: Option<Box<Side>>,
    range: Option<Box<Side>>,
    condition: Option<(VarId, bool)>,
}

struct Failure {
    line: usize,
    fault: Fault,
}

struct Reader<'a, 'b> {
    builder: Builder<'a>,
    budget: &'b mut TermBudget,
    section: Section,
    rows: Vec<OpenRow<'a>>,
    row_by_name: FxHashMap<&'a str, usize>,
    objective_name: Option<&'a str>,
    /// The name of the section's set of right-hand sides, ranges or bounds.
    set: Option<&'a str>,
    in_markers: bool,
    /// The open quadratic section, and its row.
    quadratic: Option<(usize, QuadraticSection)>,
    /// The lines of each kind of extra section.
    extras: [Vec<Line<'a>>; Extra::ALL.len()],
}

impl<'a, 'b> Reader<'a, 'b> {
    fn new(text: &'a str, budget: &'b mut TermBudget) -> Self {
        Reader {
            builder: Builder::new(text),
            budget,
            section: Section::Name,
            rows: Vec::new(),
            row_by_name: FxHashMap::default(),
            objective_name: None,
            set: None,
            in_markers: false,
            quadratic: None,
            extras: Default::default(),
        }
    }

    fn read(mut self, split: fn(&'a str, &mut Vec<&'a str>)) -> Result<Model, Failure> {
        let (text, mut fields) = (self.builder.text, Vec::new());
        for (index, line) in text.lines().enumerate() {
            let failure = |fault: Fault| Failure { line: index, fault: fault.at(place_in(text, line.trim())) };
            if is_end(line) {
                return self.finish(&text[place_in(text, line).end..]).map_err(failure);
            }
            if is_blank_or_comment(line) || self.open_section(line).map_err(failure)? {
                continue;
            }
            fields.clear();
            split(line, &mut fields);
            // An unfinished last line is left to the message on truncation.
            if place_in(text, line).end < text.len() {
                self.budget.spend(1).and_then(|()| self.data(&fields)).map_err(failure)?;
            }
        }
        Err(Failure { line: usize::MAX, fault: self.builder.truncated("ENDATA") })
    }

    /// Opens the section if the line is a heading.
    fn open_section(&mut self, line: &'a str) -> Result<bool, Fault> {
        let heading = heading(line).filter(|heading| heading.section != Section::Name || self.rows.is_empty());
        let Some(Heading { section, word, argument }) = heading else { return Ok(false) };
        self.close_quadratic()?;
        (self.section, self.set) = (section, None);
        match section {
            Section::Quadratic => self.open_quadratic(&word, argument)?,
            Section::Sense | Section::ObjectiveName if !argument.is_empty() => self.data(&[argument])?,
            _ => {}
        }
        Ok(true)
    }

    fn data(&mut self, fields: &[&'a str]) -> Result<(), Fault> {
        match (self.section, fields) {
            (Section::Sense, &[word]) => self.sense(word),
            (Section::ObjectiveName, &[name]) => {
                self.objective_name = Some(name);
                Ok(())
            }
            (Section::Rows, &[kind, name]) => self.declare_row(kind, name),
            (Section::Rows, &["N", _, _, _, _, _]) => Err(Fault::new("a model has only one objective")),
            (Section::Columns, &[.., marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => self.marker(kind),
            (Section::Columns, [name, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => self.coefficients(name, pairs),
            (Section::Sides | Section::Ranges, _) if (2..=5).contains(&fields.len()) => self.sides(fields),
            (Section::Bounds, [kind, rest @ ..]) if (1..=3).contains(&rest.len()) => self.bound(kind, rest),
            (Section::Quadratic, &[first, second, value]) => self.product(first, second, value),
            (Section::Indicators, &["IF" | "if", row, switch, value]) => self.indicator(row, switch, value),
            (Section::Extra(section), [_, ..]) => {
                self.extras[section as usize].push(fields.to_vec());
                Ok(())
            }
            (Section::Unsupported(what), &[first, ..]) => Err(self.builder.unsupported(first, what)),
            (_, &[word]) => Err(Fault::new(format!("unknown section `{word}`"))),
            (Section::Name, _) => Err(Fault::new("expected `ROWS`, with no space before it, to begin an MPS file")),
            _ => Err(Fault::new("this line has the wrong number of fields for its section")
                .hint("if a name has a space, rename it")),
        }
    }

    fn sense(&mut self, word: &str) -> Result<(), Fault> {
        self.builder.model.sense = match word.to_ascii_uppercase().as_str() {
            "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximize,
            "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimize,
            _ => return Err(self.builder.fault(word, format!("expected `MAX` or `MIN`, found `{word}`"))),
        };
        Ok(())
    }

    fn declare_row(&mut self, kind: &str, name: &'a str) -> Result<(), Fault> {
        let relation = match kind {
            "N" | "n" => None,
            "L" | "l" => Some(Relation::AtMost),
            "G" | "g" => Some(Relation::AtLeast),
            "E" | "e" => Some(Relation::Equal),
            _ => return Err(self.builder.fault(kind, format!("expected `N`, `L`, `G` or `E`, found `{kind}`"))),
        };
        if self.row_by_name.insert(name, self.rows.len()).is_some() {
            return Err(self.builder.fault(name, format!("two rows are named `{name}`")));
        }
        if relation.is_none() {
            self.objective_name.get_or_insert(name);
        }
        self.rows.push(OpenRow {
            name,
            relation,
            body: Polynomial::default(),
            side: None,
            range: None,
            condition: None,
        });
        Ok(())
    }

    fn row(&self, name: &str) -> Result<usize, Fault> {
        let unknown = || self.builder.fault(name, format!("unknown row `{name}`"));
        self.row_by_name.get(name).copied().ok_or_else(|| unknown().suggest(name, self.rows.iter().map(|row| row.name)))
    }

    fn indicator(&mut self, name: &str, switch: &'a str, value: &str) -> Result<(), Fault> {
        let (row, level) = (self.row(name)?, self.builder.number(value)?);
        if !level.is_zero() && level != Number::ONE {
            return Err(self.builder.fault(value, "the value of an indicator must be 0 or 1"));
        }
        let (condition, row) = ((self.builder.column(switch)?, !level.is_zero()), &mut self.rows[row]);
        if row.relation.is_none() || row.condition.replace(condition).is_some() {
            return Err(self.builder.fault(name, format!("`{name}` must be a constraint with one indicator")));
        }
        Ok(())
    }

    fn marker(&mut self, kind: &str) -> Result<(), Fault> {
        self.in_markers = match kind.to_ascii_uppercase().as_str() {
            "'INTORG'" => true,
            "'INTEND'" => false,
            "'SOSORG'" => return Err(self.builder.unsupported(kind, "sets outside a section `SOS`")),
            _ => return Err(self.builder.fault(kind, format!("unknown marker {kind}"))),
        };
        Ok(())
    }

    fn coefficients(&mut self, name: &'a str, pairs: &[&str]) -> Result<(), Fault> {
        let column = self.builder.column(name)?;
        if column.index() + 1 != self.builder.model.columns.len() {
            return Err(self.builder.fault(name, format!("the lines of variable `{name}` must stand together")));
        }
        if self.in_markers {
            self.builder.model.columns[column.index()].kind = Kind::Marked;
        }
        for pair in pairs.chunks_exact(2) {
            let (row, value) = (self.row(pair[0])?, self.builder.number(pair[1])?);
            let terms = &mut self.rows[row].body.linear;
            if terms.last().is_some_and(|(last, _)| *last == column) {
                let fault = self.builder.fault(pair[0], format!("variable `{name}` is given twice for this row"));
                return Err(fault.hint("solvers read this in different ways; add the two up"));
            }
            terms.push((column, value));
        }
        Ok(())
    }

    fn check_set(&mut self, name: &'a str) -> Result<(), Fault> {
        if *self.set.get_or_insert(name) == name {
            return Ok(());
        }
        Err(self.builder.fault(name, format!("a second set, `{name}`, in one section")).hint("keep one of the sets"))
    }

    /// Right-hand sides or ranges. The name of their set may be left out.
    fn sides(&mut self, fields: &[&'a str]) -> Result<(), Fault> {
        let (set, pairs) = fields.split_at(fields.len() % 2);
        set.iter().try_for_each(|set| self.check_set(set))?;
        for pair in pairs.chunks_exact(2) {
            let (row, side) = (self.row(pair[0])?, self.builder.side(pair[1], false)?);
            let row = &mut self.rows[row];
            let slot = if self.section == Section::Sides { &mut row.side } else { &mut row.range };
            if slot.replace(Box::new(side)).is_some() {
                return Err(self.builder.fault(pair[0], format!("row `{}` is given twice in this section", pair[0])));
            }
        }
        Ok(())
    }

    fn bound(&mut self, written: &str, fields: &[&'a str]) -> Result<(), Fault> {
        let kind = written.to_ascii_uppercase();
        // The name of the set may be left out, and some tools write a value for types that take none.
        let needs_value = !["FR", "MI", "PL", "BV"].contains(&kind.as_str());
        let is_name = |word: &str| self.builder.by_name.contains_key(word) || word.parse::<f64>().is_err();
        let has_set = fields.len() == 3 || fields.len() == 2 && !needs_value && is_name(fields[1]);
        let (set, fields) = fields.split_at(usize::from(has_set));
        set.iter().try_for_each(|set| self.check_set(set))?;
        // Tools leave a variable out of COLUMNS when it has no linear term.
        let index = self.builder.column(fields[0])?.index();
        let Column { lower, upper, .. } = &self.builder.model.columns[index];
        let side = || self.builder.side(fields.get(1).ok_or_else(|| Fault::new("this bound needs a value"))?, false);
        let (lower, upper) = match kind.as_str() {
            "LO" | "LI" => (Some(side()?.lower()?), None),
            "UP" | "UI" => (None, Some(side()?.upper()?)),
            "SC" | "SI" => match side()?.upper()? {
                Some(upper) if upper.is_zero() => {
                    let fault =
                        self.builder.fault(written, "solvers read a semi-continuous bound of 0 in different ways");
                    return Err(fault.hint("state the upper bound, or 1e30 for none"));
                }
                upper => (None, Some(upper)),
            },
            "FX" => (Some(side()?.lower()?), Some(side()?.upper()?)),
            "FR" => (Some(None), Some(None)),
            "MI" => (Some(None), None),
            "PL" => (None, Some(None)),
            // Gurobi and Xpress fix a binary variable first, and call it binary afterwards.
            "BV" => {
                let (lower, upper) = within_unit(lower.finite(), upper.finite());
                (Some(lower), Some(upper))
            }
            _ => return Err(self.builder.fault(written, format!("unknown bound type `{written}`"))),
        };
        let column = &mut self.builder.model.columns[index];
        for (bound, stated) in [(&mut column.lower, lower), (&mut column.upper, upper)] {
            if let Some(stated) = stated {
                *bound = Bound::from(stated);
            }
        }
        column.is_semi |= kind == "SC" || kind == "SI";
        if ["LI", "UI", "BV", "SI"].contains(&kind.as_str()) {
            column.kind = Kind::Integer;
        }
        Ok(())
    }

    fn open_quadratic(&mut self, heading: &str, argument: &str) -> Result<(), Fault> {
        let name = if argument.is_empty() && heading != "QCMATRIX" { self.objective_name } else { Some(argument) };
        let row = self.row(name.ok_or_else(|| Fault::new("the model has no objective row"))?)?;
        let layout = match (heading, self.rows[row].relation) {
            ("QUADOBJ", None) if self.builder.writer == Writer::Pyomo => Layout::HalvedEither,
            ("QUADOBJ" | "QSECTION", None) => Layout::HalvedTriangle,
            ("QMATRIX", None) => Layout::HalvedSquare,
            ("QCMATRIX", Some(_)) => Layout::Square,
            _ => {
                let fault = Fault::new(format!("solvers read {heading} for this row in different ways"));
                return Err(fault.hint("write QUADOBJ for the objective and QCMATRIX for a constraint"));
            }
        };
        if !self.rows[row].body.products.is_empty() {
            return Err(Fault::new("a second quadratic section for one row"));
        }
        self.quadratic = Some((row, QuadraticSection::new(layout)));
        Ok(())
    }

    fn product(&mut self, first: &'a str, second: &'a str, value: &str) -> Result<(), Fault> {
        let pair = (self.builder.column(first)?, self.builder.column(second)?);
        let (value, place) = (self.builder.number(value)?, place_in(self.builder.text, value));
        self.quadratic.as_mut().map_or(Ok(()), |(_, section)| section.add(pair, value, place))
    }

    fn close_quadratic(&mut self) -> Result<(), Fault> {
        if let Some((row, section)) = self.quadratic.take() {
            self.rows[row].body.products = section.into_products()?;
        }
        Ok(())
    }

    fn finish(mut self, rest: &str) -> Result<Model, Fault> {
        if let Some(line) = rest.lines().find(|line| may_state_something(line)) {
            let fault = self.builder.fault(line.trim(), "the model goes on after `ENDATA`, where solvers stop reading");
            return Err(fault.hint("move this before `ENDATA`, or delete it"));
        }
        self.close_quadratic()?;
        for section in Extra::ALL {
            mps_special::read(&mut self.builder, section, &self.extras[section as usize])?;
        }
        let objective = self.objective_name.map(|name| self.row(name)).transpose()?;
        for (index, OpenRow { name, relation, mut body, side, range, condition }) in self.rows.into_iter().enumerate() {
            let side = side.map_or(Side { value: Extent::Finite(Number::ZERO), place: 0..0 }, |side| *side);
            match (relation, objective == Some(index)) {
                (Some(_), true) => return Err(self.builder.fault(name, "the objective's row must have the type `N`")),
                (Some(relation), false) => {
                    let (lower, upper) = interval(relation, &side, range.map(|range| *range))?;
                    limits::settle(&mut body);
                    self.builder.model.rows.push(ModelRow {
                        name: place_in(self.builder.text, name),
                        condition,
                        body,
                        lower,
                        upper,
                    });
                }
                (None, true) => {
                    // The objective's right-hand side is its constant, negated.
                    let Extent::Finite(negated) = side.value else {
                        return Err(Fault::new("the objective's constant is infinite").at(side.place));
                    };
                    body.constant = -&negated;
                    self.builder.model.objective = body;
                }
                (None, false) => {}
            }
        }
        self.builder.apply_pulp_sense()?;
        self.builder.check_scip_rows()?;
        Ok(self.builder.model)
    }
}

/// Whether the line has the look of a heading or of an entry with a value, and is no mere note.
fn may_state_something(line: &str) -> bool {
    let mut fields = Vec::new();
    free_fields(line, &mut fields);
    let has_value = matches!(fields[..], [_, _, .., last] if last.parse::<f64>().is_ok());
    let is_heading = heading(line).is_some_and(|heading| heading.section != Section::Name);
    is_heading || line.starts_with(char::is_whitespace) && has_value
}

/// A range reaches down from an `L` row and up from a `G` row. For an `E` row, its sign says which way.
fn interval(relation: Relation, side: &Side, range: Option<Side>) -> Result<(Option<Number>, Option<Number>), Fault> {
    let (is_negative, width) = match range.map(|range| range.value) {
        None => (false, (relation == Relation::Equal).then_some(Number::ZERO)),
        Some(Extent::Finite(width)) => (width.is_negative(), Some((-&width).max(width))),
        Some(Extent::Infinite { negative }) => (negative, None),
    };
    if relation == Relation::AtMost || relation == Relation::Equal && is_negative {
        let upper = side.upper()?;
        return Ok((upper.as_ref().zip(width).map(|(upper, width)| upper - &width), upper));
    }
    let lower = side.lower()?;
    let upper = lower.as_ref().zip(width).map(|(lower, width)| lower + &width);
    Ok((lower, upper))
}
