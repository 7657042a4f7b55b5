//! The statements of an OPB or WBO file. Each ends in a semicolon, and `*` starts a line of comment.

use crate::error::{Error, Result};
use crate::io::listing::push;
use crate::io::text::{Line, SAMPLE, Text, digits, shown};

/// Floats hold every integer below this, so sums that stay below it are exact.
const EXACT: f64 = (1u64 << 53) as f64;
const KEYWORDS: [&str; 3] = ["min:", "max:", "soft:"];
const RELATIONS: [&str; 3] = [">=", "<=", "="];
const MINUS: [&str; 2] = ["-", "\u{2212}"];

/// The number of a variable, and the value at which the literal is true.
pub type Literal = (usize, bool);

/// A weight times a product of literals, in which each occurs once.
pub struct Term {
    pub weight: f64,
    pub literals: Vec<Literal>,
}

pub struct Constraint<'a> {
    pub line: Line<'a>,
    pub terms: Vec<(f64, Literal)>,
    pub range: (f64, f64),
    /// What it costs to break a soft constraint.
    pub cost: Option<f64>,
}

pub fn rows(text: &Text) -> impl Iterator<Item = Line<'_>> + Clone {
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
pub fn is_statement(row: &Line) -> bool {
    let is_keyword = |first: &str| KEYWORDS.iter().any(|keyword| first.eq_ignore_ascii_case(keyword));
    tokens(*row).take(SAMPLE).any(|token| is_keyword(token) || variable_of(token).is_some() || token == ";")
}

/// Whether `row` has a keyword or a relation, and starts a statement that can be read.
pub fn starts_well(row: Line) -> bool {
    let is_telling = |token: &str| token.ends_with(':') || RELATIONS.contains(&token);
    tokens(row).any(is_telling) && parser(row).statement().is_ok()
}

/// The statements from the row `first` to the end of the file.
pub fn parse(first: Line<'_>) -> Result<Statements<'_>> {
    let mut parser = parser(first);
    while !parser.next.is_empty() {
        parser.statement()?;
    }
    Ok(parser.found)
}

#[derive(Default)]
pub struct Statements<'a> {
    /// Its line, whether it is to be maximised, and its terms.
    pub objective: Option<(Line<'a>, bool, Vec<Term>)>,
    /// WBO's `soft: 6 ;`, by which the costs must add up to less than 6.
    pub top: Option<f64>,
    pub constraints: Vec<Constraint<'a>>,
    pub has_variable_0: bool,
    /// The greatest number of a variable, and its line.
    pub highest: Option<(u64, Line<'a>)>,
}

struct Parser<'a, Tokens> {
    tokens: Tokens,
    /// The next token, which is empty at the end of the file.
    next: &'a str,
    /// The line of the next token, or else of the last.
    line: Line<'a>,
    found: Statements<'a>,
}

/// A parser at the start of the row `first`.
fn parser<'a>(first: Line<'a>) -> Parser<'a, impl Iterator<Item = (Line<'a>, &'a str)>> {
    let rows = rows(first.source).skip_while(move |row| row.number < first.number);
    let tokens = rows.flat_map(|row| tokens(row).map(move |token| (row, token)));
    let mut parser = Parser { tokens, next: "", line: first, found: Statements::default() };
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
        if self.found.highest.is_none_or(|(highest, _)| number > highest) {
            self.found.highest = Some((number, self.line));
        }
        self.found.has_variable_0 |= number == 0;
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

    fn statement(&mut self) -> Result<()> {
        let line = self.line;
        match self.take(&KEYWORDS) {
            Some(_) if self.found.objective.is_some() || self.found.top.is_some() => {
                return Err(
                    line.error("this is a second objective: a file may have one `min:`, `max:` or `soft:`")
                );
            }
            Some("soft:") => {
                self.found.top = Some(if self.next == ";" { f64::INFINITY } else { self.size()? })
            }
            Some(sense) => self.found.objective = Some((line, sense == "max:", self.terms()?)),
            None => {
                let constraint = self.constraint()?;
                push(&mut self.found.constraints, constraint)?;
            }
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
