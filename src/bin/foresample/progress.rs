//! Watches a run from a second thread: draws the progress bar on a terminal, and keeps the time limit.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use foresample::Error;
use indicatif::{ProgressBar, ProgressStyle};

use crate::interrupt::CONTROL;

const TICK: Duration = Duration::from_millis(100);
const TICKS_IN_BAR: u64 = 10_000;

pub struct Progress {
    bar: ProgressBar,
    start: Instant,
    /// The updates that the run will take, if it is not stopped.
    updates: f64,
    limit: Option<Duration>,
}

impl Progress {
    pub fn new(updates: f64, limit: Option<Duration>) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
            .expect("a valid template");
        Self { bar: ProgressBar::new(TICKS_IN_BAR).with_style(style), start: Instant::now(), updates, limit }
    }

    /// Does `work`, and cancels it once `share`, if any, of the time limit has passed. Returns whether it finished.
    pub fn watch(
        &self,
        share: Option<f64>,
        work: impl FnOnce() -> foresample::Result<()>,
    ) -> foresample::Result<bool> {
        let deadline = self.limit.zip(share).map(|(limit, share)| self.start + limit.mul_f64(share));
        match self.beside(deadline, work) {
            Err(Error::Cancelled) => Ok(false),
            other => other.map(|()| true),
        }
    }

    /// Does `work`, which keeps the time limit itself.
    pub fn show<T>(&self, work: impl FnOnce() -> T) -> T {
        self.beside(None, work)
    }

    fn beside<T>(&self, deadline: Option<Instant>, work: impl FnOnce() -> T) -> T {
        let (working, done) = channel::<()>();
        let watch = move || {
            let wait = || {
                deadline.map_or(TICK, |deadline| deadline.saturating_duration_since(Instant::now()).min(TICK))
            };
            while done.recv_timeout(wait()) == Err(RecvTimeoutError::Timeout) {
                if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                    return CONTROL.cancel();
                }
                self.draw();
            }
        };
        std::thread::scope(|scope| {
            let _working = working;
            if deadline.is_some() || !self.bar.is_hidden() {
                scope.spawn(watch);
            }
            work()
        })
    }

    fn draw(&self) {
        let (updates, seconds) = (CONTROL.updates() as f64, self.start.elapsed().as_secs_f64());
        let share =
            (updates / self.updates).max(self.limit.map_or(0.0, |limit| seconds / limit.as_secs_f64()));
        self.bar.set_message(format!("{:.1} M updates/s", updates / seconds / 1e6));
        self.bar.set_position((share * TICKS_IN_BAR as f64) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
