//! What users call.

mod anneal;
mod builder;
mod check;
mod control;
mod cooling;
mod driver;
mod sampler;
mod warnings;

pub use anneal::{Annealed, Annealing, Stop};
pub use builder::SamplerBuilder;
pub use check::check_model;
pub use control::Control;
pub use cooling::Cooling;
pub use driver::Stats;
pub use sampler::Sampler;
