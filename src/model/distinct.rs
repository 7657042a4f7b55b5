//! Stores runs of numbers one after another, and equal runs only once.

use std::hash::BuildHasher;
use std::ops::Range;

use bytemuck::{Pod, cast_slice};
use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::error::{Result, require_memory};

/// Runs are equal if their bytes are. They are numbered in the order in which they first came.
#[derive(Clone, Debug, Default)]
pub struct Distinct<T> {
    items: Vec<T>,
    ranges: Vec<Range<usize>>,
    /// The hash and the number of each run.
    numbers: HashTable<(u64, usize)>,
}

impl<T: Pod> Distinct<T> {
    /// The number of the stored run that equals `run`, if there is one.
    pub fn find(&self, run: &[T]) -> Option<usize> {
        self.find_hashed(run, hash(run))
    }

    /// The number of `run`, which is stored unless an equal one is.
    pub fn add(&mut self, run: &[T]) -> Result<usize> {
        let hash = hash(run);
        if let Some(number) = self.find_hashed(run, hash) {
            return Ok(number);
        }
        let (start, number) = (self.items.len(), self.ranges.len());
        require_memory!(self.items.try_reserve(run.len()).is_ok(), " for the tables");
        self.items.extend_from_slice(run);
        self.ranges.push(start..self.items.len());
        self.numbers.insert_unique(hash, (hash, number), |entry| entry.0);
        Ok(number)
    }

    /// All runs, one after another.
    #[inline(always)]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn into_items(mut self) -> Vec<T> {
        self.items.shrink_to_fit();
        self.items
    }

    /// Where run `number` lies among the items.
    pub fn range(&self, number: usize) -> Range<usize> {
        self.ranges[number].clone()
    }

    pub fn run(&self, number: usize) -> &[T] {
        &self.items[self.range(number)]
    }

    fn find_hashed(&self, run: &[T], hash: u64) -> Option<usize> {
        let is_equal = |&(other, number): &(u64, usize)| {
            other == hash && cast_slice::<T, u8>(self.run(number)) == cast_slice::<T, u8>(run)
        };
        self.numbers.find(hash, is_equal).map(|&(_, number)| number)
    }
}

fn hash<T: Pod>(run: &[T]) -> u64 {
    FixedState::default().hash_one(cast_slice::<T, u8>(run))
}
