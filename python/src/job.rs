//! A job as Python hands it over, and running one.

use std::path::PathBuf;

use foresample::job::{Evidence, Field, Job, Protocol, Start};
use foresample::{Control, Error, Result};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::arrays::{floats, integers};
use crate::guard::hosted;
use crate::outcome::export;
use crate::source::Source;

#[derive(FromPyObject)]
pub struct Request {
    source: Py<Source>,
    /// All but those below, as JSON.
    options: String,
    field: Option<PyBackedBytes>,
    betas: Option<PyBackedBytes>,
    init: Option<Vec<PyBackedBytes>>,
    /// By option. JSON could not hold one that is not Unicode.
    paths: Vec<(String, PathBuf)>,
}

impl Request {
    pub fn job(&self) -> Result<Job> {
        // By way of a value, so that an error does not cite a place in text that the user never saw.
        let mut job: Job =
            serde_json::from_str(&self.options).and_then(serde_json::from_value).map_err(invalid)?;
        job.source = self.source.get().0.clone();
        job.field = self.field.as_ref().map(|fields| Field::Each(floats(fields).collect())).or(job.field);
        job.betas = self.betas.as_ref().map(|betas| floats(betas).collect());
        if let Some(states) = &self.init {
            job.init = Start::Shown(states.iter().map(|state| integers(state).collect()).collect());
        }
        for (option, path) in self.paths.clone() {
            match option.as_str() {
                "init" => job.init = Start::File(path),
                "evidence" => job.evidence = Some(Evidence::File(path)),
                "fields" => job.fields = Some(path),
                "order" => job.order = Some(path.into()),
                "protocol" => job.protocol = Some(Protocol::File(path)),
                "film" => job.film = Some(path),
                "csv" => job.csv = Some(path),
                "samples" => job.samples = Some(path),
                "marginals" => job.marginals = Some(path),
                "best" => job.best = Some(path),
                "picture" => job.picture = Some(path),
                "report" => job.report = Some(path),
                "checkpoint" => job.checkpoint = Some(path),
                _ => return Err(Error::Invalid(format!("{option} takes no path"))),
            }
        }
        Ok(job)
    }
}

pub fn invalid(cause: serde_json::Error) -> Error {
    Error::Invalid(cause.to_string())
}

#[pyfunction]
pub fn run<'py>(
    request: Request,
    keep_states: bool,
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (outcome, is_interrupted) =
        hosted(listener, &Control::new(), |host| host.keeping(keep_states).run(&request.job()?))?;
    export(listener.py(), outcome, is_interrupted)
}
