//! The files that a run writes.

mod journal;
mod marginals;
mod npy;
mod output;
mod samples;
mod spool;
mod state;

use std::borrow::Cow;
use std::fs::{File, OpenOptions, TryLockError};
use std::io;
use std::path::Path;

pub use marginals::MarginalsFile;
pub use output::Output;
pub use samples::SamplesFile;
pub use state::StateFile;

use super::Labels;
use crate::model::{Model, Value};

/// Opens a file for writing, unless another run is writing it. A file system without locks cannot tell.
fn claim(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let file = options.write(true).open(path)?;
    // On Windows a lock would keep readers out too.
    if cfg!(unix) && file.metadata()?.is_file() && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        return Err(io::Error::other("another run is writing this file"));
    }
    Ok(file)
}

/// Likewise, but creates or empties the file.
fn claim_empty(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let file = claim(path, options.create(true))?;
    if file.metadata()?.is_file() {
        file.set_len(0)?;
    }
    Ok(file)
}

/// A value as files show it: spins as -1 and 1, and other values from 0.
pub(super) fn shown(model: &Model, value: Value) -> i16 {
    if model.has_spins() { 2 * value as i16 - 1 } else { value as i16 }
}

/// A label as a cell of a CSV file. One that a spreadsheet would run as a formula gets an apostrophe in front.
pub(super) fn as_text(label: Cow<'_, str>) -> Cow<'_, str> {
    let is_formula =
        label.starts_with(['=', '+', '-', '@', '\t', '\r']) && !label.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{label}").into() } else { label }
}

/// A row of a CSV file, quoted where it must be.
fn csv_row<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    let written = cells.into_iter().try_for_each(|cell| writer.write_field(cell.as_ref()));
    written.and_then(|()| writer.write_record(None::<&[u8]>)).expect("memory takes any row");
    writer.into_inner().expect("memory takes any row")
}

/// A label as a cell of such a row. It also gets quotes where a reader could take it for a comment, for the start of a
/// tuple, or for cells with another separator.
fn csv_cell(label: Cow<'_, str>) -> Cow<'_, str> {
    let text = as_text(label);
    if text.contains([',', '"', '\r', '\n', ';', '\t', '|']) || text.starts_with(['#', '%', '(', '{', '`']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

/// A value as a cell: its name if it has one, and else its number.
fn value_cell<'a>(model: &Model, labels: &'a Labels, variable: usize, value: Value) -> Cow<'a, str> {
    match labels.value(variable, value.into()) {
        Some(name) => csv_cell(name.into()),
        None => shown(model, value).to_string().into(),
    }
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}
