//! Tables of cases: a header that names variables, and then a row of their values for each case.

use std::io::Read;
use std::path::Path;

use super::listing::{counted, push, title_notice};
use super::lookup::Lookup;
use super::text::{Line, MAX_TITLES, Separator, Text, is_number, read_bytes, shown};
use super::{Labels, Numbering, Reading, in_file, open, states};
use crate::error::{Error, Result, require};
use crate::graph::filled;
use crate::model::{Model, Value};

/// The separators that a header may have. Without any of them, blanks separate its names.
const MARKS: [u8; 4] = *b",;|\t";
/// A cell with one of these words is unobserved, unless its variable has a value of that name.
const UNOBSERVED: [&str; 8] = ["", "?", "*", "na", "n/a", "#n/a", "nan", "null"];
/// A column with one of these headings names the cases, unless it is a variable. An index from pandas has no heading.
const OF_NAMES: [&str; 3] = ["", "case", "id"];
/// A file of samples has these columns too, and they are passed over.
const OF_SAMPLES: [&str; 2] = ["chain", "draw"];

/// The evidence of a [`Query`](crate::query::Query), with a row for each case.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cases {
    /// The variable of each column.
    pub variables: Vec<usize>,
    /// For each case the value in each column, counted from 0, or `None` where the variable is not observed.
    pub rows: Vec<Vec<Option<Value>>>,
    /// What the file calls each case. It is empty if the file has no column for that.
    pub names: Vec<String>,
    /// The lines of the file that were passed over as titles.
    pub notices: Vec<String>,
}

impl Cases {
    /// The cases in `rows`, each of which has a cell for each of `variables`.
    pub fn new(variables: Vec<usize>, rows: Vec<Vec<Option<Value>>>) -> Self {
        Self { variables, rows, names: Vec::new(), notices: Vec::new() }
    }

    /// A single case, from pairs of a variable and its value.
    pub fn one(evidence: &[(usize, Value)]) -> Self {
        let (variables, row) = evidence.iter().map(|&(variable, value)| (variable, Some(value))).unzip();
        Self::new(variables, vec![row])
    }
}

/// Reads a table of cases for `model`. Its header names variables, and its cells give their values as evidence does. An
/// empty cell is unobserved. `docs/queries.md` has the rules.
///
/// # Errors
/// [`Error::Io`] if the file cannot be read, and [`Error::Parse`] if a heading, a cell or the length of a row is wrong.
pub fn read_cases(path: impl AsRef<Path>, model: &Model, labels: &Labels) -> Result<Cases> {
    let path = path.as_ref();
    read_cases_from(open(path)?, &path.to_string_lossy(), model, labels)
}

/// Reads a table of cases from a stream. `name` stands for the file's name.
///
/// # Errors
/// As for [`read_cases`].
pub fn read_cases_from(reader: impl Read, name: &str, model: &Model, labels: &Labels) -> Result<Cases> {
    let names = Names::new(model, labels)?;
    let mut text = Text::decode(read_bytes(reader, name)?, name, Reading::in_format(None))?.unless_empty()?;
    let header = find_header(&mut text, &names);
    read(&text, header, &names).map_err(|error| in_file(name, error))
}

/// Finds variables and their values by the words that someone typed.
pub(crate) struct Names<'a> {
    model: &'a Model,
    variables: Lookup,
}

impl<'a> Names<'a> {
    pub fn new(model: &'a Model, labels: &Labels) -> Result<Self> {
        labels.check_count(model.variables())?;
        Ok(Self { model, variables: Lookup::new(labels.clone())? })
    }

    pub fn variable(&self, name: &str) -> Result<usize> {
        let missing = || Error::Invalid(format!("{} is not a variable of the model", shown(name)));
        self.variables.find(name).ok_or_else(missing)
    }

    /// The variable and the value of `variable=value`. Either may hold an equals sign of its own.
    pub fn setting(&self, text: &str) -> Result<(usize, Value)> {
        let splits = || text.match_indices('=').map(|(at, _)| (text[..at].trim(), text[at + 1..].trim()));
        let known = splits().find(|(name, _)| self.variables.find(name).is_some());
        let split = known.or_else(|| splits().next());
        require!(split.is_some(), "expected `variable=value`, but found {}", shown(text));
        let (name, word) = split.unwrap_or_default();
        let variable = self.variable(name)?;
        Ok((variable, self.value(variable, word)?))
    }

    fn value(&self, variable: usize, word: &str) -> Result<Value> {
        let labels = &self.variables.labels;
        let by_number = || match (states::number(word)?, labels.takes_numbers(variable)) {
            (number, true) => Numbering::of(self.model, labels, variable).value(number),
            // In a column that has empty cells, pandas writes the name 2 as 2.0.
            (number, false) => labels.find_value(variable, &number.to_string()).map(|value| value as Value),
        };
        labels.find_value(variable, word).map(|value| value as Value).or_else(by_number).ok_or_else(|| {
            let allowed = match self.model.has_spins() {
                true => Numbering::SPIN.allowed(),
                false => labels.allowed_values(variable, self.model.domain(variable)),
            };
            let name = shown(&labels.get(variable));
            Error::Invalid(format!("variable {name} must be {allowed}, not {}", shown(word)))
        })
    }

