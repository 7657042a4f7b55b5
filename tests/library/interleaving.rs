//! Shards on one thread, resumed in a random order over channels that deliver late. Real threads seldom leave
//! so much open, so this is what tests the bounds.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::task::Poll;

use foresample::Engine;
use foresample::internals::shard::{Channels, Memory, Transport};
use foresample::internals::{
    Cadence, ChainKey, KernelKind, LocalModel, Order, Process, Sharded, Span, Start, Tally, Tuning, Visitor,
    run_reference,
};
use foresample::{Coloring, Graph, Hardcore, Ising, Model, Potts, Rule, Schedule};
use proptest::prelude::*;
use proptest::sample::select;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cases::{RULES, beta, feasible_factors, ising, roomy_shape, seeded, shape, weighted};

use crate::custom::Surface;
use crate::factors::Tables;
use crate::lattices::counted;
use crate::pairwise::{Arrays, pairwise};

const SWEEPS: u64 = 8;

const MEMORIES: [Memory; 2] = [Memory::Private, Memory::Shared];

struct Network {
    /// By sender and receiver.
    in_flight: HashMap<(usize, usize), VecDeque<u64>>,
    /// The barriers that each shard has come to.
    barriers: Vec<usize>,
    /// The chunks that each shard may still claim beside a neighbour. The first to ask in a stage splits them at random.
    granted: HashMap<(usize, usize), usize>,
    rng: Xoshiro256PlusPlus,
}

struct End<'a>(usize, &'a RefCell<Network>);

impl Channels for End<'_> {
    fn send(&mut self, to: usize, words: &[u64]) {
        self.1.borrow_mut().in_flight.entry((self.0, to)).or_default().extend(words);
    }

    fn publish(&mut self) {}

    fn receive(&mut self, from: usize, words: &mut Vec<u64>) {
        let Network { in_flight, rng, .. } = &mut *self.1.borrow_mut();
        let queue = in_flight.entry((from, self.0)).or_default();
        if rng.random_bool(0.7) {
            words.extend(queue.drain(..rng.random_range(0..=2 * queue.len()).min(queue.len())));
        }
    }
}

impl Transport for End<'_> {
    fn claim(&mut self, neighbor: usize, chunks: usize) -> bool {
        let Network { granted, rng, .. } = &mut *self.1.borrow_mut();
        let left = granted.remove(&(self.0, neighbor)).unwrap_or_else(|| {
            let own = rng.random_range(0..=chunks);
            granted.insert((neighbor, self.0), chunks - own);
            own
        });
        granted.extend(left.checked_sub(1).map(|left| ((self.0, neighbor), left)));
        left > 0
    }

    fn arrive(&mut self) {
        self.1.borrow_mut().barriers[self.0] += 1;
    }

    fn have_all_arrived(&mut self) -> bool {
        let Network { barriers, rng, .. } = &mut *self.1.borrow_mut();
        barriers.iter().all(|&count| count >= barriers[self.0]) && rng.random_bool(0.7)
    }

    fn until(&mut self, attempt: &mut dyn FnMut(&mut dyn Transport) -> bool) -> Poll<()> {
        if attempt(self) { Poll::Ready(()) } else { Poll::Pending }
    }
}

#[derive(Clone, Copy, Debug)]
struct Settings {
    rule: Rule,
    schedule: Schedule,
    shards: usize,
    window: usize,
    memory: Memory,
    seed: u64,
}

/// Runs the shards of a kernel and an engine, and checks their tallies and the end state.
struct Check<'a>(&'a Model, Settings, KernelKind, Engine);

