//! Pairwise models from arrays, against their definition and against enumeration.

use foresample::job::{Job, Source, Task};
use foresample::{
    Annealing, Engine, Error, FactorGraph, Graph, Init, Model, Moves, Pairwise, Rule, Sampler,
    SamplerBuilder, Schedule,
};
use proptest::prelude::*;
use proptest::sample::select;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cases::{SCHEDULES, beta};
use crate::statistics::{LIMIT, number, states, surprise};

const INF: f64 = f64::INFINITY;
/// Energies to draw from. None stands for any from -2 to 2. Then come ties, infinities, and extremes of every kind.
pub const PALETTES: [&[f64]; 9] = [
    &[],
    &[0.0, 1.0],
    &[0.1, 0.2, -0.3, 0.0],
    &[0.0, 0.5, -1.25, 0.7, 2.0, INF],
    &[0.0, 0.3, 1.1, 1e9],
    &[0.0, 1.0, -0.5, 1e30, 1e280],
    &[1e-300, -2e-300, 1e-42],
    &[1e15, 1e15 + 1.0, 1e15 - 0.5],
    &[1e40, -1e40, 1e-40, 1.0],
];

/// A pairwise model, written down so that a test can compute its energies.
#[derive(Clone, Debug)]
pub struct Arrays {
    pub values: usize,
    pub unary: Vec<f64>,
    pub edges: Vec<(usize, usize)>,
    pub tables: Vec<f64>,
}

impl Arrays {
    /// Some edges are reversed, and the first is listed twice. The state of zeros is never forbidden.
    pub fn random(graph: &Graph, values: usize, (palette, seed): (&[f64], u64), is_shared: bool) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut edges =
            Vec::from_iter(graph.edges().map(|(u, v, _)| if (u + v) % 3 == 0 { (v, u) } else { (u, v) }));
        edges.extend(edges.first().copied());
        let mut rows = |count: usize, len: usize| {
            let energy = |at: usize| match palette.get(rng.random_range(0..palette.len().max(1))) {
                Some(&INF) if at.is_multiple_of(len) => 0.0,
                Some(&energy) => energy,
                None => rng.random_range(-2.0..2.0),
            };
            (0..count * len).map(energy).collect()
        };
        let (unary, tables) = (
            rows(graph.vertex_count(), values),
            rows(if is_shared { 1 } else { edges.len() }, values * values),
        );
        Self { values, unary, edges, tables }
    }

    pub fn pairwise(&self) -> Pairwise {
        Pairwise::new(self.values, self.unary.clone(), &self.edges, &self.tables).unwrap()
    }

    pub fn build(&self, beta: f64) -> Model {
        self.pairwise().build(beta).unwrap()
    }

    fn table(&self, edge: usize) -> &[f64] {
        let len = self.values * self.values;
        &self.tables[edge * len % self.tables.len()..][..len]
    }

    pub fn factor_graph(&self) -> FactorGraph {
        let mut graph = FactorGraph::new(&vec![self.values; self.unary.len() / self.values]).unwrap();
        for (vertex, row) in self.unary.chunks(self.values).enumerate() {
            graph.add_energies(&[vertex], row).unwrap();
        }
        for (edge, &(u, v)) in self.edges.iter().enumerate() {
            graph.add_energies(&[u, v], self.table(edge)).unwrap();
        }
        graph
    }

    fn energy(&self, state: &[u16]) -> f64 {
        let (q, x) = (self.values, |vertex: usize| usize::from(state[vertex]));
        let of_edges = self.edges.iter().enumerate().map(|(edge, &(u, v))| self.table(edge)[x(u) * q + x(v)]);
        (0..state.len()).map(|vertex| self.unary[vertex * q + x(vertex)]).chain(of_edges).sum()
    }

    fn weights(&self, beta: f64) -> Vec<f64> {
        states(self.unary.len() / self.values, self.values)
            .map(|state| (-beta * self.energy(&state)).exp())
            .collect()
    }
}

