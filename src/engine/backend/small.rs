//! The small kernel runs an Ising model of a few spins, a chain at a time. It is never sharded.

use std::ops::Range;

use super::reference::{OneByOne, WholeChain};
use super::{KernelKind, Offer};
use crate::chain::{Frozen, Order, SweepKey};
use crate::engine::{Process, Runner};
use crate::kernel::{MOST_SPINS, Small};
use crate::model::{Ising, Kind, Model, Value};

pub fn offer(process: &Process<Model>) -> Option<Offer> {
    let n = process.model.variables();
    let (Kind::Ising(ising), true) = (&process.model.kind, n <= MOST_SPINS) else { return None };
    let Process { model, rule, order, .. } = process.on(ising.clone());
    Some(Offer::of_teams(KernelKind::Small, 8.0 + n as f64 / 8.0, 1, move |_, teams| {
        let team = |states: &&[Vec<Value>]| -> Box<dyn Runner> {
            Box::new(OneByOne { kernel: (Small::new(&model, rule), order.clone()), states: states.to_vec() })
        };
        Ok(teams.iter().map(team).collect())
    }))
}

impl WholeChain for (Small, Order) {
    type Model = Ising;
    /// The local field of each spin.
    type Cache = [i64; MOST_SPINS];

    fn model(&mut self) -> &mut Ising {
        self.0.model_mut()
    }

    fn cache(&self, state: &[Value]) -> Self::Cache {
        self.0.fields_of(state)
    }

    fn run(
        &self,
        (key, positions): (SweepKey, Range<u32>),
        frozen: Option<&Frozen>,
        state: &mut [Value],
        fields: &mut Self::Cache,
    ) {
        debug_assert!(frozen.is_none(), "this kernel is not offered under a clamp");
        self.0.run((&self.1, key), positions, state, fields);
    }
}
