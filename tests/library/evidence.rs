//! Evidence on Ising, QUBO, Potts and pairwise models, against the enumeration of the model without it.

use foresample::job::{Field, Job, Outcome, Source};
use foresample::{
    Annealing, Engine, Error, FactorGraph, Graph, Hardcore, Init, Ising, Model, Moves, Observables, Pairwise,
    Potts, Quadratic, Rule, Sampler, Schedule, Weights,
};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::cases::{self, SCHEDULES, seeded};
use crate::statistics::{LIMIT, number, states, surprise, surprise_of};

const N: usize = 6;
const BETA: f64 = 0.6;
/// Two of these variables are neighbours.
const SEEN: [(usize, usize); 3] = [(0, 1), (1, 0), (4, 1)];

fn graph() -> Graph {
    Graph::complete(N).unwrap().with_gaussian_weights(3).unwrap()
}

fn terms(mut terms: Quadratic) -> Quadratic {
    for (u, v, weight) in graph().edges() {
        terms.add_quadratic(u, v, weight).unwrap().add_linear(u, 0.1 * v as f64 - 0.3).unwrap();
    }
    terms.add_offset(2.5).unwrap();
    terms
}

/// Its tables are not symmetric, an edge is listed twice, and one entry of each table forbids.
fn arrays() -> Pairwise {
    let edges = [(0, 1), (2, 0), (0, 2), (1, 3), (3, 2), (5, 4), (4, 1), (3, 5)];
    let energy = |at: usize| (at * at % 17) as f64 / 8.0 - 1.0;
    let tables =
        Vec::from_iter((0..9 * edges.len()).map(|at| if at % 9 == 5 { f64::INFINITY } else { energy(at) }));
    Pairwise::new(3, (0..3 * N).map(energy).collect(), &edges, &tables).unwrap()
}

fn wholes() -> [Model; 6] {
    [
        Ising::new(graph(), BETA).unwrap().with_field(0.2).unwrap().into(),
        Ising::max_cut(graph(), BETA).unwrap().into(),
        terms(Quadratic::binary(N).unwrap()).build(BETA).unwrap(),
        terms(Quadratic::spin(N).unwrap()).build(BETA).unwrap(),
        Potts::new(graph(), 3, BETA).unwrap().into(),
        arrays().build(BETA).unwrap(),
    ]
}

fn agrees(state: &[u16], evidence: &[(usize, usize)]) -> bool {
    evidence.iter().all(|&(variable, value)| usize::from(state[variable]) == value)
}

/// The energy of every state of `whole`, which is infinite where it differs from the evidence.
fn energies(whole: &Model) -> Vec<f64> {
    let energy = |state: Vec<u16>| match agrees(&state, &SEEN) {
        true => whole.observe(&state).unwrap().energy.unwrap(),
        false => f64::INFINITY,
    };
    states(N, whole.domain(0)).map(energy).collect()
}

fn weights(whole: &Model) -> Vec<f64> {
    energies(whole).into_iter().map(|energy| (-BETA * energy).exp()).collect()
}

fn assert_measures(whole: &Model, state: &[u16], found: &Observables) {
    let read = |seen: &Observables| [seen.energy, seen.cut, seen.magnetization, seen.occupancy];
    let wanted = whole.observe(state).unwrap();
    let is_close =
        |(a, b): (Option<f64>, Option<f64>)| a == b || a.zip(b).is_some_and(|(a, b)| (a - b).abs() < 1e-9);
    assert!(read(found).into_iter().zip(read(&wanted)).all(is_close), "{state:?}: {found:?}, not {wanted:?}");
}

fn run(source: impl Into<Source>, options: Value) -> foresample::Result<Outcome> {
    let mut job: Job = serde_json::from_value(options).unwrap();
    (job.source, job.seed) = (source.into(), Some(1));
    job.run()
}

#[test]
fn a_state_measures_as_in_the_whole_model_unless_it_differs_from_the_evidence() {
    for whole in wholes() {
        let model = whole.with_evidence(&SEEN).unwrap();
        assert!(model.graph().edges().eq(whole.graph().edges()) && model.has_spins() == whole.has_spins());
        for state in states(N, whole.domain(0)) {
            let seen = model.observe(&state).unwrap();
            match agrees(&state, &SEEN) {
                true => assert_measures(&whole, &state, &seen),
                false => assert_eq!((seen.energy, seen.violations), (Some(f64::INFINITY), 1)),
            }
        }
    }
}

