//! Evidence: UAI's lists of numbers, or a variable and its state on each line.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use super::listing::{counted, push};
use super::lookup::Lookup;
use super::text::{Line, MAX_TITLES, SAMPLE, Text, is_number, shown, whole};
use super::{Labels, in_file, open};
use crate::error::{Error, Result};
use crate::model::FactorGraph;

/// What may stand between a variable and its state.
const MARKS: [char; 7] = ['=', ':', ',', ';', '|', '\t', ' '];

/// Clamps the variables that the file at `path` gives, and returns their number.
///
/// The file is in UAI's form, `k` and then `k` pairs of a variable and a value, with or without a 1 in front that
/// counts the cases. Or each line is `name=state`, `name state` or `name,state`.
///
/// # Errors
/// [`Error::Io`] if the file cannot be read, and [`Error::Parse`] if its content is wrong or holds several cases.
/// Nothing is clamped then.
pub fn read_evidence(path: impl AsRef<Path>, graph: &mut FactorGraph, labels: &Labels) -> Result<usize> {
    let path = path.as_ref();
    read_evidence_from(open(path)?, &path.to_string_lossy(), graph, labels)
}

/// Reads evidence from a stream. `name` stands for the file's name.
///
/// # Errors
/// As for [`read_evidence`].
pub fn read_evidence_from(
    reader: impl Read,
    name: &str,
    graph: &mut FactorGraph,
    labels: &Labels,
) -> Result<usize> {
    labels.check_count(graph.variables())?;
    let text = Text::read(reader, name)?;
    let values = Reader { text: &text, graph, labels }.read().map_err(|error| in_file(name, error))?;
    for (&variable, &value) in &values {
        graph.clamp(variable, value)?;
    }
    Ok(values.len())
}

type Values = BTreeMap<usize, usize>;

/// A number of a UAI evidence file.
#[derive(Clone, Copy)]
struct Number {
    value: usize,
    line: u64,
}

/// A row that names the columns of the variable and of its state.
#[derive(Clone, Copy)]
struct Header {
    line: u64,
    columns: [usize; 2],
}

impl Header {
    fn find(row: Line) -> Option<Self> {
        let words = row.words();
        let names = if words.len() == 2 { words } else { row.cells::<8>().map(str::to_lowercase).into() };
        let column = |known: &[&str]| names.iter().position(|name| known.contains(&name.as_str()));
        let columns = [column(&["variable", "var", "name", "node"])?, column(&["value", "state"])?];
        Some(Self { line: row.number, columns })
    }

    fn pick(self, row: Line<'_>) -> Option<(Cow<'_, str>, Cow<'_, str>)> {
        let [name, state] = self.columns.map(|column| row.label(row.fields().nth(column)?).ok());
        name.zip(state)
    }
}

struct Reader<'a> {
    text: &'a Text,
    graph: &'a FactorGraph,
    labels: &'a Labels,
}

