//! Tests of the library.

mod annealing;
mod cases;
mod cluster;
mod custom;
mod definition;
mod distribution;
mod exactness;
mod factors;
mod graphs;
mod interleaving;
mod kernels;
mod network;
mod sampler;
mod statistics;
mod trust;
