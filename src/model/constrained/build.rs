//! A constrained problem as a factor graph, which is the form that is sampled.

use super::{Constrained, Row, merged};
use crate::error::{Result, require};
use crate::model::{FactorGraph, Sum};

/// A row whose table has at most so many entries always becomes one.
const SMALL_TABLE: usize = 1 << 8;
/// The tables of the larger rows may have so many entries together. If that holds them all, elimination applies.
const MOST_ENTRIES_OF_ROWS: usize = 1 << 22;
/// Without elimination, a table helps only if its variables can be merged into a block, which a larger one's cannot.
const LARGEST_MERGED_TABLE: usize = 1 << 14;
/// The tables of the objective's products may have so many entries together.
const MOST_ENTRIES_OF_PRODUCTS: usize = 1 << 27;
/// The engines need a graph that joins every two variables of a row. The rows that are not tables may have so many pairs.
const MOST_PAIRS: usize = 1 << 25;

impl Constrained {
    /// The variables without any factor. A search needs no more than that, as it reads the terms themselves.
    pub(crate) fn bare_variables(&self) -> Result<FactorGraph> {
        FactorGraph::new(&Vec::from_iter((0..self.variables()).map(|variable| self.domain(variable))))
    }

    /// The factor graph whose energy is the objective, after its [sign](Constrained::sign), and whose zeros are the states
    /// that break a hard row.
    pub(crate) fn as_factors(&self) -> Result<FactorGraph> {
        let (mut graph, mut pairs) = (self.bare_variables()?, 0usize);
        self.add_objective(&mut graph)?;
        for (row, is_table) in self.rows.iter().zip(self.choose_tables()) {
            let sum = Sum::new(row.clone(), |variable| self.bounds[variable].0);
            if is_table {
                graph.add_energies(&Vec::from_iter(sum.variables()), &sum.energies(|at| self.domain(at)))?;
                continue;
            }
            pairs = pairs.saturating_add(row.terms.len().saturating_pow(2) / 2);
            require!(
                pairs <= MOST_PAIRS,
                "the constraints cannot be sampled: up to `{}`, the long ones join over {MOST_PAIRS} pairs of variables. \
                 Annealing has no such limit",
                row.name
            );
            graph.add_sum(sum);
        }
        Ok(graph)
    }

    /// Whether each row is to be a table. The smallest come first.
    fn choose_tables(&self) -> Vec<bool> {
        let entries = |row: &Row| match row.terms.len() {
            // Variables of one value add no entries, but a table's scope is limited too.
            ..=32 => row.terms.iter().map(|term| self.domain(term.0 as usize)).fold(1, usize::saturating_mul),
            _ => usize::MAX,
        };
        let sizes = Vec::from_iter(self.rows.iter().map(entries));
        let mut larger = Vec::from_iter((0..sizes.len()).filter(|&row| sizes[row] > SMALL_TABLE));
        larger.sort_by_key(|&row| sizes[row]);
        let all = larger.iter().map(|&row| sizes[row]).fold(0, usize::saturating_add);
        let largest = if all <= MOST_ENTRIES_OF_ROWS { all } else { LARGEST_MERGED_TABLE };
        let (mut is_table, mut spent) = (vec![true; sizes.len()], 0);
        for row in larger {
            spent = sizes[row].saturating_add(spent);
            is_table[row] = sizes[row] <= largest && spent <= MOST_ENTRIES_OF_ROWS;
        }
        is_table
    }

    fn add_objective(&self, graph: &mut FactorGraph) -> Result<()> {
        let numbers = |variable: u32| {
            let first = self.bounds[variable as usize].0;
            (0..self.domain(variable as usize)).map(move |value| first + value as f64)
        };
        graph.add_energies(&[], &[self.sign() * self.objective.offset])?;
        for (variable, weight) in merged(self.objective.linear.clone()) {
            let energies = Vec::from_iter(numbers(variable).map(|x| self.sign() * weight * x));
            graph.add_energies(&[variable as usize], &energies)?;
        }
        let mut entries = 0;
        for ((u, v), weight) in self.products() {
            let (scope, weight) = ([u as usize, v as usize], self.sign() * weight);
            if u == v {
                graph.add_energies(&scope[..1], &Vec::from_iter(numbers(u).map(|x| weight * x * x)))?;
                continue;
            }
            entries += graph.table_len(&scope)?;
            require!(
                entries <= MOST_ENTRIES_OF_PRODUCTS,
                "the objective cannot be sampled: the tables of its products would have over {MOST_ENTRIES_OF_PRODUCTS} \
                 entries. Narrow the bounds of the variables, or anneal it"
            );
            let energies = numbers(u).flat_map(|x| numbers(v).map(move |y| weight * x * y));
            graph.add_energies(&scope, &Vec::from_iter(energies))?;
        }
        Ok(())
    }

    /// Each pair of variables that the objective multiplies, once and with the lower first, and its weight.
    pub(crate) fn products(&self) -> Vec<((u32, u32), f64)> {
        merged(
            self.objective.quadratic.iter().map(|&(u, v, weight)| ((u.min(v), u.max(v)), weight)).collect(),
        )
    }
}
