//! Threads that take whole pieces of work, and need no messages.

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::threads::{choose_cores, pin};
use crate::error::{Error, Result};

/// A pool of `count` threads, unless one is enough.
pub fn thread_pool(count: usize, is_pinned: bool) -> Result<Option<ThreadPool>> {
    let start = || {
        let cores = if is_pinned { choose_cores(count) } else { Vec::new() };
        ThreadPoolBuilder::new()
            .num_threads(count)
            .start_handler(move |at| pin(cores.get(at).copied()))
            .build()
    };
    (count > 1)
        .then(start)
        .transpose()
        .map_err(|cause| Error::Worker(format!("a thread did not start: {cause}")))
}
