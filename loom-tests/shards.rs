//! Whole shards over ports. In every execution, each span ends in the reference loop's state, and no worker touches a
//! shared cell that another may be writing.

use std::sync::{Arc, Mutex};

use foresample::internals::shard::{Layout, Memory, Shard};
use foresample::internals::{
    Cadence, ChainKey, KernelKind, LocalModel, Order, Process, Record, Sharded, Span, Start, Tuning,
    run_reference,
};
use foresample::{Engine, Rule, Schedule, Value};

use crate::explore::{Search, explore, on_threads};
use crate::fixtures::{clique, lattice_shards, layout, shards};
use crate::port::{Port, connect};

#[derive(Clone, Copy)]
struct Scenario {
    /// The vertices of a clique that each shard has.
    sizes: &'static [u32],
    schedule: Schedule,
    memory: Memory,
    /// The step at which each span ends. No barrier lies between them, so one worker may be a span ahead.
    ends: &'static [u64],
    /// The slots of a ring.
    slots: usize,
    search: Search,
    /// Under it the few random steps include an update that must wait, and one that can be resolved in advance. The
    /// test asserts that they do.
    seed: u64,
}

/// What the executions of a scenario share.
struct Run {
    layout: Arc<Layout>,
    order: Order,
    start: Vec<Value>,
    /// Each span, with the reference loop's state at its end.
    spans: Vec<(Span, Vec<Value>)>,
    /// The contention of all executions together.
    total: Mutex<Record>,
}

impl Run {
    fn new(scenario: Scenario) -> Self {
        let mut layout = layout(scenario.sizes, scenario.memory);
        let (n, key) = (layout.vertex_count(), ChainKey::new(scenario.seed, 0));
        let (model, start) = (clique(n), [0, 1].into_iter().cycle().take(n).collect::<Vec<Value>>());
        let (order, draws) = (Order::new(scenario.schedule, model.graph()), Some(Cadence::new(0, 2, true)));
        let (mut state, mut step, mut spans) = (start.clone(), 0, Vec::new());
        for &end in scenario.ends {
            let span = Span { key, steps: std::mem::replace(&mut step, end)..end, draws, ..Span::default() };
            for (sweep, positions) in span.sweeps(n) {
                run_reference(&model, Rule::Metropolis, &order, key.sweep(sweep), positions, &mut state);
            }
            spans.push((span, state.clone()));
        }
        layout.deal_steps();
        Self { layout: Arc::new(layout), order, start, spans, total: Mutex::default() }
    }

    fn work(&self, id: usize, mut port: Port, mut shard: Box<dyn Shard>) {
        for (span, reference) in &self.spans {
            let (record, mut values) = (port.drive(&mut *shard, 0, span).unwrap(), Vec::new());
            shard.values(0, &mut values);
            assert_eq!(values, reference[self.layout.own(id)], "shard {id} after steps {:?}", span.steps);
            self.total.lock().unwrap().contention += record.contention;
        }
    }
}

/// Under the random schedule, it explores `scenario` both in advance and waiting for all neighbours.
fn ends_in_the_reference_state(scenario: Scenario) {
    let is_random = scenario.schedule == Schedule::Random;
    for in_advance in [true, false].into_iter().take(1 + usize::from(is_random)) {
        let run = Arc::new(Run::new(scenario));
        let shared = run.clone();
        explore(scenario.search, move || {
            let (run, ports) = (shared.clone(), connect(&shared.layout, scenario.slots, 0));
            let workers = ports.into_iter().zip(shards(&run.layout, &run.order, in_advance, &run.start));
            on_threads(workers, move |id, (port, shard)| run.work(id, port, shard));
        });
        let contention = run.total.lock().unwrap().contention;
        assert_eq!(contention.waits > 0, is_random, "choose another seed: {contention:?}");
        assert_eq!(contention.resolved_in_advance > 0, is_random && in_advance, "{contention:?}");
    }
}

