//! The chain that conserves the count of each value: a step picks two vertices, and may exchange their values.

use std::ops::Range;
use std::sync::Arc;

use super::{LOG, LOGIT, Rule, Step, SweepKey, Uniform, exceeds, log, logit};
use crate::error::Result;
use crate::graph::{Graph, with_room};
use crate::model::{Exchanging, Value};
use crate::random::below;

/// Which two variables a step picks, in a chain that [conserves](crate::SamplerBuilder::conserve) the count of each value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exchange {
    /// The ends of a uniformly random edge. This is Kawasaki's dynamics. Values travel only by diffusion, and each connected
    /// part of the graph keeps its own counts.
    Neighbors,
    /// Two uniformly random variables. This reaches equilibrium far sooner, and on any graph.
    AnyPair,
}

/// An [`Exchange`] on a particular graph.
#[derive(Clone)]
pub enum Pairs {
    /// Any two vertices.
    Any,
    /// The edges of a graph in which every vertex has this degree, above 0.
    Regular { degree: u32 },
    /// The edges of any other graph. For each entry of the graph's rows, `owners` has the vertex whose row that is.
    Irregular { owners: Arc<Vec<u32>> },
}

impl Pairs {
    pub fn new(exchange: Exchange, graph: &Graph) -> Result<Self> {
        let (n, entries) = (graph.vertex_count(), graph.targets().len());
        Ok(match exchange {
            Exchange::AnyPair => Self::Any,
            Exchange::Neighbors if entries > 0 && entries == n * graph.max_degree() => {
                Self::Regular { degree: graph.max_degree() as u32 }
            }
            Exchange::Neighbors => {
                let mut owners = with_room(entries)?;
                (0..n).for_each(|vertex| owners.extend(graph.span(vertex).map(|_| vertex as u32)));
                Self::Irregular { owners: owners.into() }
            }
        })
    }

    /// The two vertices of `step`, or `None` if it needs an edge and the graph has none.
    #[inline(always)]
    fn of(&self, step: Step, graph: &Graph) -> Option<(usize, usize)> {
        let (n, targets) = (graph.vertex_count(), graph.targets());
        let entry = || step.vertex(targets.len());
        Some(match self {
            Self::Any => (step.vertex(n), below(step.word(Uniform::PROPOSAL), n)),
            Self::Regular { degree } => ((entry() as u32 / degree) as usize, targets[entry()] as usize),
            Self::Irregular { owners } => (*owners.get(entry())? as usize, targets[entry()] as usize),
        })
    }
}

/// Takes `state` through some `positions` of the sweep that has `key`. This loop defines the chain of exchanges.
///
/// The chance that a pair is picked does not depend on the state, so either rule keeps detailed balance.
pub fn run_exchanges(
    (model, rule, pairs): (&impl Exchanging, Rule, &Pairs),
    key: SweepKey,
    positions: Range<u32>,
    state: &mut [Value],
) {
    let (table, threshold): (_, fn(u64) -> f64) =
        if rule == Rule::Gibbs { (&*LOGIT, logit) } else { (&*LOG, log) };
    for step in positions.map(|position| key.step(position)) {
        if let Some((u, v)) = pairs.of(step, model.graph())
            && state[u] != state[v]
            && exceeds(model.log_ratio_of_exchange(u, v, state), step, table, threshold)
        {
            state.swap(u, v);
        }
    }
}
