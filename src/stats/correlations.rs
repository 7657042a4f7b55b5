//! How order falls off with distance along the last axis of a lattice.

use std::f64::consts::{PI, TAU};

use super::batches::Batches;
use super::domains::share_alike;
use super::measured::{Measured, Quantity, correlation_length};
use crate::error::Result;
use crate::graph::{Shape, Tiling};
use crate::model::Value;

/// About this many pairs of each draw are compared for each of its vertices. Other rows have their turn in other draws.
const PAIRS_PER_VERTEX: usize = 8;
/// The connected length may be read from a wave that is as short as this many cells.
const SHORTEST_WAVE: usize = 8;
/// A wave is short enough once the structure factor at no wave exceeds its own by this share, or by this many errors.
const CLEAR_EXCESS: (f64, f64) = (0.25, 10.0);

#[derive(Clone, Debug)]
pub struct Correlations {
    shape: Shape,
    colors: usize,
    /// The phase of the longest wave at each vertex of a row.
    wave: Vec<(f64, f64)>,
    /// The structure factor at no wave and at that, and then the correlation at each distance.
    batches: Batches,
    /// For spins in a field, the structure factor and the two parts of the amplitude whose square it is: at no wave, at the
    /// longest, and at each of half the length of the one before.
    amplitudes: Option<Batches>,
    turns: usize,
}

impl Correlations {
    pub fn new(shape: &Shape, colors: usize, chains: usize) -> Result<Self> {
        let (side, basis) = (shape.last_side(), shape.basis());
        let phase =
            |at: usize| libm::sincos(TAU * ((at / basis) as f64 + shape.offsets()[at % basis]) / side as f64);
        let (wave, batches) = ((0..side * basis).map(phase).collect(), Batches::new(chains, 3 + side / 2)?);
        Ok(Self { shape: shape.clone(), colors, wave, batches, amplitudes: None, turns: 0 })
    }

    /// Also gathers what [`Correlations::report_connected`] gives. The values must be spins.
    pub fn connected(self, chains: usize) -> Result<Self> {
        let halvings = (self.shape.last_side() / SHORTEST_WAVE).max(1).ilog2() as usize;
        Ok(Self { amplitudes: Some(Batches::new(chains, 3 * (2 + halvings))?), ..self })
    }

    /// Adds the `field` of a draw, whose values are alike where it has order.
    pub fn add(&mut self, (chain, index): (usize, u64), field: &[Value]) {
        let (width, colors, sums) =
            (self.wave.len(), self.colors as f64, self.batches.sums_for(chain, index));
        let mut columns = vec![0u32; width * self.colors];
        for row in field.chunks(width) {
            row.iter().enumerate().for_each(|(at, &value)| columns[usize::from(value) * width + at] += 1);
        }
        let (n, mut structure) = (field.len() as f64, [0.0; 2]);
        for column in columns.chunks(width) {
            let terms = || column.iter().zip(&self.wave).map(|(&count, wave)| (f64::from(count), wave));
            let sum =
                |part: fn(&(f64, f64)) -> f64| terms().map(|(count, wave)| count * part(wave)).sum::<f64>();
            structure[0] += (sum(|_| 1.0) - n / colors).powi(2);
            structure[1] += sum(|wave| wave.0).powi(2) + sum(|wave| wave.1).powi(2);
        }
        sums.iter_mut()
            .zip(structure)
            .for_each(|(sum, squares)| *sum += squares * colors / (colors - 1.0) / n);

        if let Some(amplitudes) = &mut self.amplitudes {
            let (downs, ups) = columns.split_at(width);
            let sums = amplitudes.sums_for(chain, index);
            let mut parts = vec![(0.0, 0.0); sums.len() / 3];
            for ((&down, &up), &(mut sine, mut cosine)) in downs.iter().zip(ups).zip(&self.wave) {
                let spins = (f64::from(up) - f64::from(down)) / n.sqrt();
                parts[0].1 += spins;
                for part in &mut parts[1..] {
                    *part = (part.0 + spins * sine, part.1 + spins * cosine);
                    (sine, cosine) = (2.0 * sine * cosine, cosine * cosine - sine * sine);
                }
            }
            for (sums, (sine, cosine)) in sums.chunks_mut(3).zip(parts) {
                let terms = [sine * sine + cosine * cosine, sine, cosine];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }

        let every = (self.shape.last_side() / 2 / PAIRS_PER_VERTEX).clamp(1, field.len() / width);
        self.turns += 1;
        let rows = field.chunks(width).skip(self.turns % every).step_by(every);
        for (distance, sum) in sums[2..].iter_mut().enumerate() {
            *sum += (colors * share_alike(&self.shape, rows.clone(), distance) - 1.0) / (colors - 1.0);
        }
    }

    pub fn report(&self, measured: &mut Measured) {
        let side = self.shape.last_side();
        measured.correlation = self.batches.means().split_off(2);
        if self.shape.tiling != Tiling::Grid && side > 1 {
            // The rows of a lattice of triangles or hexagons lie closer than a cell.
            let closeness = if self.shape.tiling == Tiling::Torus { 1.0 } else { libm::sqrt(0.75) };
            let unit = closeness / (2.0 * libm::sin(PI / side as f64));
            measured.add(
                Quantity::Length,
                self.batches.jackknife(|means| correlation_length(unit, means[0], means[1])),
            );
            measured.add(Quantity::AtNoWave, self.batches.jackknife(|means| means[0]));
            measured.add(Quantity::AtLongestWave, self.batches.jackknife(|means| means[1]));
            measured.add(Quantity::Unit, (unit, 0.0));
        }
    }

    /// Adds the length of the spins less their means, where [`Correlations::report`] has given a length. A field keeps
    /// it far below the side, where the longest wave differs from no wave by less than the noise. A shorter one then stands in.
    pub fn report_connected(&self, measured: &mut Measured) {
        let Some((amplitudes, (unit, _))) = self.amplitudes.as_ref().zip(measured.get(Quantity::Unit)) else {
            return;
        };
        let excesses = |means: &[f64]| -> (f64, Vec<f64>) {
            let factor = |wave: &[f64]| wave[0] - wave[1] * wave[1] - wave[2] * wave[2];
            let at_no_wave = factor(means);
            (at_no_wave, means.chunks(3).skip(1).map(|wave| at_no_wave / factor(wave) - 1.0).collect())
        };
        let found = amplitudes.jackknife_each(|means| excesses(means).1);
        let is_clear = |&(excess, error): &(f64, f64)| excess > CLEAR_EXCESS.0.min(CLEAR_EXCESS.1 * error);
        let halvings = found.iter().position(is_clear).unwrap_or(found.len().saturating_sub(1));
        // By the form of Ornstein and Zernike, the excess goes as the square of this sine.
        let angle = PI / self.shape.last_side() as f64;
        let scale = (libm::sin(angle) / libm::sin(angle * (1usize << halvings) as f64)).powi(2);
        let estimates = amplitudes.jackknife_each(|means| {
            let (at_no_wave, excesses) = excesses(means);
            let at_longest = at_no_wave / (1.0 + scale * excesses[halvings]);
            vec![correlation_length(unit, at_no_wave, at_longest), at_no_wave, at_longest]
        });
        let quantities =
            [Quantity::ConnectedLength, Quantity::ConnectedAtNoWave, Quantity::ConnectedAtLongestWave];
        quantities
            .into_iter()
            .zip(estimates)
            .for_each(|(quantity, estimate)| measured.add(quantity, estimate));
    }
}
