//! Block moves as a run makes them: the plan, the tables that never change, and what those give exactly.

mod answers;
mod best;
mod budget;
mod exact;
mod moving;
mod runner;

use std::sync::Arc;

pub use best::best_state;
pub use budget::{Budget, DEFAULT_MEMORY, MEGABYTE, MOST_LOG_WEIGHT, Shortage};
pub use moving::BlockMove;
use runner::Ready;
pub use runner::{Runner, Workspace};

use crate::chain::blocks::{Cost, Plan, Sums};
use crate::error::Result;
use crate::kernel::tables::Tiling;
use crate::model::{Model, Reduced};
use crate::stats::Known;
use crate::watch::Watch;

/// Under a time limit, the marginals of descendants may take this share of the time that is left to an attempt.
const SHARE_FOR_DESCENDANTS: f64 = 0.5;
/// A log Z that is this near to 0, as that of a network without evidence is, is given as 0.
pub const ROUNDING: f64 = 1e-12;

/// The blocks of one model. All chains share them.
#[derive(Debug)]
pub struct Blocks {
    model: Reduced,
    plan: Plan,
    /// The tables of each of the plan's exact trees.
    sums: Vec<Sums>,
    /// The tiling of each tree of each of the plan's blocks.
    tilings: Vec<Vec<Tiling>>,
    /// The budget in force, with its memory filled in.
    pub budget: Budget,
    /// The marginals that are exact.
    pub known: Arc<Known>,
    /// The logarithm of the sum of all weights, if every draw is exact.
    pub log_z: Option<f64>,
}

impl Blocks {
    /// Plans the blocks of a model that has no [obstacle](Budget::obstacle), and eliminates what fits. Also gives the budget
    /// that was in force. There are no blocks if the time runs out, or if the draws `must_be_exact` and the model is too wide.
    pub fn new(
        source: &Model,
        budget: Budget,
        must_be_exact: bool,
        watch: &Watch,
    ) -> Result<(Option<Self>, Budget)> {
        let model = source.reduced()?;
        let runner = budget.runner(&model);
        let (descendants, core) = Plan::split(&model);
        let (made, budget) = budget.spend((source, &model, &core), watch, |found, limit, watch| {
            if must_be_exact && !found.1.variables.is_empty() {
                return Ok(None);
            }
            let plan = Plan::new(&model, descendants.clone(), found, limit, watch)?;
            let mut known = answers::settled(source, &model);
            // These tables are let go before those that the draws need are made.
            let for_descendants = Cost { work: limit.work.min(budget.most_work()), ..limit };
            let share = budget.share(watch, SHARE_FOR_DESCENDANTS);
            let answered = answers::of_descendants(runner, &plan, for_descendants, &mut known, &share);
            // The marginals that were not reached in time are counted from the draws.
            budget.unless_late(watch, answered)?;
            let solved = plan.exact.iter().map(|tree| answers::solve(runner, tree, &mut known, watch));
            let sums = solved.collect::<Result<Vec<Sums>>>()?;
            Ok(Some((plan, sums, known)))
        })?;
        let Some((plan, sums, known)) = made else { return Ok((None, budget)) };
        let of_trees = plan.exact.iter().zip(&sums).map(|(tree, sums)| sums.log_total(&model, tree));
        let of_descendants = plan.descendants.iter().map(|descendant| descendant.log_sum);
        let log_z = of_trees.chain(of_descendants).sum::<f64>() + model.beta * model.constant;
        let log_z = plan.is_exact().then_some(if log_z.abs() < ROUNDING { 0.0 } else { log_z });
        let tilings =
            plan.blocks.iter().map(|block| block.iter().map(|tree| Tiling::new(&model, tree)).collect());
        Ok((
            Some(Self { tilings: tilings.collect(), model, plan, sums, budget, known: known.into(), log_z }),
            budget,
        ))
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
