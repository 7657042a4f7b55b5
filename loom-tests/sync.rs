//! loom's counterpart of src/engine/threads/sync.rs.

use std::panic::Location;
// loom's `Arc` would add interleavings, and no ordering here rests on a reference count.
pub use std::sync::Arc;
use std::sync::LazyLock;

use loom::cell::Cell;
pub use loom::sync::atomic::Ordering;
use loom::sync::{Condvar, Mutex};

use crate::explore::count_stale_load;

/// Whether the caller is the site that the variable `WEAKEN` names, such as `ring.rs:20`. weaken.sh sets it.
#[track_caller]
fn is_weakened() -> bool {
    static SITE: LazyLock<Option<(String, u32)>> = LazyLock::new(|| {
        let site = std::env::var("WEAKEN").ok()?;
        let (file, line) = site.split_once(':')?;
        Some((format!("/{file}"), line.parse().ok()?))
    });
    let caller = Location::caller();
    SITE.as_ref().is_some_and(|(file, line)| caller.line() == *line && caller.file().ends_with(file))
}

#[track_caller]
pub fn fence(ordering: Ordering) {
    if !is_weakened() {
        loom::sync::atomic::fence(ordering);
    }
}

/// loom's atomic, which also tells the search when a load has missed the latest store.
macro_rules! watched_atomic {
    ($name:ident, $value:ty) => {
        pub struct $name {
            atomic: loom::sync::atomic::$name,
            /// Unknown to loom, so it orders nothing.
            latest: std::cell::Cell<$value>,
        }

        impl $name {
            pub fn new(value: $value) -> Self {
                Self { atomic: value.into(), latest: value.into() }
            }

            #[track_caller]
            pub fn load(&self, ordering: Ordering) -> $value {
                let value = self.atomic.load(if is_weakened() { Ordering::Relaxed } else { ordering });
                if value != self.latest.get() {
                    count_stale_load();
                }
                value
            }

            #[track_caller]
            pub fn store(&self, value: $value, ordering: Ordering) {
                self.atomic.store(value, if is_weakened() { Ordering::Relaxed } else { ordering });
                self.latest.set(value);
            }
        }
    };
}

watched_atomic!(AtomicBool, bool);
watched_atomic!(AtomicUsize, usize);

impl AtomicUsize {
    pub fn fetch_add(&self, more: usize, ordering: Ordering) -> usize {
        let before = self.atomic.fetch_add(more, ordering);
        self.latest.set(before.wrapping_add(more));
        before
    }
}

/// A ring's slot, as a plain cell: loom fails on any two accesses that `head` and `tail` leave unordered.
///
/// With an atomic, a fault in the ordering of `head` would need a load to see a later store, which loom never
/// tries.
pub struct AtomicU64(Cell<u64>);

impl AtomicU64 {
    pub fn new(word: u64) -> Self {
        Self(Cell::new(word))
    }

    pub fn load(&self, _: Ordering) -> u64 {
        self.0.get()
    }

    pub fn store(&self, word: u64, _: Ordering) {
        self.0.set(word);
    }
}

#[derive(Default, PartialEq)]
enum State {
    #[default]
    Awake,
    Parked,
    HasToken,
}

#[derive(Default)]
struct Token {
    state: Mutex<State>,
    arrival: Condvar,
}

/// Like crossbeam's, it keeps at most one token and never wakes without one. A lost wake-up is therefore a
/// deadlock, which loom reports.
pub struct Parker(Unparker);

impl Parker {
    pub fn new() -> Self {
        Self(Unparker(Arc::default()))
    }

    pub fn unparker(&self) -> &Unparker {
        &self.0
    }

    pub fn park(&self) {
        let Unparker(token) = &self.0;
        let mut state = token.state.lock().unwrap();
        while *state != State::HasToken {
            *state = State::Parked;
            state = token.arrival.wait(state).unwrap();
        }
        *state = State::Awake;
    }
}

#[derive(Clone)]
pub struct Unparker(Arc<Token>);

impl Unparker {
    pub fn unpark(&self) {
        let before = std::mem::replace(&mut *self.0.state.lock().unwrap(), State::HasToken);
        if before == State::Parked {
            self.0.arrival.notify_one();
        }
    }
}

/// Parks at once. A spin only repeats an attempt, and would multiply the executions.
pub struct Patience;

impl Patience {
    pub fn new(_yields: u32) -> Self {
        Self
    }

    pub fn pause(&mut self) -> bool {
        false
    }
}

/// A hint has no effect that loom could see.
pub fn prefetch<T>(_: *const T) {}
