//! Samplers and annealers: from a builder, by way of a plan, to chains that run.

mod anneal;
pub(crate) mod blocks;
mod builder;
mod check;
mod clusters;

mod driver;
mod evolve;
mod ladder;
mod moves;
mod perfect;
mod plan;

mod sampler;
mod saved;
pub(crate) mod search;
mod settle;
mod simulation;

mod warnings;

pub use anneal::{Annealed, Annealer, Annealing, Checked, Cooling, Discovery, Ranked, Stop};
pub(crate) use blocks::{Budget, DEFAULT_MEMORY, Shortage};
pub use builder::SamplerBuilder;
pub(crate) use builder::{Needs, any_seed};
pub use check::check_model;

pub use driver::Stats;
pub(crate) use evolve::{Camera, Change, Course, Evolution, Meter, Results};
pub use evolve::{Curve, Evolved};
pub use ladder::Tempered;
pub(crate) use ladder::default_rungs;
#[cfg(not(feature = "internals"))]
use moves::Move;
pub use moves::Moves;
#[cfg(feature = "internals")]
pub use moves::{Between, Move};
pub(crate) use plan::{Method, Plan, Purpose};
pub(crate) use sampler::Draws;
pub use sampler::Sampler;
use sampler::{Drawn, Exact};
pub(crate) use saved::SavedSettings;
pub(crate) use search::Problem;
pub(crate) use settle::{Pilot, Settled};
pub(crate) use warnings::tempering;
