//! Samples discrete graphical models on every core, and gives the sequential chain bit for bit.
//!
//! A [`Job`](job::Job) describes a whole run, and gives estimates, marginals and a verdict in one call. To drive
//! chains yourself, build a [`Graph`], put a model on it ([`Ising`], [`Potts`], [`Hardcore`] or [`Coloring`]), and run a
//! [`Sampler`]:
//!
//! ```
//! use foresample::{Engine, Graph, Ising, Sampler};
//!
//! let model = Ising::new(Graph::torus(&[64, 64])?, 0.4)?;
//! let mut parallel = Sampler::builder(&model).seed(7).threads(4).engine(Engine::Advance).build()?;
//! parallel.run(100)?;
//!
//! let mut plain = Sampler::builder(&model).seed(7).engine(Engine::Reference).build()?;
//! plain.run(100)?;
//! assert_eq!(parallel.state(), plain.state());
//! # Ok::<(), foresample::Error>(())
//! ```
//!
//! [`Quadratic`] describes a QUBO, [`Pairwise`] arrays of energies, [`FactorGraph`] a product of tables, and
//! [`CustomModel`] anything else.
//! [`Annealing`] looks for a state of lowest energy with the same chains, and a job does so under the rows of a [`Constrained`].
//! A [`Query`](query::Query) gives exact distributions of some variables, for one case of evidence after another.
//!
//! The method is that of Feng, Hayes and Yin, "Distributed Metropolis Sampler with Optimal Parallelism": an
//! update is resolved in advance once its outcome is the same for every state that its unresolved neighbours
//! could take.

mod chain;
mod describe;
mod engine;
mod error;
mod graph;
pub mod io;
pub mod job;
mod kernel;
mod model;
mod names;
pub mod query;
mod random;
mod reals;
mod report;
mod run;
mod saving;
mod sim;
mod spread;
mod stats;
mod trust;
mod warning;
mod watch;
mod words;

pub use chain::{CHAIN_VERSION, Exchange, Init, Rule, Schedule};
pub use engine::Engine;
pub use error::{Error, Result};
pub use graph::Graph;
pub use kernel::Simd;
pub use model::{
    Coloring, Constrained, CustomModel, FactorGraph, Hardcore, Ising, Judgement, Lipschitz, Model,
    Observables, Pairwise, Possible, Potts, Quadratic, Value, Weights,
};
pub use run::{
    Annealed, Annealer, Annealing, Checked, Cooling, Discovery, Moves, Ranked, Sampler, SamplerBuilder,
    Stats, Stop, Tempered, check_model,
};
pub use saving::Resumable;
pub use sim::{Delay, Prediction, Simulated};
pub use stats::{Averages, Draw, Estimate, Marginals, Moments, Summary, Trace};
pub use trust::Verdict;
pub use warning::{Setting, Terms, Warning, WarningKind};
pub use watch::Control;

/// What the command needs for `--mpi`. It is not part of the API, and may change in any release.
#[doc(hidden)]
pub mod ranks {
    #[cfg(feature = "mpi")]
    pub use crate::engine::ranks::{Mpi, MpiWire};
    pub use crate::engine::ranks::{Wire, World, lattice};
}

/// The parts that this crate's own tests and benchmarks drive directly. They may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use fearless_simd::Level;

    pub use crate::chain::{ChainKey, Order, run_reference};
    pub use crate::engine::{Cadence, KernelKind, Process, Record, Sharded, Span, Start, Tuning, shard};
    pub use crate::graph::SweepOrder;
    pub use crate::io::protocol::read_protocol;
    pub use crate::kernel::classes::ByVertex;
    pub use crate::kernel::sites::{Counted, Sites};
    pub use crate::kernel::{Scalar, StepKernel};
    pub use crate::model::{Cell, LocalModel, Slot, Tally, Visitor};
    pub use crate::run::{Between, Move};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingExamples;

#[cfg(doctest)]
#[doc = include_str!("../docs/queries.md")]
struct QueryExamples;
