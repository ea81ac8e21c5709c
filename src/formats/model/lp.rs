//! The LP format of CPLEX, as solvers and modelling tools write it.

use super::lp_token::{Class, Extra, Section, Token};
use super::writer::Writer;
use super::{Bound, Builder, Kind, Model, ModelRow, Side, lp_special, with_plain_exponent};
use crate::formats::Fault;
use crate::formats::limits::{self, TermBudget};
use crate::formats::text::place_in;
use crate::game::{Number, Polynomial, Relation, VarId};

/// A longer text is checked before it is stored, because its rows can take a hundred times its size.
const UNCHECKED_BYTES: usize = 4 << 20;

const RENAME: &str = "if a name is the cause, spell it with letters, digits and `_`, beginning with a letter";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Keeps no rows and no terms.
    Check,
    Store,
}

pub(super) fn read(text: &str, budget: &mut TermBudget) -> Result<Model, Fault> {
    if text.len() > UNCHECKED_BYTES {
        read_once(text, &mut budget.clone(), Pass::Check)?;
    }
    read_once(text, budget, Pass::Store)
}

fn read_once(text: &str, budget: &mut TermBudget, pass: Pass) -> Result<Model, Fault> {
    let builder = Builder::new(text);
    builder.check_scip_comments()?;
    let token = Token::first(text, builder.writer);
    let Some((Section::Objective(sense), after)) = token.heading() else {
        return Err(builder.fault(token.text, "expected `Minimize` or `Maximize` to begin an LP file"));
    };
    let margin = token.indent.unwrap_or(0);
    let mut reader = Reader {
        builder,
        budget,
        pass,
        token: after,
        section: Section::Objective(sense),
        margin,
        indents_content: after.indent.is_some_and(|indent| indent > margin),
        rows: 0,
        constants: Vec::new(),
        last_listed: Vec::new(),
        list: 1,
    };
    reader.builder.model.sense = sense;
    reader.objective()?;
    reader.sections()?;
    reader.constants.iter().try_for_each(|constant| reader.builder.check_constant(constant))?;
    reader.builder.check_raw_names()?;
    Ok(reader.builder.model)
}

struct Reader<'a> {
    builder: Builder<'a>,
    budget: &'a mut TermBudget,
    pass: Pass,
    token: Token<'a>,
    section: Section,
    /// The indent of the first heading.
    margin: usize,
    indents_content: bool,
    rows: usize,
    /// Constant terms with an exponent, as written.
    constants: Vec<&'a str>,
    /// For each column, the last `list` that it was in.
    last_listed: Vec<usize>,
    /// Counts the sums and the sections, from 1.
    list: usize,
}

