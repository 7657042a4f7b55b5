//! Pseudo-Boolean files: OPB has an objective and constraints over literals, and WBO has constraints that may be soft.
//!
//! A statement ends in a semicolon, and `*` starts a line of comment. The literal `~x3` stands for `1 - x3`.

use super::listing::{check_claim, check_complete, counted, push, title_notice};
use super::text::{Line, MAX_TITLES, SAMPLE, Text, digits, shown};
use super::{Content, Format, Labels, ModelFile};
use crate::error::{Error, Result};
use crate::graph::check_size;
use crate::model::{Constrained, Penalty};

/// Floats hold every integer below this, so sums that stay below it are exact.
const EXACT: f64 = (1u64 << 53) as f64;
const KEYWORDS: [&str; 3] = ["min:", "max:", "soft:"];
const RELATIONS: [&str; 3] = [">=", "<=", "="];
const MINUS: [&str; 2] = ["-", "\u{2212}"];

/// The number of a variable, and the value at which the literal is true.
type Literal = (usize, bool);

/// A weight times a product of literals, in which each occurs once.
struct Term {
    weight: f64,
    literals: Vec<Literal>,
}

struct Constraint<'a> {
    line: Line<'a>,
    terms: Vec<(f64, Literal)>,
    range: (f64, f64),
    /// What it costs to break a soft constraint.
    cost: Option<f64>,
}

fn rows(text: &Text) -> impl Iterator<Item = Line<'_>> + Clone {
    text.rows().filter(|row| !row.text.trim_ascii_start().starts_with('*'))
}

/// The tokens of a row, which need no blanks between them. A row of a [`Text`] may have lost its last semicolon, so they are
/// taken from the content.
fn tokens(row: Line<'_>) -> impl Iterator<Item = &str> + Clone {
    let mut rest =
        row.source.content()[row.source.offset_of(row.text)..].split('\n').next().unwrap_or_default();
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let run = |is_part: fn(char) -> bool| rest.find(|letter| !is_part(letter)).unwrap_or(rest.len());
        let len = match rest.chars().next()? {
            '<' | '>' | '=' | '!' => run(|letter| "<>=!".contains(letter)),
            '0'..='9' | '.' => run(|letter| letter.is_ascii_digit() || letter == '.'),
            first if first.is_alphabetic() => {
                let len = run(|letter| letter.is_alphanumeric() || letter == '_');
                len + usize::from(rest[len..].starts_with(':'))
            }
            other => other.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(len);
        Some(token)
    })
}

fn variable_of(token: &str) -> Option<u64> {
    digits(token.strip_prefix(['x', 'X'])?)
}

/// Whether `row` could start a statement, rather than be a title.
fn is_statement(row: &Line) -> bool {
    let is_keyword = |first: &str| KEYWORDS.iter().any(|keyword| first.eq_ignore_ascii_case(keyword));
    tokens(*row).take(SAMPLE).any(|token| is_keyword(token) || variable_of(token).is_some() || token == ";")
}

/// The comment `* #variable= 5 #constraint= 4`, and its two counts.
fn header(text: &Text) -> Option<(Line<'_>, u64, u64)> {
    text.rows().take(MAX_TITLES + 1).find_map(|row| {
        let comment = row.text.trim_ascii_start().strip_prefix('*')?.to_ascii_lowercase();
        let count = |key| digits(comment.split_once(key)?.1.split_ascii_whitespace().next()?);
        Some((row, count("#variable=")?, count("#constraint=")?))
    })
}

/// Whether the text has the header, or starts with an objective or a constraint that can be read.
pub(super) fn matches(text: &Text) -> bool {
    let starts_well = |first: Line| {
        let is_telling = |token: &str| token.ends_with(':') || RELATIONS.contains(&token);
        tokens(first).any(is_telling) && parser(first).statement(&mut Statements::default()).is_ok()
    };
    header(text).is_some() || rows(text).take(MAX_TITLES + 1).find(is_statement).is_some_and(starts_well)
}

