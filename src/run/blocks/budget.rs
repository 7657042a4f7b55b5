//! The memory and the time that elimination may take, and how the memory is lowered when either is short.

use fearless_simd::Level;

use super::Runner;
use crate::chain::blocks::{Cost, Region, Tree, eliminations};
use crate::error::{Error, Result};
use crate::model::{Model, Reduced};
use crate::watch::Watch;

/// The megabytes for tables, which leave the rest of 2 GB to the model and the chains.
pub const DEFAULT_MEMORY: f64 = 1536.0;
pub const MEGABYTE: f64 = (1 << 20) as f64;
/// Where memory is short, the budget is multiplied by `SHRINKING` again and again, until it is `LEAST_MEMORY` megabytes.
const SHRINKING: f64 = 0.25;
const LEAST_MEMORY: f64 = 4.0;
/// The budget is multiplied by this when an attempt has run out of time, since the next has far less of it.
const SHRINKING_WHEN_LATE: f64 = 1.0 / 16.0;
/// Under a time limit, eliminations may form this many products for each second. The rate is fixed, so that the plan seldom
/// depends on the machine.
const WORK_PER_SECOND: f64 = 2e8;
/// The shares of the time that is left which an attempt may take to search for orders, and then to eliminate.
const SHARE_TO_SEARCH: f64 = 0.25;
const SHARE_TO_ELIMINATE: f64 = 0.7;
/// The bytes that the steps and their tiles take for each variable of each table, and for each of its entries.
const BYTES_PER_TERM: f64 = 400.0;
const BYTES_PER_ENTRY: f64 = 24.0;
/// With logarithms of weights beyond this, the logarithm of a count of states would be lost to rounding.
pub const MOST_LOG_WEIGHT: f64 = 1e11;

/// What blocks may take.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The megabytes for tables. Only the default, `None`, is lowered to fit the machine.
    pub memory: Option<f64>,
    pub shortage: Option<Shortage>,
    /// The run's time limit. Without one, a deadline cancels the elimination instead of lowering the budget.
    pub seconds: Option<f64>,
    pub threads: usize,
    /// Whether tables and draws are to come from the reference form.
    pub is_reference: bool,
    pub level: Level,
}

/// Why a budget was lowered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortage {
    Memory,
    Time,
}

impl Budget {
    /// Why `model` cannot have blocks, if it cannot.
    pub fn obstacle(memory: Option<f64>, model: &Model) -> Option<String> {
        let cause = match model.extent().zip(model.beta()) {
            None if model.has_sums() => "some constraints are too long for tables",
            None => "the model is not a factor graph or a pairwise model",
            _ if overhead(model) > memory.unwrap_or(0.0).max(DEFAULT_MEMORY) * MEGABYTE => {
                "the model is too large for the budget of memory"
            }
            Some((extent, beta)) if beta.is_infinite() || beta * extent.spread > MOST_LOG_WEIGHT => {
                "its weights span too wide a range at this beta"
            }
            Some(_) => return None,
        };
        Some(format!("block moves cannot be made: {cause}"))
    }

    /// Finds the eliminations of `region` and has `make` run them. If memory or time is short it tries again under a lower
    /// budget, and after running out of time twice it gives up. Also gives the last budget.
    pub(super) fn spend<T>(
        self,
        (source, model, region): (&Model, &Reduced, &Region),
        watch: &Watch,
        mut make: impl FnMut((Vec<Tree>, Region), Cost, &Watch) -> Result<Option<T>>,
    ) -> Result<(Option<T>, Self)> {
        let (mut memory, mut shortage, mut was_late) = (self.memory.unwrap_or(DEFAULT_MEMORY), None, false);
        loop {
            let (bytes, is_default) = (memory * MEGABYTE, self.memory.is_none());
            let limit = Cost::within(bytes - overhead(source).min(bytes / 2.0));
            let in_time = (Cost { work: self.most_work(), entries: 0.0 }.bytes() / MEGABYTE).min(memory);
            let work = |trees: &[Tree]| trees.iter().map(|tree| tree.cost.work).sum::<f64>();
            let made =
                match eliminations(model, region, limit, self.threads, &self.share(watch, SHARE_TO_SEARCH)) {
                    Ok((trees, _)) if is_default && shortage.is_none() && work(&trees) > self.most_work() => {
                        (memory, shortage) = (in_time.ceil(), Some(Shortage::Time));
                        continue;
                    }
                    found => {
                        found.and_then(|found| make(found, limit, &self.share(watch, SHARE_TO_ELIMINATE)))
                    }
                };
            (memory, shortage) = match self.unless_late(watch, made) {
                Err(Error::OutOfMemory(_)) if is_default && memory > LEAST_MEMORY => {
                    ((memory * SHRINKING).ceil(), Some(Shortage::Memory))
                }
                Ok(None) if !std::mem::replace(&mut was_late, true) && memory > 1.0 && watch.goes_on() => {
                    ((in_time * SHRINKING_WHEN_LATE).ceil(), Some(Shortage::Time))
                }
                Ok(None) => return Ok((None, Self { shortage: Some(Shortage::Time), ..self })),
                made => return Ok((made?.flatten(), Self { memory: Some(memory), shortage, ..self })),
            };
        }
    }

    /// The watch of a task that may take `share` of the time that is left, if there is a way to go on without the task.
    pub(super) fn share<'a>(&self, watch: &Watch<'a>, share: f64) -> Watch<'a> {
        if self.seconds.is_some() { watch.share(share) } else { watch.clone() }
    }

    /// The result of such a task, or `None` if it has used up its share.
    pub(super) fn unless_late<T>(&self, watch: &Watch, result: Result<T>) -> Result<Option<T>> {
        if self.seconds.is_some() { watch.unless_late(result) } else { result.map(Some) }
    }

    /// The checksum by which saved chains recognise the budget.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.memory.unwrap_or(DEFAULT_MEMORY).to_le_bytes())
    }

    pub(super) fn runner(self, model: &Reduced) -> Runner<'_> {
        Runner { model, threads: self.threads, is_reference: self.is_reference, level: self.level }
    }

    pub(super) fn most_work(&self) -> f64 {
        self.seconds.map_or(f64::INFINITY, |seconds| (seconds * WORK_PER_SECOND).max(MEGABYTE))
    }
}

/// The bytes that blocks need beside the tables of their eliminations.
fn overhead(model: &Model) -> f64 {
    let extent = model.extent().unwrap_or_default();
    BYTES_PER_TERM * extent.terms as f64 + BYTES_PER_ENTRY * extent.entries as f64
}
