//! The thread driver: one pinned worker for each shard, with lock-free rings between them.
//!
//! `ring`, `doorbell` and `port` hold all of the memory ordering, and take their atomics from `sync` alone.
//! loom-tests/ compiles these same files against loom's.

mod costs;
mod doorbell;
mod pool;
mod port;
mod ring;
mod sync;

pub use costs::RingCosts;
pub use pool::Pool;
pub use port::Board;
