//! What users call.

mod anneal;
mod annealer;
mod builder;
mod check;
mod control;
mod cooling;
mod driver;
mod ladder;
mod sampler;
mod simulation;
mod verdict;
mod warnings;

pub use anneal::{Annealed, Annealing, Checked, Stop};
pub use annealer::Annealer;
pub use builder::SamplerBuilder;
pub use check::check_model;
pub use control::Control;
pub use cooling::Cooling;
pub use driver::Stats;
pub use ladder::Tempered;
pub use sampler::Sampler;
pub use verdict::Verdict;
