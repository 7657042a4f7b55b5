//! The pilot's range of beta, and polishing: against enumeration, and against the same run without it.

use std::time::Duration;

use foresample::{
    Annealed, Annealing, Engine, FactorGraph, Graph, Init, Ising, Model, Quadratic, Resumable, Sampler, Stop,
    Value,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{case, model, seeded, shape, weighted};

fn energy(model: &Model, state: &[Value]) -> f64 {
    model.observe(state).unwrap().energy.unwrap()
}

fn best(found: &Annealed) -> f64 {
    found.best().observables.energy.unwrap()
}

fn glass(side: usize) -> Model {
    Ising::new(Graph::torus(&[side, side]).unwrap().with_gaussian_weights(1).unwrap(), 1.0).unwrap().into()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_result_is_a_local_minimum_below_its_start_on_every_engine(
        case in case(model(weighted(shape()).boxed()), select(vec![1, 2, 5, 34])),
        rounds in 1..4u64,
    ) {
        let (model, plain) = (&case.model, Annealing::new().sweeps(3).beta_range(0.01, 0.02));
        prop_assume!(model.beta().is_some());
        let raw = case.builder().anneal(&plain).unwrap();
        let starts = Vec::from_iter(raw.draws().map(|draw| draw.state.to_vec()));
        let run = |engine| case.builder().init(Init::States(starts.clone())).engine(engine).anneal(&plain.clone().polish().rounds(rounds).top(3)).unwrap();
        let (found, reference) = (run(Engine::Auto), run(Engine::Reference));
        prop_assert_eq!((found.digest(), &found.top), (reference.digest(), &reference.top));
        let rounding = 1e-12 * (1.0 + model.graph().edges().map(|edge| edge.2.abs()).sum::<f64>());
        for (draw, start) in found.draws().zip(&starts) {
            let own = energy(model, draw.state);
            prop_assert!(own <= energy(model, start));
            for (variable, value) in (0..model.variables()).flat_map(|at| (0..model.domain(at).min(9)).map(move |value| (at, value))) {
                let mut next = draw.state.to_vec();
                next[variable] = value as Value;
                prop_assert!(energy(model, &next) >= own - rounding * own.abs().max(1.0), "variable {variable} to {value}");
            }
        }
        let energies = Vec::from_iter(found.top.iter().map(|ranked| energy(model, &ranked.state)));
        prop_assert!(energies.is_sorted() && energies[0] == best(&found));
        prop_assert!(found.top.windows(2).all(|pair| pair[0].state != pair[1].state));
    }
}

/// Both ends of a path of three must change with its middle, which no descent tries.
/// Each start has that right on every other path.
#[test]
fn recombination_takes_the_better_part_of_each_parent() {
    let mut tables = FactorGraph::new(&[3; 18]).unwrap();
    let [worse, better] = [[0, 1, 0], [1, 2, 1]];
    let mut table = [0.1; 27];
    (table[3], table[9 + 6 + 1]) = (1.0, 2.0);
    (0..6).for_each(|path| _ = tables.add_factor(&[3 * path, 3 * path + 1, 3 * path + 2], &table).unwrap());
    let starts = [0, 1]
        .map(|parent| (0..6).flat_map(|path| if path % 2 == parent { better } else { worse }).collect());
    let builder = Sampler::builder(tables.build(1.0).unwrap()).seed(1).init(Init::States(starts.to_vec()));
    let run = |chains| {
        builder
            .clone()
            .chains(chains)
            .anneal(&Annealing::new().sweeps(0).polish())
            .unwrap()
            .best()
            .state
            .to_vec()
    };
    assert_eq!((run(1), run(2)), (starts[0].clone(), better.repeat(6)));
}

#[test]
fn recombination_beats_the_same_sweeps_without_it() {
    let run = |annealing: Annealing| {
        best(&Sampler::builder(glass(24)).seed(1).chains(32).anneal(&annealing).unwrap())
    };
    assert!(run(Annealing::new().sweeps(200).polish()) < run(Annealing::new().sweeps(2000)));
}

#[test]
fn the_pilot_sees_past_penalties_and_across_scales() {
    let mut independent = Quadratic::binary(40).unwrap();
    let mut scales = Quadratic::spin(60).unwrap();
    for at in 0..20 {
        independent.add_linear(2 * at, -1.0).unwrap().add_linear(2 * at + 1, -1.0).unwrap();
        independent.add_quadratic(2 * at, 2 * at + 1, 1000.0).unwrap();
        for (u, v) in [(0, 1), (1, 2), (0, 2)] {
            scales.add_quadratic(3 * at + u, 3 * at + v, 4f64.powi(at as i32)).unwrap();
        }
    }
    for (terms, lowest, widest) in [(independent, -20.0, 10.0), (scales, -(4f64.powi(20) - 1.0) / 3.0, 1e13)]
    {
        let found =
            Sampler::builder(terms.build(1.0).unwrap()).seed(1).chains(8).anneal(&Annealing::new()).unwrap();
        assert!(
            best(&found) == lowest && found.beta_range.1 / found.beta_range.0 < widest,
            "{:?}",
            found.beta_range
        );
    }
}

/// No single flip shows the objective, since each breaks a constraint.
#[test]
fn one_chain_picks_the_cheapest_of_each_group_under_a_large_penalty() {
    let mut terms = Quadratic::binary(100).unwrap();
    for at in 0..100 {
        terms.add_linear(at, (at * 7 % 5) as f64 - 5000.0).unwrap();
        (at - at % 5..at).for_each(|other| _ = terms.add_quadratic(at, other, 10_000.0).unwrap());
    }
    let run =
        |annealing| best(&Sampler::builder(terms.build(1.0).unwrap()).seed(1).anneal(&annealing).unwrap());
    assert!(run(Annealing::new().polish()) == -100_000.0 && run(Annealing::new()) > -100_000.0);
}

#[test]
fn one_chain_leaves_no_two_items_of_an_assignment_that_should_trade_places() {
    let (cost, mut terms) = (
        |item: usize, place: usize| ((item * 8 + place).pow(3) % 101) as f64,
        Quadratic::binary(64).unwrap(),
    );
    for at in 0..64 {
        terms.add_linear(at, cost(at / 8, at % 8) - 2e5).unwrap();
        let rivals = (0..at).filter(|other| other / 8 == at / 8 || other % 8 == at % 8);
        rivals.for_each(|other| _ = terms.add_quadratic(at, other, 2e5).unwrap());
    }
    let found =
        Sampler::builder(terms.build(1.0).unwrap()).seed(1).anneal(&Annealing::new().polish()).unwrap();
    let places = Vec::from_iter((0..64).filter(|&at| found.best().state[at] == 1).map(|at| at % 8));
    for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
        assert!(cost(a, places[a]) + cost(b, places[b]) <= cost(a, places[b]) + cost(b, places[a]));
    }
}