#[test]
fn draws_follow_the_conditional_distribution_and_measure_the_whole_state() {
    for whole in wholes() {
        let (model, weights) = (whole.with_evidence(&SEEN).unwrap(), weights(&whole));
        for (rule, schedule) in [Rule::Metropolis, Rule::Gibbs].into_iter().zip(SCHEDULES) {
            let builder = Sampler::builder(&model).rule(rule).schedule(schedule).chains(64).thin(25).seed(1);
            let (mut sampler, mut counts) = (builder.build().unwrap(), vec![0; weights.len()]);
            sampler.run(50).unwrap();
            let count = |draw: &foresample::Draw| {
                assert_measures(&whole, draw.state, &draw.observables);
                counts[number(draw.state, whole.domain(0))] += 1;
            };
            sampler.sample(2000, count).unwrap();
            assert!(surprise(&counts, &weights) < LIMIT, "{whole:?} under {rule}");
            let colder = Vec::from_iter(weights.iter().map(|weight| weight.powf(1.3)));
            assert!(surprise(&counts, &colder) > LIMIT, "a wrong distribution passed for {whole:?}");
        }
    }
}

#[test]
fn clusters_and_perfect_draws_respect_the_evidence() {
    let whole = Model::from(Ising::new(Graph::torus(&[2, 3]).unwrap(), BETA).unwrap());
    let (model, weights) = (whole.with_evidence(&SEEN).unwrap(), weights(&whole));
    assert!(surprise_of(Sampler::builder(&model).moves(Moves::Cluster).thin(5), 20_000, &weights) < LIMIT);
    assert!(surprise_of(Sampler::builder(&model).perfect(None), 3000, &weights) < LIMIT);
}

#[test]
fn a_ladder_gives_the_log_z_of_the_states_that_agree() {
    for whole in wholes() {
        let (model, exact) = (whole.with_evidence(&SEEN).unwrap(), weights(&whole).iter().sum::<f64>().ln());
        let mut sampler = Sampler::builder(&model).temper(None).seed(1).build().unwrap();
        sampler.run(500).unwrap();
        sampler.observe(3000, |_| {}).unwrap();
        let (log_z, error) = sampler.log_z().unwrap();
        assert!((log_z - exact).abs() < 4.0 * error && error < 0.05, "{log_z} +- {error}, not {exact}");
    }
}

#[test]
fn elimination_gives_exact_marginals_and_log_z_for_potts_and_pairwise_models() {
    for whole in &wholes()[4..] {
        let (outcome, weights) = (run(whole, json!({ "evidence": SEEN })).unwrap(), weights(whole));
        let (total, marginals) = (weights.iter().sum::<f64>(), outcome.marginals.unwrap());
        assert!(outcome.exact && (outcome.log_z.unwrap().0 - total.ln()).abs() < 1e-9);
        for (variable, value) in (0..N).flat_map(|variable| (0..3).map(move |value| (variable, value))) {
            let having = states(N, 3).zip(&weights).filter(|(state, _)| agrees(state, &[(variable, value)]));
            let share = having.map(|(_, weight)| weight / total).sum::<f64>();
            assert!((marginals.of(variable)[value] - share).abs() < 1e-9);
        }
    }
}

