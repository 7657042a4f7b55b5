//! What users call.

mod builder;
mod control;
mod driver;
mod sampler;
mod warnings;

pub use builder::SamplerBuilder;
pub use control::Control;
pub use driver::Stats;
pub use sampler::Sampler;
