//! The library's sampler, kept between calls and across `fork`.

use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

use foresample::{Control, Error, Result, Resumable, Sampler};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::arrays::Cells;
use crate::draws::Sink;
use crate::guard::{detached, is_brief, is_ctrl_c, watched};
use crate::settings::{Settings, costs};
use crate::source::Model;

/// Markov chains that can be run on.
#[pyclass(frozen, module = "foresample._native")]
pub struct Chains {
    recipe: Recipe,
    held: Mutex<Held>,
}

struct Recipe {
    settings: Settings,
    thin: u64,
    /// Present under tempering, with the number of rungs if that was given.
    rungs: Option<Option<usize>>,
    control: Control,
}

impl Recipe {
    fn build(&self, model: &foresample::Model) -> Result<Held> {
        let builder = self.settings.builder(model)?.thin(self.thin).control(&self.control);
        let sampler = match self.rungs {
            Some(rungs) => builder.temper(rungs).build()?,
            None => builder.build()?,
        };
        Ok(Held { sampler: Some(sampler), process: std::process::id() })
    }
}

/// A sampler, and the process in which its workers live.
struct Held {
    sampler: Option<Sampler>,
    process: u32,
}

impl Held {
    fn sampler(&mut self) -> &mut Sampler {
        self.sampler.as_mut().expect("only dropping takes the sampler")
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        // A child of `fork` would wait for ever for workers that it does not have.
        if self.process != std::process::id() {
            std::mem::forget(self.sampler.take());
        }
    }
}

impl Chains {
    /// The sampler, rebuilt with workers of its own if this is a child of `fork`.
    fn hold(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, Held>> {
        let mut held = match self.held.try_lock() {
            Ok(held) => held,
            Err(TryLockError::Poisoned(held)) => held.into_inner(),
            Err(TryLockError::WouldBlock) => {
                return Err(PyRuntimeError::new_err("the sampler is in use by another thread"));
            }
        };
        if held.process != std::process::id() {
            let old = held.sampler();
            *held = detached(py, move || {
                let mut new = self.recipe.build(old.model())?;
                new.sampler().restore(&old.save())?;
                Ok(new)
            })?;
        }
        Ok(held)
    }

    /// Has `step` make `sweeps` sweeps, or whole sweeps for about `seconds`. Tells whether Ctrl-C stopped it.
    fn advance(
        &self,
        py: Python<'_>,
        sampler: &mut Sampler,
        (sweeps, seconds): (u64, Option<f64>),
        mut step: impl FnMut(&mut Sampler, u64) -> Result<()> + Send,
    ) -> PyResult<bool> {
        let control = &self.recipe.control;
        let is_short = self.recipe.rungs.is_none()
            && seconds.is_none()
            && is_brief(sampler.model(), &self.recipe.settings, sweeps);
        let end = sampler.sweeps().saturating_add(sweeps);
        let mut finishes = |sampler: &mut Sampler, sweeps| match step(sampler, sweeps) {
            Err(Error::Cancelled) => Ok(false),
            outcome => outcome.map(|()| true),
        };
        if is_short {
            let outcome = detached(py, || finishes(sampler, sweeps));
            control.reset();
            return outcome.map(|_| false);
        }
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        let (has_finished, is_interrupted) = watched(py, control, deadline, || finishes(sampler, sweeps))?;
        if has_finished || is_interrupted || deadline.is_none() || sampler.sweeps() >= end {
            return Ok(is_interrupted);
        }
        Ok(watched(py, control, None, || finishes(sampler, 1))?.1)
    }
}

#[pymethods]
impl Chains {
    #[new]
    fn new(
        py: Python<'_>,
        model: &Model,
        settings: Settings,
        thin: u64,
        temper: bool,
        rungs: Option<usize>,
    ) -> PyResult<Self> {
        let mut recipe = Recipe { settings, thin, rungs: temper.then_some(rungs), control: Control::new() };
        let mut held = detached(py, || recipe.build(&model.model))?;
        // A rebuilt sampler is restored at once, so it needs only a start that suits every model.
        let settings = &mut recipe.settings;
        (settings.seed, settings.init, settings.states) = (Some(held.sampler().seed()), "zeros".into(), None);
        Ok(Self { recipe, held: Mutex::new(held) })
    }

    /// Takes no draws, and tells whether Ctrl-C stopped it.
    fn run(&self, py: Python<'_>, sweeps: u64, seconds: Option<f64>) -> PyResult<bool> {
        self.advance(py, self.hold(py)?.sampler(), (sweeps, seconds), Sampler::run)
    }

    /// Takes draws over `sweeps`, or one of each chain after a continuous `time`.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        length: (u64, Option<f64>),
        time: Option<f64>,
        keep_states: bool,
        marginals: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let mut held = self.hold(py)?;
        let sampler = held.sampler();
        let mut sink = detached(py, || Sink::new(&*sampler, keep_states, marginals))?;
        let length = time.map_or(length, |time| (time.ceil() as u64, None));
        let is_interrupted = self.advance(py, sampler, length, |sampler, sweeps| {
            let each = |draw: &foresample::Draw| {
                sink.add(draw);
                if sink.rows.is_out_of_memory {
                    self.recipe.control.cancel();
                }
            };
            match time {
                Some(time) => sampler.run_for_time(time, each),
                None if keep_states || marginals => sampler.sample(sweeps, each),
                None => sampler.observe(sweeps, each),
            }
        })?;
        let result = sink.export(py, sampler, self.recipe.settings.threads)?;
        result.set_item("stats", costs(py, sampler.stats())?)?;
        result.set_item("digest", detached(py, move || Ok(sampler.digest()))?)?;
        result.set_item("interrupted", is_ctrl_c(py, py.check_signals())? || is_interrupted)?;
        Ok(result)
    }

    fn set_model(&self, py: Python<'_>, model: &Model) -> PyResult<()> {
        let mut held = self.hold(py)?;
        let sampler = held.sampler();
        detached(py, move || sampler.set_model(&model.model))
    }

    fn states<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        let mut held = self.hold(py)?;
        let sampler = held.sampler();
        let bytes = detached(py, move || {
            let (cells, mut bytes) = (Cells::of(sampler.model()), Vec::new());
            (0..sampler.chains()).for_each(|chain| cells.append(sampler.chain_state(chain), &mut bytes));
            Ok(bytes)
        })?;
        Ok(PyByteArray::new(py, &bytes))
    }

    #[getter]
    fn seed(&self) -> Option<u64> {
        self.recipe.settings.seed
    }

    #[getter]
    fn sweeps(&self, py: Python<'_>) -> PyResult<u64> {
        Ok(self.hold(py)?.sampler().sweeps())
    }

    /// The replicas of each chain.
    #[getter]
    fn rungs(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(self.hold(py)?.sampler().tempered().map_or(1, |ladder| ladder.betas.len()))
    }

    #[getter]
    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        Ok(self.hold(py)?.sampler().warnings().to_vec())
    }
}
