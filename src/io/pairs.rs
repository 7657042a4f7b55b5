//! Rows that give a variable and its state, as evidence and starting states have them.

use std::borrow::Cow;

use super::columns::{OF_VARIABLES, called, unread_warning};
use super::lookup::Lookup;
use super::text::{Line, MAX_TITLES, SAMPLE, Separator, Text, shown};
use super::{Labels, Reading};
use crate::error::Result;

/// What may stand between a variable and its state.
const MARKS: [char; 7] = ['=', ':', ',', ';', '|', '\t', ' '];

/// A header lies within this many bytes of a file's start.
const HEADER_BYTES: usize = 1 << 14;

/// A row that names the columns of the variable and of its state.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub line: u64,
    columns: [usize; 2],
}

impl Header {
    pub fn find(row: Line) -> Option<Self> {
        let words = row.words();
        let is_plain = words.len() == 2 && row.fields().count() <= 2;
        let names = if is_plain { words } else { row.fields().take(SAMPLE).map(str::to_lowercase).collect() };
        let value = called(&names, &["value", "state", "spin"])?;
        // Under `value,town` the variables can only be in the second column. With blanks, two words may be a title.
        let is_swapped = value == 0
            && names.len() == 2
            && row.source.separator != Separator::Blanks
            && row.fields().count() == 2;
        let columns = [called(&names, &OF_VARIABLES).or(is_swapped.then_some(1))?, value];
        Some(Self { line: row.number, columns })
    }

    fn pick(self, row: Line<'_>) -> Option<Split<'_>> {
        let [name, state] = self.columns.map(|column| row.label(row.fields().nth(column)?).ok());
        Some(Split { name: name?, state: state?, is_whole: true })
    }
}

/// The warning for a file of evidence or of a state whose header has more columns than the two that are read.
pub(crate) fn unread_columns(bytes: &[u8], name: &str, labels: &Labels) -> Option<String> {
    let text =
        Text::decode(bytes[..bytes.len().min(HEADER_BYTES)].into(), name, Reading::in_format(None)).ok()?;
    let Header { line, columns } = header(&text, &Lookup::new(labels.clone()).ok()?)?;
    let row = text.rows().find(|row| row.number == line)?;
    let unread = row.fields().enumerate().filter(|(column, _)| !columns.contains(column));
    unread_warning(row, "variables and values", unread.map(|(_, heading)| heading))
}

/// One way to cut a row.
#[derive(Clone)]
pub(super) struct Split<'a> {
    name: Cow<'a, str>,
    pub state: Cow<'a, str>,
    /// Whether a header or an equals sign shows that all of `state` belongs to the variable.
    pub is_whole: bool,
}

/// The ways to cut a row into a name and a state. Either may hold a mark, as `Age=>=65` does.
fn splits(row: Line<'_>) -> impl Iterator<Item = Split<'_>> {
    let text = row.text.split(" # ").next().unwrap_or_default().trim_ascii().trim_end_matches([',', ';']);
    text.match_indices(MARKS).take(SAMPLE).filter_map(move |(at, _)| {
        let (name, rest) = (text[..at].trim_ascii(), text[at..].trim_ascii());
        let state = rest.strip_prefix(MARKS).unwrap_or(rest).trim_ascii();
        Some(Split {
            name: row.label(name).ok()?,
            state: row.label(state).ok()?,
            is_whole: rest.starts_with(['=', ':']),
        })
    })
}

pub(super) fn is_pair(row: Line, names: &Lookup) -> bool {
    splits(row).any(|split| names.find(&split.name).is_some())
}

/// The header, if one comes before the first pair. A line above the pairs could be a misspelt variable, so only a
/// header shows that it is a title.
pub(super) fn header(text: &Text, names: &Lookup) -> Option<Header> {
    text.rows().take(MAX_TITLES + 1).take_while(|&row| !is_pair(row, names)).find_map(Header::find)
}

/// Each row below `header`, with its variable and what `value` makes of its state. `allowed` follows "must be" in the
/// error where that is nothing.
pub(super) fn read<'a, T>(
    (text, header): (&'a Text, Option<Header>),
    names: &Lookup,
    value: impl Fn(Line, usize, &Split) -> Option<T>,
    allowed: impl Fn(usize) -> String,
) -> impl Iterator<Item = Result<(Line<'a>, usize, T)>> {
    text.rows().filter(move |row| header.is_none_or(|header| row.number > header.line)).map(move |row| {
        let readings = header.and_then(|header| header.pick(row)).into_iter().chain(splits(row));
        let mut known = readings.filter_map(|split| Some((names.find(&split.name)?, split))).peekable();
        let Some((variable, first)) = known.peek().cloned() else {
            return Err(row.error(format!(
                "{} does not start with a variable of the model: expected `variable=state`, or # before a title",
                shown(row.text)
            )));
        };
        known.find_map(|(variable, split)| Some((row, variable, value(row, variable, &split)?))).ok_or_else(|| {
            let name = shown(&names.labels.get(variable));
            row.error(format!("variable {name} must be {}, not {}", allowed(variable), shown(&first.state)))
        })
    })
}
