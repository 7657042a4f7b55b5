//! What the program around a job gives it: callbacks, a way to cancel, and words for its options.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::checkpointer::Resumed;
use super::watcher::Watcher;
use super::{Job, Outcome, Task, anneal, check, evolve, load, paths, plan, sample, scan};
use crate::engine::ranks::World;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::io::{Labels, bytes_of_file, unread_columns};
use crate::stats::Draw;
use crate::warning::{Terms, Warning, WarningKind};
use crate::watch::Control;

/// What a callback returns. An error ends the run, once its checkpoint and its samples are written, and comes back as
/// [`Error::Callback`].
pub type CallbackResult = std::result::Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Runs a job for a program that wants to watch it, or to stop it. Callbacks are called on the caller's thread.
///
/// ```
/// use foresample::job::{Host, Job, Task};
/// use foresample::Error;
///
/// let host = Host::new().on_draw(|draw| if draw.index < 10 { Ok(()) } else { Err("that will do".into()) });
/// let stopped = host.run(&Job::new(Task::Sample, "torus:8x8"));
/// assert!(matches!(stopped, Err(Error::Callback(cause)) if cause.to_string() == "that will do"));
/// ```
#[derive(Default)]
#[must_use = "a host does nothing until `run` is called"]
pub struct Host<'a> {
    pub(crate) terms: Terms,
    pub(super) world: Option<World>,
    /// What relative paths start from.
    pub(super) folder: PathBuf,
    /// Present if draws are to be kept in memory, and true if their states are too.
    pub(super) keeps_states: Option<bool>,
    pub(crate) watcher: Watcher<'a>,
    pub(super) on_draw: Option<OnDraw<'a>>,
    on_warning: Option<OnWarning<'a>>,
    pub(crate) warnings: Vec<Warning>,
    pub(super) notes: Vec<String>,
    /// Whether the run is one that release 0.2 or an earlier one saved, and so reads its model as those did.
    pub(super) reads_as_released: bool,
    /// The files of evidence, fields and states that have been read.
    inputs: RefCell<HashMap<PathBuf, Rc<Vec<u8>>>>,
}

type OnDraw<'a> = Box<dyn FnMut(&Draw) -> CallbackResult + 'a>;
type OnWarning<'a> = Box<dyn FnMut(&Warning) + 'a>;

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The share that is done, from 0 to 1. In a run that goes on until it converges, it falls back with each round.
    pub share: f64,
    /// The updates of all chains since the call began.
    pub updates: u64,
    /// The seconds that those took.
    pub seconds: f64,
}

impl<'a> Host<'a> {
    /// A host with no callbacks.
    pub fn new() -> Self {
        Self::default()
    }

    /// The handle that cancels the run. A cancelled job writes its files, and gives an outcome that is `interrupted`.
    /// If its chains had not started, it touches no file and gives [`Error::Cancelled`].
    pub fn control(mut self, control: &Control) -> Self {
        self.watcher.control = control.clone();
        self
    }

    /// How warnings and errors spell options.
    pub fn terms(self, terms: Terms) -> Self {
        Self { terms, ..self }
    }

    /// Is called with each warning as it arises. The outcome has them all in any case.
    pub fn on_warning(self, each: impl FnMut(&Warning) + 'a) -> Self {
        Self { on_warning: Some(Box::new(each)), ..self }
    }

    /// Is called when the chains are about to start, or during a long set-up before that, and then up to 20 times a second.
    pub fn on_progress(mut self, each: impl FnMut(Progress) -> CallbackResult + 'a) -> Self {
        self.watcher.on_progress = Some(RefCell::new(Box::new(each)));
        self
    }

    /// Is called with each draw of a job that samples, and its state. If `until_converged` adds the draws so far to the
    /// burn-in, their index starts from 0 again.
    pub fn on_draw(self, each: impl FnMut(&Draw) -> CallbackResult + 'a) -> Self {
        Self { on_draw: Some(Box::new(each)), ..self }
    }

    /// Runs `job` to its end.
    pub fn run(self, job: &Job) -> Result<Outcome> {
        self.run_and_write(job.clone()).and_then(|(outcome, written)| written.map(|()| outcome))
    }

