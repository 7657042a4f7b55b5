//! A factor graph as the search reads it: costs from 0 up, and only the variables that have a choice.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::model::{FactorGraph, Value};

/// The number of broken tables in a state, and its finite energy less a constant. The lower pair is the better state.
pub type Standing = (i64, f64);

/// The lowest temperature is this share of a small gap between costs: the one that a tenth of the tables undercut.
const COLDEST: f64 = 0.1;
/// At this share of the lowest temperature, noise only breaks ties.
const TIES: f64 = 0.03;
/// Roughly the bytes for each variable, and for each variable of each factor.
const BYTES_PER_TERM: usize = 80;

/// Variables keep their numbers. The tables that have a zero come first.
pub struct Network {
    /// The variables that have a choice.
    pub free: Vec<u32>,
    /// The value of each variable that has none.
    pub fixed: Vec<Option<Value>>,
    /// Where each variable's values start among those of all, and then their number.
    starts: Vec<usize>,
    /// The entries of all distinct tables, less the least of each. A zero has an infinite cost.
    pub costs: Vec<f64>,
    pub tables: Vec<Table>,
    members: Vec<Member>,
    links: Vec<Link>,
    link_starts: Vec<usize>,
    /// The least that it costs to break each table that has a zero.
    pub least_prices: Vec<f64>,
    /// The temperatures between which any cost is felt.
    pub hottest: f64,
    pub coldest: f64,
    /// The work of summing the cost of every value of every variable.
    pub size: u64,
    /// The energy if each factor were at its lowest.
    pub floor: f64,
}

pub struct Table {
    /// Where its cost lies if all of its free variables are 0.
    origin: usize,
    /// The cost that stands for an energy of 0. A broken table has no finite energy, and so counts as that.
    neutral: f64,
    members: Range<usize>,
}

/// A free variable of a table, and what one step of its value adds to the index.
#[derive(Clone, Copy)]
pub struct Member {
    pub variable: u32,
    pub stride: u32,
}

/// A table as one of its variables sees it.
#[derive(Clone, Copy, Default)]
pub struct Link {
    pub table: u32,
    pub stride: u32,
    /// For a table of two variables: the other, and the start of a copy of the costs in which that one changes fastest.
    pub pair: Option<(u32, usize)>,
}

/// A distinct table among the costs.
#[derive(Clone, Copy)]
struct Stored {
    start: usize,
    neutral: f64,
    has_zero: bool,
    /// The least and the greatest finite cost above 0, or infinity and 0.
    gap: f64,
    spread: f64,
}

impl Network {
    /// Roughly the bytes that the network of `graph` takes, with so many chains at work at once.
    pub fn bytes(graph: &FactorGraph, at_once: usize) -> usize {
        let (mut known, mut bytes) = (HashSet::default(), BYTES_PER_TERM * graph.variables());
        for (scope, number, logs) in graph.strided_factors() {
            // A table of two variables is also kept transposed.
            let copies = usize::from(known.insert(number)) * if scope.len() == 2 { 2 } else { 1 };
            bytes += BYTES_PER_TERM * scope.len() + copies * size_of_val(logs);
        }
        let values: usize = (0..graph.variables()).map(|variable| graph.domain(variable)).sum();
        bytes.saturating_add(values.saturating_mul(at_once * size_of::<f64>()))
    }

    pub fn new(graph: &FactorGraph) -> Self {
        let n = graph.variables();
        let mut fixed = Vec::from_iter((0..n).map(|variable| (graph.domain(variable) == 1).then_some(0)));
        graph.observed().for_each(|(variable, value)| fixed[variable] = Some(value));
        let mut this = Self {
            free: (0..n as u32).filter(|&variable| fixed[variable as usize].is_none()).collect(),
            fixed,
            starts: running_sums((0..n).map(|variable| graph.domain(variable))),
            costs: Vec::new(),
            tables: Vec::new(),
            members: Vec::new(),
            links: Vec::new(),
            link_starts: Vec::new(),
            least_prices: Vec::new(),
            hottest: 1.0,
            coldest: COLDEST,
            size: 0,
            floor: graph.floor(),
        };
        let (mut known, mut kept) = (HashMap::default(), Vec::new());
        for (scope, number, logs) in graph.strided_factors() {
            if scope.iter().any(|&(variable, _)| this.fixed[variable].is_none()) {
                let stored = *known.entry(number).or_insert_with(|| this.store(logs));
                kept.extend((stored.has_zero || stored.spread > 0.0).then_some((scope, stored)));
            }
        }
        kept.sort_by_key(|(_, stored)| !stored.has_zero);
        kept.iter().for_each(|(scope, stored)| this.add(scope, stored));
        this.link(kept.iter().map(|(scope, _)| scope.len() == 2));
        this.set_scales(&Vec::from_iter(kept.iter().map(|&(_, stored)| stored)));
        let terms = this.members.iter().map(|member| 1 + this.domain(member.variable));
        this.size = (this.starts[n] + terms.sum::<usize>()) as u64;
        this
    }

