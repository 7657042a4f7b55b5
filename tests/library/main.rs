//! Tests of the library.

mod annealing;
mod cases;
mod definition;
mod distribution;
mod exactness;
mod graphs;
mod interleaving;
mod kernels;
mod sampler;
mod statistics;