pub fn pairwise(graph: impl Strategy<Value = Graph>) -> impl Strategy<Value = Model> {
    (graph, select(vec![1, 2, 3, 3, 5, 9, 21]), select(&PALETTES), any::<(u64, bool)>(), beta()).prop_map(
        |(graph, values, palette, (seed, is_shared), beta)| {
            Arrays::random(&graph, values, (palette, seed), is_shared).build(beta.abs())
        },
    )
}

fn diamond(values: usize, palette: &[f64]) -> Arrays {
    Arrays::random(
        &Graph::from_edges(4, [(0, 1), (1, 2), (0, 2), (2, 3), (1, 3)]).unwrap(),
        values,
        (palette, 4),
        false,
    )
}

/// The surprise of the draws that `chains` chains give in `sweeps` sweeps, for `arrays` at beta 0.4.
fn surprise_of(arrays: &Arrays, builder: SamplerBuilder, sweeps: u64) -> f64 {
    let (weights, mut sampler) = (arrays.weights(0.4), builder.seed(1).build().unwrap());
    let mut counts = vec![0; weights.len()];
    sampler.sample(sweeps, |draw| counts[number(draw.state, arrays.values)] += 1).unwrap();
    surprise(&counts, &weights)
}

#[test]
fn every_rule_and_schedule_matches_enumeration() {
    for arrays in [diamond(2, &[]), diamond(3, &[]), diamond(4, PALETTES[3])] {
        for (rule, schedule) in [Rule::Metropolis, Rule::Gibbs]
            .into_iter()
            .flat_map(|rule| SCHEDULES.map(|schedule| (rule, schedule)))
        {
            let [right, wrong] = [0.4, 0.5].map(|beta| {
                let builder = Sampler::builder(arrays.build(beta)).rule(rule).schedule(schedule);
                surprise_of(&arrays, builder.engine(Engine::Reference).chains(10_000).thin(500), 500)
            });
            assert!(right < LIMIT && wrong > LIMIT, "{rule:?}, {schedule:?}: {right} and {wrong}");
        }
    }
}

#[test]
fn exact_and_perfect_draws_match_enumeration() {
    let arrays = diamond(3, &[]);
    for way in [
        |builder: SamplerBuilder| builder.moves(Moves::Auto),
        |builder: SamplerBuilder| builder.perfect(None),
    ] {
        let [right, wrong] =
            [0.4, 0.5].map(|beta| surprise_of(&arrays, way(Sampler::builder(arrays.build(beta))), 10_000));
        assert!(right < LIMIT && wrong > LIMIT, "{right} and {wrong}");
    }
}

#[test]
fn energies_are_those_of_the_arrays_as_a_dense_tensor_and_as_a_factor_graph() {
    let arrays = diamond(3, PALETTES[3]);
    let mut tensor = vec![0.0; 16 * 9];
    for (edge, &(u, v)) in arrays.edges.iter().enumerate() {
        for (a, b) in (0..3).flat_map(|a| (0..3).map(move |b| (a, b))) {
            tensor[if u < v { (4 * u + v) * 9 + 3 * a + b } else { (4 * v + u) * 9 + 3 * b + a }] +=
                arrays.table(edge)[3 * a + b];
        }
    }
    let dense = Pairwise::dense(3, arrays.unary.clone(), &tensor).unwrap();
    for model in [arrays.build(1.0), dense.build(1.0).unwrap(), arrays.factor_graph().build(1.0).unwrap()] {
        for state in states(4, 3) {
            let (seen, energy) = (model.observe(&state).unwrap(), arrays.energy(&state));
            assert!(seen.energy == Some(energy) || (seen.energy.unwrap() - energy).abs() < 1e-12);
            assert_eq!(seen.violations > 0, energy == INF);
        }
    }
}