    pub(super) fn path(&self, path: &Path) -> PathBuf {
        self.folder.join(path)
    }

    /// The bytes and the name of an input file. Each is read once, since a scan wants it for every model, and a pipe would be
    /// empty the second time.
    pub(super) fn input(&self, path: &Path) -> Result<(Rc<Vec<u8>>, String)> {
        let (path, mut inputs) = (self.path(path), self.inputs.borrow_mut());
        if !inputs.contains_key(&path) {
            inputs.insert(path.clone(), bytes_of_file(&path)?.into());
        }
        Ok((inputs[&path].clone(), path.to_string_lossy().into()))
    }

    /// Warns of the columns that a file of evidence or of a state has beside its variables and their values.
    pub(super) fn warn_of_unread_columns(&mut self, path: &Path, labels: &Labels) -> Result<()> {
        let (bytes, name) = self.input(path)?;
        unread_columns(&bytes, &name, labels)
            .into_iter()
            .for_each(|remark| self.warn(WarningKind::Input.saying(remark)));
        Ok(())
    }

    /// Warns that `option` has no effect. `place` ends the sentence.
    pub(super) fn warn_unused(&mut self, option: &str, place: &str) {
        self.warn(
            WarningKind::UnusedOption.saying(format!("{} has no effect {place}", self.terms.name(option))),
        );
    }

    /// What several models of one job have to say is said once.
    pub(crate) fn warn(&mut self, warning: Warning) {
        if self.warnings.contains(&warning) {
            return;
        }
        self.on_warning.iter_mut().for_each(|tell| tell(&warning));
        self.warnings.push(warning);
    }

    /// Makes an `attempt`, whose warnings are only given if it comes to something.
    pub(crate) fn trying<T>(
        &mut self,
        attempt: impl FnOnce(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let (listener, given) = (self.on_warning.take(), self.warnings.len());
        let result = attempt(self);
        let held = self.warnings.split_off(given);
        self.on_warning = listener;
        if matches!(result, Ok(Some(_))) {
            held.into_iter().for_each(|warning| self.warn(warning));
        }
        result
    }

    /// The job itself, or the one that it resumes.
    fn unpack(&mut self, job: Job) -> Result<(Job, Option<Resumed>)> {
        if job.task != Task::Resume {
            return Ok((job, None));
        }
        check::warn_of_settled(&job, self);
        Resumed::read(&job, self).map(|(job, resumed)| (job, Some(resumed)))
    }
}

/// For the command and the Python package.
#[doc(hidden)]
impl Host<'_> {
    pub fn across(self, world: Option<&World>) -> Self {
        Self { world: world.cloned(), ..self }
    }

    /// Keeps the draws in [`Outcome::kept`].
    pub fn keeping(self, with_states: bool) -> Self {
        Self { keeps_states: Some(with_states), ..self }
    }

    /// Like [`Host::run`], but gives the outcome even if a file could not be written at the end.
    pub fn run_and_write(mut self, job: Job) -> Result<(Outcome, Result<()>)> {
        let (mut job, resumed) = self.unpack(job)?;
        check::check(&mut job, &mut self)?;
        if resumed.is_none() {
            paths::check_endings(&job)?;
        }
        let _claims = paths::claim_outputs(&job, &self)?;
        match job.task {
            Task::Sample => sample::run(job, resumed, &mut self),
            Task::Anneal => anneal::run(job, resumed, &mut self),
            Task::Scan => scan::run(job, resumed, &mut self),
            Task::Evolve => evolve::run(job, resumed, &mut self),
            Task::Resume => unreachable!("a checkpoint of a job to resume is refused"),
        }
    }

    /// Runs this rank's share of the job that rank 0 runs.
    pub fn serve(mut self, job: Job) -> Result<()> {
        let mut job = self.unpack(job)?.0;
        // Rank 0 hands out the states.
        job.init = super::Start::Zeros;
        let loaded = load::load(&mut job, &mut self)?;
        let builder = plan::builder(&mut job, &loaded, &mut self)?;
        drop(loaded);
        builder.serve()
    }
}

impl std::fmt::Debug for Host<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Host").finish_non_exhaustive()
    }
}
