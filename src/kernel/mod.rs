//! The arithmetic of updates, with no word of messages. It computes what the chain defines, only faster. Vector code is
//! dispatched at run time.

mod acceptance;
pub mod classes;
pub mod clusters;
mod dense;
pub mod lanes;
pub mod layers;
mod level;
mod matrix;
mod noise;
mod open;
mod rough;
mod rounding;
mod scalar;
pub mod sites;
mod small;
mod steps;
pub mod tables;
#[cfg(test)]
mod tests;
pub mod values;
mod vector;
mod vertices;
mod weight;

pub use acceptance::{Acceptance, ByLogistic, ByPower, ByRung, ByTable, Field};
pub use dense::{Dense, DenseState};
pub use level::Simd;
pub use matrix::Matrix;
pub use open::open_bytes;
pub use rounding::{Room, Rounding};
pub use scalar::{Scalar, StepKernel};
pub use small::{MOST_SPINS, Small};
pub use steps::{Update, Window};
pub use vector::{Aligned, BATCH_ROWS, LANES, Row, ones_in};
pub use vertices::places_outside;
pub use weight::{Energy, Weight};
