//! Each variable's distribution over the draws.

use std::sync::Arc;

use super::batches::Batches;
use super::{Draw, Known, mean, variance};
use crate::error::{Result, require};
use crate::model::{Model, Value};
use crate::saving::{Resumable, decode, encode};

/// Counts how often each variable has each value, in memory that does not grow with the run.
///
/// A draw that follows a block move counts with the block's distribution given the rest, which has less noise than its
/// values. [`Sampler::marginals`](crate::Sampler::marginals) also has those that elimination gives exactly.
#[derive(Clone, Debug)]
pub struct Marginals {
    known: Arc<Known>,
    batches: Batches,
}

/// The sums of one variable's values in a batch, and their total.
type Counts<'a> = (f64, &'a [f64]);

impl Marginals {
    /// No draws yet of `chains` chains of `model`. It is an error if the counts do not fit in memory.
    pub fn new(model: &Model, chains: usize) -> Result<Self> {
        Self::knowing(Known::new(model).into(), chains)
    }

    pub(crate) fn knowing(known: Arc<Known>, chains: usize) -> Result<Self> {
        Ok(Self {
            batches: Batches::new(chains, if known.unknown() == 0 { 0 } else { known.values() })?,
            known,
        })
    }

    /// Counts a draw, unless it breaks a hard constraint.
    ///
    /// # Panics
    /// If the draw has no state, or one of another model.
    pub fn add(&mut self, draw: &Draw) {
        let has_state = self.is_exact() || draw.state.len() == self.variables();
        assert!(has_state, "marginals need the draws of `Sampler::sample`");
        if draw.observables.violations > 0 {
            return;
        }
        let counts = self.batches.sums_for(draw.chain, draw.index);
        if counts.is_empty() || !draw.shares.is_empty() {
            counts.iter_mut().zip(draw.shares).for_each(|(count, share)| *count += share);
        } else {
            let starts = self.known.starts().iter();
            starts.zip(draw.state).for_each(|(start, &value)| counts[start + usize::from(value)] += 1.0);
        }
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.known.variables()
    }

    /// The number of draws that were counted.
    pub fn draws(&self) -> u64 {
        self.batches.count() as u64
    }

    /// Whether all marginals come from elimination, and owe nothing to the draws.
    pub fn is_exact(&self) -> bool {
        self.known.unknown() == 0
    }

    /// Whether there is anything to report.
    pub(crate) fn has_values(&self) -> bool {
        self.is_exact() || self.draws() > 0
    }

    /// The share of the draws in which `variable` had each value. Without draws, these are NaN.
    pub fn of(&self, variable: usize) -> Vec<f64> {
        self.known.of(variable).map_or_else(
            || {
                let batches = self.groups(variable).concat();
                (0..self.known.range(variable).len()).map(|value| share(&batches, value)).collect()
            },
            Vec::from,
        )
    }

    /// Roughly the share of one value, found faster than by [`Marginals::of`].
    pub(crate) fn rough_share(&self, variable: usize, value: Value) -> f64 {
        let at = self.known.range(variable).start + usize::from(value);
        self.known.of(variable).map_or_else(
            || {
                self.batches.groups().flatten().map(|(_, counts)| counts[at]).sum::<f64>()
                    / self.batches.count()
            },
            |shares| shares[usize::from(value)],
        )
    }

    /// The standard error of each share of [`Marginals::of`], from how they vary among batches of draws.
    pub fn errors(&self, variable: usize) -> Vec<f64> {
        let values = 0..self.known.range(variable).len();
        if self.known.has(variable) {
            return vec![0.0; values.len()];
        }
        let batches = self.groups(variable).concat();
        let (len, draws) = (batches.len() as f64, batches.iter().map(|(count, _)| count).sum::<f64>());
        let error = |value: usize| {
            let share = share(&batches, value);
            let squares: f64 =
                batches.iter().map(|(count, counts)| (counts[value] - share * count).powi(2)).sum();
            if len < 2.0 { f64::NAN } else { (squares * len / (len - 1.0)).sqrt() / draws }
        };
        values.map(error).collect()
    }

    /// The split R-hat of the worst of the values of `variable`: 1 if the chains and their halves agree on how
    /// often it occurs. Beyond 32 chains, or in a very large model, groups of chains are compared.
    pub fn rhat(&self, variable: usize) -> f64 {
        if self.known.has(variable) {
            return 1.0;
        }
        let (groups, mut shares) = (self.groups(variable), Vec::new());
        let rhat = |value: usize| {
            shares.clear();
            for (first, second) in groups.iter().map(|group| group.split_at(group.len() / 2)) {
                shares.extend([share(first, value), share(second, value)]);
            }
            shares.retain(|share| !share.is_nan());
            let (between, middle, len) = (variance(&shares), mean(&shares), shares.len() as f64);
            let within = (middle * (1.0 - middle) - between * (len - 1.0) / len).max(0.0);
            // Averaged distributions that are all but certain differ by their rounding.
            if between < 1e-24 { 1.0 } else { (1.0 + between / within).sqrt() }
        };
        (0..self.known.range(variable).len()).map(rhat).fold(f64::NAN, f64::max)
    }

    /// The batches of each group, for a variable that is not known.
    fn groups(&self, variable: usize) -> Vec<Vec<Counts<'_>>> {
        let groups = self.batches.groups();
        groups
            .map(|group| {
                group
                    .map(|(_, counts)| &counts[self.known.range(variable)])
                    .map(|own| (own.iter().sum(), own))
                    .collect()
            })
            .collect()
    }
}

fn share(batches: &[Counts], value: usize) -> f64 {
    let (hits, draws) = batches
        .iter()
        .fold((0.0, 0.0), |(hits, draws), (count, counts)| (hits + counts[value], draws + count));
    hits / draws
}

impl Resumable for Marginals {
    fn save(&self) -> Vec<u8> {
        encode(&self.batches)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let batches = decode(saved)?;
        // The run may have counted its marginals only because elimination was short of time.
        if self.is_exact() && Batches::len(&batches) == self.known.values() {
            return Ok(());
        }
        require!(
            self.batches.is_like(&batches),
            "the saved marginals are of another model or number of chains"
        );
        self.batches = batches;
        Ok(())
    }
}
