//! A linear row as a factor: its entry follows from the sum of its terms, so it needs no table.

use crate::model::{Row, Value};

/// A factor that is 1 while its row holds. Otherwise it is 0 if the row is hard, and falls with the cost if it is soft.
#[derive(Debug)]
pub struct Sum {
    pub row: Row,
    /// The number that the value 0 of each term's variable stands for.
    firsts: Vec<f64>,
    tolerance: f64,
}

impl Sum {
    /// `first` gives the number that a variable's value 0 stands for.
    pub fn new(row: Row, first: impl Fn(usize) -> f64) -> Self {
        let firsts = row.terms.iter().map(|&(variable, _)| first(variable as usize)).collect();
        Self { firsts, tolerance: row.tolerance(), row }
    }

    pub fn is_hard(&self) -> bool {
        self.row.cost.is_none()
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.row.terms.iter().map(|&(variable, _)| variable as usize)
    }

    /// What term number `place` adds to the total if its variable has `value`.
    pub fn part(&self, place: usize, value: Value) -> f64 {
        self.row.terms[place].1 * (self.firsts[place] + f64::from(value))
    }

    /// The logarithm of the factor where its terms add up to `total`.
    #[inline]
    pub fn log(&self, total: f64) -> f64 {
        match (self.row.excess_beyond(total, self.tolerance), self.row.cost) {
            (0.0, _) => 0.0,
            (_, None) => f64::NEG_INFINITY,
            (excess, Some((weight, penalty))) => 0.0 - weight * penalty.of(excess),
        }
    }

    /// The greatest logarithm for any total from `least` to `most`.
    pub fn best_log(&self, (least, most): (f64, f64)) -> f64 {
        self.log(self.row.low.min(most).max(least))
    }

    /// The least logarithm for any total from `least` to `most`.
    pub fn worst_log(&self, (least, most): (f64, f64)) -> f64 {
        self.log(least).min(self.log(most))
    }

    pub fn log_at(&self, state: &[Value]) -> f64 {
        self.log(
            self.variables().enumerate().map(|(place, variable)| self.part(place, state[variable])).sum(),
        )
    }

    /// The energies as a table over its variables, of which the last changes fastest.
    pub fn energies(&self, domain: impl Fn(usize) -> usize) -> Vec<f64> {
        let totals = self.variables().enumerate().fold(vec![0.0], |totals, (place, variable)| {
            let parts = Vec::from_iter((0..domain(variable)).map(|value| self.part(place, value as Value)));
            totals.iter().flat_map(|total| parts.iter().map(move |part| total + part)).collect()
        });
        totals.into_iter().map(|total| 0.0 - self.log(total)).collect()
    }
}
