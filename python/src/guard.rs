//! Runs library code without the GIL, calls back into Python, and turns errors and panics into exceptions.

use std::cell::RefCell;

use std::panic::{AssertUnwindSafe, catch_unwind};

use foresample::job::Host;
use foresample::{Control, Error, Result, Setting, Terms};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub const KEYWORDS: Terms = Terms::new(|option, setting| match setting {
    Setting::On => format!("{option}=True"),
    Setting::Number(number) => format!("{option}={number}"),
    Setting::Word(word) => format!("{option}='{word}'"),
    _ => option.into(),
});

pyo3::import_exception!(foresample._notices, OutOfMemoryError);

fn exception(error: Error) -> PyErr {
    match &error {
        Error::Io { cause, .. } => std::io::Error::new(cause.kind(), error.to_string()).into(),
        Error::OutOfMemory(_) => OutOfMemoryError::new_err(error.to_string()),
        Error::Worker(_) | Error::Cancelled => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Does `work` without the GIL.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work))).map_err(|panic| {
        let text =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        PyRuntimeError::new_err(format!("a bug in foresample: {}", text.unwrap_or("no message")))
    })?;
    outcome.map_err(exception)
}

/// Does `work` without the GIL, with a host that tells `listener` of warnings and progress, and lets Python's signal handlers run.
///
/// An exception of either cancels `control`, so that the run ends in good order. It is then raised, unless it is a
/// `KeyboardInterrupt`, which must not cost the results. The flag tells of that.
pub fn hosted<T: Send>(
    listener: &Bound<'_, PyAny>,
    control: &Control,
    work: impl FnOnce(Host) -> Result<T> + Send,
) -> PyResult<(T, bool)> {
    let (py, listener) = (listener.py(), listener.as_unbound());
    let (outcome, raised) = detached(py, || {
        let raised = RefCell::new(None::<PyErr>);
        let call = |method: &dyn Fn(Python) -> PyResult<Py<PyAny>>| {
            if let Some(error) = Python::try_attach(|py| py.check_signals().and(method(py)).err()).flatten() {
                raised.borrow_mut().get_or_insert(error);
                control.cancel();
            }
        };
        let host = Host::new()
            .terms(KEYWORDS)
            .control(control)
            .on_warning(|is| {
                call(&|py| listener.call_method1(py, "warn", (&is.message, is.kind.to_string())))
            })
            .on_progress(|is| {
                call(&|py| listener.call_method1(py, "advance", (is.share, is.updates, is.seconds)));
                Ok(())
            });
        Ok((work(host), raised.take()))
    })?;
    control.reset();
    match raised.or_else(|| py.check_signals().err()) {
        Some(error) if outcome.is_err() || !error.is_instance_of::<PyKeyboardInterrupt>(py) => Err(error),
        raised => Ok((outcome.map_err(exception)?, raised.is_some())),
    }
}
