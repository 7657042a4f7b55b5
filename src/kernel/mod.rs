//! Vector code, dispatched at run time. It computes what the chain defines, only many lanes at once.

mod judge;
pub mod lanes;
mod level;
mod matrix;
mod quantum;
pub mod stencil;
mod steps;
#[cfg(test)]
mod tests;
mod tops;
mod vector;
mod weight;

pub use judge::Judge;
pub use level::Simd;
pub use matrix::Matrix;
pub use quantum::{Quantum, Room};
pub use steps::{pick_steps, random_steps};
pub use vector::{LANES, Row, lanes_in};
pub use weight::{Energy, Field, Weight};