impl Visitor for Check<'_> {
    /// The updates resolved in advance and the waits, unless the kernel does not apply.
    type Output = Option<(u64, u64)>;

    fn visit(self, local: impl LocalModel) -> Self::Output {
        let Check(model, Settings { rule, schedule, shards, window, memory, seed }, kernel, engine) = self;
        let (n, key, mut rng) =
            (model.variables(), ChainKey::new(seed, 0), Xoshiro256PlusPlus::seed_from_u64(seed));
        let rule = if rule == Rule::Flip && !model.is_binary() { Rule::Gibbs } else { rule };
        let process = Process {
            model: model.clone(),
            rule,
            order: Order::new(schedule, local.graph()),
            exchange: None,
            is_tempered: false,
        };
        let tuning =
            Tuning { kernel: Some(kernel), window: Some(window), memory: Some(memory), ..Tuning::default() };
        let sharded = Some(Sharded::of(&process, engine, shards.min(n), &tuning).unwrap())
            .filter(|built| built.kernel == kernel)?;

        let mut expected: Vec<u16> = (0..n).map(|v| rng.random_range(0..local.domain(v))).collect();
        let start = Start::new(std::slice::from_ref(&expected));
        let mut shards: Vec<_> = (0..sharded.layout.shards()).map(|id| (sharded.make)(id, &start)).collect();
        let network = RefCell::new(Network {
            in_flight: HashMap::new(),
            barriers: vec![0; shards.len()],
            granted: HashMap::new(),
            rng,
        });
        let mut ends: Vec<_> = (0..shards.len()).map(|id| End(id, &network)).collect();
        let draws = Some(Cadence::new(2, 1 + seed % 3, false));
        let (span, mut records) =
            (Span { key, steps: 0..SWEEPS * n as u64, draws, ..Span::default() }, Vec::new());
        let mut runs: Vec<_> =
            shards.iter_mut().zip(&mut ends).map(|(shard, end)| shard.run(0, &span, end)).collect();
        while !runs.is_empty() {
            let at = network.borrow_mut().rng.random_range(0..runs.len());
            if let Some(record) = runs[at].resume() {
                records.push(record);
                runs.swap_remove(at);
            }
        }
        drop(runs);
        assert!(network.borrow().in_flight.values().all(VecDeque::is_empty), "words were left unread");

        let mut draw = 0;
        for sweep in 0..SWEEPS {
            run_reference(&local, rule, &process.order, key.sweep(sweep), 0..n as u32, &mut expected);
            if span.draw_after(sweep).is_some() {
                let tally: Tally = records.iter().map(|record| record.tallies[draw]).sum();
                assert_eq!(tally, (0..n).map(|vertex| local.tally(vertex, &expected[..])).sum());
                draw += 1;
            }
        }
        let mut state = Vec::new();
        shards.iter().for_each(|shard| shard.values(0, &mut state));
        assert_eq!(state, expected);
        let counts = records.iter().map(|record| record.contention);
        Some((
            counts.clone().map(|count| count.resolved_in_advance).sum(),
            counts.map(|count| count.waits).sum(),
        ))
    }
}

fn check(model: impl Into<Model>, settings: Settings, engine: Engine) -> (u64, u64) {
    let model = &model.into();
    Check(model, settings, KernelKind::Scalar, engine).enter(model).unwrap()
}

fn settings() -> impl Strategy<Value = Settings> {
    // Under the sweep schedule nothing is ever open, so it gets fewer cases.
    let schedule = select(vec![Schedule::Random, Schedule::Random, Schedule::Sweep]);
    (select(&RULES), schedule, select(vec![2, 3, 8, 48]), 1..50usize, select(&MEMORIES), any::<u64>())
        .prop_map(|(rule, schedule, shards, window, memory, seed)| Settings {
            rule,
            schedule,
            shards,
            window,
            memory,
            seed,
        })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn ising_shards_end_in_the_reference_state(model in ising(weighted(shape())), settings in settings(), engine in select(&[Engine::Advance, Engine::Wait])) {
        check(model, settings, engine);
    }

    #[test]
    fn vector_shards_end_in_the_reference_state(model in ising(weighted(roomy_shape())), settings in settings(), kernel in select(&[KernelKind::Lattice, KernelKind::Sparse, KernelKind::Dense])) {
        let schedule = if kernel == KernelKind::Dense { settings.schedule } else { Schedule::Sweep };
        let model = &Model::from(model);
        prop_assume!(Check(model, Settings { schedule, shards: settings.shards.min(9), ..settings }, kernel, Engine::Advance).enter(model).is_some());
    }

    #[test]
    fn lattice_shards_end_in_the_reference_state_under_random_steps(model in counted(), settings in settings()) {
        let settings = Settings { schedule: Schedule::Random, ..settings };
        prop_assert!(Check(&model, settings, KernelKind::Lattice, Engine::Advance).enter(&model).is_some());
    }

    #[test]
    fn pairwise_shards_end_in_the_reference_state(model in pairwise(shape()), settings in settings()) {
        check(model, settings, Engine::Advance);
    }

    #[test]
    fn factor_graph_shards_end_in_the_reference_state(model in feasible_factors(), settings in settings()) {
        check(model, settings, Engine::Advance);
    }

    #[test]
    fn custom_shards_end_in_the_reference_state(graph in shape(), heights in 1..6usize, has_bounds in any::<bool>(), settings in settings()) {
        let surface = Surface { bounds: has_bounds.then_some(1.0), ..Surface::on(graph, heights) };
        check(Model::custom(surface).unwrap(), settings, Engine::Advance);
    }

    #[test]
    fn potts_shards_end_in_the_reference_state(graph in weighted(shape()), q in 1..6usize, beta in beta(), settings in settings()) {
        check(Potts::new(graph, q, beta).unwrap(), settings, Engine::Advance);
    }

    #[test]
    fn hard_constraint_shards_end_in_the_reference_state(graph in shape(), q in 1..12usize, settings in settings()) {
        check(Coloring::new(graph.clone(), q).unwrap(), settings, Engine::Advance);
        check(Hardcore::new(graph, (q - 1) as f64 / 4.0).unwrap(), settings, Engine::Advance);
    }
}

