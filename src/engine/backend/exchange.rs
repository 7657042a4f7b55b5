//! Runs chains of exchanges, a chain at a time. They are never sharded, so only several chains can fill the threads.

use std::ops::Range;

use super::reference::{OneByOne, WholeChain};
use super::{KernelKind, Offer, Runners};
use crate::chain::{Exchange, Frozen, Pairs, Rule, SweepKey, run_exchanges};
use crate::engine::{Process, Runner};
use crate::error::Result;
use crate::model::{Exchanging, Model, Value, with_local};

struct Exchanges<M> {
    model: M,
    rule: Rule,
    pairs: Pairs,
}

pub fn offer(process: &Process<Model>, exchange: Exchange) -> Offer {
    let (nanos, process) = (12.0 + 2.0 * process.model.graph().mean_degree(), process.clone());
    Offer::of_teams(KernelKind::Exchange, nanos, 1, move |_, teams| runners(&process, exchange, teams))
}

/// A runner for each of `teams`.
fn runners(process: &Process<Model>, exchange: Exchange, teams: &[&[Vec<Value>]]) -> Result<Runners> {
    let (rule, pairs) = (process.rule, Pairs::new(exchange, process.model.graph())?);
    let runner = |states: &&[Vec<Value>]| -> Box<dyn Runner> {
        with_local!(process.model, local => {
            let kernel = Exchanges { model: local.clone(), rule, pairs: pairs.clone() };
            Box::new(OneByOne { kernel, states: states.to_vec() })
        })
    };
    Ok(teams.iter().map(runner).collect())
}

impl<M: Exchanging> WholeChain for Exchanges<M> {
    type Model = M;
    type Cache = ();

    fn model(&mut self) -> &mut M {
        &mut self.model
    }

    fn cache(&self, _: &[Value]) {}

    fn run(
        &self,
        (key, positions): (SweepKey, Range<u32>),
        frozen: Option<&Frozen>,
        state: &mut [Value],
        (): &mut (),
    ) {
        debug_assert!(frozen.is_none(), "a chain of exchanges is never clamped");
        run_exchanges((&self.model, self.rule, &self.pairs), key, positions, state);
    }
}
