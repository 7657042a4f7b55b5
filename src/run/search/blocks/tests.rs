//! The fields and the moves against plain sums over the factor graph, and the search against enumeration.

use rand::{RngExt, SeedableRng};

use super::block::{Block, Shape};
use super::course::{KINDS, Kind, Tally};
use super::elimination::Elimination;
use super::kick::Kick;
use super::walker::priced;
use super::*;
use crate::model::FactorGraph;
use crate::random::shuffle;

/// Whole energies over up to three variables, of which this share are `zeros`. One variable has evidence.
fn graph(n: usize, zeros: f64, random: &mut Random) -> FactorGraph {
    let domains = Vec::from_iter((0..n).map(|_| [1, 2, 2, 3, 3, 4][random.random_range(0..6)]));
    let (mut graph, mut order) = (FactorGraph::new(&domains).unwrap(), Vec::from_iter(0..n));
    for factor in 0..2 * n {
        shuffle(&mut order, random);
        let scope = &mut order[..random.random_range(1..=3)];
        let energy =
            |_| if random.random_bool(zeros) { f64::INFINITY } else { random.random_range(-3..9).into() };
        let energies = Vec::from_iter((0..graph.table_len(scope).unwrap()).map(energy));
        graph.add_energies(scope, &energies).unwrap();
        // The same table serves in another shape.
        scope.reverse();
        if factor % 4 == 0 {
            graph.repeat_factor(graph.strided_factors().count() - 1, scope).unwrap();
        }
    }
    graph.clamp(0, domains[0] - 1).unwrap();
    graph
}

fn judged(graph: &FactorGraph, state: &[Value]) -> Standing {
    (graph.zeros_at(state).len() as i64, graph.finite_energy(state))
}

/// All states that differ from `state` only in `variables`.
fn states(network: &Network, state: &[Value], variables: &[u32]) -> Vec<Vec<Value>> {
    variables.iter().fold(vec![state.to_vec()], |states, &variable| {
        let with = |state: &Vec<Value>, value| {
            let mut state = state.clone();
            state[variable as usize] = value as Value;
            state
        };
        states
            .iter()
            .flat_map(|state| (0..network.domain(variable)).map(|value| with(state, value)))
            .collect()
    })
}

fn walker<'a>(network: &'a Network, random: &mut Random) -> Walker<'a> {
    let Seeker { state, low, prices, .. } = network.seeker(0, None, random);
    Walker::new(network, state, low, prices)
}

/// The priced cost of `state`, summed afresh.
fn cost(walker: &Walker, state: &[Value]) -> f64 {
    let network = walker.network;
    let cost = |table| priced(network.costs[network.index(table, state)], walker.price(table));
    (0..network.tables.len() as u32).map(cost).sum()
}

#[test]
fn a_block_move_equals_brute_force_over_the_block() {
    let (mut cut, mut with_cycles) = (0, 0);
    for seed in 0..60 {
        let random = &mut Random::seed_from_u64(seed);
        let network = Network::new(&graph(12, 0.1, random));
        let (mut block, mut elimination) = (Block::new(&network), Elimination::default());
        for (bits, values) in [(1, 4), (5, 4), (9, 4), (9, 2)] {
            let mut walker = walker(&network, random);
            let (before, noise) = (walker.state.clone(), &mut Noise::new(0.0, random));
            let first = network.free[noise.below(network.free.len())];
            block.choose(&network, first, Shape { variables: 6, values, bits }, noise);
            let rise = elimination.minimise(&mut walker, &block, values, noise);

            let variables = Vec::from_iter(block.steps.iter().map(|step| step.variable));
            let mut all = states(&network, &before, &variables);
            if values < 4 {
                let is_offered = |place: usize, value| elimination.values(place).any(|other| other == value);
                all.retain(|state| {
                    variables.iter().enumerate().all(|(at, &v)| is_offered(at, state[v as usize]))
                });
            }
            let least = all.iter().map(|state| cost(&walker, state)).fold(f64::INFINITY, f64::min);
            assert!(variables.contains(&first) && all.contains(&before) && all.contains(&walker.state));
            assert!((cost(&walker, &walker.state) - least).abs() < 1e-9, "seed {seed}");
            assert!((cost(&walker, &before) + rise - least).abs() < 1e-9, "seed {seed}");
            cut += usize::from(variables.len() < 6);
            with_cycles += usize::from(block.steps.iter().any(|step| block.scope(step).len() > 2));
        }
    }
    assert!(cut > 20 && with_cycles > 20, "{cut} {with_cycles}");
}

