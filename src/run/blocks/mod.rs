//! Block moves as a run makes them: the plan, the tables that never change, and what those give exactly.

mod answers;
mod best;
mod exact;
mod moving;
mod runner;

use std::sync::Arc;
use std::time::Instant;

use fearless_simd::Level;

pub use best::best_state;
pub use moving::BlockMove;
use runner::{Ready, Runner, Workspace};

use crate::chain::blocks::{Cost, Plan, Region, Sums, Tree, eliminations};
use crate::error::{Error, Result};
use crate::kernel::tables::Tiling;
use crate::model::{Model, Reduced};
use crate::stats::Known;

/// The megabytes for tables, which leave the rest of 2 GB to the model and the chains.
pub const DEFAULT_MEMORY: f64 = 1536.0;
const MEGABYTE: f64 = (1 << 20) as f64;
/// Where memory is short, the budget is cut to this part of it, down to the least.
const SHRINKING: f64 = 0.25;
const LEAST_MEMORY: f64 = 4.0;
/// Under a time limit, eliminations may form this many products for each second. It is fixed, so that the plan does not
/// depend on the machine.
const WORK_PER_SECOND: f64 = 2e8;
/// The search for orders may take this share of such a limit, or the second number of seconds.
const SHARE_TO_SEARCH: f64 = 0.25;
const BRIEF: f64 = 0.1;
/// The bytes that the steps and their tiles take for each variable of each table, and for each of its entries.
const BYTES_PER_TERM: f64 = 400.0;
const BYTES_PER_ENTRY: f64 = 24.0;
/// With logarithms of weights beyond this, the logarithm of a count of states would be lost to rounding.
const MOST_LOG_WEIGHT: f64 = 1e11;

/// A log Z that is this near to 0, as that of a network without evidence is, is given as 0.
const ROUNDING: f64 = 1e-12;

/// What blocks may take.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// In megabytes. Without it, the default is lowered as far as the machine or the time limit needs.
    pub memory: Option<f64>,
    pub shortage: Option<Shortage>,
    pub seconds: Option<f64>,
    pub threads: usize,
    /// Whether tables and draws are to come from the reference form.
    pub is_reference: bool,
    pub level: Level,
}

/// Why the default budget was lowered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortage {
    Memory,
    Time,
}

/// The blocks of one model. All chains share them.
#[derive(Debug)]
pub struct Blocks {
    model: Reduced,
    plan: Plan,
    /// The tables of each of the plan's exact trees.
    sums: Vec<Sums>,
    /// For each tree of each of its blocks.
    tilings: Vec<Vec<Tiling>>,
    /// The budget in force, which has its memory.
    pub budget: Budget,
    /// The marginals that are exact.
    pub known: Arc<Known>,
    /// Present if every draw is exact.
    pub log_z: Option<f64>,
}

impl Budget {
    /// Why `model` cannot have blocks, if it cannot.
    pub fn obstacle(memory: Option<f64>, model: &Model) -> Option<&'static str> {
        let (Some(extent), Some(beta)) = (model.extent(), model.beta()) else {
            return Some("the model is not a factor graph or a pairwise model");
        };
        if overhead(model) > memory.unwrap_or(0.0).max(DEFAULT_MEMORY) * MEGABYTE {
            return Some("the model is too large for the budget of memory");
        }
        (beta.is_infinite() || beta * extent.spread > MOST_LOG_WEIGHT)
            .then_some("its weights span too wide a range at this beta")
    }

    /// The same as an error.
    pub fn check(memory: Option<f64>, model: &Model) -> Result<()> {
        let refuse = |obstacle| Err(Error::Invalid(format!("block moves cannot be made: {obstacle}")));
        Self::obstacle(memory, model).map_or(Ok(()), refuse)
    }

    /// Finds the eliminations of `region` and has `make` run them, under this budget or under a smaller one if the default
    /// is too much.
    fn spend<T>(
        self,
        (source, model, region): (&Model, &Reduced, &Region),
        goes_on: &mut dyn FnMut() -> bool,
        mut make: impl FnMut((Vec<Tree>, Region), Cost, &mut dyn FnMut() -> bool) -> Result<T>,
    ) -> Result<(T, Self)> {
        let (mut memory, mut shortage, start) = (self.memory.unwrap_or(DEFAULT_MEMORY), None, Instant::now());
        loop {
            let bytes = memory * MEGABYTE;
            let limit = Cost::within(bytes - overhead(source).min(bytes / 2.0));
            let seconds = self.seconds.filter(|_| self.memory.is_none() && shortage.is_none());
            let is_late = || {
                seconds.is_some_and(|all| start.elapsed().as_secs_f64() > (SHARE_TO_SEARCH * all).max(BRIEF))
            };
            let in_time = (Cost { work: self.most_work(), entries: 0.0 }.bytes() / MEGABYTE).min(memory);
            let is_too_long =
                |trees: &[Tree]| trees.iter().map(|tree| tree.cost.work).sum::<f64>() > self.most_work();
            (memory, shortage) =
                match eliminations(model, region, limit, self.threads, &mut || goes_on() && !is_late()) {
                    // The next search must be shorter still.
                    Err(Error::Cancelled) if goes_on() && is_late() => {
                        ((in_time * SHRINKING * SHRINKING).ceil(), Some(Shortage::Time))
                    }
                    Ok((trees, _)) if seconds.is_some() && is_too_long(&trees) => {
                        (in_time.ceil(), Some(Shortage::Time))
                    }
                    found => match make(found?, limit, goes_on) {
                        // Nothing else that is invalid is found this late.
                        Err(Error::Invalid(_)) if self.memory.is_none() && memory > LEAST_MEMORY => {
                            ((memory * SHRINKING).ceil(), Some(Shortage::Memory))
                        }
                        made => return Ok((made?, Self { memory: Some(memory), shortage, ..self })),
                    },
                };
        }
    }

    /// What saved chains know the budget by.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.memory.unwrap_or(DEFAULT_MEMORY).to_le_bytes())
    }

    fn runner(self, model: &Reduced) -> Runner<'_> {
        Runner { model, threads: self.threads, is_reference: self.is_reference, level: self.level }
    }

    fn most_work(&self) -> f64 {
        self.seconds.map_or(f64::INFINITY, |seconds| (seconds * WORK_PER_SECOND).max(MEGABYTE))
    }
}