#[test]
fn annealing_ranks_the_states_that_agree() {
    for (at, whole) in wholes().iter().enumerate() {
        let model = whole.with_evidence(&SEEN).unwrap();
        let mut levels = Vec::from_iter(energies(whole).into_iter().filter(|energy| energy.is_finite()));
        levels.sort_by(f64::total_cmp);
        let (lowest, highest) = (levels[0], levels[levels.len() - 1]);
        let plain = || Annealing::new().sweeps(100).top(4);
        let mut ways = vec![(plain(), lowest), (plain().polish(), lowest)];
        if at < 4 {
            ways.extend([(plain().maximize(), highest), (plain().maximize().polish(), highest)]);
        }
        for (annealing, best) in ways {
            let found = Sampler::builder(&model).chains(16).seed(1).anneal(&annealing).unwrap();
            assert!(
                (found.best().observables.energy.unwrap() - best).abs() < 1e-9,
                "{annealing:?} on {whole:?}"
            );
            for (rank, ranked) in found.top.iter().enumerate() {
                assert!(agrees(&ranked.state, &SEEN));
                assert!(found.top[..rank].iter().all(|earlier| earlier.state != ranked.state));
                assert_measures(whole, &ranked.state, &ranked.observables);
            }
        }
    }
}

#[test]
fn evidence_on_every_variable_leaves_one_state() {
    let all = Vec::from_iter((0..N).map(|variable| (variable, variable % 2)));
    for whole in wholes() {
        let state = [0, 1, 0, 1, 0, 1];
        let sampled = run(&whole, json!({ "evidence": all, "sweeps": 100 })).unwrap();
        let energy = whole.observe(&state).unwrap().energy.unwrap();
        assert!((sampled.estimate("energy").unwrap().mean - energy).abs() < 1e-9);
        let annealed = run(&whole, json!({ "task": "anneal", "evidence": all })).unwrap().annealed.unwrap();
        assert_eq!(annealed.best().state, state);
    }
}

#[test]
fn spins_with_evidence_keep_their_vector_kernels() {
    let torus = Model::from(Ising::new(Graph::torus(&[64, 64]).unwrap(), 0.4).unwrap());
    let weights = Vec::from_iter((0..64 * 48).map(|at| (at * at % 23) as f64 / 23.0 - 0.5));
    let machine = Quadratic::rbm(&weights, &[0.1; 64], &[-0.2; 48]).unwrap().build(1.0).unwrap();
    let evidence = Vec::from_iter((0..40).map(|variable| (variable, variable % 2)));
    for (whole, chains, kernel) in [(&torus, 1, "lattice"), (&machine, 32, "layers")] {
        let builder = Sampler::builder(whole.with_evidence(&evidence).unwrap()).chains(chains).seed(1);
        let builder = builder.rule(Rule::Gibbs).schedule(Schedule::Sweep);
        let [fast, plain] = [Engine::Auto, Engine::Reference].map(|engine| {
            let (mut sampler, mut seen) = (builder.clone().engine(engine).build().unwrap(), Vec::new());
            sampler.observe(3, |draw| seen.push(draw.observables)).unwrap();
            assert_measures(whole, sampler.chain_state(chains - 1), &seen[seen.len() - 1]);
            (sampler.stats().kernel, sampler.digest(), seen)
        });
        assert_eq!(fast, (kernel, plain.1, plain.2));
    }
}

#[test]
fn later_evidence_adds_to_the_earlier_or_replaces_it() {
    for whole in wholes() {
        let first = whole.with_beta(2.0).unwrap().with_evidence(&[(0, 0), (1, 0)]).unwrap();
        let model = first.with_beta(BETA).unwrap().with_evidence(&[(0, 1), (4, 1)]).unwrap();
        let at_once = whole.with_evidence(&SEEN).unwrap();
        assert_eq!(model.beta(), Some(BETA));
        let observed = |model: &Model| {
            Vec::from_iter(states(N, whole.domain(0)).map(|state| model.observe(&state).ok()))
        };
        assert!(observed(&model) == observed(&at_once) && observed(&model).iter().any(Option::is_some));
    }
}

#[test]
fn a_sampler_takes_new_evidence_and_keeps_its_other_values() {
    for whole in &wholes()[..5] {
        let mut sampler = Sampler::builder(whole).chains(8).seed(1).build().unwrap();
        for evidence in [&SEEN[..], &[(0, 0), (2, 1)], &[]] {
            let mut wanted = Vec::from_iter((0..8).map(|chain| sampler.chain_state(chain).to_vec()));
            sampler.set_model(whole.with_evidence(evidence).unwrap()).unwrap();
            for (chain, state) in wanted.iter_mut().enumerate() {
                evidence.iter().for_each(|&(variable, value)| state[variable] = value as u16);
                assert_eq!(sampler.chain_state(chain), state);
            }
            let check = |draw: &foresample::Draw| {
                assert!(agrees(draw.state, evidence));
                assert_measures(whole, draw.state, &draw.observables);
            };
            sampler.sample(20, check).unwrap();
        }
    }
}

