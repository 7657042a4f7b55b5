//! Which variables are drawn forwards, which exactly, and which in overlapping blocks.

use super::cover::Cover;
use super::{Cost, Ordered, Region, Tree, search};
use crate::chain::mix;
use crate::error::Result;
use crate::model::{Descendant, Reduced};
use crate::watch::Watch;

/// Small parts share a tree, until that has this much work or this many variables.
const WORK_OF_BUNDLE: f64 = 65_536.0;
const VARIABLES_OF_BUNDLE: usize = 1024;
/// The number of blocks is chosen so that together they hold about this many variables, within the two bounds below.
const VARIABLES_OF_BLOCKS: usize = 1 << 19;
const LEAST_BLOCKS: usize = 2;
const MOST_BLOCKS: usize = 32;
/// A block is as wide as keeps its work to about this much. Tempering crosses zeros poorly, so they get wider blocks.
const WORK_OF_BLOCK: f64 = 65_536.0;
const WORK_WITH_ZEROS: f64 = 524_288.0;
/// A large model has this much for each variable.
const WORK_PER_VARIABLE: f64 = 16.0;

#[derive(Debug, Default)]
pub struct Plan {
    /// The variables that nothing else depends on, parents first. They are drawn last, by `forward`.
    pub descendants: Vec<Descendant>,
    pub forward: Tree,
    /// The components of the rest that fit the budget.
    pub exact: Vec<Tree>,
    /// The union of the components that do not fit.
    pub wide: Region,
    /// Overlapping parts of `wide`. The trees of one block do not touch.
    pub blocks: Vec<Vec<Tree>>,
}

impl Plan {
    /// The descendants, and the rest of the model.
    pub fn split(model: &Reduced) -> (Vec<Descendant>, Region) {
        let (descendants, mut core) = (model.descendants(), Region::whole(model));
        let (mut is_forward, mut is_taken) =
            (vec![false; model.variables()], vec![false; model.tables.len()]);
        for &Descendant { variable, table, .. } in &descendants {
            (is_forward[variable as usize], is_taken[table as usize]) = (true, true);
        }
        core.variables.retain(|&variable| !is_forward[variable as usize]);
        core.tables.retain(|&table| !is_taken[table as usize]);
        (descendants, core)
    }

    /// Makes the plan from the [`eliminations`] of all but the descendants. It is cancelled once `watch` says to stop.
    pub fn new(
        model: &Reduced,
        descendants: Vec<Descendant>,
        (exact, wide): (Vec<Tree>, Region),
        limit: Cost,
        watch: &Watch,
    ) -> Result<Self> {
        let blocks = blocks(model, &wide, limit, watch)?;
        Ok(Self { forward: Tree::forward(model, &descendants), descendants, exact, wide, blocks })
    }

    /// Whether every draw is exact, and owes nothing to the one before.
    pub fn is_exact(&self) -> bool {
        self.blocks.is_empty()
    }

    /// About the work of a block in a model of a few hundred variables.
    pub fn usual_work(model: &Reduced, wide: &Region) -> f64 {
        if model.has_zeros(&wide.tables) { WORK_WITH_ZEROS } else { WORK_OF_BLOCK }
    }

    /// The number of the block of move number `round`, if there are any.
    pub fn block_of(&self, round: u64) -> Option<usize> {
        mix(round).checked_rem(self.blocks.len() as u64).map(|number| number as usize)
    }
}

/// Trees for as many components of `region` as fit `limit` together, the smallest first, and the union of the others.
pub fn eliminations(
    model: &Reduced,
    region: &Region,
    limit: Cost,
    threads: usize,
    watch: &Watch,
) -> Result<(Vec<Tree>, Region)> {
    let mut components = region.components(model);
    components.sort_by_key(|component| component.variables.len());
    let (mut left, mut effort, mut ordered, mut wide) = (limit, limit.effort(), Vec::new(), Vec::new());
    for component in components {
        match search(model, &component, left, (&mut effort, &[]), threads, watch)? {
            Some(order) => {
                left = left.less(order.cost);
                ordered.push((order, component.tables));
            }
            None => wide.push(component),
        }
    }
    // Only a tree knows the entries of its products, and those that its marginals need.
    let (mut trees, mut kept, mut most_pending) = (Vec::new(), 0.0, 0.0f64);
    for tree in bundled(model, ordered) {
        let pending = most_pending.max(tree.pending_entries());
        if kept + tree.cost.entries + pending <= limit.entries {
            (kept, most_pending) = (kept + tree.cost.entries, pending);
            trees.push(tree);
        } else {
            wide.push(Region { variables: tree.variables().collect(), tables: tree.tables });
        }
    }
    Ok((trees, Region::union(&wide)))
}

/// Trees for `parts` that do not touch, each an order and its tables.
pub fn bundled(model: &Reduced, parts: Vec<(Ordered, Vec<u32>)>) -> Vec<Tree> {
    let mut bundles = Vec::<(Ordered, Vec<u32>)>::new();
    let is_small =
        |order: &Ordered| order.cost.work < WORK_OF_BUNDLE && order.variables.len() < VARIABLES_OF_BUNDLE;
    for (order, tables) in parts {
        match bundles.last_mut().filter(|(last, _)| is_small(last) && is_small(&order)) {
            Some((last, its_tables)) => {
                last.variables.extend(order.variables);
                last.cost += order.cost;
                its_tables.extend(tables);
            }
            None => bundles.push((order, tables)),
        }
    }
    bundles.iter().map(|(order, tables)| Tree::new(model, &order.variables, tables)).collect()
}

fn blocks(model: &Reduced, wide: &Region, limit: Cost, watch: &Watch) -> Result<Vec<Vec<Tree>>> {
    let n = wide.variables.len();
    if n == 0 {
        return Ok(Vec::new());
    }
    let most_work = Plan::usual_work(model, wide).max(WORK_PER_VARIABLE * n as f64).min(limit.entries);
    let (mut cover, mut blocks) = (Cover::new(model, wide), Vec::new());
    let width = cover.width(most_work, watch)?;
    let count = VARIABLES_OF_BLOCKS / (n + wide.tables.len());
    for _ in 0..count.clamp(LEAST_BLOCKS, MOST_BLOCKS) {
        let order = cover.block(width, watch)?.variables;
        let mut block = Region { variables: order.clone(), tables: wide.tables.clone() };
        block.variables.sort_unstable();
        cover.take(&block);
        let (components, mut part_of) = (block.components(model), vec![0; model.variables()]);
        let mut parts = Vec::new();
        for Region { variables, tables } in components {
            variables.into_iter().for_each(|variable| part_of[variable as usize] = parts.len());
            parts.push((Ordered::default(), tables));
        }
        order.into_iter().for_each(|variable| parts[part_of[variable as usize]].0.variables.push(variable));
        blocks.push(bundled(model, parts));
    }
    Ok(blocks)
}
