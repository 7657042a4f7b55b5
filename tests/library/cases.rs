//! Random models and settings for the property tests. A new model adds a line to `model`.

#[path = "../common/seeded.rs"]
mod seeded;

use foresample::internals::shard::Memory;
use foresample::internals::{KernelKind, Tuning};
use foresample::{
    Coloring, Graph, Hardcore, Init, Ising, Model, Potts, Rule, Sampler, SamplerBuilder, Schedule,
};
use proptest::prelude::*;
use proptest::sample::select;
pub use seeded::seeded;

use crate::constrained::long_rows;
use crate::custom::Surface;
use crate::factors::tables;
use crate::pairwise::pairwise;

pub const RULES: [Rule; 3] = [Rule::Metropolis, Rule::Gibbs, Rule::Flip];
pub const SCHEDULES: [Schedule; 2] = [Schedule::Random, Schedule::Sweep];

pub fn star(n: usize) -> Graph {
    Graph::from_edges(n, (1..n).map(|leaf| (0, leaf))).unwrap()
}

/// Stars, cliques, lattices, isolated vertices, one vertex and random graphs.
pub fn shape() -> impl Strategy<Value = Graph> {
    let random = |n| {
        prop::collection::vec((0..n, 0..n), 0..3 * n)
            .prop_map(move |edges| Graph::from_edges(n, edges).unwrap())
    };
    prop_oneof![
        1 => (1..4usize).prop_map(|n| Graph::from_edges(n, []).unwrap()),
        1 => (2..40usize).prop_map(star),
        1 => (2..12usize).prop_map(|n| Graph::complete(n).unwrap()),
        2 => prop::collection::vec(1..7usize, 1..3).prop_map(|sides| Graph::torus(&sides).unwrap()),
        4 => (2..48usize).prop_flat_map(random),
    ]
}

/// The small shapes, and graphs that fill several rows of a vector.
pub fn roomy_shape() -> impl Strategy<Value = Graph> {
    prop_oneof![
        2 => shape(),
        1 => (1..6usize, 60..150usize).prop_map(|(a, b)| Graph::torus(&[a, b]).unwrap()),
        1 => prop::collection::vec(3..8usize, 3).prop_map(|sides| Graph::grid(&sides).unwrap()),
        2 => (50..200usize, 1..5usize).prop_map(|(n, degree)| Graph::random_regular(2 * n, degree, 0).unwrap()),
        1 => (120..200usize).prop_map(star),
        1 => (30..70usize).prop_map(|n| Graph::complete(n).unwrap()),
    ]
}

/// Every kind of lattice, with sides that are odd, even, and shorter or longer than a row of a vector.
pub fn lattice() -> impl Strategy<Value = Graph> {
    prop_oneof![
        3 => (2..9usize, 2..150usize).prop_map(|(a, b)| Graph::torus(&[a, b]).unwrap()),
        1 => (1..9usize, 2..150usize).prop_map(|(a, b)| Graph::grid(&[a, b]).unwrap()),
        1 => prop::collection::vec(3..10usize, 3).prop_map(|sides| Graph::torus(&sides).unwrap()),
        1 => (3..9usize, 3..100usize).prop_map(|(a, b)| Graph::triangular(a, b).unwrap()),
        1 => (2..6usize, 2..70usize).prop_map(|(a, b)| Graph::honeycomb(a, b).unwrap()),
    ]
}

/// Unit weights, ones that tie, ones whose sums round, and ones of wildly different sizes.
pub fn weighted(shape: impl Strategy<Value = Graph>) -> impl Strategy<Value = Graph> {
    let palettes: Vec<&[f64]> = vec![
        &[1.0],
        &[1.0],
        &[-1.0, 1.0],
        &[-3.0, 0.0, 1.0, 2.0],
        &[0.1, 0.2, -0.3],
        &[1e40, -1e40, 1e-40, 1.0],
        &[1e-300, -2e-300],
        &[],
    ];
    (shape, select(palettes), any::<u64>()).prop_map(|(graph, palette, seed)| {
        let gaussian = graph.with_gaussian_weights(seed).unwrap();
        let pick = |weight: f64| {
            palette.get((weight.to_bits() >> 8) as usize % palette.len().max(1)).map_or(weight, |&w| w)
        };
        Graph::from_weighted_edges(graph.vertex_count(), gaussian.edges().map(|(u, v, w)| (u, v, pick(w))))
            .unwrap()
    })
}

pub fn beta() -> impl Strategy<Value = f64> {
    prop_oneof![3 => 0.0..1.5, 2 => select(vec![0.0, -0.4, 1e-40, 1e40, f64::INFINITY, f64::NEG_INFINITY])]
}

pub fn ising(graph: impl Strategy<Value = Graph>) -> impl Strategy<Value = Ising> {
    (graph, beta(), 0..6).prop_map(|(graph, beta, variant)| {
        let fields =
            |unit: f64| (0..graph.vertex_count()).map(|v| unit * (v % 5) as f64 - unit).collect::<Vec<_>>();
        let model = Ising::new(graph.clone(), beta).unwrap();
        match variant {
            0 => Ising::max_cut(graph, beta),
            1 => model.with_field(0.3),
            2 => model.with_fields(&fields(1.0)),
            3 => model.with_fields(&fields(0.1)),
            _ => Ok(model),
        }
        .unwrap()
    })
}

