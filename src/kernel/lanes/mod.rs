//! Sweeps many chains at once, each in a lane of a vector. They visit the same vertex at the same time, so a
//! neighbour's values in all of them are one load, whatever the graph.

mod colors;
mod hardcore;
mod ising;
mod sites;
mod tally;

use std::ops::Range;

pub use colors::{ColoringLanes, PottsLanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x32, u16x32};
pub use hardcore::HardcoreLanes;
pub use ising::IsingLanes;
use sites::{BLOCK, Site, Sites};

use super::judge::Verdict;
use super::tops::Across;
use super::{LANES, Row, Weight, lanes_in};
use crate::chain::{Rule, SweepKey, Uniform};
use crate::model::{Tally, Value};

/// The rows of random bits that a block of positions may take. They stay in the second-level cache.
const MOST_NOISE: usize = 2048;

/// One model's updates in lanes.
pub trait LaneModel: Clone + Send + Sync + 'static {
    type Weight: Weight;

    fn sites(&self) -> &Sites<Self::Weight>;

    /// The uniform numbers that an update reads.
    fn uniforms(&self) -> Vec<Uniform>;

    /// Changes the temperature, which is not negative.
    fn set_beta(&mut self, _beta: f64) {}

    /// The next values of a site in every chain.
    fn update<S: Simd>(&self, rule: Rule, view: View<S, Self::Weight>) -> Verdict<S>;

    /// The tally of every chain.
    fn tally(&self, level: Level, cells: &[Row<u8>]) -> [Tally; LANES];
}

/// What the update of one site reads.
#[derive(Clone, Copy)]
pub struct View<'a, S: Simd, W> {
    values: u8x32<S>,
    base: W,
    neighbors: &'a [u32],
    /// One for each neighbour, unless they are all alike.
    weights: &'a [W],
    cells: &'a [Row<u8>],
    /// A row for each of [`LaneModel::uniforms`], `stride` apart.
    noise: &'a [Row<u16>],
    stride: usize,
}

impl<S: Simd, W> View<'_, S, W> {
    #[inline(always)]
    fn tops(&self, uniform: usize) -> u16x32<S> {
        self.noise[uniform * self.stride].0.simd_into(self.values.simd)
    }

    #[inline(always)]
    fn at(&self, neighbor: u32) -> u8x32<S> {
        self.cells[neighbor as usize].0.simd_into(self.values.simd)
    }
}

/// Computes an update exactly, given the cells, the lane and the position.
pub type Exactly<'a> = &'a mut dyn FnMut(&[Row<u8>], usize, u32) -> Value;

/// The positions of a block, for a model whose updates read so many uniform numbers.
fn block_len(uniforms: usize) -> usize {
    (MOST_NOISE / uniforms / 4 * 4).clamp(4, BLOCK)
}

/// Takes groups of chains through sweeps.
pub struct Sweeper<M> {
    pub model: M,
    level: Level,
    rule: Rule,
    uniforms: Vec<Uniform>,
    noise: Vec<Row<u16>>,
}

impl<M: LaneModel> Sweeper<M> {
    pub fn new(model: M, rule: Rule, level: Level) -> Self {
        let uniforms = model.uniforms();
        Self {
            noise: vec![Row::default(); model.sites().block * uniforms.len()],
            model,
            level,
            rule,
            uniforms,
        }
    }

    /// Runs `positions` of a sweep. The lanes beyond `keys` run too, but nothing is computed exactly for them.
    pub fn sweep(
        &mut self,
        keys: &[SweepKey],
        positions: Range<u32>,
        cells: &mut [Row<u8>],
        exactly: Exactly,
    ) {
        let (block, sites) = (self.model.sites().block, &self.model.sites().sites);
        let across = Across::new(|lane| keys.get(lane).copied().unwrap_or_default());
        let mut run =
            Run { model: &self.model, positions, used: u32::MAX >> (LANES - keys.len()), cells, exactly };
        for start in (run.positions.start as usize / block * block..run.positions.end as usize).step_by(block)
        {
            let sites = &sites[start..sites.len().min(start + block)];
            dispatch!(self.level, simd => {
                for (&uniform, rows) in self.uniforms.iter().zip(self.noise.chunks_mut(block)) {
                    across.fill(simd, uniform, start as u32, &mut rows[..sites.len().next_multiple_of(4)]);
                }
                // A constant rule gives each loop only the code that it needs.
                match self.rule {
                    Rule::Metropolis => run.block(simd, Rule::Metropolis, (start, sites), &self.noise),
                    Rule::Gibbs => run.block(simd, Rule::Gibbs, (start, sites), &self.noise),
                    Rule::Flip => run.block(simd, Rule::Flip, (start, sites), &self.noise),
                }
            });
        }
    }
}

struct Run<'a, 'b, M> {
    model: &'a M,
    positions: Range<u32>,
    /// The lanes that hold a chain.
    used: u32,
    cells: &'a mut [Row<u8>],
    exactly: Exactly<'b>,
}

impl<M: LaneModel> Run<'_, '_, M> {
    #[inline(always)]
    fn block<S: Simd>(
        &mut self,
        simd: S,
        rule: Rule,
        (start, sites): (usize, &[Site<M::Weight>]),
        noise: &[Row<u16>],
    ) {
        let (model, cells, first, len) =
            (self.model, &mut *self.cells, self.positions.start, self.positions.len());
        let Sites { neighbors, weights, block, .. } = model.sites();
        for site in sites.iter().filter(|site| (site.position.wrapping_sub(first) as usize) < len) {
            let terms = site.terms.start as usize..site.terms.end as usize;
            let view = View {
                values: cells[site.vertex as usize].0.simd_into(simd),
                base: site.base,
                neighbors: &neighbors[terms.clone()],
                weights: weights.get(terms).unwrap_or_default(),
                cells,
                noise: &noise[site.position as usize - start..],
                stride: *block,
            };
            let Verdict { values, unsure } = model.update(rule, view);
            let mut values = Row(values.into());
            if unsure.any_true() {
                values = settle(
                    values,
                    (unsure.to_bitmask() as u32, self.used),
                    cells,
                    site.position,
                    self.exactly,
                );
            }
            cells[site.vertex as usize] = values;
        }
    }
}

#[cold]
#[inline(never)]
fn settle(
    mut values: Row<u8>,
    (unsure, used): (u32, u32),
    cells: &[Row<u8>],
    position: u32,
    exactly: Exactly,
) -> Row<u8> {
    for lane in lanes_in(unsure) {
        values.0[lane] = if used >> lane & 1 == 1 { exactly(cells, lane, position) as u8 } else { 0 };
    }
    values
}
