//! Reads a protocol: how the temperature and the field change with time.

use std::collections::BTreeMap;
use std::io::Read;

use super::Reading;
use super::columns::{called, check_width, unread_warning};
use super::listing::title_notice;
use super::text::{Line, MAX_TITLES, Text, is_number, read_bytes, shown};
use crate::error::{Error, Result, require};
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE};

const COLUMNS: [&str; 4] = ["time", "beta", "temperature", "field"];
const NEEDED: &str = "`time`, and `beta` or `temperature` or `field`";

/// What holds from one time on. Either every row of a protocol has a beta or none has, and likewise a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    /// When it begins to hold.
    pub time: f64,
    /// The inverse temperature.
    pub beta: Option<f64>,
    /// The field on every spin.
    pub field: Option<f64>,
}

/// Something for each of [`COLUMNS`] that a protocol has.
type ByColumn<T> = [Option<T>; 4];

/// Reads a table with a header. What is left out is added to `warnings`.
pub fn read_protocol(reader: impl Read, name: &str, warnings: &mut Vec<String>) -> Result<Vec<Row>> {
    let text = Text::decode(read_bytes(reader, name)?, name, Reading::in_format(None))?.unless_empty()?;
    // numpy writes a header as a comment.
    let lines = text.lines().filter(|line| !line.text.is_empty()).take_while(|line| !is_data(*line));
    let (header, headings) = lines
        .map(|line| (line, headings(line)))
        .filter(|(_, headings)| headings.iter().any(|heading| heading == "time") && headings.len() > 1)
        .last()
        .ok_or_else(|| {
            let cause = format!("a protocol needs a header that names its columns: {NEEDED}");
            text.rows().next().map_or_else(|| text.error(&cause), |first| first.error(&cause))
        })?;
    let titles = text.rows().take_while(|row| row.number < header.number);
    warnings.extend(titles.filter(|row| row.fields().any(is_number)).take(MAX_TITLES).map(title_notice));
    let lines = text.rows().skip_while(|row| row.number <= header.number);
    // R gives its column of row names no heading.
    let unnamed = usize::from(
        lines.clone().all(|row| row.fields().count() == headings.len() + 1) && header.text.starts_with('"'),
    );
    let places = places(&headings).map_err(|cause| header.error(cause))?;
    let unread = headings.iter().map(String::as_str).filter(|heading| !COLUMNS.contains(heading));
    warnings.extend(unread_warning(header, "the time, beta, temperature and field", unread));

    let mut rows = Vec::new();
    for line in lines {
        let cells = Vec::from_iter(line.fields().skip(unnamed));
        check_width(line, cells.len(), headings.len())?;
        let mut numbers = [None; 4];
        for ((number, place), what) in numbers.iter_mut().zip(places).zip(COLUMNS) {
            *number = place.map(|at| line.number(cells.get(at).unwrap_or(&""), what)).transpose()?;
        }
        rows.push(row(numbers, rows.last()).map_err(|cause| line.error(cause))?);
    }
    if rows.is_empty() { Err(header.error("the protocol has no row below its header")) } else { Ok(rows) }
}

/// The rows of a protocol that is given in memory, as `columns` by their headings.
pub fn protocol_of(columns: &BTreeMap<String, Vec<f64>>) -> Result<Vec<Row>> {
    let (headings, lists): (Vec<_>, Vec<_>) = columns.iter().map(|(name, list)| (name.clone(), list)).unzip();
    let unknown = headings.iter().find(|heading| !COLUMNS.contains(&heading.as_str()));
    unknown.map_or(Ok(()), |heading| {
        Err(Error::Invalid(format!("the protocol has a column {}, but it takes {NEEDED}", shown(heading))))
    })?;
    let places = places(&headings).map_err(Error::Invalid)?;
    let len = lists[0].len();
    require!(
        len > 0 && lists.iter().all(|list| list.len() == len),
        "the protocol's columns must have the same length, of at least 1"
    );
    let mut rows = Vec::new();
    let cells = |at: usize| places.map(|place| place.map(|place| lists[place][at]));
    for at in 0..len {
        let next = row(cells(at), rows.last());
        rows.push(next.map_err(|cause| Error::Invalid(format!("row {} of the protocol: {cause}", at + 1)))?);
    }
    Ok(rows)
}

fn is_data(line: Line) -> bool {
    line.is_row() && line.fields().filter(|cell| is_number(cell)).count() > 1
}

/// The cells of a line in lower case, without the mark of a comment.
fn headings(line: Line) -> Vec<String> {
    let bare =
        Line { text: line.text.trim_start().trim_start_matches(['#', '%']).trim_start_matches(' '), ..line };
    (if line.is_comment() { bare } else { line }).fields().map(|cell| cell.trim().to_lowercase()).collect()
}

/// Where each column stands among `headings`, or else what is wrong with those.
fn places(headings: &[String]) -> std::result::Result<ByColumn<usize>, String> {
    let count = |name: &&str| headings.iter().filter(|heading| heading == name).count();
    if let Some(name) = COLUMNS.iter().find(|name| count(name) > 1) {
        return Err(format!("the protocol has two columns `{name}`"));
    }
    match COLUMNS.map(|name| called(headings, &[name])) {
        [None, ..] | [_, None, None, None] => Err(format!("a protocol needs the columns {NEEDED}")),
        [_, Some(_), Some(_), _] => Err("a protocol has `beta` or `temperature`, not both".into()),
        places => Ok(places),
    }
}

/// The row with these numbers that follows the one `before`, or else what is wrong with it.
fn row(
    [time, beta, temperature, field]: ByColumn<f64>,
    before: Option<&Row>,
) -> std::result::Result<Row, String> {
    let time = time.unwrap_or(f64::NAN);
    check_time(time, before.map(|row| row.time))?;
    for (what, number) in [("beta", beta), ("temperature", temperature)] {
        if let Some(number) = number.filter(|number| number.is_nan() || *number < 0.0) {
            return Err(format!("the {what} is {number}: it must be a number, 0 or more"));
        }
    }
    if let Some(field) = field.filter(|field| field.is_nan() || field.abs() > MAX_WEIGHT) {
        return Err(format!("the field is {field:e}: {WEIGHT_RULE}"));
    }
    Ok(Row { time, beta: beta.or(temperature.map(|temperature| 1.0 / temperature.abs())), field })
}

/// What is wrong with a `time` that follows the one `before`, if anything.
pub fn check_time(time: f64, before: Option<f64>) -> std::result::Result<(), String> {
    match before {
        _ if !(time >= 0.0 && time.is_finite()) => {
            Err(format!("the time is {time}: it must be a finite number, 0 or more"))
        }
        Some(before) if time <= before => Err(format!("the times must rise, but {time} follows {before}")),
        _ => Ok(()),
    }
}
