//! The moves that polish annealed states: descent, and recombination by regions. None of them raises the energy.

mod any;
mod cut;
mod expansion;
mod regions;
mod spins;

use serde::{Deserialize, Serialize};

use super::{SweepKey, Uniform};
use crate::error::Result;
use crate::model::{Distribution, Heat, Kind, Model, Tally, Value, with_local};
use crate::watch::Watch;

/// The stream of moves that picks partners and breaks ties.
const POLISHING: u32 = 7;
/// A descent asks its watch once in this many visits of a vertex.
const VISITS_PER_CHECK: usize = 256;

/// How high a state lies. Broken constraints count before the energy, which is that of a [`Tally`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Height {
    pub violations: i64,
    pub energy: i64,
}

impl From<Tally> for Height {
    fn from(Tally { violations, energy, .. }: Tally) -> Self {
        Self { violations, energy }
    }
}

/// The changes that a descent tries. `Domains` and `Chains` each include `Singles` and `Pairs`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// One variable changes.
    Singles,
    /// Two neighbouring spins flip together, which lets them trade places under a penalty. Other models have no pairs.
    Pairs,
    /// A whole domain of satisfied edges, or of equal values, changes and loses its walls. In a pairwise model, the best set
    /// of variables changes to one value.
    Domains,
    /// A few neighbouring spins flip in turn, each mending a constraint that the others break. It is tried only where
    /// penalties hide an objective.
    Chains,
}

/// An energy over the engines' values.
pub trait Landscape: Send + Sync {
    /// Goes downhill until no change of that `depth` helps. If `watch` says to stop, the state is left part of the
    /// way down. The height is always that of the state.
    fn descend(&self, state: &mut [Value], depth: Depth, watch: &Watch) -> Height;

    /// Finds the connected regions in which `state` differs from `other`, and gives each [minor](is_minor) one the values of
    /// `other` if that lowers the energy. A tie is decided by a coin. Tells whether any region changed.
    fn recombine(&self, state: &mut [Value], other: &[Value], key: SweepKey) -> bool;
}

/// The landscape of an inner `model`. Recombining needs more set-up on a dense graph, which is made only if it `recombines`.
pub fn landscape(model: &Model, recombines: bool) -> Result<Box<dyn Landscape>> {
    Ok(match &model.kind {
        Kind::Ising(ising) => Box::new(spins::Spins::new(ising, recombines)?),
        Kind::Pairwise(energies) => Box::new(expansion::Expanding::new(soften(energies))),
        Kind::Potts(potts) => Box::new(any::Any(soften(potts))),
        Kind::Factors(factors) => Box::new(any::Any(soften(factors))),
        Kind::Custom(custom) => Box::new(any::Any(soften(custom))),
        Kind::Hardcore(_) | Kind::Coloring(_) => {
            unreachable!("a QUBO and a Potts model are annealed in their places")
        }
    })
}

/// An inner `model` at beta 1, where a broken constraint costs more than all else together, but not infinitely much.
pub fn softened(model: &Model) -> Model {
    let mut model = model.clone();
    model.kind = with_local!(model, local => soften(local).into());
    model
}

fn soften<M: Distribution>(model: &M) -> M {
    let spreads: f64 = (0..model.graph().vertex_count()).flat_map(|vertex| model.spreads(vertex)).sum();
    let mut model = model.clone();
    model.set_heat(Heat { penalty: 2.0 * spreads + 1.0, ..Heat::at(1.0) });
    model
}

/// The bits of one `pass` of polishing after the sweep of `key`.
pub fn key_of_pass(key: SweepKey, pass: u32) -> SweepKey {
    key.fork(POLISHING, pass)
}

/// The chain that `chain` is recombined with, drawn uniformly from the others.
pub fn partner(key: SweepKey, chain: usize, chains: usize) -> usize {
    (chain + 1 + key.step(0).vertex(chains - 1)) % chains
}

/// Whether a region is small enough to be taken from another state. `alike` counts the vertices at which the two states
/// differ, or agree if they agree in the region, and the region may have half of those. Taking a larger region would nearly
/// copy the other state, and the chains would soon all be one.
fn is_minor(members: &[u32], alike: usize) -> bool {
    2 * members.len() <= alike
}

/// Whether to change the region whose least vertex is `least`, given how its `gain` compares with none.
fn is_taken(gain: Option<std::cmp::Ordering>, key: SweepKey, least: usize) -> bool {
    gain.is_some_and(|gain| {
        gain.is_gt() || gain.is_eq() && key.step(least as u32).word(Uniform::ACCEPT) >> 63 == 1
    })
}

/// Whether a descent is to stop at visit number `visit`.
#[inline(always)]
fn must_stop(visit: usize, watch: &Watch) -> bool {
    visit % VISITS_PER_CHECK == VISITS_PER_CHECK - 1 && !watch.goes_on()
}
