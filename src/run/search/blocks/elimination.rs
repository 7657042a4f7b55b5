//! Minimises the priced cost of a block, given all other variables.
//!
//! The eliminations of `chain::blocks` are planned once and then run many times, over all values. Here the block, its
//! values and the prices are new in every move. So nothing is planned, and all room is used again.

use std::ops::Range;

use super::block::{Block, OUTSIDE};
use super::noise::Noise;
use super::walker::{Walker, priced};
use crate::model::Value;

/// A move is given up after so much work, which only a block with very many tables takes.
const MOST_WORK: u64 = 4_000_000;

/// What is known of one step of the block.
#[derive(Clone, Default)]
struct Bucket {
    /// Where its candidates, its tables and its message lie.
    candidates: Range<usize>,
    tables: Range<usize>,
    message: usize,
    /// The last step whose message it takes, and the step before this one whose message goes to the same place.
    child: Option<u16>,
    sibling: Option<u16>,
    /// The place among its candidates of the value that it takes.
    chosen: usize,
}

#[derive(Default)]
pub struct Elimination {
    buckets: Vec<Bucket>,
    /// The values that each variable may take, with the noise and the costs of the tables that have no other variable
    /// of the block. The present value is the first.
    candidates: Vec<(f64, Value)>,
    /// The other tables, by their first step, each with its present index.
    tables: Vec<(u32, usize)>,
    /// For each step and each state of its scope, the least cost of it and the steps below, and the candidate that has it.
    /// The first variable of the scope changes fastest.
    messages: Vec<f64>,
    choices: Vec<u8>,
    /// The costs of one step, with a row for each candidate.
    joint: Vec<f64>,
    /// What each step's value adds to the index of the table or the message that is being read, and the resulting indices.
    strides: Vec<usize>,
    indices: Vec<usize>,
}

impl Elimination {
    /// Moves `walker` to the cheapest state of `block`, after noise. Each variable has its present value to choose from, and
    /// the cheapest others up to `most_values` in all. Returns the rise of the priced cost.
    pub fn minimise(
        &mut self,
        walker: &mut Walker,
        block: &Block,
        most_values: usize,
        noise: &mut Noise,
    ) -> f64 {
        self.buckets.clear();
        self.candidates.clear();
        self.tables.clear();
        self.messages.clear();
        self.choices.clear();
        self.strides.resize(block.steps.len(), 0);
        (0..block.steps.len()).for_each(|place| self.gather(walker, block, place, most_values, noise));
        let limit = walker.work + MOST_WORK;
        for place in 0..block.steps.len() {
            if self.eliminate(walker, block, place, limit).is_none() {
                return 0.0;
            }
        }
        let mut rise = 0.0;
        for (place, step) in block.steps.iter().enumerate().rev() {
            let scope = block.scope(step).iter().rev().map(|&other| &self.buckets[usize::from(other)]);
            let entry = scope.fold(0, |entry, other| entry * other.candidates.len() + other.chosen);
            let bucket = &mut self.buckets[place];
            bucket.chosen = self.choices[bucket.message + entry].into();
            rise += walker.set(step.variable, self.candidates[bucket.candidates.start + bucket.chosen].1);
        }
        rise
    }

    /// The values that the step at `place` could take in the last move.
    #[cfg(test)]
    pub fn values(&self, place: usize) -> impl Iterator<Item = Value> {
        self.candidates[self.buckets[place].candidates.clone()].iter().map(|&(_, value)| value)
    }

    /// Finds the candidates and the tables of the step at `place`.
    fn gather(
        &mut self,
        walker: &mut Walker,
        block: &Block,
        place: usize,
        most_values: usize,
        noise: &mut Noise,
    ) {
        let (network, variable) = (walker.network, block.steps[place].variable);
        let (first, first_table) = (self.candidates.len(), self.tables.len());
        let fields = walker.fields[network.values(variable)].iter().zip(0..);
        self.candidates.extend(fields.map(|(field, value)| (field + noise.draw(), value)));
        let (candidates, present) =
            (&mut self.candidates[first..], usize::from(walker.state[variable as usize]));
        for link in network.links(variable) {
            let earliest = match link.pair {
                Some((other, _)) => block.places[other as usize],
                None => {
                    let others =
                        network.members(link.table).iter().filter(|other| other.variable != variable);
                    others.map(|other| block.places[other.variable as usize]).fold(OUTSIDE, u16::min)
                }
            };
            walker.work += if link.pair.is_some() { 1 } else { 4 };
            if earliest == OUTSIDE {
                continue;
            }
            let (index, price) = (network.index(link.table, &walker.state), walker.price(link.table));
            let stride = link.stride as usize;
            for (value, (cost, _)) in candidates.iter_mut().enumerate() {
                *cost -= priced(network.costs[index - present * stride + value * stride], price);
            }
            self.tables.extend((place < usize::from(earliest)).then_some((link.table, index)));
            walker.work += 6 + candidates.len() as u64;
        }
        walker.work += 10 + candidates.len() as u64;
        candidates.swap(0, present);
        if candidates.len() > most_values {
            walker.work += 3 * candidates.len() as u64;
            // The order is total, and the kept values are sorted, so the library's way of selecting makes no difference.
            let by_cost = |a: &(f64, Value), b: &(f64, Value)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
            candidates[1..].select_nth_unstable_by(most_values - 1, by_cost).0.sort_unstable_by(by_cost);
            self.candidates.truncate(first + most_values);
        }
        let (candidates, tables) = (first..self.candidates.len(), first_table..self.tables.len());
        self.buckets.push(Bucket { candidates, tables, ..Bucket::default() });
    }

