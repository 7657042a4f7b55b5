//! Spreads independent pieces of work over threads that last only as long as it does.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// How often a caller that waits for its helpers attends to other things.
pub const WAIT: Duration = Duration::from_millis(20);

/// `work` of each item, in their order. The caller is one of the `threads`, and makes up for any that does not start.
///
/// A global pool would start a thread for each core whatever was asked for, and would have none in a child of `fork`.
pub fn spread<T: Send, R: Send>(
    threads: usize,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    spread_and_wait(threads, items, &work, &work, || {})
}

/// Like [`spread`], but the caller does its items `by_caller`, and calls `while_waiting` now and then once none is left.
pub fn spread_and_wait<T: Send, R: Send>(
    threads: usize,
    items: impl ExactSizeIterator<Item = T> + Send,
    by_helper: impl Fn(T) -> R + Sync,
    by_caller: impl Fn(T) -> R,
    while_waiting: impl Fn(),
) -> Vec<R> {
    let helpers = threads.min(items.len()).saturating_sub(1);
    if helpers == 0 {
        return items.map(by_caller).collect();
    }
    let items = Mutex::new(items.enumerate());
    let take_turns = |work: &dyn Fn(T) -> R| {
        Vec::from_iter(std::iter::from_fn(|| items.lock().ok()?.next()).map(|(at, item)| (at, work(item))))
    };
    let mut results = std::thread::scope(|scope| {
        // Nothing is sent. The channel closes when the last helper has ended, or has panicked.
        let (at_work, all_done) = channel::<()>();
        let start = |at_work| {
            let (take_turns, by_helper) = (&take_turns, &by_helper);
            let work = move || {
                let _at_work = at_work;
                take_turns(by_helper)
            };
            std::thread::Builder::new().spawn_scoped(scope, work).ok()
        };
        let helpers = Vec::from_iter(std::iter::repeat_n(at_work, helpers).filter_map(start));
        let mut results = take_turns(&by_caller);
        while all_done.recv_timeout(WAIT) == Err(RecvTimeoutError::Timeout) {
            while_waiting();
        }
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|&(at, _)| at);
    results.into_iter().map(|(_, result)| result).collect()
}
