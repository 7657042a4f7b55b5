//! Queries on a model that keeps its plans between calls.

use foresample::io::Cases;
use foresample::job::Host;
use foresample::job::front::{beside, load};
use foresample::query::{self, Answer, Question, Status};
use foresample::{Control, Model, Value};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::arrays::integers;
use crate::guard::{detached, hosted};
use crate::job::Request;
use crate::outcome::{bytes_of, dictionary};

/// A question and its cases, by the numbers of the variables and of their values.
#[derive(FromPyObject)]
pub struct Asking {
    variables: Vec<usize>,
    joint: bool,
    interventions: Vec<(usize, Value)>,
    log_z: bool,
    memory: Option<f64>,
    sweeps: Option<u64>,
    seed: u64,
    threads: Option<usize>,
    columns: Vec<usize>,
    cases: usize,
    /// By case and column, with -1 for a cell that is not observed.
    cells: PyBackedBytes,
}

#[pyclass(frozen, module = "foresample._native")]
pub struct Query {
    query: query::Query,
    /// The number of values of each variable.
    #[pyo3(get)]
    domains: Vec<usize>,
    #[pyo3(get)]
    has_spins: bool,
}

#[pymethods]
impl Query {
    #[new]
    fn new(request: Request, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let prepare = |mut host: Host| {
            let model: Model = load(&mut request.job()?, &mut host)?.model;
            let domains = (0..model.variables()).map(|variable| model.domain(variable)).collect();
            Ok(Self { domains, has_spins: model.has_spins(), query: query::Query::new(model)? })
        };
        whole(hosted(listener, &Control::new(), prepare)?)
    }

    fn ask<'py>(&self, asking: Asking, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let mut question = Question::about(&asking.variables);
        (question.joint, question.no_log_z) = (asking.joint, !asking.log_z);
        (question.interventions, question.memory) = (asking.interventions, asking.memory);
        (question.sweeps, question.seed, question.threads) = (asking.sweeps, asking.seed, asking.threads);
        let mut cells = integers(&asking.cells).map(|cell| Value::try_from(cell).ok());
        let rows = (0..asking.cases).map(|_| cells.by_ref().take(asking.columns.len()).collect()).collect();
        let cases = Cases::new(asking.columns, rows);
        let ask = |mut host: Host| self.query.ask_for(&mut host, &question, &cases);
        let answers = whole(hosted(listener, &Control::new(), ask)?)?;

        let (py, all) = (listener.py(), &answers.cases);
        let lists =
            |of: &dyn Fn(&Answer) -> &[f64]| bytes_of(py, &Vec::from_iter(all.iter().map(of)).concat());
        let numbers = |of: &dyn Fn(&Answer) -> f64| bytes_of(py, &Vec::from_iter(all.iter().map(of)));
        let having = |status: Status| numbers(&|case| (case.status == status).into());
        Ok(dictionary!(py,
            marginals: Vec::from_iter((0..asking.variables.len()).map(|at| lists(&|case| &case.marginals[at]))),
            joint: lists(&|case| &case.joint),
            log_z: numbers(&|case| case.log_z.unwrap_or(f64::NAN)),
            mcse: numbers(&|case| case.mcse),
            sampled: having(Status::Sampled),
            impossible: having(Status::Impossible),
            warnings: Vec::from_iter(answers.warnings.iter().map(|warning| &warning.message)),
            warning_kinds: Vec::from_iter(answers.warnings.iter().map(|warning| warning.kind.to_string())),
        ))
    }
}

/// A query has no partial result to keep, so Ctrl-C is raised even if it came too late to stop the work.
fn whole<T>((result, is_interrupted): (T, bool)) -> PyResult<T> {
    if is_interrupted { Err(pyo3::exceptions::PyKeyboardInterrupt::new_err(())) } else { Ok(result) }
}

/// Whether a file of evidence lies beside the model's file.
#[pyfunction]
pub fn has_evidence_beside(py: Python<'_>, request: Request) -> PyResult<bool> {
    detached(py, || Ok(beside(&request.job()?, &Host::new()).is_some()))
}
