//! Finds what a case needs of the model, and keeps the plans for that.
//!
//! A plan depends on which variables are observed and asked for, but not on their values. Barren variables are left out
//! of it, and the observed ones cut the rest into parts. Parts are kept too, since cases that differ share many of them.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::asked::Asked;
use crate::chain::blocks::{self, Cost, Region, Tree, search};
use crate::error::Result;
use crate::kernel::tables::Tiling;
use crate::model::{Descendant, Reduced};
use crate::run::blocks::MEGABYTE;
use crate::watch::Watch;

/// The plans that are kept may take about this many bytes, or else are all let go.
const MOST_KEPT_BYTES: usize = 128 << 20;
/// About the bytes that a part takes for each of its variables and tables.
const BYTES_PER_ITEM: usize = 400;

/// What answers every case that has the same variables observed.
#[derive(Default)]
pub struct Plan {
    /// The parts that hold an asked variable.
    pub asked: Vec<Arc<Part>>,
    /// The parts that the evidence cuts off from those. They count only for log Z.
    pub cut_off: Vec<Arc<Part>>,
    /// The tables whose variables are all observed.
    pub observed_tables: Vec<u32>,
    /// What the barren variables and the constant factors add to log Z.
    pub log_constant: f64,
    /// The most entries that any part stores. It is infinite if a part is too wide.
    pub entries: f64,
}

/// A connected set of variables that are not observed.
pub struct Part {
    pub region: Region,
    /// The variables whose joint distribution is wanted, if there are several. They are eliminated last.
    pub joint: Vec<u32>,
    /// Absent if the part is too wide.
    pub elimination: Option<(Tree, Tiling)>,
}

pub struct Planner {
    pub model: Reduced,
    pub limit: Cost,
    /// The variables that are barren unless they or their descendants are observed or asked for, parents first.
    descendants: Vec<Descendant>,
    /// The rest of the model, which every case needs.
    core: Region,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    plans: HashMap<Vec<u32>, Arc<Plan>>,
    parts: HashMap<Vec<u32>, Arc<Part>>,
    bytes: usize,
}

impl Kept {
    /// Makes room for this many more `bytes`.
    fn with_room(&mut self, bytes: usize) -> &mut Self {
        if self.bytes > MOST_KEPT_BYTES {
            *self = Self::default();
        }
        self.bytes += bytes;
        self
    }
}

/// Lists of numbers as one key of a map. No variable or table has the number that ends each list.
fn key(lists: [&mut dyn Iterator<Item = u32>; 3]) -> Vec<u32> {
    lists.into_iter().flat_map(|list| list.chain([u32::MAX])).collect()
}

impl Planner {
    pub fn new(model: Reduced, megabytes: f64) -> Self {
        let (descendants, core) = blocks::Plan::split(&model);
        Self { model, limit: Cost::within(megabytes * MEGABYTE), descendants, core, kept: Mutex::default() }
    }

    /// The plan for the cases in which the variables `observed` are. It is the same whether it is new or was kept.
    pub fn plan(&self, asked: &Asked, observed: &[u32], threads: usize, watch: &Watch) -> Result<Arc<Plan>> {
        let key = key([
            &mut [asked.question.joint, asked.question.no_log_z].into_iter().map(u32::from),
            &mut asked.variables.iter().map(|&variable| variable as u32),
            &mut observed.iter().copied(),
        ]);
        if let Some(plan) = self.kept.lock().plans.get(&key) {
            return Ok(plan.clone());
        }
        let (region, mut plan) = self.needed(asked, observed);
        for region in region.components(&self.model) {
            let own = Vec::from_iter(region.variables.iter().copied().filter(|&v| asked.slot(v).is_some()));
            let parts = match (own.is_empty(), asked.question.no_log_z) {
                (false, _) => &mut plan.asked,
                (true, false) => &mut plan.cut_off,
                (true, true) => continue,
            };
            let part = self.part(region, &own, asked.question.joint, threads, watch)?;
            let entries = part.elimination.as_ref().map_or(f64::INFINITY, |(tree, _)| tree.cost.entries);
            plan.entries = plan.entries.max(entries);
            parts.push(part);
        }
        let numbers = key.len() + plan.observed_tables.len() + plan.asked.len() + plan.cut_off.len();
        let plan = Arc::new(plan);
        self.kept
            .lock()
            .with_room(BYTES_PER_ITEM + numbers * size_of::<usize>())
            .plans
            .insert(key, plan.clone());
        Ok(plan)
    }

