//! Drives shards in simulated time: over the paper's network, or on as many cores as one likes.

mod cores;
mod delay;
mod paper;

pub use cores::{Prediction, predict};
pub use delay::Delay;
pub use paper::{Simulated, simulate};
