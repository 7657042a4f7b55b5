//! Parses the objective, the rows and the bounds of an LP file.

use super::lexer::{Kind, Lexer, Relation};
use super::program::{Program, Row, Sum};
use crate::error::Result;
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE};
use crate::io::listing::push;
use crate::io::text::shown;

/// Solvers write a missing bound as this number or a greater one.
const INFINITE: f64 = 1e30;

pub struct Parser<'a, 'b> {
    pub tokens: Lexer<'a, 'b>,
    pub program: &'b mut Program<'a>,
}

impl Relation {
    /// The relation with its sides exchanged.
    fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }

    /// Sets the ends of `range` that this relation to `limit` speaks of.
    fn apply(self, limit: f64, (low, high): &mut (f64, f64)) {
        match self {
            Self::AtMost => *high = limit,
            Self::AtLeast => *low = limit,
            Self::Equal => (*low, *high) = (limit, limit),
        }
    }
}

/// The product of the signs that come next, if there are any.
fn signs(tokens: &mut Lexer) -> Option<f64> {
    let mut product = None;
    while let Kind::Sign(sign) = tokens.next.kind {
        tokens.take();
        product = Some(sign * product.unwrap_or(1.0));
    }
    product
}

/// A number that may have a sign, and may be infinite.
fn limit(tokens: &mut Lexer) -> Option<f64> {
    let sign = signs(tokens);
    let is_infinity = |name: &str| name.eq_ignore_ascii_case("inf") || name.eq_ignore_ascii_case("infinity");
    let size = match (tokens.next.kind, tokens.next.text) {
        (Kind::Number(size), _) => size,
        (Kind::Name, name) if is_infinity(name) && (sign.is_some() || !tokens.is_declared(name)) => INFINITE,
        _ => return None,
    };
    tokens.take();
    Some(sign.unwrap_or(1.0) * if size < INFINITE { size } else { f64::INFINITY })
}

fn relation(tokens: &mut Lexer) -> Option<Relation> {
    let Kind::Relation(relation) = tokens.next.kind else { return None };
    tokens.take();
    Some(relation)
}

