//! Gathers the draws of one call, and hands them to Python with the library's verdict on them.

use foresample::{Draw, Error, Marginals, Model, Observables, Result, Sampler, Summary};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::arrays::Cells;
use crate::guard::detached;

type Reading = (&'static str, fn(&Observables) -> Option<f64>);
const READINGS: [Reading; 5] = [
    ("energy", |draw| draw.energy),
    ("cut", |draw| draw.cut),
    ("magnetization", |draw| draw.magnetization),
    ("occupancy", |draw| draw.occupancy),
    ("first_value", |draw| draw.first_value),
];

/// The states and observables of each chain's draws.
pub struct Rows {
    cells: Option<Cells>,
    chains: Vec<Row>,
    pub is_out_of_memory: bool,
}

#[derive(Clone, Default)]
struct Row {
    draws: usize,
    states: Vec<u8>,
    readings: [Vec<u8>; READINGS.len()],
}

impl Rows {
    pub fn new(model: &Model, chains: usize, keeps_states: bool) -> Self {
        let cells = keeps_states.then(|| Cells::of(model));
        Self { cells, chains: vec![Row::default(); chains], is_out_of_memory: false }
    }

    pub fn add(&mut self, draw: &Draw) {
        let row = &mut self.chains[draw.chain];
        if let Some(cells) = self.cells {
            self.is_out_of_memory |= row.states.try_reserve(draw.state.len() * cells.size()).is_err();
            if !self.is_out_of_memory {
                cells.append(draw.state, &mut row.states);
            }
        }
        for (bytes, (_, read)) in row.readings.iter_mut().zip(READINGS) {
            let Some(value) = read(&draw.observables) else { continue };
            self.is_out_of_memory |= bytes.try_reserve(size_of::<f64>()).is_err();
            if !self.is_out_of_memory {
                bytes.extend(value.to_ne_bytes());
            }
        }
        row.draws += 1;
    }

    /// A dictionary of `draws`, `states` and `observables`, with as many draws as every chain has.
    pub fn export(mut self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        if self.is_out_of_memory {
            return Err(PyMemoryError::new_err(
                "the draws do not fit in memory: raise thin, or set keep_states=False",
            ));
        }
        let (result, observables) = (PyDict::new(py), PyDict::new(py));
        let draws = self.chains.iter().map(|row| row.draws).min().unwrap_or(0);
        for (at, (name, _)) in READINGS.iter().enumerate() {
            if !self.chains[0].readings[at].is_empty() {
                observables.set_item(name, self.join(py, draws, |row| &mut row.readings[at])?)?;
            }
        }
        result.set_item("draws", draws)?;
        result.set_item("states", self.join(py, draws, |row| &mut row.states)?)?;
        result.set_item("observables", observables)?;
        Ok(result)
    }

    /// One part of every chain, each of which is freed once it is copied.
    fn join<'py>(
        &mut self,
        py: Python<'py>,
        draws: usize,
        part: impl Fn(&mut Row) -> &mut Vec<u8>,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let each = part(&mut self.chains[0]).len().checked_div(self.chains[0].draws).unwrap_or(0) * draws;
        PyByteArray::new_with(py, each * self.chains.len(), |bytes| {
            for (bytes, row) in bytes.chunks_mut(each.max(1)).zip(&mut self.chains) {
                bytes.copy_from_slice(&std::mem::take(part(row))[..each]);
            }
            Ok(())
        })
    }
}

/// Everything that takes the draws of a sampling call.
pub struct Sink {
    pub rows: Rows,
    summary: Summary,
    marginals: Option<Marginals>,
}

impl Sink {
    pub fn new(sampler: &Sampler, keeps_states: bool, has_marginals: bool) -> Result<Self> {
        let (model, chains) = (sampler.model(), sampler.chains());
        let marginals = has_marginals.then(|| Marginals::new(model, chains)).transpose()?;
        Ok(Self { rows: Rows::new(model, chains, keeps_states), summary: Summary::new(chains), marginals })
    }

    pub fn add(&mut self, draw: &Draw) {
        self.rows.add(draw);
        self.summary.add(draw);
        self.marginals.iter_mut().for_each(|marginals| marginals.add(draw));
    }

    pub fn export<'py>(
        self,
        py: Python<'py>,
        sampler: &mut Sampler,
        threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (summary, marginals) = (&self.summary, self.marginals.as_ref().filter(|found| found.draws() > 0));
        let result = self.rows.export(py)?;
        let (verdict, shares, ladder) = detached(py, move || {
            // Rayon's global pool would have no threads in a child of `fork`.
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(cores).min(cores)).build();
            let pool = pool.map_err(|error| Error::Worker(error.to_string()))?;
            let shares = marginals.map(|found| Vec::from_iter((0..found.variables()).map(|at| found.of(at))));
            let ladder = sampler.tempered();
            Ok((pool.install(move || sampler.verdict(summary, marginals)), shares, ladder))
        })?;
        let estimates =
            verdict.estimates.iter().map(|(name, is)| (*name, (is.mean, is.mcse, is.ess, is.rhat)));
        result.set_item("estimates", Vec::from_iter(estimates))?;
        result.set_item("converged", verdict.converged)?;
        result.set_item("warnings", verdict.warnings)?;
        result.set_item("infeasible", summary.infeasible())?;
        result.set_item("marginals", shares)?;
        result.set_item(
            "ladder",
            ladder.map(|is| (is.betas, is.swap_rates, is.round_trips, is.log_z, is.log_z_error)),
        )?;
        Ok(result)
    }
}
