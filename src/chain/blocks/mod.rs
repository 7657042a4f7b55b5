//! Block moves, which draw a set of variables exactly, given the rest, by variable elimination.
//!
//! The [`Plan`] says which sets those are, and depends on the model and the budget alone. With the [reference
//! form](reference) it defines chain version 2.

mod cover;
mod front;
mod order;
mod plan;
pub mod reference;
mod region;
mod sums;
mod tree;

use std::ops::AddAssign;

pub use order::{Ordered, search};
pub use plan::{Plan, bundled, eliminations};
pub use region::Region;
pub(crate) use sums::with_arithmetic;
pub use sums::{Arithmetic, Best, Linear, Logs, MOST_DEPTH, Sums, Way};
pub use tree::{Input, Step, Tree};

/// The stream of random bits from which blocks are drawn.
pub const STREAM: u32 = 1;
/// An elimination may take this many steps for each entry that it may store.
const WORK_PER_ENTRY: f64 = 8.0;
/// The searches for a model's orders may take this share of the steps of its elimination, and at most about a second's.
const SHARE_FOR_SEARCH: f64 = 0.25;
const LEAST_EFFORT: f64 = 4e6;
const MOST_EFFORT: f64 = 2e8;
/// Indices into a table have 32 bits.
const MOST_ENTRIES: f64 = u32::MAX as f64;

/// What an elimination takes, or may take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// The products that it forms.
    pub work: f64,
    /// The entries of the tables that it keeps.
    pub entries: f64,
}

impl Cost {
    /// The limit under which tables take at most this many `bytes`.
    pub fn within(bytes: f64) -> Self {
        let entries = (bytes / size_of::<f64>() as f64).clamp(1.0, MOST_ENTRIES);
        Self { work: WORK_PER_ENTRY * entries, entries }
    }

    /// The least bytes whose limit it meets.
    pub fn bytes(self) -> f64 {
        self.entries.max(self.work / WORK_PER_ENTRY) * size_of::<f64>() as f64
    }

    /// The steps that searches under this limit may take.
    pub fn effort(self) -> u64 {
        (SHARE_FOR_SEARCH * self.work).clamp(LEAST_EFFORT, MOST_EFFORT) as u64
    }

    pub fn fits(self, limit: Self) -> bool {
        self.work <= limit.work && self.entries <= limit.entries
    }

    /// What orders are compared by.
    fn share_of(self, limit: Self) -> f64 {
        (self.work / limit.work + self.entries / limit.entries) / 2.0
    }

    pub fn less(self, spent: Self) -> Self {
        Self { work: self.work - spent.work, entries: self.entries - spent.entries }
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        *self = Self { work: self.work + other.work, entries: self.entries + other.entries };
    }
}
