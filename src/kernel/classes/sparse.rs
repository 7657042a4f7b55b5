//! Local fields that are cached, so that an update reads no neighbour and only a turn writes to them.

use std::ops::Range;
use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u8x32};

use super::{Batch, Pass, Share, Source, Updater, place};
use crate::graph::prefetch;
use crate::kernel::{Field, LANES, Row};
use crate::model::{LocalModel, Tally, Value};

/// How many turns ahead a vertex's terms are prefetched.
const LOOKAHEAD: usize = 6;

/// The source for any graph.
pub struct Sparse<W> {
    share: Share,
    /// Where the terms of each position start, and then their number.
    starts: Vec<u32>,
    terms: Vec<Term<W>>,
    /// A bit for each position of the share.
    own: Vec<u32>,
    /// For each term, the neighbour's place and the weight on the grid of the energy. Only a tally needs them.
    on_grid: OnceLock<Vec<(u32, i64)>>,
}

#[derive(Clone, Copy)]
struct Term<W> {
    /// Where the neighbour's field is.
    slot: u32,
    /// Twice the edge's weight.
    weight: W,
}

/// What is cached of one chain.
pub struct Cache<W> {
    fields: Vec<Row<W>>,
    /// Working space: positions that have turned.
    turns: Vec<u32>,
    /// The cells at the last tally, and that tally.
    measured: Option<(Vec<u8>, Tally)>,
}

impl<W: Field> Sparse<W> {
    #[inline(always)]
    fn terms(&self, position: u32) -> Range<usize> {
        self.starts[position as usize] as usize..self.starts[position as usize + 1] as usize
    }

    #[inline(always)]
    fn push(&self, fields: &mut [Row<W>], position: u32, value: u8) {
        let sign = W::wrap(2 * i64::from(value) - 1);
        for &Term { slot, weight } in &self.terms[self.terms(position)] {
            let field = &mut fields[slot as usize / LANES].0[slot as usize % LANES];
            *field = field.plus(weight, sign);
        }
    }

    /// Replaces `turns` by the positions, from `start` on, at which two runs of cells differ.
    fn list_turns(&self, start: u32, (before, after): (&[u8], &[u8]), turns: &mut Vec<u32>) {
        /// This many are written for each row whether it has them or not, which saves most mispredictions.
        const EAGER: usize = 8;
        if turns.len() < after.len() + EAGER {
            turns.resize(after.len() + EAGER, 0);
        }
        let (rows, mut len) = (before.as_chunks().0.iter().zip(after.as_chunks().0), 0);
        dispatch!(self.share.level, simd => {
            for ((&before, &after), first) in rows.zip((start..).step_by(LANES)) {
                let mut lanes = !u8x32::simd_from(simd, before).simd_eq(after).to_bitmask() as u32;
                let (mut at, count) = (len, lanes.count_ones() as usize);
                while {
                    for turn in &mut turns[at..at + EAGER] {
                        (*turn, lanes) = (first + lanes.trailing_zeros(), lanes & lanes.wrapping_sub(1));
                    }
                    lanes != 0
                } {
                    at += EAGER;
                }
                len += count;
            }
        });
        turns.truncate(len);
    }

    fn first_tally(&self, cells: &[u8]) -> Tally {
        let Share { model, order, .. } = &self.share;
        let state: Vec<Value> =
            order.positions.iter().map(|&position| cells[place(position)].into()).collect();
        let own = (0..state.len()).filter(|&position| self.is_own(position as u32));
        own.map(|position| model.tally(order.vertices[position] as usize, &state)).sum()
    }

    #[inline(always)]
    fn is_own(&self, position: u32) -> bool {
        self.own[position as usize / LANES] >> (position as usize % LANES) & 1 == 1
    }
}

/// Each position's neighbours in turn, as a position and a weight with the model's sign.
fn neighbors(Share { model, order, .. }: &Share) -> impl Iterator<Item = (u32, f64)> {
    let rows = order.vertices.iter().flat_map(|&vertex| model.graph.neighbors(vertex as usize));
    rows.map(|(other, weight)| (order.positions[other], model.sign * weight))
}

impl<W: Field> Source for Sparse<W> {
    type Field = W;
    type Cache = Cache<W>;

