//! Keeps a file from being written under a name that promises another format.

use std::path::Path;

use crate::error::{Result, require};

/// The endings that name a format. Any other says nothing of the content, and neither does a name such as `/dev/stdout`.
const KNOWN: [&str; 34] = [
    "avif", "bmp", "bz2", "csv", "docx", "eps", "feather", "gif", "gz", "h5", "hdf5", "html", "jpeg", "jpg",
    "json", "mar", "mat", "md", "nc", "npy", "npz", "parquet", "pdf", "pkl", "png", "svg", "tif", "tiff",
    "tsv", "webp", "xls", "xlsx", "xz", "zip",
];

/// Refuses a `path` whose ending names another format than that of `ending`, in which the file is written.
#[doc(hidden)]
pub fn check_ending(path: &Path, ending: &str) -> Result<()> {
    let found = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    require!(
        found == ending || !KNOWN.contains(&found.as_str()),
        "{}: this file is written as {}, so its name must end in .{ending}, not .{found}",
        path.display(),
        ending.to_uppercase()
    );
    Ok(())
}
