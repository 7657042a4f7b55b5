//! The marginals that elimination gives exactly. They play no part in the samples.

use super::{Runner, Workspace};
use crate::chain::blocks::{Cost, Ordered, Plan, Region, Sums, Tree, Way, bundled, search};
use crate::error::Result;
use crate::kernel::tables::Tiling;
use crate::model::{Model, Reduced};
use crate::stats::Known;
use crate::watch::Watch;

/// An elimination with less work than this is not worth trying to split.
const SMALL_WORK: f64 = (1 << 22) as f64;
/// A component is split by descendants if the parts take less than this share of the work of its first order. The share
/// allows for a search finding a better order for the whole.
const SHARE_OF_RIVAL: f64 = 0.25;
/// The search for one descendant's order may take `1 / PARTS_OF_EFFORT` of the effort that is left.
const PARTS_OF_EFFORT: u64 = 256;
/// The effort that is charged for visiting one of a descendant's ancestors.
const EFFORT_PER_ANCESTOR: u64 = 200;

/// The marginals of the variables that have one value left.
pub fn settled(source: &Model, model: &Reduced) -> Known {
    let mut known = Known::new(source);
    for (variable, values) in model.values.iter().enumerate().filter(|(_, values)| values.len() == 1) {
        known.set(variable, values, &[1.0]);
    }
    known
}

/// Eliminates a tree that depends on no outside variable, notes its marginals, and gives its tables.
pub fn solve(runner: Runner, tree: &Tree, known: &mut Known, watch: &Watch) -> Result<Sums> {
    let (tiling, mut room) = (Tiling::new(runner.model, tree), Workspace::default());
    let state = if runner.is_reference { vec![0; runner.model.variables()] } else { Vec::new() };
    runner.sum((tree, &tiling, &state), Way::Linear, &mut room, watch)?;
    if !room.sums.is_possible(tree) {
        return Err(runner.model.impossible());
    }
    if tree.variables().any(|variable| !known.has(variable as usize)) {
        let each = &mut |variable: u32, shares: &[f64]| {
            known.set(variable as usize, &runner.model.values[variable as usize], shares)
        };
        runner.marginals((tree, &tiling, &state), &mut room, watch, each)?;
    }
    Ok(room.sums)
}

/// Finds the marginals of the variables that are drawn forwards. A component of the whole model is eliminated
/// at once, or else each variable with its ancestors alone, whichever is less work.
/// What fits neither way is left to the draws.
pub fn of_descendants(
    runner: Runner,
    plan: &Plan,
    limit: Cost,
    known: &mut Known,
    watch: &Watch,
) -> Result<()> {
    let (model, mut work, mut small) = (runner.model, limit.work, Vec::new());
    let (mut ancestry, mut effort) = (Ancestry::new(model, plan, limit.effort()), limit.effort());
    for component in Region::whole(model).components(model) {
        if component.variables.iter().all(|&variable| ancestry.ranks[variable as usize].is_none()) {
            continue;
        }
        let limit = Cost { work, ..limit };
        let may_fit = component.variables.iter().all(|&variable| plan.wide.place(variable).is_none());
        let order = |means: (&mut u64, &[u32]), watch: &Watch| {
            if may_fit { search(model, &component, limit, means, runner.threads, watch) } else { Ok(None) }
        };
        let mut first = order((&mut 0, &[]), watch)?;
        if let Some(order) = first.take_if(|order| order.cost.work < SMALL_WORK) {
            work -= order.cost.work;
            small.push((order, component.tables));
            continue;
        }
        let rival = first.map_or(limit.work, |order| order.cost.work) * SHARE_OF_RIVAL;
        let trees = |parts: Vec<Part>| {
            let trees = parts.into_iter().map(|(order, tables)| Tree::new(model, &order.variables, &tables));
            trees.filter(move |tree| tree.cost.entries + tree.pending_entries() <= limit.entries)
        };
        let mut parts = ancestry.split(&component, Cost { work: rival, ..limit }, true, watch)?;
        let whole =
            if parts.is_empty() { order((&mut effort, &ancestry.hint(&component)), watch)? } else { None };
        let whole = whole.and_then(|order| trees(vec![(order, component.tables.clone())]).next());
        if whole.is_none() && parts.is_empty() {
            parts = ancestry.split(&component, limit, false, watch)?;
        }
        for tree in whole.into_iter().chain(trees(parts)) {
            watch.check()?;
            work -= tree.cost.work;
            solve(runner, &tree, known, watch)?;
        }
    }
    bundled(model, small).iter().try_for_each(|tree| solve(runner, tree, known, watch).map(drop))
}

