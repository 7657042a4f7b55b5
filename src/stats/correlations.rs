//! How order falls off with distance along the last axis of a lattice.

use std::f64::consts::{PI, TAU};

use super::batches::Batches;
use super::domains::share_alike;
use super::measured::{Measured, Quantity, correlation_length};
use crate::error::Result;
use crate::graph::{Shape, Tiling};
use crate::model::Value;

/// About so many pairs of each draw are compared for each of its vertices. Other rows have their turn in other draws.
const PAIRS_PER_VERTEX: usize = 8;

#[derive(Clone, Debug)]
pub struct Correlations {
    shape: Shape,
    colors: usize,
    /// The phase of the longest wave at each vertex of a row.
    wave: Vec<(f64, f64)>,
    /// The structure factor at no wave and at that, and then the correlation at each distance.
    batches: Batches,
    /// For spins in a field, the two structure factors again, and then the amplitudes whose squares they are: that of no
    /// wave, and the two parts of the longest.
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
        Ok(Self { amplitudes: Some(Batches::new(chains, 5)?), ..self })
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
            let [mut flat, mut sine, mut cosine] = [0.0; 3];
            for ((&down, &up), wave) in downs.iter().zip(ups).zip(&self.wave) {
                let spins = (f64::from(up) - f64::from(down)) / n.sqrt();
                (flat, sine, cosine) = (flat + spins, sine + spins * wave.0, cosine + spins * wave.1);
            }
            let terms = [flat * flat, sine * sine + cosine * cosine, flat, sine, cosine];
            amplitudes.sums_for(chain, index).iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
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

    /// Adds the length of the spins less their means, where [`Correlations::report`] has given a length.
    pub fn report_connected(&self, measured: &mut Measured) {
        let Some((amplitudes, (unit, _))) = self.amplitudes.as_ref().zip(measured.get(Quantity::Unit)) else {
            return;
        };
        let estimates = amplitudes.jackknife_each(|means| {
            let at_no_wave = means[0] - means[2] * means[2];
            let at_longest = means[1] - means[3] * means[3] - means[4] * means[4];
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