#[test]
fn the_lattice_kernel_resolves_in_advance() {
    let model = &Ising::new(Graph::torus(&[16, 16]).unwrap(), 0.1).unwrap().into();
    for rule in RULES {
        let settings = Settings {
            rule,
            schedule: Schedule::Random,
            shards: 4,
            window: 40,
            memory: Memory::Private,
            seed: 1,
        };
        let (in_advance, waits) =
            Check(model, settings, KernelKind::Lattice, Engine::Advance).enter(model).unwrap();
        assert!(in_advance > waits && waits > 0, "{in_advance} against {waits}");
    }
}

#[test]
fn slack_may_go_to_either_shard() {
    let graph = Graph::random_regular(3000, 4, 0).unwrap();
    // The cold chains come to cache their fields, and the weights of the last cannot be rounded exactly.
    let models = [0.1, 2.0].map(|beta| Model::from(Ising::new(graph.clone(), beta).unwrap()));
    let rough =
        Ising::new(graph.clone(), 1.0).unwrap().with_fields(&crate::layers::numbers(3000, 0.3, 1)).unwrap();
    let spins = models.into_iter().chain([rough.into()]).map(|model| (model, KernelKind::Sparse));
    let table = Arrays::random(&graph, 4, (&[], 1), false).build(0.5);
    for (model, kernel) in
        spins.chain([KernelKind::Scalar, KernelKind::Values].map(|kernel| (table.clone(), kernel)))
    {
        for (seed, memory) in (0..3).flat_map(|seed| MEMORIES.map(|memory| (seed, memory))) {
            let (rule, shards) = (Rule::Gibbs, 2 + seed as usize);
            let settings = Settings { rule, schedule: Schedule::Sweep, shards, window: 1000, memory, seed };
            assert!(Check(&model, settings, kernel, Engine::Advance).enter(&model).is_some());
        }
    }
}

#[test]
fn nothing_is_contested_in_a_sweep() {
    let model = Potts::new(Graph::random_regular(200, 8, 0).unwrap(), 4, 0.1).unwrap();
    for memory in MEMORIES {
        let settings =
            Settings { rule: Rule::Gibbs, schedule: Schedule::Sweep, shards: 8, window: 40, memory, seed: 1 };
        assert_eq!(check(&model, settings, Engine::Advance), (0, 0));
    }
}

#[test]
fn every_model_and_rule_resolves_in_advance_and_so_waits_less() {
    fn compare(model: impl Into<Model>) {
        let model = model.into();
        for (rule, memory) in RULES.into_iter().flat_map(|rule| MEMORIES.map(|memory| (rule, memory))) {
            let settings =
                Settings { rule, schedule: Schedule::Random, shards: 8, window: 40, memory, seed: 1 };
            let [advance, wait] =
                [Engine::Advance, Engine::Wait].map(|engine| check(&model, settings, engine));
            assert!(
                advance.0 > 0 && wait.0 == 0 && advance.1 < wait.1,
                "{settings:?}: {advance:?} against {wait:?}"
            );
        }
    }
    let graph = || Graph::random_regular(200, 8, 0).unwrap();
    compare(Ising::new(graph(), 0.1).unwrap());
    compare(Potts::new(graph(), 4, 0.1).unwrap());
    compare(Hardcore::new(graph(), 0.2).unwrap());
    compare(Coloring::new(graph(), 30).unwrap());
    compare(Arrays::random(&graph(), 4, (&[], 1), false).build(0.05));
    for bounds in [None, Some(1.0)] {
        compare(Model::custom(Surface { bounds, stiffness: 0.05, ..Surface::on(graph(), 3) }).unwrap());
    }
    let table = Vec::from_iter((0..27).map(|at| 1.0 + 0.01 * f64::from(at * at % 11)));
    let factors = graph().edges().map(|(u, v, _)| (vec![u, v, 200 + u], table.clone())).collect();
    compare(Tables { domains: vec![3; 400], factors, ..Tables::default() }.build(1.0).unwrap());
}
