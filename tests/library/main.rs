//! Tests of the library.

mod annealing;
mod blocks;
mod cases;
mod custom;
mod definition;
mod distribution;
mod exactness;
mod factors;
mod graphs;
mod interleaving;
mod jobs;
mod kernels;
mod moves;
mod network;
mod ranks;
mod sampler;
mod statistics;
mod trust;
