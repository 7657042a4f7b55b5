//! Block moves against enumeration, and against their reference form.

use foresample::{Annealing, Engine, Error, Init, Model, Moves, Resumable, Sampler, SamplerBuilder, Simd};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cases::seeded;
use crate::factors::{Tables, tables};
use crate::statistics::{LIMIT, surprise};

/// Megabytes that hold this many entries, beside the half that is set aside for the model.
fn room_for(entries: usize) -> f64 {
    16.0 * entries as f64 / f64::from(1 << 20)
}

fn builder(model: &Model) -> SamplerBuilder {
    Sampler::builder(model).moves(Moves::Blocks).seed(1)
}

/// The logarithm of each state's weight at `beta`.
fn log_weights(tables: &Tables, beta: f64) -> Vec<f64> {
    let log = |weight: f64| if weight > 0.0 { beta * weight.ln() } else { f64::NEG_INFINITY };
    tables.states().iter().map(|state| log(tables.weight(state))).collect()
}

/// Log Z, and each state's probability.
fn enumerate(tables: &Tables, beta: f64) -> (f64, Vec<f64>) {
    let logs = log_weights(tables, beta);
    let most = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let log_z = most + logs.iter().map(|log| (log - most).exp()).sum::<f64>().ln();
    (log_z, logs.iter().map(|log| (log - log_z).exp()).collect())
}

