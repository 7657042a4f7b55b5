//! How a model looks to its user, where that differs from the model that the engines run.

use std::sync::Arc;

use super::factors::Constraints;
use super::quadratic::Frame;
use super::{Evidence, Extent, FactorGraph, OwnTerms, Value};
use crate::graph::Graph;

#[derive(Debug, Default)]
pub struct View {
    /// Added to the energy.
    pub offset: f64,
    pub has_spins: bool,
    /// Present for a factor graph.
    pub tables: Option<Coding>,
    /// Present for any other model that has evidence.
    pub evidence: Option<Evidence>,
    /// Present for quadratic terms.
    pub frame: Option<Frame>,
    /// Present where the terms differ so much in size that the engines' energies lose digits.
    pub own_terms: Option<Arc<OwnTerms>>,
}

/// Translates between the values of variables and those of the blocks that stand for them.
#[derive(Debug)]
pub struct Coding {
    /// Each block that is not simply its leader: the leader, the members, and a row of their values for each of its own.
    pub blocks: Vec<(usize, Vec<usize>, Vec<Value>)>,
    pub domains: Vec<Value>,
    pub graph: Graph,
    pub constraints: Constraints,
    /// The tables as they were given. A part of a model lacks them.
    pub source: Option<(FactorGraph, Extent)>,
    /// Whether zeros are left that may trap a chain.
    pub has_zeros_left: bool,
}

impl Coding {
    pub fn decode(&self, state: &mut [Value]) {
        for (leader, members, rows) in &self.blocks {
            // A block of one row may run as a spin.
            let row = &rows[(usize::from(state[*leader]) * members.len()).min(rows.len() - members.len())..];
            members.iter().zip(row).for_each(|(&member, &value)| state[member] = value);
        }
    }

    /// Returns a variable whose value the evidence or the zeros rule out, if there is one. A block that has it is
    /// given its nearest row.
    pub fn encode(&self, state: &mut [Value]) -> Option<usize> {
        let mut ruled_out = None;
        for (leader, members, rows) in &self.blocks {
            let (value, row) = nearest_row((members, rows), &[], state).expect("a block has a row");
            ruled_out = ruled_out.or(members
                .iter()
                .zip(row)
                .find(|&(&member, &value)| state[member] != value)
                .map(|(&member, _)| member));
            members.iter().for_each(|&member| state[member] = 0);
            state[*leader] = value as Value;
        }
        ruled_out
    }
}

/// The first of a block's rows that differs least from `state`, and its number. Only the rows that agree with `state` at
/// the `held` places among the members count.
pub fn nearest_row<'a>(
    (members, rows): (&[usize], &'a [Value]),
    held: &[usize],
    state: &[Value],
) -> Option<(usize, &'a [Value])> {
    let agrees = |row: &[Value], place: usize| row[place] == state[members[place]];
    let places = || 0..members.len();
    let mut all = rows.chunks(members.len()).enumerate();
    let fitting = all.clone().filter(|(_, row)| held.iter().all(|&place| agrees(row, place)));
    // Most states have a row of their own, which is far quicker to find.
    all.find(|(_, row)| places().all(|place| agrees(row, place)))
        .or_else(|| fitting.min_by_key(|(_, row)| places().filter(|&place| !agrees(row, place)).count()))
}
