//! Whole runs. A [`Job`] describes one, and running it gives an [`Outcome`].
//!
//! This is the layer that the command and the Python package stand on. It loads the model, applies the defaults, decides
//! the length, judges the draws and writes the files, so the same options mean the same everywhere.
//!
//! ```
//! use foresample::job::{Job, Task};
//!
//! let mut job = Job::new(Task::Sample, "torus:16x16");
//! (job.beta, job.seed, job.until_converged) = (Some(0.3), Some(1), true);
//! let outcome = job.run()?;
//!
//! let energy = outcome.estimate("energy").unwrap();
//! assert!(outcome.converged && (energy.mean / 256.0 + 0.7045).abs() < 3.0 * energy.mcse / 256.0);
//! assert_eq!(outcome.job.run()?.digest, outcome.digest);
//! # Ok::<(), foresample::Error>(())
//! ```
//!
//! A [`Host`] runs a job with callbacks, and lets it be cancelled. `docs/embedding.md` is the guide.

mod anneal;
mod chains;
mod check;
mod checkpointer;
mod choices;
mod evolve;
mod first_format;
mod generators;
mod host;
mod kept;
mod length;
mod load;

mod options;
mod order;
mod outcome;
mod paths;
mod plan;
mod sample;
mod scan;
mod shown;
mod sink;
mod source;
mod start;
mod watcher;

pub(crate) use check::differences;
pub use choices::{CoolingCurve, Evidence, Field, ModelKind, Protocol, Start, Task, Varied, Weights};
pub use host::{CallbackResult, Host, Progress};
pub(crate) use load::Loaded;
pub use options::Job;
pub use order::OrderParameter;
pub use outcome::{Outcome, Point};
pub(crate) use paths::claim_outputs;
pub use scan::Crossing;
pub use source::Source;

pub use crate::run::{Curve, Evolved};

/// What the command and the Python package need beyond that. It is not part of the API, and may change in any release.
#[doc(hidden)]
pub mod front {
    pub use super::chains::Chains;
    pub use super::kept::{Column, Kept};
    pub use super::load::{Loaded, beside, load, load_to_describe};
    pub use super::plan::builder;
    #[cfg(feature = "report")]
    pub use crate::describe::plots;
    pub use crate::graph::kept_sites;
    pub use crate::model::{Pairing, Shaped};
    pub use crate::report::{Report, counted, rounded};
}
