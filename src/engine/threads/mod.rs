//! The thread driver: one pinned worker for each shard, with lock-free rings between them.
//!
//! `ring`, `progress`, `claims`, `doorbell` and `port` hold all of the memory ordering, and take their atomics from `sync` alone.
//! loom-tests/ compiles these same files against loom's.

mod claims;
mod doorbell;
mod pool;
mod port;
mod progress;
pub(crate) mod ring;
mod stopwatch;
mod sync;

pub use pool::Pool;
pub use port::Board;
