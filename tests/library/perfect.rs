//! Coupling from the past.

use foresample::{Coloring, Engine, Error, Graph, Hardcore, Ising, Model, Potts, Sampler, SamplerBuilder};
use proptest::prelude::*;

use crate::cases::{roomy_shape, seeded, weighted};
use crate::custom::Surface;
use crate::factors::tables;
use crate::statistics::{LIMIT, number, states, surprise, surprise_of, weights};

const DRAWS: u64 = 30_000;
const EDGES: [(usize, usize, f64); 5] = [(0, 1, 1.0), (1, 2, -0.7), (0, 2, 0.4), (2, 3, 1.3), (1, 3, 0.2)];

fn kite() -> Graph {
    Graph::from_weighted_edges(4, EDGES).unwrap()
}

fn perfect(model: impl Into<Model>) -> SamplerBuilder {
    Sampler::builder(model.into()).perfect(None)
}

fn assert_has(model: impl Into<Model>, weights: &[f64]) {
    let model = model.into();
    let surprise = surprise_of(perfect(model.clone()), DRAWS, weights);
    assert!(surprise < LIMIT, "{model:?}: {surprise}");
}

#[test]
fn models_with_an_energy_match_enumeration() {
    let models: [Model; 4] = [
        Ising::new(kite(), 0.7).unwrap().with_fields(&[0.3, -0.5, 0.0, 0.8]).unwrap().into(),
        Ising::max_cut(Graph::grid(&[2, 3]).unwrap(), 0.5).unwrap().into(),
        Potts::new(kite(), 3, 0.9).unwrap().into(),
        Potts::new(kite(), 4, -0.9).unwrap().into(),
    ];
    models.iter().for_each(|model| assert_has(model.clone(), &weights(model, model.beta().unwrap())));
}

#[test]
fn models_with_constraints_match_enumeration() {
    for graph in [kite(), Graph::grid(&[2, 2]).unwrap()] {
        let is_free = |state: &[u16]| graph.edges().all(|(u, v, _)| state[u] + state[v] < 2);
        let weight =
            |state: Vec<u16>| f64::from(is_free(&state)) * 1.7f64.powi(state.iter().sum::<u16>().into());
        assert_has(Hardcore::new(graph.clone(), 1.7).unwrap(), &Vec::from_iter(states(4, 2).map(weight)));
    }
    let path = Graph::grid(&[3]).unwrap();
    let is_proper = |state: Vec<u16>| f64::from(state[0] != state[1] && state[1] != state[2]);
    assert_has(Coloring::new(path, 7).unwrap(), &Vec::from_iter(states(3, 7).map(is_proper)));
}

#[test]
fn a_custom_model_with_bounds_matches_enumeration() {
    let steps =
        |state: &[u16]| EDGES.iter().map(|&(u, v, _)| f64::from(state[u].abs_diff(state[v]))).sum::<f64>();
    let weights = Vec::from_iter(states(4, 3).map(|state| (-0.4 * steps(&state)).exp()));
    assert_has(Model::custom(Surface { bounds: Some(1.0), ..Surface::on(kite(), 3) }).unwrap(), &weights);
}

/// Coupling from the past on a path of three spins, which may make the well-known mistake.
fn own_draw(beta: f64, redraws: bool, uniform: &mut impl FnMut() -> f64) -> [u16; 3] {
    let mut past: Vec<[f64; 3]> = Vec::new();
    loop {
        let sweeps = (2 * past.len()).max(1);
        past.truncate(if redraws { 0 } else { past.len() });
        past.resize_with(sweeps, || [uniform(), uniform(), uniform()]);
        let [least, greatest] = [[0u16; 3], [1; 3]].map(|mut state| {
            for (v, &u) in past.iter().rev().flat_map(|sweep| sweep.iter().enumerate()) {
                let spins = (0..3usize).filter(|other| other.abs_diff(v) == 1);
                let field: f64 = spins.map(|other| 2.0 * f64::from(state[other]) - 1.0).sum();
                state[v] = u16::from(u * (1.0 + (-2.0 * beta * field).exp()) < 1.0);
            }
            state
        });
        if least == greatest {
            return least;
        }
    }
}

