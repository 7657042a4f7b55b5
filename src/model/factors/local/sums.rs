//! The factors that are stored by their terms, laid out by vertex, and whether single-site updates can cross them.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::graph::MAX_WEIGHT;
use crate::model::factors::constraints::impossible;
use crate::model::factors::{Blocks, FactorGraph, Sum};
use crate::model::{Bounds, Cell, Cells, Fingerprint, Known, NeighborBounds, Value};

#[derive(Debug, Default)]
pub struct Sums {
    all: Vec<Placed>,
    /// For each vertex, the number of each of its sums and its place among that one's arguments. Empty if there are no sums.
    of_vertex: Vec<Vec<(u32, u32)>>,
}

/// A sum over vertices, each of which stands for a block of variables.
#[derive(Debug)]
struct Placed {
    sum: Arc<Sum>,
    /// What the variables that have a single value add to the total.
    fixed: f64,
    /// Each vertex, and what each of its values adds.
    arguments: Vec<(usize, Vec<f64>)>,
}

/// A sum as one of its vertices sees it.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    placed: &'a Placed,
    own: usize,
}

fn extremes(parts: impl Iterator<Item = f64>) -> (f64, f64) {
    parts.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), part| (least.min(part), most.max(part)))
}

impl Placed {
    fn new(sum: &Arc<Sum>, blocks: &Blocks) -> Self {
        let (mut fixed, mut arguments) = (0.0, BTreeMap::<usize, Vec<f64>>::new());
        for (place, variable) in sum.variables().enumerate() {
            let (leader, member) = blocks.places[variable];
            let block = &blocks.blocks[leader];
            let parts = block.rows().map(|row| sum.part(place, row[member]));
            if block.len() == 1 {
                fixed += parts.sum::<f64>();
            } else {
                let totals = arguments.entry(leader).or_insert_with(|| vec![0.0; block.len()]);
                totals.iter_mut().zip(parts).for_each(|(total, part)| *total += part);
            }
        }
        Self { sum: sum.clone(), fixed, arguments: arguments.into_iter().collect() }
    }

    /// The least and the greatest total, where `held` gives the value of a vertex that is not free.
    fn reach(&self, held: impl Fn(usize) -> Option<usize>) -> (f64, f64) {
        self.arguments.iter().fold((self.fixed, self.fixed), |(least, most), (vertex, parts)| {
            let parts = held(*vertex).map_or(&parts[..], |value| &parts[value..=value]);
            let (low, high) = extremes(parts.iter().copied());
            (least + low, most + high)
        })
    }

    /// The largest finite cost.
    fn spread(&self) -> f64 {
        if self.sum.is_hard() { 0.0 } else { -self.sum.worst_log(self.reach(|_| None)) }
    }
}

