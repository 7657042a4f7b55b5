//! Overlapping blocks for a region that is too wide to be eliminated whole.

use super::front::{BIT, Front};
use super::order::{Queue, STEPS_PER_CHECK, noise};
use super::{Ordered, Region};
use crate::error::Result;
use crate::model::Reduced;
use crate::watch::Watch;

/// Leaving out a variable that others determine ties those others too, and so costs this many times as much.
const COST_OF_TIE: f64 = 4.0;

const MOST_WIDTH: u32 = 18;
/// Tables four times as large must cut the variables that are left out by this factor, as in a dense model they do not.
const LEAST_GAIN: f64 = 1.08;
/// With less work than this for each variable, narrower blocks would be no faster.
const CHEAP_PER_VARIABLE: f64 = 64.0;

/// Makes blocks one after another, each leaving out other variables than those before it did.
pub struct Cover<'a> {
    region: &'a Region,
    start: Front,
    /// For each vertex, what it costs to leave it out, and how often that was done.
    cuts: Vec<(f64, u32)>,
    made: u64,
}

impl<'a> Cover<'a> {
    pub fn new(model: &Reduced, region: &'a Region) -> Self {
        let cost = |&variable: &u32| (if model.is_determined(variable) { COST_OF_TIE } else { 1.0 }, 0);
        Self {
            region,
            start: Front::new(model, region),
            cuts: region.variables.iter().map(cost).collect(),
            made: 0,
        }
    }

    /// The greatest width whose blocks have at most so much `work`, or a smaller one that leaves out hardly more.
    pub fn width(&self, work: f64, watch: &Watch) -> Result<u32> {
        let block = |width: u32| self.block(width, watch);
        let (mut width, mut high, n) = (1, MOST_WIDTH, self.start.len());
        while width < high {
            let middle = (width + high).div_ceil(2);
            (width, high) =
                if block(middle)?.cost.work <= work { (middle, high) } else { (width, middle - 1) };
        }
        let mut wider = block(width)?;
        while width > 2 && wider.cost.work > CHEAP_PER_VARIABLE * n as f64 {
            let narrower = block(width - 2)?;
            if (n - narrower.variables.len()) as f64 > LEAST_GAIN * (n - wider.variables.len()) as f64 {
                break;
            }
            (width, wider) = (width - 2, narrower);
        }
        Ok(width)
    }

    /// The variables of the next block, in an order in which no step has over `2^width` entries, unless a single
    /// variable has. Wherever one would, a variable with many neighbours is left out.
    pub fn block(&self, width: u32, watch: &Watch) -> Result<Ordered> {
        let (mut front, mut order, stream) = (self.start.clone(), Ordered::default(), 2 * self.made);
        let size = |front: &Front, vertex: usize| front.bits_around[vertex] + front.bits[vertex];
        let mut queue = Queue::new(&mut front, |front: &Front, vertex| {
            size(front, vertex) as f64 + BIT as f64 * noise(stream, vertex as u64)
        });
        while let Some(vertex) = queue.least(&mut front) {
            if size(&front, vertex as usize) <= i64::from(width) * BIT
                || front.bits_around[vertex as usize] == 0
            {
                if order.variables.len().is_multiple_of(STEPS_PER_CHECK) {
                    watch.check()?;
                }
                order.cost += front.cost(vertex);
                front.eliminate(vertex);
                order.variables.push(self.region.variables[vertex as usize]);
                continue;
            }
            let candidates = front.neighbors(vertex).to_vec();
            let gain = |other: u32| {
                let (cost, count) = self.cuts[other as usize];
                let reluctance =
                    cost * f64::from((1 + count) * (1 + count)) * (1.0 + noise(stream + 1, other.into()));
                (size(&front, other as usize) as f64 / reluctance, other)
            };
            let best = candidates
                .into_iter()
                .map(gain)
                .fold(gain(vertex), |best, next| if next.0 > best.0 { next } else { best });
            front.cut(best.1);
        }
        Ok(order)
    }

    /// Notes that `block` is taken, so that the next is another.
    pub fn take(&mut self, block: &Region) {
        self.made += 1;
        for (cuts, &variable) in self.cuts.iter_mut().zip(&self.region.variables) {
            cuts.1 += u32::from(block.place(variable).is_none());
        }
    }
}
