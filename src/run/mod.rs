//! What users call.

mod anneal;
mod builder;
mod control;
mod cooling;
mod driver;
mod sampler;
mod warnings;

pub use anneal::{Annealed, Annealing, Stop};
pub use builder::SamplerBuilder;
pub use control::Control;
pub use cooling::Cooling;
pub use driver::Stats;
pub use sampler::Sampler;
