//! Tests of the library.

mod cases;
mod definition;
mod distribution;
mod exactness;
mod graphs;
mod interleaving;
mod sampler;
mod statistics;
