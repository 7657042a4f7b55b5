//! The small kernel runs an Ising model of a few spins, a chain at a time. It is never sharded.

use super::{KernelKind, Offer};
use crate::chain::Order;
use crate::engine::{Process, Record, Runner, Span};
use crate::error::Result;
use crate::kernel::{MOST_SPINS, Small};
use crate::model::{Kind, Model, Value, tally_state};

pub fn offer(process: &Process<Model>) -> Option<Offer> {
    let n = process.model.variables();
    let (Kind::Ising(ising), true) = (&process.model.kind, n <= MOST_SPINS) else { return None };
    let Process { model, rule, order, .. } = process.on(ising.clone());
    Some(Offer::of_teams(KernelKind::Small, 8.0 + n as f64 / 8.0, 1, move |_, teams| {
        let team = |states: &&[Vec<Value>]| -> Box<dyn Runner> {
            Box::new(Team { kernel: Small::new(&model, rule), order: order.clone(), states: states.to_vec() })
        };
        Ok(teams.iter().map(team).collect())
    }))
}

struct Team {
    kernel: Small,
    order: Order,
    states: Vec<Vec<Value>>,
}

impl Runner for Team {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let Self { kernel, order, states } = self;
        let run = |(span, state): (&Span, &mut Vec<Value>)| {
            let (mut fields, mut record) = (kernel.fields_of(state), Record::default());
            for (sweep, positions) in span.sweeps(state.len()) {
                let is_whole = positions.end as usize == state.len();
                span.heat(sweep).into_iter().for_each(|heat| kernel.set_heat(heat));
                kernel.run((order, span.key.sweep(sweep)), positions, state, &mut fields);
                if let Some(draw) = span.draw_after(sweep).filter(|_| is_whole) {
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
