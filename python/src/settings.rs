//! The settings that sampling and annealing share, and the costs that both report.

use foresample::{Engine, Error, Init, Model, Result, Rule, Sampler, SamplerBuilder, Schedule, Simd, Stats};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::arrays::values;

#[derive(FromPyObject)]
pub struct Settings {
    pub seed: Option<u64>,
    rule: Option<String>,
    schedule: Option<String>,
    pub chains: usize,
    first_chain: u32,
    pub init: String,
    /// The starting states, one after another, in place of `init`.
    pub states: Option<PyBackedBytes>,
    pub threads: Option<usize>,
    pub engine: String,
    simd: String,
    pin: bool,
}

const RULES: [(&str, Rule); 3] =
    [("metropolis", Rule::Metropolis), ("gibbs", Rule::Gibbs), ("flip", Rule::Flip)];
const SCHEDULES: [(&str, Schedule); 2] = [("random", Schedule::Random), ("sweep", Schedule::Sweep)];
const STARTS: [(&str, Init); 3] = [("random", Init::Random), ("zeros", Init::Zeros), ("ones", Init::Ones)];
const ENGINES: [(&str, Engine); 4] = [
    ("auto", Engine::Auto),
    ("reference", Engine::Reference),
    ("advance", Engine::Advance),
    ("wait", Engine::Wait),
];
const LEVELS: [(&str, Simd); 5] = [
    ("auto", Simd::Auto),
    ("off", Simd::Off),
    ("avx2", Simd::Avx2),
    ("avx512", Simd::Avx512),
    ("neon", Simd::Neon),
];

/// The choice that `option` calls `name`.
pub fn choose<T: Clone>(option: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1.clone());
    found.ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        Error::Invalid(format!("{option} is '{name}': it must be one of {}", names.join(", ")))
    })
}

impl Settings {
    pub fn builder(&self, model: &Model) -> Result<SamplerBuilder> {
        let init = match &self.states {
            Some(states) => Init::States(states.chunks(2 * model.variables()).map(values).collect()),
            None => choose("init", &self.init, &STARTS)?,
        };
        let mut builder = Sampler::builder(model)
            .chains(self.chains)
            .first_chain(self.first_chain)
            .init(init)
            .engine(choose("engine", &self.engine, &ENGINES)?)
            .simd(choose("simd", &self.simd, &LEVELS)?)
            .pin(self.pin);
        if let Some(rule) = &self.rule {
            builder = builder.rule(choose("rule", rule, &RULES)?);
        }
        if let Some(schedule) = &self.schedule {
            builder = builder.schedule(choose("schedule", schedule, &SCHEDULES)?);
        }
        if let Some(seed) = self.seed {
            builder = builder.seed(seed);
        }
        if let Some(threads) = self.threads {
            builder = builder.threads(threads);
        }
        Ok(builder)
    }
}

pub fn costs(py: Python<'_>, stats: Stats) -> PyResult<Bound<'_, PyDict>> {
    let costs = PyDict::new(py);
    costs
        .set_item("engine", ENGINES.iter().find(|engine| engine.1 == stats.engine).map(|engine| engine.0))?;
    costs.set_item("kernel", stats.kernel)?;
    costs.set_item("threads", stats.threads)?;
    costs.set_item("updates", stats.updates)?;
    costs.set_item("seconds", stats.seconds)?;
    costs.set_item("resolved_in_advance", stats.resolved_in_advance)?;
    costs.set_item("waits", stats.waits)?;
    Ok(costs)
}
