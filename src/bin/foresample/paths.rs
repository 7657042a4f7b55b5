//! Keeps a run from writing over its own input.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

/// What makes two names the same file.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

/// `None` for a device or a pipe, which holds nothing to lose.
fn identity(path: &Path) -> Option<Identity> {
    match path.metadata() {
        Ok(metadata) if !metadata.is_file() => None,
        #[cfg(unix)]
        Ok(metadata) => {
            use std::os::unix::fs::MetadataExt;
            Some(Identity::Inode(metadata.dev(), metadata.ino()))
        }
        _ => path.canonicalize().or_else(|_| std::path::absolute(path)).ok().map(Identity::Path),
    }
}

/// Refuses an output that is the model's file, another input or another output.
pub fn check_distinct(source: &str, inputs: &[Option<&Path>], outputs: &[Option<&Path>]) -> Result<()> {
    let source = Path::new(if source == "-" { "/dev/stdin" } else { source });
    let inputs = inputs.iter().flatten().copied().chain([source]).filter(|input| input.exists());
    let mut taken: Vec<Identity> = inputs.filter_map(identity).collect();
    for output in outputs.iter().flatten() {
        let Some(identity) = identity(output) else { continue };
        if taken.contains(&identity) {
            bail!(
                "{}: this file is already the model, another input or another output; choose another name",
                output.display()
            );
        }
        taken.push(identity);
    }
    Ok(())
}
