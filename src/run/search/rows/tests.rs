//! The walker and its moves against the model's own sums, and the search against enumeration.

use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::{Constrained, Penalty};

const INFINITY: f64 = f64::INFINITY;

fn small(random: &mut Random) -> f64 {
    random.random_range(-4..=4).into()
}

fn ones(variables: impl Iterator<Item = usize>) -> impl Iterator<Item = (usize, f64)> {
    variables.map(|variable| (variable, 1.0))
}

/// A permutation of `n`, whose variable `n * row + column` is 1 where the row has that column.
fn square(n: usize) -> Constrained {
    let mut model = Constrained::binary(n * n).unwrap();
    for at in 0..n {
        model.add_row("row", ones((0..n).map(|column| n * at + column)), 1.0..=1.0).unwrap();
        model.add_row("column", ones((0..n).map(|row| n * row + at)), -INFINITY..=1.0).unwrap();
    }
    model
}

/// A tour with a length for each direction. The stops are the columns.
fn tour(n: usize, random: &mut Random) -> Constrained {
    let mut model = square(n);
    for (from, to) in (0..n * n).map(|pair| (pair / n, pair % n)).filter(|(from, to)| from != to) {
        let length = 5.0 + small(random);
        (0..n).for_each(|stop| {
            _ = model.add_quadratic(n * from + stop, n * to + (stop + 1) % n, length).unwrap()
        });
    }
    model
}

/// Eight binary variables, of which the first five are a group, two integers, and a slack that one equation may use.
fn mixture(random: &mut Random) -> Constrained {
    let mut model = Constrained::integers(&[vec![0..=1; 8], vec![-2..=1, 1..=3, 0..=3]].concat()).unwrap();
    let count = f64::from(random.random_range(1..=3));
    model.add_row("group", ones(0..5), count..=count).unwrap();
    (0..11).for_each(|variable| _ = model.add_linear(variable, small(random)).unwrap());
    for _ in 0..8 {
        model.add_quadratic(random.random_range(0..10), random.random_range(0..10), small(random)).unwrap();
    }
    let penalties = [Penalty::Flat, Penalty::Linear, Penalty::Quadratic];
    for kind in 0..6 {
        let mut terms = Vec::from_iter((0..3).map(|_| (random.random_range(0..10), small(random))));
        let (end, cost) = (small(random), penalties.get(kind).map(|&penalty| (2.0, penalty)));
        let range = if kind == 5 { end..=end } else { end - 5.0..=end + 2.0 };
        terms.extend((kind == 5).then(|| (10, if random.random() { 1.0 } else { -1.0 })));
        model.add_priced_row(&kind.to_string(), terms, range, cost).unwrap();
    }
    if random.random() {
        model.maximize();
    }
    model
}

/// The amount by which `state` breaks the hard rows, and its signed objective.
fn standing(model: &Constrained, state: &[Value]) -> (f64, f64) {
    (model.broken(state).map(|(_, excess)| excess).sum(), model.sign() * model.objective_at(state))
}

#[test]
fn every_move_keeps_the_structure_and_the_sums() {
    let random = &mut Random::seed_from_u64(1);
    let mut models = vec![tour(8, random), tour(9, random), tour(3, random)];
    models.extend((0..40).map(|_| mixture(random)));
    for model in models {
        let space = Space::new(&model, &[]);
        let prices = vec![1.0; space.units.len()];
        let mut mover = Mover::new(Walker::new(&space, space.start(None, random), &prices));
        for _ in 0..300 {
            mover.try_any(Dice::new(random));
            while let Some(line) = mover.walker.harmed.take().filter(|_| random.random()) {
                mover.try_mending(line, Dice::new(random));
            }
            if random.random() {
                mover.keep()
            } else {
                mover.undo()
            }
            let (state, (excess, objective)) = (&mover.walker.state, mover.walker.standing());
            assert!(space.holds(state));
            assert_eq!((excess, objective), Walker::new(&space, state.clone(), &prices).standing());
            // A slack that cannot meet its row has another cost than the one that was folded in.
            let own = standing(&model, &space.decode(state));
            assert!(own.0 == excess && (excess > 0.0 || own.1 == objective), "{own:?} {excess} {objective}");
        }
    }
}

