//! Evidence: UAI's lists of numbers, or a variable and its state on each line.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use super::listing::{counted, push};
use super::lookup::Lookup;
use super::pairs::{self, Header, Split};
use super::text::{Line, MAX_TITLES, SAMPLE, Separator, Text, is_number, read_bytes, shown, whole};
use super::{Labels, Numbering, Reading, in_file, open};
use crate::error::{Error, Result};
use crate::model::{FactorGraph, Model};

/// Clamps the variables that the file at `path` gives, and returns their number.
///
/// The file is in UAI's form, `k` and then `k` pairs of a variable and a value, with or without a 1 in front that
/// counts the cases. Or each line is `name=state`, `name state` or `name,state`. In place of a state, `name=0.8,0.2` gives
/// the likelihood of each. An empty file gives nothing.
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
    let text = Text::decode(read_bytes(reader, name)?, name, Reading::in_format(None))?;
    let values = Reader { text: &text, graph, labels }.read().map_err(|error| in_file(name, error))?;
    for (&variable, finding) in &values {
        match finding {
            Finding::Value(value) => graph.clamp(variable, *value),
            Finding::Likelihoods(likelihoods) => graph.add_factor(&[variable], likelihoods),
        }?;
    }
    Ok(values.len())
}

/// Reads the evidence for a `model` that is built, as pairs of a variable and its value. Each line has a variable and its value
/// as samples show it. UAI's form is not read, since it numbers variables and spins in another way than the model's own files.
pub(crate) fn read_observed(
    reader: impl Read,
    name: &str,
    model: &Model,
    labels: &Labels,
) -> Result<Vec<(usize, usize)>> {
    let text = Text::decode(read_bytes(reader, name)?, name, Reading::in_format(None))?;
    let (names, mut values) = (Lookup::new(labels.clone())?, BTreeMap::new());
    let value = |_: Line, variable, split: &Split| {
        // A list of likelihoods such as `1,0` must not pass for a number, so there is no decimal comma here.
        let number = split.state.replace('\u{2212}', "-").parse().ok()?;
        Numbering::of(model, labels, variable).value(number).map(usize::from)
    };
    let allowed = |variable| Numbering::of(model, labels, variable).allowed();
    for pair in pairs::read((&text, pairs::header(&text, &names)), &names, value, allowed) {
        let (row, variable, value) = pair?;
        add(&mut values, row, labels, (variable, value))?;
    }
    Ok(values.into_iter().collect())
}

/// Adds what `row` says of a variable, unless an earlier row said otherwise.
fn add<T: PartialEq>(
    values: &mut BTreeMap<usize, T>,
    row: Line,
    labels: &Labels,
    (variable, value): (usize, T),
) -> Result<()> {
    if values.get(&variable).is_some_and(|earlier| *earlier != value) {
        return Err(
            row.error(format!("variable {} is given two different values", shown(&labels.get(variable))))
        );
    }
    values.insert(variable, value);
    Ok(())
}

#[derive(PartialEq)]
enum Finding {
    Value(usize),
    Likelihoods(Vec<f64>),
}

type Values = BTreeMap<usize, Finding>;

/// A number of a UAI evidence file.
#[derive(Clone, Copy)]
struct Number {
    value: usize,
    line: u64,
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
        let is_pair = |row: &Line| pairs::is_pair(*row, &names);
        match top().find(|row| is_pair(row) || Header::find(*row).is_some() || starts_numbers(row)) {
            Some(first) if starts_numbers(&first) => self.numbers(first),
            _ => self.pairs(&names),
        }
    }

    /// Whether some row that starts with a number goes on with a word, as `3 high` does.
    fn is_pairs(&self) -> bool {
        self.text.rows().take(SAMPLE).any(|row| {
            let [variable, state, extra] = row.cells();
            is_number(variable) && extra.is_empty() && state.starts_with(char::is_alphabetic)
        })
    }

    fn pairs(&self, names: &Lookup) -> Result<Values> {
        let finding = |row: Line, variable, split: &Split| {
            // `1,0` is a list here, and not the number 1 with a decimal comma.
            let is_list = split.is_whole
                && split
                    .state
                    .split_once(',')
                    .is_some_and(|(first, rest)| is_number(first) && is_number(rest))
                && (self.text.separator != Separator::Mark(b';') || row.text.contains('='))
                && (0..self.graph.domain(variable))
                    .all(|at| self.labels.value(variable, at) != Some(&split.state));
            let value = self.value(variable, &split.state).filter(|_| !is_list);
            value.map(Finding::Value).or_else(|| self.likelihoods(row, variable, split))
        };
        let allowed = |variable| {
            let domain = self.graph.domain(variable);
            format!(
                "{domain} likelihoods that are not all 0, or {}",
                self.labels.allowed_values(variable, domain)
            )
        };
        let mut values = Values::new();
        for pair in pairs::read((self.text, pairs::header(self.text, names)), names, finding, allowed) {
            let (row, variable, finding) = pair?;
            add(&mut values, row, self.labels, (variable, finding))?;
        }
        Ok(values)
    }

    fn likelihoods(&self, row: Line, variable: usize, split: &Split) -> Option<Finding> {
        let list = split.state.trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
        let marks: &[char] = if list.contains(';') { &[';', ' ', '\t'] } else { &[',', ' ', '\t'] };
        let numbers =
            list.split(marks).filter(|word| !word.is_empty()).map(|word| row.table_entry(word).ok());
        let numbers: Vec<f64> = numbers.collect::<Option<_>>().filter(|_| split.is_whole)?;
        let fits = numbers.len() == self.graph.domain(variable) && numbers.len() > 1;
        (fits && numbers.iter().any(|&number| number > 0.0)).then_some(Finding::Likelihoods(numbers))
    }

    fn value(&self, variable: usize, state: &str) -> Option<usize> {
        if let Some(numbering) = self.labels.numbering(variable) {
            return numbering.value(super::states::number(state)?).map(usize::from);
        }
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
            let plain = Numbering::plain(false, self.graph.domain(variable));
            let numbering = self.labels.numbering(variable).unwrap_or(plain);
            let value = numbering.value(value as f64).ok_or_else(|| {
                self.error(line, format!("variable {variable} must be {}, not {value}", numbering.allowed()))
            })?;
            add(&mut values, self.line(line), self.labels, (variable, Finding::Value(value.into())))?;
        }
        Ok(values)
    }

    fn line(&self, number: u64) -> Line<'a> {
        Line { source: self.text, number, text: "" }
    }

    fn error(&self, line: u64, cause: String) -> Error {
        self.line(line).error(cause)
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