#[test]
fn the_tables_of_a_large_block_keep_their_bound() {
    let random = &mut Random::seed_from_u64(1);
    let network = Network::new(&graph(600, 0.0, random));
    let mut block = Block::new(&network);
    for &first in &network.free[..10] {
        block.choose(
            &network,
            first,
            Shape { variables: 512, values: 4, bits: 7 },
            &mut Noise::new(0.0, random),
        );
        let domain = |&place: &u16| network.domain(block.steps[usize::from(place)].variable);
        for (step, place) in block.steps.iter().zip(0..) {
            assert!(block.scope(step).iter().all(|&later| later > place));
            // Logarithms are rounded down to quarters of a bit.
            assert!(block.scope(step).iter().chain([&place]).map(domain).product::<usize>() < 2 << 7);
        }
    }
    assert!(block.steps.len() > 200, "{}", block.steps.len());
}

#[test]
fn cached_sums_equal_recomputed_ones_after_moves_of_every_kind() {
    for seed in 0..10 {
        let random = &mut Random::seed_from_u64(seed);
        let graph = graph(30, 0.2, random);
        let network = Network::new(&graph);
        let mut mover = Mover::new(walker(&network, random), 0);
        let (first, first_standing) = (judged(&graph, &mover.walker.state), mover.walker.standing);
        for kind in KINDS {
            mover.run(kind, 20_000, &mut Noise::new(3.0, random));
            let walker = &mover.walker;
            for (state, standing) in [(&walker.state, walker.standing), (&walker.low, walker.low_standing)] {
                let (broken, energy) = judged(&graph, state);
                assert_eq!(
                    (broken - first.0, energy - first.1),
                    (standing.0 - first_standing.0, standing.1 - first_standing.1)
                );
            }
            for &variable in &network.free {
                let fields = &walker.fields[network.values(variable)];
                let rest = cost(walker, &walker.state) - fields[usize::from(walker.state[variable as usize])];
                for (state, field) in states(&network, &walker.state, &[variable]).iter().zip(fields) {
                    assert!((cost(walker, state) - rest - field).abs() < 1e-6, "seed {seed}, {kind:?}");
                }
            }
        }
        assert!(mover.walker.prices != network.least_prices && mover.walker.low_standing < first_standing);
    }
}

#[test]
fn a_kick_crosses_a_barrier_and_is_undone_where_it_loses() {
    // Neighbours on a path must be equal, and all ones is the better of the two states that allow it.
    let mut graph = FactorGraph::new(&[2; 6]).unwrap();
    (0..6).for_each(|variable| _ = graph.add_energies(&[variable], &[1.0, 0.0]).unwrap());
    (1..6).for_each(|variable| {
        _ = graph.add_energies(&[variable - 1, variable], &[0.0, 9.0, 9.0, 0.0]).unwrap()
    });
    let (network, random) = (Network::new(&graph), &mut Random::seed_from_u64(1));
    let (mut walker, mut kick) =
        (Walker::new(&network, vec![0; 6], vec![0; 6], Vec::new()), Kick::new(&network));
    let noise = &mut Noise::new(0.0, random);
    assert!((0..6).all(|variable| walker.draw(variable, noise) == 0.0));
    for rise in [-6.0, 0.0] {
        assert_eq!((kick.make(&mut walker, 2, noise), &walker.state[..]), (rise, &[1; 6][..]));
    }
}

#[test]
fn the_kind_whose_coolings_end_lowest_gets_most_of_the_work() {
    let network = Network::new(&graph(9, 0.0, &mut Random::seed_from_u64(1)));
    for winner in [Kind::Sites, Kind::SmallBlocks, Kind::Kicks] {
        let (mut course, mut batches, mut cooled) = (Course::new(&network, 0), [0; KINDS.len()], winner);
        for _ in 0..20_000 {
            let kind = course.next().0;
            cooled = if course.temperature(&network) > network.ties() { kind } else { cooled };
            batches[kind as usize] += 1;
            if let Turn::Finish = course.advance(&network, kind, &Tally { work: 10_000, ..Tally::default() })
            {
                course.finish(&network, (0, f64::from(cooled != winner)));
            }
        }
        assert!(batches[winner as usize] > 13_000 && batches.iter().all(|&count| count > 0), "{batches:?}");
    }
}

