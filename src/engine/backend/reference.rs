//! Runs whole chains one by one: by the reference loop, or by a kernel that needs no more than it does.

use std::ops::Range;

use super::{KernelKind, Offer, Runners};
use crate::chain::{Frozen, SweepKey, run_reference};
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::model::{LocalModel, Model, Value, tally_state, with_local};

/// Updates a plain state in place.
pub trait WholeChain: Send + Sync {
    type Model: LocalModel;
    /// What it keeps beside a state while it runs a span.
    type Cache;

    fn model(&mut self) -> &mut Self::Model;

    fn cache(&self, state: &[Value]) -> Self::Cache;

    /// Takes `state` through the positions of the sweep that has this key.
    fn run(
        &self,
        part: (SweepKey, Range<u32>),
        frozen: Option<&Frozen>,
        state: &mut [Value],
        cache: &mut Self::Cache,
    );
}

/// The reference loop for each of `teams`.
pub fn runners(process: &Process<Model>, teams: &[&[Vec<Value>]]) -> Runners {
    let runner = |states: &&[Vec<Value>]| -> Box<dyn Runner> {
        with_local!(process.model, local => Box::new(OneByOne { kernel: process.on(local.clone()), states: states.to_vec() }))
    };
    teams.iter().map(runner).collect()
}

/// The reference loop runs any model under any clamp. It takes about twice as long as the `scalar` kernel.
pub fn offer(process: &Process<Model>, scalar: &Offer) -> Offer {
    let process = process.clone();
    Offer::of_teams(KernelKind::Scalar, 2.0 * scalar.nanos, 1, move |_, teams| Ok(runners(&process, teams)))
}

/// The reference loop.
impl<M: LocalModel> WholeChain for Process<M> {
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
        match frozen {
            Some(frozen) => frozen.run((&self.model, self.rule, &self.order), key, positions, state),
            None => run_reference(&self.model, self.rule, &self.order, key, positions, state),
        }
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
                kernel.run((span.key.sweep(sweep), positions), span.frozen.as_deref(), state, &mut cache);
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

/// Runs the chains of `runner` in groups of a given size. `together` takes a group's number and its spans, if those are alike.
pub fn run_in_groups<R: Runner, M: LocalModel>(
    runner: &mut R,
    process: &Process<M>,
    (spans, size): (&[Span], usize),
    together: impl Fn(&mut R, usize, &[Span]) -> Vec<Record>,
) -> Result<Vec<Record>> {
    let mut records = Vec::with_capacity(spans.len());
    for (group, spans) in spans.chunks(size).enumerate() {
        records.extend(match Span::are_alike(spans) {
            true => together(runner, group, spans),
            false => run_apart(runner, process.clone(), size * group, spans)?,
        });
    }
    Ok(records)
}
