//! Gibbs' rule for many chains of an Ising model in two layers, where every spin of one layer has an edge to every spin of the
//! other. That is a restricted Boltzmann machine, and half of a sweep is then a product of matrices.
//!
//! Local fields are summed in single precision. An update whose outcome could differ within their proven error is left to the
//! reference loop's arithmetic.

mod sums;

use std::ops::Range;
use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, i32x8};
use sums::{ADDITIONS_IN_WORD, Table, Tiles};

use super::rough::{DEEPEST, power};
use super::{LANES, Row, ones_in};
use crate::chain::{SweepKey, Uniform};
use crate::graph::Graph;
use crate::model::{Cells, Ising, Tally, Value};

/// With more units in a layer, the sum of their weights' magnitudes would itself be too rough.
const MOST_UNITS: usize = 1 << 16;
/// A unit whose terms add to more than this is never decided here, since its sums could overflow.
const MOST_MAGNITUDE: f32 = 1e30;
/// The roundings of a weight beside those of its sums: to single precision, with the field, of the slope and by the slope.
const OTHER_ROUNDINGS: usize = 4;
/// Twice the most by which a probability and a uniform number can be off together, for reasons other than the local field:
/// 2^-17 for the bits that are not drawn, 10^-6 for the rough power, and less for rounding.
const LEAST_MARGIN: f32 = 2e-5;

/// The size of the first layer, if `graph` has two layers and no other edges.
pub fn first_layer(graph: &Graph) -> Option<usize> {
    let second = (graph.is_whole() && graph.is_weighted()).then(|| graph.span(0).len())?;
    let first = graph.vertex_count() - second;
    let is_complete = |vertex| graph.span(vertex).len() == second && graph.row(vertex)[0] as usize == first;
    let fits = second > 0 && first.max(second) <= MOST_UNITS && graph.edge_count() == first * second;
    (fits && (0..first).all(is_complete)).then_some(first)
}

/// What the updates of one layer read.
struct Layer {
    /// Its vertices, which are also their positions in the sweep.
    units: Range<usize>,
    weights: Tiles<f32>,
    /// By tile, each unit's field, and a bound on the error of its local field.
    fields: Vec<Row<f32>>,
    errors: Vec<Row<f32>>,
}

impl Layer {
    #[inline(always)]
    fn new(model: &Ising, units: Range<usize>, weights: &[f64]) -> Self {
        let sign = model.sign;
        let weights = Tiles::new(weights, units.len(), |weight| (sign * weight) as f32);
        let mut fields = vec![Row::<f32>::default(); units.len().div_ceil(LANES)];
        for (at, unit) in units.clone().enumerate() {
            fields[at / LANES].0[at % LANES] = model.field(unit) as f32;
        }
        let mut errors = fields.clone();
        for (tile, errors) in errors.iter_mut().enumerate() {
            let (rows, mut magnitudes) = (weights.tile(tile), errors.0.map(f32::abs));
            for row in rows {
                (0..LANES).for_each(|lane| magnitudes[lane] += row.0[lane].abs());
            }
            // The fiftieth covers the higher orders, the rounding of the magnitudes, and the reference loop's own.
            let roundings = OTHER_ROUNDINGS + ADDITIONS_IN_WORD + rows.len() / LANES;
            let (relative, underflow) =
                (1.02 * roundings as f32 * f32::EPSILON / 2.0, rows.len() as f32 * f32::MIN_POSITIVE);
            errors.0 = magnitudes
                .map(|sum| if sum <= MOST_MAGNITUDE { relative * sum + underflow } else { f32::INFINITY });
        }
        Self { units, weights, fields, errors }
    }
}

/// A model's weights as the kernel reads them. They do not depend on beta.
pub struct Layers {
    model: Ising,
    level: Level,
    layers: [Layer; 2],
    /// The weights to the second layer on the grid of the energy, once a tally has needed them.
    exact: OnceLock<Tiles<i64>>,
}

/// The spins of some chains, as bits.
pub struct Spins {
    chains: usize,
    sizes: [usize; 2],
    /// For each layer, the first 32 spins of every chain, and then the next.
    words: [Vec<u32>; 2],
}

impl Spins {
    /// For chains that are now in `states`, whose first layer has so many units.
    pub fn new(first: usize, states: &[Vec<Value>]) -> Self {
        let (chains, sizes) = (states.len(), [first, states[0].len() - first]);
        let mut spins =
            Self { chains, sizes, words: sizes.map(|size| vec![0; size.div_ceil(LANES) * chains]) };
        states.iter().enumerate().for_each(|(chain, state)| spins.set(chain, state));
        spins
    }