#[test]
fn a_single_variable_is_drawn_from_its_boltzmann_distribution() {
    let mut graph = FactorGraph::new(&[3]).unwrap();
    graph.add_factor(&[0], &[1.0, 4.0, 49.0]).unwrap();
    let (network, random) = (Network::new(&graph), &mut Random::seed_from_u64(1));
    let mut walker = walker(&network, random);
    for (temperature, is_right) in [(2.0, true), (1.8, false)] {
        let mut shares = [0.0; 3];
        for _ in 0..50_000 {
            walker.draw(0, &mut Noise::new(temperature, random));
            shares[usize::from(walker.state[0])] += 1.0 / 50_000.0;
        }
        let is_near = shares
            .iter()
            .zip([0.1, 0.2, 0.7])
            .all(|(share, exact): (&f64, f64)| (share - exact).abs() < 0.01);
        assert_eq!(is_near, is_right, "{shares:?}");
    }
}

#[test]
fn small_graphs_with_zeros_and_evidence_reach_the_enumerated_optimum() {
    let mut feasible = 0;
    for seed in 0..30 {
        let random = &mut Random::seed_from_u64(seed);
        let graph = graph(9, 0.12, random);
        let network = Network::new(&graph);
        let mut seeker = network.seeker(0, None, random);
        let all = states(&network, &seeker.state, &network.free);
        let least = all.iter().map(|state| judged(&graph, state)).reduce(|a, b| if b < a { b } else { a });
        for _ in 0..4 {
            network.advance(&mut seeker, 150_000, random);
            assert!(network.fits(&seeker));
        }
        let best = network.best(&seeker);
        assert_eq!(
            (Some(judged(&graph, &best)), usize::from(best[0])),
            (least, graph.domain(0) - 1),
            "seed {seed}"
        );
        feasible += usize::from(graph.zeros_at(&best).is_empty());
    }
    assert!((5..=25).contains(&feasible), "{feasible}");
}

#[test]
fn chains_start_where_they_are_told_and_the_leader_takes_the_better_parts_of_the_others() {
    // Two pairs, each of which is best at (1, 1) and second best at (0, 0), and a variable with evidence between them.
    let mut graph = FactorGraph::new(&[2; 5]).unwrap();
    graph.add_energies(&[0, 1, 2], &[9.0, 2.0, 9.0, 9.0, 9.0, 9.0, 9.0, 0.0]).unwrap();
    graph.add_energies(&[3, 4, 2], &[9.0, 1.0, 9.0, 9.0, 9.0, 9.0, 9.0, 0.0]).unwrap();
    graph.clamp(2, 1).unwrap();
    let (network, random) = (Network::new(&graph), &mut Random::seed_from_u64(1));
    let mut seekers = [[0, 0, 0, 1, 1], [1, 1, 1, 0, 0]].map(|start| network.seeker(0, Some(&start), random));
    seekers[0].has_news = true;
    network.meet(&mut seekers);
    assert_eq!(seekers.map(|seeker| network.best(&seeker)), [[0, 0, 1, 1, 1], [1; 5]]);
}

#[test]
fn a_model_that_leaves_no_choice_makes_no_moves() {
    let mut graph = FactorGraph::new(&[1, 2]).unwrap();
    graph.add_factor(&[0, 1], &[1.0, 0.0]).unwrap().clamp(1, 1).unwrap();
    let (network, random) = (Network::new(&graph), &mut Random::seed_from_u64(1));
    let mut seeker = network.seeker(0, None, random);
    assert_eq!((network.advance(&mut seeker, 1000, random), network.best(&seeker)), (0, vec![0, 1]));
    assert!(network.fits(&seeker));
}

#[test]
fn a_damaged_seeker_is_refused() {
    let random = &mut Random::seed_from_u64(1);
    let mut graph = graph(9, 0.2, random);
    graph.clamp(1, 0).unwrap();
    let network = Network::new(&graph);
    let mut seeker = network.seeker(0, None, random);
    network.advance(&mut seeker, 150_000, random);
    let saved = serde_json::to_value(&seeker).unwrap();
    let fits = |saved| network.fits(&serde_json::from_value(saved).unwrap());
    assert!(fits(saved.clone()));
    let damages = [
        ("/state/3", "4"),
        ("/state/1", "1"),
        ("/low", "[]"),
        ("/best/8", "9"),
        ("/standing/1", "-1"),
        ("/prices", "[]"),
        ("/prices/0", "-1"),
        ("/cursor", "9"),
        ("/course/stage", r#"{"Ladder": {"kind": "Sites", "rung": 48}}"#),
        ("/course/pace", "4"),
        ("/course/forms/0/results", "[[-1, 0]]"),
        ("/course/left", "-1"),
        ("/course/forms/1/rungs", "[]"),
        ("/course/forms/0/rungs/0/1", "-1"),
    ];
    for (place, value) in damages {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(place).unwrap() = serde_json::from_str(value).unwrap();
        assert!(!fits(damaged), "{place}");
    }
}
