//! Judges whether the draws of a sampler can be trusted, from the draws themselves and from short chains with other starts.

mod checks;
mod companions;
mod probes;
mod verdict;

pub use verdict::Verdict;
pub(crate) use verdict::{Advice, Assessment};
