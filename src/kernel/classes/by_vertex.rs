//! The scalar kernel on colour classes: any model, with its cells by vertex.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::{ClassKernel, Sweep};
use crate::chain::Rule;
use crate::graph::SweepOrder;
use crate::kernel::{Scalar, StepKernel, Update, Window};
use crate::model::{Cell, LocalModel, Slot, Tally, Value};

/// This many steps are queued at a time. They stay in the first-level cache.
const QUEUED: u32 = 2048;
const VALUES_IN_WORD: usize = 4;

/// Updates one position after another.
pub struct ByVertex<M, S> {
    pub(super) scalar: Scalar<M>,
    pub(super) order: Arc<SweepOrder>,
    pub(super) chains: Vec<Arc<Box<[S]>>>,
    /// The vertices that it tallies.
    tallied: Range<usize>,
    steps: Vec<u64>,
}

impl<M: LocalModel, S: Slot> ByVertex<M, S> {
    /// A kernel that works in `chains`, and tallies the vertices `tallied`.
    pub fn new(
        (model, rule): (M, Rule),
        order: Arc<SweepOrder>,
        chains: Vec<Arc<Box<[S]>>>,
        tallied: Range<usize>,
    ) -> Self {
        Self { scalar: Scalar::new(model, rule, false), order, chains, tallied, steps: Vec::new() }
    }

    fn vertices(&self, positions: Range<u32>) -> &[u32] {
        &self.order.vertices[positions.start as usize..positions.end as usize]
    }
}

impl<M: LocalModel, S: Slot> ClassKernel for ByVertex<M, S> {
    fn begin(&mut self, sweep: Sweep) {
        sweep.heat.into_iter().for_each(|heat| self.scalar.set_heat(heat));
    }

    fn update(&mut self, Sweep { chain, key, .. }: Sweep, positions: Range<u32>) {
        let cells = &self.chains[chain][..];
        for start in positions.clone().step_by(QUEUED as usize) {
            let window = Window { sweep: 0, key, positions: start..positions.end.min(start + QUEUED) };
            let vertices = &self.order.vertices[start as usize..window.positions.end as usize];
            self.steps.clear();
            self.steps
                .extend(vertices.iter().zip(0..).map(|(&vertex, offset)| Update::new(vertex, offset).0));
            self.scalar.queue(cells, &window, &mut self.steps);
            let stopped = self.scalar.run_settled(cells, &window, 0..self.scalar.queued().len());
            assert!(stopped.is_none(), "nothing is pending in a sweep");
        }
    }

    fn pack(&self, chain: usize, positions: Range<u32>, words: &mut Vec<u64>) {
        let cells = &self.chains[chain][..];
        let add =
            |word: u64, &vertex: &u32| word << Value::BITS | u64::from(cells[vertex as usize].get().value());
        let (whole, rest) = self.vertices(positions).as_chunks::<VALUES_IN_WORD>();
        words.extend(whole.iter().map(|vertices| vertices.iter().rfold(0, add)));
        words.push(rest.iter().rfold(0, add));
    }

    fn unpack(&mut self, chain: usize, positions: Range<u32>, words: &[u64]) {
        let cells = &self.chains[chain][..];
        // A rank's order has vertex 0 in place of those that it does not see, so that cell is put back.
        let kept = if positions.start > 0 { cells[0].get() } else { S::Cell::new(words[0] as Value) };
        let set = |vertices: &[u32], word: u64| {
            for (&vertex, at) in vertices.iter().zip(0..) {
                cells[vertex as usize].set(S::Cell::new((word >> (Value::BITS * at)) as Value));
            }
        };
        let (whole, rest) = self.vertices(positions).as_chunks::<VALUES_IN_WORD>();
        whole.iter().zip(words).for_each(|(vertices, &word)| set(vertices, word));
        set(rest, words[whole.len()]);
        cells[0].set(kept);
    }

    fn values(&self, chain: usize, vertices: Range<usize>, values: &mut Vec<Value>) {
        values.extend(self.chains[chain][vertices].iter().map(|slot| slot.get().value()));
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        S::load(&self.chains[chain], state);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        self.scalar.tally(&self.chains[chain], self.tallied.clone())
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.scalar.set_model(model)
    }
}
