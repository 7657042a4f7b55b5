//! The chain's definition: its random bits, schedules, rules and start, and the reference loop.
//!
//! Everything here fixes which samples a seed gives. docs/chain.md states it in words, and a change to any
//! value needs a new [`CHAIN_VERSION`].

mod arrivals;
mod bits;
pub(crate) mod blocks;
mod clock;
mod cluster;
mod color_search;
mod composition;
mod cooling;
mod exchange;
mod frozen;
mod inversion;
mod landscape;
mod past;
mod possible;
mod reference;
mod resolve;
mod rule;
mod start;
mod threshold;

pub(crate) use arrivals::Arrivals;
pub(crate) use bits::{ByteStream, GAMMA, MULTIPLIERS, Uniform, mix};
pub use bits::{ChainKey, Step, SweepKey};
pub(crate) use clock::poisson;
pub(crate) use cluster::{Bonding, Dice, exchange_clusters, is_exchanged, update_clusters};
pub(crate) use composition::Composition;
pub use cooling::{Ramp, Round};
pub use exchange::Exchange;
pub(crate) use exchange::{Pairs, run_exchanges};
pub use frozen::Frozen;
pub(crate) use landscape::{Depth, Height, Landscape, key_of_pass, landscape, partner, softened};
pub(crate) use past::{PRESENT, couple};
pub(crate) use possible::{Earlier, Past, PossibleStates};
pub use reference::{Order, Schedule, run_reference};
pub(crate) use resolve::{Resolver, Scratch, exceeds};
pub use rule::Rule;
pub use start::Init;
pub(crate) use start::{Starts, ordered_starts};
pub(crate) use threshold::{LOG, LOGIT, Table, gumbel, log, logit};

/// The version of the chain's definition, for a run without [`Moves`](crate::Moves). Under one version, a seed gives the
/// same samples in every release and on every platform.
pub const CHAIN_VERSION: u32 = 1;
/// The version for a run that has moves.
pub(crate) const VERSION_WITH_MOVES: u32 = 2;
/// The version for a run whose steps change several variables at once: exchanges, and the moves of a search.
pub(crate) const VERSION_WITH_JOINT_STEPS: u32 = 3;
