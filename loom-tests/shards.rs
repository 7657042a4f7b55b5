//! Whole shards over rings of one slot. In every execution, each span ends in the reference loop's state.

use std::sync::{Arc, Mutex};

use foresample::internals::shard::Layout;
use foresample::internals::{ChainKey, LocalModel, Order, Record, Span, run_reference};
use foresample::{Ising, Rule, Schedule, Value};

use crate::explore::{Search, explore, on_threads};
use crate::fixtures::{clique, layout, ports, shard};
use crate::port::Port;

#[derive(Clone, Copy)]
struct Scenario {
    /// The shard of each vertex of a clique.
    owners: &'static [u16],
    schedule: Schedule,
    /// The step at which each span ends. No barrier lies between them, so one worker may be a span ahead.
    ends: &'static [u64],
    search: Search,
    /// Under it the few steps include an update that must wait, and one that can be resolved in advance. The test
    /// asserts that they do.
    seed: u64,
}

/// What the executions of a scenario share.
struct Run {
    model: Ising,
    layout: Arc<Layout>,
    in_advance: bool,
    start: Vec<Value>,
    /// Each span, with the reference loop's state at its end.
    spans: Vec<(Span, Vec<Value>)>,
    /// The contention of all executions together.
    total: Mutex<Record>,
}

impl Run {
    fn new(scenario: Scenario, in_advance: bool) -> Self {
        let n = scenario.owners.len();
        let (model, key) = (clique(n), ChainKey::new(scenario.seed, 0));
        let order = Order::new(scenario.schedule, model.graph());
        let start: Vec<Value> = [0, 1].into_iter().cycle().take(n).collect();
        let (mut state, mut step, mut spans) = (start.clone(), 0, Vec::new());
        for &end in scenario.ends {
            let span = Span { key, steps: std::mem::replace(&mut step, end)..end, ..Span::default() };
            for (sweep, positions) in span.sweeps(n) {
                run_reference(&model, Rule::Metropolis, &order, key.sweep(sweep), positions, &mut state);
            }
            spans.push((span, state.clone()));
        }
        let layout = layout(model.graph(), order, scenario.owners);
        Self { model, layout, in_advance, start, spans, total: Mutex::default() }
    }

    fn work(&self, id: usize, mut port: Port) {
        let mut shard = shard(&self.layout, id, &self.model, self.in_advance);
        let mut state = shard.load(&self.start);
        for (span, reference) in &self.spans {
            let record = port.drive(&mut shard, &mut state, span).unwrap();
            let mut own_values = Vec::new();
            shard.own_values(&state, &mut own_values);
            let expected: Vec<Value> = self.layout.owned(id).map(|vertex| reference[vertex]).collect();
            assert_eq!(own_values, expected, "shard {id} after steps {:?}", span.steps);
            self.total.lock().unwrap().contention += record.contention;
        }
    }
}

/// Explores `scenario` both in advance and waiting for all neighbours.
fn ends_in_the_reference_state(scenario: Scenario) {
    for in_advance in [true, false] {
        let run = Arc::new(Run::new(scenario, in_advance));
        let shared = run.clone();
        explore(scenario.search, move || {
            let run = shared.clone();
            on_threads(ports(&shared.layout), move |id, port| run.work(id, port));
        });
        let contention = run.total.lock().unwrap().contention;
        assert!(contention.waits > 0, "no update had to wait: choose another seed");
        assert_eq!(contention.resolved_in_advance > 0, in_advance, "{contention:?}");
    }
}

#[test]
fn two_shards_that_filter_random_steps_end_in_the_reference_state() {
    ends_in_the_reference_state(Scenario {
        owners: &[0, 0, 1],
        schedule: Schedule::Random,
        ends: &[5],
        search: Search::Bounded { preemptions: 1, stale_loads: 2 },
        seed: 119,
    });
}

/// Owners out of order keep the two shards from filtering.
#[test]
fn two_shards_that_exchange_random_steps_end_in_the_reference_state() {
    ends_in_the_reference_state(Scenario {
        owners: &[1, 0, 1],
        schedule: Schedule::Random,
        ends: &[6],
        search: Search::Bounded { preemptions: 1, stale_loads: 0 },
        seed: 119,
    });
}

#[test]
fn two_shards_that_sweep_end_in_the_reference_state() {
    ends_in_the_reference_state(Scenario {
        owners: &[0, 1],
        schedule: Schedule::Sweep,
        ends: &[4],
        search: Search::Bounded { preemptions: 2, stale_loads: 1 },
        seed: 6,
    });
}

#[test]
fn two_shards_end_each_of_two_spans_in_the_reference_state() {
    ends_in_the_reference_state(Scenario {
        owners: &[0, 0, 1],
        schedule: Schedule::Sweep,
        ends: &[2, 6],
        search: Search::Bounded { preemptions: 1, stale_loads: 2 },
        seed: 13,
    });
}

#[test]
fn three_shards_that_exchange_random_steps_end_in_the_reference_state() {
    ends_in_the_reference_state(Scenario {
        owners: &[0, 1, 2],
        schedule: Schedule::Random,
        ends: &[3],
        search: Search::Bounded { preemptions: 0, stale_loads: 1 },
        seed: 119,
    });
}

#[test]
fn three_shards_that_sweep_end_in_the_reference_state() {
    ends_in_the_reference_state(Scenario {
        owners: &[0, 1, 2],
        schedule: Schedule::Sweep,
        ends: &[4],
        search: Search::Bounded { preemptions: 1, stale_loads: 0 },
        seed: 119,
    });
}
