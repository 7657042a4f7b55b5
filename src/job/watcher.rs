//! Tells a job's host how far the run is, and hears whether it is to go on.

use std::cell::{Cell, OnceCell, RefCell};
use std::time::{Duration, Instant};

use super::{CallbackResult, Progress};
use crate::error::{Error, Result};
use crate::watch::{Control, Listener, Watch};

/// The least time between two reports of progress.
const TICK: Duration = Duration::from_millis(50);

type OnProgress<'a> = Box<dyn FnMut(Progress) -> CallbackResult + 'a>;

#[derive(Default)]
pub struct Watcher<'a> {
    pub control: Control,
    pub on_progress: Option<RefCell<OnProgress<'a>>>,
    /// The first error of a callback.
    failure: RefCell<Option<Error>>,
    /// The clock, and the control's count of updates, when the run began.
    began: OnceCell<(Instant, u64)>,
    /// When the host was last told, or else when the set-up first asked.
    told_at: Cell<Option<Instant>>,
    /// The counts of updates at which the share is 0 and 1, and the time at which it is 1 in any case.
    course: Cell<(f64, f64, Option<Duration>)>,
    /// The updates that the control has counted for chains that were only restored.
    restored: Cell<u64>,
}

impl Watcher<'_> {
    /// The token through which long work reports to the host, and is stopped by it.
    pub fn watch(&self) -> Watch<'_> {
        Watch::of(&self.control).asking(self)
    }

    /// Expects `left` more updates after those that are `done`, unless the time is up after `limit`.
    pub fn expect(&self, (done, left): (f64, f64), limit: Option<Duration>) {
        let (now, updates, is_first) = (Instant::now(), self.updates(), self.began.get().is_none());
        let spent = now - self.began.get_or_init(|| (now, updates)).0;
        self.course.set((updates as f64 - done, updates as f64 + left, limit.map(|limit| spent + limit)));
        if is_first { self.tell(now) } else { _ = self.goes_on() }
    }

    /// Leaves the `updates` of chains that have just been restored out of the progress, since an earlier run made them.
    pub fn discount(&self, updates: u64) {
        self.restored.set(self.restored.get() + updates);
    }

    fn updates(&self) -> u64 {
        self.control.updates().saturating_sub(self.restored.get())
    }

    /// Keeps the error of a callback, unless there is an earlier one.
    pub fn fail(&self, cause: Box<dyn std::error::Error + Send + Sync>) {
        self.failure.borrow_mut().get_or_insert(Error::Callback(cause));
    }

    pub fn has_failed(&self) -> bool {
        self.failure.borrow().is_some()
    }

    /// Whether the host wants the run to end.
    pub fn is_stopped(&self) -> bool {
        self.has_failed() || self.control.is_cancelled()
    }

    /// Refuses to start a run that is cancelled already, so that it replaces no file.
    pub fn check(&self) -> Result<()> {
        if self.is_stopped() { self.result().and(Err(Error::Cancelled)) } else { Ok(()) }
    }

    pub fn result(&self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    fn tell(&self, now: Instant) {
        let (Some(tell), false) = (&self.on_progress, self.has_failed()) else { return };
        let (start, before) = *self.began.get_or_init(|| (now, self.updates()));
        let ((first, last, limit), updates, spent) = (self.course.get(), self.updates(), now - start);
        let of_updates = if last > first { (updates as f64 - first) / (last - first) } else { 0.0 };
        let of_time = limit.map_or(0.0, |limit| spent.div_duration_f64(limit));
        let share = of_updates.max(of_time).clamp(0.0, 1.0);
        self.told_at.set(Some(now));
        let told =
            tell.borrow_mut()(Progress { share, updates: updates - before, seconds: spent.as_secs_f64() });
        told.unwrap_or_else(|cause| self.fail(cause));
    }
}

impl Listener for Watcher<'_> {
    fn goes_on(&self) -> bool {
        if self.on_progress.is_some() {
            let now = Instant::now();
            match self.told_at.get() {
                None => self.told_at.set(Some(now)),
                Some(then) if now - then >= TICK => self.tell(now),
                Some(_) => {}
            }
        }
        !self.has_failed()
    }
}