#[derive(Default)]
struct Statements<'a> {
    /// Its line, whether it is to be maximised, and its terms.
    objective: Option<(Line<'a>, bool, Vec<Term>)>,
    /// WBO's `soft: 6 ;`, by which the costs must add up to less than 6.
    top: Option<(Line<'a>, f64)>,
    constraints: Vec<Constraint<'a>>,
}

struct Parser<'a, Tokens> {
    tokens: Tokens,
    /// The next token, which is empty at the end of the file.
    next: &'a str,
    /// The line of the next token, or else of the last.
    line: Line<'a>,
    has_variable_0: bool,
    /// The greatest number of a variable, and its line.
    highest: Option<(u64, Line<'a>)>,
}

/// A parser at the start of the row `first`.
fn parser<'a>(first: Line<'a>) -> Parser<'a, impl Iterator<Item = (Line<'a>, &'a str)>> {
    let rows = rows(first.source).skip_while(move |row| row.number < first.number);
    let tokens = rows.flat_map(|row| tokens(row).map(move |token| (row, token)));
    let mut parser = Parser { tokens, next: "", line: first, has_variable_0: false, highest: None };
    parser.advance();
    parser
}

impl<'a, Tokens: Iterator<Item = (Line<'a>, &'a str)>> Parser<'a, Tokens> {
    fn advance(&mut self) {
        (self.line, self.next) = self.tokens.next().unwrap_or((self.line, ""));
    }

    /// Takes the next token if it is one of `spellings`, and gives that spelling.
    fn take(&mut self, spellings: &[&'static str]) -> Option<&'static str> {
        let found = spellings.iter().find(|spelling| self.next.eq_ignore_ascii_case(spelling))?;
        self.advance();
        Some(found)
    }

    fn expected(&self, what: &str) -> Error {
        match self.next {
            "" => self.line.error(format!("expected {what}, but the file ends: it is truncated")),
            token => Line { text: token, ..self.line }.expected(what),
        }
    }

    fn sign(&mut self) -> Option<f64> {
        self.take(&["+"]).map(|_| 1.0).or_else(|| self.take(&MINUS).map(|_| -1.0))
    }

    fn is_at_number(&self) -> bool {
        self.next.starts_with(|first: char| first.is_ascii_digit() || first == '.')
    }

    /// A number without a sign.
    fn size(&mut self) -> Result<f64> {
        let size = self.next.parse::<f64>().ok().filter(|_| self.is_at_number());
        let size = size.ok_or_else(|| self.expected("a number"))?;
        if size >= EXACT {
            return Err(self
                .line
                .error(format!("{} is beyond the limit of 2^53 for exact numbers", shown(self.next))));
        }
        self.advance();
        Ok(size)
    }

    fn literal(&mut self) -> Result<Literal> {
        let is_negated = self.take(&["~"]).is_some();
        let number =
            variable_of(self.next).ok_or_else(|| self.expected("a variable such as `x1` or `~x1`"))?;
        if self.highest.is_none_or(|(highest, _)| number > highest) {
            self.highest = Some((number, self.line));
        }
        self.has_variable_0 |= number == 0;
        self.advance();
        Ok((number as usize, !is_negated))
    }

    fn is_at_literal(&self) -> bool {
        self.next == "~" || self.next.starts_with(char::is_alphabetic)
    }

    /// Terms such as `+2 x1`, `-3*x2` and `4 x1 ~x2`. A product of a literal and its negation is left out, being 0.
    fn terms(&mut self) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        loop {
            let mut weight = match self.sign() {
                Some(sign) => sign,
                None if self.is_at_number() || self.is_at_literal() => 1.0,
                None => return Ok(terms),
            };
            if self.is_at_number() {
                weight *= self.size()?;
            }
            let mut literals = Vec::new();
            while self.take(&["*"]).is_some() || literals.is_empty() || self.is_at_literal() {
                push(&mut literals, self.literal()?)?;
            }
            literals.sort_unstable();
            literals.dedup();
            if literals.windows(2).all(|pair| pair[0].0 != pair[1].0) {
                push(&mut terms, Term { weight, literals })?;
            }
        }
    }

    fn statement(&mut self, statements: &mut Statements<'a>) -> Result<()> {
        let line = self.line;
        match self.take(&KEYWORDS) {
            Some(_) if statements.objective.is_some() || statements.top.is_some() => {
                return Err(
                    line.error("this is a second objective: a file may have one `min:`, `max:` or `soft:`")
                );
            }
            Some("soft:") => {
                statements.top = Some((line, if self.next == ";" { f64::INFINITY } else { self.size()? }))
            }
            Some(sense) => statements.objective = Some((line, sense == "max:", self.terms()?)),
            None => push(&mut statements.constraints, self.constraint()?)?,
        }
        self.take(&[";"]).map(drop).ok_or_else(|| self.expected("`;`"))
    }

    fn constraint(&mut self) -> Result<Constraint<'a>> {
        let line = self.line;
        let cost = self.take(&["["]).map(|_| self.size()).transpose()?;
        if cost.is_some() {
            self.take(&["]"]).ok_or_else(|| self.expected("`]`"))?;
        }
        let linear = |Term { weight, literals }| {
            match literals[..] {
            [literal] => Ok((weight, literal)),
            _ => Err(line.error(
                "this constraint has a product of literals, which only the objective may have: give the product a variable \
                 of its own",
            )),
        }
        };
        let terms = self.terms()?.into_iter().map(linear).collect::<Result<Vec<_>>>()?;
        let relation = self.take(&RELATIONS).ok_or_else(|| self.expected("a term, `>=`, `<=` or `=`"))?;
        let limit = self.sign().unwrap_or(1.0) * self.size()?;
        if terms.iter().map(|term| term.0.abs()).sum::<f64>() + limit.abs() >= EXACT {
            return Err(line.error(
                "the numbers of this constraint add up to more than the limit of 2^53 for exact sums",
            ));
        }
        let range = match relation {
            ">=" => (limit, f64::INFINITY),
            "<=" => (f64::NEG_INFINITY, limit),
            _ => (limit, limit),
        };
        Ok(Constraint { line, terms, range, cost })
    }
}

