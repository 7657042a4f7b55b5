//! Reads states to start from: a list of values, a label and a value on each line, or a CSV file of samples.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::lookup::Lookup;
use super::pairs::{self, Header, Split};
use super::text::{Line, Text, read_bytes, shown};
use super::{Labels, Numbering, Reading, draws, in_file, npy, open};
use crate::error::Result;
use crate::model::{Model, Value};

/// The most lines of title and header.
const MOST_HEADINGS: usize = 3;

/// Reads starting states for `model`, for [`Init::States`](crate::Init::States).
///
/// The file holds one value for each variable in order, or a label and a value on each line, in the forms that
/// evidence takes. Or it is a CSV or NumPy file of samples, which gives the last draw of each chain. Spins are written -1
/// and 1. Values that have names are given by them, except in a file of samples.
pub fn read_states(path: impl AsRef<Path>, model: &Model, labels: &Labels) -> Result<Vec<Vec<Value>>> {
    read_states_from(open(path.as_ref())?, &path.as_ref().to_string_lossy(), model, labels)
}

/// Reads states from a stream. `name` stands for the file's name.
pub(crate) fn read_states_from(
    reader: impl std::io::Read,
    name: &str,
    model: &Model,
    labels: &Labels,
) -> Result<Vec<Vec<Value>>> {
    labels.check_count(model.variables())?;
    let bytes = read_bytes(reader, name)?;
    if bytes.starts_with(npy::MAGIC) {
        return draws::from_npy(&bytes, model, labels).map_err(|error| in_file(name, error));
    }
    if let Some(states) = draws::from_csv(&bytes, model, labels) {
        return Ok(states);
    }
    let text = Text::decode(bytes, name, Reading::in_format(None))?.unless_empty()?;
    let reader = Reader { text: &text, model, names: &Lookup::new(labels.clone())?, by_name: true };
    let is_samples_header = |row: &Line| {
        let [chain, draw] = row.cells();
        chain.eq_ignore_ascii_case("chain") && draw.eq_ignore_ascii_case("draw")
    };
    if let Some(header) = text.rows().take(MOST_HEADINGS + 1).find(is_samples_header) {
        return Reader { by_name: false, ..reader }
            .samples(header, text.rows().filter(|row| row.number > header.number));
    }
    let is_assigned = |row: Line| row.text.contains(['=', ':']) && pairs::is_pair(row, reader.names);
    let header = pairs::header(&text, reader.names);
    if header.is_some() || text.rows().all(is_assigned) && text.rows().next().is_some() {
        return Ok(vec![reader.assignments(header)?]);
    }
    // A title or a header does not end in a value.
    let is_name = |row: &Line, field: &str| {
        let name = row.label(field).unwrap_or_default();
        (0..labels.len()).any(|variable| labels.find_value(variable, &name).is_some())
    };
    let is_heading =
        |row: &Line| row.fields().last().is_some_and(|last| number(last).is_none() && !is_name(row, last));
    let headings = text.rows().take(MOST_HEADINGS).take_while(|row| is_heading(row)).count();
    let (n, rows) = (model.variables(), text.rows().skip(headings));
    rows.clone().next().ok_or_else(|| text.error("the file holds no state"))?;
    let fields = || rows.clone().flat_map(|row| row.fields().map(move |field| (row, field)));
    let (count, is_paired) = (fields().count(), rows.clone().all(|row| row.fields().count() == 2));
    // Half of the pairs would pass for a list of values, if the labels are numbers.
    if is_paired && (count != n || (n > 2 && reader.starts_with_labels(rows.clone()))) {
        return Ok(vec![reader.pairs(rows)?]);
    }
    if count != n {
        return Err(text.error(format!("the model has {n} variables, but the file has {count} values")));
    }
    let values = fields().enumerate().map(|(variable, (row, field))| reader.value(row, variable, field));
    Ok(vec![values.collect::<Result<_>>()?])
}

pub(super) fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").replace('\u{2212}', "-").parse().ok()
}

