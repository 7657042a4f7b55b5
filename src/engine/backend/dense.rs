//! The dense kernel runs an Ising model whose matrix of weights fits in memory, under either schedule.

use std::sync::Arc;

use super::{KernelKind, Offer, Setup, Sharded};
use crate::engine::Process;
use crate::engine::shard::DenseShard;
use crate::error::{Error, Result};
use crate::kernel::{Dense, Matrix, Room, Rounding};
use crate::model::{Fields, Ising, Kind, Model};

/// A matrix may take this much memory, or as much as the graph does.
const MATRIX_BYTES: usize = 1 << 26;
/// The steps between two exchanges of sums. Each pair of them may cost a cache line of the matrix.
const WINDOW: usize = 12;

pub fn offer(process: &Process<Model>, scalar: &Offer) -> Option<Offer> {
    let Kind::Ising(ising) = &process.model.kind else { return None };
    let n = ising.graph.vertex_count();
    let fits = 3 * n * n <= MATRIX_BYTES.max(24 * ising.graph.edge_count());
    // The matrix holds no fields, and its tally needs the unit to lie on the grid of the energy.
    let rounding = fits.then(|| Rounding::new(&ising.graph, &Fields::Uniform(0.0), Room::DENSE))??;
    let nanos = 25.0 + n as f64 / 30.0 + rounding.doubt * (n as f64 / 10.0 + scalar.nanos / 50.0);
    // The matrix is shared, and only the sums are made afresh.
    let process = process.on(ising.clone());
    let offer = Offer::of_shards(KernelKind::Dense, nanos, 6.0 * nanos, move |setup| {
        build(setup, &process, rounding)
    });
    (ising.grid.fix(rounding.size()) > 0).then_some(offer)
}

fn build(setup: &mut Setup, process: &Process<Ising>, rounding: Rounding) -> Result<Sharded> {
    let ising = &process.model;
    let matrix = setup.tables.get(|| Matrix::new(ising, rounding).ok().map(Arc::new));
    let matrix = matrix.ok_or_else(|| Error::out_of_memory(" for the matrix of the weights"))?;
    let (mut layout, level, Process { rule, order, .. }) =
        (setup.layout(&ising.graph), setup.tuning.simd.level()?, process.on(()));
    layout.connect_all();
    layout.window = setup.tuning.window.unwrap_or(WINDOW).max(1);
    Ok(setup.with(layout, move |layout, id, start| {
        let kernel = Dense::new(matrix.clone(), rule, level, layout.own(id));
        Box::new(DenseShard::new((layout, id), (order.clone(), level), kernel, &start.states))
    }))
}
