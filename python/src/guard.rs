//! Runs library code without the GIL, watches for Ctrl-C, and turns errors and panics into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use foresample::{Control, Error, Model, Result};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::settings::Settings;

/// How often Python's signal handlers get to run.
const PATIENCE: Duration = Duration::from_millis(50);
/// A run that reads fewer cells than this ends too soon to be worth a thread that watches it.
const BRIEF: f64 = 1e6;

pub fn exception(error: Error) -> PyErr {
    match &error {
        Error::Io { cause, .. } => std::io::Error::new(cause.kind(), error.to_string()).into(),
        Error::Worker(_) | Error::Cancelled => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

fn caught<T>(work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    let outcome = catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        PyRuntimeError::new_err(format!("a bug in foresample: {}", text.unwrap_or("no message")))
    })?;
    outcome.map_err(exception)
}

/// Does `work` without the GIL.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(|| caught(work))
}

/// Whether so many sweeps end before anyone could miss Ctrl-C.
pub fn is_brief(model: &Model, settings: &Settings, sweeps: u64) -> bool {
    let values = || (0..model.variables()).map(|variable| model.domain(variable)).max().unwrap_or(1);
    let cells =
        sweeps as f64 * settings.chains as f64 * (model.variables() + 2 * model.graph().edge_count()) as f64;
    // More workers than cores can make any run slow.
    settings.engine == "auto" && cells < BRIEF && cells * (values() as f64) < BRIEF
}

/// Does `work` on a thread of its own, and cancels `control` at the deadline or when a signal handler raises.
/// Also tells whether that was Ctrl-C. Any other exception of a handler is passed on.
pub fn watched<T: Send>(
    py: Python<'_>,
    control: &Control,
    deadline: Option<Instant>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<(T, bool)> {
    let mut raised = None;
    let outcome = py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            std::thread::Builder::new().spawn_scoped(scope, move || drop(sender.send(caught(work))))?;
            loop {
                let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
                if raised.is_some() || left == Some(Duration::ZERO) {
                    control.cancel();
                }
                let wait = left.filter(|left| !left.is_zero()).map_or(PATIENCE, |left| left.min(PATIENCE));
                match receiver.recv_timeout(wait) {
                    Ok(outcome) => return outcome,
                    Err(RecvTimeoutError::Timeout) if raised.is_some() => {}
                    Err(RecvTimeoutError::Timeout) => {
                        raised = Python::try_attach(|py| py.check_signals().err()).flatten();
                    }
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the run's thread ended without a result"));
                    }
                }
            }
        })
    });
    control.reset();
    let is_interrupted = is_ctrl_c(py, raised.map_or_else(|| py.check_signals(), Err))?;
    Ok((outcome?, is_interrupted))
}

/// Takes a `KeyboardInterrupt` out of the signal handlers' outcome, so that it does not cost the results.
pub fn is_ctrl_c(py: Python<'_>, handled: PyResult<()>) -> PyResult<bool> {
    match handled {
        Err(error) if error.is_instance_of::<PyKeyboardInterrupt>(py) => Ok(true),
        handled => handled.map(|()| false),
    }
}