#[test]
fn new_evidence_leaves_no_chain_in_breach_of_a_constraint() {
    // Neighbours on a ring differ, and there are too many states to merge the variables.
    let (edges, mut ring) =
        (Vec::from_iter((0..12).map(|u| (u, (u + 1) % 12))), FactorGraph::new(&[3; 12]).unwrap());
    let table = Vec::from_iter((0..9).map(|at| if at % 4 == 0 { f64::INFINITY } else { 0.0 }));
    for &(u, v) in &edges {
        ring.add_energies(&[u, v], &table).unwrap();
    }
    let arrays = Pairwise::new(3, vec![0.0; 36], &edges, &table).unwrap();
    for whole in [ring.build(1.0).unwrap(), arrays.build(1.0).unwrap()] {
        for moves in [Moves::None, Moves::Blocks] {
            let mut sampler = Sampler::builder(&whole).moves(moves).chains(16).seed(1).build().unwrap();
            for value in 0..3 {
                sampler.set_model(whole.with_evidence(&[(5, value)]).unwrap()).unwrap();
                for state in (0..16).map(|chain| sampler.chain_state(chain)) {
                    assert!(agrees(state, &[(5, value)]) && whole.observe(state).unwrap().violations == 0);
                }
                sampler.run(3).unwrap();
            }
        }
    }
}

#[test]
fn new_weights_keep_the_evidence_and_moments_cover_every_edge() {
    let (edges, biases) = ([(0, 1), (1, 2), (2, 3)], [0.5, -1.0, 2.0]);
    let spins = |biases: [f64; 3]| {
        let mut terms = Quadratic::spin(4).unwrap();
        for ((u, v), bias) in edges.into_iter().zip(biases) {
            terms.add_quadratic(u, v, bias).unwrap();
        }
        terms.build(BETA).unwrap()
    };
    let table = [0.0, 1.0, -2.0, 0.5];
    let arrays =
        |table: [f64; 4]| Pairwise::new(2, vec![0.0; 8], &edges, &table).unwrap().build(BETA).unwrap();
    for (before, weights, after, first_pair) in [
        (
            spins([1.0; 3]),
            Weights::Quadratic { linear: &[0.0; 4], quadratic: &biases },
            spins(biases),
            Some(-1.0),
        ),
        (arrays([1.0; 4]), Weights::Pairwise { unary: &[0.0; 8], tables: &table }, arrays(table), None),
    ] {
        let mut sampler =
            Sampler::builder(before.with_evidence(&SEEN[..2]).unwrap()).seed(1).build().unwrap();
        sampler.set_weights(weights).unwrap();
        let check = |draw: &foresample::Draw| {
            assert!(agrees(draw.state, &SEEN[..2]));
            assert_measures(&after, draw.state, &draw.observables);
        };
        sampler.sample(50, check).unwrap();
        let pairs = sampler.moments(10).unwrap().pairs;
        assert_eq!(pairs.len(), Sampler::builder(&after).build().unwrap().moments(0).unwrap().pairs.len());
        assert!(first_pair.is_none_or(|product| pairs[0] == product));
    }
}

#[test]
fn written_states_and_clamps_must_agree_with_the_evidence() {
    let [whole, ..] = wholes();
    let mut sampler = Sampler::builder(whole.with_evidence(&SEEN).unwrap()).seed(1).build().unwrap();
    assert!(sampler.set_states(&[0; N]).is_err() && sampler.clamp(&[0], &[0]).is_err());
    sampler.clamp(&[0, 2], &[1, 0]).unwrap();
    assert!(sampler.set_model(whole.with_evidence(&[(2, 1)]).unwrap()).is_err());
    sampler.sample(20, |draw| assert!(agrees(draw.state, &SEEN) && draw.state[2] == 0)).unwrap();
    sampler.set_model(whole.with_evidence(&[(3, 1)]).unwrap()).unwrap();
    sampler.sample(20, |draw| assert!(agrees(draw.state, &[(0, 1), (2, 0), (3, 1)]))).unwrap();
}

