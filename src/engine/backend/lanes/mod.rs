//! Lanes run many chains of a built-in model on a graph, under the sweep schedule. They are never sharded.

mod runner;

use runner::Lanes;

use super::{KernelKind, Offer, Runners, Setup};
use crate::chain::{Order, Rule};
use crate::engine::Process;
use crate::error::Result;
use crate::kernel::lanes::{ColoringLanes, HardcoreLanes, Hubs, IsingLanes, MOST_VERTICES, PottsLanes};
use crate::kernel::{ByLogarithm, ByPower, ByRung, ByTable, LANES, Room, Rounding};
use crate::model::{Fields, Kind, Model, Value};

/// The most colours that fit a lane.
const MOST_COLORS: u16 = 256;

pub fn offer(process: &Process<Model>, scalar: &Offer) -> Option<Offer> {
    let (graph, degree) = (process.model.graph(), process.model.graph().mean_degree());
    if matches!(process.order, Order::Random) || graph.vertex_count() > MOST_VERTICES {
        return None;
    }
    let passes = |colors: u16| match process.rule {
        Rule::Metropolis => (2..=MOST_COLORS).contains(&colors).then_some(1.0),
        _ => (3..=MOST_COLORS).contains(&colors).then_some(f64::from(colors)),
    };
    let (nanos, rounding) = match &process.model.kind {
        Kind::Ising(ising) => {
            let rounding = Rounding::of_ising(ising, Room::WIDE)?;
            let is_narrow = !process.is_tempered && Hubs::rounding(ising, rounding).is_some();
            (if is_narrow { 12.0 + 0.5 * degree } else { 25.0 + degree }, Some(rounding))
        }
        Kind::Potts(potts) if !process.is_tempered => (
            35.0 + degree + 4.0 * passes(potts.colors)?,
            Some(Rounding::new(graph, &Fields::Uniform(0.0), Room::WIDE)?),
        ),
        Kind::Coloring(coloring) => (15.0 + 0.5 * degree + passes(coloring.colors)?, None),
        Kind::Hardcore(_) => (12.0 + 0.5 * degree, None),
        Kind::Potts(_) | Kind::Factors(_) | Kind::Custom(_) => return None,
    };
    let in_doubt = rounding.map_or(0.0, |rounding| LANES as f64 * rounding.doubt * 2.0 * scalar.nanos);
    Some(Offer { kind: KernelKind::Lanes, nanos: nanos + in_doubt, set_up_nanos: 0.0, rounding })
}

pub fn build(setup: &mut Setup, process: &Process<Model>, teams: &[&[Vec<Value>]]) -> Result<Runners> {
    let (Order::Sweep(order), rule, level) = (&process.order, process.rule, setup.tuning.simd.level()?)
    else {
        unreachable!("they are offered for no other schedule");
    };
    macro_rules! runners {
        ($model:expr, $lanes:expr) => {{
            let (process, lanes) = (process.on($model.clone()), setup.tables.get(|| $lanes));
            teams
                .iter()
                .map(|states| Box::new(Lanes::new(&process, order, lanes.clone(), level, states)) as _)
                .collect()
        }};
    }
    Ok(match (&process.model.kind, setup.offer.rounding) {
        (Kind::Ising(model), Some(rounding)) => match Hubs::rounding(model, rounding) {
            _ if process.is_tempered => {
                runners!(model, IsingLanes::<ByRung>::new(model, rule, order, rounding))
            }
            Some(narrowed) => runners!(model, IsingLanes::<ByTable>::new(model, rule, order, narrowed)),
            None if rule != Rule::Gibbs => {
                runners!(model, IsingLanes::<ByPower>::new(model, rule, order, rounding))
            }
            None => runners!(model, IsingLanes::<ByLogarithm>::new(model, rule, order, rounding)),
        },
        (Kind::Potts(model), Some(rounding)) => {
            runners!(model, PottsLanes::new(model, rule, order, rounding))
        }
        (Kind::Coloring(model), _) => runners!(model, ColoringLanes::new(model, rule, order)),
        (Kind::Hardcore(model), _) => runners!(model, HardcoreLanes::new(model, rule, order)),
        _ => unreachable!("they are offered for no other model"),
    })
}
