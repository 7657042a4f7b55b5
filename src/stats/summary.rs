//! The traces of all observables of a run.

use serde::{Deserialize, Serialize};

use super::{Draw, Trace};
use crate::error::{Result, require};
use crate::model::Observables;
use crate::saving::{Resumable, decode, encode};

/// Each observable's name, and how it is read from a draw. A new one goes at the end.
pub type Reading = (&'static str, fn(&Observables) -> Option<f64>);
pub const READINGS: [Reading; 9] = [
    ("energy", |draw| draw.energy),
    ("cut", |draw| draw.cut),
    ("magnetization", |draw| draw.magnetization),
    ("abs_magnetization", |draw| draw.magnetization.map(f64::abs)),
    ("occupancy", |draw| draw.occupancy),
    ("first_value", |draw| draw.first_value),
    ("order", |draw| draw.order),
    ("staggered_magnetization", |draw| draw.staggered_magnetization),
    ("overlap", |draw| draw.overlap),
];
/// The observables that are read from whole states, and so perhaps not from every draw.
pub const FROM_STATES: [&str; 3] = ["order", "staggered_magnetization", "overlap"];

/// Gathers the observables of draws, for their means and error bars.
///
/// ```
/// use foresample::{Graph, Ising, Sampler, Summary};
///
/// let mut sampler = Sampler::builder(Ising::new(Graph::torus(&[16, 16])?, 0.3)?).chains(4).seed(1).build()?;
/// let mut summary = Summary::new(sampler.chains());
/// sampler.run(200)?;
/// sampler.observe(5000, |draw| summary.add(draw))?;
///
/// let energy = summary.trace("energy").unwrap().estimate();
/// assert!((energy.mean / 256.0 + 0.7045).abs() < 3.0 * energy.mcse / 256.0);
/// assert!(sampler.verdict(&summary, None).converged);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    chains: usize,
    /// By reading, if the model has it.
    traces: Vec<Option<Trace>>,
    draws: u64,
    infeasible: u64,
    /// A custom model's own observables. They are saved after the rest, and only if there are any.
    #[serde(skip)]
    own: Vec<(&'static str, Trace)>,
}

impl Summary {
    /// No draws yet of `chains` chains.
    pub fn new(chains: usize) -> Self {
        Self { chains, traces: vec![None; READINGS.len()], draws: 0, infeasible: 0, own: Vec::new() }
    }

    /// Adds a draw. One that breaks a hard constraint is only counted.
    ///
    /// # Panics
    /// If there is no such chain.
    pub fn add(&mut self, draw: &Draw) {
        self.draws += 1;
        if draw.observables.violations > 0 {
            self.infeasible += 1;
            return;
        }
        for (trace, (name, read)) in self.traces.iter_mut().zip(READINGS) {
            if let Some(value) = read(&draw.observables) {
                let each = if name == "overlap" { 2 } else { 1 };
                trace.get_or_insert_with(|| Trace::new(self.chains / each)).add(draw.chain / each, value);
            }
        }
        for &(name, value) in draw.own {
            let at = self.own.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
                self.own.push((name, Trace::new(self.chains)));
                self.own.len() - 1
            });
            self.own[at].1.add(draw.chain, value);
        }
    }

    /// The draws of all chains.
    pub fn draws(&self) -> u64 {
        self.draws
    }

    /// The points of all traces.
    pub(crate) fn points(&self) -> usize {
        self.traces().flat_map(|(_, trace)| trace.points()).map(Vec::len).sum()
    }

    /// The number of draws that broke a hard constraint.
    pub fn infeasible(&self) -> u64 {
        self.infeasible
    }

    /// Each observable that the model has, out of `energy`, `cut`, `magnetization`, `abs_magnetization`,
    /// `occupancy`, `first_value`, `order`, `staggered_magnetization` and `overlap`, and then a custom model's own.
    pub fn traces(&self) -> impl Iterator<Item = (&'static str, &Trace)> {
        let known =
            READINGS.iter().zip(&self.traces).filter_map(|(&(name, _), trace)| Some((name, trace.as_ref()?)));
        known.chain(self.own_traces())
    }

    /// A custom model's own observables.
    pub(crate) fn own_traces(&self) -> impl Iterator<Item = (&'static str, &Trace)> {
        self.own.iter().map(|(name, trace)| (*name, trace))
    }

    /// The trace of one observable.
    pub fn trace(&self, name: &str) -> Option<&Trace> {
        self.traces().find(|&(other, _)| other == name).map(|(_, trace)| trace)
    }
}

impl Resumable for Summary {
    fn save(&self) -> Vec<u8> {
        if self.own.is_empty() { encode(self) } else { encode(&(self, &self.own)) }
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let (mut summary, own): (Self, Vec<(String, Trace)>) =
            decode(saved).map(|summary| (summary, Vec::new())).or_else(|_| decode(saved))?;
        // The names are a few short words, and must outlive the summary.
        summary.own = own.into_iter().map(|(name, trace)| (&*name.leak(), trace)).collect();
        summary.traces.resize(READINGS.len(), None);
        require!(
            summary.chains == self.chains,
            "the saved summary is of {} chains, not {}",
            summary.chains,
            self.chains
        );
        *self = summary;
        Ok(())
    }
}