/// A literal as `constant + slope * variable`, where the variables of the file count from `first`.
fn affine((number, value): Literal, first: usize) -> (f64, f64, usize) {
    if value { (0.0, 1.0, number - first) } else { (1.0, -1.0, number - first) }
}

/// Adds a term to the objective. A product of three or more literals becomes a soft row, which has the same cost.
fn add_term(model: &mut Constrained, Term { weight, literals }: &Term, first: usize) -> Result<()> {
    let mut factors = literals.iter().map(|&literal| affine(literal, first));
    match (factors.next(), factors.next(), factors.next()) {
        (Some((constant, slope, at)), None, _) => {
            model.add_offset(weight * constant)?.add_linear(at, weight * slope)?;
        }
        (Some((u_constant, u_slope, u)), Some((v_constant, v_slope, v)), None) => {
            model.add_offset(weight * u_constant * v_constant)?.add_quadratic(
                u,
                v,
                weight * u_slope * v_slope,
            )?;
            for (at, weight) in [(u, weight * u_slope * v_constant), (v, weight * v_slope * u_constant)] {
                if weight != 0.0 {
                    model.add_linear(at, weight)?;
                }
            }
        }
        _ => {
            // A product that does harm is paid for when all its literals hold. One that helps is credited in advance, and paid
            // back unless they all hold.
            let all = literals.len() as f64;
            let range = if model.sign() * weight > 0.0 {
                (f64::NEG_INFINITY, all - 1.0)
            } else {
                model.add_offset(*weight)?;
                (all, f64::INFINITY)
            };
            let terms = Vec::from_iter(literals.iter().map(|&literal| (1.0, literal)));
            add_row(model, "a product in the objective", (&terms, range), Some(weight.abs()), first)?;
        }
    }
    Ok(())
}

