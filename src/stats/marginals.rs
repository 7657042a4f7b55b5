//! How often each variable took each value.

use super::Draw;
use crate::error::Result;
use crate::graph::filled;
use crate::model::Model;

/// Estimates each variable's distribution from states, in memory that does not grow with their number.
///
/// ```
/// use foresample::{Graph, Hardcore, Marginals, Sampler};
///
/// let mut sampler = Sampler::builder(Hardcore::new(Graph::complete(3)?, 1.0)?).seed(1).build()?;
/// let mut marginals = Marginals::new(sampler.model())?;
/// sampler.sample(20_000, |draw| marginals.add(draw))?;
/// assert!((marginals.of(0)[1] - 0.25).abs() < 0.02);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Marginals {
    /// Where each variable's counts start, and then their number.
    starts: Vec<usize>,
    counts: Vec<u64>,
    draws: u64,
}

impl Marginals {
    /// No draws of `model` yet. It is an error if the counts do not fit in memory.
    pub fn new(model: &Model) -> Result<Self> {
        let mut starts = vec![0];
        for variable in 0..model.variables() {
            starts.push(starts[variable] + model.domain(variable));
        }
        Ok(Self { counts: filled(0, starts[model.variables()])?, starts, draws: 0 })
    }

    /// Counts a draw, unless it breaks a hard constraint.
    ///
    /// # Panics
    /// If the draw has no state, or one of another model.
    pub fn add(&mut self, draw: &Draw) {
        assert_eq!(draw.state.len(), self.variables(), "marginals need the draws of `Sampler::sample`");
        if draw.observables.violations == 0 {
            self.starts
                .iter()
                .zip(draw.state)
                .for_each(|(start, &value)| self.counts[start + usize::from(value)] += 1);
            self.draws += 1;
        }
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of draws that were counted.
    pub fn draws(&self) -> u64 {
        self.draws
    }

    /// The share of the draws in which `variable` had each value. Without draws, these are NaN.
    pub fn of(&self, variable: usize) -> Vec<f64> {
        let counts = &self.counts[self.starts[variable]..self.starts[variable + 1]];
        counts.iter().map(|&count| count as f64 / self.draws as f64).collect()
    }
}
