//! The most probable state, where elimination can find it.

use super::{Budget, Workspace};
use crate::chain::SweepKey;
use crate::chain::blocks::{Region, Way};
use crate::error::Result;
use crate::kernel::tables::Tiling;
use crate::model::{Model, Value};
use crate::watch::Watch;

/// Finds a state of the lowest energy, if the whole model fits the budget. Also gives the budget that was in force.
pub fn best_state(source: &Model, budget: Budget, watch: &Watch) -> Result<(Option<Vec<Value>>, Budget)> {
    let model = source.reduced()?;
    let runner = budget.runner(&model);
    budget.spend((source, &model, &Region::whole(&model)), watch, |(trees, wide), _, watch| {
        if !wide.variables.is_empty() {
            return Ok(None);
        }
        let (mut state, mut room) = (vec![0; model.variables()], Workspace::default());
        for tree in &trees {
            runner.sum((tree, &Tiling::new(&model, tree), &state), Way::Best, &mut room, watch)?;
            if !room.sums.is_possible(tree) {
                return Err(model.impossible());
            }
            runner.draw((tree, &room.sums), &[SweepKey::default()], state.as_chunks_mut().0);
        }
        model.own_values(&mut state);
        Ok(Some(state))
    })
}