fn marginal(tables: &Tables, chances: &[f64], variable: usize) -> Vec<f64> {
    let mut shares = vec![0.0; tables.domains[variable]];
    tables
        .states()
        .iter()
        .zip(chances)
        .for_each(|(state, chance)| shares[usize::from(state[variable])] += chance);
    shares
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().all(|share| share.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Tables over random `scopes` of `arity` variables, with that share of `zeros` away from the state of zeros.
fn random(seed: u64, domains: &[usize], (scopes, arity): (usize, usize), zeros: f64) -> Tables {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut factor = |_| {
        let mut scope = Vec::new();
        while scope.len() < arity {
            let variable = rng.random_range(0..domains.len());
            scope.extend((!scope.contains(&variable)).then_some(variable));
        }
        let entries = 0..scope.iter().map(|&variable| domains[variable]).product();
        let table =
            entries.map(|at| if at > 0 && rng.random_bool(zeros) { 0.0 } else { rng.random_range(0.3..2.0) });
        (scope, table.collect())
    };
    Tables { domains: domains.into(), factors: (0..scopes).map(&mut factor).collect(), ..Tables::default() }
}

/// A Bayesian network in which each variable after the first `roots` has `parents` among those before it, or with
/// `is_flat` among the roots.
fn network(seed: u64, (n, roots, parents): (usize, usize, usize), is_flat: bool) -> Tables {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut factor = |child: usize| {
        let mut scope = Vec::new();
        while child >= roots && scope.len() < parents {
            let parent = rng.random_range(0..if is_flat { roots } else { child });
            scope.extend((!scope.contains(&parent)).then_some(parent));
        }
        let rows = Vec::from_iter((0..1 << scope.len()).map(|_| f64::from(rng.random_range(1..16)) / 16.0));
        scope.push(child);
        (scope, rows.into_iter().flat_map(|share| [share, 1.0 - share]).collect())
    };
    Tables { domains: vec![2; n], factors: (0..n).map(&mut factor).collect(), ..Tables::default() }
}

/// A state and its energy.
type Drawn = (Vec<u16>, Option<f64>);

/// Every draw, the marginals and the digest.
fn record(builder: SamplerBuilder, calls: &[u64]) -> (Vec<Drawn>, Vec<Vec<f64>>, u64) {
    let (mut sampler, mut draws) = (builder.build().unwrap(), Vec::new());
    let mut marginals = sampler.marginals().unwrap();
    for &sweeps in calls {
        let each = |draw: &foresample::Draw| {
            draws.push((draw.state.to_vec(), draw.observables.energy));
            marginals.add(draw);
        };
        sampler.sample(sweeps, each).unwrap();
    }
    (draws, (0..marginals.variables()).map(|variable| marginals.of(variable)).collect(), sampler.digest())
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The coldest beta would underflow any weight.
    #[test]
    fn elimination_equals_enumeration(tables in tables(7), beta in prop::sample::select(&[0.0, 0.6, 1.0, 2000.0][..])) {
        let most = tables.states().iter().map(|state| tables.weight(state)).fold(0.0, f64::max);
        let model = tables.build(beta);
        let built = model.and_then(|model| Ok((builder(&model).build()?, builder(&model).anneal(&Annealing::new())?)));
        let Ok((mut sampler, found)) = built else {
            prop_assert!(matches!(built, Err(Error::Infeasible(_))) && most == 0.0);
            return Ok(());
        };
        let ((log_z, chances), marginals) = (enumerate(&tables, beta), sampler.marginals().unwrap());
        prop_assert!(sampler.is_exact() && marginals.is_exact() && sampler.chain_version() == 2);
        prop_assert!((sampler.log_z().unwrap().0 - log_z).abs() < 1e-9 * (1.0 + log_z.abs()));
        for variable in 0..tables.domains.len() {
            prop_assert!(distance(&marginals.of(variable), &marginal(&tables, &chances, variable)) < 1e-9);
        }
        prop_assert!(found.exact && (tables.weight(found.best().state) / most - 1.0).abs() < 1e-12);
        sampler.sample(3, |draw| assert!((draw.observables.energy.unwrap() + tables.weight(draw.state).ln()).abs() < 1e-9)).unwrap();
    }

    #[test]
    fn kernels_and_threads_give_the_reference_form(
        tables in tables(9),
        beta in prop::sample::select(&[1.0, 2000.0][..]),
        entries in prop::sample::select(&[1, 12, 40, 1 << 20][..]),
        is_tempered: bool,
    ) {
        let built = tables.build(beta).and_then(|model| {
            let builder = builder(&model).memory(room_for(entries)).chains(5).thin(2);
            let builder = if is_tempered { builder.temper(Some(3)) } else { builder };
            builder.clone().build().map(|_| builder)
        });
        let Ok(builder) = built else {
            let is_possible = tables.states().iter().any(|state| tables.weight(state) > 0.0);
            prop_assert!(matches!(built, Err(Error::Infeasible(_))) && !is_possible, "{:?}", built.err());
            return Ok(());
        };
        let plain = record(builder.clone().engine(Engine::Reference), &[20]);
        prop_assert_eq!(&record(builder.clone().threads(1).simd(Simd::Off), &[3, 0, 1, 16]), &plain);
        prop_assert_eq!(&record(builder.engine(Engine::Advance).threads(3), &[20]), &plain);
    }
}

/// These have steps that are cut into tiles and split among threads, in weights and in logarithms.
#[test]
fn large_tables_and_blocks_give_the_reference_form_on_any_threads() {
    let domains = [2, 3, 2, 2, 5, 2, 2, 3, 2, 2, 2, 4, 2, 2, 2, 3];
    let large = random(1, &domains, (40, 3), 0.02);
    let wide = random(2, &[3; 3000], (3600, 2), 0.0);
    for (tables, beta, chains, is_exact) in
        [(&large, 1.0, 20, true), (&large, 300.0, 2, true), (&wide, 1.0, 1, false), (&wide, 1.0, 3, false)]
    {
        let builder =
            builder(&tables.build(beta).unwrap()).chains(chains).memory(if is_exact { 100.0 } else { 1.0 });
        assert_eq!(builder.clone().build().unwrap().is_exact(), is_exact);
        let plain = record(builder.clone().engine(Engine::Reference).threads(1), &[4]);
        assert!([1, 2].iter().all(|&threads| record(builder.clone().threads(threads), &[4]) == plain));
    }
    let exact = record(builder(&large.build(1.0).unwrap()), &[]).1;
    let log_z = |tables: &Tables| builder(&tables.build(1.0).unwrap()).build().unwrap().log_z().unwrap().0;
    let whole = log_z(&large);
    // Evidence changes the order and the tiles, and a ratio of two sums uses no pass for marginals.
    for (variable, shares) in exact.iter().enumerate() {
        let share = (log_z(&Tables { evidence: vec![(variable, 0)], ..large.clone() }) - whole).exp();
        assert!((share - shares[0]).abs() < 1e-12, "{variable}");
    }
}

/// The surprise of many chains' states under `tables`, after `sweeps` from one start.
fn surprise_of(tables: &Tables, builder: SamplerBuilder, sweeps: u64) -> f64 {
    let (chances, n) = (enumerate(tables, 1.0).1, tables.domains.len());
    let builder = builder.chains(3000).thin(sweeps).init(Init::States(vec![vec![0; n]]));
    let mut counts = vec![0; chances.len()];
    builder.build().unwrap().sample(2 * sweeps, |draw| counts[tables.number(0..n, draw.state)] += 1).unwrap();
    surprise(&counts, &chances)
}

#[test]
fn whole_distributions_match_enumeration() {
    let with_descendants = |mut tables: Tables| {
        tables.domains.push(2);
        tables.factors.push((vec![0, 2, 6], vec![0.1, 0.9, 0.5, 0.5, 1.0, 0.0, 0.7, 0.3]));
        tables
    };
    for seed in 0..4 {
        let tables = with_descendants(random(seed, &[2, 3, 2, 2, 3, 2], (8, 3), 0.07));
        let (right, wrong) = (tables.build(1.0).unwrap(), tables.build(0.8).unwrap());
        for (entries, sweeps, rungs) in [(1 << 20, 1, None), (24, 20, None), (24, 20, Some(2))] {
            let blocks = |model| {
                let builder = builder(model).memory(room_for(entries));
                if rungs.is_some() { builder.temper(rungs) } else { builder }
            };
            assert_eq!(
                blocks(&right).build().unwrap().log_z().is_some_and(|(_, error)| error == 0.0),
                sweeps == 1
            );
            assert!(surprise_of(&tables, blocks(&right), sweeps) < LIMIT, "seed {seed}, {entries} entries");
            assert!(surprise_of(&tables, blocks(&wrong), sweeps) > LIMIT, "a wrong sampler passed");
        }
    }
}

/// Twelve bits have even parity, which no single change keeps, and too many rows to be merged. All are coupled.
fn parity() -> Tables {
    let mut tables = random(3, &[2; 12], (24, 2), 0.0);
    for first in (0..9).step_by(3) {
        let even = (0..64u32).map(|row| f64::from(row.count_ones() % 2 == 0));
        tables.factors.push(((first..first + 6).collect(), even.collect()));
    }
    tables
}

#[test]
fn blocks_cross_ties_that_single_sites_cannot() {
    let (tables, memory) = (parity(), room_for(300));
    let blocks = builder(&tables.build(1.0).unwrap()).memory(memory);
    assert!(!blocks.clone().build().unwrap().is_exact());
    assert!(surprise_of(&tables, blocks.clone(), 30) < LIMIT);
    assert!(surprise_of(&tables, blocks.moves(Moves::None), 30) > LIMIT);
}

#[test]
fn chains_that_blocks_leave_apart_are_tempered_unasked() {
    let sampler = |tables: &Tables, moves| {
        builder(&tables.build(1.0).unwrap()).moves(moves).memory(room_for(1)).chains(8).build().unwrap()
    };
    let tables = parity();
    let mut tempered = sampler(&tables, Moves::Auto);
    assert!(tempered.tempered().is_some() && sampler(&tables, Moves::Blocks).tempered().is_none());
    assert!(sampler(&random(1, &[3; 12], (24, 2), 0.0), Moves::Auto).tempered().is_none());

    let (mut marginals, chances) = (tempered.marginals().unwrap(), enumerate(&tables, 1.0).1);
    tempered.run(1000).unwrap();
    tempered.sample(10_000, |draw| marginals.add(draw)).unwrap();
    assert!((0..12).all(|at| distance(&marginals.of(at), &marginal(&tables, &chances, at)) < 0.02));
}

#[test]
fn averaged_distributions_are_closer_than_counted_values() {
    let tables = random(5, &[3; 9], (16, 2), 0.0);
    let (model, chances) = (tables.build(1.0).unwrap(), enumerate(&tables, 1.0).1);
    let (draws, averaged, _) = record(builder(&model).memory(room_for(100)).chains(8), &[500]);
    let (mut of_averages, mut of_counts) = (0.0, 0.0);
    for variable in 0..9 {
        let count =
            |value| draws.iter().filter(|(state, _)| state[variable] == value).count() as f64 / 4000.0;
        let exact = marginal(&tables, &chances, variable);
        of_averages += distance(&averaged[variable], &exact) / 9.0;
        of_counts += distance(&[0, 1, 2].map(count), &exact) / 9.0;
    }
    assert!(0.0 < of_averages && of_averages < 0.7 * of_counts, "{of_averages} against {of_counts}");
}

#[test]
fn a_network_too_wide_to_eliminate_is_drawn_forwards() {
    // Each child needs only its own parents and the observed child's, so every marginal is exact.
    let flat = Tables { evidence: vec![(199, 1)], ..network(1, (200, 60, 5), true) };
    let sampler = builder(&flat.build(1.0).unwrap()).memory(1.0).build().unwrap();
    let marginals = sampler.marginals().unwrap();
    assert!(sampler.is_exact() && marginals.is_exact());
    for child in [60, 130, 198] {
        let mut family = [&flat.factors[child].0[..], &flat.factors[199].0].concat();
        family.sort_unstable();
        family.dedup();
        let place = |variable: &usize| family.binary_search(variable).unwrap();
        let own = |&variable: &usize| {
            (flat.factors[variable].0.iter().map(place).collect(), flat.factors[variable].1.clone())
        };
        let (domains, evidence) = (vec![2; family.len()], vec![(place(&199), 1)]);
        let part = Tables { domains, factors: family.iter().map(own).collect(), evidence, is_skewed: false };
        let (log_z, chances) = enumerate(&part, 1.0);
        assert!(distance(&marginals.of(child), &marginal(&part, &chances, place(&child))) < 1e-12);
        assert!((sampler.log_z().unwrap().0 - log_z).abs() < 1e-12);
    }

    // Here the last variables descend from most others, and only the draws can tell of them.
    let deep = network(2, (16, 4, 4), false);
    let (model, chances) = (deep.build(1.0).unwrap(), enumerate(&deep, 1.0).1);
    let small = builder(&model).memory(room_for(64));
    let sampler = small.clone().build().unwrap();
    assert!(
        sampler.is_exact() && !sampler.marginals().unwrap().is_exact() && sampler.log_z() == Some((0.0, 0.0))
    );
    let estimated = record(small, &[20_000]).1;
    assert!((0..16).all(|at| distance(&estimated[at], &marginal(&deep, &chances, at)) < 0.015));
}

#[test]
fn saved_chains_go_on_alike_and_know_their_budget() {
    let model = parity().build(1.0).unwrap();
    for memory in [1.0, room_for(300)] {
        let builder = builder(&model).memory(memory).chains(3).thin(3);
        let (mut whole, mut second) = (builder.clone().build().unwrap(), builder.clone().build().unwrap());
        whole.observe(7, |_| {}).unwrap();
        second.restore(&whole.save()).unwrap();
        let [a, b] = [&mut whole, &mut second].map(|sampler| {
            let mut draws = Vec::new();
            sampler.sample(8, |draw| draws.push((draw.chain, draw.index, draw.state.to_vec()))).unwrap();
            draws
        });
        assert!(a.len() == 9 && a == b);
        assert!(builder.clone().memory(2.0).build().unwrap().restore(&whole.save()).is_err());
        assert!(builder.moves(Moves::None).build().unwrap().restore(&whole.save()).is_err());
    }
}

#[test]
fn another_model_gets_its_own_blocks() {
    let tables = parity();
    let mut sampler = builder(&tables.build(1.0).unwrap()).build().unwrap();
    sampler.set_model(tables.build(0.3).unwrap()).unwrap();
    assert!((sampler.log_z().unwrap().0 - enumerate(&tables, 0.3).0).abs() < 1e-12);
    sampler.run_for_time(1.5, |draw| assert!(tables.weight(draw.state) > 0.0)).unwrap();
    sampler.set_model(tables.build(f64::INFINITY).unwrap()).unwrap();
    sampler.run(2).unwrap();
    assert!(!sampler.is_exact() && sampler.chain_version() == 1);
}