    pub fn set(&mut self, chain: usize, state: &[Value]) {
        let (first, second) = state.split_at(self.sizes[0]);
        for (words, values) in self.words.iter_mut().zip([first, second]) {
            for (word, values) in words[chain..].iter_mut().step_by(self.chains).zip(values.chunks(LANES)) {
                let pack = |values: &[Value]| {
                    values.iter().zip(BITS).fold(0, |byte, (value, bit)| byte | (value * bit))
                };
                *word = values
                    .chunks(BITS.len())
                    .rfold(0, |word, half| word << BITS.len() | u32::from(pack(half)));
            }
        }
    }

    pub fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::with_capacity(self.sizes[0] + self.sizes[1] + LANES);
        for (words, size) in self.words.iter().zip(self.sizes) {
            let end = state.len() + size;
            for &word in words[chain..].iter().step_by(self.chains) {
                for half in [word as u16, (word >> BITS.len()) as u16] {
                    state.extend(BITS.map(|bit| Value::from(half & bit != 0)));
                }
            }
            state.truncate(end);
        }
        state
    }
}

/// Each bit of half a word. Testing these, in place of shifting, lets the compiler use vectors.
const BITS: [u16; 16] = {
    let (mut bits, mut place) = ([0; 16], 0);
    while place < bits.len() {
        (bits[place], place) = (1 << place, place + 1);
    }
    bits
};

/// One chain of a group.
pub struct Chain<'a>(&'a Spins, usize);

impl Cells for Chain<'_> {
    type Cell = Value;

    #[inline(always)]
    fn at(&self, vertex: usize) -> Value {
        let Self(Spins { chains, sizes, words }, chain) = self;
        let (words, unit) =
            if vertex < sizes[0] { (&words[0], vertex) } else { (&words[1], vertex - sizes[0]) };
        (words[unit / LANES * chains + chain] >> (unit % LANES) & 1) as Value
    }
}

/// The working space of one thread.
#[derive(Default)]
pub struct Room {
    table: Table<f32>,
    totals: Vec<Row<f32>>,
    /// The chains that have unsure updates in the present tile, each with the lanes of those.
    unsure: Vec<(usize, u32)>,
}

impl Layers {
    /// For a model whose [`first_layer`] has this size.
    pub fn new(model: &Ising, first: usize, level: Level) -> Self {
        // The graph's rows are the matrix of the weights, and then its transpose.
        let (n, weights) = (model.graph.vertex_count(), model.graph.weights().unwrap_or_default());
        let (from_first, from_second) = weights.split_at(weights.len() / 2);
        let layers = dispatch!(level, _ => [Layer::new(model, 0..first, from_second), Layer::new(model, first..n, from_first)]);
        Self { model: model.clone(), level, layers, exact: OnceLock::new() }
    }

    /// Updates the vertices that are `due` in each chain, which has its sweep's key and its beta. `exactly` computes an
    /// update from the chain's number, its spins and the vertex.
    pub fn sweep(
        &self,
        (spins, room): (&mut Spins, &mut Room),
        keys: &[(SweepKey, f64)],
        due: impl Fn(Range<usize>) -> u32,
        mut exactly: impl FnMut(usize, &Chain, usize) -> Value,
    ) {
        room.totals.resize(spins.chains, Row::default());
        for (number, layer) in self.layers.iter().enumerate() {
            for (tile, start) in layer.units.clone().step_by(LANES).enumerate() {
                let due = due(start..layer.units.end.min(start + LANES));
                if due == 0 {
                    continue;
                }
                self.update(number, (tile, due), keys, spins, room);
                for (chain, lanes) in room.unsure.drain(..) {
                    for lane in ones_in(lanes) {
                        let value = exactly(chain, &Chain(spins, chain), start + lane);
                        let word = &mut spins.words[number][tile * spins.chains + chain];
                        *word = *word & !(1 << lane) | u32::from(value) << lane;
                    }
                }
            }
        }
    }

    /// Decides the `due` lanes of one tile of a layer. Those that are unsure keep their values, and are listed in `room`.
    fn update(
        &self,
        number: usize,
        (tile, due): (usize, u32),
        keys: &[(SweepKey, f64)],
        spins: &mut Spins,
        room: &mut Room,
    ) {
        let (layer, [first, second]) = (&self.layers[number], &mut spins.words);
        let (own, inputs) = if number == 0 { (first, &*second) } else { (second, &*first) };
        let (start, own) = ((layer.units.start + tile * LANES) as u32, &mut own[tile * spins.chains..]);
        dispatch!(self.level, _ => layer.weights.sum(tile, inputs, &mut room.table, &mut room.totals));
        dispatch!(self.level, simd => {
            for (chain, ((word, total), &(key, beta))) in own.iter_mut().zip(&room.totals).zip(keys).enumerate() {
                let (ones, sure) = decide(simd, [total, &layer.fields[tile], &layer.errors[tile]], beta, tops(key, start));
                *word ^= (*word ^ ones) & due & sure;
                if due & !sure != 0 {
                    room.unsure.push((chain, due & !sure));
                }
            }
        });
    }

