//! How an engine stores a vertex's value: in as few bytes as fit, with two flags in the top bits.

use std::ops::{BitAnd, BitOr};
use std::sync::atomic::{AtomicU8, AtomicU16, Ordering};

use super::Value;
use crate::graph::written_blocks;

/// A value and its flags.
pub trait Cell:
    Copy + Default + Eq + Into<usize> + BitOr<Output = Self> + BitAnd<Output = Self> + 'static
{
    /// The vertex has an update whose outcome is not yet written here, so readers must not trust the value.
    const PENDING: Self;
    /// A note to itself by whoever writes the cell. Models ignore it.
    const MARKED: Self;

    /// A cell without flags.
    fn new(value: Value) -> Self;

    /// The value, without the flags.
    fn value(self) -> Value;

    /// Whether [`Cell::PENDING`] is set. Cells may be joined with `|` first, to ask about many at once.
    #[inline(always)]
    fn is_pending(self) -> bool {
        self & Self::PENDING == Self::PENDING
    }
}

/// A state as a model reads it. Each kernel lays its cells out in its own way.
pub trait Cells {
    /// What it gives for a vertex.
    type Cell: Cell;

    /// The cell of `vertex`.
    fn at(&self, vertex: usize) -> Self::Cell;
}

/// An element of an array of cells that several workers may share. Its accesses order nothing: the shards' protocol
/// must keep a write apart from any other worker's read.
pub trait Slot: Sized + Send + Sync + 'static {
    /// What it holds.
    type Cell: Cell;

    /// An array of `len` cells that hold 0.
    fn zeros(len: usize) -> Box<[Self]>;

    /// Reads the cell.
    fn get(&self) -> Self::Cell;

    /// Writes the cell.
    fn set(&self, cell: Self::Cell);

    /// An array of `values`. Its pages of zeros are left unwritten, and so take no memory.
    fn array(values: &[Value]) -> Box<[Self]> {
        let slots = Self::zeros(values.len());
        for (start, block) in written_blocks(values) {
            slots[start..].iter().zip(block).for_each(|(slot, &value)| slot.set(Cell::new(value)));
        }
        slots
    }

    /// Puts `values` in such an array. It writes only the cells that differ, so unwritten pages can stay so.
    fn load(slots: &[Self], values: &[Value]) {
        let cells = slots.iter().zip(values).map(|(slot, &value)| (slot, Self::Cell::new(value)));
        cells.filter(|&(slot, cell)| slot.get() != cell).for_each(|(slot, cell)| slot.set(cell));
    }
}

impl<S: Slot> Cells for [S] {
    type Cell = S::Cell;

    #[inline(always)]
    fn at(&self, vertex: usize) -> S::Cell {
        self[vertex].get()
    }
}

macro_rules! cell {
    ($type:ty, $atomic:ty) => {
        impl Cell for $type {
            const PENDING: Self = 1 << (Self::BITS - 1);
            const MARKED: Self = 1 << (Self::BITS - 2);

            #[inline(always)]
            fn new(value: Value) -> Self {
                value as Self
            }

            #[inline(always)]
            fn value(self) -> Value {
                Value::from(self & (Self::MARKED - 1))
            }
        }

        impl Cells for [$type] {
            type Cell = $type;

            #[inline(always)]
            fn at(&self, vertex: usize) -> $type {
                self[vertex]
            }
        }

        impl Slot for $atomic {
            type Cell = $type;

            fn zeros(len: usize) -> Box<[Self]> {
                bytemuck::zeroed_slice_box(len)
            }

            #[inline(always)]
            fn get(&self) -> $type {
                self.load(Ordering::Relaxed)
            }

            #[inline(always)]
            fn set(&self, cell: $type) {
                self.store(cell, Ordering::Relaxed);
            }
        }
    };
}
cell!(u8, AtomicU8);
cell!(u16, AtomicU16);
