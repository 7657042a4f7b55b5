//! Random weights. A seed gives the same ones in every release.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Graph, MAX_WEIGHT, RowWeights, WEIGHT_RULE, filled};
use crate::error::{Result, require};
use crate::random::unit;

/// A distribution of weights, and a seed.
#[derive(Clone, Copy)]
pub(super) struct Drawing {
    seed: u64,
    /// The standard deviation of Gaussian weights. Without one, the weights are -1 or 1.
    deviation: Option<f64>,
}

impl Drawing {
    /// Gives the weight of one edge after another, in the order of [`Graph::edges`].
    pub fn weights(self) -> impl FnMut() -> f64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        // The edges may have come from the same seed.
        rng.jump();
        move || match self.deviation {
            Some(deviation) => deviation * gaussian(&mut rng),
            None if rng.next_u64() >> 63 == 0 => -1.0,
            None => 1.0,
        }
    }
}

impl Graph {
    /// The Sherrington-Kirkpatrick spin glass: a complete graph with Gaussian weights of variance `1 / n`.
    pub fn sherrington_kirkpatrick(n: usize, seed: u64) -> Result<Self> {
        Self::complete(n)?.with_random_weights(Drawing { seed, deviation: Some(1.0 / libm::sqrt(n as f64)) })
    }

    /// A copy of this graph with independent standard Gaussian weights.
    pub fn with_gaussian_weights(&self, seed: u64) -> Result<Self> {
        self.with_random_weights(Drawing { seed, deviation: Some(1.0) })
    }

    /// A copy of this graph with independent weights of -1 or 1.
    pub fn with_sign_weights(&self, seed: u64) -> Result<Self> {
        self.with_random_weights(Drawing { seed, deviation: None })
    }

    fn with_random_weights(&self, drawing: Drawing) -> Result<Self> {
        let mut draw = drawing.weights();
        let bonds = self.weights().filter(|_| self.shape().is_some_and(|shape| shape.counts_bonds));
        let mut graph = self.with_weights_by_row(|u, _, weights| {
            let first = self.span(u).end - weights.len();
            for (at, weight) in (first..).zip(weights) {
                *weight = (0..bonds.map_or(1, |bonds| bonds[at] as usize)).map(|_| draw()).sum();
            }
        })?;
        if let Some(lattice) = &mut graph.lattice {
            Arc::make_mut(lattice).weights = Some(drawing);
        }
        Ok(graph)
    }

    /// A copy of this graph with the weights that `fill` writes. `fill` gets each vertex in turn, with its later neighbours.
    pub(crate) fn with_weights_by_row(
        &self,
        mut fill: impl FnMut(usize, &[u32], &mut [f64]),
    ) -> Result<Self> {
        let mut weights = filled(0.0, self.targets.len())?;
        // Rows ascend, so the entries that point back to lower vertices fill from the front.
        let mut back = Vec::from_iter(self.held().map(|vertex| self.span(vertex).start as u32));
        for u in self.held() {
            let later = back[u] as usize..self.span(u).end;
            let targets = &self.targets[later.clone()];
            fill(u, targets, &mut weights[later.clone()]);
            for (at, &v) in later.zip(targets) {
                let mirror = &mut back[v as usize];
                weights[*mirror as usize] = weights[at];
                *mirror += 1;
            }
        }
        Ok(self.clone().with_weights(Some(weights)))
    }

    /// Drops the stored weights if all of them are 1.
    pub(crate) fn without_unit_weights(self) -> Self {
        if self.weights().is_some_and(|weights| weights.iter().all(|&weight| weight == 1.0)) {
            self.unweighted()
        } else {
            self
        }
    }

    /// A copy of this graph with every weight multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let graph = if self.is_unbuilt() { self.whole()? } else { self.clone() };
        let mut weights = filled(factor, graph.targets.len())?;
        weights.iter_mut().zip(graph.weights().unwrap_or_default()).for_each(|(weight, own)| *weight *= own);
        for weight in weights.iter().chain([&factor]) {
            require!(weight.abs() <= MAX_WEIGHT, "a weight is {weight:e}: {WEIGHT_RULE}");
        }
        Ok(graph.with_weights(Some(weights)).without_unit_weights())
    }

    /// A copy of this graph with weights of 1. A lattice that is not built must have no other weights.
    pub(crate) fn unweighted(&self) -> Self {
        self.clone().with_weights(None)
    }

    /// Replaces the weights of all rows. Both ends of an edge must have the same weight.
    pub(crate) fn with_weights(mut self, weights: Option<Vec<f64>>) -> Self {
        self.shape.iter_mut().for_each(|shape| Arc::make_mut(shape).counts_bonds = false);
        Self { weights: weights.map(RowWeights::shared), ..self }
    }
}

/// Standard Gaussians, which are independent of the weights from the same `seed`.
pub(crate) fn gaussians(seed: u64) -> impl Iterator<Item = f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    rng.long_jump();
    std::iter::repeat_with(move || gaussian(&mut rng))
}

/// A standard Gaussian by the Box-Muller transform.
fn gaussian(rng: &mut Xoshiro256PlusPlus) -> f64 {
    let mut uniform = || unit(rng.next_u64());
    libm::sqrt(-2.0 * libm::log(uniform())) * libm::cos(std::f64::consts::TAU * uniform())
}