/// An order, and its tables.
type Part = (Ordered, Vec<u32>);

/// Finds what the marginal of a descendant depends on.
struct Ancestry<'a> {
    model: &'a Reduced,
    plan: &'a Plan,
    /// For each variable that is a descendant, its place in the plan's list of descendants.
    ranks: Vec<Option<u32>>,
    /// Each variable's place in an order that starts with the descendants, and goes on as the plan's exact trees do.
    turns: Vec<u32>,
    /// By table, whether it is a descendant's own.
    is_forward: Vec<bool>,
    /// By variable and by table, the number of the last region that had it.
    seen: [Vec<u32>; 2],
    regions: u32,
    effort: u64,
}

impl<'a> Ancestry<'a> {
    fn new(model: &'a Reduced, plan: &'a Plan, effort: u64) -> Self {
        let (mut ranks, mut is_forward) = (vec![None; model.variables()], vec![false; model.tables.len()]);
        for (descendant, rank) in plan.descendants.iter().zip(0..) {
            (ranks[descendant.variable as usize], is_forward[descendant.table as usize]) = (Some(rank), true);
        }
        let seen = [model.variables(), model.tables.len()].map(|len| vec![0; len]);
        let mut turns = vec![0; model.variables()];
        for (variable, turn) in
            plan.forward.variables().chain(plan.exact.iter().flat_map(Tree::variables)).zip(0..)
        {
            turns[variable as usize] = turn;
        }
        Self { model, plan, ranks, turns, is_forward, seen, regions: 0, effort }
    }

    /// An order to try. Descendants often add little to the width of the rest, whose order has been searched for already.
    fn hint(&self, region: &Region) -> Vec<u32> {
        let mut order = region.variables.clone();
        order.sort_unstable_by_key(|&variable| self.turns[variable as usize]);
        order
    }

    /// Eliminations for the descendants in `component`, which together fit `limit`. If it `needs_all` and some do not
    /// fit, there are none.
    fn split(
        &mut self,
        component: &Region,
        mut limit: Cost,
        needs_all: bool,
        watch: &Watch,
    ) -> Result<Vec<Part>> {
        let mut ranks = Vec::from_iter(component.variables.iter().filter_map(|&v| self.ranks[v as usize]));
        ranks.sort_unstable();
        let (mut parts, mut is_held) = (Vec::new(), vec![false; component.variables.len()]);
        for descendant in ranks.into_iter().rev().map(|rank| self.plan.descendants[rank as usize].variable) {
            if component.place(descendant).is_some_and(|place| is_held[place]) {
                continue;
            }
            watch.check()?;
            let mut ordered = None;
            if let Some(region) = (self.effort > 0).then(|| self.region_of(descendant)).flatten() {
                let (share, hint) = (self.effort / PARTS_OF_EFFORT, self.hint(&region));
                let mut left = share;
                ordered = search(self.model, &region, limit, (&mut left, &hint), 1, watch)?.zip(Some(region));
                self.effort -= share - left;
            }
            match ordered {
                Some((order, Region { variables, tables })) => {
                    variables
                        .into_iter()
                        .filter_map(|v| component.place(v))
                        .for_each(|place| is_held[place] = true);
                    limit.work -= order.cost.work;
                    parts.push((order, tables));
                }
                None if needs_all => return Ok(Vec::new()),
                None => {}
            }
        }
        Ok(parts)
    }

    /// `descendant`, its ancestors, and the components of the plan's core that hold them. Gives `None` if one of those
    /// components is too wide to eliminate.
    fn region_of(&mut self, descendant: u32) -> Option<Region> {
        let (mut region, mut next) = (Region { variables: vec![descendant], tables: Vec::new() }, 0);
        self.regions += 1;
        let ([variables_seen, tables_seen], number) = (&mut self.seen, self.regions);
        let is_new = |seen: &mut [u32], at: u32| std::mem::replace(&mut seen[at as usize], number) != number;
        is_new(variables_seen, descendant);
        while let Some(&variable) = region.variables.get(next) {
            (next, self.effort) = (next + 1, self.effort.saturating_sub(EFFORT_PER_ANCESTOR));
            self.plan.wide.place(variable).is_none().then_some(())?;
            let own = self.ranks[variable as usize].map(|rank| self.plan.descendants[rank as usize].table);
            for &table in &self.model.tables_of[variable as usize] {
                if (own == Some(table) || !self.is_forward[table as usize]) && is_new(tables_seen, table) {
                    region.tables.push(table);
                    region
                        .variables
                        .extend(self.model.table(table).variables().filter(|&v| is_new(variables_seen, v)));
                }
            }
        }
        Some(Region::union([&region]))
    }
}
