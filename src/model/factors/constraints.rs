//! The zeros of a factor graph and its evidence: which values they leave, and the search for a state that meets them.

use std::sync::Arc;

use rand::Rng;

use super::{FactorGraph, Sum};
use crate::error::{Error, Result};
use crate::model::Value;
use crate::random::{below, shuffle};

/// A search gives up after looking at this many values in tables, beside a share for each that they hold.
const EFFORT: usize = 300_000_000;
const EFFORT_PER_VALUE: usize = 200;
/// Looking at a term of a sum counts as so many values in tables.
const EFFORT_OF_TERM: usize = 8;
/// The dead ends after which the first attempt restarts. Each later one may have half as many again.
const FIRST_PATIENCE: usize = 50;

/// A factor that has a zero, as the rows of values that it allows, or else as a sum.
#[derive(Debug)]
pub(super) struct Relation {
    pub scope: Vec<usize>,
    pub rows: Vec<Value>,
    pub sum: Option<Arc<Sum>>,
    /// The factor's number.
    pub factor: usize,
}

#[derive(Debug, Default)]
pub struct Constraints {
    pub(super) relations: Vec<Relation>,
    /// The relations on each variable.
    relations_of: Vec<Vec<u32>>,
    /// Where each variable's values start in `allowed`, and then their number.
    starts: Vec<usize>,
    /// False for values that no state can have, as far as each relation alone tells.
    allowed: Vec<bool>,
    has_evidence: bool,
}

/// The values that are left at some point of a search.
struct Search<'a> {
    constraints: &'a Constraints,
    allowed: Vec<bool>,
    /// The values that were struck out, in order.
    trail: Vec<usize>,
    queue: Vec<u32>,
    is_queued: Vec<bool>,
    is_supported: Vec<bool>,
    effort: usize,
}

impl Constraints {
    pub(super) fn new(graph: &FactorGraph) -> Result<Self> {
        let mut starts = vec![0];
        (0..graph.variables()).for_each(|variable| starts.push(starts[variable] + graph.domain(variable)));
        let (mut relations, mut relations_of) = (Vec::new(), vec![Vec::new(); graph.variables()]);
        for (number, factor) in
            graph.factors.iter().enumerate().filter(|(_, factor)| graph.tables.outline(factor.table).has_zero)
        {
            let possible = graph.table(factor).iter().enumerate().filter(|(_, entry)| entry.is_finite());
            let row = |(index, _)| {
                factor
                    .scope
                    .iter()
                    .map(move |&(variable, stride)| (index / stride % graph.domain(variable)) as Value)
            };
            let rows: Vec<Value> = possible.flat_map(row).collect();
            if rows.is_empty() {
                return Err(Error::Infeasible(format!(
                    "no state is possible: every value of factor {number} is 0"
                )));
            }
            factor.variables().for_each(|variable| relations_of[variable].push(relations.len() as u32));
            relations.push(Relation { scope: factor.variables().collect(), rows, sum: None, factor: number });
        }
        for (sum, factor) in graph.sums.iter().zip(graph.factors.len()..).filter(|(sum, _)| sum.is_hard()) {
            sum.variables().for_each(|variable| relations_of[variable].push(relations.len() as u32));
            let (scope, sum) = (sum.variables().collect(), Some(sum.clone()));
            relations.push(Relation { scope, rows: Vec::new(), sum, factor });
        }
        let mut allowed = crate::graph::filled(true, starts[graph.variables()])?;
        for (&variable, &value) in &graph.evidence {
            allowed[starts[variable]..starts[variable + 1]].fill(false);
            allowed[starts[variable] + usize::from(value)] = true;
        }
        let mut constraints =
            Self { relations, relations_of, starts, allowed, has_evidence: !graph.evidence.is_empty() };
        let mut search = Search::new(&constraints);
        (0..constraints.relations.len() as u32).for_each(|relation| search.enqueue(relation));
        if let Err(relation) = search.propagate() {
            return Err(impossible(
                constraints.has_evidence,
                &format!(": factor {} is 0 for all that is left", relation.factor),
            ));
        }
        constraints.allowed = search.allowed;
        Ok(constraints)
    }

