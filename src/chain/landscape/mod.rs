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

/// The stream of moves that picks partners and breaks ties.
const POLISHING: u32 = 7;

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

/// The changes that a descent tries. The last two have the first two. Only spins have pairs and chains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// Of one variable.
    Singles,
    /// Of two neighbours, which can trade places under a penalty.
    Pairs,
    /// Of a whole domain of satisfied edges, or of equal values, which takes away its walls. In a pairwise model, of the
    /// best set of variables to one value.
    Domains,
    /// Of a few neighbours in turn, each mending a constraint that the others break. Only where penalties hide an objective.
    Chains,
}

pub type GoesOn<'a> = &'a (dyn Fn() -> bool + Sync);

/// An energy over the engines' values.
pub trait Landscape: Send + Sync {
    /// Goes downhill until no change of that `depth` helps. It may stop short of its domains and chains once `goes_on` says no.
    fn descend(&self, state: &mut [Value], depth: Depth, goes_on: GoesOn) -> Height;

    /// Changes each minor region of `state` that `other` marks out, if that lowers the energy, and by chance if it leaves that as
    /// it is. Tells whether any changed.
    fn recombine(&self, state: &mut [Value], other: &[Value], key: SweepKey) -> bool;
}

/// That of an inner `model`. It can recombine well only if that is `wanted`.
pub fn landscape(model: &Model, wanted: bool) -> Result<Box<dyn Landscape>> {
    Ok(match &model.kind {
        Kind::Ising(ising) => Box::new(spins::Spins::new(ising, wanted)?),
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
    model.set_heat(Heat { beta: 1.0, penalty: 2.0 * spreads + 1.0 });
    model
}

/// The bits of one `pass` of polishing after the sweep of `key`.
pub fn key_of_pass(key: SweepKey, pass: u32) -> SweepKey {
    key.fork(POLISHING, pass)
}

/// The other of so many `chains` that `chain` is recombined with.
pub fn partner(key: SweepKey, chain: usize, chains: usize) -> usize {
    (chain + 1 + key.step(0).vertex(chains - 1)) % chains
}

/// Whether a region has at most half of so many vertices that are `alike` in differing, or in agreeing. To take a larger one
/// would nearly copy the other state, and the chains would soon all be one.
fn is_minor(members: &[u32], alike: usize) -> bool {
    2 * members.len() <= alike
}

/// Whether to change the region whose least vertex is `least`, given how its `gain` compares with none.
fn is_taken(gain: Option<std::cmp::Ordering>, key: SweepKey, least: usize) -> bool {
    gain.is_some_and(|gain| {
        gain.is_gt() || gain.is_eq() && key.step(least as u32).word(Uniform::ACCEPT) >> 63 == 1
    })
}
