//! Gibbs' rule for many chains of an Ising model in two layers, where every spin of one layer has an edge to every spin of the
//! other. That is a restricted Boltzmann machine, and half of a sweep is then a product of matrices.
//!
//! Local fields are summed from weights of 16 bits. Most updates are then decided by one random byte, and nearly all others by
//! their whole random number. One whose outcome could differ within its field's proven error gets the reference loop's sum.

mod spins;
mod sums;
mod tally;
mod tile;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, i32x8};
pub use spins::Spins;
use sums::{Block, Table};
use tile::{PARTS, Tile, part};

use super::noise::fill_along;
use super::rough::{DEEPEST, power};
use super::{LANES, Row, ones_in};
use crate::chain::{SweepKey, Uniform, logit};
use crate::graph::Layered;
use crate::model::{Ising, signed, times_beta};

/// With more units in a layer, the sum of their weights' magnitudes would itself be too rough.
pub const MOST_UNITS: usize = 1 << 16;
/// More than the share by which odds can be off for reasons other than their local field: the rough power, and rounding.
const SLACK: f32 = 1e-4;

/// A model's weights as the kernel reads them. They do not depend on beta, and all threads share them.
pub struct Layers {
    model: Ising,
    level: Level,
    /// The units of each tile, which are also their positions in the sweep. The first sweep makes the tiles.
    tiles: Vec<(Range<usize>, OnceLock<Tile>)>,
    /// The tiles that some thread has taken on to make.
    taken: AtomicUsize,
    /// The weights into each tile of the second layer on the grid of the energy, once a tally has needed them.
    exact: OnceLock<Vec<Vec<Block<i64>>>>,
}

/// The working space of one thread.
#[derive(Default)]
pub struct Room {
    weights: Vec<Row<f32>>,
    table: Table<i16>,
    totals: Vec<Row<u32>>,
    /// For each chain in turn, the first random bytes of a whole sweep.
    noise: Vec<[u8; LANES]>,
    /// The chains that have open updates in the present tile, each with the lanes of those.
    open: Vec<(usize, u32)>,
}

impl Layers {
    /// For a model whose graph has layers of these `sizes`, with at most [`MOST_UNITS`] in each.
    pub fn new(model: &Ising, [first, second]: [usize; 2], level: Level) -> Self {
        let tiles = [0..first, first..first + second].into_iter().flat_map(|layer| {
            layer
                .clone()
                .step_by(LANES)
                .map(move |start| (start..layer.end.min(start + LANES), OnceLock::new()))
        });
        Self { model: model.clone(), level, tiles: tiles.collect(), taken: 0.into(), exact: OnceLock::new() }
    }

    fn matrix(&self) -> Layered<&[f64]> {
        self.model.graph.layers().expect("the kernel is offered only for two layers")
    }

    /// Makes tiles until none is left to take on. Threads that start together thus share the work.
    fn make_tiles(&self, weights: &mut Vec<Row<f32>>) {
        while self.taken.load(Ordering::Relaxed) < self.tiles.len() {
            self.tile(self.taken.fetch_add(1, Ordering::Relaxed).min(self.tiles.len() - 1), weights);
        }
    }

    fn tile(&self, number: usize, weights: &mut Vec<Row<f32>>) -> &Tile {
        let (units, tile) = &self.tiles[number];
        tile.get_or_init(
            || dispatch!(self.level, simd => Tile::new(simd, (&self.model, self.matrix()), units.clone(), weights)),
        )
    }