#[test]
fn the_rounds_of_a_timed_run_repeat_it() {
    let builder = || Sampler::builder(glass(12)).seed(2).chains(32);
    let timed = |millis| {
        builder().anneal(&Annealing::new().polish().top(5).time_limit(Duration::from_millis(millis))).unwrap()
    };
    let timed = [100, 1000, 10_000].into_iter().map(timed).find(|found| found.rounds > 0).unwrap();
    let again = builder().threads(1).anneal(&Annealing::new().polish().top(5).rounds(timed.rounds)).unwrap();
    let told = |found: &Annealed| {
        (
            found.digest(),
            found.sweeps,
            found.top.clone(),
            found.discovery.map(|is| (is.round, is.sweep, is.times)),
        )
    };
    assert_eq!((timed.stop, again.stop, told(&timed)), (Stop::TimeLimit, Stop::Finished, told(&again)));
}

#[test]
fn a_saved_run_needs_the_same_polishing_but_brings_its_range() {
    let annealer = |annealing: Annealing| Sampler::builder(glass(6)).seed(1).annealer(&annealing).unwrap();
    let mut earlier = annealer(Annealing::new().beta_range(0.1, 0.2));
    let (saved, mut later) = (earlier.save(), annealer(Annealing::new()));
    later.restore(&saved).unwrap();
    assert_eq!(later.run().unwrap().digest(), earlier.run().unwrap().digest());
    assert!(annealer(Annealing::new().polish()).restore(&saved).is_err());
    assert!(annealer(Annealing::new().beta_range(0.1, 0.3)).restore(&saved).is_err());
}

#[test]
fn patches_of_a_large_lattice_give_nearly_the_range_of_a_small_one() {
    let range = |side| Sampler::builder(glass(side)).anneal(&Annealing::new().sweeps(0)).unwrap().beta_range;
    let (whole, patches) = (range(250), range(300));
    assert!(
        (patches.0 / whole.0 - 1.0).abs() < 0.1 && (patches.1 / whole.1 - 1.0).abs() < 0.2,
        "{whole:?} {patches:?}"
    );
}
