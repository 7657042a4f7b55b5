//! Vector code, dispatched at run time. It computes what the chain defines, only many lanes at once.

mod level;
mod steps;

pub use level::Simd;
pub use steps::{pick_steps, random_steps};
