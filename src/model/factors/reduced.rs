//! A factor graph with all taken out that its evidence and its zeros settle, as elimination reads it.

use std::ops::Range;
use std::sync::OnceLock;

use super::constraints::impossible;
use super::{Constraints, Factor, FactorGraph, extremes};
use crate::error::{Error, Result};
use crate::graph::with_room;
use crate::model::Value;
use crate::model::local::times_beta;

/// Sums that differ by less than this share are taken as equal. Files round to single precision.
const ROUNDING: f64 = 1e-6;

/// Variables keep their numbers. A value is here its place among those that are left to its variable.
#[derive(Debug)]
pub struct Reduced {
    /// The values that are left to each variable.
    pub values: Vec<Box<[Value]>>,
    pub tables: Vec<Table>,
    /// The tables over each variable.
    pub tables_of: Vec<Vec<u32>>,
    /// The logarithms of all entries, at beta 1.
    pub logs: Vec<f64>,
    /// The entries at beta, each over the greatest of its table.
    pub weights: Vec<f64>,
    log_weights: OnceLock<Vec<f64>>,
    /// The sum of the logarithms of the factors that no variable can change.
    pub constant: f64,
    pub beta: f64,
    has_evidence: bool,
}

/// How large a factor graph is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// The variables, and those of each table.
    pub terms: usize,
    pub entries: usize,
    /// The sum over the tables of the logarithm of the greatest entry over the least that is not zero.
    pub spread: f64,
}

impl FactorGraph {
    pub(crate) fn extent(&self) -> Extent {
        let spread = |factor: &Factor| {
            let outline = self.tables.outline(factor.table);
            outline.most - outline.least
        };
        Extent {
            terms: self.variables() + self.factors.iter().map(|factor| factor.scope.len()).sum::<usize>(),
            entries: self.factors.iter().map(|factor| self.table(factor).len()).sum(),
            spread: self.factors.iter().map(spread).sum(),
        }
    }
}

#[derive(Debug)]
pub struct Table {
    /// Each variable that it depends on, and what one step of its value adds to the index.
    pub scope: Box<[(u32, u32)]>,
    pub entries: Range<usize>,
    /// The logarithm of the table's greatest entry, at beta 1.
    pub top: f64,
    /// The logarithm of the greatest entry over the least that is not zero, at the model's beta.
    pub depth: f64,
}

/// A variable that can be drawn from one table once the table's other variables are known.
#[derive(Clone, Copy, Debug)]
pub struct Descendant {
    pub variable: u32,
    pub table: u32,
    /// The logarithm of the sum of the table over the variable, at beta.
    pub log_sum: f64,
}

impl Reduced {
    pub(in crate::model) fn new(source: &FactorGraph, constraints: &Constraints, beta: f64) -> Result<Self> {
        assert!(!source.has_sums(), "a graph with sums is never eliminated");
        let (n, entries) = (source.variables(), source.extent().entries);
        let mut this = Self {
            values: (0..n).map(|variable| constraints.values(variable).collect()).collect(),
            tables: Vec::new(),
            tables_of: vec![Vec::new(); n],
            logs: with_room(entries)?,
            weights: with_room(entries)?,
            log_weights: OnceLock::new(),
            constant: 0.0,
            beta,
            has_evidence: !source.evidence.is_empty(),
        };
        let mut logs = Vec::new();
        for factor in &source.factors {
            this.restrict(source.table(factor), factor, &mut logs);
            this.add(factor, &mut logs);
        }
        Ok(this)
    }

    /// Copies the entries of `table` at the values that are left.
    fn restrict(&self, table: &[f64], factor: &Factor, logs: &mut Vec<f64>) {
        let mut indices = vec![0];
        for &(variable, stride) in &factor.scope {
            let steps = || self.values[variable].iter().map(|&value| usize::from(value) * stride);
            indices = indices.iter().flat_map(|index| steps().map(move |step| index + step)).collect();
        }
        logs.clear();
        logs.extend(indices.into_iter().map(|index| table[index]));
    }

    /// Adds a restricted table, without the variables that make no difference to it.
    fn add(&mut self, factor: &Factor, logs: &mut Vec<f64>) {
        let (mut scope, mut stride) = (Vec::new(), logs.len());
        for variable in factor.variables() {
            let span = stride;
            stride /= self.domain(variable as u32);
            if logs.chunks(span).all(|rows| rows.chunks(stride).skip(1).all(|row| *row == rows[..stride])) {
                *logs = logs.chunks(span).flat_map(|rows| &rows[..stride]).copied().collect();
                scope.iter_mut().for_each(|(_, earlier)| *earlier /= (span / stride) as u32);
            } else {
                scope.push((variable as u32, stride as u32));
            }
        }
        if scope.is_empty() {
            self.constant += logs[0];
            return;
        }
        let (least, top) = extremes(logs);
        scope
            .iter()
            .for_each(|&(variable, _)| self.tables_of[variable as usize].push(self.tables.len() as u32));
        let (entries, beta) = (self.logs.len()..self.logs.len() + logs.len(), self.beta);
        self.logs.extend_from_slice(logs);
        self.weights.extend(logs.iter().map(|log| libm::exp(power(beta, log - top))));
        self.tables.push(Table { scope: scope.into(), entries, top, depth: times_beta(beta, top - least) });
    }