    fn store(&mut self, logs: &[f64]) -> Stored {
        let most = logs.iter().copied().filter(|log| log.is_finite()).reduce(f64::max).unwrap_or(0.0);
        let mut stored = Stored {
            start: self.costs.len(),
            neutral: most,
            has_zero: false,
            gap: f64::INFINITY,
            spread: 0.0,
        };
        self.costs.extend(logs.iter().map(|log| most - log));
        for &cost in &self.costs[stored.start..] {
            if cost.is_infinite() {
                stored.has_zero = true;
            } else if cost > 0.0 {
                (stored.gap, stored.spread) = (stored.gap.min(cost), stored.spread.max(cost));
            }
        }
        stored
    }

    fn add(&mut self, scope: &[(usize, usize)], stored: &Stored) {
        let (first, mut origin) = (self.members.len(), stored.start);
        for &(variable, stride) in scope {
            match self.fixed[variable] {
                Some(value) => origin += usize::from(value) * stride,
                None => self.members.push(Member { variable: variable as u32, stride: stride as u32 }),
            }
        }
        self.tables.push(Table { origin, neutral: stored.neutral, members: first..self.members.len() });
    }

    /// Lists the tables of each variable. `are_pairs` tells of each table whether its factor has two variables.
    fn link(&mut self, are_pairs: impl Iterator<Item = bool>) {
        let mut counts = vec![0; self.variables()];
        self.members.iter().for_each(|member| counts[member.variable as usize] += 1);
        self.link_starts = running_sums(counts.into_iter());
        self.links = vec![Link::default(); self.members.len()];
        let (mut next, mut transposed) = (self.link_starts.clone(), HashMap::default());
        for (table, is_pair) in are_pairs.enumerate() {
            let Table { origin, ref members, .. } = self.tables[table];
            let mut pairs = [None; 2];
            if let (true, &[first, second]) = (is_pair, &self.members[members.clone()]) {
                let (rows, columns) = (self.domain(first.variable), self.domain(second.variable));
                let copy = *transposed.entry((origin, rows)).or_insert_with(|| {
                    for at in 0..rows * columns {
                        self.costs.push(self.costs[origin + at % rows * columns + at / rows]);
                    }
                    self.costs.len() - rows * columns
                });
                pairs = [Some((second.variable, origin)), Some((first.variable, copy))];
            }
            for (place, &Member { variable, stride }) in self.members[members.clone()].iter().enumerate() {
                let pair = pairs.get(place).copied().flatten();
                self.links[next[variable as usize]] = Link { table: table as u32, stride, pair };
                next[variable as usize] += 1;
            }
        }
    }

    /// Sets the temperatures and the least prices from what is `stored` for each table. To break a table costs at least as
    /// much as the dearest finite entry at any of its variables.
    fn set_scales(&mut self, stored: &[Stored]) {
        let mut gaps = Vec::from_iter(stored.iter().map(|table| table.gap).filter(|gap| gap.is_finite()));
        let mut usual = 1.0;
        if !gaps.is_empty() {
            let tenth = gaps.len() / 10;
            self.coldest =
                (COLDEST * *gaps.select_nth_unstable_by(tenth, f64::total_cmp).1).max(f64::MIN_POSITIVE);
            self.hottest = stored.iter().map(|table| table.spread).fold(self.coldest / COLDEST, f64::max);
            usual = stored.iter().map(|table| table.spread).sum::<f64>() / gaps.len() as f64;
        }
        let stake = |variable| self.links(variable).iter().map(|link| stored[link.table as usize].spread);
        let stakes = Vec::from_iter((0..self.variables() as u32).map(|v| stake(v).fold(0.0, f64::max)));
        let price = |table: usize| {
            let stakes = self.members(table as u32).iter().map(|member| stakes[member.variable as usize]);
            Some(stakes.fold(0.0, f64::max)).filter(|&stake| stake > 0.0).unwrap_or(usual)
        };
        self.least_prices = (0..stored.partition_point(|table| table.has_zero)).map(price).collect();
    }

