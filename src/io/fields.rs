//! Reads a field for each vertex: a list of numbers, or a label and a number on each line.

use std::io::Read;

use super::lookup::Lookup;
use super::text::{Line, Text, is_number, read_bytes, shown};
use super::{Labels, Reading};
use crate::error::Result;

/// A vertex that no line names has no field.
pub fn read_fields(reader: impl Read, name: &str, labels: &Labels) -> Result<Vec<f64>> {
    let text = Text::decode(read_bytes(reader, name)?, name, Reading::in_format(None))?.unless_empty()?;
    let (n, names) = (labels.len(), Lookup::new(labels.clone())?);
    let is_named = |row: Line| row.label(row.cells::<1>()[0]).is_ok_and(|label| names.find(&label).is_some());
    // A title or a header does not end in a number, or start with a vertex.
    let is_heading = |row: &Line| row.fields().last().is_some_and(|last| !is_number(last)) && !is_named(*row);
    let rows = text.rows().skip(text.rows().take(2).take_while(is_heading).count());
    let cells = || rows.clone().flat_map(|row| row.fields().map(move |cell| (row, cell)));
    let (count, unpaired) = (cells().count(), rows.clone().find(|row| row.fields().count() != 2));
    if let Some(row) = unpaired.filter(|_| count != n && rows.clone().any(|row| row.fields().count() == 2)) {
        return Err(row.error("expected a vertex and its field, as on other lines"));
    }
    if count == 0 || unpaired.is_some() || count == n && !rows.clone().all(is_named) {
        if count != n {
            return Err(text.error(format!("the model has {n} vertices, but the file has {count} fields")));
        }
        return cells().map(|(row, cell)| row.weight(cell)).collect();
    }
    let mut fields = vec![None; n];
    for row in rows.clone() {
        let [label, field] = row.cells();
        let vertex = names.find(&row.label(label)?);
        let vertex =
            vertex.ok_or_else(|| row.error(format!("{} is not a vertex of the model", shown(label))))?;
        if fields[vertex].replace(row.weight(field)?).is_some() {
            return Err(row.error(format!("vertex {} is given twice", shown(label))));
        }
    }
    Ok(fields.into_iter().map(Option::unwrap_or_default).collect())
}