fn add_row(
    model: &mut Constrained,
    name: &str,
    (terms, (low, high)): (&[(f64, Literal)], (f64, f64)),
    cost: Option<f64>,
    first: usize,
) -> Result<()> {
    let parts = terms.iter().map(|&(weight, literal)| (weight, affine(literal, first)));
    let constant = parts.clone().fold(0.0, |sum, (weight, (constant, ..))| sum + weight * constant);
    let terms = parts.map(|(weight, (_, slope, at))| (at, weight * slope));
    model
        .add_priced_row(name, terms, low - constant..=high - constant, cost.map(|cost| (cost, Penalty::Flat)))
        .map(drop)
}

/// The number of variables, given the `highest` that occurs. The header's counts, if there are any, must agree with the file.
fn count_variables(
    text: &Text,
    highest: Option<(u64, Line)>,
    first: u64,
    constraints: &[Constraint],
) -> Result<usize> {
    let mut count = highest.map(|(number, line)| ((number - first).saturating_add(1), line));
    if let Some((header, variables, promised)) = header(text) {
        let beyond = |line: Line, things: String| {
            Err(line.error(format!("the file goes beyond the {things} that line {} promises", header.number)))
        };
        if let Some((_, line)) = count.filter(|&(count, _)| count > variables) {
            return beyond(line, counted(variables, "variable"));
        }
        if let Some(surplus) = usize::try_from(promised).ok().and_then(|promised| constraints.get(promised)) {
            return beyond(surplus.line, counted(promised, "constraint"));
        }
        check_complete(header, promised, constraints.len() as u64, "constraint")?;
        count = Some((variables, header));
    }
    let (count, line) =
        count.filter(|&(count, _)| count > 0).ok_or_else(|| text.error("the file has no variable"))?;
    check_size(count.into(), 0).map_err(|error| line.error(error))?;
    check_claim(line, count, "variables").map(|()| count as usize)
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let start = rows(text).take(MAX_TITLES + 1).find(is_statement).or_else(|| rows(text).next());
    let start = start.ok_or_else(|| text.error("the file has no objective and no constraint"))?;
    let (mut parser, mut statements) = (parser(start), Statements::default());
    while !parser.next.is_empty() {
        parser.statement(&mut statements)?;
    }
    let Statements { objective, top, constraints } = statements;
    let first = usize::from(!parser.has_variable_0);
    let variables = count_variables(text, parser.highest, first as u64, &constraints)?;

    let (mut model, mut warnings) = (Constrained::binary(variables)?, Vec::new());
    if let Some((line, is_maximum, terms)) = objective {
        if is_maximum {
            model.maximize();
        }
        terms
            .iter()
            .try_for_each(|term| add_term(&mut model, term, first))
            .map_err(|error| line.error(error))?;
    }
    let (top_line, top) = top.unwrap_or((start, f64::INFINITY));
    let mut total_cost = 0.0;
    for (Constraint { line, terms, range, cost }, number) in constraints.iter().zip(1..) {
        let cost = cost.filter(|&cost| cost < top);
        total_cost += cost.unwrap_or(0.0);
        add_row(&mut model, &format!("row {number}"), (terms, *range), cost, first)
            .map_err(|error| line.error(error))?;
    }
    if total_cost >= top {
        warnings.push(top_line.remark(format!(
            "the top cost forbids single costs here, and not their sum: a state whose objective is {top} or more is no \
             solution of this file"
        )));
    }
    let labels = Labels::from_names((first..first + variables).map(|number| format!("x{number}")))?;
    let notices = rows(text).take_while(|row| row.number < start.number).map(title_notice).collect();
    Ok(ModelFile { content: Content::Constrained(model), labels, format: Format::Opb, notices, warnings })
}