    /// A temperature that only breaks ties.
    pub fn ties(&self) -> f64 {
        TIES * self.coldest
    }

    pub fn variables(&self) -> usize {
        self.fixed.len()
    }

    /// Where the values of `variable` lie among those of all variables.
    #[inline(always)]
    pub fn values(&self, variable: u32) -> Range<usize> {
        self.starts[variable as usize]..self.starts[variable as usize + 1]
    }

    pub fn all_values(&self) -> usize {
        self.starts[self.variables()]
    }

    #[inline(always)]
    pub fn domain(&self, variable: u32) -> usize {
        self.values(variable).len()
    }

    #[inline(always)]
    pub fn links(&self, variable: u32) -> &[Link] {
        &self.links[self.link_starts[variable as usize]..self.link_starts[variable as usize + 1]]
    }

    #[inline(always)]
    pub fn members(&self, table: u32) -> &[Member] {
        &self.members[self.tables[table as usize].members.clone()]
    }

    /// Where the cost of `table` in `state` lies.
    #[inline(always)]
    pub fn index(&self, table: u32, state: &[Value]) -> usize {
        let step = |member: &Member| usize::from(state[member.variable as usize]) * member.stride as usize;
        self.tables[table as usize].origin + self.members(table).iter().map(step).sum::<usize>()
    }

    /// What `table` adds to a standing when it has this `cost`.
    #[inline(always)]
    pub fn term(&self, table: u32, cost: f64) -> Standing {
        if cost < f64::INFINITY { (0, cost) } else { (1, self.tables[table as usize].neutral) }
    }

    /// The standing of `state` by `tables` alone.
    fn standing_by(&self, tables: impl Iterator<Item = u32>, state: &[Value]) -> Standing {
        let terms = tables.map(|table| self.term(table, self.costs[self.index(table, state)]));
        terms.fold((0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1))
    }

    pub fn standing(&self, state: &[Value]) -> Standing {
        self.standing_by(0..self.tables.len() as u32, state)
    }

    /// Whether `state` has a value for each variable, and meets the evidence.
    pub fn holds(&self, state: &[Value]) -> bool {
        let allows = |(variable, &value): (usize, &Value)| {
            usize::from(value) < self.domain(variable as u32)
                && self.fixed[variable].is_none_or(|only| only == value)
        };
        state.len() == self.variables() && state.iter().enumerate().all(allows)
    }

    /// Gives `state` the values of `other` wherever that is better. The variables in which they differ fall into parts
    /// that share no table, and each part is chosen by itself. So the result is no worse than either.
    pub fn cross(&self, state: &mut [Value], other: &[Value]) {
        let (mut is_reached, mut is_counted) = (vec![false; state.len()], vec![false; self.tables.len()]);
        let (mut part, mut tables) = (Vec::new(), Vec::new());
        for &first in &self.free {
            let mut reaches = |variable: u32| {
                let at = variable as usize;
                state[at] != other[at] && !std::mem::replace(&mut is_reached[at], true)
            };
            part.extend(reaches(first).then_some(first));
            let mut next = 0;
            while let Some(&variable) = part.get(next) {
                for &Link { table, .. } in self.links(variable) {
                    if !std::mem::replace(&mut is_counted[table as usize], true) {
                        tables.push(table);
                        part.extend(self.members(table).iter().map(|m| m.variable).filter(|&v| reaches(v)));
                    }
                }
                next += 1;
            }
            if self.standing_by(tables.iter().copied(), other) < self.standing_by(tables.drain(..), state) {
                part.iter().for_each(|&variable| state[variable as usize] = other[variable as usize]);
            }
            part.clear();
        }
    }
}

/// The sums of none of `counts`, of the first, of the first two, and so on.
fn running_sums(counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut sums = vec![0];
    counts.for_each(|count| sums.push(sums[sums.len() - 1] + count));
    sums
}
