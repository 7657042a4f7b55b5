//! Hands a job's outcome to Python.

use foresample::job::front::{self, Column};
use foresample::job::{Outcome, Point, Task};
use foresample::{Marginals, Stats, Warning};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyDict};

use crate::arrays::floats;
use crate::guard::detached;
use crate::source::{Names, Source};

/// A dictionary with these keys.
macro_rules! dictionary {
    ($py:expr, $($key:ident: $value:expr),* $(,)?) => {{
        let dictionary = PyDict::new($py);
        $(dictionary.set_item(stringify!($key), $value)?;)*
        dictionary
    }};
}
pub(crate) use dictionary;

pub fn export(py: Python<'_>, outcome: Outcome, is_interrupted: bool) -> PyResult<Bound<'_, PyDict>> {
    let Outcome { job, stats, warnings, annealed, .. } = &outcome;
    let Stats { engine, kernel, threads, updates, seconds, resolved_in_advance, waits, .. } = *stats;
    let common = dictionary!(py,
        warnings: Vec::from_iter(warnings.iter().map(Warning::to_string)),
        warning_kinds: Vec::from_iter(warnings.iter().map(|warning| warning.kind.to_string())),
        notes: &outcome.notes,
        exact: outcome.exact,
        moves: &outcome.moves,
        chain_version: outcome.chain_version(),
        sweeps: outcome.sweeps,
        seed: job.seed,
        digest: format!("{:016x}", outcome.digest),
        stats: dictionary!(py, engine: engine.to_string(), kernel: kernel, threads: threads, updates: updates,
            seconds: seconds, resolved_in_advance: resolved_in_advance, waits: waits),
    );
    let estimates = outcome.estimates.iter().map(|(name, is)| (*name, (is.mean, is.mcse, is.ess, is.rhat)));
    let result = dictionary!(py,
        common: common,
        names: Names { labels: outcome.labels.clone(), source: Source(job.source.clone()) },
        converged: outcome.converged,
        interrupted: outcome.interrupted || is_interrupted,
        chains: job.chains.or(job.runs),
        burn_in: outcome.burn_in,
        all_draws: outcome.draws,
        estimates: Vec::from_iter(estimates),
        marginals: outcome.marginals.as_ref().map(|all| Vec::from_iter((0..all.variables()).map(|at| bytes_of(py, &all.of(at))))),
        marginal_errors: outcome.marginals.as_ref().map(|all| Vec::from_iter((0..all.variables()).map(|at| bytes_of(py, &all.errors(at))))),
        exact_marginals: outcome.marginals.as_ref().is_some_and(Marginals::is_exact),
        facts: outcome.facts(),
        log_z: outcome.log_z,
        ladder: outcome.tempered.as_ref().map(|is| (&is.betas, &is.swap_rates, is.round_trips, is.log_z, is.log_z_error)),
        annealed: annealed.as_ref().map(|is| (is.best().chain, is.stop.to_string(), is.beta_range, is.rounds)),
        discovery: annealed.as_ref().and_then(|is| is.discovery).map(|is| (is.round, is.sweep, is.seconds, is.times)),
        top: Vec::from_iter(annealed.iter().flat_map(|is| &is.top).map(|is| (&is.state, is.observables.energy, is.observables.cut, is.count))),
        has_spins: outcome.model.has_spins(),
        evolved: outcome.evolved.as_ref().map(|is| (&is.times, &is.runs, &is.betas, &is.fields)),
        curves: Vec::from_iter(outcome.evolved.iter().flat_map(|is| &is.curves).map(|is| (is.name, &is.mean, &is.mcse, is.exponent))),
        figures: outcome.evolved.as_ref().map(|_| outcome.figures()),
        is_scan: job.task == Task::Scan,
        points: outcome.points.iter().map(|at| point(py, at)).collect::<PyResult<Vec<_>>>()?,
        order_parameter: outcome.order_parameter,
        crossing: outcome.crossing.map(|is| (is.beta, is.error, is.mcse, is.binder, is.sizes)),
        vary: job.vary.map(|varied| varied.to_string()),
        crossing_value: outcome.crossing.and_then(|is| is.varied).map(|(_, value)| value),
    );
    if let Some(kept) = outcome.kept {
        let draws = kept.draws();
        let observables =
            kept.observables.into_iter().map(|(name, column)| Ok((name, array(py, column, draws)?)));
        result.set_item("observables", observables.collect::<PyResult<Vec<_>>>()?)?;
        result.set_item("states", kept.states.map(|states| array(py, states, draws)).transpose()?)?;
        result.set_item("item_size", kept.item_size)?;
        result.set_item("draws", draws)?;
    }
    Ok(result)
}

fn point<'py>(py: Python<'py>, point: &Point) -> PyResult<Bound<'py, PyDict>> {
    let Point { beta, varied, size, converged, quantities, correlation, overlap_distribution, .. } = point;
    Ok(
        dictionary!(py, beta: beta, value: varied.map(|(_, value)| value), size: size, converged: converged, quantities: quantities,
        correlation: correlation, overlap_distribution: overlap_distribution),
    )
}

pub fn bytes_of<'py>(py: Python<'py>, numbers: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, &Vec::from_iter(numbers.iter().flat_map(|number| number.to_ne_bytes())))
}

pub fn array(py: Python<'_>, column: Column, draws: usize) -> PyResult<Bound<'_, PyByteArray>> {
    PyByteArray::new_with(py, column.bytes(draws), |bytes| {
        column.move_into(bytes);
        Ok(())
    })
}

type Curve = ([String; 3], Vec<(f64, f64, f64)>);

/// Figures as HTML: of each observable, from the bytes of each chain, and of curves.
#[pyfunction]
pub fn plots(
    py: Python<'_>,
    observables: Vec<(String, Vec<PyBackedBytes>)>,
    curves: Vec<Curve>,
) -> PyResult<String> {
    let read = |chains: Vec<PyBackedBytes>| {
        chains
            .iter()
            .map(|draws| floats(draws).filter(|draw| !draw.is_nan()).collect())
            .filter(|draws: &Vec<f64>| !draws.is_empty())
            .collect()
    };
    let observables = Vec::from_iter(observables.into_iter().map(|(name, chains)| (name, read(chains))));
    detached(py, || front::plots(&observables, curves))
}
