//! Runs chains by the reference loop.

use crate::chain::run_reference;
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::model::{LocalModel, Value, tally_state};

pub struct Reference<M> {
    pub process: Process<M>,
    pub states: Vec<Vec<Value>>,
}

impl<M: LocalModel> Runner for Reference<M> {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let Process { model, rule, order, .. } = &mut self.process;
        let mut records = vec![Record::default(); spans.len()];
        for ((span, state), record) in spans.iter().zip(&mut self.states).zip(&mut records) {
            for (sweep, positions) in span.sweeps(state.len()) {
                let ends_sweep = positions.end as usize == state.len();
                if let Some(heat) = span.heat(sweep) {
                    model.set_heat(heat);
                }
                run_reference(model, *rule, order, span.key.sweep(sweep), positions, state);
                if let Some(draws) = span.draw_after(sweep).filter(|_| ends_sweep) {
                    record.add(draws, tally_state(model, state), state.iter().copied());
                }
            }
        }
        Ok(records)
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
    let mut plain = Reference { process, states: chains.clone().map(|chain| runner.state(chain)).collect() };
    let records = plain.run(spans)?;
    chains.zip(&plain.states).try_for_each(|(chain, state)| runner.set_state(chain, state))?;
    Ok(records)
}
