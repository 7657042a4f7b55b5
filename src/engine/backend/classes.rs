//! The lattice and sparse kernels run one Ising chain under the sweep schedule, if its weights can be rounded.

use std::sync::{Arc, OnceLock};

use super::{KernelKind, Offer, Setup, Sharded, Start};
use crate::chain::Order;
use crate::engine::Process;
use crate::engine::shard::{Layout, Memory, SweepShard, own_runs};
use crate::error::Result;
use crate::graph::SweepOrder;
use crate::kernel::classes::{
    ClassKernel, Lattice, Places, Share, Sparse, SparseTables, SpinTables, Spins, estimate_nanos,
};
use crate::kernel::{Field, Room, Rounding};
use crate::model::{Ising, Kind, Model};

/// The fixed cost of an update by the sparse kernel, and that of each neighbour of a hub, in neighbour reads.
const UPDATE_COST: u64 = 3;
const HUB_COST: u64 = 4;
/// Roughly the time of reading a neighbour of a hub.
const HUB_NANOS: f64 = 2.0;
/// The degrees beyond which vertices may count as hubs: those whose fields fill a byte, and a good part of 16 bits.
const HUB_DEGREES: [usize; 2] = [127, 1 << 13];
/// Every shard that caches fields has a table as long as the whole state, so only a few do.
const MOST_CACHING_SHARDS: usize = 4;

/// `wide` gives the rounding of the whole model to 16 bits.
pub fn offers(process: &Process<Model>, scalar: &Offer, wide: impl Fn() -> Option<Rounding>) -> Vec<Offer> {
    let (Kind::Ising(ising), Order::Sweep(order)) = (&process.model.kind, &process.order) else {
        return Vec::new();
    };
    let graph = &ising.graph;
    // Each colour class costs a batch, however small it is.
    let batches = 60.0 * (order.class_starts.len() - 1) as f64 / order.vertices.len() as f64;
    let offer = |kind, rounding: Rounding, fields: f64| {
        let deciding =
            if rounding.narrowed().is_some() { 0.2 } else { 0.7 } + rounding.doubt * 2.0 * scalar.nanos;
        let build = match (kind == KernelKind::Lattice, rounding.narrowed()) {
            (true, Some(_)) => lattice::<i8>,
            (true, None) => lattice::<i16>,
            (false, Some(_)) => sparse::<i8>,
            (false, None) => sparse::<i16>,
        };
        let (process, order, rounding) =
            (process.on(ising.clone()), order.clone(), rounding.narrowed().unwrap_or(rounding));
        Offer::of_shards(kind, batches + deciding + fields, scalar.set_up_nanos, move |setup| {
            build(setup, &process, (&order, rounding))
        })
    };
    let (whole, summing) = (wide(), 0.7 + 0.2 * graph.mean_degree());
    let without_hubs = |most_degree: usize| {
        let rounding = Rounding::without_hubs(graph, &ising.fields, Room::WIDE, most_degree)?;
        let of_hubs =
            graph.held().map(|vertex| graph.span(vertex).len()).filter(|&degree| degree > most_degree);
        Some(offer(
            KernelKind::Sparse,
            rounding,
            summing + HUB_NANOS * of_hubs.sum::<usize>() as f64 / order.vertices.len() as f64,
        ))
    };
    let limits = HUB_DEGREES
        .into_iter()
        .filter(|&most| most < graph.max_degree() && most as f64 > 4.0 * graph.mean_degree());
    let sparse = whole
        .map(|rounding| offer(KernelKind::Sparse, rounding, summing))
        .into_iter()
        .chain(limits.filter_map(without_hubs));
    let lattice = whole.map(|rounding| offer(KernelKind::Lattice, rounding, estimate_nanos(ising, order)));
    lattice.into_iter().chain(sparse.min_by(|a, b| a.nanos.total_cmp(&b.nanos))).collect()
}

pub(super) type Rows<'a> = (&'a Arc<SweepOrder>, Rounding);

/// A stencil pays only where neighbours are near, so its shards keep to ranges of vertices.
fn lattice<W: Field>(setup: &mut Setup, process: &Process<Ising>, rows: Rows) -> Result<Sharded> {
    let (layout, rule) = (setup.layout(&process.model.graph), process.rule);
    shards(setup, (&process.model, rows, layout), SpinTables::<W>::new, move |tables, _, start| {
        Box::new(Lattice::new(Spins::new(tables, rule), &start.states))
    })
}

fn sparse<W: Field>(setup: &mut Setup, process: &Process<Ising>, rows: Rows) -> Result<Sharded> {
    let work =
        |degree: usize| UPDATE_COST + degree as u64 * if degree > rows.1.most_degree { HUB_COST } else { 1 };
    let (layout, rule) = (setup.sweep_layout(&process.model.graph, rows.0, work), process.rule);
    let places = setup.tables.get(|| Arc::new(Places::new(rows.0)));
    let for_tables = places.clone();
    let tables = move |share| SparseTables::<W>::new(share, for_tables.clone());
    shards(setup, (&process.model, rows, layout), tables, move |tables, layout, start| {
        let (chains, is_shared) =
            (start.cells(layout.memory, |state| places.pack(state)), layout.memory == Memory::Shared);
        Box::new(Sparse::new(tables, rule, chains, (is_shared, layout.shards() <= MOST_CACHING_SHARDS)))
    })
}

/// Each shard builds its own `tables` once, for all teams. Those of a single shard outlive the plan.
pub(super) fn shards<T: Send + Sync + 'static>(
    setup: &mut Setup,
    (model, (order, rounding), layout): (&Ising, Rows, Layout),
    tables: impl Fn(Share) -> T + Send + Sync + 'static,
    kernel: impl Fn(Arc<T>, &Layout, &Start) -> Box<dyn ClassKernel> + Send + Sync + 'static,
) -> Result<Sharded> {
    let (model, order, level) = (model.clone(), order.clone(), setup.tuning.simd.level()?);
    let unbuilt = || vec![OnceLock::new(); layout.shards()].into();
    let built: Arc<[OnceLock<Arc<T>>]> =
        if layout.shards() == 1 { setup.tables.get(unbuilt) } else { unbuilt() };
    Ok(setup.with(layout, move |layout, id, start| {
        let build =
            || Arc::new(tables(Share::new((&model, &order), rounding, level, own_runs(&layout, &order, id))));
        let kernel = kernel(built[id].get_or_init(build).clone(), &layout, start);
        Box::new(SweepShard::new(layout, id, &order, kernel))
    }))
}
