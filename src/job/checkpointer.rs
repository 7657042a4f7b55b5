//! A job's checkpoint: what it holds of the job, when it is written, and how the job is read back.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::choices::lossy;
use super::options::duration;
use super::{Host, Job, Task, check, first_format};
use crate::error::{Error, Result, require};
use crate::io::{Checkpoint, Labels};

const DEFAULT_SECONDS: f64 = 60.0;

/// The part `job`, from which the run is set up again.
#[derive(Serialize, Deserialize)]
pub struct Header {
    /// The job, with its defaults filled in, so that later ones do not change it.
    pub job: Job,
    /// Where the job ran, as seen from the checkpoint's folder. That lets a run's folder be moved.
    #[serde(serialize_with = "lossy")]
    pub folder: PathBuf,
    /// The checksum of the labels, which the chains' own of the model leaves out.
    pub labels: u32,
    /// Whether the run began under release 0.2 or an earlier one, which read some files as other models.
    #[serde(default)]
    pub reads_as_released: bool,
}

/// A checkpoint that was read.
pub struct Resumed {
    pub checkpoint: Checkpoint,
    /// The job to resume, which says what to add.
    pub more: Job,
    folder: PathBuf,
    labels: u32,
    reads_as_released: bool,
}

impl Resumed {
    /// Gives the job that was saved, and has `host` take relative paths from where that ran.
    pub fn read(more: &Job, host: &mut Host) -> Result<(Job, Self)> {
        let Some(path) = &more.source.name else {
            return Err(Error::Invalid(
                "the source of a job to resume must be the path of a checkpoint".into(),
            ));
        };
        let Job { sweeps, seconds, until_converged, checkpoint_every, .. } = *more;
        let checkpoint = Checkpoint::read(path)?;
        let (Header { mut job, folder, labels, reads_as_released }, is_earlier) = if checkpoint.has("job") {
            header(&checkpoint)?
        } else {
            (first_format::header(&checkpoint)?, true)
        };
        if job.task == Task::Resume {
            return Err(checkpoint.error("the checkpoint is of a job that cannot be resumed"));
        }
        let mut added = Job { sweeps, seconds, until_converged, ..Job::blank() };
        check::check(&mut added, host)?;
        let mut unused = |option, was_given: bool, place| was_given.then(|| host.warn_unused(option, place));
        if job.perfect.is_some() {
            unused("seconds", added.seconds.take().is_some(), "on perfect draws");
            unused("until_converged", std::mem::take(&mut added.until_converged), "on perfect draws");
        }
        unused("until_converged", until_converged && job.task == Task::Anneal, "on an annealing run");
        unused("sweeps", sweeps.is_some() && job.task == Task::Evolve, "on an evolution");
        unused("until_converged", until_converged && job.task == Task::Evolve, "on an evolution");
        unused("sweeps", sweeps.is_some() && job.task == Task::Scan, "on a scan that is resumed");
        unused("until_converged", until_converged && job.task == Task::Scan, "on a scan that is resumed");

        let place = path.with_file_name(".").join(&folder);
        let place = place.canonicalize().map_err(|cause| Error::Io { path: place, cause })?;
        host.folder = if Path::new(".").canonicalize().is_ok_and(|here| here == place) {
            PathBuf::new()
        } else {
            place
        };
        let reads_as_released = reads_as_released || is_earlier;
        host.reads_as_released = reads_as_released;
        if is_earlier {
            job.drop_fields_of_terms(host)?;
        }
        let absolute = std::path::absolute(path).map_err(|cause| Error::Io { path: path.clone(), cause })?;
        let job = Job {
            checkpoint: Some(absolute),
            checkpoint_every: checkpoint_every.or(job.checkpoint_every),
            ..job
        };
        Ok((job.at_speed_of(more), Self { checkpoint, more: added, folder, labels, reads_as_released }))
    }

    pub fn json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        json(&self.checkpoint, name)
    }
}

