//! Chooses a random block that is cheap to eliminate, and its order.
//!
//! A region grows from one variable. The variable with the smallest table is then eliminated, again and again. Whenever that
//! table would be too large, a variable with many neighbours is cut out of the block, and so keeps its value.

use std::ops::Range;

use super::network::Network;
use super::noise::Noise;

/// The place of a variable that is outside.
pub const OUTSIDE: u16 = u16::MAX;
/// A region stops growing once its variables have so many tables and values.
const MOST_TERMS: usize = 1 << 16;
/// Logarithms to base 2 are counted in so many parts.
const BIT: i16 = 4;
/// The size of a variable that is eliminated or cut. Every other is less, since 1024 variables have at most 7 bits each.
const GONE: i16 = i16::MAX;

/// The bounds of a block.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The variables of the region, up to 1024.
    pub variables: usize,
    /// The values that each may choose from, up to 128.
    pub values: usize,
    /// The logarithm to base 2 of the entries of a table. A table of two variables is always allowed.
    pub bits: i16,
}

/// One variable of a block.
#[derive(Clone)]
pub struct Step {
    pub variable: u32,
    /// Where its [`Block::scope`] lies.
    scope: Range<usize>,
}

/// It is used again for each move, so that a move allocates nothing.
#[derive(Default)]
pub struct Block {
    /// In the order of elimination.
    pub steps: Vec<Step>,
    /// Each variable's place among the steps. While a block is being chosen, that is its place in the region.
    pub places: Vec<u16>,
    scopes: Vec<u16>,
    region: Vec<u32>,
    /// For each variable of the region, a row of bits for its neighbours. A row has so many `words`.
    rows: Vec<u64>,
    words: usize,
    /// The logarithm of the number of values of each variable, and of the entries of the table that would eliminate it.
    bits: Vec<i16>,
    sizes: Vec<i16>,
    /// A random weight of each variable, by which it is more likely to be cut.
    frailties: Vec<u8>,
    work: usize,
}

impl Block {
    pub fn new(network: &Network) -> Self {
        Self { places: vec![OUTSIDE; network.variables()], ..Self::default() }
    }

    /// The later steps on which the best value of `step` depends.
    pub fn scope(&self, step: &Step) -> &[u16] {
        &self.scopes[step.scope.clone()]
    }

    /// Becomes a block that has `seed`, and gives the work that this took.
    pub fn choose(&mut self, network: &Network, seed: u32, shape: Shape, noise: &mut Noise) -> u64 {
        self.steps.drain(..).for_each(|step| self.places[step.variable as usize] = OUTSIDE);
        self.scopes.clear();
        self.grow(network, seed, shape.variables, noise);
        self.join(network, shape.values, noise);
        let pair = 2 * self.bits.iter().copied().max().unwrap_or(0);
        for _ in 0..self.region.len() {
            let (place, size) = least(&self.sizes);
            if size <= pair.max(BIT * shape.bits) {
                self.eliminate(place);
            } else {
                self.cut();
            }
        }
        self.renumber();
        self.work += self.region.len() * (24 + self.region.len() / 48);
        std::mem::take(&mut self.work) as u64
    }

    /// Takes in the neighbours of one variable after another. Each is chosen at random from those that have not had their turn.
    fn grow(&mut self, network: &Network, seed: u32, most: usize, noise: &mut Noise) {
        self.region.clear();
        self.region.push(seed);
        self.places[seed as usize] = 0;
        let (mut next, mut terms) = (0, 0);
        while next < self.region.len() && self.region.len() < most && terms < MOST_TERMS {
            let chosen = next + noise.below(self.region.len() - next);
            self.region.swap(next, chosen);
            for link in noise.rotated(network.links(self.region[next])) {
                for member in network.members(link.table) {
                    if self.places[member.variable as usize] == OUTSIDE && self.region.len() < most {
                        self.places[member.variable as usize] = 0;
                        self.region.push(member.variable);
                        terms += network.links(member.variable).len() + network.domain(member.variable);
                    }
                }
                self.work += 4;
                if self.region.len() == most || terms >= MOST_TERMS {
                    break;
                }
            }
            next += 1;
        }
        // The first of equals is eliminated first, and that is best done from the rim inwards.
        self.region.reverse();
        self.region.iter().zip(0..).for_each(|(&variable, place)| self.places[variable as usize] = place);
    }

