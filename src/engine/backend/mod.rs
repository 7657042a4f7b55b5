//! The backends, one for each kernel. Each has one file that says when it applies, what it would cost, and how it is
//! built. This one compares their offers.

mod classes;
mod colors;
mod dense;
mod exchange;
mod lanes;
mod layers;
mod reference;
mod scalar;
mod setup;
mod sites;
mod small;
mod values;

use std::cell::LazyCell;
use std::sync::Arc;

#[cfg(test)]
pub(super) use scalar::build as build_scalar;
pub use setup::{Runners, Setup, Sharded, Start, Tables};

use super::{Engine, Plan, Process, Tuning};
use crate::chain::Frozen;
use crate::error::Result;
use crate::kernel::{Room, Rounding};
use crate::model::{Kind, Model, Value};

/// The ways of computing updates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KernelKind {
    /// One update at a time, for any model.
    Scalar,
    /// One chain on a lattice, with its neighbours from a stencil.
    Lattice,
    /// A colour class of one Ising chain at a time, with its spins packed as bits.
    Sparse,
    /// Cached local fields, for dense Ising models.
    Dense,
    /// Many chains in vector lanes.
    Lanes,
    /// One chain of a few spins, with cached fields.
    Small,
    /// Gibbs' rule on a colour class of one chain, with the values in vector lanes.
    Values,
    /// Gibbs' rule with the values in vector lanes, for many chains, which all take a vertex before any takes the next.
    Batch,
    /// Many chains of a restricted Boltzmann machine, as a product of matrices.
    Layers,
    /// One exchange of two values at a time, for any model.
    Exchange,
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
            Self::Values => "values",
            Self::Batch => "batch",
            Self::Layers => "layers",
            Self::Exchange => "exchange",
        }
    }

    /// Whether it leaves the vertices of a clamp as they are.
    fn heeds_clamps(self) -> bool {
        matches!(self, Self::Lanes | Self::Batch | Self::Layers)
    }

    /// Whether its shards can work in one array of cells.
    pub(crate) fn can_share(self) -> bool {
        matches!(self, Self::Scalar | Self::Sparse | Self::Values)
    }
}

type BuildShards = dyn Fn(&mut Setup) -> Result<Sharded> + Send + Sync;
type BuildTeams = dyn Fn(&mut Setup, &[&[Vec<Value>]]) -> Result<Runners> + Send + Sync;

/// How a kernel is built. The function holds the process, and whatever the offer has worked out about it.
#[derive(Clone)]
enum Builder {
    /// A kernel that runs one chain as one or more shards.
    Shards(Arc<BuildShards>),
    /// A kernel that makes a runner for each team from the states of its chains. It runs `together` chains at once.
    Teams { together: usize, build: Arc<BuildTeams> },
}

/// A kernel that can run the process.
#[derive(Clone)]
pub struct Offer {
    pub kind: KernelKind,
    /// Roughly the time of an update, or of one in each of the chains that run together.
    pub nanos: f64,
    /// Roughly the time, for each vertex, of setting up shards.
    pub set_up_nanos: f64,
    builder: Builder,
}

impl Offer {
    /// The offer of a kernel that can be sharded.
    fn of_shards(
        kind: KernelKind,
        nanos: f64,
        set_up_nanos: f64,
        build: impl Fn(&mut Setup) -> Result<Sharded> + Send + Sync + 'static,
    ) -> Self {
        Self { kind, nanos, set_up_nanos, builder: Builder::Shards(Arc::new(build)) }
    }

    /// The offer of a kernel that takes whole chains, this many `together`.
    fn of_teams(
        kind: KernelKind,
        nanos: f64,
        together: usize,
        build: impl Fn(&mut Setup, &[&[Vec<Value>]]) -> Result<Runners> + Send + Sync + 'static,
    ) -> Self {
        Self { kind, nanos, set_up_nanos: 0.0, builder: Builder::Teams { together, build: Arc::new(build) } }
    }

    /// The number of chains that cost no more than one.
    pub fn together(&self) -> usize {
        match self.builder {
            Builder::Shards(_) => 1,
            Builder::Teams { together, .. } => together,
        }
    }

    fn has_shards(&self) -> bool {
        matches!(self.builder, Builder::Shards(_))
    }
}

/// Every kernel that can run a process, the scalar one first. Exchanges have only their own.
#[derive(Clone)]
pub struct Offers(Vec<Offer>);

impl Offers {
    pub fn new(process: &Process<Model>, engine: Engine, chains: usize, tuning: &Tuning) -> Self {
        if let Some(exchange) = process.exchange {
            return Self(vec![exchange::offer(process, exchange)]);
        }
        let scalar = scalar::offer(process);
        let mut offers = vec![scalar.clone()];
        let (layers, is_unrivalled) =
            layers::offer(process, chains).filter(|_| engine == Engine::Auto).unzip();
        offers.extend(layers);
        // Each other kernel would survey all weights, which takes longer than several sweeps of that one.
        let has_rivals = is_unrivalled != Some(true) || tuning.kernel.is_some();
        if has_rivals && matches!(engine, Engine::Auto | Engine::Advance) && cfg!(target_endian = "little") {
            // Rounding an Ising model's weights surveys all of them, so the kernels that need it share the result.
            let wide = LazyCell::new(|| match &process.model.kind {
                Kind::Ising(ising) => Rounding::of_ising(ising, Room::WIDE),
                _ => None,
            });
            offers.extend(dense::offer(process, &scalar));
            offers.extend(classes::offers(process, &scalar, || *wide));
            offers.extend(colors::offer(process, &scalar));
            offers.extend(sites::offer(process));
            offers.extend(values::offers(process));
            offers.extend(small::offer(process));
            if engine == Engine::Auto && (chains > 1 || tuning.kernel.is_some()) {
                offers.extend(lanes::offer(process, &scalar, || *wide));
            }
        }
        // Any other engine is asked to shard.
        offers.retain(|offer| engine == Engine::Auto || offer.has_shards());
        if let Some(forced) = offers.iter().find(|offer| Some(offer.kind) == tuning.kernel) {
            offers = vec![scalar, Offer { nanos: 1e-3, ..forced.clone() }];
        }
        Self(offers)
    }

    /// The offers that can run `process` while some vertices are `frozen`. None of them is then sharded.
    pub fn under(&self, frozen: Option<&Frozen>, process: &Process<Model>) -> Self {
        let Some(frozen) = frozen else { return self.clone() };
        let heeding = self.0.iter().filter(|offer| offer.kind.heeds_clamps() && !frozen.has_classes());
        Self([reference::offer(process, self.scalar())].into_iter().chain(heeding.cloned()).collect())
    }

    pub fn scalar(&self) -> &Offer {
        &self.0[0]
    }

    /// The quickest for one chain, out of the scalar kernel and `kinds`.
    pub fn best_of(&self, kinds: &[KernelKind]) -> &Offer {
        let allowed = self.0.iter().filter(|offer| kinds.contains(&offer.kind));
        allowed.fold(self.scalar(), |best, offer| if offer.nanos < best.nanos { offer } else { best })
    }

    /// The quickest for `chains` under `plan`, and roughly the time of one step of all of a team's chains.
    pub fn best(&self, plan: Plan, chains: usize) -> (&Offer, f64) {
        let fitting = self.0.iter().filter(|offer| plan.workers == 1 || offer.has_shards());
        let timed = fitting.map(|offer| {
            (offer, offer.nanos * chains.div_ceil(offer.together()).div_ceil(plan.teams) as f64)
        });
        timed.min_by(|a, b| a.1.total_cmp(&b.1)).expect("the scalar kernel runs anything")
    }
}
