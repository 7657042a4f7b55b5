//! The lattice kernel also runs one swept chain of hardcore, or of Potts under Metropolis' rule and without weights.

use super::classes::shards;
use super::{KernelKind, Offer, Setup, Sharded};
use crate::chain::{Order, Rule};
use crate::engine::Process;
use crate::error::Result;
use crate::kernel::classes::{ColorTables, Colored, Colors, Lattice, MOST_DEGREE, estimate_nanos};
use crate::kernel::{Room, Rounding};
use crate::model::{Ising, Kind, Model};

/// A cell is a byte.
const MOST_COLORS: u16 = 256;
/// With more loads than this for each vertex, the graph is no lattice.
const MOST_LOADS: f64 = 1.5;

/// Spins on the same edges, from which the stencil is made.
fn stand_in(model: &Model) -> Result<Ising> {
    Ising::new(model.graph().unweighted(), 1.0)
}

pub fn offer(process: &Process<Model>, scalar: &Offer) -> Option<Offer> {
    let Order::Sweep(order) = &process.order else { return None };
    let applies = match &process.model.kind {
        Kind::Potts(potts) => {
            process.rule == Rule::Metropolis && potts.colors <= MOST_COLORS && !potts.graph.is_weighted()
        }
        kind => matches!(kind, Kind::Hardcore(_)),
    };
    let spins = (applies && process.model.graph().max_degree() <= MOST_DEGREE)
        .then(|| stand_in(&process.model).ok())??;
    let (loads, batches) = (
        estimate_nanos(&spins, order),
        60.0 * (order.class_starts.len() - 1) as f64 / order.vertices.len() as f64,
    );
    Some(Offer {
        kind: KernelKind::Lattice,
        nanos: batches + 0.8 + loads * if loads <= MOST_LOADS { 1.0 } else { scalar.nanos },
        set_up_nanos: 1.5 * scalar.nanos,
        rounding: Some(Rounding::of_ising(&spins, Room::WIDE)?),
    })
}

pub fn build(setup: &mut Setup, process: &Process<Model>) -> Result<Sharded> {
    match &process.model.kind {
        Kind::Potts(potts) => build_for(setup, process, potts.clone()),
        Kind::Hardcore(hardcore) => build_for(setup, process, hardcore.clone()),
        _ => unreachable!("it is offered for no other model"),
    }
}

fn build_for(setup: &mut Setup, process: &Process<Model>, model: impl Colored) -> Result<Sharded> {
    let (Order::Sweep(order), Some(rounding)) = (&process.order, setup.offer.rounding) else {
        unreachable!("it is offered for no other process");
    };
    let (layout, rule) = (setup.layout(model.graph()), process.rule);
    shards(
        setup,
        (&stand_in(&process.model)?, (order, rounding), layout),
        ColorTables::new,
        move |tables, _, start| {
            Box::new(Lattice::new(Colors::new(tables, model.clone(), rule), &start.states))
        },
    )
}
