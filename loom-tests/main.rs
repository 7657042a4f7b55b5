//! Explores the thread driver with loom. docs/memory-ordering.md has the argument that these tests check.
//!
//! `ring`, `progress`, `claims`, `doorbell` and `port` are the shipped files, compiled against the `sync` of this folder.
//! Shards order no memory themselves, so they come from the library as they are, with cells that loom watches.

#![allow(clippy::arc_with_non_send_sync, reason = "loom's threads take turns on one real thread")]

#[path = "../src/engine/threads/claims.rs"]
mod claims;
#[path = "../src/engine/threads/doorbell.rs"]
mod doorbell;
#[path = "../src/engine/threads/port.rs"]
mod port;
#[path = "../src/engine/threads/progress.rs"]
mod progress;
#[path = "../src/engine/threads/ring.rs"]
mod ring;
#[path = "../src/engine/threads/stopwatch.rs"]
mod stopwatch;
mod sync;

/// What `port` imports from the crate around it.
mod engine {
    pub use foresample::internals::{Record, Span, shard};
}

mod explore;
mod fixtures;

mod barriers;
mod claiming;
mod parking;
mod poisoning;
mod rings;
mod shards;
