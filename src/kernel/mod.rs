//! Vector code, dispatched at run time. It computes what the chain defines, only many lanes at once.

pub mod classes;
mod judge;
pub mod lanes;
mod level;
mod matrix;
mod noise;
mod quantum;
mod steps;
#[cfg(test)]
mod tests;
mod vector;
mod weight;

pub use judge::{ByLogarithm, ByRung, ByTable, Field, Judge};
pub use level::Simd;
pub use matrix::Matrix;
pub use quantum::{Quantum, Room};
pub use steps::{pick_steps, random_steps};
pub use vector::{Aligned, BATCH_ROWS, LANES, Row, ones_in};
pub use weight::{Energy, Weight};