    /// Updates the vertices that are `due` in each chain, which has its sweep's key and its beta.
    pub fn sweep(
        &self,
        (spins, room): (&mut Spins, &mut Room),
        keys: &[(SweepKey, f64)],
        due: impl Fn(Range<usize>) -> u32,
    ) {
        self.make_tiles(&mut room.weights);
        let (matrix, chains) = (self.matrix(), spins.chains);
        // A tile may start at any position, and then reads up to a row beyond the last.
        let rows = (self.model.graph.vertex_count().div_ceil(LANES) + 1).next_multiple_of(2);
        room.totals.resize(chains, Row::default());
        room.noise.clear();
        let mut drawn = vec![Row::default(); rows];
        dispatch!(self.level, simd => for &(key, _) in keys {
            fill_along(simd, key, Uniform::ACCEPT.byte(0), 0, &mut drawn);
            room.noise.extend(drawn.iter().map(|row| row.0));
        });
        for (number, (units, _)) in self.tiles.iter().enumerate() {
            let due = due(units.clone());
            if due == 0 {
                continue;
            }
            let (tile, (own, inputs)) = (self.tile(number, &mut room.weights), spins.around(units.start));
            let Room { table, totals, noise, open, .. } = room;
            dispatch!(self.level, _ => table.sum(&tile.blocks, inputs, totals));
            dispatch!(self.level, simd => for (chain, ((word, total), &(_, beta))) in own.iter_mut().zip(&*totals).zip(keys).enumerate() {
                let bytes = &noise.as_flattened()[chain * rows * LANES + units.start..][..LANES];
                let (ones, zeros) = decide(simd, (tile, total), beta, bytes);
                *word = (*word | ones & due) & !(zeros & due);
                if due & !(ones | zeros) != 0 {
                    open.push((chain, due & !(ones | zeros)));
                }
            });
            for (chain, lane) in
                open.drain(..).flat_map(|(chain, lanes)| ones_in(lanes).map(move |lane| (chain, lane)))
            {
                let ((key, beta), unit) = (keys[chain], units.start + lane);
                let threshold = logit(key.step(unit as u32).bits(Uniform::ACCEPT));
                let log_odds = |local_field: f64| times_beta(beta, 2.0 * local_field);
                let rounded = f64::from(
                    dispatch!(self.level, simd => tile.local_fields(simd, &totals[chain], lane / 8)[lane % 8]),
                );
                let [one, other] =
                    [-1.0, 1.0].map(|side| log_odds(rounded + side * f64::from(tile.errors.0[lane])));
                let is_up = if tile.errors.0[lane].is_finite() && (one > threshold) == (other > threshold) {
                    one > threshold
                } else {
                    let input = |at: usize| (inputs[at / LANES * chains + chain] >> (at % LANES) & 1) as u16;
                    let terms =
                        matrix.weights_of(unit).enumerate().map(|(at, weight)| signed(weight, input(at)));
                    log_odds(self.model.local_field(unit, terms.sum())) > threshold
                };
                own[chain] = own[chain] & !(1 << lane) | u32::from(is_up) << lane;
            }
        }
    }
}

/// A bit for each lane that surely becomes 1, and one for each that surely becomes 0, given the first of its random `bytes`.
///
/// A lane becomes 1 if its uniform number `u` and the `odds` against 1 have `u * odds < 1 - u`. Where the log odds are off by at
/// most `d` bits, the odds are off by no more than a factor of `1 - d`. No test passes if that is negative or not a number.
#[inline(always)]
fn decide<S: Simd>(simd: S, (tile, total): (&Tile, &Row<u32>), beta: f64, bytes: &[u8]) -> (u32, u32) {
    let slope = (-2.0 * beta * std::f64::consts::LOG2_E) as f32;
    let (mut ones, mut zeros) = (0, 0);
    for at in 0..PARTS {
        let odds = power((tile.local_fields(simd, total, at) * slope).max(-DEEPEST).min(DEEPEST));
        let trusted = part::<S, _, f32x8<S>>(simd, &tile.errors, at).mul_add(-slope.abs(), 1.0 - SLACK);
        // The uniform number is between `low` and `low + 1` in 256.
        let low = i32x8::simd_from(simd, bytes.as_chunks::<8>().0[at].map(i32::from)).to_float::<f32x8<S>>();
        let rest = f32x8::splat(simd, 256.0) - low;
        ones |= (low.mul_add(odds, odds).simd_lt((rest - 1.0) * trusted).to_bitmask() as u32) << (8 * at);
        zeros |= ((low * odds * trusted).simd_gt(rest).to_bitmask() as u32) << (8 * at);
    }
    (ones, zeros)
}
