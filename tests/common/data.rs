//! Finds the published models that tests read. They are kept beside the repository, not in it.

use std::path::{Path, PathBuf};

/// The path of `../shared/data/<relative>`, or `None`, with a message, where that folder is absent.
pub fn path(relative: &str) -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    if !folder.is_dir() {
        eprintln!("skipped: {relative} needs the folder {}", folder.display());
        return None;
    }
    Some(folder.join(relative))
}