#[test]
fn a_narrow_model_is_solved_and_a_ladder_finds_the_same_log_z() {
    let arrays = diamond(4, PALETTES[3]);
    let (weights, mut job) = (arrays.weights(1.0), Job::new(Task::Sample, arrays.pairwise()));
    let (total, solved) = (weights.iter().sum::<f64>(), job.run().unwrap());
    assert!(solved.exact && (solved.log_z.unwrap().0 - total.ln()).abs() < 1e-12);
    let of_zero: f64 =
        states(4, 4).zip(&weights).filter(|(state, _)| state[2] == 0).map(|(_, weight)| weight).sum();
    assert!((solved.marginals.unwrap().of(2)[0] - of_zero / total).abs() < 1e-12);

    (job.temper, job.sweeps, job.seed) = (true, Some(20_000), Some(1));
    let (log_z, error) = job.run().unwrap().log_z.unwrap();
    assert!((log_z - total.ln()).abs() < 4.0 * error && error < 0.03, "{log_z} ± {error}");

    let best = Job::new(Task::Anneal, arrays.pairwise()).run().unwrap();
    let lowest = states(4, 4).map(|state| arrays.energy(&state)).fold(INF, f64::min);
    assert!(best.exact && (best.annealed.unwrap().best().observables.energy.unwrap() - lowest).abs() < 1e-12);
}

#[test]
fn a_wide_model_takes_single_sites_and_no_ladder_unasked() {
    // A quick look shows that the first is wide, but the second needs a search for an order.
    for sides in [[64, 64], [12, 14]] {
        let mut job = Job::new(
            Task::Sample,
            Arrays::random(&Graph::grid(&sides).unwrap(), 8, (&[], 1), true).pairwise(),
        );
        (job.sweeps, job.beta) = (Some(10), Some(5.0));
        let outcome = job.run().unwrap();
        assert_eq!((outcome.moves.len(), outcome.chain_version(), outcome.exact), (0, 1, false));
        assert_eq!((outcome.job.rule, outcome.job.schedule), (Some(Rule::Gibbs), Some(Schedule::Sweep)));
        assert!(["values", "batch"].contains(&outcome.stats.kernel));
    }
}

/// With two labels and a cost for differing, no expansion helps only at the true optimum.
#[test]
fn polishing_finds_the_optimum_of_a_binary_image() {
    for seed in 0..5 {
        let arrays = Arrays {
            tables: vec![0.0, 1.1, 1.1, 0.0],
            ..Arrays::random(&Graph::grid(&[10, 40]).unwrap(), 2, (&[], seed), true)
        };
        let lowest = |moves, annealing: Annealing| {
            let found = Sampler::builder(arrays.build(1.0))
                .seed(seed)
                .moves(moves)
                .anneal(&annealing.sweeps(1))
                .unwrap();
            found.best().observables.energy.unwrap()
        };
        let exact = lowest(Moves::Auto, Annealing::new());
        assert!((lowest(Moves::None, Annealing::new().polish()) - exact).abs() < 1e-9);
        assert!(lowest(Moves::None, Annealing::new()) > exact + 1.0);
    }
}

#[test]
fn a_huge_energy_acts_as_an_infinite_one_and_costs_the_others_no_precision() {
    let with = |huge: f64| {
        let mut arrays = Arrays::random(&Graph::grid(&[20, 20]).unwrap(), 4, (&[], 2), true);
        arrays.unary.iter_mut().skip(1).step_by(7).for_each(|energy| *energy = huge);
        let builder = Sampler::builder(arrays.build(1.0)).seed(1).init(Init::Zeros).chains(2).threads(2);
        let mut sampler = builder.clone().engine(Engine::Advance).build().unwrap();
        sampler.run(20).unwrap();
        let check = |energy: Option<f64>, state: &[u16]| {
            assert!((energy.unwrap() - arrays.energy(state)).abs() < 1e-9, "{huge}")
        };
        sampler.sample(3, |draw| check(draw.observables.energy, draw.state)).unwrap();
        let found = builder.anneal(&Annealing::new().sweeps(300).polish()).unwrap();
        check(found.best().observables.energy, found.best().state);
        (arrays.energy(found.best().state), found.beta_range.1)
    };
    let (energy, cold) = with(INF);
    for (other, other_cold) in [1e12, 1e30].map(with) {
        assert!(
            (other / energy - 1.0).abs() < 0.02 && (other_cold / cold).ln().abs() < 0.5,
            "{other}, {other_cold}"
        );
    }
}