impl<'a> Parser<'a, '_> {
    pub fn objective(&mut self) -> Result<()> {
        let first = self.tokens.next.text;
        let several = "the file has several objectives, which cannot be read: add them up with weights";
        if first.eq_ignore_ascii_case("multi") {
            let mut ahead = self.tokens.clone();
            if [(); 3].map(|()| ahead.take().text)[2].to_ascii_lowercase().starts_with("objective") {
                return Err(self.tokens.error(first, several));
            }
        }
        self.tokens.take_if(Kind::Label);
        self.program.objective = self.sum()?;
        match self.tokens.next.kind {
            Kind::End => Ok(()),
            Kind::Label => Err(self.tokens.error(
                self.tokens.next.text,
                format!("{several}, or if this is a constraint, put `Subject To` above it"),
            )),
            _ => Err(self.tokens.expected("`+`, `-` or `Subject To`")),
        }
    }

    pub fn rows(&mut self) -> Result<()> {
        while self.tokens.next.kind != Kind::End {
            let row = self.row()?;
            push(&mut self.program.rows, row)?;
        }
        Ok(())
    }

    /// `name: sum <= limit`, or the range `name: limit <= sum <= limit`.
    fn row(&mut self) -> Result<Row<'a>> {
        let start = self.tokens.next.text;
        let name = match self.tokens.take_if(Kind::Label) {
            Some(label) => label.text.into(),
            None => format!("row {}", self.program.rows.len() + 1).into(),
        };
        let mut row = Row { name, start, sum: Sum::default(), range: (f64::NEG_INFINITY, f64::INFINITY) };
        let before = self.limit_before(&mut row.range);
        row.sum = self.sum()?;
        let after =
            relation(&mut self.tokens).ok_or_else(|| self.tokens.expected("`+`, `-`, `<=`, `>=` or `=`"))?;
        self.limit_after(before, after, &mut row.range)?;
        let refuse = |kind: &str, remedy: &str| {
            let cause = format!("{} is {kind} constraint, which cannot be read: {remedy}", shown(&row.name));
            Err(self.tokens.error(start, cause))
        };
        match self.tokens.next.kind {
            Kind::Arrow => refuse("an indicator", "state it as a linear row"),
            _ if !row.sum.quadratic.is_empty() => {
                refuse("a quadratic", "only the objective may have products")
            }
            // Anything else on the line would be taken for the start of the next row.
            kind if kind != Kind::Label && !self.tokens.next.starts_line => Err(self
                .tokens
                .expected("the end of the line, since the right side of a constraint is one number")),
            _ => Ok(row),
        }
    }

    /// Takes a number and a relation, if they come next and what they limit follows on the same line.
    fn limit_before(&mut self, range: &mut (f64, f64)) -> Option<Relation> {
        let mut ahead = self.tokens.clone();
        let (first, relation) = (limit(&mut ahead)?, relation(&mut ahead)?);
        // dimod and PuLP write a row without variables, such as `0 <= 1`.
        let mut beyond = ahead.clone();
        if limit(&mut beyond).is_some() && beyond.next.starts_line {
            return None;
        }
        relation.reversed().apply(first, range);
        self.tokens = ahead;
        Some(relation)
    }

    /// Takes the number that follows the relation `after`. The relation `before` the sum must point the same way.
    fn limit_after(
        &mut self,
        before: Option<Relation>,
        after: Relation,
        range: &mut (f64, f64),
    ) -> Result<()> {
        if before.is_some_and(|before| before != after || after == Relation::Equal) {
            let cause = "a range must have `<=` on both sides, or `>=` on both";
            return Err(self.tokens.error(self.tokens.next.text, cause));
        }
        let limit =
            limit(&mut self.tokens).ok_or_else(|| self.tokens.expected("a number on the right side"))?;
        after.apply(limit, range);
        Ok(())
    }

    /// Statements such as `x free`, `x <= 5`, `-1 <= x` and `-1 <= x <= 5`.
    pub fn bounds(&mut self) -> Result<()> {
        while self.tokens.next.kind != Kind::End {
            // An end that the statement does not speak of stays NaN, and keeps its earlier value.
            let mut stated = (f64::NAN, f64::NAN);
            let before = self.limit_before(&mut stated);
            let variable = self.variable()?;
            if let Some(after) = relation(&mut self.tokens) {
                self.limit_after(before, after, &mut stated)?;
            } else if before.is_none() {
                if !self.tokens.next.text.eq_ignore_ascii_case("free") {
                    return Err(self.tokens.expected("`<=`, `>=`, `=` or `free`"));
                }
                self.tokens.take();
                stated = (f64::NEG_INFINITY, f64::INFINITY);
            }
            if !self.tokens.next.starts_line {
                return Err(self.tokens.expected("the end of the line after a bound"));
            }
            let (low, high) = &mut self.program.variables[variable].bounds;
            for (end, stated) in [(low, stated.0), (high, stated.1)] {
                *end = if stated.is_nan() { *end } else { stated };
            }
        }
        Ok(())
    }

    /// Terms, of which some may stand in square brackets. It ends before the first token that is not a sign.
    fn sum(&mut self) -> Result<Sum> {
        let (mut sum, mut is_first) = (Sum::default(), true);
        while let Some(sign) = self.sign_of_term(std::mem::take(&mut is_first)) {
            match self.tokens.take_if(Kind::Mark('[')) {
                Some(_) => self.bracket(sign, &mut sum)?,
                None => self.term(sign, &mut sum)?,
            }
        }
        Ok(sum)
    }

    /// The sign of the next term, if there is one. Only the first term may lack a sign.
    fn sign_of_term(&mut self, is_first: bool) -> Option<f64> {
        let starts_term = matches!(self.tokens.next.kind, Kind::Number(_) | Kind::Name | Kind::Mark('['));
        signs(&mut self.tokens).or((is_first && starts_term).then_some(1.0))
    }

    /// The rest of `[ terms ]` or `[ terms ] / 2`.
    fn bracket(&mut self, sign: f64, sum: &mut Sum) -> Result<()> {
        let (mut inner, mut is_first) = (Sum::default(), true);
        while let Some(sign) = self.sign_of_term(std::mem::take(&mut is_first)) {
            self.term(sign, &mut inner)?;
        }
        self.tokens.take_if(Kind::Mark(']')).ok_or_else(|| self.tokens.expected("`+`, `-` or `]`"))?;
        let is_halved = self.tokens.take_if(Kind::Mark('/')).is_some();
        if is_halved {
            self.tokens.take_if(Kind::Number(2.0)).ok_or_else(|| self.tokens.expected("2 after `] /`"))?;
        }
        let scale = if is_halved { sign / 2.0 } else { sign };
        sum.constant += scale * inner.constant;
        inner.linear.into_iter().try_for_each(|(at, weight)| push(&mut sum.linear, (at, scale * weight)))?;
        inner
            .quadratic
            .into_iter()
            .try_for_each(|(u, v, weight)| push(&mut sum.quadratic, (u, v, scale * weight)))
    }

    /// A number, or `x`, `x * y` or `x ^ 2` with or without a number before it.
    fn term(&mut self, sign: f64, sum: &mut Sum) -> Result<()> {
        let mut weight = sign;
        if let Kind::Number(size) = self.tokens.next.kind {
            let number = self.tokens.take().text;
            if size > MAX_WEIGHT {
                return Err(self
                    .tokens
                    .error(number, format!("a coefficient is {}: {WEIGHT_RULE}", shown(number))));
            }
            weight *= size;
            if self.tokens.take_if(Kind::Mark('*')).is_none() && self.tokens.next.kind != Kind::Name {
                sum.constant += weight;
                return Ok(());
            }
        }
        let first = self.variable()?;
        let second = if self.tokens.take_if(Kind::Mark('*')).is_some() {
            self.variable()?
        } else if self.tokens.take_if(Kind::Mark('^')).is_some() {
            self.tokens.take_if(Kind::Number(2.0)).ok_or_else(|| self.tokens.expected("the power 2"))?;
            first
        } else {
            return push(&mut sum.linear, (first, weight));
        };
        if let Kind::Mark('*' | '^') = self.tokens.next.kind {
            let cause = "this term has more than two factors, but the objective may be at most quadratic";
            return Err(self.tokens.error(self.tokens.next.text, cause));
        }
        push(&mut sum.quadratic, (first, second, weight))
    }

    fn variable(&mut self) -> Result<usize> {
        let name = self.tokens.take_if(Kind::Name).ok_or_else(|| self.tokens.expected("a variable"))?;
        self.program.variable(name.text)
    }
}