impl<'a> Reader<'a> {
    fn read(&self) -> Result<Values> {
        let is_numeric = |row: Line<'a>| {
            let mut tokens = self.text.tokens(row);
            tokens.next_count().is_some_and(is_number) && !row.text.contains(['=', ':'])
        };
        let top = || self.text.rows().take(MAX_TITLES + 1);
        let starts_numbers = |row: &Line<'a>| is_numeric(*row) && !self.is_pairs();
        if let Some(first) = top().next().filter(starts_numbers) {
            return self.numbers(first);
        }
        let names = Lookup::new(self.labels.clone())?;
        let is_pair = |row: &Line| splits(*row).any(|(name, _)| names.find(&name).is_some());
        // A line above the pairs could be a misspelt variable, so only a header shows that it is a title.
        match top().find(|row| is_pair(row) || Header::find(*row).is_some() || starts_numbers(row)) {
            Some(first) if starts_numbers(&first) => self.numbers(first),
            Some(header) if !is_pair(&header) => self.pairs(&names, Header::find(header)),
            _ => self.pairs(&names, None),
        }
    }

    /// Whether some row that starts with a number goes on with a word, as `3 high` does.
    fn is_pairs(&self) -> bool {
        self.text.rows().take(SAMPLE).any(|row| {
            let [variable, state, extra] = row.cells();
            is_number(variable) && extra.is_empty() && state.starts_with(char::is_alphabetic)
        })
    }

    fn pairs(&self, names: &Lookup, header: Option<Header>) -> Result<Values> {
        let mut values = Values::new();
        for row in self.text.rows().filter(|row| header.is_none_or(|header| row.number > header.line)) {
            let readings = header.and_then(|header| header.pick(row)).into_iter().chain(splits(row));
            let mut known = readings.filter_map(|(name, state)| Some((names.find(&name)?, state))).peekable();
            let Some((variable, state)) = known.peek().cloned() else {
                return Err(row.error(format!(
                    "{} does not start with a variable of the model: expected `variable=state`, or # before a title",
                    shown(row.text)
                )));
            };
            let found = known.find_map(|(variable, state)| Some((variable, self.value(variable, &state)?)));
            let (variable, value) = found.ok_or_else(|| {
                let allowed = self.labels.allowed_values(variable, self.graph.domain(variable));
                let name = shown(&self.labels.get(variable));
                row.error(format!("variable {name} must be {allowed}, not {}", shown(&state)))
            })?;
            self.add(&mut values, row.number, variable, value)?;
        }
        Ok(values)
    }

    fn value(&self, variable: usize, state: &str) -> Option<usize> {
        let number = || usize::try_from(whole(state)?).ok().filter(|_| self.labels.takes_numbers(variable));
        self.labels
            .find_value(variable, state)
            .or_else(number)
            .filter(|&value| value < self.graph.domain(variable))
    }

    /// A single case has an odd count of numbers without a count of cases, and an even one with it.
    fn numbers(&self, first: Line<'a>) -> Result<Values> {
        let (mut tokens, mut numbers) = (self.text.tokens(first), Vec::new());
        while let Some(word) = tokens.next_count() {
            let line = tokens.line();
            let value = line.count(word, "each entry of UAI evidence")?.try_into().unwrap_or(usize::MAX);
            push(&mut numbers, Number { value, line: line.number })?;
        }
        if numbers.chunk_by(|a, b| a.line == b.line).all(|row| row.len() == 2) {
            return Err(first.error(
                "rows of two numbers may be pairs, or UAI evidence with its counts: write `variable=value`, or put \
                 the number of observed variables on a line of its own",
            ));
        }
        let (count, rest) = (numbers[0].value, &numbers[1..]);
        let plain =
            split_case(&numbers).filter(|(_, after)| after.is_empty()).map(|(pairs, _)| self.case(pairs));
        match (plain, split_cases(count, rest)) {
            (Some(Ok(_)), Some(cases)) if count > 1 && self.are_rows(&cases, &numbers) => Err(first.error(format!(
                "this may count {count} observed variables or {count} cases: for one case, put a line `1` above it"
            ))),
            (Some(Ok(values)), _) => Ok(values),
            (_, Some(cases)) if count == 1 => self.case(cases[0]),
            (None, Some(_)) => {
                Err(first.error(format!("the file holds {count} cases, but a run takes one: keep that one only")))
            }
            (Some(error), _) => error,
            (None, None) => {
                let (stated, found) = match rest {
                    [observed, pairs @ ..] if count == 1 && observed.line > first.number && pairs.len() > 1 => {
                        (observed, pairs.len())
                    }
                    _ => (&numbers[0], rest.len()),
                };
                let (promised, found) = (counted(stated.value as u64, "pair"), counted(found as u64, "number"));
                let cause = format!("this line promises {promised} of a variable and a value, but has {found} after it");
                Err(self.error(stated.line, cause))
            }
        }
    }

    /// Whether the cases are valid and have a row each, as they do in a file of several.
    fn are_rows(&self, cases: &[&[Number]], numbers: &[Number]) -> bool {
        let rows = numbers.chunk_by(|a, b| a.line == b.line).map(<[_]>::len);
        rows.eq([1].into_iter().chain(cases.iter().map(|pairs| pairs.len() + 1)))
            && cases.iter().all(|pairs| self.case(pairs).is_ok())
    }

    fn case(&self, pairs: &[Number]) -> Result<Values> {
        let mut values = Values::new();
        for pair in pairs.chunks_exact(2) {
            let (line, variable, value) = (pair[0].line, pair[0].value, pair[1].value);
            let last = self.graph.variables() - 1;
            if variable > last {
                return Err(
                    self.error(line, format!("there is no variable {variable}: the model has 0 to {last}"))
                );
            }
            let last = self.graph.domain(variable) - 1;
            if value > last {
                return Err(
                    self.error(line, format!("variable {variable} must be from 0 to {last}, not {value}"))
                );
            }
            self.add(&mut values, line, variable, value)?;
        }
        Ok(values)
    }

    fn add(&self, values: &mut Values, line: u64, variable: usize, value: usize) -> Result<()> {
        if values.insert(variable, value).is_some_and(|earlier| earlier != value) {
            let name = shown(&self.labels.get(variable));
            return Err(self.error(line, format!("variable {name} is given two different values")));
        }
        Ok(())
    }

    fn error(&self, line: u64, cause: String) -> Error {
        Line { source: self.text, number: line, text: "" }.error(cause)
    }
}

/// The pairs of the case at the start of `numbers`, and what follows them.
fn split_case(numbers: &[Number]) -> Option<(&[Number], &[Number])> {
    let (count, rest) = numbers.split_first()?;
    rest.split_at_checked(count.value.checked_mul(2)?)
}

/// The pairs of each case, if the numbers are just `count` cases.
fn split_cases(count: usize, mut numbers: &[Number]) -> Option<Vec<&[Number]>> {
    let mut cases = Vec::new();
    for _ in 0..count {
        let pairs;
        (pairs, numbers) = split_case(numbers)?;
        push(&mut cases, pairs).ok()?;
    }
    numbers.is_empty().then_some(cases)
}

/// The ways to cut a row into a name and a state. Either may hold a mark, as `Age=>=65` does.
fn splits(row: Line<'_>) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
    let text = row.text.split(" # ").next().unwrap_or_default().trim_ascii().trim_end_matches([',', ';']);
    text.match_indices(MARKS).take(SAMPLE).filter_map(move |(at, _)| {
        let (name, state) = (text[..at].trim_ascii(), text[at..].trim_ascii());
        let state = state.strip_prefix(MARKS).unwrap_or(state).trim_ascii();
        Some((row.label(name).ok()?, row.label(state).ok()?))
    })
}
