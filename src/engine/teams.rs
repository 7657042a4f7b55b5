//! Threads that take whole pieces of work, and need no messages.

use std::time::Instant;

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cores::{Pin, Place, REVIEWED_EVERY, review_place};
use crate::error::{Error, Result};

pub struct Threads {
    pool: ThreadPool,
    /// If the threads are pinned, when they last looked at their places, and what they found.
    reviewed: Option<Mutex<(Instant, Vec<Place>)>>,
}

/// A pool of `count` threads, unless one is enough. To have them pinned, give the places that are `vacated` for them.
pub fn thread_pool(count: usize, vacated: Option<&[Place]>) -> Result<Option<Threads>> {
    if count < 2 {
        return Ok(None);
    }
    let pins = vacated.map_or(Vec::new(), |vacated| Pin::choose(count, vacated));
    let reviewed = vacated.map(|_| Mutex::new((Instant::now(), pins.iter().map(Pin::place).collect())));
    let pins = Mutex::new(pins);
    let hold = move |_| {
        let pin = pins.lock().pop();
        pin.into_iter().for_each(Pin::hold);
    };
    let pool = ThreadPoolBuilder::new().num_threads(count).start_handler(hold).build();
    let pool = pool.map_err(|cause| Error::Worker(format!("a thread did not start: {cause}")))?;
    Ok(Some(Threads { pool, reviewed }))
}

impl Threads {
    /// Runs `work`, whose parallel iterators then use these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        if let Some(mut reviewed) = self.reviewed.as_ref().map(Mutex::lock)
            && reviewed.0.elapsed() >= REVIEWED_EVERY
        {
            *reviewed = (Instant::now(), self.pool.broadcast(|_| review_place()));
        }
        self.pool.install(work)
    }

    /// Where the threads are pinned, if they are.
    pub fn places(&self) -> Vec<Place> {
        self.reviewed.as_ref().map_or(Vec::new(), |reviewed| reviewed.lock().1.clone())
    }
}
