//! Random weights. A seed gives the same ones in every release.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Graph, filled};
use crate::error::Result;
use crate::random::unit;

/// A distribution of weights, and a seed.
#[derive(Clone, Copy)]
pub(super) struct Drawing {
    seed: u64,
    /// That of a Gaussian, or else the weights are -1 or 1.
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

    /// The same edges with independent standard Gaussian weights.
    pub fn with_gaussian_weights(&self, seed: u64) -> Result<Self> {
        self.with_random_weights(Drawing { seed, deviation: Some(1.0) })
    }

    /// The same edges with independent weights of -1 or 1.
    pub fn with_sign_weights(&self, seed: u64) -> Result<Self> {
        self.with_random_weights(Drawing { seed, deviation: None })
    }

    fn with_random_weights(&self, drawing: Drawing) -> Result<Self> {
        let (mut graph, mut weights, mut draw) =
            (self.clone(), filled(0.0, self.targets.len())?, drawing.weights());
        if let Some(lattice) = &mut graph.lattice {
            Arc::make_mut(lattice).weights = Some(drawing);
        }
        // Rows ascend, so the entries that point back to lower vertices fill from the front.
        let mut back = Vec::from_iter(self.held().map(|vertex| self.span(vertex).start as u32));
        for u in self.held() {
            for at in back[u] as usize..self.span(u).end {
                let mirror = &mut back[self.targets[at] as usize];
                weights[at] = draw();
                weights[*mirror as usize] = weights[at];
                *mirror += 1;
            }
        }
        Ok(Self { weights: Some(Arc::new(weights)), ..graph })
    }
}

/// A standard Gaussian by the Box-Muller transform.
fn gaussian(rng: &mut Xoshiro256PlusPlus) -> f64 {
    let mut uniform = || unit(rng.next_u64());
    libm::sqrt(-2.0 * libm::log(uniform())) * libm::cos(std::f64::consts::TAU * uniform())
}
