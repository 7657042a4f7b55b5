//! Runs tasks on threads of their own, while the caller's thread hears their reports and attends to the host.
//!
//! [`Watch::spread`] serves a fixed list of items that take one thread each. Here a task may take several threads, and reports
//! before it ends, so the caller does no task itself and stays free to save checkpoints.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{Builder, Scope};
use std::time::Instant;

use crate::error::{Error, Result, panic_message};
use crate::job::watcher::Watcher;
use crate::spread::WAIT;
use crate::watch::{Control, Listener, Watch};

/// Tasks that share a number of threads, and send reports of type `R`. Dropping it stops them.
pub struct Crew<'scope, 'env, R> {
    scope: &'scope Scope<'scope, 'env>,
    deadline: Option<Instant>,
    /// Stops the tasks when a callback or another task has failed, of which the host's control knows nothing.
    dismissal: Control,
    sender: SyncSender<Message<R>>,
    receiver: Receiver<Message<R>>,
    /// The threads that no task has.
    free: usize,
    tasks: usize,
    /// The first error. A cancellation gives way to any other, which may have caused it.
    failure: Option<Error>,
}

enum Message<R> {
    Report(R),
    End { threads: usize, result: Result<()> },
}

impl<'scope, 'env, R: Send + 'scope> Crew<'scope, 'env, R> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, threads: usize, deadline: Option<Instant>) -> Self {
        let (sender, receiver) = sync_channel(threads);
        Self {
            scope,
            deadline,
            dismissal: Control::new(),
            sender,
            receiver,
            free: threads,
            tasks: 0,
            failure: None,
        }
    }

    /// The number of tasks that have not ended.
    pub fn tasks(&self) -> usize {
        self.tasks
    }

    pub fn has_free(&self, threads: usize) -> bool {
        self.free >= threads
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Starts a task that will use this many `threads`, which must be free. It is given its watch, and a way to report.
    pub fn start(
        &mut self,
        threads: usize,
        watcher: &Watcher,
        task: impl FnOnce(&Watch, &mut dyn FnMut(R) -> Result<()>) -> Result<()> + Send + 'scope,
    ) -> Result<()> {
        let (control, dismissal) = (watcher.control.clone(), self.dismissal.clone());
        let (sender, deadline) = (self.sender.clone(), self.deadline);
        let work = move || {
            let is_wanted = || !dismissal.is_cancelled();
            let watch = Watch::of(&control).asking(&is_wanted).until(deadline);
            let mut report = |report| sender.send(Message::Report(report)).map_err(|_| Error::Cancelled);
            let result = catch_unwind(AssertUnwindSafe(|| task(&watch, &mut report)))
                .unwrap_or_else(|panic| Err(Error::Worker(panic_message(&*panic))));
            drop(sender.send(Message::End { threads, result }));
        };
        Builder::new()
            .spawn_scoped(self.scope, work)
            .map_err(|cause| Error::Worker(format!("a thread did not start: {cause}")))?;
        (self.free, self.tasks) = (self.free - threads, self.tasks + 1);
        Ok(())
    }

    /// Waits briefly for a report. It gives none if a task has ended instead, or if nothing has happened.
    pub fn hear(&mut self, watcher: &Watcher) -> Option<R> {
        if !watcher.goes_on() {
            self.dismissal.cancel();
        }
        match self.receiver.recv_timeout(WAIT).ok()? {
            Message::Report(report) => Some(report),
            Message::End { threads, result } => {
                (self.free, self.tasks) = (self.free + threads, self.tasks - 1);
                self.note(result);
                None
            }
        }
    }

    /// Keeps an error, and stops the tasks because of it. They see a cancellation or the deadline for themselves, and so
    /// may still finish a point whose sweeps are done.
    pub fn note(&mut self, result: Result<()>) {
        let Err(error) = result else { return };
        if !matches!(error, Error::Cancelled) {
            self.dismissal.cancel();
        }
        if matches!(self.failure, None | Some(Error::Cancelled)) {
            self.failure = Some(error);
        }
    }

    pub fn result(mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }
}

impl<R> Drop for Crew<'_, '_, R> {
    fn drop(&mut self) {
        self.dismissal.cancel();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_that_panics_stops_the_others_and_gives_the_error() {
        let watcher = Watcher::default();
        let (reports, result) = std::thread::scope(|scope| {
            let mut crew = Crew::new(scope, 3, None);
            let endless = crew.start(2, &watcher, |watch, report| {
                report(7)?;
                loop {
                    watch.check()?;
                    std::thread::yield_now();
                }
            });
            assert!(endless.is_ok() && crew.has_free(1) && !crew.has_free(2));
            crew.start(1, &watcher, |_, _| panic!("out of order")).unwrap();
            let mut reports = Vec::new();
            while crew.tasks() > 0 {
                reports.extend(crew.hear(&watcher));
            }
            assert!(crew.has_free(3));
            (reports, crew.result())
        });
        assert_eq!(reports, [7]);
        assert!(matches!(result, Err(Error::Worker(cause)) if cause.contains("out of order")));
    }
}