/// Explores `scenario` with the shards that the backend of a vector `kernel` builds.
fn vectors_end_in_the_reference_state(kernel: KernelKind, scenario: Scenario) {
    let mut run = Run::new(scenario);
    let (model, order) = (clique(run.start.len()).into(), run.order.clone());
    let process = Process { model, rule: Rule::Metropolis, order, exchange: None, is_tempered: false };
    let (ranges, memory) = (Some(run.layout.ranges.clone()), Some(scenario.memory));
    let tuning = Tuning { ranges, kernel: Some(kernel), memory, window: Some(2), ..Tuning::default() };
    let sharded = Sharded::of(&process, Engine::Advance, scenario.sizes.len(), &tuning).unwrap();
    assert_eq!((sharded.kernel, sharded.layout.memory), (kernel, scenario.memory));
    run.layout = sharded.layout.clone();
    let run = Arc::new(run);
    explore(scenario.search, move || {
        let (run, start) = (run.clone(), Start::new(std::slice::from_ref(&run.start)));
        let shards = (0..run.layout.shards()).map(|id| (sharded.make)(id, &start));
        let workers = Vec::from_iter(connect(&run.layout, scenario.slots, 0).into_iter().zip(shards));
        on_threads(workers, move |id, (port, shard)| run.work(id, port, shard));
    });
}

const TWO: Scenario = Scenario {
    sizes: &[2, 1],
    schedule: Schedule::Random,
    memory: Memory::Private,
    ends: &[5],
    slots: 16,
    search: Search::Bounded { preemptions: 2, stale_loads: 1 },
    seed: 119,
};
const THREE: Scenario = Scenario {
    sizes: &[1, 1, 1],
    ends: &[3],
    search: Search::Bounded { preemptions: 0, stale_loads: 1 },
    ..TWO
};
const NARROW: Search = Search::Bounded { preemptions: 1, stale_loads: 1 };

#[test]
fn two_shards_with_ghosts_defer_and_settle() {
    ends_in_the_reference_state(Scenario { search: NARROW, ..TWO });
}

#[test]
fn two_shards_with_ghosts_defer_and_settle_over_full_rings() {
    ends_in_the_reference_state(Scenario {
        slots: 2,
        search: Search::Bounded { preemptions: 1, stale_loads: 0 },
        ..TWO
    });
}

#[test]
fn two_shards_of_the_lattice_kernel_resolve_in_advance_and_defer() {
    let run = Arc::new(Run::new(TWO));
    let shared = run.clone();
    explore(NARROW, move || {
        let (run, ports) = (shared.clone(), connect(&shared.layout, TWO.slots, 0));
        let workers = ports.into_iter().zip(lattice_shards(&run.layout, &run.start));
        on_threads(workers, move |id, (port, shard)| run.work(id, port, shard));
    });
    let contention = run.total.lock().unwrap().contention;
    assert!(
        contention.waits > 0 && contention.resolved_in_advance > 0,
        "choose another seed: {contention:?}"
    );
}

#[test]
fn two_shards_with_shared_cells_defer_and_settle_through_two_spans() {
    ends_in_the_reference_state(Scenario { memory: Memory::Shared, ends: &[3, 5], search: NARROW, ..TWO });
}

#[test]
fn three_shards_with_ghosts_deal_their_steps() {
    ends_in_the_reference_state(THREE);
}

#[test]
fn three_shards_with_shared_cells_deal_their_steps() {
    ends_in_the_reference_state(Scenario {
        memory: Memory::Shared,
        search: Search::Bounded { preemptions: 0, stale_loads: 0 },
        ..THREE
    });
}

#[test]
fn two_shards_send_their_slices_through_two_spans() {
    ends_in_the_reference_state(Scenario {
        schedule: Schedule::Sweep,
        ends: &[2, 4],
        slots: 4,
        search: NARROW,
        ..TWO
    });
}

#[test]
fn two_shards_publish_their_slices_in_shared_cells_through_two_spans() {
    ends_in_the_reference_state(Scenario {
        schedule: Schedule::Sweep,
        memory: Memory::Shared,
        ends: &[2, 4],
        ..TWO
    });
}

#[test]
fn three_shards_sweep_with_either_memory() {
    for memory in [Memory::Private, Memory::Shared] {
        ends_in_the_reference_state(Scenario { schedule: Schedule::Sweep, memory, ..THREE });
    }
}

#[test]
fn two_dense_shards_exchange_their_sums() {
    vectors_end_in_the_reference_state(KernelKind::Dense, Scenario { ends: &[3, 5], search: NARROW, ..TWO });
}

#[test]
fn two_sparse_shards_sweep_with_either_memory() {
    // The sweep is split by work, so a shared cell of one shard's range may be another's to write. It can then be read
    // only once all have ended the span, which leaves no room for a second one here.
    for (memory, ends) in [(Memory::Private, &[2, 4][..]), (Memory::Shared, &[4])] {
        let scenario = Scenario { schedule: Schedule::Sweep, memory, ends, search: NARROW, ..TWO };
        vectors_end_in_the_reference_state(KernelKind::Sparse, scenario);
    }
}