impl<'a> Reader<'a> {
    fn advance(&mut self) -> Token<'a> {
        let next = self.token.next();
        std::mem::replace(&mut self.token, next)
    }

    fn take(&mut self, symbol: u8) -> bool {
        let is_next = self.token.is(symbol);
        if is_next {
            self.advance();
        }
        is_next
    }

    fn fault(&self, message: impl Into<String>) -> Fault {
        self.builder.fault(self.token.text, message)
    }

    fn unexpected(&self, expected: &str) -> Fault {
        if self.token.class == Class::End {
            return self.builder.truncated("End");
        }
        let fault = self.fault(format!("expected {expected}, found `{}`", self.token.text));
        let (before, after) = self.builder.text.split_at(place_in(self.builder.text, self.token.text).start);
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = &self.builder.text[line_start..before.len() + after.find('\n').unwrap_or(after.len())];
        match line.split_whitespace().find(|word| with_plain_exponent(word) != *word) {
            Some(word) => fault.hint(format!("in an LP file, write `{word}` as `{}`", with_plain_exponent(word))),
            None if self.builder.writer.has_raw_names() => fault.hint(RENAME),
            None => fault,
        }
    }

    /// The heading at the current token, if it is one and not a variable of the same name.
    fn heading(&self) -> Result<Option<(Section, Token<'a>)>, Fault> {
        let Some((section, after)) = self.token.heading() else { return Ok(None) };
        let is_known = self.builder.by_name.contains_key(self.token.text);
        let is_indented = |token: Token| token.indent.is_some_and(|indent| indent > self.margin);
        let in_list = matches!(self.section, Section::Integers | Section::Binaries | Section::Semis);
        let is_operand = match after.class {
            _ if after.starts_line() => false,
            Class::Name => after.is_word("free"),
            Class::Symbol(b':') => !after.next().starts_line(),
            Class::Symbol(b'+' | b'-') => section != Section::Rows || self.section == Section::Rows,
            class => class != Class::Number,
        };
        let is_whole_objective =
            matches!(self.section, Section::Objective(_)) && after.is_word("subject") && !is_indented(after);
        if is_operand || (is_known || is_whole_objective) && is_indented(self.token) {
            return Ok(None);
        }
        let is_plain = self.indents_content || is_indented(after) || after.class == Class::End;
        if in_list && after.class != Class::End && (is_indented(self.token) || is_known && !is_plain) {
            let fault = self.fault(format!("`{}` may be a variable or a heading here", self.token.text));
            return Err(fault.hint("rename the variable, indent it more than the headings, or write MPS"));
        }
        Ok(Some((section, if after.is(b':') { after.next() } else { after })))
    }

    fn sections(&mut self) -> Result<(), Fault> {
        loop {
            match (self.heading()?, self.section) {
                _ if self.token.class == Class::End => return Err(self.builder.truncated("End")),
                (Some((Section::End, after)), _) if after.class == Class::End => return Ok(()),
                (Some((Section::End, after)), _) => {
                    let fault = self.builder.fault(after.text, "the file goes on after `End`");
                    return Err(fault.hint("move this before `End`, or make it a comment with `\\`"));
                }
                (Some((Section::Objective(_), _)), _) => return Err(self.fault("a model has only one objective")),
                (Some((section, after)), _) => (self.section, self.token, self.list) = (section, after, self.list + 1),
                (None, Section::Rows) => self.row()?,
                (None, Section::Bounds) => self.bound()?,
                (None, Section::Integers) => self.set_kind(Kind::Integer)?,
                (None, Section::Binaries) => self.set_kind(Kind::Binary)?,
                (None, Section::Semis) => {
                    let index = self.listed_variable()?.index();
                    self.builder.model.columns[index].is_semi = true;
                }
                (None, Section::Extra(section)) => self.extra(section)?,
                (None, Section::Unsupported(what)) => return Err(self.builder.unsupported(self.token.text, what)),
                (None, _) => return Err(self.unexpected("`+`, `-` or `Subject To`")),
            }
        }
    }

    /// Reads up to the next heading.
    fn extra(&mut self, section: Extra) -> Result<(), Fault> {
        let (text, first) = (self.builder.text, self.advance());
        while self.token.class != Class::End && self.heading()?.is_none() {
            self.advance();
        }
        if self.token.class == Class::End {
            return Err(self.builder.truncated("End"));
        }
        let content = &text[place_in(text, first.text).start..place_in(text, self.token.text).start];
        lp_special::read(&mut self.builder, self.budget, section, content)
    }

    fn objective(&mut self) -> Result<(), Fault> {
        let is_split = self.token.is_word("multi") && self.token.next().next().is_word("objectives");
        if is_split || self.token.is_word("multi-objectives") {
            return Err(self.fault("a model has only one objective"));
        }
        self.take(b':');
        self.label();
        self.builder.model.objective = self.sum()?;
        Ok(())
    }

    /// Passes over `name:`, and returns the name.
    fn label(&mut self) -> Option<&'a str> {
        let (first, mut last) = (self.token, self.token);
        // A label is no operand, so one such as `2nd-stage` may be several tokens.
        for _ in 0..16 {
            let next = last.next();
            if next.is(b':') && !next.starts_line() {
                self.token = next.next();
                let text = self.builder.text;
                return Some(&text[place_in(text, first.text).start..place_in(text, last.text).end]);
            }
            if !last.touches(next) {
                break;
            }
            last = next;
        }
        None
    }

    /// Whether the signs before a term make it negative.
    fn signs(&mut self) -> bool {
        let mut negative = false;
        while self.token.is_sign() {
            negative ^= self.advance().is(b'-');
        }
        negative
    }

    /// Terms up to the first token that is not a sign. Repeated terms add up.
    fn sum(&mut self) -> Result<Polynomial, Fault> {
        let mut sum = Polynomial::default();
        self.list += 1;
        if matches!(self.token.class, Class::Relation(_)) || self.heading()?.is_some() {
            return Ok(sum);
        }
        loop {
            self.make_room(&mut sum);
            let negative = self.signs();
            if self.take(b'[') {
                self.products(negative, &mut sum)?;
            } else {
                self.linear_term(negative, &mut sum)?;
            }
            if !self.token.is_sign() {
                return Ok(sum);
            }
        }
    }

    fn make_room(&self, sum: &mut Polynomial) {
        if self.pass == Pass::Check {
            sum.linear.clear();
            sum.products.clear();
        }
        limits::compact(sum);
    }

    /// The signed coefficient of a term, and the token that states it.
    fn coefficient(&mut self, negative: bool) -> Result<(Number, Option<Token<'a>>), Fault> {
        self.budget.spend(1).map_err(|fault| fault.at(place_in(self.builder.text, self.token.text)))?;
        let written = (self.token.class == Class::Number).then(|| self.advance());
        let size = written.map_or(Ok(Number::ONE), |token| self.builder.number(token.text))?;
        Ok((if negative { -&size } else { size }, written))
    }

    fn linear_term(&mut self, negative: bool, sum: &mut Polynomial) -> Result<(), Fault> {
        let (coefficient, written) = self.coefficient(negative)?;
        if let Some(number) = written
            && !self.take(b'*')
            && (self.token.class != Class::Name || self.heading()?.is_some())
        {
            // Gurobi writes no constant in a row, and reads one as a name.
            if self.builder.writer == Writer::Gurobi && self.section == Section::Rows {
                let fault = self.builder.fault(number.text, format!("`{}` may be a name or a constant", number.text));
                return Err(fault.hint("begin names with a letter, and move constants to the right side"));
            }
            sum.constant = &sum.constant + &coefficient;
            self.constants.extend(Some(number.text).filter(|text| text.contains(['e', 'E'])));
            return Ok(());
        }
        sum.linear.push((self.listed_variable()?, coefficient));
        if self.token.is(b'*') || self.token.is(b'^') {
            let fault = self.fault("a quadratic term must stand in square brackets");
            let fault = if self.builder.writer.has_raw_names() { fault.hint(RENAME) } else { fault };
            return Err(fault.or_hint("write `[ x * y ]` in a row, and `[ 2 x * y ] / 2` in the objective"));
        }
        Ok(())
    }

    /// The rest of `[ 2 x * y + z ^ 2 ] / 2`.
    fn products(&mut self, negative: bool, sum: &mut Polynomial) -> Result<(), Fault> {
        let (mut inner, start) = (Polynomial::default(), self.token.text.as_ptr());
        while !self.token.is(b']') {
            if self.token.text.as_ptr() != start && !self.token.is_sign() {
                return Err(self.unexpected("`+`, `-` or `]`"));
            }
            let negative = negative != self.signs();
            let (coefficient, _) = self.coefficient(negative)?;
            let first = self.variable()?;
            let second = match self.take(b'*') {
                true => self.variable()?,
                false if self.take(b'^') => self.two().map(|()| first)?,
                false => return Err(self.unexpected("`* name` or `^ 2`")),
            };
            self.make_room(&mut inner);
            inner.products.push(((first, second), coefficient));
        }
        let close = self.advance();
        if self.take(b'/') {
            self.two()?;
            inner.products.iter_mut().for_each(|(_, value)| *value = &*value * &Number::half());
        } else if self.section != Section::Rows {
            let fault = self.builder.fault(close.text, "the quadratic part of an objective must end with `] / 2`");
            return Err(fault.hint("double its coefficients and add `/ 2`"));
        }
        sum.products.append(&mut inner.products);
        Ok(())
    }

    fn two(&mut self) -> Result<(), Fault> {
        if Number::parse(self.token.text) != Some(2.into()) {
            return Err(self.unexpected("2"));
        }
        self.advance();
        Ok(())
    }

    fn variable(&mut self) -> Result<VarId, Fault> {
        if self.token.class == Class::Number {
            return Err(self.unexpected("a variable").hint("in an LP file, a name cannot begin with a digit"));
        }
        if self.token.class != Class::Name {
            return Err(self.unexpected("a variable"));
        }
        if self.token.is_infinity() || self.token.is_word("nan") {
            let fault = self.fault(format!("`{}` is neither a finite number nor a valid name", self.token.text));
            return Err(fault.hint("write a number, or rename the variable"));
        }
        let name = self.advance().text;
        self.builder.column(name)
    }

    /// A variable of a sum's linear part or of a section. Gurobi and SCIP list each once there, so a second mention
    /// is another variable of the same name. SCIP alone may repeat a term of a row.
    fn listed_variable(&mut self) -> Result<VarId, Fault> {
        let (name, variable, writer) = (self.token.text, self.variable()?, self.builder.writer);
        if writer == Writer::Gurobi || writer == Writer::Scip && self.section != Section::Rows {
            self.last_listed.resize(self.builder.model.columns.len(), 0);
            if std::mem::replace(&mut self.last_listed[variable.index()], self.list) == self.list {
                let fault =
                    self.builder.fault(name, format!("`{name}` is listed twice, so two variables may share the name"));
                return Err(fault.hint("give each variable a name of its own, or merge the two entries"));
            }
        }
        Ok(variable)
    }

    fn relation(&mut self) -> Result<Relation, Fault> {
        let Class::Relation(relation) = self.token.class else { return Err(self.unexpected("`<=`, `>=` or `=`")) };
        self.advance();
        Ok(relation)
    }

    /// The token after a signed number or infinity, if one starts at `token`.
    fn after_side(token: Token<'a>) -> Option<Token<'a>> {
        let size = if token.is_sign() { token.next() } else { token };
        (size.class == Class::Number || size.is_infinity()).then(|| size.next())
    }

    fn side(&mut self) -> Result<Side, Fault> {
        let negative = self.signs();
        if Self::after_side(self.token).is_none() {
            return Err(self.unexpected("a number").hint("variables belong on the left side"));
        }
        let size = self.advance();
        self.builder.side(size.text, negative)
    }

    /// A leading `number relation`, with the relation as seen from what follows.
    fn left_side(&mut self) -> Result<Option<(Relation, Side)>, Fault> {
        let relation = Self::after_side(self.token).filter(|after| matches!(after.class, Class::Relation(_)));
        // In `0 <= 5`, the first number is the whole body of a row.
        if relation.is_none_or(|relation| Self::after_side(relation.next()).is_some_and(Token::starts_line)) {
            return Ok(None);
        }
        let side = self.side()?;
        Ok(Some((self.relation()?.mirrored(), side)))
    }

    /// A closing `relation number`. After a left side it may be absent, and must otherwise complete a range.
    fn right_side(&mut self, left: Option<&(Relation, Side)>) -> Result<Option<(Relation, Side)>, Fault> {
        if left.is_some() && !matches!(self.token.class, Class::Relation(_)) {
            return Ok(None);
        }
        let (written, relation) = (self.token, self.relation()?);
        if left.is_some_and(|(left, _)| *left == relation || [*left, relation].contains(&Relation::Equal)) {
            return Err(self.builder.fault(written.text, "a range is written `1 <= x <= 5`"));
        }
        Ok(Some((relation, self.side()?)))
    }

    /// A leading `b = 1 ->`.
    fn condition(&mut self) -> Result<Option<(VarId, bool)>, Fault> {
        let relation = Some(self.token).filter(|name| name.class == Class::Name).map(Token::next);
        let value = relation.filter(|it| it.class == Class::Relation(Relation::Equal)).map(Token::next);
        let Some(value) = value.filter(|it| matches!(it.text, "0" | "1") && it.next().is(b'>')) else {
            return Ok(None);
        };
        let switch = self.variable()?;
        self.token = value.next().next();
        Ok(Some((switch, value.text == "1")))
    }

    fn row(&mut self) -> Result<(), Fault> {
        let start = self.token.text;
        let name = place_in(self.builder.text, self.label().unwrap_or(&start[..0]));
        let condition = self.condition()?;
        let left = self.left_side()?;
        let mut row = ModelRow { name, condition, body: self.sum()?, lower: None, upper: None };
        let right = self.right_side(left.as_ref())?;
        if self.token.is(b'>') || self.token.text == "<" && self.token.next().is(b'>') {
            return Err(self.fault("an indicator constraint is written `b = 1 -> x + y <= 3`, with 0 or 1"));
        }
        if !self.token.starts_line() && !self.token.next().is(b':') {
            return Err(self.unexpected("the end of the row").or_hint("the right side must be one number"));
        }
        for (relation, side) in left.into_iter().chain(right) {
            if relation != Relation::AtMost {
                row.lower = side.lower()?;
            }
            if relation != Relation::AtLeast {
                row.upper = side.upper()?;
            }
        }
        self.rows += 1;
        limits::check_count(self.rows, "constraints", limits::ROWS).map_err(|fault| fault.at(row.name.clone()))?;
        if self.pass == Pass::Store {
            limits::settle(&mut row.body);
            self.builder.model.rows.push(row);
        }
        Ok(())
    }

    fn bound(&mut self) -> Result<(), Fault> {
        let left = self.left_side()?;
        let index = self.listed_variable()?.index();
        if left.is_none() && self.token.is_word("free") {
            self.advance();
            let column = &mut self.builder.model.columns[index];
            column.lower = Bound::Infinite;
            if self.builder.writer != Writer::Cbc {
                column.upper = Bound::Infinite;
            }
            return Ok(());
        }
        let right = self.right_side(left.as_ref())?;
        let column = &mut self.builder.model.columns[index];
        if self.builder.writer == Writer::OrTools && column.lower == Bound::Unstated {
            column.lower = Bound::Infinite;
        }
        for (relation, side) in left.into_iter().chain(right) {
            if relation != Relation::AtMost {
                column.lower = side.lower()?.into();
            }
            if relation != Relation::AtLeast {
                column.upper = side.upper()?.into();
            }
        }
        Ok(())
    }

    fn set_kind(&mut self, kind: Kind) -> Result<(), Fault> {
        let index = self.listed_variable()?.index();
        let column = &mut self.builder.model.columns[index];
        if column.kind != Kind::Binary {
            column.kind = kind;
        }
        Ok(())
    }
}