    /// The values that are left to `variable`.
    pub(super) fn values(&self, variable: usize) -> impl Iterator<Item = Value> + Clone {
        values_in(&self.allowed[self.starts[variable]..self.starts[variable + 1]])
    }

    pub(super) fn allows(&self, variable: usize, value: Value) -> bool {
        self.allowed[self.starts[variable] + usize::from(value)]
    }

    /// A random state that meets every constraint. It backtracks, and restarts with the variables of most dead
    /// ends first.
    pub fn search(&self, rng: &mut impl Rng) -> Result<Vec<Value>> {
        if self.relations.is_empty() {
            return Ok(self.any_state(rng));
        }
        let (n, mut search) = (self.relations_of.len(), Search::new(self));
        // Each choice looks at all terms of its variable's sums.
        let size = |relation: &Relation| match relation.sum {
            Some(_) => 2 * EFFORT_OF_TERM * relation.scope.len().pow(2),
            None => EFFORT_PER_VALUE * relation.rows.len(),
        };
        let most_effort = EFFORT + self.relations.iter().map(size).sum::<usize>();
        let (mut order, mut dead_ends, mut patience) = (Vec::from_iter(0..n), vec![0; n], FIRST_PATIENCE);
        shuffle(&mut order, rng);
        while search.effort < most_effort {
            // Each choice: its place in the order, its value, and the trail before it.
            let (mut choices, mut next, mut left) = (Vec::new(), 0, patience);
            while left > 0 && search.effort < most_effort {
                let Some(&variable) = order.get(next) else {
                    return Ok((0..n).filter_map(|variable| search.values(variable).next()).collect());
                };
                let count = search.values(variable).count();
                if count == 1 {
                    next += 1;
                    continue;
                }
                let value =
                    search.values(variable).nth(below(rng.next_u64(), count)).expect("a value is left");
                choices.push((next, value, search.trail.len()));
                let mut outcome = search.narrow(variable, |other| other == value);
                while let Err(relation) = outcome {
                    relation.scope.iter().for_each(|&variable| dead_ends[variable] += 1);
                    let (place, value, trail) =
                        choices.pop().ok_or_else(|| impossible(self.has_evidence, ""))?;
                    search.undo(trail);
                    (next, left) = (place, left.saturating_sub(1));
                    outcome = search.narrow(order[place], |other| other != value);
                }
            }
            search.undo(choices.first().map_or(search.trail.len(), |&(_, _, trail)| trail));
            order.sort_by_key(|&variable| std::cmp::Reverse(dead_ends[variable]));
            patience += patience / 2;
        }
        Err(Error::Infeasible(
            "no state that meets the model's hard constraints was found, and there may be none; a known one can be given as the start".into(),
        ))
    }

    /// What that search finds where no choice can fail.
    fn any_state(&self, rng: &mut impl Rng) -> Vec<Value> {
        let n = self.relations_of.len();
        let (mut order, mut state) = (Vec::from_iter(0..n), vec![0; n]);
        shuffle(&mut order, rng);
        for variable in order {
            // Evidence leaves one value, and nothing else takes any away.
            let allowed = &self.allowed[self.starts[variable]..self.starts[variable + 1]];
            state[variable] = match allowed {
                [true, true, ..] => below(rng.next_u64(), allowed.len()),
                _ => allowed.iter().position(|&is_allowed| is_allowed).unwrap_or(0),
            } as Value;
        }
        state
    }
}

pub(super) fn impossible(has_evidence: bool, detail: &str) -> Error {
    let cause = if has_evidence {
        "the evidence is impossible"
    } else {
        "the hard constraints of the tables allow no state"
    };
    Error::Infeasible(format!("{cause}{detail}"))
}

fn values_in(allowed: &[bool]) -> impl Iterator<Item = Value> + Clone {
    allowed.iter().zip(0..).filter(|(allowed, _)| **allowed).map(|(_, value)| value)
}

impl<'a> Search<'a> {
    fn new(constraints: &'a Constraints) -> Self {
        let (allowed, is_queued) = (constraints.allowed.clone(), vec![false; constraints.relations.len()]);
        Self {
            constraints,
            is_supported: vec![false; allowed.len()],
            allowed,
            trail: Vec::new(),
            queue: Vec::new(),
            is_queued,
            effort: 0,
        }
    }

