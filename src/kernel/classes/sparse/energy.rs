//! A shard's terms on the grid of the energy. A tally needs them where the rounded fields are not exact.

use std::sync::atomic::AtomicU32;

use super::cached::Flips;
use super::places::{Places, bit};
use crate::graph::prefetch;
use crate::kernel::classes::batch::Share;

/// How many flips ahead a vertex's terms are prefetched.
const LOOKAHEAD: usize = 6;

pub struct OnGrid {
    /// For each batch, the number of its first vertex among the shard's.
    firsts: Vec<usize>,
    /// Where the terms of each of the shard's vertices start, and then the number of all terms.
    starts: Vec<u32>,
    /// The neighbour's place, and the weight with the model's sign.
    terms: Vec<(u32, i64)>,
}

impl OnGrid {
    pub fn new(Share { model, order, batches, .. }: &Share, places: &Places) -> Self {
        let mut table = Self { firsts: Vec::new(), starts: vec![0], terms: Vec::new() };
        let term = |(other, weight): (usize, f64)| (places.of(other), model.grid.fix(model.sign * weight));
        for batch in batches {
            table.firsts.push(table.starts.len() - 1);
            for position in batch.positions.clone() {
                table
                    .terms
                    .extend(model.graph.neighbors(order.vertices[position as usize] as usize).map(term));
                table.starts.push(table.terms.len() as u32);
            }
        }
        table
    }

    /// The sum of weight times spin over the neighbours of the vertex that is number `at` in batch `number`.
    #[inline(always)]
    pub fn sum(&self, number: usize, at: u32, words: &[AtomicU32]) -> i64 {
        let vertex = self.firsts[number] + at as usize;
        let terms = &self.terms[self.starts[vertex] as usize..self.starts[vertex + 1] as usize];
        terms.iter().map(|&(place, weight)| weight * (2 * i64::from(bit(words, place)) - 1)).sum()
    }

    /// The sum of new spin times local field over `flips`, which are in batch `number`. That starts at place `first`.
    pub fn of_flips(
        &self,
        share: &Share,
        (number, first): (usize, u32),
        flips: &Flips,
        words: &[AtomicU32],
    ) -> i64 {
        let (model, vertices) =
            (&share.model, &share.order.vertices[share.batches[number].positions.start as usize..]);
        let term = |(at, (place, spin)): (usize, (u32, i64))| {
            if let Some(ahead) = flips.place(at + LOOKAHEAD) {
                let starts = &self.starts[self.firsts[number] + (ahead - first) as usize..];
                starts[..2]
                    .iter()
                    .for_each(|&start| prefetch(self.terms.as_ptr().wrapping_add(start as usize)));
            }
            let field = model.grid.fix(model.field(vertices[(place - first) as usize] as usize));
            spin * (self.sum(number, place - first, words) + field)
        };
        flips.iter().enumerate().map(term).sum()
    }
}
