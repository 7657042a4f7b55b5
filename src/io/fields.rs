//! Reads a field for each vertex: a list of numbers, a label and a number on each line, or a table with a header.

use std::io::Read;

use super::listing::title_notice;
use super::lookup::Lookup;
use super::pairs::OF_VARIABLES;
use super::text::{Line, MAX_TITLES, SAMPLE, Text, is_number, read_bytes, shown};
use super::{Labels, Reading};
use crate::error::Result;

/// The usual headings of a column of fields.
const OF_FIELDS: [&str; 5] = ["field", "fields", "h", "value", "values"];

/// A vertex that no line names has no field. What is left out is added to `warnings`.
pub fn read_fields(
    reader: impl Read,
    name: &str,
    reading: Reading,
    labels: &Labels,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let text = Text::decode(read_bytes(reader, name)?, name, reading)?.unless_empty()?;
    let (n, names) = (labels.len(), Lookup::new(labels.clone())?);
    let is_named = |row: Line| row.label(row.cells::<1>()[0]).is_ok_and(|label| names.find(&label).is_some());
    // A title or a header does not end in a number, or start with a vertex.
    let is_heading = |row: &Line| row.fields().last().is_some_and(|last| !is_number(last)) && !is_named(*row);
    let headings = Vec::from_iter(text.rows().take(2).take_while(is_heading));
    // Where the labels come last, a row of data looks like a heading too, but for its number or its vertex.
    let has_number = |row: &Line| row.fields().any(is_number);
    let has_vertex = |row: &Line| row.fields().any(|cell| names.find(cell).is_some());
    let wordy =
        headings.iter().rfind(|row| !has_number(row) && !has_vertex(row)).filter(|_| !reading.as_released);
    let header = wordy.and_then(|&line| Header::on(line, &names));
    let is_skipped = |row: &Line| header.as_ref().is_none_or(|header| row.number < header.line.number);
    warnings.extend(headings.iter().copied().filter(has_number).filter(is_skipped).map(title_notice));
    if let Some(header) = header {
        return header.read(&names, warnings);
    }
    let rows = text.rows().skip(headings.len());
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
    by_label(rows.clone(), [0, 1], &names)
}

/// The fields in `rows`, each of which has a label and a field in these `columns`.
fn by_label<'a>(
    rows: impl Iterator<Item = Line<'a>>,
    columns: [usize; 2],
    names: &Lookup,
) -> Result<Vec<f64>> {
    let mut fields = vec![None; names.labels.len()];
    for row in rows {
        let [label, field] = columns.map(|column| cell(row, column));
        let vertex = names.find(&row.label(label)?);
        let vertex =
            vertex.ok_or_else(|| row.error(format!("{} is not a vertex of the model", shown(label))))?;
        if fields[vertex].replace(row.weight(field)?).is_some() {
            return Err(row.error(format!("vertex {} is given twice", shown(label))));
        }
    }
    Ok(fields.into_iter().map(Option::unwrap_or_default).collect())
}

fn cell(row: Line<'_>, column: usize) -> &str {
    row.fields().nth(column).unwrap_or_default()
}

/// A row that names the columns.
struct Header<'a> {
    line: Line<'a>,
    /// The headings in lower case. One for each cell of the rows below.
    headings: Vec<String>,
    label: usize,
    field: usize,
}

impl<'a> Header<'a> {
    /// The header on `line`, if it shows which column has the vertices and which their fields. Where a heading is not a
    /// usual one, the cells decide.
    fn on(line: Line<'a>, names: &Lookup) -> Option<Self> {
        let below = || line.source.rows().skip_while(|row| row.number <= line.number);
        let (mut headings, width) =
            (Vec::from_iter(line.fields().map(str::to_lowercase)), below().next()?.fields().count());
        // R gives its column of row names no heading.
        if headings.len() > 1 && headings.len() + 1 == width {
            headings.insert(0, String::new());
        }
        if headings.len() != width || width < 2 {
            return None;
        }
        let called = |known: &[&str]| {
            known.iter().find_map(|known| headings.iter().position(|heading| heading == known))
        };
        let has_vertices = |&column: &usize| {
            !OF_FIELDS.contains(&headings[column].as_str())
                && below()
                    .all(|row| row.label(cell(row, column)).is_ok_and(|label| names.find(&label).is_some()))
        };
        let has_numbers = |&column: &usize| below().all(|row| is_number(cell(row, column)));
        let is_swapped = || width == 2 && has_numbers(&0) && !has_numbers(&1) && has_vertices(&1);
        let field = called(&OF_FIELDS)
            .or_else(|| {
                called(&OF_VARIABLES)
                    .filter(|label| width == 2 && has_vertices(label))
                    .map(|label| 1 - label)
                    .filter(has_numbers)
            })
            .or_else(|| is_swapped().then_some(0))?;
        let label = called(&OF_VARIABLES).or_else(|| {
            // A column without a heading numbers the rows, so it comes last.
            let (titled, untitled): (Vec<_>, Vec<_>) = (0..width.min(SAMPLE))
                .filter(|&column| column != field)
                .partition(|&column| !headings[column].is_empty());
            // A lone column of words has the labels, even if one of them is misspelt.
            let lone = titled.first().copied().filter(|column| titled.len() == 1 && !has_numbers(column));
            lone.or_else(|| titled.into_iter().chain(untitled).find(has_vertices))
        })?;
        Some(Self { line, headings, label, field })
    }

    fn read(&self, names: &Lookup, warnings: &mut Vec<String>) -> Result<Vec<f64>> {
        let Self { line, headings, label, field } = self;
        let rows = line.source.rows().skip_while(|row| row.number <= line.number);
        if let Some(row) = rows.clone().find(|row| row.fields().count() > headings.len()) {
            return Err(row.error(format!("this row has more cells than the header's {}", headings.len())));
        }
        let others = line.fields().zip(headings.len() - line.fields().count()..);
        let others =
            others.filter(|(heading, column)| !heading.is_empty() && column != label && column != field);
        let others = Vec::from_iter(others.take(MAX_TITLES).map(|(heading, _)| shown(heading)));
        if !others.is_empty() {
            warnings.push(line.remark(format!(
                "only vertices and fields are read, so this was left out: {}",
                others.join(", ")
            )));
        }
        by_label(rows, [*label, *field], names)
    }
}
