//! Threads that take whole pieces of work, and need no messages.

use std::time::Instant;

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cores::{Pin, REVIEWED_EVERY, review_place};
use crate::error::{Error, Result};

pub struct Threads {
    pool: ThreadPool,
    /// If the threads are pinned, when they last looked at their processors.
    reviewed: Option<Mutex<Instant>>,
}

/// A pool of `count` threads, unless one is enough.
pub fn thread_pool(count: usize, is_pinned: bool) -> Result<Option<Threads>> {
    if count < 2 {
        return Ok(None);
    }
    let pins = Mutex::new(if is_pinned { Pin::choose(count, &[]) } else { Vec::new() });
    let hold = move |_| {
        let pin = pins.lock().pop();
        pin.into_iter().for_each(Pin::hold);
    };
    let pool = ThreadPoolBuilder::new().num_threads(count).start_handler(hold).build();
    let pool = pool.map_err(|cause| Error::Worker(format!("a thread did not start: {cause}")))?;
    Ok(Some(Threads { pool, reviewed: is_pinned.then(|| Instant::now().into()) }))
}

impl Threads {
    /// Runs `work`, whose parallel iterators then use these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        if let Some(mut reviewed) = self.reviewed.as_ref().map(Mutex::lock)
            && reviewed.elapsed() >= REVIEWED_EVERY
        {
            self.pool.broadcast(|_| review_place());
            *reviewed = Instant::now();
        }
        self.pool.install(work)
    }
}
