//! The lattice kernel also runs one swept chain of hardcore, or of Potts under Metropolis' rule and without weights.

use super::classes::shards;
use super::{KernelKind, Offer};
use crate::chain::{Order, Rule};
use crate::engine::Process;
use crate::kernel::classes::{ColorTables, Colored, Colors, Lattice, MOST_DEGREE, estimate_nanos};
use crate::kernel::{Room, Rounding};
use crate::model::{Ising, Kind, Model};

/// A cell is a byte.
const MOST_COLORS: u16 = 256;
/// With more loads than this for each vertex, the graph is no lattice.
const MOST_LOADS: f64 = 1.5;

pub fn offer(process: &Process<Model>, scalar: &Offer) -> Option<Offer> {
    match &process.model.kind {
        Kind::Potts(potts)
            if process.rule == Rule::Metropolis
                && potts.colors <= MOST_COLORS
                && !potts.graph.is_weighted() =>
        {
            offer_for(process.on(potts.clone()), scalar)
        }
        // A ladder softens the constraints, which this kernel does not follow.
        Kind::Hardcore(hardcore) if !process.is_tempered => offer_for(process.on(hardcore.clone()), scalar),
        _ => None,
    }
}

fn offer_for<M: Colored>(Process { model, rule, order, .. }: Process<M>, scalar: &Offer) -> Option<Offer> {
    let (Order::Sweep(order), true) = (order, model.graph().max_degree() <= MOST_DEGREE) else { return None };
    // The stencil is made from spins on the same edges.
    let spins = Ising::new(model.graph().unweighted(), 1.0).ok()?;
    let (loads, rounding) = (estimate_nanos(&spins, &order), Rounding::of_ising(&spins, Room::WIDE)?);
    let batches = 60.0 * (order.class_starts.len() - 1) as f64 / order.vertices.len() as f64;
    let nanos = batches + 0.8 + loads * if loads <= MOST_LOADS { 1.0 } else { scalar.nanos };
    Some(Offer::of_shards(KernelKind::Lattice, nanos, scalar.set_up_nanos, move |setup| {
        let (layout, model) = (setup.layout(model.graph()), model.clone());
        shards(setup, (&spins, (&order, rounding), layout), ColorTables::new, move |tables, _, start| {
            Box::new(Lattice::new(Colors::new(tables, model.clone(), rule), &start.states))
        })
    }))
}