#[test]
fn bad_evidence_is_refused_with_its_cause() {
    let [ising, .., potts, arrays] = wholes();
    let refusal = |model: &Model, evidence: &[_]| model.with_evidence(evidence).unwrap_err().to_string();
    assert!(refusal(&ising, &[(6, 0)]).contains("no variable 6"));
    assert!(refusal(&potts, &[(0, 3)]).contains("below 3"));
    assert!(refusal(&ising, &[(2, 0), (2, 1)]).contains("two different values"));
    assert!(refusal(&Potts::new(graph(), 3, -1.0).unwrap().into(), &SEEN).contains("negate its weights"));
    assert!(refusal(&Hardcore::new(graph(), 1.0).unwrap().into(), &SEEN).contains("takes no evidence"));
    assert!(matches!(arrays.with_evidence(&[(0, 1), (1, 2)]), Err(Error::Infeasible(_))));

    let start = Init::States(vec![vec![0; N]]);
    let refused = Sampler::builder(ising.with_evidence(&SEEN).unwrap()).init(start).build().unwrap_err();
    assert!(refused.to_string().contains("variable 0 a value that the evidence"));
    let of_job = |evidence| run(&ising, json!({ "evidence": evidence })).unwrap_err().to_string();
    assert!(of_job(json!({ "shown": [[1, 0]] })).contains("a spin is -1 or 1"));
    assert!(of_job(json!({ "shown": [[9, 1]] })).contains("no variable 9"));
    assert!(of_job(json!({ "values": [], "likelihoods": [[0, [1, 2]]] })).contains("only a factor graph"));
}

#[test]
fn a_field_adds_to_the_linear_terms_of_spins() {
    let own = terms(Quadratic::spin(N).unwrap());
    let each = [0.5, 0.0, -1.0, 2.0, 0.0, 0.25];
    for (field, fields) in [(Field::Uniform(0.5), [0.5; N]), (Field::Each(each.into()), each)] {
        let outcome = run(own.clone(), json!({ "field": field, "sweeps": 1 })).unwrap();
        assert!(outcome.warnings.iter().all(|warning| !warning.message.contains("field")));
        for state in states(N, 2) {
            let energy = |model: &Model| model.observe(&state).unwrap().energy.unwrap();
            let pull: f64 =
                state.iter().zip(fields).map(|(&value, h)| h * (2.0 * f64::from(value) - 1.0)).sum();
            assert!((energy(&outcome.model) - (energy(&own.build(1.0).unwrap()) - pull)).abs() < 1e-9);
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn every_engine_gives_the_reference_draws_under_evidence(
        ising in cases::ising(cases::weighted(cases::roomy_shape())),
        (is_potts, stride, chains) in (any::<bool>(), 1..6usize, proptest::sample::select(vec![1, 3, 32])),
        (rule, schedule) in (proptest::sample::select(&cases::RULES[..2]), proptest::sample::select(&SCHEDULES[..])),
        engine in proptest::sample::select(vec![Engine::Auto, Engine::Advance, Engine::Wait]),
    ) {
        let spins = Model::from(ising);
        let whole = if is_potts { Potts::new(spins.graph().clone(), 4, 0.7).unwrap().into() } else { spins };
        let evidence = Vec::from_iter((0..whole.variables()).step_by(stride).map(|v| (v, v / 3 % whole.domain(v))));
        let builder = Sampler::builder(whole.with_evidence(&evidence).unwrap());
        let builder = builder.rule(rule).schedule(schedule).chains(chains).seed(1).pin(false);
        let [fast, plain] = [builder.clone().engine(engine).threads(2), builder.engine(Engine::Reference)].map(|builder| {
            let mut draws = Vec::new();
            builder.build().unwrap().sample(4, |draw| draws.push((draw.state.to_vec(), draw.observables))).unwrap();
            draws
        });
        prop_assert!(fast.iter().all(|(state, _)| agrees(state, &evidence)));
        prop_assert_eq!(fast, plain);
    }
}