struct Reader<'a> {
    text: &'a Text,
    model: &'a Model,
    names: &'a Lookup,
    /// Whether values may be given by their names.
    by_name: bool,
}

impl<'a> Reader<'a> {
    /// Whether each row starts with a label that no other does.
    fn starts_with_labels(&self, mut rows: impl Iterator<Item = Line<'a>>) -> bool {
        let mut seen = HashSet::new();
        rows.all(|row| self.names.find(row.cells::<1>()[0]).is_some_and(|variable| seen.insert(variable)))
    }

    fn assignments(&self, header: Option<Header>) -> Result<Vec<Value>> {
        let value = |_: Line, variable, split: &Split| self.find_value(variable, &split.state);
        self.whole_state(pairs::read((self.text, header), self.names, value, |variable| {
            self.allowed(variable)
        }))
    }

    fn pairs(&self, rows: impl Iterator<Item = Line<'a>>) -> Result<Vec<Value>> {
        self.by_label(rows.map(|row| {
            let [label, value] = row.cells();
            (row, label, value)
        }))
    }

    fn samples(&self, header: Line<'a>, rows: impl Iterator<Item = Line<'a>>) -> Result<Vec<Vec<Value>>> {
        let (mut last_rows, columns) = (BTreeMap::new(), header.fields().count());
        for row in rows {
            let [chain] = row.cells();
            last_rows.insert(row.count(chain, "chain")?, row);
        }
        if last_rows.is_empty() {
            return Err(self.text.error("the file holds no draw"));
        }
        let state = |row: Line<'a>| match row.fields().count() {
            count if count != columns => {
                Err(row.error(format!("the header has {columns} columns, but this row has {count}")))
            }
            _ => self.by_label(
                header.fields().zip(row.fields()).skip(2).map(|(label, value)| (row, label, value)),
            ),
        };
        last_rows.into_values().map(state).collect()
    }

    fn by_label(&self, entries: impl Iterator<Item = (Line<'a>, &'a str, &'a str)>) -> Result<Vec<Value>> {
        self.whole_state(entries.map(|(row, label, value)| {
            let variable = self.names.find(&row.label(label)?);
            let variable = variable
                .ok_or_else(|| row.error(format!("{} is not a variable of the model", shown(label))))?;
            Ok((row, variable, self.value(row, variable, value)?))
        }))
    }

    /// The state in which each variable has the one value that is given for it.
    fn whole_state(
        &self,
        values: impl Iterator<Item = Result<(Line<'a>, usize, Value)>>,
    ) -> Result<Vec<Value>> {
        let (labels, mut state) = (&self.names.labels, vec![None; self.model.variables()]);
        for value in values {
            let (row, variable, value) = value?;
            if state[variable].replace(value).is_some() {
                return Err(row.error(format!("variable {} is given twice", labels.get(variable))));
            }
        }
        let missing =
            |variable| self.text.error(format!("variable {} is given no value", labels.get(variable)));
        state
            .into_iter()
            .enumerate()
            .map(|(variable, value)| value.ok_or_else(|| missing(variable)))
            .collect()
    }

    fn find_value(&self, variable: usize, name: &str) -> Option<Value> {
        let labels = &self.names.labels;
        let named = labels.find_value(variable, name).filter(|_| self.by_name).map(|value| value as Value);
        let number = || number(name).filter(|_| !self.by_name || labels.takes_numbers(variable));
        named.or_else(|| Numbering::of(self.model, labels, variable).value(number()?))
    }

    fn allowed(&self, variable: usize) -> String {
        match self.by_name && !self.model.has_spins() {
            true => self.names.labels.allowed_values(variable, self.model.domain(variable)),
            false => Numbering::of(self.model, &self.names.labels, variable).allowed(),
        }
    }

    fn value(&self, row: Line, variable: usize, field: &str) -> Result<Value> {
        self.find_value(variable, &row.label(field)?).ok_or_else(|| {
            row.error(format!(
                "variable {} must be {}, not {}",
                self.names.labels.get(variable),
                self.allowed(variable),
                shown(field)
            ))
        })
    }
}
