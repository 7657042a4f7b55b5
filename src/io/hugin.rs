//! Hugin's NET language: blocks of attributes for the network, for each node and for each potential. In a table the
//! variable changes fastest, and then the last of its parents.

use std::borrow::Cow;

use super::listing::{counted, push, title_notice};
use super::network::{Variables, sums_to_one};
use super::text::{Line, MAX_TITLES, SAMPLE, Text, shown};
use super::{Format, ModelFile};
use crate::error::{Error, Result};

/// The words that may start a block.
const KEYWORDS: [&str; 10] = [
    "net",
    "class",
    "node",
    "discrete",
    "continuous",
    "decision",
    "utility",
    "function",
    "instance",
    "potential",
];

#[derive(Clone, Copy)]
struct Token<'a> {
    text: &'a str,
    line: Line<'a>,
}

impl<'a> Token<'a> {
    fn is(self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    /// Without the quotes and escapes of a string.
    fn name(self) -> Cow<'a, str> {
        let inner = self.text.strip_prefix('"').and_then(|open| open.strip_suffix('"'));
        inner.map_or(self.text.into(), |inner| inner.replace("\\\"", "\"").replace("\\\\", "\\").into())
    }

    fn unexpected(self, wanted: &str) -> Error {
        self.line.error(format!("expected {wanted}, but found {}", shown(self.text)))
    }
}

/// An attribute's name, and the words and strings of its value without their brackets.
type Attribute<'a> = (Token<'a>, Vec<Token<'a>>);

#[derive(Clone, Copy)]
struct Lexer<'a> {
    rest: &'a str,
    line: Line<'a>,
}

impl<'a> Lexer<'a> {
    /// At the first row that starts a block.
    fn new(text: &'a Text) -> Option<Self> {
        let at = |line: Line<'a>| Self { rest: &text.content()[text.offset_of(line.text)..], line };
        text.rows().take(MAX_TITLES + 1).map(at).find(|&(mut lexer)| {
            let tokens = Vec::from_iter(std::iter::from_fn(|| lexer.next(false)).take(4));
            tokens.first().is_some_and(|first| KEYWORDS.iter().any(|word| first.is(word)))
                && tokens.iter().any(|token| token.is("{") || token.is("("))
        })
    }

    fn advance(&mut self, len: usize) -> &'a str {
        let passed;
        (passed, self.rest) = self.rest.split_at(len);
        self.line.number += passed.bytes().filter(|&byte| byte == b'\n').count() as u64;
        passed
    }

    /// pyAgrum writes states without quotes, so `in_list` only blanks and brackets end a word.
    fn next(&mut self, in_list: bool) -> Option<Token<'a>> {
        loop {
            self.advance(self.rest.len() - self.rest.trim_start().len());
            if !self.rest.starts_with('%') && !self.rest.starts_with("```") {
                break;
            }
            self.advance(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
        let (rest, line) = (self.rest, self.line);
        let is_mark = |c: char| "()".contains(c) || !in_list && "{}=;|".contains(c);
        let len = match rest.chars().next()? {
            '"' => {
                let mut is_escaped = true;
                let mut closes = |c: char| {
                    let was_escaped = is_escaped;
                    is_escaped = c == '\\' && !was_escaped;
                    c == '"' && !was_escaped
                };
                rest.char_indices().find(|&(_, c)| closes(c)).map_or(rest.len(), |(at, _)| at + 1)
            }
            mark if is_mark(mark) => 1,
            _ => rest
                .find(|c: char| c.is_whitespace() || is_mark(c) || c == '%' || c == '"')
                .unwrap_or(rest.len()),
        };
        Some(Token { text: self.advance(len), line })
    }

    fn inside(&mut self, in_list: bool) -> Result<Token<'a>> {
        let line = self.line;
        self.next(in_list).ok_or_else(|| line.error("the file ends inside a block: it is truncated"))
    }

    fn expect(&mut self, mark: &str) -> Result<()> {
        let token = self.inside(false)?;
        if token.is(mark) { Ok(()) } else { Err(token.unexpected(&format!("`{mark}`"))) }
    }

    /// Reads `= value;`.
    fn value(&mut self) -> Result<Vec<Token<'a>>> {
        self.expect("=")?;
        let (mut items, mut depth) = (Vec::new(), 0usize);
        loop {
            match self.inside(depth > 0)? {
                token if token.is(";") && depth == 0 => return Ok(items),
                token if token.is("(") => depth += 1,
                token if token.is(")") && depth > 0 => depth -= 1,
                token if ["{", "}", ")", "=", ";"].contains(&token.text) => {
                    return Err(token.unexpected(if depth > 0 { "`)`" } else { "`;`" }));
                }
                token => push(&mut items, token)?,
            }
        }
    }

    /// Reads `{ name = value; ... }`.
    fn attributes(&mut self) -> Result<Vec<Attribute<'a>>> {
        self.expect("{")?;
        let mut attributes = Vec::new();
        loop {
            match self.inside(false)? {
                token if token.is("}") => return Ok(attributes),
                name => push(&mut attributes, (name, self.value()?))?,
            }
        }
    }

    /// Reads `( child | parents )`, and puts the child last.
    fn scope(&mut self) -> Result<Vec<Token<'a>>> {
        self.expect("(")?;
        let (child, mut scope, mut has_bar) = (self.inside(false)?, Vec::new(), false);
        loop {
            match self.inside(false)? {
                token if token.is(")") => return push(&mut scope, child).map(|()| scope),
                token if token.is("|") && !has_bar => has_bar = true,
                parent if has_bar => push(&mut scope, parent)?,
                other => return Err(other.unexpected("`|` or `)`, as a potential is of one node")),
            }
        }
    }
}

