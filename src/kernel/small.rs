//! One chain of a few spins. Their local fields are kept on the grid of the energy, and a flip adds a row of weights.

use std::ops::Range;

use crate::chain::{LOG, LOGIT, Order, Resolver, Rule, Scratch, SweepKey, Uniform};
use crate::model::{Ising, Tally, Value};

pub const MOST_SPINS: usize = 32;
/// A field is within this many steps of the grid from the reference loop's, whose own sum is rounded.
const ERROR: f64 = 65536.0;

pub struct Small {
    resolver: Resolver<Ising>,
    rule: Rule,
    /// Twice the weights of each vertex, with the sign of beta, as a whole row.
    rows: Vec<i64>,
    /// The local fields where all spins are down.
    bases: [i64; MOST_SPINS],
}

impl Small {
    pub fn new(model: &Ising, rule: Rule) -> Self {
        let (n, fix) = (model.graph.vertex_count(), |term: f64| model.grid.fix(model.beta_sign() * term));
        let (mut rows, mut bases) = (vec![0; n * n], [0; MOST_SPINS]);
        for vertex in 0..n {
            bases[vertex] = fix(model.field(vertex));
            for (other, weight) in model.graph.neighbors(vertex) {
                rows[vertex * n + other] = 2 * fix(model.sign * weight);
                bases[vertex] -= fix(model.sign * weight);
            }
        }
        Self { resolver: Resolver::new(model.clone()), rule, rows, bases }
    }

    /// The model, whose heat may be changed.
    pub fn model_mut(&mut self) -> &mut Ising {
        &mut self.resolver.model
    }

    pub fn fields_of(&self, state: &[Value]) -> [i64; MOST_SPINS] {
        let mut fields = self.bases;
        for (row, _) in self.rows.chunks(state.len()).zip(state).filter(|(_, value)| **value == 1) {
            fields.iter_mut().zip(row).for_each(|(field, weight)| *field += weight);
        }
        fields
    }

    /// Takes a state and its fields through `positions` of a sweep.
    pub fn run(
        &self,
        (order, key): (&Order, SweepKey),
        positions: Range<u32>,
        state: &mut [Value],
        fields: &mut [i64; MOST_SPINS],
    ) {
        let (n, rule, model) = (state.len(), self.rule, &self.resolver.model);
        let per_step = model.beta.abs() * model.grid.energy(Tally { energy: 4, ..Tally::default() });
        let added = 2.0 * model.beta * model.added_field;
        let slack = per_step * ERROR + added.abs() * f64::EPSILON * 8.0;
        let table = if rule == Rule::Gibbs { &*LOGIT } else { &*LOG };
        let mut bytes = [0; 8];
        for position in positions.clone() {
            if position % 8 == 0 || position == positions.start {
                bytes = key.bytes(Uniform::ACCEPT.byte(0), position / 8);
            }
            let (vertex, step) = (order.vertex(key, position, n), key.step(position));
            let from = state[vertex];
            if rule == Rule::Metropolis && self.resolver.proposal(vertex, step) == from {
                continue;
            }
            let toward_up = if rule == Rule::Gibbs { 1.0 } else { 1.0 - 2.0 * f64::from(from) };
            let ratio = toward_up * (per_step * fields[vertex] as f64 + added);
            let bounds = table.bounds(bytes[position as usize % 8]);
            let (is_above, is_below) = (ratio - slack > bounds.high, ratio + slack < bounds.low);
            let to = match is_above | is_below {
                true if rule == Rule::Gibbs => is_above.into(),
                true => from ^ Value::from(is_above),
                false => self.resolver.exactly(rule, vertex, step, &*state, &mut Scratch::default()),
            };
            if to != from {
                let negated = i64::from(to) - 1;
                state[vertex] = to;
                let row = &self.rows[vertex * n..][..n];
                fields.iter_mut().zip(row).for_each(|(field, weight)| *field += (weight ^ negated) - negated);
            }
        }
    }
}