    fn values(&self, variable: usize) -> impl Iterator<Item = Value> {
        values_in(&self.allowed[self.constraints.starts[variable]..self.constraints.starts[variable + 1]])
    }

    fn enqueue(&mut self, relation: u32) {
        if !std::mem::replace(&mut self.is_queued[relation as usize], true) {
            self.queue.push(relation);
        }
    }

    /// Strikes out the values of `variable` that it does not keep. `keeps` takes a value's place among all.
    fn strike(&mut self, variable: usize, mut keeps: impl FnMut(&mut Self, usize) -> bool) {
        let (constraints, before) = (self.constraints, self.trail.len());
        for place in constraints.starts[variable]..constraints.starts[variable + 1] {
            if !keeps(self, place) && std::mem::take(&mut self.allowed[place]) {
                self.trail.push(place);
            }
        }
        if self.trail.len() > before {
            constraints.relations_of[variable].iter().for_each(|&relation| self.enqueue(relation));
        }
    }

    fn narrow(&mut self, variable: usize, keeps: impl Fn(Value) -> bool) -> Result<(), &'a Relation> {
        let start = self.constraints.starts[variable];
        self.strike(variable, |_, place| keeps((place - start) as Value));
        self.propagate()
    }

    /// Strikes out values until every relation supports each, or gives a relation that can no longer hold.
    fn propagate(&mut self) -> Result<(), &'a Relation> {
        let constraints = self.constraints;
        while let Some(number) = self.queue.pop() {
            let relation = &constraints.relations[number as usize];
            let can_hold = match &relation.sum {
                Some(sum) => self.keep_within_reach(sum),
                None => self.keep_listed(relation),
            };
            self.is_queued[number as usize] = false;
            if !can_hold {
                self.queue.drain(..).for_each(|number| self.is_queued[number as usize] = false);
                return Err(relation);
            }
        }
        Ok(())
    }

    /// Keeps the values that occur in a row of `relation` which is still possible, and tells whether there is such a row.
    fn keep_listed(&mut self, relation: &Relation) -> bool {
        let (starts, mut has_row) = (&self.constraints.starts, false);
        for row in relation.rows.chunks(relation.scope.len()) {
            let places = || {
                relation
                    .scope
                    .iter()
                    .zip(row)
                    .map(|(&variable, &value)| starts[variable] + usize::from(value))
            };
            if places().all(|place| self.allowed[place]) {
                places().for_each(|place| self.is_supported[place] = true);
                has_row = true;
            }
        }
        self.effort += relation.rows.len();
        if has_row {
            for &variable in &relation.scope {
                self.strike(variable, |search, place| std::mem::take(&mut search.is_supported[place]));
            }
        }
        has_row
    }

    /// Keeps the values with which the other terms could still bring `sum` into its range, and tells whether it can hold.
    fn keep_within_reach(&mut self, sum: &Sum) -> bool {
        loop {
            let reach = |(place, variable): (usize, usize)| {
                let mut values = self.values(variable);
                let first = values.next()?;
                let ends = [first, values.last().unwrap_or(first)].map(|value| sum.part(place, value));
                Some((ends[0].min(ends[1]), ends[0].max(ends[1])))
            };
            let Some(reaches) = sum.variables().enumerate().map(reach).collect::<Option<Vec<_>>>() else {
                return false;
            };
            let (least, most) = reaches.iter().fold((0.0, 0.0), |all, own| (all.0 + own.0, all.1 + own.1));
            self.effort += EFFORT_OF_TERM * reaches.len();
            if sum.best_log((least, most)) < 0.0 {
                return false;
            } else if sum.worst_log((least, most)) == 0.0 {
                return true;
            }
            let before = self.trail.len();
            for ((place, variable), own) in
                sum.variables().enumerate().zip(reaches).filter(|(_, own)| own.0 < own.1)
            {
                let start = self.constraints.starts[variable];
                self.strike(variable, |_, at| {
                    let part = sum.part(place, (at - start) as Value);
                    sum.best_log((least - own.0 + part, most - own.1 + part)) == 0.0
                });
            }
            if self.trail.len() == before {
                return true;
            }
        }
    }

    fn undo(&mut self, trail: usize) {
        self.trail.drain(trail..).for_each(|place| self.allowed[place] = true);
    }
}
