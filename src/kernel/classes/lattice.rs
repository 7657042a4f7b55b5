//! The kernel for lattices: cells are bytes in the order of the sweep, and a stencil reads a row's neighbours afresh.

use std::ops::Range;

use super::batch::Share;
use super::stencil::place;
use super::{ClassKernel, Sweep};
use crate::chain::SweepKey;
use crate::graph::{SweepOrder, written_blocks};
use crate::kernel::{Aligned, LANES};
use crate::model::{Cells, Heat, Tally, Value};

/// Updates the cells of one model, a batch of rows at a time.
pub trait LatticeRule: Send + Sync {
    fn share(&self) -> &Share;

    fn set_heat(&mut self, heat: Heat);

    /// If the sweep `is_measured`, it may count on the way what the tally after it needs.
    fn update(&mut self, key: SweepKey, is_measured: bool, positions: Range<u32>, cells: &mut [u8]);

    fn tally(&mut self, cells: &[u8]) -> Tally;

    /// Forgets what it has counted.
    fn forget(&mut self) {}
}

pub struct Lattice<R> {
    rule: R,
    chains: Vec<Aligned<u8>>,
    /// The chain that the rule last worked on.
    latest: usize,
}

/// Cells in the order of a sweep, read by vertex.
pub(super) struct Placed<'a>(pub &'a [u8], pub &'a SweepOrder);

impl Cells for Placed<'_> {
    type Cell = Value;

    #[inline(always)]
    fn at(&self, vertex: usize) -> Value {
        self.0[place(self.1.positions[vertex])].into()
    }
}

fn cells_of(order: &SweepOrder, state: &[Value]) -> Aligned<u8> {
    let mut cells = Aligned::zeros(place(state.len() as u32) + 2 * LANES);
    // A vertex that the order leaves out has the value 0, and the position of vertex 0.
    for (start, block) in written_blocks(state) {
        for (&position, &value) in order.positions[start..].iter().zip(block) {
            cells[place(position)] |= value as u8;
        }
    }
    cells
}

impl<R: LatticeRule> Lattice<R> {
    /// A kernel for chains that are now in `states`.
    pub fn new(rule: R, states: &[Vec<Value>]) -> Self {
        Self {
            chains: states.iter().map(|state| cells_of(&rule.share().order, state)).collect(),
            rule,
            latest: 0,
        }
    }
}

impl<R: LatticeRule> ClassKernel for Lattice<R> {
    fn begin(&mut self, sweep: Sweep) {
        self.latest = sweep.chain;
        self.rule.forget();
        sweep.heat.into_iter().for_each(|heat| self.rule.set_heat(heat));
    }

    fn update(&mut self, Sweep { chain, key, is_measured, .. }: Sweep, positions: Range<u32>) {
        self.rule.update(key, is_measured, positions, &mut self.chains[chain]);
    }

    fn pack(&self, chain: usize, positions: Range<u32>, words: &mut Vec<u64>) {
        let cells = &self.chains[chain][place(positions.start)..][..positions.len().next_multiple_of(8)];
        words.extend(cells.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)));
    }

    fn unpack(&mut self, chain: usize, positions: Range<u32>, words: &[u64]) {
        let cells = &mut self.chains[chain][place(positions.start)..place(positions.end)];
        cells.copy_from_slice(&bytemuck::cast_slice(words)[..positions.len()]);
    }

    fn values(&self, chain: usize, vertices: Range<usize>, values: &mut Vec<Value>) {
        let cells = Placed(&self.chains[chain], &self.rule.share().order);
        values.extend(vertices.map(|vertex| cells.at(vertex)));
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        self.rule.forget();
        self.chains[chain] = cells_of(&self.rule.share().order, state);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        if chain != self.latest {
            self.rule.forget();
        }
        self.rule.tally(&self.chains[chain])
    }
}
