//! Tests of the library.

mod annealing;
mod blocks;
mod cases;
mod clusters;
mod custom;
mod definition;
mod distribution;
mod energies;
mod exactness;
mod factors;
mod graphs;
mod interleaving;
mod jobs;
mod kernels;
mod lattices;
mod moves;
mod network;
mod pairwise;
mod perfect;
mod polishing;
mod ranks;
mod sampler;
mod statistics;
mod trust;
mod values;
