//! The models whose updates on a lattice depend only on a count of neighbours, and their tally from such counts.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::Stencil;
use crate::model::{Bounds, Cell, Cells, Fields, Hardcore, Ising, LocalModel, Slot, Tally, Value};

const WORD: usize = size_of::<u64>();
/// A 1 in every byte.
const ONES: u64 = u64::MAX / 255;

/// How a model counts the neighbours on its lattice.
#[derive(Clone)]
pub struct Counting {
    /// The lattice.
    pub stencil: Stencil,
    /// The weight of every bond.
    weight: f64,
    /// The halves that a bond counts for if an open boundary has cut it off. A neighbour that is 1 counts for two.
    halves_of_cut: usize,
}

/// A model of two values in which a vertex may see no more of its neighbours than how many are 1.
pub trait Counted: LocalModel {
    /// How the model counts, if it is on a lattice and treats all vertices and bonds alike.
    fn counting(&self) -> Option<Counting>;

    /// Bounds on the log ratio of a move to `to`, where the neighbours count for this many `halves`.
    fn ratio_of_count(&self, counting: &Counting, halves: usize, to: Value) -> Bounds;
}

impl Counted for Ising {
    fn counting(&self) -> Option<Counting> {
        let (graph, held) = (&self.graph, self.graph.held());
        graph.shape()?;
        let has_one_field = match &self.fields {
            Fields::Uniform(_) => true,
            Fields::Each(fields) => fields[held.clone()].windows(2).all(|pair| pair[0] == pair[1]),
        };
        let with = |doubles: bool| {
            let stencil = Stencil::of(graph, doubles)?;
            let of_row = |vertex: usize| {
                graph.neighbors(vertex).map(move |(other, weight)| (vertex.abs_diff(other), weight))
            };
            let mut edges = held
                .clone()
                .flat_map(of_row)
                .map(|(distance, weight)| (stencil.bonds(distance) as f64, weight));
            let weight = edges.next().map(|(bonds, weight)| weight / bonds)?;
            let is_even = !doubles && !graph.is_weighted() || edges.all(|(bonds, own)| own == bonds * weight);
            drop(edges);
            is_even.then_some(Counting { stencil, weight, halves_of_cut: 1 })
        };
        has_one_field.then(|| with(false).or_else(|| with(true)))?
    }

    /// The reference loop adds the weights one by one. Unless they have few digits, each sum may round, by half a unit in
    /// the last place of the largest.
    fn ratio_of_count(&self, counting: &Counting, halves: usize, to: Value) -> Bounds {
        let (weight, degree) = (counting.weight, counting.stencil.degree() as f64);
        let (sum, is_exact) = (weight * (halves as f64 - degree), f64::from(weight as f32) == weight);
        let error = if is_exact { 0.0 } else { degree * degree * weight.abs() * f64::EPSILON };
        Bounds { low: sum - error, high: sum + error }
            .map(|sum| self.ratio_from_sum(self.graph.held().start, to, sum))
    }
}

impl Counted for Hardcore {
    fn counting(&self) -> Option<Counting> {
        Some(Counting { stencil: Stencil::of(&self.graph, false)?, weight: 1.0, halves_of_cut: 0 })
    }

    fn ratio_of_count(&self, _: &Counting, halves: usize, to: Value) -> Bounds {
        Bounds::exactly(self.ratio(to, (halves / 2) as f64))
    }
}

/// A state in which one vertex has one value, and all others another.
struct Alone {
    vertex: usize,
    own: Value,
    others: Value,
}

impl Cells for Alone {
    type Cell = Value;

    fn at(&self, vertex: usize) -> Value {
        if vertex == self.vertex { self.own } else { self.others }
    }
}

impl Counting {
    /// The halves that the neighbours of `vertex` count for, unless one is pending.
    #[inline(always)]
    pub(super) fn halves<S: Slot>(&self, cells: &[S], vertex: usize) -> Option<usize> {
        let (mut halves, mut flags) = (0, S::Cell::default());
        self.stencil.for_each_bond(vertex, |other, is_cut| {
            let cell = select_unpredictable(is_cut, S::Cell::default(), cells[other].get());
            halves += select_unpredictable(is_cut, self.halves_of_cut, 2 * usize::from(cell.value()));
            flags = flags | cell;
        });
        (!flags.is_pending()).then_some(halves)
    }

    /// The share of `vertices` in the tally. That of an inner vertex is linear in the count of its neighbours, so inner
    /// vertices are counted eight at a time, in a plain `copy` of the cells.
    pub(super) fn tally<S: Slot>(
        &self,
        model: &impl LocalModel,
        cells: &[S],
        vertices: Range<usize>,
        copy: &mut Vec<u8>,
    ) -> Tally {
        let strides = self.stencil.strides();
        let copied = vertices.start.saturating_sub(strides[0])..cells.len().min(vertices.end + strides[0]);
        copy.clear();
        copy.extend(cells[copied.clone()].iter().map(|slot| slot.get().into() as u8));
        copy.extend([0; WORD]);
        let (mut tally, mut next, mut counts, mut any_inner) =
            (Tally::default(), vertices.start, [[0; 2]; 2], None);
        for run in self.stencil.inner_runs(vertices.clone()) {
            tally += (next..run.start).map(|vertex| model.tally(vertex, cells)).sum();
            count_run(copy, strides, run.start - copied.start..run.end - copied.start, &mut counts);
            (next, any_inner) = (run.end, Some(run.start));
        }
        tally += (next..vertices.end).map(|vertex| model.tally(vertex, cells)).sum();
        let Some(vertex) = any_inner else { return tally };
        for ([members, ones], own) in counts.into_iter().zip(0..) {
            let [none, all] = [0, 1].map(|others| model.tally(vertex, &Alone { vertex, own, others }));
            let total = |none: i64, all: i64| {
                let slope = ((i128::from(all) - i128::from(none)) / self.stencil.degree() as i128) as i64;
                none.wrapping_mul(members).wrapping_add(slope.wrapping_mul(ones))
            };
            let (energy, violations) =
                (total(none.energy, all.energy), total(none.violations, all.violations));
            tally += Tally { energy, ones: none.ones * members, violations };
        }
        tally
    }
}

/// Adds to `counts`, for each value, the vertices of `run` that have it and their neighbours that are 1.
fn count_run(cells: &[u8], strides: &[usize], run: Range<usize>, counts: &mut [[i64; 2]; 2]) {
    let word = |at: usize| u64::from_le_bytes(*cells[at..].first_chunk().expect("the copy is padded"));
    let sum_of_bytes = |word: u64| (word.wrapping_mul(ONES) >> 56) as i64;
    let (mut ones, mut around, mut around_ones) = (0, 0, 0);
    for at in run.clone().step_by(WORD) {
        let within = u64::MAX >> (8 * WORD.saturating_sub(run.end - at));
        let (own, near) = (
            word(at) & within,
            strides.iter().map(|stride| word(at - stride) + word(at + stride)).sum::<u64>(),
        );
        ones += sum_of_bytes(own);
        around += sum_of_bytes(near & within);
        around_ones += sum_of_bytes(near & (own * 255));
    }
    let added = [[run.len() as i64 - ones, around - around_ones], [ones, around_ones]];
    counts.as_flattened_mut().iter_mut().zip(added.as_flattened()).for_each(|(count, added)| *count += added);
}