fn find<'t, 'a>(attributes: &'t [Attribute<'a>], name: &str) -> Option<&'t Attribute<'a>> {
    attributes.iter().find(|(other, _)| other.is(name))
}

/// Whether blocks near the top give a node's states.
pub(super) fn matches(text: &Text) -> bool {
    Lexer::new(text).is_some_and(|mut lexer| {
        let tokens = Vec::from_iter(std::iter::from_fn(|| lexer.next(false)).take(SAMPLE * SAMPLE));
        tokens.windows(2).any(|pair| pair[0].is("states") && pair[1].is("="))
    })
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let mut lexer =
        Lexer::new(text).ok_or_else(|| text.error("the file does not start with a block `net` or `node`"))?;
    let notices = text.rows().take_while(|row| row.number < lexer.line.number).map(title_notice).collect();
    let (mut variables, mut potentials, mut is_in_class) = (Variables::default(), Vec::new(), false);
    while let Some(token) = lexer.next(false) {
        match token.text.to_lowercase().as_str() {
            "net" => drop(lexer.attributes()?),
            "class" if !is_in_class => {
                is_in_class = lexer.inside(false).and(lexer.expect("{")).map(|()| true)?
            }
            "}" if is_in_class => is_in_class = false,
            "discrete" => {}
            "node" => {
                let name = lexer.inside(false)?.name();
                variables.declare(token.line, &name, &states(&lexer.attributes()?))?;
            }
            "potential" => push(&mut potentials, (token.line, lexer.scope()?, lexer.attributes()?))?,
            kind if KEYWORDS.contains(&kind) => {
                return Err(token.line.error(format!(
                    "this is a {kind} block: only one network of discrete chance nodes is read"
                )));
            }
            _ if is_in_class => drop(lexer.value()?),
            _ => return Err(token.unexpected("`net`, `node` or `potential`")),
        }
    }
    let mut network = variables.into_network(text)?;
    let (mut first_scaled, mut scaled, mut unused) = (None, 0, None);
    for (line, scope, attributes) in potentials {
        let scope: Vec<usize> =
            scope.iter().map(|name| network.find(name.line, &name.name())).collect::<Result<_>>()?;
        let (&child, parents) = scope.split_last().expect("a scope ends in its child");
        let (data, values) = find(&attributes, "data").filter(|(_, values)| !values.is_empty()).ok_or_else(|| {
            let name = network.name(child);
            line.error(match find(&attributes, "model_data") {
                Some(_) => format!("the table of {name} is given by expressions, which are not read: save its numbers as `data`"),
                None => format!("the table of {name} is empty: give its probabilities as `data`"),
            })
        })?;
        let mut table: Vec<f64> =
            values.iter().map(|value| value.line.table_entry(value.text)).collect::<Result<_>>()?;
        for (index, row) in table.chunks_mut(network.domain(child)).enumerate() {
            if !text.reading.as_released && normalise(row) {
                scaled += 1;
                first_scaled
                    .get_or_insert_with(|| (data.line, network.name(child) + &network.given(parents, index)));
            }
        }
        unused = unused.or(["experience", "fading"].iter().find_map(|name| Some(find(&attributes, name)?.0)));
        network.add(data.line, &scope, &table)?;
    }
    let mut file = network.finish(Format::Hugin, "`potential`", notices)?;
    file.warnings.extend(first_scaled.map(|(line, row)| {
        line.remark(format!(
            "the numbers of {row} do not add up to 1: such rows were taken for counts and normalised, {} in all",
            counted(scaled, "row")
        ))
    }));
    file.notices.extend(unused.map(|name| {
        name.line.remark("the tables of `experience` and `fading` were left out: they only serve learning")
    }));
    Ok(file)
}

/// Divides a row of counts by its sum, as Hugin does, and tells whether it was one. Rounded probabilities and rows of
/// zeros stay as they are.
fn normalise(row: &mut [f64]) -> bool {
    let sum: f64 = row.iter().sum();
    let is_counts = !sums_to_one(row) && sum > 0.0 && sum.is_finite();
    if is_counts {
        row.iter_mut().for_each(|count| *count /= sum);
    }
    is_counts
}

/// The states' labels. Those of a node of numbers or of intervals may be empty, and are then made of its values.
fn states<'a>(attributes: &[Attribute<'a>]) -> Vec<Cow<'a, str>> {
    let list = |name| {
        Vec::from_iter(find(attributes, name).iter().flat_map(|(_, items)| items).map(|item| item.name()))
    };
    let (labels, values) = (list("states"), list("state_values"));
    match values.len() {
        _ if labels.iter().all(|label| !label.is_empty()) => labels,
        count if count == labels.len() => values,
        count if count == labels.len() + 1 => values.windows(2).map(|ends| ends.join(" - ").into()).collect(),
        _ => (0..labels.len()).map(|state| state.to_string().into()).collect(),
    }
}
