//! Each variable's distribution over the draws.

use super::Draw;
use super::batches::Batches;
use super::diagnostics::{mean, variance};
use crate::error::{Result, require};
use crate::model::Model;
use crate::saving::{Resumable, decode, encode};

/// Counts how often each variable has each value, in memory that does not grow with the run.
#[derive(Clone, Debug)]
pub struct Marginals {
    /// Where each variable's counts start, and then their number.
    starts: Vec<usize>,
    batches: Batches,
}

impl Marginals {
    /// No draws yet of `chains` chains of `model`. It is an error if the counts do not fit in memory.
    pub fn new(model: &Model, chains: usize) -> Result<Self> {
        let mut starts = vec![0];
        for variable in 0..model.variables() {
            starts.push(starts[variable] + model.domain(variable));
        }
        Ok(Self { batches: Batches::new(chains, starts[model.variables()])?, starts })
    }

    /// Counts a draw, unless it breaks a hard constraint.
    ///
    /// # Panics
    /// If the draw has no state, or one of another model.
    pub fn add(&mut self, draw: &Draw) {
        assert_eq!(draw.state.len(), self.variables(), "marginals need the draws of `Sampler::sample`");
        if draw.observables.violations == 0 {
            let counts = self.batches.sums_for(draw.chain, draw.index);
            self.starts
                .iter()
                .zip(draw.state)
                .for_each(|(start, &value)| counts[start + usize::from(value)] += 1.0);
        }
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of draws that were counted.
    pub fn draws(&self) -> u64 {
        self.batches.count() as u64
    }

    /// The share of the draws in which `variable` had each value. Without draws, these are NaN.
    pub fn of(&self, variable: usize) -> Vec<f64> {
        self.values(variable).map(|value| share(self.batches.groups().flatten(), value)).collect()
    }

    /// The standard error of each of those shares, from how they vary among batches of draws.
    pub fn errors(&self, variable: usize) -> Vec<f64> {
        let (batches, draws) = (|| self.batches.groups().flatten(), self.batches.count());
        let len = batches().count() as f64;
        let error = |value: usize| {
            let share = share(batches(), value);
            let squares: f64 = batches().map(|(count, counts)| (counts[value] - share * count).powi(2)).sum();
            if len < 2.0 { f64::NAN } else { (squares * len / (len - 1.0)).sqrt() / draws }
        };
        self.values(variable).map(error).collect()
    }

    /// The split R-hat of the worst of the values of `variable`: 1 if the chains and their halves agree on how
    /// often it occurs. Beyond 32 chains, or in a very large model, groups of chains are compared.
    pub fn rhat(&self, variable: usize) -> f64 {
        let mut shares = Vec::new();
        let rhat = |value: usize| {
            shares.clear();
            for group in self.batches.groups() {
                let half = group.clone().count() / 2;
                shares.extend([share(group.clone().take(half), value), share(group.skip(half), value)]);
            }
            shares.retain(|share| !share.is_nan());
            let (between, middle, len) = (variance(&shares), mean(&shares), shares.len() as f64);
            let within = (middle * (1.0 - middle) - between * (len - 1.0) / len).max(0.0);
            if between == 0.0 { 1.0 } else { (1.0 + between / within).sqrt() }
        };
        self.values(variable).map(rhat).fold(f64::NAN, f64::max)
    }

    fn values(&self, variable: usize) -> std::ops::Range<usize> {
        self.starts[variable]..self.starts[variable + 1]
    }
}

fn share<'a>(batches: impl Iterator<Item = (f64, &'a [f64])>, value: usize) -> f64 {
    let (hits, draws) =
        batches.fold((0.0, 0.0), |(hits, draws), (count, counts)| (hits + counts[value], draws + count));
    hits / draws
}

impl Resumable for Marginals {
    fn save(&self) -> Vec<u8> {
        encode(&self.batches)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let batches = decode(saved)?;
        require!(
            self.batches.is_like(&batches),
            "the saved marginals are of another model or number of chains"
        );
        self.batches = batches;
        Ok(())
    }
}