#[test]
fn the_test_fails_if_the_past_is_drawn_afresh() {
    let model = Model::from(Ising::new(Graph::grid(&[3]).unwrap(), 0.8).unwrap());
    let (weights, mut word) = (weights(&model, 0.8), 1u64);
    let uniform = &mut || {
        word = word.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (word >> 11) as f64 / (1u64 << 53) as f64
    };
    let [kept, afresh] = [false, true].map(|redraws| {
        let mut counts = [0; 8];
        (0..DRAWS).for_each(|_| counts[number(&own_draw(0.8, redraws, uniform), 2)] += 1);
        surprise(&counts, &weights)
    });
    assert!(kept < LIMIT && afresh > LIMIT, "{kept}, {afresh}");
    assert_has(model, &weights);
}

fn draws(builder: SamplerBuilder, calls: &[u64]) -> Result<Vec<Vec<u16>>, Error> {
    let (mut sampler, mut draws) = (builder.build().unwrap(), Vec::new());
    for &sweeps in calls {
        sampler.sample(sweeps, |draw| draws.push(draw.state.to_vec()))?;
    }
    Ok(draws)
}

#[test]
fn bounds_that_stay_open_give_an_error_and_no_draw() {
    let cold = Ising::new(Graph::torus(&[8, 8]).unwrap(), 1.0).unwrap();
    let blind = Model::custom(Surface::on(Graph::complete(16).unwrap(), 3)).unwrap();
    for model in [cold.into(), blind, Coloring::new(Graph::torus(&[6, 6]).unwrap(), 5).unwrap().into()] {
        let (mut sampler, mut given) =
            (Sampler::builder(model).perfect(Some(64)).seed(1).build().unwrap(), 0);
        let result = sampler.observe(5, |_| given += 1);
        assert!(matches!(&result, Err(Error::Unclosed(cause)) if cause.contains("64 sweeps")), "{result:?}");
        assert_eq!(given, 0);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn extremes_in_lanes_and_threads_give_the_draws_of_plain_bounds(
        graph in weighted(roomy_shape()),
        (is_hardcore, seed, threads) in (any::<bool>(), any::<u64>(), 1..4usize),
    ) {
        let reach = |v| graph.neighbors(v).map(|(_, weight)| weight.abs()).sum::<f64>();
        let strongest = (0..graph.vertex_count()).map(reach).fold(1.0, f64::max);
        let builder = match is_hardcore {
            true => perfect(Hardcore::new(graph.clone(), 1.0 / (1 + graph.max_degree()) as f64).unwrap()),
            false => perfect(Ising::new(graph.clone(), 0.9 / strongest).unwrap()),
        };
        let expected = draws(builder.clone().seed(seed).engine(Engine::Reference), &[40]).unwrap();
        prop_assert_eq!(draws(builder.seed(seed).threads(threads), &[1, 39]).unwrap(), expected);
    }

    #[test]
    fn factor_graphs_whose_bounds_close_match_enumeration(tables in tables(4)) {
        let model = tables.build(0.5).ok().filter(|model| Sampler::builder(model).seed(0).build().is_ok());
        prop_assume!(model.is_some());
        let model = model.unwrap();
        let found = draws(Sampler::builder(&model).perfect(Some(1024)).seed(1), &[3000]);
        prop_assume!(!matches!(found, Err(Error::Unclosed(_))));
        let (n, mut counts) = (model.variables(), std::collections::HashMap::new());
        found.unwrap().into_iter().for_each(|state| *counts.entry(state).or_insert(0) += 1);
        let all = states(n, (0..n).map(|v| model.domain(v)).max().unwrap());
        let cells = all.filter_map(|state| {
            let energy = model.observe(&state).ok()?.energy?;
            Some((counts.get(&state).copied().unwrap_or(0), (-0.5 * energy).exp()))
        });
        let (counts, weights): (Vec<u64>, Vec<f64>) = cells.unzip();
        let has_drawn_the_impossible = counts.iter().zip(&weights).any(|(&count, &weight)| count > 0 && weight == 0.0);
        prop_assert!(counts.iter().sum::<u64>() == 3000 && !has_drawn_the_impossible);
        // The surprise is not a number where only one state is likely.
        let surprise = surprise(&counts, &weights);
        prop_assert!(surprise < LIMIT || surprise.is_nan(), "{}", surprise);
    }
}
