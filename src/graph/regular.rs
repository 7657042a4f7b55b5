//! Regular graphs: complete ones, and random ones, whose edge ends are paired at random and then mended by switching.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Graph, check_size, filled, with_room};
use crate::error::{Result, require};
use crate::random::{below, shuffle};

/// How many switches are tried for one bad pair before the whole pairing is drawn again.
const SWITCH_ATTEMPTS: usize = 1000;

impl Graph {
    /// The graph with an edge between every two of its `n` vertices.
    pub fn complete(n: usize) -> Result<Self> {
        check_size(n as u128, n as u128 * (n as u128).saturating_sub(1) / 2)?;
        let mut targets = with_room(n * (n - 1))?;
        for vertex in 0..n as u32 {
            targets.extend((0..vertex).chain(vertex + 1..n as u32));
        }
        Ok(Self::from_equal_rows(n, targets))
    }

    /// Wraps `n` sorted rows of one length.
    fn from_equal_rows(n: usize, targets: Vec<u32>) -> Self {
        let degree = targets.len() / n;
        Self::from_rows((0..=n).map(|vertex| (vertex * degree) as u32).collect(), targets, None)
    }

    /// A random graph in which each of the `n` vertices has `degree` neighbours.
    ///
    /// It is close to uniform among such graphs, but not exactly so. A seed gives the same graph in every
    /// release.
    pub fn random_regular(n: usize, degree: usize, seed: u64) -> Result<Self> {
        check_size(n as u128, 0)?;
        require!(degree < n, "a regular graph of {n} vertices needs a degree below {n}, not {degree}");
        require!(
            (n * degree).is_multiple_of(2),
            "no graph has {n} vertices of degree {degree}: one of the two numbers must be even"
        );
        check_size(n as u128, (n * degree / 2) as u128)?;

        // Switches are hard to find in a nearly complete graph, so draw its complement.
        let sparse = degree.min(n - 1 - degree);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut rows = Rows { degree: sparse, targets: filled(0, n * sparse)?, filled: filled(0, n)? };
        while !rows.pair(&mut rng)? {}
        rows.targets.chunks_mut(sparse.max(1)).for_each(<[u32]>::sort_unstable);
        if sparse == degree {
            return Ok(Self::from_equal_rows(n, rows.targets));
        }
        let mut targets = with_room(n * degree)?;
        for u in 0..n as u32 {
            targets.extend((0..n as u32).filter(|v| *v != u && rows.row(u).binary_search(v).is_err()));
        }
        Ok(Self::from_equal_rows(n, targets))
    }
}

/// Rows of a fixed length that fill from the front.
struct Rows {
    degree: usize,
    targets: Vec<u32>,
    filled: Vec<u32>,
}

impl Rows {
    /// Fills every row, or returns false if the pairing could not be mended.
    fn pair(&mut self, rng: &mut Xoshiro256PlusPlus) -> Result<bool> {
        self.filled.fill(0);
        let mut ends: Vec<u32> = with_room(self.targets.len())?;
        ends.extend((0..self.targets.len()).map(|end| (end / self.degree) as u32));
        shuffle(&mut ends, rng);
        let mut bad = Vec::new();
        for pair in ends.chunks_exact(2) {
            if self.can_join(pair[0], pair[1]) {
                self.join(pair[0], pair[1]);
            } else {
                bad.push((pair[0], pair[1]));
            }
        }
        Ok(bad.into_iter().all(|(a, b)| (0..SWITCH_ATTEMPTS).any(|_| self.switch(a, b, rng))))
    }

    /// Tries to replace a random edge `c-d` by `a-c` and `b-d`.
    fn switch(&mut self, a: u32, b: u32, rng: &mut Xoshiro256PlusPlus) -> bool {
        let c = below(rng.next_u64(), self.filled.len()) as u32;
        let Some(&d) = self.row(c).get(below(rng.next_u64(), self.degree)) else { return false };
        if !self.can_join(a, c) || !self.can_join(b, d) {
            return false;
        }
        self.remove(c, d);
        self.remove(d, c);
        self.join(a, c);
        self.join(b, d);
        true
    }

    fn row(&self, u: u32) -> &[u32] {
        &self.targets[u as usize * self.degree..][..self.filled[u as usize] as usize]
    }

    fn can_join(&self, u: u32, v: u32) -> bool {
        u != v && !self.row(u).contains(&v)
    }

    fn join(&mut self, u: u32, v: u32) {
        for (from, to) in [(u as usize, v), (v as usize, u)] {
            self.targets[from * self.degree + self.filled[from] as usize] = to;
            self.filled[from] += 1;
        }
    }

    fn remove(&mut self, from: u32, to: u32) {
        let at = self.row(from).iter().position(|&v| v == to).expect("rows are symmetric");
        let (start, filled) = (from as usize * self.degree, &mut self.filled[from as usize]);
        *filled -= 1;
        self.targets.swap(start + at, start + *filled as usize);
    }
}
