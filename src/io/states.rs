//! Reads states to start from: a list of values, a label and a value on each line, or a CSV file of samples.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::Path;

use super::text::{Line, Text, shown};
use super::{Labels, write};
use crate::error::{Error, Result};
use crate::model::{Model, Value};

/// Reads starting states for `model`, for [`Init::States`](crate::Init::States).
///
/// The file holds one value for each variable in order, or a label and a value on each line. Or it is a CSV
/// file of samples, which gives the last draw of each chain. Spins are written -1 and 1.
pub fn read_states(path: impl AsRef<Path>, model: &Model, labels: &Labels) -> Result<Vec<Vec<Value>>> {
    let path = path.as_ref();
    labels.check_count(model.variables())?;
    let file = File::open(path).map_err(|cause| Error::Io { path: path.into(), cause })?;
    let text = Text::read(file, &path.to_string_lossy())?;
    let reader = Reader { text: &text, model, labels };
    let header = text.rows().next().ok_or_else(|| text.error("the file holds no state"))?;
    let (n, fields) =
        (model.variables(), || text.rows().flat_map(|row| row.fields().map(move |field| (row, field))));
    let is = |field: &str, word: &str| field.eq_ignore_ascii_case(word);
    match header.cells() {
        [chain, draw] if is(chain, "chain") && is(draw, "draw") => reader.samples(header),
        [_, value] if is(value, "value") => Ok(vec![reader.pairs(text.rows().skip(1))?]),
        _ if fields().count() == n => {
            let values =
                fields().enumerate().map(|(variable, (row, field))| reader.value(row, variable, field));
            Ok(vec![values.collect::<Result<_>>()?])
        }
        _ if text.rows().count() == n && fields().count() == 2 * n => Ok(vec![reader.pairs(text.rows())?]),
        _ => {
            Err(text
                .error(format!("the model has {n} variables, but the file has {} values", fields().count())))
        }
    }
}

struct Reader<'a> {
    text: &'a Text,
    model: &'a Model,
    labels: &'a Labels,
}

impl<'a> Reader<'a> {
    fn pairs(&self, rows: impl Iterator<Item = Line<'a>>) -> Result<Vec<Value>> {
        self.by_label(rows.map(|row| {
            let [label, value] = row.cells();
            (row, label, value)
        }))
    }

    fn samples(&self, header: Line<'a>) -> Result<Vec<Vec<Value>>> {
        let (mut last_rows, columns) = (BTreeMap::new(), header.fields().count());
        for row in self.text.rows().skip(1) {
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
        let (number, domain) =
            (field.replace(',', ".").parse::<f64>().ok(), self.model.domain(variable) as Value);
        let value =
            number.map(|number| if self.model.has_spins() { (number + 1.0) / 2.0 } else { number } as Value);
        value
            .filter(|&value| value < domain && number == Some(write::shown(self.model, value).into()))
            .ok_or_else(|| {
                let allowed = if self.model.has_spins() {
                    "-1 or 1".into()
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
