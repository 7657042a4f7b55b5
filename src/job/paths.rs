//! Keeps a run from writing over its own input, over the output of another run, or under a misleading name.

use std::path::{Path, PathBuf};

use super::{Evidence, Host, Job, OrderParameter, Start, load};
use crate::error::{Result, require};
use crate::io::{Claim, beside, check_ending};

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

/// Refuses an output whose name promises another format than it has. Samples and marginals check their own.
pub fn check_endings(job: &Job) -> Result<()> {
    let outputs = [(&job.picture, "png"), (&job.report, "html"), (&job.best, "csv"), (&job.csv, "csv")];
    outputs
        .into_iter()
        .try_for_each(|(path, ending)| path.iter().try_for_each(|path| check_ending(path, ending)))
}

/// Refuses an output that is the model's file, another input or another output, and claims each.
pub fn claim_outputs(job: &Job, host: &Host) -> Result<Vec<Claim>> {
    let outputs =
        [&job.samples, &job.marginals, &job.best, &job.csv, &job.checkpoint, &job.picture, &job.report];
    if outputs.iter().all(|output| output.is_none()) {
        return Ok(Vec::new());
    }
    let source =
        job.source.name.as_deref().map(|name| if name == "-" { Path::new("/dev/stdin") } else { name });
    let init = if let Start::File(path) = &job.init { Some(path.as_path()) } else { None };
    let evidence = if let Some(Evidence::File(path)) = &job.evidence { Some(path.as_path()) } else { None };
    let signs = if let Some(OrderParameter::File(path)) = &job.order { Some(path.as_path()) } else { None };
    let evidence_beside = load::beside(job, host);
    let inputs = [source, init, job.fields.as_deref(), signs, evidence, evidence_beside.as_deref()]
        .into_iter()
        .flatten()
        .map(|input| host.path(input));
    let mut taken =
        Vec::from_iter(inputs.filter(|input| input.exists()).filter_map(|input| identity(&input)));
    // Each is written by way of files beside it.
    let with_drafts = |output: &PathBuf| ["", ".part", ".draws"].map(|ending| beside(output, ending));
    for output in outputs.into_iter().flatten().flat_map(with_drafts) {
        let Some(identity) = identity(&host.path(&output)) else { continue };
        require!(
            !taken.contains(&identity),
            "{}: this file is already the model, another input or another output; choose another name",
            output.display()
        );
        taken.push(identity);
    }
    outputs.into_iter().flatten().filter_map(|output| Claim::take(&host.path(output)).transpose()).collect()
}
