//! The files that a run writes.

mod claim;
mod ending;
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
use std::path::{Path, PathBuf};

pub(crate) use claim::Claim;
pub use ending::check_ending;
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
        return Err(busy());
    }
    Ok(file)
}

/// Claims the file at `path` for this run, and creates or empties it.
fn claim_empty(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let file = claim(path, options.create(true))?;
    if file.metadata()?.is_file() {
        file.set_len(0)?;
    }
    Ok(file)
}

fn busy() -> io::Error {
    io::Error::other("another run is writing this file")
}

/// Like [`claim_empty`], for a file that is to take the place of `original`, and so must be as private as that.
fn claim_draft(draft: &Path, original: &Path) -> io::Result<File> {
    let file = claim_empty(draft, File::options().read(true))?;
    // Some file systems have no permissions to set.
    drop(original.metadata().and_then(|original| file.set_permissions(original.permissions())));
    Ok(file)
}

/// The file whose name is that of `path` and then `ending`.
pub(crate) fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// What a path leads to through links, even if that does not exist yet.
fn followed(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| link.read_link().ok().map(|target| link.with_file_name("").join(target));
    std::iter::successors(Some(path.into()), next).take(MOST_LINKS).last().unwrap_or_else(|| path.into())
}

/// A label as a cell of a CSV file. One that a spreadsheet would run as a formula gets an apostrophe in front.
fn as_text(label: Cow<'_, str>) -> Cow<'_, str> {
    let is_formula =
        label.starts_with(['=', '+', '-', '@', '\t', '\r']) && !label.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{label}").into() } else { label }
}

/// The first row of a CSV file of samples.
pub(super) fn samples_header(labels: &Labels) -> Vec<u8> {
    format!("chain,draw{}\n", String::from_iter(labels.iter().map(|label| format!(",{}", csv_cell(label)))))
        .into()
}

/// The header of a samples file as a run of checkpoint format 1 wrote it, with fewer quotes.
pub(super) fn first_samples_header(labels: &Labels) -> Vec<u8> {
    let cell = |label| match as_text(label) {
        text if text.contains([',', '"', '\r', '\n']) => format!(",{}", quoted(&text)),
        text => format!(",{text}"),
    };
    format!("chain,draw{}\n", String::from_iter(labels.iter().map(cell))).into()
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// A label as a cell. It gets quotes where it must, and where a reader could take it for a comment, for the start of a
/// tuple, or for cells with another separator.
pub(crate) fn csv_cell(label: Cow<'_, str>) -> Cow<'_, str> {
    let text = as_text(label);
    if text.contains([',', '"', '\r', '\n', ';', '\t', '|']) || text.starts_with(['#', '%', '(', '{', '`']) {
        quoted(&text).into()
    } else {
        text
    }
}

/// A value as a cell: its name if it has one, and else its number.
fn value_cell<'a>(model: &Model, labels: &'a Labels, variable: usize, value: Value) -> Cow<'a, str> {
    match labels.value(variable, value.into()) {
        Some(name) => csv_cell(name.into()),
        None => super::Numbering::of(model, labels, variable).number(value).to_string().into(),
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}