    /// All that is neither barren nor observed, and a plan that so far has no parts.
    fn needed(&self, asked: &Asked, observed: &[u32]) -> (Region, Plan) {
        let (model, mut tables) = (&self.model, self.core.tables.clone());
        let mut is_needed = vec![false; model.variables()];
        observed.iter().chain(&self.core.variables).for_each(|&variable| is_needed[variable as usize] = true);
        asked.variables.iter().for_each(|&variable| is_needed[variable] = true);
        let mut log_constant = model.beta * model.constant;
        for &Descendant { variable, table, log_sum } in self.descendants.iter().rev() {
            if is_needed[variable as usize] {
                model.table(table).variables().for_each(|parent| is_needed[parent as usize] = true);
                tables.push(table);
            } else {
                log_constant += log_sum;
            }
        }
        observed.iter().for_each(|&variable| is_needed[variable as usize] = false);
        let is_free = |variable: u32| is_needed[variable as usize] && model.domain(variable) > 1;
        let variables = (0..model.variables() as u32).filter(|&variable| is_free(variable)).collect();
        let (tables, observed_tables) =
            tables.into_iter().partition(|&table| model.table(table).variables().any(is_free));
        (Region { variables, tables }, Plan { observed_tables, log_constant, ..Plan::default() })
    }

    /// The part over `region`, in which the variables `asked` are wanted. Those are in ascending order.
    fn part(
        &self,
        region: Region,
        asked: &[u32],
        is_joint: bool,
        threads: usize,
        watch: &Watch,
    ) -> Result<Arc<Part>> {
        let joint = if is_joint && asked.len() > 1 { asked.to_vec() } else { Vec::new() };
        let key = key([
            &mut region.variables.iter().copied(),
            &mut region.tables.iter().copied(),
            &mut [joint.len() as u32].into_iter().chain(asked.iter().copied()),
        ]);
        if let Some(part) = self.kept.lock().parts.get(&key) {
            return Ok(part.clone());
        }
        let tree = self
            .order(&region, &joint, threads, watch)?
            .map(|order| Tree::new(&self.model, &order, &region.tables));
        let fits = |tree: &Tree| {
            Cost { entries: tree.cost.entries + tree.pending_entries(), ..tree.cost }.fits(self.limit)
        };
        let elimination = tree.filter(fits).map(|tree| {
            let tiling = Tiling::for_marginals_of(&self.model, &tree, |variable| {
                asked.binary_search(&variable).is_ok()
            });
            (tree, tiling)
        });
        let part = Arc::new(Part { region, joint, elimination });
        self.kept.lock().with_room(BYTES_PER_ITEM * key.len()).parts.insert(key, part.clone());
        Ok(part)
    }

    /// An order of the variables of `region` that ends with `last`, unless the others are too wide.
    fn order(
        &self,
        region: &Region,
        last: &[u32],
        threads: usize,
        watch: &Watch,
    ) -> Result<Option<Vec<u32>>> {
        let mut others = region.clone();
        others.variables.retain(|variable| !last.contains(variable));
        let order = match others.variables.len() {
            0 | 1 => Some(others.variables),
            _ => search(&self.model, &others, self.limit, (&mut self.limit.effort(), &[]), threads, watch)?
                .map(|order| order.variables),
        };
        Ok(order.map(|order| [&order, last].concat()))
    }
}
