//! The ways of running chains. They all give the reference loop's states, and differ only in speed.

mod backend;
mod balance;
mod clusters;
pub(crate) mod cores;
mod ensemble;
mod plan;
mod planner;
pub mod ranks;
mod runner;
mod sequential;
pub mod shard;
mod teams;
#[cfg(test)]
mod tests;
pub(crate) mod threads;

pub use backend::{KernelKind, Sharded, Start};
pub(crate) use backend::{Offers, Setup, Tables};
pub(crate) use balance::{Balancer, Load, redealt};
pub(crate) use clusters::Clusters;
pub(crate) use cores::{available_cores, idle_cores};
pub(crate) use ensemble::Ensemble;
pub use plan::{Engine, Tuning};
pub(crate) use plan::{MOST_WORKERS, Plan};
pub(crate) use planner::Planner;
pub(crate) use runner::Runner;
pub use runner::{Cadence, Contention, Process, Record, Span};
pub(crate) use teams::{Threads, thread_pool};
