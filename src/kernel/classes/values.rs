//! The kernel `values` on colour classes. It keeps its cells as the scalar kernel does, and differs only in its updates.

use std::ops::Range;
use std::sync::atomic::AtomicU16;

use fearless_simd::Level;

use super::{ByVertex, ClassKernel, Sweep};
use crate::chain::{Rule, Scratch};
use crate::kernel::noise::inlined;
use crate::kernel::values::{BLOCK, LazyCosts, Picker};
use crate::model::{LocalModel, Slot, Tally, Value};

pub struct Values<M> {
    plain: ByVertex<M, AtomicU16>,
    costs: LazyCosts,
    level: Level,
    /// Absent until the first update.
    picker: Option<Picker>,
    scratch: Scratch,
}

impl<M: LocalModel> Values<M> {
    /// `plain` must follow Gibbs' rule, and `costs` must be those of its model.
    pub fn new(plain: ByVertex<M, AtomicU16>, costs: LazyCosts, level: Level) -> Self {
        Self { plain, costs, level, picker: None, scratch: Scratch::default() }
    }
}

impl<M: LocalModel> ClassKernel for Values<M> {
    fn begin(&mut self, sweep: Sweep) {
        self.plain.begin(sweep);
    }

    fn update(&mut self, Sweep { chain, key, .. }: Sweep, positions: Range<u32>) {
        let picker = self.picker.get_or_insert_with(|| Picker::new((*self.costs).clone(), self.level));
        let (resolver, order, cells) =
            (&self.plain.scalar.resolver, &*self.plain.order, &self.plain.chains[chain][..]);
        let (beta, mut start, mut class) =
            (resolver.model.scale(1.0), positions.start as usize, order.class_of(positions.start));
        while start < positions.end as usize {
            let (base, class_end) = (start / BLOCK * BLOCK, order.class_starts[class + 1] as usize);
            let end = class_end.min(positions.end as usize).min(base + picker.capacity());
            picker.along((key, beta), start..end, cells);
            let mut set = inlined(
                #[inline(always)]
                |position: usize, vertex: u32| {
                    let step = || key.step(position as u32);
                    let exactly =
                        || resolver.exactly(Rule::Gibbs, vertex as usize, step(), cells, &mut self.scratch);
                    cells[vertex as usize].set(picker.outcome(position - base).unwrap_or_else(exactly));
                },
            );
            // A load may have to wait for the address of each store before it, so four vertices are read at once.
            let (fours, rest) = order.vertices[start..end].as_chunks();
            for (&[first, second, third, fourth], position) in fours.iter().zip((start..).step_by(4)) {
                set(position, first);
                set(position + 1, second);
                set(position + 2, third);
                set(position + 3, fourth);
            }
            (end - rest.len()..).zip(rest).for_each(|(position, &vertex)| set(position, vertex));
            (start, class) = (end, class + usize::from(end == class_end));
        }
    }

    fn pack(&self, chain: usize, positions: Range<u32>, words: &mut Vec<u64>) {
        self.plain.pack(chain, positions, words);
    }

    fn unpack(&mut self, chain: usize, positions: Range<u32>, words: &[u64]) {
        self.plain.unpack(chain, positions, words);
    }

    fn values(&self, chain: usize, vertices: Range<usize>, values: &mut Vec<Value>) {
        self.plain.values(chain, vertices, values);
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        self.plain.load(chain, state);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        self.plain.tally(chain)
    }
}
