//! The backends, one for each kernel. Each has one file that says when it applies, what it would cost, and how it is
//! built. This one compares their offers.

mod classes;
mod colors;
mod dense;
mod lanes;
mod reference;
mod scalar;
mod setup;
mod small;

#[cfg(test)]
pub(super) use scalar::build as build_scalar;
pub use setup::{Runners, Setup, Sharded, Start, Tables};

use super::{Engine, Plan, Process, Tuning};
use crate::kernel::{LANES, Rounding};
use crate::model::Model;

/// The ways of computing updates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KernelKind {
    /// One update at a time, for any model.
    Scalar,
    /// A colour class of one chain at a time, with its neighbours from a stencil.
    Lattice,
    /// A colour class of one Ising chain at a time, with its spins packed as bits.
    Sparse,
    /// Cached local fields, for dense Ising models.
    Dense,
    /// Many chains in vector lanes.
    Lanes,
    /// One chain of a few spins, with cached fields.
    Small,
}

impl KernelKind {
    /// As [`Stats::kernel`](crate::Stats::kernel) gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Lattice => "lattice",
            Self::Sparse => "sparse",
            Self::Dense => "dense",
            Self::Lanes => "lanes",
            Self::Small => "small",
        }
    }

    /// Whether its shards can work in one array of cells.
    pub(crate) fn can_share(self) -> bool {
        matches!(self, Self::Scalar | Self::Sparse)
    }
}

/// A kernel that can run the process.
#[derive(Clone, Copy)]
pub struct Offer {
    pub kind: KernelKind,
    /// Roughly the time of an update. In lanes, that is an update of a whole group of chains.
    pub nanos: f64,
    /// Roughly the time, for each vertex, of setting up shards.
    pub set_up_nanos: f64,
    /// The rounding of the weights, if it reads any.
    pub rounding: Option<Rounding>,
}

/// Every kernel that can run a process, the scalar one first.
#[derive(Clone)]
pub struct Offers(Vec<Offer>);

impl Offers {
    pub fn new(process: &Process<Model>, engine: Engine, chains: usize, tuning: &Tuning) -> Self {
        let scalar = scalar::offer(process);
        let mut offers = vec![scalar];
        if matches!(engine, Engine::Auto | Engine::Advance) && cfg!(target_endian = "little") {
            offers.extend(dense::offer(process, &scalar));
            offers.extend(classes::offers(process, &scalar));
            offers.extend(colors::offer(process, &scalar));
            offers.extend(small::offer(process).filter(|_| engine == Engine::Auto));
            if engine == Engine::Auto && (chains > 1 || tuning.kernel.is_some()) {
                offers.extend(lanes::offer(process, &scalar));
            }
        }
        if let Some(&forced) = offers.iter().find(|offer| Some(offer.kind) == tuning.kernel) {
            offers = vec![scalar, Offer { nanos: 1e-3, ..forced }];
        }
        Self(offers)
    }

    pub fn scalar(&self) -> Offer {
        self.0[0]
    }

    /// The quickest for one chain, out of the scalar kernel and `kinds`.
    pub fn best_of(&self, kinds: &[KernelKind]) -> Offer {
        let allowed = self.0.iter().filter(|offer| kinds.contains(&offer.kind));
        allowed.fold(self.scalar(), |best, &offer| if offer.nanos < best.nanos { offer } else { best })
    }

    /// The quickest for `chains` under `plan`, and roughly the time of one step of all of a team's chains.
    pub fn best(&self, plan: Plan, chains: usize) -> (Offer, f64) {
        let timed = |&offer: &Offer| {
            let units = if offer.kind == KernelKind::Lanes { chains.div_ceil(LANES) } else { chains };
            (offer, offer.nanos * units.div_ceil(plan.teams) as f64)
        };
        let fitting = self.0.iter().filter(|offer| {
            plan.workers == 1 || !matches!(offer.kind, KernelKind::Lanes | KernelKind::Small)
        });
        fitting.map(timed).min_by(|a, b| a.1.total_cmp(&b.1)).expect("the scalar kernel runs anything")
    }
}
