//! What the tables with a header share: finding a column by its heading, and checking the rows against the header.

use super::text::{Line, shown};
use crate::error::Result;

/// The usual headings of a column of variables.
pub(super) const OF_VARIABLES: [&str; 5] = ["variable", "var", "node", "vertex", "name"];
/// A warning lists at most this many columns.
const MOST_LISTED: usize = 10;

/// The column that has the earliest of the `known` headings.
pub(super) fn called(headings: &[String], known: &[&str]) -> Option<usize> {
    known.iter().find_map(|known| headings.iter().position(|heading| heading == known))
}

/// The warning for the `unread` headings of a `header`, if any of them is not empty. `read` says what the other columns hold.
pub(super) fn unread_warning<'a>(
    header: Line,
    read: &str,
    unread: impl Iterator<Item = &'a str>,
) -> Option<String> {
    let unread =
        Vec::from_iter(unread.filter(|heading| !heading.is_empty()).take(MOST_LISTED).map(shown)).join(", ");
    (!unread.is_empty())
        .then(|| header.remark(format!("only {read} are read, so this was left out: {unread}")))
}

/// Refuses a `row` that has more `cells` than its header has `headings`.
pub(super) fn check_width(row: Line, cells: usize, headings: usize) -> Result<()> {
    if cells > headings {
        return Err(row.error(format!("this row has more cells than the header's {headings}")));
    }
    Ok(())
}
