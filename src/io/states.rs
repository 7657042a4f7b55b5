//! Reads states to start from: a list of values, a label and a value on each line, or a CSV file of samples.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use super::text::{Line, Text, shown};
use super::{Labels, open, write};
use crate::error::{Result, require};
use crate::model::{Model, Value};

/// The most lines of title and header.
const MOST_HEADINGS: usize = 3;

/// Reads starting states for `model`, for [`Init::States`](crate::Init::States).
///
/// The file holds one value for each variable in order, or a label and a value on each line. Or it is a CSV
/// file of samples, which gives the last draw of each chain. Spins are written -1 and 1. Values that have
/// names are given by them, except in a file of samples.
pub fn read_states(path: impl AsRef<Path>, model: &Model, labels: &Labels) -> Result<Vec<Vec<Value>>> {
    let path = path.as_ref();
    labels.check_count(model.variables())?;
    require!(
        !write::has_extension(path, "npy"),
        "{}: a state cannot be read from a NumPy file; write the samples as .csv",
        path.display()
    );
    let text = Text::read(open(path)?, &path.to_string_lossy())?;
    let reader = Reader { text: &text, model, labels, by_name: true };
    let is_samples_header = |row: &Line| {
        let [chain, draw] = row.cells();
        chain.eq_ignore_ascii_case("chain") && draw.eq_ignore_ascii_case("draw")
    };
    // A title or a header does not end in a value.
    let is_name = |row: &Line, field: &str| {
        let name = row.label(field).unwrap_or_default();
        (0..labels.len()).any(|variable| labels.find_value(variable, &name).is_some())
    };
    let is_heading = |row: &Line| {
        row.words() == ["variable", "value"]
            || row.fields().last().is_some_and(|last| number(last).is_none() && !is_name(row, last))
    };
    let headings =
        text.rows().take(MOST_HEADINGS).take_while(|row| is_heading(row) && !is_samples_header(row)).count();
    let (n, rows) = (model.variables(), text.rows().skip(headings));
    let first = rows.clone().next().ok_or_else(|| text.error("the file holds no state"))?;
    if is_samples_header(&first) {
        return Reader { by_name: false, ..reader }.samples(first, rows.skip(1));
    }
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

fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").parse().ok()
}

struct Reader<'a> {
    text: &'a Text,
    model: &'a Model,
    labels: &'a Labels,
    /// Whether values may be given by their names.
    by_name: bool,
}

impl<'a> Reader<'a> {
    /// Whether each row starts with a label that no other does.
    fn starts_with_labels(&self, mut rows: impl Iterator<Item = Line<'a>>) -> bool {
        let mut unused: HashSet<_> = self.labels.iter().collect();
        rows.all(|row| unused.remove(row.cells::<1>()[0]))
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
        let mut variables: HashMap<_, _> = self.labels.iter().map(write::as_text).zip(0..).collect();
        let mut state = vec![0; self.labels.len()];
        for (row, label, value) in entries {
            let Some(variable) = variables.remove(&write::as_text(row.label(label)?)) else {
                return Err(
                    row.error(format!("{} is not a variable of the model, or is given twice", shown(label)))
                );
            };
            state[variable] = self.value(row, variable, value)?;
        }
        match variables.into_values().min() {
            Some(missing) => {
                Err(self.text.error(format!("variable {} is given no value", self.labels.get(missing))))
            }
            None => Ok(state),
        }
    }

    fn value(&self, row: Line, variable: usize, field: &str) -> Result<Value> {
        if let Some(value) = self.labels.find_value(variable, &row.label(field)?).filter(|_| self.by_name) {
            return Ok(value as Value);
        }
        let number = number(field).filter(|_| !self.by_name || self.labels.takes_numbers(variable));
        let domain = self.model.domain(variable) as Value;
        let value =
            number.map(|number| if self.model.has_spins() { (number + 1.0) / 2.0 } else { number } as Value);
        value
            .filter(|&value| value < domain && number == Some(write::shown(self.model, value).into()))
            .ok_or_else(|| {
                let allowed = if self.model.has_spins() {
                    "-1 or 1".into()
                } else if self.by_name {
                    self.labels.allowed_values(variable, domain.into())
                } else {
                    format!("from 0 to {}", domain - 1)
                };
                row.error(format!(
                    "variable {} must be {allowed}, not {}",
                    self.labels.get(variable),
                    shown(field)
                ))
            })
    }
}
