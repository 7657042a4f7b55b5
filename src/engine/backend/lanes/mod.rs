//! Lanes run many chains of a built-in model on a graph, under the sweep schedule. They are never sharded.

mod group;
mod runner;

use std::sync::Arc;

use runner::Lanes;

use super::{KernelKind, Offer};
use crate::chain::{Order, Rule};
use crate::engine::Process;
use crate::graph::SweepOrder;
use crate::kernel::lanes::{
    ColoringLanes, HardcoreLanes, Hubs, IsingLanes, LaneModel, LaneWeight, MOST_VERTICES, PottsLanes,
};
use crate::kernel::{Acceptance, ByLogistic, ByPower, ByRung, ByTable, LANES, Room, Rounding};
use crate::model::{Fields, Ising, Kind, LocalModel, Model};

/// The most colours that fit a lane.
const MOST_COLORS: u16 = 256;

/// `of_ising` gives the rounding of an Ising model to 16 bits.
pub fn offer(
    process: &Process<Model>,
    scalar: &Offer,
    of_ising: impl Fn() -> Option<Rounding>,
) -> Option<Offer> {
    let (graph, degree, rule) = (process.model.graph(), process.model.graph().mean_degree(), process.rule);
    let (Order::Sweep(order), true) = (&process.order, graph.vertex_count() <= MOST_VERTICES) else {
        return None;
    };
    let passes = |colors: u16| match rule {
        Rule::Metropolis => (2..=MOST_COLORS).contains(&colors).then_some(1.0),
        _ => (3..=MOST_COLORS).contains(&colors).then_some(f64::from(colors)),
    };
    let in_doubt = |rounding: Rounding| LANES as f64 * rounding.doubt * 2.0 * scalar.nanos;
    Some(match &process.model.kind {
        Kind::Ising(ising) => {
            let (process, rounding) = (process.on(ising.clone()), of_ising()?);
            let (narrow, wide) =
                (12.0 + 0.5 * degree + in_doubt(rounding), 25.0 + degree + in_doubt(rounding));
            match Hubs::rounding(ising, rounding) {
                _ if process.is_tempered => spins::<ByRung>(process, order, wide, rounding),
                Some(narrowed) => spins::<ByTable>(process, order, narrow, narrowed),
                None if rule != Rule::Gibbs => spins::<ByPower>(process, order, wide, rounding),
                None => spins::<ByLogistic>(process, order, wide, rounding),
            }
        }
        // The lanes of the other models all have one temperature.
        _ if process.is_tempered => return None,
        Kind::Potts(potts) => {
            let rounding = Rounding::new(graph, &Fields::Uniform(0.0), Room::WIDE)?;
            let nanos = 35.0 + degree + 4.0 * passes(potts.colors)? + in_doubt(rounding);
            offer_of(process.on(potts.clone()), order, nanos, move |model, order| {
                PottsLanes::new(model, rule, order, rounding)
            })
        }
        Kind::Coloring(coloring) => {
            let nanos = 15.0 + 0.5 * degree + passes(coloring.colors)?;
            offer_of(process.on(coloring.clone()), order, nanos, move |model, order| {
                ColoringLanes::new(model, rule, order)
            })
        }
        Kind::Hardcore(hardcore) => {
            offer_of(process.on(hardcore.clone()), order, 12.0 + 0.5 * degree, move |model, order| {
                HardcoreLanes::new(model, rule, order)
            })
        }
        Kind::Factors(_) | Kind::Pairwise(_) | Kind::Custom(_) => return None,
    })
}

fn spins<A: Acceptance<Field: LaneWeight>>(
    process: Process<Ising>,
    order: &Arc<SweepOrder>,
    nanos: f64,
    rounding: Rounding,
) -> Offer {
    let rule = process.rule;
    offer_of(process, order, nanos, move |model, order| IsingLanes::<A>::new(model, rule, order, rounding))
}

/// The offer of the lanes that `make` gives. All teams share their tables.
fn offer_of<M: LocalModel, L: LaneModel>(
    process: Process<M>,
    order: &Arc<SweepOrder>,
    nanos: f64,
    make: impl Fn(&M, &Arc<SweepOrder>) -> L + Send + Sync + 'static,
) -> Offer {
    let order = order.clone();
    Offer::of_teams(KernelKind::Lanes, nanos, LANES, move |setup, teams| {
        let (lanes, level) = (setup.tables.get(|| make(&process.model, &order)), setup.tuning.simd.level()?);
        Ok(teams
            .iter()
            .map(|states| Box::new(Lanes::new(&process, &order, lanes.clone(), level, states)) as _)
            .collect())
    })
}