    /// Finds the neighbours of each variable within the region. The seed, which is the last, is the last to be cut.
    fn join(&mut self, network: &Network, most_values: usize, noise: &mut Noise) {
        let Self { region, places, rows, bits, sizes, frailties, .. } = self;
        self.words = region.len().div_ceil(64);
        rows.clear();
        rows.resize(region.len() * self.words, 0);
        bits.clear();
        bits.extend(
            region.iter().map(|&v| network.domain(v).min(most_values).pow(BIT as u32).ilog2() as i16),
        );
        frailties.clear();
        frailties.extend((1..region.len()).map(|_| 64 + noise.below(192) as u8).chain([0]));
        sizes.clear();
        for (&variable, row) in region.iter().zip(rows.chunks_mut(self.words)) {
            let mut mark = |other: u32| {
                let place = usize::from(places[other as usize]);
                row.get_mut(place / 64).into_iter().for_each(|word| *word |= 1 << (place % 64));
            };
            mark(variable);
            for link in network.links(variable) {
                match link.pair {
                    Some((other, _)) => mark(other),
                    None => network.members(link.table).iter().for_each(|member| mark(member.variable)),
                }
                self.work += if link.pair.is_some() { 2 } else { 5 };
            }
            let mut size = 0;
            for_each_one(row.iter().copied(), |place| size += bits[place]);
            sizes.push(size);
        }
    }

    /// Takes `place` out of the graph, and appends its neighbours to the scopes.
    fn remove(&mut self, place: usize) -> Range<usize> {
        let (first, words) = (self.scopes.len(), self.words);
        let (word, mask) = (place / 64, !(1 << (place % 64)));
        self.rows[place * words + word] &= mask;
        for_each_one(self.rows[place * words..][..words].iter().copied(), |other| {
            self.scopes.push(other as u16)
        });
        for other in self.scopes[first..].iter().map(|&other| usize::from(other)) {
            self.rows[other * words + word] &= mask;
            self.sizes[other] -= self.bits[place];
        }
        self.sizes[place] = GONE;
        self.work += words + 2 * (self.scopes.len() - first);
        first..self.scopes.len()
    }

    fn eliminate(&mut self, place: usize) {
        let scope = self.remove(place);
        let neighbors = &self.scopes[scope.clone()];
        for one in neighbors.iter().map(|&one| usize::from(one)) {
            for other in neighbors.iter().map(|&other| usize::from(other)) {
                let word = &mut self.rows[one * self.words + other / 64];
                self.sizes[one] += self.bits[other] * i16::from(*word >> (other % 64) & 1 == 0);
                *word |= 1 << (other % 64);
            }
        }
        self.work += scope.len() * scope.len();
        self.steps.push(Step { variable: self.region[place], scope });
    }

    fn cut(&mut self) {
        let score = |(place, (&size, &frailty)): (usize, (&i16, &u8))| {
            if size == GONE { 0 } else { (size as u64 * u64::from(frailty) + 1) << 16 | place as u64 }
        };
        let worst = self.sizes.iter().zip(&self.frailties).enumerate().map(score).max().unwrap_or(0);
        let scope = self.remove(usize::from(worst as u16));
        self.scopes.truncate(scope.start);
        self.work += self.sizes.len() / 2;
    }

    /// Turns places in the region into places among the steps, and leaves out the variables that were cut.
    fn renumber(&mut self) {
        self.region.iter().for_each(|&variable| self.places[variable as usize] = OUTSIDE);
        self.steps.iter().zip(0..).for_each(|(step, place)| self.places[step.variable as usize] = place);
        for Step { scope, .. } in &mut self.steps {
            let all = scope.clone();
            scope.end = scope.start;
            for at in all {
                self.scopes[scope.end] = self.places[self.region[usize::from(self.scopes[at])] as usize];
                scope.end += usize::from(self.scopes[scope.end] != OUTSIDE);
            }
        }
    }
}

/// The first place of the least of `sizes`, and that size. Both loops over all sizes take whole vectors.
fn least(sizes: &[i16]) -> (usize, i16) {
    const CHUNK: usize = 32;
    let least = sizes.iter().copied().fold(GONE, i16::min);
    let has_it = |chunk: &[i16]| chunk.iter().fold(false, |has, &size| has | (size == least));
    let first = CHUNK * sizes.chunks(CHUNK).position(has_it).unwrap_or(0);
    (first + sizes[first..].iter().position(|&size| size == least).unwrap_or(0), least)
}

#[inline(always)]
fn for_each_one(words: impl Iterator<Item = u64>, mut visit: impl FnMut(usize)) {
    for (at, mut word) in words.enumerate() {
        while word != 0 {
            visit(64 * at + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}
