//! What users call.

mod anneal;
mod blocks;
mod builder;
mod check;
mod clusters;
mod control;
mod driver;
mod ladder;
mod moves;
mod perfect;
mod probes;
mod sampler;
mod saved;
mod settle;
mod simulation;
mod verdict;
mod warnings;

pub use anneal::{Annealed, Annealer, Annealing, Checked, Cooling, Discovery, Ranked, Stop};
pub(crate) use blocks::{Budget, DEFAULT_MEMORY, Shortage};
pub use builder::SamplerBuilder;
pub(crate) use builder::any_seed;
pub use check::check_model;
pub use control::Control;
pub use driver::Stats;
pub use ladder::Tempered;
pub(crate) use ladder::default_rungs;
pub use moves::Moves;
#[cfg(feature = "internals")]
pub use moves::{Between, Move};
use sampler::Drawn;
pub(crate) use sampler::Draws;
pub use sampler::Sampler;
pub(crate) use saved::SavedSettings;
pub use verdict::Verdict;
pub(crate) use verdict::{Advice, Judgement};
