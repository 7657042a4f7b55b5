//! Variables that are held at given values, and what that means for the vertices that the engines run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::chain::Frozen;
use crate::error::{Error, Result, require};
use crate::model::{Model, Value, check_value, check_variable, nearest_row};

#[derive(Clone, Serialize, Deserialize)]
pub struct Clamp {
    pub variables: Vec<usize>,
    /// One for each of the variables, or a row of those for each chain.
    pub values: Vec<Value>,
}

/// The variables that one vertex stands for, and a row of their values for each of its own.
type Block = (usize, Vec<usize>, Vec<Value>);

/// A clamp that has been checked against a model.
pub struct Fitted<'a> {
    clamp: &'a Clamp,
    /// Each block that has clamped members, with the places of those in it.
    blocks: Vec<(&'a Block, Vec<usize>)>,
    is_clamped: Vec<bool>,
}

impl Clamp {
    /// Checks that it suits this many `chains` of `model`.
    pub fn fit<'a>(&'a self, model: &'a Model, chains: usize) -> Result<Fitted<'a>> {
        let (n, count) = (model.variables(), self.variables.len());
        require!(
            [count, chains * count].contains(&self.values.len()),
            "there are {} values: {count} variables need {count} for all chains, or {count} for each of the {chains}",
            self.values.len()
        );
        let mut is_clamped = vec![false; n];
        for &variable in &self.variables {
            check_variable(variable, n)?;
            require!(
                !std::mem::replace(&mut is_clamped[variable], true),
                "variable {variable} is clamped twice"
            );
        }
        let domains = Vec::from_iter(self.variables.iter().map(|&variable| model.domain(variable)));
        let observed = BTreeMap::from_iter(model.observed());
        for ((variable, &domain), &value) in self.variables.iter().zip(&domains).cycle().zip(&self.values) {
            check_value(*variable, value.into(), domain)?;
            require!(
                observed.get(variable).is_none_or(|&seen| seen == value),
                "variable {variable} is clamped at another value than the evidence gives it"
            );
        }
        let blocks = model.coding().into_iter().flat_map(|coding| &coding.blocks).filter_map(|block| {
            let places = Vec::from_iter((0..block.1.len()).filter(|&place| is_clamped[block.1[place]]));
            (!places.is_empty()).then_some((block, places))
        });
        Ok(Fitted { clamp: self, blocks: blocks.collect(), is_clamped })
    }
}

/// The error for a `chain` that is to have a value at `variable` which the model does not allow.
pub fn ruled_out(chain: usize, variable: usize) -> Error {
    Error::Invalid(format!(
        "the model's zeros or its evidence rule out the value that chain {chain} is to have at variable {variable}"
    ))
}

impl Fitted<'_> {
    /// Gives the clamped variables their values in the `state` of one `chain`. Variables that are merged with them change as
    /// little as they can.
    pub fn impose(&self, chain: usize, state: &mut [Value]) -> Result<()> {
        let Clamp { variables, values } = self.clamp;
        let row = if values.len() == variables.len() { 0 } else { chain * variables.len() };
        variables.iter().zip(&values[row..]).for_each(|(&variable, &value)| state[variable] = value);
        for ((_, members, rows), places) in &self.blocks {
            let (_, nearest) = nearest_row((members, rows), places, state)
                .ok_or_else(|| ruled_out(chain, members[places[0]]))?;
            members.iter().zip(nearest).for_each(|(&member, &value)| state[member] = value);
        }
        Ok(())
    }

    /// What the engines must keep from changing.
    pub fn frozen(&self) -> Frozen {
        let (mut is_frozen, mut partly) = (self.is_clamped.clone(), BTreeMap::new());
        for ((leader, members, rows), places) in &self.blocks {
            let mut numbers = BTreeMap::new();
            let classes = Vec::from_iter(rows.chunks(members.len()).map(|row| {
                let next = numbers.len();
                *numbers.entry(Vec::from_iter(places.iter().map(|&place| row[place]))).or_insert(next)
            }));
            is_frozen[*leader] = numbers.len() == classes.len();
            partly.extend((!is_frozen[*leader]).then_some((*leader, classes)));
        }
        Frozen::new(is_frozen, partly)
    }
}
