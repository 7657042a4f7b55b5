//! One annealing run.

use std::time::Duration;

use foresample::{Annealing, Control, Cooling, Result, Stop};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::arrays::floats;
use crate::draws::Rows;
use crate::guard::{detached, is_brief, watched};
use crate::settings::{Settings, choose, costs};
use crate::source::Model;

const CURVES: [(&str, Cooling); 2] = [("geometric", Cooling::Geometric), ("linear", Cooling::Linear)];

#[derive(FromPyObject)]
pub struct Plan {
    sweeps: Option<u64>,
    cooling: String,
    betas: Option<PyBackedBytes>,
    beta_range: Option<(f64, f64)>,
    target_energy: Option<f64>,
    seconds: Option<f64>,
    maximize: bool,
}

impl Plan {
    fn annealing(&self) -> Result<Annealing> {
        let mut annealing = Annealing::new().cooling(match &self.betas {
            Some(betas) => Cooling::Listed(floats(betas).collect()),
            None => choose("cooling", &self.cooling, &CURVES)?,
        });
        if let Some(sweeps) = self.sweeps {
            annealing = annealing.sweeps(sweeps);
        }
        if let Some((hot, cold)) = self.beta_range {
            annealing = annealing.beta_range(hot, cold);
        }
        if let Some(energy) = self.target_energy {
            annealing = annealing.target_energy(energy);
        }
        if let Some(seconds) = self.seconds {
            annealing = annealing.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        }
        Ok(if self.maximize { annealing.maximize() } else { annealing })
    }
}

#[pyfunction]
pub fn anneal<'py>(
    py: Python<'py>,
    model: &Model,
    settings: Settings,
    plan: Plan,
) -> PyResult<Bound<'py, PyDict>> {
    let (model, control) = (&model.model, Control::new());
    let run = || {
        let found = settings.builder(model)?.control(&control).anneal(&plan.annealing()?)?;
        let mut rows = Rows::new(model, settings.chains, true);
        found.draws().for_each(|draw| rows.add(&draw));
        Ok((rows, found.digest(), found))
    };
    let is_short = plan.sweeps.is_some_and(|sweeps| is_brief(model, &settings, sweeps));
    let ((rows, digest, found), is_interrupted) =
        if is_short { (detached(py, run)?, false) } else { watched(py, &control, None, run)? };
    let stop = match found.stop {
        _ if is_interrupted => "interrupted",
        Stop::Target => "target",
        Stop::TimeLimit => "time",
        _ => "finished",
    };
    let result = rows.export(py)?;
    result.set_item("stop", stop)?;
    result.set_item("best", found.best().chain)?;
    result.set_item("seed", found.seed)?;
    result.set_item("digest", digest)?;
    result.set_item("beta_range", found.beta_range)?;
    result.set_item("sweeps", found.sweeps)?;
    result.set_item("rounds", found.rounds)?;
    result.set_item("stats", costs(py, found.stats)?)?;
    Ok(result)
}
