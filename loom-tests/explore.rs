//! Runs a scenario under loom, and its workers on loom's threads.

use std::cell::Cell;
use std::rc::Rc;

use loom::model::Builder;

/// Room for the longest scenario. An execution that takes more is a livelock, and fails.
const MOST_BRANCHES: usize = 20_000;

thread_local! {
    /// What is left of the running execution's stale loads. All of loom's threads share it.
    static STALE_LOADS_LEFT: Cell<usize> = const { Cell::new(0) };
}

/// Which executions are explored.
#[derive(Clone, Copy)]
pub enum Search {
    Exhaustive,
    Bounded {
        /// Switches away from a thread that could go on. Those at a park are free.
        preemptions: usize,
        /// Loads that miss the latest store. loom has no such bound, and without one each word that is
        /// handed over multiplies the executions by about four.
        stale_loads: usize,
    },
}

/// Runs `scenario` in each execution of `search`.
pub fn explore(search: Search, scenario: impl Fn() + Send + Sync + 'static) {
    let (mut builder, mut most_stale_loads) = (Builder::new(), usize::MAX);
    builder.max_branches = MOST_BRANCHES;
    if let Search::Bounded { preemptions, stale_loads } = search {
        // `LOOM_MAX_PREEMPTIONS` takes precedence, for a deeper search than a test run has time for.
        builder.preemption_bound.get_or_insert(preemptions);
        most_stale_loads = stale_loads;
    }
    builder.check(move || {
        STALE_LOADS_LEFT.set(most_stale_loads);
        scenario();
    });
}

/// An execution that is over its bound still runs to its end and is checked, but no others branch off it.
pub fn count_stale_load() {
    match STALE_LOADS_LEFT.get().checked_sub(1) {
        Some(left) => STALE_LOADS_LEFT.set(left),
        None => loom::skip_branch(),
    }
}

/// Runs `work` on a thread for each of `ends`, and returns the results in order.
pub fn on_threads<E: 'static, T: 'static>(
    ends: impl IntoIterator<Item = E>,
    work: impl Fn(usize, E) -> T + 'static,
) -> Vec<T> {
    let (work, mut ends) = (Rc::new(work), ends.into_iter().enumerate());
    let (_, first) = ends.next().expect("a scenario has a worker");
    let spawn = |(id, end)| {
        let work = work.clone();
        loom::thread::spawn(move || work(id, end))
    };
    let others: Vec<_> = ends.map(spawn).collect();
    // The calling thread is a worker too, since each further thread multiplies the executions.
    let mut results = vec![work(0, first)];
    results.extend(others.into_iter().map(|thread| thread.join().unwrap()));
    results
}