pub fn model(graph: BoxedStrategy<Graph>) -> impl Strategy<Value = Model> {
    let colors = || select(vec![1, 2, 2, 3, 5, 17, 256, 300]);
    prop_oneof![
        2 => ising(graph.clone()).prop_map(Model::from),
        1 => (graph.clone(), colors(), beta()).prop_map(|(graph, q, beta)| Potts::new(graph, q, beta).unwrap().into()),
        1 => (graph.clone(), select(vec![0.0, 0.3, 1.0, 7.0])).prop_map(|(graph, f)| Hardcore::new(graph, f).unwrap().into()),
        1 => (graph.clone(), 1..6usize, any::<bool>()).prop_map(|(graph, heights, has_bounds)| {
            Model::custom(Surface { bounds: has_bounds.then_some(1.0), ..Surface::on(graph, heights) }).unwrap()
        }),
        2 => prop_oneof![3 => feasible_factors(), 1 => long_rows()],
        2 => pairwise(graph.clone()),
        1 => (graph, colors()).prop_map(|(graph, q)| Coloring::new(graph, q).unwrap().into()),
    ]
}

pub fn feasible_factors() -> impl Strategy<Value = Model> {
    (tables(30), beta()).prop_filter_map("no state is possible", |(tables, beta)| {
        tables.build(beta.abs()).ok().filter(|model| Sampler::builder(model).seed(0).build().is_ok())
    })
}

/// Any window, ring and kind of memory.
pub fn tuning() -> impl Strategy<Value = Tuning> {
    let size =
        || select(vec![None, None, Some(1), Some(2), Some(3), Some(7), Some(64), Some(100), Some(1 << 20)]);
    let memory = select(vec![None, Some(Memory::Private), Some(Memory::Shared)]);
    (size(), size(), memory).prop_map(|(window, ring, memory)| Tuning {
        window,
        ring: ring.map(|ring| ring.min(128)),
        memory,
        ..Tuning::default()
    })
}

/// A range of the `n` vertices for each of `shards`, cut wherever `seed` says. Some may be empty.
pub fn any_ranges(n: usize, shards: usize, seed: u64) -> Vec<std::ops::Range<u32>> {
    let mut cuts: Vec<u32> =
        (1..shards).map(|at| (seed.rotate_left(at as u32) % 1009 % n as u64) as u32).collect();
    cuts.extend([0, n as u32]);
    cuts.sort_unstable();
    cuts.windows(2).map(|ends| ends[0]..ends[1]).collect()
}

/// Everything that fixes the samples.
#[derive(Clone, Debug)]
pub struct Case {
    pub model: Model,
    pub rule: Rule,
    pub schedule: Schedule,
    pub seed: u64,
    pub chains: usize,
    pub thin: u64,
}

/// A draw's chain, index, observables as text, and state.
pub type Kept = (usize, u64, String, Vec<u16>);

impl Case {
    /// The chains start anywhere, in breach of hard constraints too, unless a factor graph refuses that.
    pub fn builder(&self) -> SamplerBuilder {
        let value = |chain: usize, v: usize| {
            (self.seed.rotate_left((v + 7 * chain) as u32) % 1009) as usize % self.model.domain(v)
        };
        let state = |chain| (0..self.model.variables()).map(|v| value(chain, v) as u16).collect();
        let states: Vec<Vec<u16>> = (0..self.chains).map(state).collect();
        let is_refused =
            states.iter().any(|state| self.model.observe(state).unwrap().energy == Some(f64::INFINITY));
        Sampler::builder(&self.model)
            .init(if is_refused { Init::Random } else { Init::States(states) })
            .rule(self.rule)
            .schedule(self.schedule)
            .seed(self.seed)
            .chains(self.chains)
            .thin(self.thin)
    }
}

pub fn case(
    model: impl Strategy<Value = Model>,
    chains: impl Strategy<Value = usize>,
) -> impl Strategy<Value = Case> {
    (model, select(&RULES), select(&SCHEDULES), any::<u64>(), chains, 1..4u64).prop_map(
        |(model, rule, schedule, seed, chains, thin)| {
            let is_binary = model.is_binary();
            let rule = if rule == Rule::Flip && !is_binary { Rule::Gibbs } else { rule };
            Case { model, rule, schedule, seed, chains, thin }
        },
    )
}

/// Every draw of `calls` runs of this many sweeps and of one run for a time, and then the digest.
pub fn history(builder: SamplerBuilder, calls: &[u64]) -> (Vec<Kept>, u64) {
    history_of(&mut builder.build().unwrap(), calls)
}

/// Runs a sampler and records its draws, and checks that `kernel` is the one that ran.
pub fn history_by(kernel: KernelKind, builder: SamplerBuilder, calls: &[u64]) -> (Vec<Kept>, u64) {
    let mut sampler = builder.build().unwrap();
    let history = history_of(&mut sampler, calls);
    assert_eq!(sampler.stats().kernel, kernel.name());
    history
}

pub fn history_of(sampler: &mut Sampler, calls: &[u64]) -> (Vec<Kept>, u64) {
    let mut draws = Vec::new();
    let mut keep = |draw: &foresample::Draw| {
        draws.push((draw.chain, draw.index, format!("{:?}", draw.observables), draw.state.to_vec()));
    };
    calls.iter().for_each(|&sweeps| sampler.sample(sweeps, &mut keep).unwrap());
    sampler.run_for_time(1.5, &mut keep).unwrap();
    sampler.run(2).unwrap();
    (draws, sampler.digest())
}