#[test]
fn polishing_never_raises_the_energy_whatever_the_tables() {
    for (palette, seed) in PALETTES[..5].iter().zip(0..) {
        let model = Arrays::random(&Graph::torus(&[7, 8]).unwrap(), 5, (palette, seed), false).build(1.0);
        let annealing = Annealing::new().sweeps(20).beta_range(0.1, 1.0);
        let [plain, polished] = [annealing.clone(), annealing.polish()].map(|annealing| {
            Sampler::builder(&model).seed(1).anneal(&annealing).unwrap().best().observables.energy.unwrap()
        });
        assert!(polished < plain, "{polished} against {plain}");
    }
}

#[test]
fn a_start_meets_the_constraints_or_there_is_an_error() {
    let unequal = |values: usize, graph: Graph| {
        let table =
            Vec::from_iter((0..values * values).map(|at| if at % (values + 1) == 0 { INF } else { 0.0 }));
        let edges = Vec::from_iter(graph.edges().map(|(u, v, _)| (u, v)));
        Pairwise::new(values, vec![0.0; values * graph.vertex_count()], &edges, &table)
            .unwrap()
            .build(1.0)
            .unwrap()
    };
    // Taking the variables in turn comes to a dead end here.
    let model = unequal(3, Graph::torus(&[6, 6]).unwrap());
    let sampler = Sampler::builder(&model).seed(1).chains(5).build().unwrap();
    assert!((0..5).all(|chain| model.observe(sampler.chain_state(chain)).unwrap().violations == 0));
    assert!(sampler.warnings()[0].contains("infinite energies"));
    assert!(matches!(
        Sampler::builder(unequal(3, Graph::complete(4).unwrap())).build(),
        Err(Error::Infeasible(_))
    ));
}

#[test]
fn an_error_names_the_array_and_the_place() {
    let error = |unary: &[f64], edges: &[(usize, usize)], tables: &[f64]| {
        Pairwise::new(2, unary.into(), edges, tables).unwrap_err().to_string()
    };
    let (unary, edges) = ([0.0; 6], [(0, 1), (2, 1)]);
    for (message, wanted) in [
        (error(&[0.0, 0.0, 0.0, f64::NAN], &edges[..1], &[0.0; 4]), "unary[1, 1] is NaN"),
        (error(&unary, &edges, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -INF, 0.0]), "tables[1, 1, 0] is -inf"),
        (error(&unary, &[(0, 1), (2, 3)], &[0.0; 4]), "edges[1, 1] is 3"),
        (error(&unary, &[(2, 2)], &[0.0; 4]), "edges[0] joins variable 2 to itself"),
        (error(&unary, &edges, &[0.0; 5]), "tables has 5 energies"),
        (error(&unary[..5], &edges, &[0.0; 4]), "unary has 5 energies"),
        (error(&[], &[], &[0.0; 4]), "unary has no rows"),
    ] {
        assert!(message.contains(wanted), "{message}");
    }
}

#[test]
fn a_stored_job_gives_the_same_draws_and_holds_an_equal_table_once() {
    let shared = Arrays::random(&Graph::grid(&[9, 9]).unwrap(), 12, (PALETTES[3], 1), true);
    let repeated = Arrays { tables: shared.tables.repeat(shared.edges.len()), ..shared.clone() };
    for source in [Source::from(repeated.pairwise()), repeated.factor_graph().into()] {
        let mut job = Job::new(Task::Sample, source);
        (job.seed, job.sweeps, job.moves) = (Some(1), Some(5), Some(Moves::None));
        let stored = serde_json::to_string(&job).unwrap();
        assert!(stored.len() < repeated.tables.len(), "{} bytes", stored.len());
        assert_eq!(
            serde_json::from_str::<Job>(&stored).unwrap().run().unwrap().digest,
            job.run().unwrap().digest
        );
    }
}
