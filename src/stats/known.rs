//! Marginals that are known exactly, and so need no draws.

use std::ops::Range;

use crate::model::{Model, Value};

#[derive(Debug)]
pub struct Known {
    /// Where each variable's values start among all, and then their number.
    starts: Vec<usize>,
    /// By variable. Empty while none is known.
    is_known: Vec<bool>,
    shares: Vec<f64>,
    unknown: usize,
}

impl Known {
    /// Nothing of `model`.
    pub fn new(model: &Model) -> Self {
        let mut starts = vec![0];
        (0..model.variables()).for_each(|variable| starts.push(starts[variable] + model.domain(variable)));
        Self { starts, is_known: Vec::new(), shares: Vec::new(), unknown: model.variables() }
    }

    /// Gives `values` of `variable` these `shares`, and its other values none.
    pub fn set(&mut self, variable: usize, values: &[Value], shares: &[f64]) {
        self.is_known.resize(self.variables(), false);
        self.shares.resize(self.values(), 0.0);
        self.unknown -= usize::from(!std::mem::replace(&mut self.is_known[variable], true));
        for (&value, &share) in values.iter().zip(shares) {
            self.shares[self.starts[variable] + usize::from(value)] = share;
        }
    }

    pub fn has(&self, variable: usize) -> bool {
        self.is_known.get(variable) == Some(&true)
    }

    pub fn of(&self, variable: usize) -> Option<&[f64]> {
        self.has(variable).then(|| &self.shares[self.range(variable)])
    }

    /// The number of variables that are not known.
    pub fn unknown(&self) -> usize {
        self.unknown
    }

    pub fn variables(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of values of all variables.
    pub fn values(&self) -> usize {
        self.starts[self.variables()]
    }

    /// Where each variable's values start among the values of all variables.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    pub fn range(&self, variable: usize) -> Range<usize> {
        self.starts[variable]..self.starts[variable + 1]
    }
}
