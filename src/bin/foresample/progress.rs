//! Watches a run from a second thread: draws the progress bar on a terminal, and pauses the run when that is due.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::interrupt::CONTROL;

const TICK: Duration = Duration::from_millis(100);
const TICKS_IN_BAR: u64 = 10_000;

pub struct Progress {
    bar: ProgressBar,
    start: Instant,
    /// The updates that were done before the start, and those that the whole run will take if it is not stopped.
    before: f64,
    updates: f64,
    limit: Option<Duration>,
}

impl Progress {
    pub fn new(updates: f64, limit: Option<Duration>) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
            .expect("a valid template");
        let bar = ProgressBar::new(TICKS_IN_BAR).with_style(style);
        Self { bar, start: Instant::now(), before: CONTROL.updates() as f64, updates, limit }
    }

    /// Does `work`, and cancels it at `pause`.
    pub fn watch<T>(&self, pause: Option<Instant>, work: impl FnOnce() -> T) -> T {
        let (working, done) = channel::<()>();
        let watch = move || {
            let wait =
                || pause.map_or(TICK, |pause| pause.saturating_duration_since(Instant::now()).min(TICK));
            while done.recv_timeout(wait()) == Err(RecvTimeoutError::Timeout) {
                if pause.is_some_and(|pause| Instant::now() >= pause) {
                    return CONTROL.cancel();
                }
                self.draw();
            }
        };
        std::thread::scope(|scope| {
            let _working = working;
            if pause.is_some() || !self.bar.is_hidden() {
                scope.spawn(watch);
            }
            work()
        })
    }

    fn draw(&self) {
        let (updates, seconds) = (CONTROL.updates() as f64, self.start.elapsed().as_secs_f64());
        let share =
            (updates / self.updates).max(self.limit.map_or(0.0, |limit| seconds / limit.as_secs_f64()));
        self.bar.set_message(format!("{:.1} M updates/s", (updates - self.before) / seconds / 1e6));
        self.bar.set_position((share * TICKS_IN_BAR as f64) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
