//! What is searched, in the terms that the user gave.

use std::sync::Arc;

use crate::io::Labels;
use crate::model::{Constrained, FactorGraph, Judgement, StoredRows, StoredTables, Value};
use crate::saving::encode_part;

#[derive(Clone, Debug)]
pub enum Problem {
    /// With the variables that evidence holds at a value.
    Rows(Arc<Constrained>, Vec<(usize, Value)>),
    Tables(Arc<FactorGraph>),
}

impl Problem {
    /// A zero of a table has no name, so it is called by the `labels` of its variables.
    pub fn judge(&self, state: &[Value], labels: &Labels) -> Judgement {
        let mut judgement = match self {
            Self::Rows(rows, _) => rows.judge(state),
            Self::Tables(tables) => {
                Judgement::of_scopes(tables.finite_energy(state), &labels.of_scopes(tables.zeros_at(state)))
            }
        };
        judgement.is_optimal = judgement.is_feasible && self.sign() * judgement.objective <= self.floor();
        judgement
    }

    /// The variables of each hard constraint that `state` breaks.
    pub fn broken(&self, state: &[Value]) -> Vec<Vec<usize>> {
        match self {
            Self::Rows(rows, _) => {
                let scopes = rows.broken(state).map(|(row, _)| row.terms.iter().map(|term| term.0 as usize));
                scopes.map(Vec::from_iter).collect()
            }
            Self::Tables(tables) => tables.zeros_at(state),
        }
    }

    /// The objective, after its sign, of a state in which every term is at its best.
    pub fn floor(&self) -> f64 {
        match self {
            Self::Rows(rows, _) => rows.floor(),
            Self::Tables(tables) => tables.floor(),
        }
    }

    /// -1 if the objective is maximised, and otherwise 1.
    pub fn sign(&self) -> f64 {
        if let Self::Rows(rows, _) = self { rows.sign() } else { 1.0 }
    }

    /// The checksum by which a saved search recognises it.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&match self {
            Self::Rows(rows, fixed) => encode_part(&(StoredRows::of(rows), fixed)),
            Self::Tables(tables) => encode_part(&StoredTables::of(tables)),
        })
    }
}
