//! Samples discrete graphical models on every core, and gives the sequential chain bit for bit.

mod error;
mod graph;
pub mod io;

pub use error::{Error, Result};
pub use graph::Graph;
