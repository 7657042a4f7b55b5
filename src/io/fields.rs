//! Reads a field or a sign for each vertex: a list of numbers, a label and a number on each line, or a table with a header.

use std::io::Read;

use super::columns::{OF_VARIABLES, called, check_width, unread_warning};
use super::listing::title_notice;
use super::lookup::Lookup;
use super::text::{Line, SAMPLE, Text, is_number, read_bytes, shown};
use super::{Labels, Reading};
use crate::error::{Error, Result};

/// What a file gives each vertex.
struct Column {
    noun: &'static str,
    /// Its usual headings.
    headings: &'static [&'static str],
    read: fn(Line, &str) -> Result<f64>,
}

const FIELDS: Column = Column {
    noun: "field",
    headings: &["field", "fields", "h", "value", "values"],
    read: |row, cell| row.weight(cell),
};
const SIGNS: Column = Column {
    noun: "sign",
    headings: &["sign", "signs", "spin", "value", "values"],
    read: |row, cell| {
        let sign = row.weight(cell).ok().filter(|sign| sign.abs() == 1.0);
        sign.ok_or_else(|| row.error(format!("the sign is {}: it must be 1 or -1", shown(cell))))
    },
};

/// A vertex that no line names has no field. What is left out is added to `warnings`.
pub fn read_fields(
    reader: impl Read,
    name: &str,
    reading: Reading,
    labels: &Labels,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>> {
    read_column(&FIELDS, (read_bytes(reader, name)?, name), reading, labels, warnings)
}

/// Every vertex must have a sign, 1 or -1. What is left out is added to `warnings`.
pub fn read_signs(
    reader: impl Read,
    name: &str,
    labels: &Labels,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let signs =
        read_column(&SIGNS, (read_bytes(reader, name)?, name), Reading::in_format(None), labels, warnings)?;
    let Some(vertex) = signs.iter().position(|&sign| sign == 0.0) else { return Ok(signs) };
    let cause = format!("vertex {} has no sign: each vertex needs 1 or -1", shown(&labels.get(vertex)));
    Err(Error::Parse { file: name.into(), line: None, cause })
}

/// The number of each vertex, which is 0 if no line names it.
fn read_column(
    kind @ Column { noun, read, .. }: &'static Column,
    (bytes, name): (Vec<u8>, &str),
    reading: Reading,
    labels: &Labels,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let text = Text::decode(bytes, name, reading)?.unless_empty()?;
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
    let header = wordy.and_then(|&line| Header::on(line, &names, kind));
    let is_skipped = |row: &Line| header.as_ref().is_none_or(|header| row.number < header.line.number);
    warnings.extend(headings.iter().copied().filter(has_number).filter(is_skipped).map(title_notice));
    if let Some(header) = header {
        return header.read(&names, warnings);
    }
    let rows = text.rows().skip(headings.len());
    let cells = || rows.clone().flat_map(|row| row.fields().map(move |cell| (row, cell)));
    let (count, unpaired) = (cells().count(), rows.clone().find(|row| row.fields().count() != 2));
    if let Some(row) = unpaired.filter(|_| count != n && rows.clone().any(|row| row.fields().count() == 2)) {
        return Err(row.error(format!("expected a vertex and its {noun}, as on other lines")));
    }
    if count == 0 || unpaired.is_some() || count == n && !rows.clone().all(is_named) {
        if count != n {
            return Err(text.error(format!("the model has {n} vertices, but the file has {count} {noun}s")));
        }
        return cells().map(|(row, cell)| read(row, cell)).collect();
    }
    by_label(rows.clone(), [0, 1], &names, kind)
}

/// The numbers in `rows`, each of which has a label and a number in these `columns`.
fn by_label<'a>(
    rows: impl Iterator<Item = Line<'a>>,
    columns: [usize; 2],
    names: &Lookup,
    kind: &Column,
) -> Result<Vec<f64>> {
    let mut fields = vec![None; names.labels.len()];
    for row in rows {
        let [label, field] = columns.map(|column| cell(row, column));
        let vertex = names.find(&row.label(label)?);
        let vertex =
            vertex.ok_or_else(|| row.error(format!("{} is not a vertex of the model", shown(label))))?;
        if fields[vertex].replace((kind.read)(row, field)?).is_some() {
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
    kind: &'static Column,
}

impl<'a> Header<'a> {
    /// The header on `line`, if it shows which column has the vertices and which their fields. Where a heading is not a
    /// usual one, the cells decide.
    fn on(line: Line<'a>, names: &Lookup, kind: &'static Column) -> Option<Self> {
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
        let has_vertices = |&column: &usize| {
            !kind.headings.contains(&headings[column].as_str())
                && below()
                    .all(|row| row.label(cell(row, column)).is_ok_and(|label| names.find(&label).is_some()))
        };
        let has_numbers = |&column: &usize| below().all(|row| is_number(cell(row, column)));
        let is_swapped = || width == 2 && has_numbers(&0) && !has_numbers(&1) && has_vertices(&1);
        let field = called(&headings, kind.headings)
            .or_else(|| {
                called(&headings, &OF_VARIABLES)
                    .filter(|label| width == 2 && has_vertices(label))
                    .map(|label| 1 - label)
                    .filter(has_numbers)
            })
            .or_else(|| is_swapped().then_some(0))?;
        let label = called(&headings, &OF_VARIABLES).or_else(|| {
            // A column without a heading numbers the rows, so it comes last.
            let (titled, untitled): (Vec<_>, Vec<_>) = (0..width.min(SAMPLE))
                .filter(|&column| column != field)
                .partition(|&column| !headings[column].is_empty());
            // A lone column of words has the labels, even if one of them is misspelt.
            let lone = titled.first().copied().filter(|column| titled.len() == 1 && !has_numbers(column));
            lone.or_else(|| titled.into_iter().chain(untitled).find(has_vertices))
        })?;
        Some(Self { line, headings, label, field, kind })
    }

    fn read(&self, names: &Lookup, warnings: &mut Vec<String>) -> Result<Vec<f64>> {
        let Self { line, headings, label, field, kind } = self;
        let rows = line.source.rows().skip_while(|row| row.number <= line.number);
        rows.clone().try_for_each(|row| check_width(row, row.fields().count(), headings.len()))?;
        let columns = line.fields().zip(headings.len() - line.fields().count()..);
        let unread =
            columns.filter(|(_, column)| column != label && column != field).map(|(heading, _)| heading);
        warnings.extend(unread_warning(*line, &format!("vertices and {}s", kind.noun), unread));
        by_label(rows, [*label, *field], names, kind)
    }
}
