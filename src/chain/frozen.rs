//! The chain under a clamp: each step is the usual one, unless it would change a clamped variable.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Order, Rule, SweepKey};
use crate::model::{LocalModel, Value};

/// The vertices that a clamp keeps from changing. The values that they keep are in each chain's state.
#[derive(Debug)]
pub struct Frozen {
    is_frozen: Vec<bool>,
    /// A vertex of a factor graph may stand for several variables, of which only some are clamped. Each of its values then
    /// has a class here, and it may change only within a class.
    classes: BTreeMap<usize, Vec<usize>>,
}

impl Frozen {
    pub(crate) fn new(is_frozen: Vec<bool>, classes: BTreeMap<usize, Vec<usize>>) -> Self {
        Self { is_frozen, classes }
    }

    /// Whether `vertex` never changes.
    #[inline(always)]
    pub(crate) fn has(&self, vertex: usize) -> bool {
        self.is_frozen[vertex]
    }

    /// Whether any vertex is neither frozen nor free. Only [`Frozen::run`] handles those.
    pub(crate) fn has_classes(&self) -> bool {
        !self.classes.is_empty()
    }

    /// The reference loop under this clamp.
    pub(crate) fn run(
        &self,
        (model, rule, order): (&impl LocalModel, Rule, &Order),
        key: SweepKey,
        positions: Range<u32>,
        state: &mut [Value],
    ) {
        let mut scores = Vec::new();
        for position in positions {
            let vertex = order.vertex(key, position, state.len());
            if self.has(vertex) {
                continue;
            }
            let (from, to) =
                (state[vertex], rule.update(model, vertex, state, key.step(position), &mut scores));
            if self
                .classes
                .get(&vertex)
                .is_none_or(|class| class[usize::from(from)] == class[usize::from(to)])
            {
                state[vertex] = to;
            }
        }
    }
}