/// The bytes that blocks need beside the tables of their eliminations.
fn overhead(model: &Model) -> f64 {
    model
        .extent()
        .map_or(0.0, |extent| BYTES_PER_TERM * extent.terms as f64 + BYTES_PER_ENTRY * extent.entries as f64)
}

impl Blocks {
    /// Plans the blocks of a model that has no [obstacle](Budget::obstacle), and eliminates what fits. It is cancelled
    /// once `goes_on` says no. If the draws `must_be_exact` and the model is too wide for that, there are no blocks.
    pub fn new(
        source: &Model,
        budget: Budget,
        must_be_exact: bool,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<Option<Self>> {
        let model = source.reduced()?;
        let runner = budget.runner(&model);
        let (descendants, core) = Plan::split(&model);
        let (made, budget) = budget.spend((source, &model, &core), goes_on, |found, limit, goes_on| {
            if must_be_exact && !found.1.variables.is_empty() {
                return Ok(None);
            }
            let plan = Plan::new(&model, descendants.clone(), found, limit, goes_on)?;
            let mut known = answers::settled(source, &model);
            // These tables are let go before those that the draws need are made.
            let for_descendants = Cost { work: limit.work.min(budget.most_work()), ..limit };
            answers::of_descendants(runner, &plan, for_descendants, &mut known, goes_on)?;
            let solved = plan.exact.iter().map(|tree| answers::solve(runner, tree, &mut known, goes_on));
            let sums = solved.collect::<Result<Vec<Sums>>>()?;
            Ok(Some((plan, sums, known)))
        })?;
        let Some((plan, sums, known)) = made else { return Ok(None) };
        let of_trees = plan.exact.iter().zip(&sums).map(|(tree, sums)| sums.log_total(&model, tree));
        let of_descendants = plan.descendants.iter().map(|descendant| descendant.log_sum);
        let log_z = of_trees.chain(of_descendants).sum::<f64>() + model.beta * model.constant;
        let log_z = plan.is_exact().then_some(if log_z.abs() < ROUNDING { 0.0 } else { log_z });
        let tilings =
            plan.blocks.iter().map(|block| block.iter().map(|tree| Tiling::new(&model, tree)).collect());
        Ok(Some(Self { tilings: tilings.collect(), model, plan, sums, budget, known: known.into(), log_z }))
    }

    pub fn is_exact(&self) -> bool {
        self.plan.is_exact()
    }

    /// Whether zeros tie variables that no block is sure to hold together.
    pub fn leaves_ties(&self, model: &Model) -> bool {
        model.has_ties() && self.model.has_zeros(&self.plan.wide.tables)
    }

    /// The variables that overlapping blocks cover, and the mean number in one.
    pub fn cover(&self) -> (usize, usize) {
        let held: usize = self.plan.blocks.iter().flatten().map(|tree| tree.variables().count()).sum();
        (self.plan.wide.variables.len(), held / self.plan.blocks.len().max(1))
    }

    fn runner(&self, threads: usize) -> Runner<'_> {
        Runner { threads, ..self.budget.runner(&self.model) }
    }
}
