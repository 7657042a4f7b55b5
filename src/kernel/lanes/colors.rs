//! Colourings and the Potts model in lanes, for up to 256 colours.

use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
use fearless_simd::{Level, i8x32, i16x32, mask8x32, u8x32, u16x32};

use super::tally::{Edges, Pair, count};
use super::{Batch, LaneModel, Outcome, Vertices, View};
use crate::chain::{ByteStream, Rule, Uniform, gumbel};
use crate::graph::SweepOrder;
use crate::kernel::acceptance::{ByLogarithm, Comparison};
use crate::kernel::vector::{narrow, pack, widen};
use crate::kernel::{Acceptance, LANES, Rounding};
use crate::model::{Coloring, Potts, Tally, Value};

/// How many top bits select the bounds on Gumbel noise.
const NOISE_BITS: u32 = 12;
/// The bounds on Gumbel noise for each value of the top bits, widened to cover the rounding of `f32` sums.
static NOISE: LazyLock<[[f32; 2]; 1 << NOISE_BITS]> = LazyLock::new(|| {
    std::array::from_fn(|entry| {
        let first = (entry as u64) << (64 - NOISE_BITS);
        [gumbel(first) as f32 - 1e-4, gumbel(first | u64::MAX >> NOISE_BITS) as f32 + 1e-4]
    })
});
/// One unit at this slope outweighs any noise, so a steeper one decides nothing more.
const STEEPEST: f64 = 100.0;

/// Gibbs reads the noise of each colour. Metropolis reads its proposal, and then the acceptance if it `filters`.
fn streams(rule: Rule, colors: Value, filters: bool) -> Vec<ByteStream> {
    let uniforms: Vec<Uniform> = match rule {
        Rule::Gibbs => (0..colors.into()).map(Uniform::gumbel).collect(),
        _ => [Uniform::PROPOSAL].into_iter().chain(filters.then_some(Uniform::ACCEPT)).collect(),
    };
    uniforms.into_iter().flat_map(|uniform| [uniform.byte(0), uniform.byte(1)]).collect()
}

/// The proposed colours, which are unsure where the low bits could carry into them.
#[inline(always)]
fn propose<S: Simd>(tops: u16x32<S>, colors: Value) -> Outcome<S> {
    // The top half of a 24-bit product, from two that fit 16 bits.
    let values = pack(((tops >> 8) * colors + (((tops & 0xff) * colors) >> 8)) >> 8);
    Outcome { values, unsure: narrow((tops * colors).simd_gt(colors.wrapping_neg())) }
}

#[derive(Clone)]
pub struct ColoringLanes {
    rule: Rule,
    colors: Value,
    vertices: Arc<Vertices<i8>>,
    edges: Edges,
}

impl ColoringLanes {
    pub fn new(Coloring { graph, colors, .. }: &Coloring, rule: Rule, order: &Arc<SweepOrder>) -> Self {
        let vertices = Vertices::new((graph, order, 1), |_| 0, |_, _| 0);
        Self { rule, colors: *colors, vertices: Arc::new(vertices), edges: Edges::new(graph, order, None) }
    }

    #[inline(always)]
    fn update_vertex<S: Simd>(&self, view: &View<S, i8>) -> Outcome<S> {
        let simd = view.values.simd;
        if self.rule != Rule::Gibbs {
            let Outcome { values, unsure } = propose(view.tops(0), self.colors);
            return Outcome { values: is_taken(view, values).select(view.values, values), unsure };
        }
        // The free colour with the most noise wins, and noise grows with its top bits.
        let (mut values, mut best, mut second) =
            (view.values, u16x32::splat(simd, 0), u16x32::splat(simd, 0));
        for color in 0..usize::from(self.colors) {
            let challenger = u8x32::splat(simd, color as u8);
            let tops = view.tops(color) & !widen(is_taken(view, challenger).to_vector()).cast_unsigned();
            values = narrow(tops.simd_gt(best)).select(challenger, values);
            (best, second) = (best.max(tops), second.max(best.min(tops)));
        }
        Outcome { values, unsure: narrow((best - second).simd_le(1)) }
    }
}

#[inline(always)]
fn is_taken<S: Simd>(view: &View<S, i8>, colors: u8x32<S>) -> mask8x32<S> {
    let mut is_taken = mask8x32::splat(colors.simd, false);
    for row in view.neighbors() {
        is_taken |= colors.simd_eq(row);
    }
    is_taken
}

impl LaneModel for ColoringLanes {
    type Weight = i8;

    #[inline(always)]
    fn vertices(&self) -> &Vertices<i8> {
        &self.vertices
    }

    fn streams(&self) -> Vec<ByteStream> {
        streams(self.rule, self.colors, false)
    }

    #[inline(always)]
    fn update<S: Simd>(&self, simd: S, batch: Batch<i8>) -> u64 {
        batch.each_vertex(
            simd,
            &self.vertices,
            #[inline(always)]
            |view| self.update_vertex(view),
        )
    }

    fn tally(&self, level: Level, cells: &[[u8; LANES]]) -> [Tally; LANES] {
        let (firsts, (clashes, _)) = (count(level, cells, 0), self.edges.weigh(level, Pair::Equal, cells));
        std::array::from_fn(|lane| Tally { energy: 0, ones: firsts[lane], violations: 2 * clashes[lane] })
    }
}

#[derive(Clone)]
pub struct PottsLanes {
    rule: Rule,
    colors: Value,
    rounding: Rounding,
    acceptance: ByLogarithm,
    /// What a unit adds to a log weight.
    slope: f32,
    vertices: Arc<Vertices<i16>>,
    edges: Edges,
}