/// Reads the job. If it was saved before an option existed, the option gets the value that keeps the run as it was.
/// Also tells whether it is of an earlier format.
fn header(checkpoint: &Checkpoint) -> Result<(Header, bool)> {
    #[derive(Deserialize)]
    struct Keys {
        job: BTreeMap<String, IgnoredAny>,
    }
    let (mut header, keys): (Header, Keys) = (json(checkpoint, "job")?, json(checkpoint, "job")?);
    header.job.no_polish |= header.job.task == Task::Anneal && !keys.job.contains_key("no_polish");
    let is_earlier = !keys.job.contains_key("first_pass");
    header.job.first_pass |= header.job.task != Task::Anneal && is_earlier;
    Ok((header, is_earlier))
}

pub fn json<T: DeserializeOwned>(checkpoint: &Checkpoint, name: &str) -> Result<T> {
    serde_json::from_slice(checkpoint.get(name)?)
        .map_err(|cause| checkpoint.error(format!("the checkpoint's part `{name}` is damaged: {cause}")))
}

pub struct Checkpointer {
    checkpoint: Checkpoint,
    path: PathBuf,
    every: Duration,
    pub due: Instant,
}

impl Checkpointer {
    /// Checks that the checkpoint can be written, if there is to be one.
    pub fn new(job: &mut Job) -> Result<Option<Self>> {
        let Some(path) = job.checkpoint.clone() else { return Ok(None) };
        let every = duration(*job.checkpoint_every.get_or_insert(DEFAULT_SECONDS));
        Ok(Some(Self { checkpoint: Checkpoint::create(&path)?, path, every, due: Instant::now() }))
    }

    /// Notes how the run was set up.
    pub fn describe(&mut self, job: &Job, labels: &Labels, resumed: Option<&Resumed>) -> Result<()> {
        let mut checksum = crc32fast::Hasher::new();
        labels
            .iter()
            .for_each(|label| [label.as_bytes(), b"\n"].iter().for_each(|bytes| checksum.update(bytes)));
        let labels = checksum.finalize();
        require!(
            resumed.is_none_or(|resumed| resumed.labels == labels),
            "{}: the model has changed since the run was saved",
            self.path.display()
        );
        let folder = resumed.map_or_else(|| folder_from(&self.path), |resumed| Ok(resumed.folder.clone()))?;
        let job =
            Job { source: job.source.by_name(), checkpoint: None, ..job.clone() }.at_speed_of(&Job::blank());
        let reads_as_released = resumed.is_some_and(|resumed| resumed.reads_as_released);
        self.put_json("job", &Header { job, folder, labels, reads_as_released })
    }

    pub fn put(&mut self, name: &str, part: Vec<u8>) {
        self.checkpoint.put(name, part);
    }

    pub fn put_json(&mut self, name: &str, part: &impl Serialize) -> Result<()> {
        let bytes = serde_json::to_vec(part);
        self.put(name, bytes.map_err(|cause| Error::Invalid(format!("{}: {cause}", self.path.display())))?);
        Ok(())
    }

    pub fn write(&mut self) -> Result<()> {
        self.checkpoint.write().map_err(|error| match error {
            Error::Io { path, cause } => {
                let message =
                    format!("the checkpoint could not be written, and any earlier one stays: {cause}");
                Error::Io { path, cause: std::io::Error::new(cause.kind(), message) }
            }
            other => other,
        })?;
        self.due = Instant::now() + self.every;
        Ok(())
    }
}

/// The working folder, as seen from the folder of `checkpoint`.
fn folder_from(checkpoint: &Path) -> Result<PathBuf> {
    let folder = checkpoint.parent().unwrap_or(checkpoint);
    let parts = || folder.components().filter(|&part| part != Component::CurDir);
    let is_below =
        parts().all(|part| matches!(part, Component::Normal(_))) && !folder.ancestors().any(Path::is_symlink);
    if is_below {
        return Ok(parts().map(|_| "..").collect());
    }
    std::env::current_dir().map_err(|cause| Error::Io { path: ".".into(), cause })
}