    /// The tally of every chain.
    pub fn tallies(&self, spins: &Spins) -> Vec<Tally> {
        let (Ising { graph, grid, sign, .. }, second) = (&self.model, &self.layers[1].units);
        let weights = self.exact.get_or_init(|| {
            let from_first = &graph.weights().unwrap_or_default()[..graph.edge_count()];
            Tiles::new(from_first, second.len(), |weight| *sign as i64 * grid.fix(weight))
        });
        let (mut table, mut totals) = (Table::default(), vec![Row::default(); spins.chains]);
        let mut tallies = vec![Tally::default(); spins.chains];
        for (number, layer) in self.layers.iter().enumerate() {
            for (tile, words) in spins.words[number].chunks(spins.chains).enumerate() {
                // Each edge counts at its end in the second layer. Until then the totals stay 0.
                if number == 1 {
                    dispatch!(self.level, _ => weights.sum(tile, &spins.words[0], &mut table, &mut totals));
                }
                let mut fields = [0; LANES];
                let units = layer.units.clone().skip(tile * LANES);
                fields
                    .iter_mut()
                    .zip(units)
                    .for_each(|(field, unit)| *field = grid.fix(self.model.field(unit)));
                for ((tally, total), &word) in tallies.iter_mut().zip(&totals).zip(words) {
                    let term =
                        |lane: usize| (2 * i64::from(word >> lane & 1) - 1) * (total.0[lane] + fields[lane]);
                    tally.energy -= 2 * (0..LANES).map(term).sum::<i64>();
                    tally.ones += i64::from(word.count_ones());
                }
            }
        }
        tallies
    }
}

/// The first bytes, and the second bytes, of the numbers that decide the 32 steps from `position` on.
#[inline(always)]
fn tops(key: SweepKey, position: u32) -> [[[u8; 8]; 4]; 2] {
    let (mut tops, skipped) = ([[[0; 8]; 4]; 2], 8 * (position % 8));
    for (place, bytes) in tops.iter_mut().enumerate() {
        let word = |at: usize| {
            u64::from_le_bytes(key.bytes(Uniform::ACCEPT.byte(place as u32), position / 8 + at as u32))
        };
        for (at, bytes) in bytes.iter_mut().enumerate() {
            let joined =
                if skipped == 0 { word(at) } else { word(at) >> skipped | word(at + 1) << (64 - skipped) };
            *bytes = joined.to_le_bytes();
        }
    }
    tops
}

/// A bit for each lane that becomes 1, and one for each in which that is sure.
///
/// The likelier value has the probability `1 / (1 + odds)`, where `odds` is at most 1. It is taken if the uniform number, counted
/// from that value's end, is less. An error in the log odds moves the probability by at most a quarter of itself.
#[inline(always)]
fn decide<S: Simd>(
    simd: S,
    [totals, fields, errors]: [&Row<f32>; 3],
    beta: f64,
    [high, low]: [[[u8; 8]; 4]; 2],
) -> (u32, u32) {
    let (slope, steepness) = ((2.0 * beta * std::f64::consts::LOG2_E) as f32, beta.abs() as f32);
    // Where the slope overflows, no margin is met.
    let steepness = if slope.is_finite() { steepness } else { f32::NAN };
    let (mut ones, mut sure) = (0, 0);
    for part in 0..LANES / 8 {
        let load = |row: &Row<f32>| f32x8::simd_from(simd, row.0.as_chunks::<8>().0[part]);
        let widen = |bytes: [u8; 8]| i32x8::simd_from(simd, bytes.map(i32::from));
        let bits = (load(totals) + load(fields)) * slope;
        let uniform = ((widen(high[part]) << 8) | widen(low[part])).to_float::<f32x8<S>>();
        let uniform = uniform.mul_add(1.0 / 65_536.0, 0.5 / 65_536.0);
        let (favours_one, odds) = (bits.simd_ge(0.0), power((-bits.abs()).max(-DEEPEST)));
        let excess = favours_one.select(uniform, -uniform + 1.0).mul_sub(odds + 1.0, 1.0);
        let margin = load(errors).mul_add(steepness, LEAST_MARGIN);
        ones |= ((favours_one ^ excess.simd_ge(0.0)).to_bitmask() as u32) << (8 * part);
        sure |= (excess.abs().simd_gt(margin).to_bitmask() as u32) << (8 * part);
    }
    (ones, sure)
}
