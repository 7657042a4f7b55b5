//! Lattices, complete graphs and random weights. A seed gives the same graph in every release.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Graph, check_size, filled, with_room};
use crate::error::{Result, require};
use crate::random::unit;

impl Graph {
    /// A lattice with periodic boundaries. The last axis changes fastest in the numbering.
    ///
    /// Along a side of 2 the two vertices share one edge, and along a side of 1 there is none.
    pub fn torus(sides: &[usize]) -> Result<Self> {
        lattice(sides, true)
    }

    /// A lattice with open boundaries. The last axis changes fastest in the numbering.
    pub fn grid(sides: &[usize]) -> Result<Self> {
        lattice(sides, false)
    }

    /// The graph with an edge between every two of its `n` vertices.
    pub fn complete(n: usize) -> Result<Self> {
        check_size(n as u128, n as u128 * (n as u128).saturating_sub(1) / 2)?;
        let mut targets = with_room(n * (n - 1))?;
        for vertex in 0..n as u32 {
            targets.extend((0..vertex).chain(vertex + 1..n as u32));
        }
        Ok(Self::from_equal_rows(n, targets))
    }

    /// The Sherrington-Kirkpatrick spin glass: a complete graph with Gaussian weights of variance `1 / n`.
    pub fn sherrington_kirkpatrick(n: usize, seed: u64) -> Result<Self> {
        let deviation = 1.0 / libm::sqrt(n as f64);
        Self::complete(n)?.with_random_weights(seed, |rng| deviation * gaussian(rng))
    }

    /// The same edges with independent standard Gaussian weights.
    pub fn with_gaussian_weights(&self, seed: u64) -> Result<Self> {
        self.with_random_weights(seed, gaussian)
    }

    /// The same edges with independent weights of -1 or 1.
    pub fn with_sign_weights(&self, seed: u64) -> Result<Self> {
        self.with_random_weights(seed, |rng| if rng.next_u64() >> 63 == 0 { -1.0 } else { 1.0 })
    }

    /// Draws one weight for each edge, in the order of [`Graph::edges`].
    fn with_random_weights(&self, seed: u64, draw: impl Fn(&mut Xoshiro256PlusPlus) -> f64) -> Result<Self> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        // The edges may have come from the same seed.
        rng.jump();
        let mut weights = filled(0.0, self.targets.len())?;
        // Rows ascend, so the entries that point back to lower vertices fill from the front.
        let mut back = self.offsets.to_vec();
        for u in 0..self.vertex_count() {
            for at in back[u] as usize..self.span(u).end {
                let mirror = &mut back[self.targets[at] as usize];
                weights[at] = draw(&mut rng);
                weights[*mirror as usize] = weights[at];
                *mirror += 1;
            }
        }
        Ok(Self { weights: Some(Arc::new(weights)), ..self.clone() })
    }

    /// Wraps `n` sorted rows of one length.
    pub(super) fn from_equal_rows(n: usize, targets: Vec<u32>) -> Self {
        let degree = targets.len() / n;
        Self::from_rows((0..=n).map(|vertex| (vertex * degree) as u32).collect(), targets, None)
    }
}

fn lattice(sides: &[usize], periodic: bool) -> Result<Graph> {
    require!(!sides.is_empty() && !sides.contains(&0), "a lattice needs sides of at least 1, not {sides:?}");
    let n = sides.iter().fold(1u128, |n, &side| n.saturating_mul(side as u128));
    check_size(n, 0)?;
    let n = n as usize;
    let wraps = |side: usize| periodic && side > 2;
    let edges: usize = sides.iter().map(|&side| if wraps(side) { n } else { n - n / side }).sum();
    check_size(n as u128, edges as u128)?;

    let (mut offsets, mut targets) = (with_room(n + 1)?, with_room(2 * edges)?);
    offsets.push(0);
    let mut point = vec![0; sides.len()];
    for vertex in 0..n {
        let start = targets.len();
        let mut stride = n;
        for (&x, &side) in point.iter().zip(sides) {
            stride /= side;
            let down = if x > 0 { Some(x - 1) } else { wraps(side).then_some(side - 1) };
            let up = if x + 1 < side { Some(x + 1) } else { wraps(side).then_some(0) };
            for y in [down, up].into_iter().flatten() {
                targets.push((vertex - x * stride + y * stride) as u32);
            }
        }
        targets[start..].sort_unstable();
        offsets.push(targets.len() as u32);
        for (x, &side) in point.iter_mut().zip(sides).rev() {
            *x = if *x + 1 < side { *x + 1 } else { 0 };
            if *x > 0 {
                break;
            }
        }
    }
    Ok(Graph::from_rows(offsets, targets, None))
}

/// A standard Gaussian by the Box-Muller transform.
fn gaussian(rng: &mut Xoshiro256PlusPlus) -> f64 {
    let mut uniform = || unit(rng.next_u64());
    libm::sqrt(-2.0 * libm::log(uniform())) * libm::cos(std::f64::consts::TAU * uniform())
}