impl Sums {
    /// The sums of `source`, and the energy of those whose variables are all fixed.
    pub(super) fn new(source: &FactorGraph, blocks: &Blocks) -> Result<(Self, f64)> {
        let vertices = if source.sums.is_empty() { 0 } else { source.variables() };
        let (mut this, mut constant) = (Self { all: Vec::new(), of_vertex: vec![Vec::new(); vertices] }, 0.0);
        for placed in source.sums.iter().map(|sum| Placed::new(sum, blocks)) {
            require!(
                placed.spread() <= MAX_WEIGHT,
                "breaking the constraint `{}` can cost more than {MAX_WEIGHT:e}: make its weight smaller",
                placed.sum.row.name
            );
            if placed.arguments.is_empty() {
                constant -= placed.sum.log(placed.fixed);
            } else if placed.sum.worst_log(placed.reach(|_| None)) < 0.0 {
                for ((vertex, _), place) in placed.arguments.iter().zip(0..) {
                    this.of_vertex[*vertex].push((this.all.len() as u32, place));
                }
                this.all.push(placed);
            }
        }
        if constant.is_infinite() {
            Err(impossible(!source.evidence.is_empty(), ""))
        } else {
            Ok((this, constant))
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    #[inline(always)]
    pub fn of(&self, vertex: usize) -> impl Iterator<Item = Seen<'_>> {
        let places = self.of_vertex.get(vertex).map_or(&[][..], Vec::as_slice);
        places.iter().map(|&(sum, own)| Seen { placed: &self.all[sum as usize], own: own as usize })
    }

    /// The vertices of each sum.
    pub(super) fn scopes(&self) -> impl Iterator<Item = Vec<usize>> {
        self.all.iter().map(|placed| placed.arguments.iter().map(|(vertex, _)| *vertex).collect())
    }

    /// The most that the soft ones can cost together.
    pub(super) fn magnitudes(&self) -> f64 {
        self.all.iter().map(Placed::spread).sum()
    }

    pub(super) fn fingerprint(&self, print: &mut Fingerprint) {
        for Placed { sum, fixed, arguments } in &self.all {
            print.add([sum.row.low, sum.row.high, *fixed]);
            print.add(sum.row.cost.into_iter().flat_map(|(weight, penalty)| [weight, penalty.of(2.0)]));
            print.add(
                arguments.iter().flat_map(|(vertex, parts)| parts.iter().copied().chain([*vertex as f64])),
            );
        }
    }

    /// Whether the hard sums may split the feasible states into sets that no single-site update joins. It is an error if
    /// one is an equation, which surely holds its variables still.
    pub(in crate::model::factors) fn may_tie(&self) -> Result<bool> {
        let unsettled = self.unsettled();
        match unsettled
            .iter()
            .find(|placed| placed.arguments.len() > 1 && placed.sum.row.low == placed.sum.row.high)
        {
            Some(Placed { sum, .. }) => Err(Error::Invalid(format!(
                "the constraints cannot be sampled: `{}` is an equation of {} variables, which no change of one variable \
                 keeps, and is too large to be a table. Annealing takes it, and so does sampling if it is soft or an inequality",
                sum.row.name,
                sum.row.terms.len()
            ))),
            None => Ok(!unsettled.is_empty()),
        }
    }

    /// The hard sums that are left by this rule, which is that of pure literals: a vertex is set to a value that is the
    /// safest for each of its sums, and a sum that can then no longer break is dropped. From any feasible state, those
    /// changes in that order break nothing. So if no sum is left, all feasible states are connected.
    fn unsettled(&self) -> Vec<&Placed> {
        let mut held = vec![None; self.of_vertex.len()];
        loop {
            // Whether each sum can still fall short, and whether it can still exceed its range.
            let dangers = Vec::from_iter(self.all.iter().map(|placed| {
                let (sum, (least, most)) = (&placed.sum, placed.reach(|vertex| held[vertex]));
                let breaks = |total: f64| sum.log(total) == f64::NEG_INFINITY;
                (least < sum.row.low && breaks(least), most > sum.row.high && breaks(most))
            }));
            let mut has_changed = false;
            for (places, held) in self.of_vertex.iter().zip(&mut held).filter(|(_, held)| held.is_none()) {
                let mut safe: Option<Vec<usize>> = None;
                for &(sum, own) in places.iter().filter(|&&(sum, _)| dangers[sum as usize] != (false, false))
                {
                    let (_, parts) = &self.all[sum as usize].arguments[own as usize];
                    let ((least, most), (may_lack, may_exceed)) =
                        (extremes(parts.iter().copied()), dangers[sum as usize]);
                    safe.get_or_insert_with(|| (0..parts.len()).collect()).retain(|&value| {
                        (!may_lack || parts[value] == most) && (!may_exceed || parts[value] == least)
                    });
                }
                *held = safe.and_then(|safe| safe.first().copied());
                has_changed |= held.is_some();
            }
            if !has_changed {
                let left = self.all.iter().zip(dangers).filter(|&(_, dangers)| dangers != (false, false));
                return left.map(|(placed, _)| placed).collect();
            }
        }
    }
}

impl Seen<'_> {
    fn others(&self) -> impl Iterator<Item = &(usize, Vec<f64>)> {
        self.placed.arguments[..self.own].iter().chain(&self.placed.arguments[self.own + 1..])
    }

    fn part(&self, value: usize) -> f64 {
        self.placed.arguments[self.own].1[value]
    }

    /// Whether this is the vertex that counts the sum in a tally.
    pub fn is_counted(&self) -> bool {
        self.own == 0
    }

    pub fn has_other(&self, vertex: usize) -> bool {
        self.others().any(|(other, _)| *other == vertex)
    }

    pub fn spread(&self) -> f64 {
        self.placed.spread()
    }

    /// The total without the vertex's own part. Adds the flags of the other vertices to `flags`.
    pub fn rest<C: Cells + ?Sized>(&self, cells: &C, flags: &mut C::Cell) -> f64 {
        self.others().fold(self.placed.fixed, |rest, (vertex, parts)| {
            let cell = cells.at(*vertex);
            *flags = *flags | cell;
            rest + parts[usize::from(cell.value())]
        })
    }

    /// Bounds on [`Seen::rest`]. Rounding is monotone, so bounds that are summed in the same order enclose it.
    pub fn rest_bounds(&self, around: &impl NeighborBounds) -> Bounds {
        self.others().fold(Bounds::exactly(self.placed.fixed), |rest, (vertex, parts)| {
            let values = around.settled(*vertex).map_or(0..parts.len() as Value, |value| value..value + 1);
            let possible = values.filter(|&value| around.has(*vertex, value) != Known::No);
            let (low, high) = extremes(possible.map(|value| parts[usize::from(value)]));
            Bounds { low: rest.low + low, high: rest.high + high }
        })
    }

    /// The logarithm of the factor if the vertex has `value`.
    pub fn log(&self, rest: f64, value: usize) -> f64 {
        self.placed.sum.log(rest + self.part(value))
    }

    /// Bounds on [`Seen::log`].
    pub fn log_bounds(&self, rest: Bounds, value: usize) -> Bounds {
        let totals = (rest.low + self.part(value), rest.high + self.part(value));
        Bounds { low: self.placed.sum.worst_log(totals), high: self.placed.sum.best_log(totals) }
    }
}