    fn new(share: Share) -> Self {
        let (vertices, mut starts) = (&share.order.vertices, vec![0]);
        for (position, &vertex) in vertices.iter().enumerate() {
            starts.push(starts[position] + share.model.graph.span(vertex as usize).len() as u32);
        }
        let term = |(position, weight): (u32, f64)| {
            let lane = position as usize % LANES;
            Term {
                slot: position - lane as u32 + W::slot(lane) as u32,
                weight: W::wrap(2 * share.round(weight)),
            }
        };
        let mut own = vec![0; vertices.len().div_ceil(LANES)];
        for batch in &share.batches {
            (0..batch.rows()).for_each(|row| own[batch.start() as usize / LANES + row] |= batch.lanes(row));
        }
        Self { starts, terms: neighbors(&share).map(term).collect(), own, on_grid: OnceLock::new(), share }
    }

    #[inline(always)]
    fn share(&self) -> &Share {
        &self.share
    }

    fn cache(&self, cells: &[u8]) -> Cache<W> {
        let Share { model, order, .. } = &self.share;
        let all_down = |position: usize| {
            let Some(&vertex) = order.vertices.get(position) else { return 0 };
            let weights = model
                .graph
                .neighbors(vertex as usize)
                .map(|(_, weight)| self.share.round(model.sign * weight));
            self.share.round(model.field(vertex as usize)) - weights.sum::<i64>()
        };
        let mut fields: Vec<_> =
            (0..self.own.len()).map(|row| W::row(|lane| all_down(LANES * row + lane))).collect();
        for position in (0..order.vertices.len() as u32).filter(|&position| cells[place(position)] == 1) {
            self.push(&mut fields, position, 1);
        }
        Cache { fields, turns: Vec::new(), measured: None }
    }

    fn update(
        &self,
        updater: &mut Updater<W>,
        pass: Pass,
        cells: &mut [u8],
        Cache { fields, turns, .. }: &mut Cache<W>,
    ) -> u64 {
        let batch: &Batch = &self.share.batches[pass.batch];
        let unsure_rows =
            updater.update(&self.share, pass, Some(&fields[batch.start() as usize / LANES..]), cells);
        self.list_turns(batch.start(), (updater.before.as_flattened(), &cells[batch.places()]), turns);
        for (at, &position) in turns.iter().enumerate() {
            if let Some(&ahead) = turns.get(at + LOOKAHEAD) {
                let terms = self.terms(ahead);
                prefetch(self.terms.as_ptr().wrapping_add(terms.start));
                prefetch(self.terms.as_ptr().wrapping_add(terms.end));
            }
            self.push(fields, position, cells[place(position)]);
        }
        unsure_rows
    }

    fn turned(&self, cache: &mut Cache<W>, position: u32, value: u8) {
        self.push(&mut cache.fields, position, value);
    }

    /// Goes from the last tally to this one by turning one vertex after another, in an order that all shards
    /// share. Each adds up the changes of energy at its own.
    fn tally(&self, cells: &[u8], Cache { turns, measured, .. }: &mut Cache<W>) -> Tally {
        let Some((before, tally)) = measured else {
            return measured.insert((cells.to_vec(), self.first_tally(cells))).1;
        };
        let Share { model, order, .. } = &self.share;
        let list = || {
            neighbors(&self.share)
                .map(|(other, weight)| (place(other) as u32, model.grid.fix(weight)))
                .collect()
        };
        let on_grid = self.on_grid.get_or_init(list);
        self.list_turns(0, (&before[place(0)..], &cells[place(0)..]), turns);
        for (at, &position) in turns.iter().enumerate() {
            if let Some(&ahead) = turns.get(at + LOOKAHEAD) {
                let terms = self.terms(ahead);
                prefetch(on_grid.as_ptr().wrapping_add(terms.start));
                prefetch(on_grid.as_ptr().wrapping_add(terms.end));
            }
            before[place(position)] ^= 1;
            if self.is_own(position) {
                let spin = |place: usize| 2 * i64::from(before[place]) - 1;
                let sum: i64 = on_grid[self.terms(position)]
                    .iter()
                    .map(|&(other, weight)| weight * spin(other as usize))
                    .sum();
                let field = model.grid.fix(model.field(order.vertices[position as usize] as usize));
                // One shard's part may drift without bound, though the whole does not.
                tally.energy = tally.energy.wrapping_sub(4 * spin(place(position)) * (sum + field));
                tally.ones += spin(place(position));
            }
        }
        *tally
    }
}