    /// The error for a model in which no state has a weight.
    pub fn impossible(&self) -> Error {
        impossible(self.has_evidence, "")
    }

    pub fn variables(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn domain(&self, variable: u32) -> usize {
        self.values[variable as usize].len()
    }

    pub fn table(&self, number: u32) -> &Table {
        &self.tables[number as usize]
    }

    /// The logarithms of [`Reduced::weights`], which do not underflow.
    pub fn log_weights(&self) -> &[f64] {
        self.log_weights.get_or_init(|| {
            let of_table = |table: &Table| {
                let top = table.top;
                self.logs[table.entries.clone()].iter().map(move |log| power(self.beta, log - top))
            };
            self.tables.iter().flat_map(of_table).collect()
        })
    }

    /// The variables that nothing else depends on, parents first. In a Bayesian network they are those that are not
    /// observed and have no observed descendant.
    pub fn descendants(&self) -> Vec<Descendant> {
        let mut counts = Vec::from_iter(self.tables_of.iter().map(Vec::len));
        let (mut is_taken, mut found) = (vec![false; self.tables.len()], Vec::new());
        let mut queue = Vec::from_iter((0..self.variables() as u32).filter(|&v| counts[v as usize] == 1));
        while let Some(variable) = queue.pop() {
            let left = self.tables_of[variable as usize].iter().find(|&&table| !is_taken[table as usize]);
            let Some((table, log_sum)) =
                left.and_then(|&table| Some((table, self.even_sum(table, variable)?)))
            else {
                continue;
            };
            is_taken[table as usize] = true;
            found.push(Descendant { variable, table, log_sum });
            for other in self.table(table).variables() {
                counts[other as usize] -= 1;
                queue.extend((counts[other as usize] == 1).then_some(other));
            }
        }
        found.reverse();
        found
    }

    /// The logarithm of the sum of a table over `variable`, if its other variables make no difference to that.
    fn even_sum(&self, table: u32, variable: u32) -> Option<f64> {
        let mut sums = self.rows(&self.weights, table, variable).map(Iterator::sum::<f64>);
        let first = sums.next()?;
        let log_sum = libm::log(first) + times_beta(self.beta, self.table(table).top);
        let is_even = sums.all(|sum| (sum - first).abs() < ROUNDING * first);
        is_even.then_some(if log_sum.abs() < ROUNDING { 0.0 } else { log_sum })
    }

    /// Whether the zeros of some table leave `variable` no choice once the table's other variables are known.
    pub fn is_determined(&self, variable: u32) -> bool {
        let determines = |&table: &u32| {
            self.rows(&self.logs, table, variable).all(|row| row.filter(|log| log.is_finite()).count() <= 1)
        };
        self.tables_of[variable as usize].iter().any(determines)
    }

    /// Whether any of `tables` has a zero.
    pub fn has_zeros(&self, tables: &[u32]) -> bool {
        tables.iter().any(|&table| self.logs[self.table(table).entries.clone()].contains(&f64::NEG_INFINITY))
    }

    /// For each value of a table's other variables, its `entries` along `variable`.
    fn rows<'a>(
        &self,
        entries: &'a [f64],
        table: u32,
        variable: u32,
    ) -> impl Iterator<Item = impl Iterator<Item = f64> + use<'a>> + use<'a> {
        let table = self.table(table);
        let stride = table.scope.iter().find(|term| term.0 == variable).map_or(1, |term| term.1 as usize);
        let groups = entries[table.entries.clone()].chunks(stride * self.domain(variable));
        groups.flat_map(move |rows| (0..stride).map(move |at| rows[at..].iter().step_by(stride).copied()))
    }

    /// Turns the model's own values into places among those that are left, which they must be among.
    pub fn places(&self, state: &mut [Value]) {
        for (value, left) in state.iter_mut().zip(&self.values) {
            *value = left.partition_point(|other| other < value) as Value;
        }
    }

    /// The reverse.
    pub fn own_values(&self, state: &mut [Value]) {
        state.iter_mut().zip(&self.values).for_each(|(value, left)| *value = left[usize::from(*value)]);
    }
}

impl Table {
    pub fn variables(&self) -> impl Iterator<Item = u32> + Clone {
        self.scope.iter().map(|&(variable, _)| variable)
    }
}

/// The logarithm of an entry to the power `beta`. A zero stays a zero at beta 0.
fn power(beta: f64, log: f64) -> f64 {
    if log.is_finite() { times_beta(beta, log) } else { log }
}
