//! The token that tells long work when to stop. Every loop that can take more than a few milliseconds is given one.

mod control;

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use control::Control;

use crate::error::{Error, Result};
use crate::spread::spread_and_wait;

/// Work that is given a share of the time may take this long in any case. Nobody notices that delay, and small models then
/// never depend on the clock.
pub const BRIEF: Duration = Duration::from_millis(100);

/// Why work has to stop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    /// The user has cancelled the run, or a callback has failed.
    Cancelled,
    /// The time is up.
    Deadline,
}

/// The program around a run. It is asked on the thread that started the run, so it may call back into Python.
pub trait Listener {
    /// Reports progress if that is due, and tells whether the run is to go on.
    fn goes_on(&self) -> bool;
}

impl<F: Fn() -> bool> Listener for F {
    fn goes_on(&self) -> bool {
        self()
    }
}

/// Carries a run's cancellation, its deadline and its next pause. The default never stops anything.
#[derive(Clone, Default)]
pub struct Watch<'a> {
    control: Option<&'a Control>,
    listener: Option<&'a dyn Listener>,
    deadline: Option<Instant>,
    pause: Option<Instant>,
    /// A pause waits until some work is done, so that a run gains something between any two.
    may_pause: Cell<bool>,
}

impl<'a> Watch<'a> {
    /// Stops work once `control` is cancelled.
    pub fn of(control: &'a Control) -> Self {
        Self { control: Some(control), ..Self::default() }
    }

    /// Stops work after [`BRIEF`], for no other reason. It is for finishing a result once a run has been stopped.
    pub fn brief() -> Self {
        Self::default().until(Some(Instant::now() + BRIEF))
    }

    /// Also stops work once `listener` says so. It replaces any earlier listener.
    pub fn asking(self, listener: &'a dyn Listener) -> Self {
        Self { listener: Some(listener), ..self }
    }

    /// Also stops work at `deadline`, if that is earlier than the present one.
    pub fn until(&self, deadline: Option<Instant>) -> Self {
        Self { deadline: self.deadline.into_iter().chain(deadline).min(), ..self.clone() }
    }

    /// Also stops work at the first [`Watch::rest`] after `pause`.
    pub fn pausing_at(self, pause: Option<Instant>) -> Self {
        Self { pause, ..self }
    }

    /// The watch of a task that may take `share` of the time that is left, and at least [`BRIEF`].
    pub fn share(&self, share: f64) -> Self {
        let now = Instant::now();
        let end = |deadline: Instant| now + deadline.saturating_duration_since(now).mul_f64(share).max(BRIEF);
        Self { deadline: self.deadline.map(end), ..self.clone() }
    }

    /// The time until the deadline, if there is one.
    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// The watch of work that only cancellation may stop.
    pub fn without_deadline(&self) -> Self {
        Self { deadline: None, ..self.clone() }
    }

    /// Why the work has to stop now, if it has to.
    #[inline]
    pub fn halt(&self) -> Option<Halt> {
        // The listener comes first, since it may cancel the control.
        if self.listener.is_some_and(|listener| !listener.goes_on())
            || self.control.is_some_and(Control::is_cancelled)
        {
            return Some(Halt::Cancelled);
        }
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Halt::Deadline)
    }

    #[inline]
    pub fn goes_on(&self) -> bool {
        self.halt().is_none()
    }

    /// Gives [`Error::Cancelled`] if the work has to stop. [`Watch::halt`] tells the reason.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.goes_on() { Ok(()) } else { Err(Error::Cancelled) }
    }

    /// Like [`Watch::check`], at a point where stopping loses no work. Only here does a pause take effect.
    pub fn rest(&self) -> Result<()> {
        self.check()?;
        let is_due = self.may_pause.replace(true) && self.pause.is_some_and(|pause| Instant::now() >= pause);
        if is_due { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Turns work that was stopped by the clock into `None`. Cancellation stays an error.
    pub fn unless_late<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Cancelled) if self.halt() != Some(Halt::Cancelled) => Ok(None),
            result => result.map(Some),
        }
    }

    /// Like [`spread`](crate::spread::spread), but `work` is given a watch that holds on its thread.
    pub fn spread<T: Send, R: Send>(
        &self,
        threads: usize,
        items: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T, &Watch) -> R + Sync,
    ) -> Vec<R> {
        // The helpers cannot ask the listener, so the caller passes its refusal on. The flag orders no other memory.
        let (Self { control, deadline, listener, .. }, is_refused) = (self, &AtomicBool::new(false));
        let ask = || {
            let goes_on = listener.is_none_or(Listener::goes_on);
            if !goes_on {
                is_refused.store(true, Ordering::Relaxed);
            }
            goes_on
        };
        let watched = |item: T, listener: &dyn Listener| {
            work(item, &Watch { control: *control, deadline: *deadline, ..Watch::default() }.asking(listener))
        };
        let by_helper = |item| watched(item, &|| !is_refused.load(Ordering::Relaxed));
        spread_and_wait(threads, items, by_helper, |item| watched(item, &ask), || _ = ask())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_acts_only_at_a_rest_and_never_at_the_first() {
        let watch = Watch::default().pausing_at(Some(Instant::now()));
        assert!(watch.rest().is_ok() && watch.check().is_ok() && watch.rest().is_err());
    }

    #[test]
    fn only_the_clock_makes_work_late() {
        let control = Control::new();
        let watch = Watch::of(&control).until(Some(Instant::now()));
        assert!(matches!(watch.unless_late(watch.check()), Ok(None)));
        assert_eq!(watch.without_deadline().halt(), None);
        control.cancel();
        assert!(matches!(watch.unless_late(watch.check()), Err(Error::Cancelled)));
    }

    #[test]
    fn a_listener_stops_helpers_while_the_caller_waits_for_them() {
        let (caller, has_helper_begun) = (std::thread::current().id(), &AtomicBool::new(false));
        let refuses = || false;
        let halts = Watch::default().asking(&refuses).spread(2, 0..2, |_, watch| {
            if std::thread::current().id() == caller {
                while !has_helper_begun.load(Ordering::SeqCst) {
                    std::thread::yield_now();
                }
                return None;
            }
            has_helper_begun.store(true, Ordering::SeqCst);
            std::iter::repeat_with(|| watch.halt()).flatten().next()
        });
        assert!(halts.contains(&Some(Halt::Cancelled)));
    }
}