#[test]
fn the_search_finds_what_enumeration_does_and_its_floor_holds() {
    let (random, mut feasible) = (&mut Random::seed_from_u64(2), 0);
    while feasible < 20 {
        let model = mixture(random);
        let domains = Vec::from_iter((0..11).map(|variable| model.domain(variable)));
        let state = |code: usize| {
            let digit = |left: &mut usize, domain: &usize| {
                Some((std::mem::replace(left, *left / domain) % domain) as Value)
            };
            Vec::from_iter(domains.iter().scan(code, digit))
        };
        let all = (0..domains.iter().product()).map(|code| standing(&model, &state(code)));
        let Some(least) =
            all.filter(|&(excess, _)| excess == 0.0).map(|(_, objective)| objective).reduce(f64::min)
        else {
            continue;
        };
        let space = Space::new(&model, &[]);
        let mut seeker = space.seeker(0, None, random);
        space.advance(&mut seeker, 1_000_000, random);
        assert_eq!(standing(&model, &space.best(&seeker)), (0.0, least));
        assert!(space.floor <= least);
        feasible += 1;
    }
}

#[test]
fn a_permutation_is_found_in_rows_and_in_clauses() {
    let of = |model: &Constrained| {
        let Space { structure, program, .. } = Space::new(model, &[]);
        (
            structure.groups.len(),
            Vec::from_iter(structure.squares.iter().map(|square| square.reach)),
            program.lines.len(),
        )
    };
    assert_eq!(of(&square(5)), (5, vec![None], 0));
    assert_eq!(of(&tour(6, &mut Random::seed_from_u64(3))), (6, vec![Some(1)], 0));

    let mut clauses = Constrained::binary(16).unwrap();
    for line in
        (0..4).flat_map(|at| [[0, 1, 2, 3].map(|cell| 4 * at + cell), [0, 1, 2, 3].map(|cell| 4 * cell + at)])
    {
        clauses.add_clause("any", &line.map(|cell| (cell, true)), INFINITY).unwrap();
        for (a, b) in (0..4).flat_map(|a| (0..a).map(move |b| (a, b))) {
            clauses.add_clause("not both", &[(line[a], false), (line[b], false)], INFINITY).unwrap();
        }
    }
    assert_eq!(of(&clauses), (4, vec![None], 0));
}

#[test]
fn slack_in_binary_digits_is_taken_out_and_filled_in() {
    let mut model = Constrained::binary(5).unwrap();
    model.add_quadratic(0, 1, 1.0).unwrap();
    model.add_row("sum", [(0, 3.0), (1, 2.0), (2, 1.0), (3, -2.0), (4, 4.0)], 5.0..=5.0).unwrap();
    let space = Space::new(&model, &[]);
    assert_eq!(space.movable, [0, 1]);
    for state in [[0, 0], [0, 1], [1, 0], [1, 1]] {
        assert_eq!(model.broken(&space.decode(&[&state[..], &[0; 3]].concat())).count(), 0);
    }
}

#[test]
fn a_tour_whose_first_stop_is_fixed_is_a_tour_of_the_others() {
    let mut model = tour(9, &mut Random::seed_from_u64(3));
    let by_evidence = Space::new(&model, &[(0, 1)]);
    model.add_row("start", ones(0..1), 1.0..=1.0).unwrap();
    for Space { structure, program, .. } in [by_evidence, Space::new(&model, &[])] {
        let squares =
            Vec::from_iter(structure.squares.iter().map(|square| (square.groups.len(), square.reach)));
        assert_eq!((squares, program.lines.len()), (vec![(8, Some(1))], 0));
    }
}
