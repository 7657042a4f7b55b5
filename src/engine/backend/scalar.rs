//! The scalar kernel runs anything.

use std::sync::Arc;

use super::{KernelKind, Offer, Setup, Sharded};
use crate::chain::{Order, Rule};
use crate::engine::shard::{Layout, Memory, RandomShard, SweepShard, longest_window};
use crate::engine::{Engine, Process};
use crate::error::Result;
use crate::graph::{Graph, SweepOrder};
use crate::kernel::classes::{ByVertex, ClassKernel};
use crate::kernel::{Scalar, StepKernel};
use crate::model::{LocalModel, Model, Slot, with_local};

/// The fixed cost of an update, in neighbour reads.
const UPDATE_COST: u64 = 8;
/// A single shard's steps stay in the first-level cache.
const WINDOWS: Windows = Windows { alone: 4096, most_each: 8192 };

/// The steps of a window that suit a kernel: for a single shard, and at most for each of several.
pub(super) struct Windows {
    pub alone: usize,
    pub most_each: usize,
}

pub fn offer(process: &Process<Model>) -> Offer {
    let (model, degree) = (&process.model, process.model.graph().mean_degree());
    let mut nanos = 12.0 + 1.2 * degree;
    if process.rule == Rule::Gibbs && !model.is_binary() {
        // Each value takes a logarithm or a power, and in a model of tables an entry of each table.
        let values = (0..model.variables()).map(|variable| model.domain(variable)).sum::<usize>() as f64
            / model.variables() as f64;
        nanos += values * if model.has_tables() { 6.0 + 2.0 * degree } else { 6.0 };
    }
    let process = process.clone();
    Offer::of_shards(
        KernelKind::Scalar,
        nanos,
        18.0 + 1.8 * degree,
        move |setup| with_local!(process.model, local => build(setup, process.on(local.clone()))),
    )
}

pub fn build<M: LocalModel>(
    setup: &Setup,
    Process { model, rule, order, .. }: Process<M>,
) -> Result<Sharded> {
    let Order::Sweep(order) = order else {
        let graph = model.graph().clone();
        return random_shards::<_, M::Slot>(setup, (&graph, WINDOWS), move |layout| {
            Scalar::new(model.clone(), rule, layout.memory == Memory::Shared)
        });
    };
    Ok(sweep_shards::<_, M::Slot>(setup, (model, rule), order, |kernel| Box::new(kernel)))
}

/// Shards for the random schedule on `graph`, each with the `kernel` that suits the layout.
pub(super) fn random_shards<K: StepKernel + 'static, S: Slot>(
    setup: &Setup,
    (graph, windows): (&Graph, Windows),
    kernel: impl Fn(&Layout) -> K + Send + Sync + 'static,
) -> Result<Sharded> {
    let (mut layout, level) = (setup.layout(graph), setup.tuning.simd.level()?);
    let (in_advance, is_across) = (setup.plan.engine != Engine::Wait, setup.rank.is_some());
    layout.deal_steps();
    layout.window = setup
        .tuning
        .window
        .unwrap_or_else(|| window(&layout, (graph, windows), is_across))
        .clamp(1, longest_window(layout.memory));
    Ok(setup.with(layout, move |layout, id, start| {
        let (kernel, chains) = (kernel(&layout), start.cells(layout.memory, S::array));
        Box::new(RandomShard::new((layout, id), (kernel, in_advance), level, chains))
    }))
}

/// Shards for the sweep schedule that keep their cells by vertex. `kernel` is given the scalar one, and may wrap it.
pub(super) fn sweep_shards<M: LocalModel, S: Slot>(
    setup: &Setup,
    (model, rule): (M, Rule),
    order: Arc<SweepOrder>,
    kernel: impl Fn(ByVertex<M, S>) -> Box<dyn ClassKernel> + Send + Sync + 'static,
) -> Sharded {
    // Gibbs draws noise for each value.
    let values = if rule == Rule::Gibbs { model.domain(0).into() } else { 1 };
    let layout = setup.sweep_layout(model.graph(), &order, |degree| {
        UPDATE_COST * if values > 2 { values } else { 1 } + degree as u64
    });
    setup.with(layout, move |layout, id, start| {
        let chains = start.cells(layout.memory, S::array);
        let kernel = kernel(ByVertex::new((model.clone(), rule), order.clone(), chains, layout.own(id)));
        Box::new(SweepShard::new(layout, id, &order, kernel))
    })
}

/// A longer window spreads the cost of its messages and evens out the shards' shares, but flags more vertices. The share
/// of updates with a flagged neighbour grows as the window times the degree over the vertices that may be flagged.
fn window(layout: &Layout, (graph, windows): (&Graph, Windows), is_across_ranks: bool) -> usize {
    let (shards, n) = (layout.shards(), graph.vertex_count() as f64);
    if shards == 1 {
        return windows.alone;
    }
    let contested = match layout.memory {
        Memory::Shared => 0.25,
        Memory::Private if layout.has_small_cut() => 1.0,
        Memory::Private => 0.055,
    };
    let fitting = (contested * n / (graph.mean_degree() + 1.0)) as usize;
    // Across ranks a message may take as long as thousands of updates.
    fitting.clamp(if is_across_ranks { 1024 } else { 256 } * shards, windows.most_each * shards)
}
