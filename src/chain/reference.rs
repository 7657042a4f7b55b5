//! The schedules, and the loop that defines the chain. Every engine is tested for equality with it.

use std::ops::Range;
use std::sync::Arc;

use super::{Rule, SweepKey};
use crate::graph::{Graph, SweepOrder};
use crate::model::{LocalModel, Value};
use crate::names::named;

/// Which vertex each step updates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Schedule {
    /// A uniformly random vertex. This is the chain of Feng, Hayes and Yin.
    #[default]
    Random,
    /// Each vertex once in a sweep, one greedy colour class after another.
    Sweep,
}

named!(Schedule, "schedule", { Random => "random", Sweep => "sweep" });

/// A schedule on a particular graph.
#[derive(Clone)]
pub enum Order {
    /// [`Schedule::Random`].
    Random,
    /// [`Schedule::Sweep`].
    Sweep(Arc<SweepOrder>),
}

impl Order {
    /// Applies `schedule` to `graph`.
    pub fn new(schedule: Schedule, graph: &Graph) -> Self {
        match schedule {
            Schedule::Random => Self::Random,
            Schedule::Sweep => Self::Sweep(Arc::new(SweepOrder::new(graph))),
        }
    }

    /// The vertex, out of `n`, at `position` in the sweep of `key`.
    #[inline(always)]
    pub fn vertex(&self, key: SweepKey, position: u32, n: usize) -> usize {
        match self {
            Self::Random => key.step(position).vertex(n),
            Self::Sweep(order) => order.vertices[position as usize] as usize,
        }
    }
}

/// Takes `state` through some `positions` of the sweep that has `key`.
pub fn run_reference(
    model: &impl LocalModel,
    rule: Rule,
    order: &Order,
    key: SweepKey,
    positions: Range<u32>,
    state: &mut [Value],
) {
    let mut scores = Vec::new();
    for position in positions {
        let vertex = order.vertex(key, position, state.len());
        state[vertex] = rule.update(model, vertex, state, key.step(position), &mut scores);
    }
}
