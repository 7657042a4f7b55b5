//! Summaries of draws.

mod digest;

pub(crate) use digest::digest;