    fn cell(&self, variable: usize, word: &str) -> Result<Option<Value>> {
        let is_unobserved =
            is_among(word, &UNOBSERVED) && self.variables.labels.find_value(variable, word).is_none();
        if is_unobserved { Ok(None) } else { self.value(variable, word).map(Some) }
    }
}

fn is_among(word: &str, words: &[&str]) -> bool {
    words.iter().any(|other| other.eq_ignore_ascii_case(word))
}

/// Gives the number of the header's line, and sets the separator to the header's. The rows below cannot tell that, since
/// most of their cells may be empty.
fn find_header(text: &mut Text, names: &Names) -> u64 {
    let (mut best, mut most) = ((0, Separator::Mark(MARKS[0])), 0);
    for mark in MARKS {
        text.separator = Separator::Mark(mark);
        for (row, titles) in text.rows().take(MAX_TITLES + 1).zip(0..) {
            // Below the first row, a number is far likelier to be a value than the name of a variable.
            let is_known = |field: &&str| {
                (titles == 0 || !is_number(field))
                    && row.label(field).is_ok_and(|name| names.variables.find(&name).is_some())
            };
            let known = row.fields().filter(is_known).count();
            if known > most || best.0 == 0 {
                (best, most) = ((row.number, text.separator), known);
            }
            // A later row may hold values that are called what variables are.
            if known > 0 && (known > 1 || row.fields().count() == 1) {
                break;
            }
        }
    }
    text.separator = best.1;
    best.0
}

#[derive(Clone, Copy)]
enum Column {
    Variable(usize),
    Name,
    Skipped,
}

fn columns(header: Line, names: &Names) -> Result<Vec<Column>> {
    let (mut columns, mut has_column) = (Vec::new(), filled(false, names.model.variables())?);
    for field in header.fields() {
        let heading = header.label(field)?;
        let column = match names.variable(&heading) {
            Ok(variable) if std::mem::replace(&mut has_column[variable], true) => {
                return Err(header.error(format!("variable {} has two columns", shown(&heading))));
            }
            Ok(variable) => Column::Variable(variable),
            Err(_) if heading.is_empty() && !columns.is_empty() => {
                return Err(header.error(format!("column {} has no heading", columns.len() + 1)));
            }
            Err(_) if is_among(&heading, &OF_NAMES) => Column::Name,
            Err(_) if is_among(&heading, &OF_SAMPLES) => Column::Skipped,
            Err(error) => {
                return Err(header.error(format!(
                    "the heading {error}: each column must be a variable, or `case` for the names of the cases"
                )));
            }
        };
        push(&mut columns, column)?;
    }
    Ok(columns)
}

fn read(text: &Text, header: u64, names: &Names) -> Result<Cases> {
    let header = text.rows().find(|row| row.number == header);
    let header = header.ok_or_else(|| text.error("the file has no header that names variables"))?;
    let (columns, mut cases) = (columns(header, names)?, Cases::new(Vec::new(), Vec::new()));
    for column in &columns {
        cases.variables.extend(if let Column::Variable(variable) = *column { Some(variable) } else { None });
    }
    cases.notices.extend(text.rows().take_while(|row| row.number < header.number).map(title_notice));

    // The lines of `Text` lack their empty cells at the end, which here show that a row is whole.
    let whole_lines = text.content().trim_end_matches(['\n', ' ']).split('\n').zip(1..);
    for (whole, number) in whole_lines.skip(header.number as usize) {
        let line = Line { source: text, number, text: whole.trim_end_matches(' ') };
        let is_blank = line.text.is_empty() && columns.len() > 1;
        match read_row(line, &columns, names) {
            _ if is_blank => {}
            // A comment is not mistaken for a case, and a value that starts like a comment does not vanish.
            Err(_) if line.is_comment() => {}
            Err(error) => return Err(error),
            // Where cases have names, a row of empty cells is a spreadsheet's blank line.
            Ok((row, Some(name))) if name.is_empty() && row.iter().all(Option::is_none) => {}
            Ok((row, name)) => {
                push(&mut cases.rows, row)?;
                name.map_or(Ok(()), |name| push(&mut cases.names, name))?;
            }
        }
    }
    Ok(cases)
}

/// The values of a case, and its name if it has one.
fn read_row(line: Line, columns: &[Column], names: &Names) -> Result<(Vec<Option<Value>>, Option<String>)> {
    let mut fields = Vec::from_iter(line.fields());
    let ends_open =
        matches!(line.source.separator, Separator::Mark(mark) if line.text.ends_with(char::from(mark)));
    fields.extend((ends_open || fields.is_empty()).then_some(""));
    if fields.get(columns.len()..).is_none_or(|surplus| surplus.iter().any(|field| !field.is_empty())) {
        return Err(line.error(format!(
            "this row has {}, but the header has {}: leave the cell of an unobserved variable empty",
            counted(fields.len() as u64, "cell"),
            columns.len()
        )));
    }
    let (mut row, mut name) = (Vec::with_capacity(columns.len()), None);
    for (&column, field) in columns.iter().zip(fields) {
        let word = line.label(field)?;
        match column {
            Column::Variable(variable) => {
                row.push(names.cell(variable, &word).map_err(|error| line.error(error))?)
            }
            Column::Name => name = Some(word.into()),
            Column::Skipped => {}
        }
    }
    Ok((row, name))
}
