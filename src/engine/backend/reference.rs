//! Runs whole chains one by one: by the reference loop, or by a kernel that needs no more than it does.

use std::ops::Range;

use crate::chain::{SweepKey, run_reference};
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::model::{LocalModel, Value, tally_state};

/// Updates a plain state in place.
pub trait WholeChain: Send + Sync {
    type Model: LocalModel;
    /// What it keeps beside a state while it runs a span.
    type Cache;

    fn model(&mut self) -> &mut Self::Model;

    fn cache(&self, state: &[Value]) -> Self::Cache;

    /// Takes `state` through `positions` of a sweep.
    fn run(&self, key: SweepKey, positions: Range<u32>, state: &mut [Value], cache: &mut Self::Cache);
}

/// The reference loop.
impl<M: LocalModel> WholeChain for Process<M> {
    type Model = M;
    type Cache = ();

    fn model(&mut self) -> &mut M {
        &mut self.model
    }

    fn cache(&self, _: &[Value]) {}

    fn run(&self, key: SweepKey, positions: Range<u32>, state: &mut [Value], (): &mut ()) {
        run_reference(&self.model, self.rule, &self.order, key, positions, state);
    }
}

pub struct OneByOne<K> {
    pub kernel: K,
    pub states: Vec<Vec<Value>>,
}

impl<K: WholeChain> Runner for OneByOne<K> {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let Self { kernel, states } = self;
        let run = |(span, state): (&Span, &mut Vec<Value>)| {
            let (mut cache, mut record) = (kernel.cache(state), Record::default());
            for (sweep, positions) in span.sweeps(state.len()) {
                let ends_sweep = positions.end as usize == state.len();
                span.heat(sweep).into_iter().for_each(|heat| kernel.model().set_heat(heat));
                kernel.run(span.key.sweep(sweep), positions, state, &mut cache);
                if let Some(draw) = span.draw_after(sweep).filter(|_| ends_sweep) {
                    record.add(draw, tally_state(kernel.model(), state), state.iter().copied());
                }
            }
            record
        };
        Ok(spans.iter().zip(states).map(run).collect())
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        self.states[chain].clone()
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.states[chain].copy_from_slice(state);
        Ok(())
    }
}

/// Runs the chains of `runner` from number `first` on through `spans`, one by one. It serves a kernel that runs chains
/// together when they are at different steps, as they are after a run to a continuous time.
pub fn run_apart<M: LocalModel>(
    runner: &mut dyn Runner,
    process: Process<M>,
    first: usize,
    spans: &[Span],
) -> Result<Vec<Record>> {
    let chains = first..first + spans.len();
    let mut plain =
        OneByOne { kernel: process, states: chains.clone().map(|chain| runner.state(chain)).collect() };
    let records = plain.run(spans)?;
    chains.zip(&plain.states).try_for_each(|(chain, state)| runner.set_state(chain, state))?;
    Ok(records)
}
