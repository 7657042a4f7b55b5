//! Finds a variable or a state by the name that someone typed.

use std::cmp::Ordering;

use super::Labels;
use crate::error::Result;
use crate::graph::with_room;

/// So few labels are faster to compare in turn.
const FEW: usize = 8;

/// Labels that can be searched.
#[derive(Clone, PartialEq)]
pub(super) struct Lookup {
    pub labels: Labels,
    /// The positions, ordered by [`compare`].
    order: Vec<u32>,
}

fn compare_folded(a: &str, b: &str) -> Ordering {
    if a.is_ascii() && b.is_ascii() {
        return a
            .bytes()
            .map(|byte| byte.to_ascii_lowercase())
            .cmp(b.bytes().map(|byte| byte.to_ascii_lowercase()));
    }
    a.chars().flat_map(char::to_lowercase).cmp(b.chars().flat_map(char::to_lowercase))
}

/// An order in which names that differ only in letter case are neighbours.
fn compare(a: &str, b: &str) -> Ordering {
    compare_folded(a, b).then_with(|| a.cmp(b))
}

impl Lookup {
    pub fn new(labels: Labels) -> Result<Self> {
        let mut order = with_room(labels.len())?;
        order.extend(0..labels.len() as u32);
        order.sort_unstable_by(|&a, &b| compare(&labels.get(a as usize), &labels.get(b as usize)));
        Ok(Self { labels, order })
    }

    /// The position of `name`, or else of the only label that differs from it just in letter case. The
    /// apostrophe that guards a cell against spreadsheets may stand in front.
    pub fn find(&self, name: &str) -> Option<usize> {
        let bare = || name.strip_prefix('\'').and_then(|bare| self.find_as_typed(bare));
        self.find_as_typed(name).or_else(bare).or_else(|| self.labels.aliases.as_ref()?.find(name))
    }

    fn find_as_typed(&self, name: &str) -> Option<usize> {
        let label = |position: &u32| self.labels.get(*position as usize);
        if self.order.len() <= FEW
            && let Some(&position) = self.order.iter().find(|&position| label(position) == name)
        {
            return Some(position as usize);
        }
        let exact = self.order.binary_search_by(|position| compare(&label(position), name));
        let at = exact.ok().or_else(|| {
            let first = self.order.partition_point(|position| compare_folded(&label(position), name).is_lt());
            let is_alike = |position: &&u32| compare_folded(&label(position), name).is_eq();
            (self.order[first..].iter().take(2).filter(is_alike).count() == 1).then_some(first)
        })?;
        Some(self.order[at] as usize)
    }

    /// The position of a label that an earlier one equals.
    pub fn repeated(&self) -> Option<usize> {
        let is_twice = |pair: &&[u32]| self.labels.get(pair[0] as usize) == self.labels.get(pair[1] as usize);
        self.order.windows(2).find(is_twice).map(|pair| pair[0].max(pair[1]) as usize)
    }
}