impl PottsLanes {
    pub fn new(model: &Potts, rule: Rule, order: &Arc<SweepOrder>, rounding: Rounding) -> Self {
        let (graph, colors) = (&model.graph, model.colors);
        let round = |weight: f64| rounding.round(if model.beta < 0.0 { -weight } else { weight });
        let vertices = Arc::new(Vertices::new((graph, order, 1), round, |_, _| 0));
        let edges = Edges::new(graph, order, Some(model.grid));
        let mut lanes = Self {
            rule,
            colors,
            rounding,
            acceptance: Acceptance::new(rule, 0.0, rounding),
            slope: 0.0,
            vertices,
            edges,
        };
        lanes.set_betas(&[model.beta.abs(); LANES]);
        lanes
    }

    /// The weight of the neighbours that have `gained`, less that of those that have `lost`.
    #[inline(always)]
    fn gain<S: Simd>(&self, view: &View<S, i16>, gained: u8x32<S>, lost: Option<u8x32<S>>) -> i16x32<S> {
        let (mut counts, mut sum) = (i8x32::splat(gained.simd, 0), i16x32::splat(gained.simd, 0));
        for (term, row) in view.neighbors().enumerate() {
            let cells = u8x32::simd_from(gained.simd, row);
            let mut change = -cells.simd_eq(gained).to_vector();
            if let Some(lost) = lost {
                change += cells.simd_eq(lost).to_vector();
            }
            match view.weights.get(term) {
                Some(&weight) => sum += widen(change) * weight,
                None => counts += change,
            }
        }
        sum + widen(counts) * self.vertices.common.unwrap_or(0)
    }

    /// Gumbel-max by bounds: the best lower bound must beat the upper bound of every other colour.
    #[inline(always)]
    fn gibbs<S: Simd>(&self, view: &View<S, i16>) -> Outcome<S> {
        let (simd, noise) = (view.values.simd, &*NOISE);
        // Scores are taken from that of the present colour, so that the noise of a likely tie is not rounded away.
        let present = self.gain(view, view.values, None);
        let error = self.slope * self.rounding.error as f32;
        let (mut winners, mut best_low) = ([0u32; LANES], [f32::NEG_INFINITY; LANES]);
        let (mut best_high, mut rival_high) = (best_low, best_low);
        for color in 0..usize::from(self.colors) {
            let gains: [i16; LANES] =
                (self.gain(view, u8x32::splat(simd, color as u8), None) - present).into();
            let (tops, mut lows, mut highs) =
                (<[u16; LANES]>::from(view.tops(color)), [0.0; LANES], [0.0; LANES]);
            for lane in 0..LANES {
                [lows[lane], highs[lane]] = noise[usize::from(tops[lane] >> (16 - NOISE_BITS))];
            }
            for lane in 0..LANES {
                let score = self.slope * f32::from(gains[lane]);
                let doubt = error + 1e-6 * score.abs();
                let (low, high) = (score - doubt + lows[lane], score + doubt + highs[lane]);
                let wins = low > best_low[lane];
                let loser = if wins { best_high[lane] } else { high };
                rival_high[lane] = if loser > rival_high[lane] { loser } else { rival_high[lane] };
                best_low[lane] = if wins { low } else { best_low[lane] };
                best_high[lane] = if wins { high } else { best_high[lane] };
                winners[lane] = if wins { color as u32 } else { winners[lane] };
            }
        }
        let is_close = i16x32::from_fn(simd, |lane| -i16::from(best_low[lane] <= rival_high[lane]));
        Outcome {
            values: pack(u16x32::from_fn(simd, |lane| winners[lane] as u16)),
            unsure: narrow(is_close.simd_lt(0)),
        }
    }

    #[inline(always)]
    fn update_vertex<S: Simd>(&self, view: &View<S, i16>) -> Outcome<S> {
        if self.rule == Rule::Gibbs {
            return self.gibbs(view);
        }
        let proposal = propose(view.tops(0), self.colors);
        let Comparison { is_below: moves, unsure } =
            self.acceptance.affords(false, self.gain(view, view.values, Some(proposal.values)), view.tops(1));
        let unsure = proposal.unsure | (unsure & !proposal.values.simd_eq(view.values));
        Outcome { values: moves.select(proposal.values, view.values), unsure }
    }
}

impl LaneModel for PottsLanes {
    type Weight = i16;

    #[inline(always)]
    fn vertices(&self) -> &Vertices<i16> {
        &self.vertices
    }

    fn streams(&self) -> Vec<ByteStream> {
        streams(self.rule, self.colors, true)
    }

    fn set_betas(&mut self, &[beta, ..]: &[f64; LANES]) {
        let slope = beta * self.rounding.size();
        self.acceptance = Acceptance::new(self.rule, beta, self.rounding);
        self.slope = if slope < 1e-12 { 0.0 } else { slope.min(STEEPEST) as f32 };
    }

    #[inline(always)]
    fn update<S: Simd>(&self, simd: S, batch: Batch<i16>) -> u64 {
        batch.each_vertex(
            simd,
            &self.vertices,
            #[inline(always)]
            |view| self.update_vertex(view),
        )
    }

    fn tally(&self, level: Level, cells: &[[u8; LANES]]) -> [Tally; LANES] {
        self.edges
            .weigh(level, Pair::Equal, cells)
            .0
            .map(|agreeing| Tally { energy: -2 * agreeing, ..Tally::default() })
    }
}
