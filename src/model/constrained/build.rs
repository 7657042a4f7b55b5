//! The model of a constrained problem.

use super::Constrained;
use crate::error::Result;
use crate::model::{FactorGraph, Model};

impl Constrained {
    pub(crate) fn build(&self, beta: f64) -> Result<Model> {
        FactorGraph::new(&Vec::from_iter((0..self.variables()).map(|at| self.domain(at))))?.build(beta)
    }
}