    /// Makes the message of the step at `place`, unless the walker's work passes `limit`.
    fn eliminate(&mut self, walker: &mut Walker, block: &Block, place: usize, limit: u64) -> Option<()> {
        let (network, scope) = (walker.network, block.scope(&block.steps[place]));
        let Bucket { candidates, tables, mut child, .. } = self.buckets[place].clone();
        let len: usize =
            scope.iter().map(|&other| self.buckets[usize::from(other)].candidates.len()).product();
        let work = (12 + 4 * scope.len() + len * (candidates.len() + 1) / 3) as u64;
        self.joint.clear();
        for &(cost, _) in &self.candidates[candidates.clone()] {
            self.joint.resize(self.joint.len() + len, cost);
        }
        for at in tables {
            let (table, index) = self.tables[at];
            for member in network.members(table) {
                let step = usize::from(block.places[member.variable as usize]);
                self.strides.get_mut(step).into_iter().for_each(|stride| *stride = member.stride as usize);
            }
            let price = walker.price(table);
            let digit = |candidates: &[(f64, Value)], at: usize| {
                usize::from(candidates[at].1).wrapping_sub(candidates[0].1.into())
            };
            self.add_input(place, scope, index, digit, |_, index| priced(network.costs[index], price));
            walker.work += work;
            (walker.work < limit).then_some(())?;
        }
        while let Some(below) = child.map(usize::from) {
            let mut stride = 1;
            for other in block.scope(&block.steps[below]).iter().map(|&other| usize::from(other)) {
                self.strides[other] = stride;
                stride *= self.buckets[other].candidates.len();
            }
            self.add_input(
                place,
                scope,
                self.buckets[below].message,
                |_, at| at,
                |messages, index| messages[index],
            );
            (child, walker.work) = (self.buckets[below].sibling, walker.work + work);
        }
        self.send(place, len, scope.iter().min().map(|&parent| usize::from(parent)));
        walker.work += 2 * work;
        Some(())
    }

    /// Adds a table or a message to the joint costs, and clears the strides, which must be its own. It has the index `origin`
    /// if each variable takes its first candidate. `digit` gives the strides by which another candidate is away from there,
    /// and `read` gives an entry. Indices wrap, since digits may be negative.
    #[inline(always)]
    fn add_input(
        &mut self,
        place: usize,
        scope: &[u16],
        origin: usize,
        digit: impl Fn(&[(f64, Value)], usize) -> usize,
        read: impl Fn(&[f64], usize) -> f64,
    ) {
        let Self { buckets, candidates, strides, indices, joint, messages, .. } = self;
        let len = joint.len() / buckets[place].candidates.len();
        indices.resize(len.max(indices.len()), 0);
        indices[0] = origin;
        let mut done = 1;
        for other in scope.iter().map(|&other| usize::from(other)) {
            let (candidates, stride) =
                (&candidates[buckets[other].candidates.clone()], std::mem::take(&mut strides[other]));
            let (known, rest) = indices.split_at_mut(done);
            for at in 1..candidates.len() {
                let shift = digit(candidates, at).wrapping_mul(stride);
                let copy = rest[(at - 1) * done..].iter_mut().zip(&*known);
                copy.for_each(|(index, known)| *index = known.wrapping_add(shift));
            }
            done *= candidates.len();
        }
        let (candidates, stride) =
            (&candidates[buckets[place].candidates.clone()], std::mem::take(&mut strides[place]));
        for at in 0..candidates.len() {
            let shift = digit(candidates, at).wrapping_mul(stride);
            let row = joint[at * len..][..len].iter_mut().zip(&*indices);
            row.for_each(|(cost, index)| *cost += read(messages, index.wrapping_add(shift)));
        }
    }

    /// Keeps the least of each of the `len` columns of the joint costs, as a message to the step `parent`.
    fn send(&mut self, place: usize, len: usize, parent: Option<usize>) {
        let start = self.messages.len();
        self.messages.extend_from_slice(&self.joint[..len]);
        self.choices.resize(start + len, 0);
        for (at, row) in self.joint.chunks_exact(len).enumerate().skip(1) {
            for ((least, choice), &cost) in
                self.messages[start..].iter_mut().zip(&mut self.choices[start..]).zip(row)
            {
                *choice = (*choice).max(at as u8 * u8::from(cost < *least));
                *least = if cost < *least { cost } else { *least };
            }
        }
        self.buckets[place].message = start;
        self.buckets[place].sibling =
            parent.and_then(|parent| self.buckets[parent].child.replace(place as u16));
    }
}
