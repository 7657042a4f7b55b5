//! Turns a list of edges, with its repeats and loops, into a graph.

use super::{Graph, MAX_WEIGHT, WEIGHT_RULE, check_size, filled};
use crate::error::{Result, require, require_memory};

/// While rows are built, marks the entry of an edge's second end. No vertex reaches this bit.
const REVERSED: u32 = 1 << 31;

/// Edges in the order in which they were listed.
#[derive(Default)]
pub(crate) struct EdgeList {
    ends: Vec<[u32; 2]>,
    /// Empty for as long as every weight is 1.
    weights: Vec<f64>,
    loops: usize,
    /// Set once an edge has been lost for lack of memory.
    is_incomplete: bool,
}

/// What had to be changed to make a simple graph of a list.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Cleanup {
    /// Loops that were dropped.
    pub loops: usize,
    /// Edges that were listed with differing weights, which were added.
    pub summed: usize,
    /// The ends of the first edge whose weights were added.
    pub first_summed: Option<(usize, usize)>,
    /// Edges that were listed twice in one direction with one weight, which they keep.
    pub merged: usize,
    /// The ends of the first edge that was merged.
    pub first_merged: Option<(usize, usize)>,
}

impl EdgeList {
    /// Lists an edge. The caller has checked the weight.
    #[inline]
    pub fn push(&mut self, u: u32, v: u32, weight: f64) {
        if u == v {
            self.loops += 1;
            return;
        }
        let weights_to_add = if weight != 1.0 || !self.weights.is_empty() {
            self.ends.len() + 1 - self.weights.len()
        } else {
            0
        };
        if self.is_incomplete
            || self.ends.try_reserve(1).and(self.weights.try_reserve(weights_to_add)).is_err()
        {
            self.is_incomplete = true;
            return;
        }
        if weights_to_add > 0 {
            self.weights.resize(self.ends.len(), 1.0);
            self.weights.push(weight);
        }
        self.ends.push([u, v]);
    }

    /// The graph on `n` vertices. Every listed vertex must be below `n`.
    pub fn build(self, n: usize) -> Result<(Graph, Cleanup)> {
        check_size(n as u128, self.ends.len() as u128)?;
        require_memory!(!self.is_incomplete, " for more than {} edges", self.ends.len());
        let mut cleanup = Cleanup { loops: self.loops, ..Cleanup::default() };
        let (mut offsets, mut targets, mut weights) = self.into_rows(n)?;
        let weighted = !weights.is_empty();
        let mut row: Vec<(u32, f64)> = Vec::new();
        let (mut start, mut kept) = (0, 0);
        for u in 0..n {
            let end = offsets[u + 1] as usize;
            row.clear();
            row.extend((start..end).map(|at| (targets[at], if weighted { weights[at] } else { 1.0 })));
            // A stable sort, so that both directions add an edge's weights in the listed order.
            row.sort_by_key(|&(v, _)| v & !REVERSED);
            for listings in row.chunk_by(|a, b| (a.0 ^ b.0) & !REVERSED == 0) {
                let (v, mut weight) = (listings[0].0 & !REVERSED, listings[0].1);
                if listings.iter().any(|listing| listing.1 != weight) {
                    weight = listings.iter().map(|listing| listing.1).sum();
                    require!(
                        weight.abs() <= MAX_WEIGHT,
                        "an edge's weights add to {weight:e}: {WEIGHT_RULE}"
                    );
                    cleanup.summed += usize::from(u < v as usize);
                    cleanup.first_summed.get_or_insert((u, v as usize));
                } else if listings.len() > 2 || listings.len() == 2 && listings[0].0 == listings[1].0 {
                    cleanup.merged += usize::from(u < v as usize);
                    cleanup.first_merged.get_or_insert((u, v as usize));
                }
                targets[kept] = v;
                if weighted {
                    weights[kept] = weight;
                }
                kept += 1;
            }
            offsets[u + 1] = kept as u32;
            start = end;
        }
        targets.truncate(kept);
        targets.shrink_to_fit();
        weights.truncate(kept);
        weights.shrink_to_fit();
        Ok((Graph::from_rows(offsets, targets, Some(weights)), cleanup))
    }

    /// Sorts both directions of every edge into rows, by counting.
    fn into_rows(self, n: usize) -> Result<(Vec<u32>, Vec<u32>, Vec<f64>)> {
        // Shifted by one, so that filling a row moves its entry from the row's start to its end.
        let mut offsets = filled(0u32, n + 2)?;
        for &end in self.ends.as_flattened() {
            offsets[end as usize + 2] += 1;
        }
        for vertex in 2..n + 2 {
            offsets[vertex] += offsets[vertex - 1];
        }
        let mut targets = filled(0, 2 * self.ends.len())?;
        let mut weights = filled(0.0, 2 * self.weights.len())?;
        for (edge, &[u, v]) in self.ends.iter().enumerate() {
            for (from, to) in [(u, v), (v, u | REVERSED)] {
                let at = &mut offsets[from as usize + 1];
                targets[*at as usize] = to;
                if let Some(&weight) = self.weights.get(edge) {
                    weights[*at as usize] = weight;
                }
                *at += 1;
            }
        }
        offsets.pop();
        Ok((offsets, targets, weights))
    }
}
