//! Sampling under constraints against enumeration, both where rows are tables and where they are too long for that.

use foresample::job::{Evidence, Job, Outcome, Task};
use foresample::{Constrained, Engine, Model, Moves, Result, Rule, Sampler, Schedule, Value, WarningKind};
use proptest::prelude::*;

use crate::cases::beta;
use crate::statistics::{LIMIT, number, states, surprise};

/// So many more terms make any row too long for a table.
const PADDING: usize = 33;

fn job(problem: &Constrained, beta: f64) -> Job {
    let mut job = Job::new(Task::Sample, problem.clone());
    (job.beta, job.seed) = (Some(beta), Some(1));
    job
}

fn model_of(mut job: Job) -> Result<Model> {
    (job.sweeps, job.burn_in, job.chains, job.moves) = (Some(0), Some(0), Some(1), Some(Moves::None));
    Ok(job.run()?.model)
}

/// Models of a few integers and bits under short and long rows, which may be hard or soft.
pub fn long_rows() -> impl Strategy<Value = Model> {
    let row = (prop::collection::vec((0..6usize, -3..4), 1..6), -4..6, prop::sample::select(vec![1.0, 0.1]));
    let literals = prop::collection::vec((2..6usize, any::<bool>()), 1..4);
    let clause = (literals, prop::sample::select(vec![0.3, 2.0, f64::INFINITY]), any::<bool>());
    let parts = (prop::collection::vec(row, 1..3), prop::collection::vec(clause, 0..4), beta());
    parts.prop_filter_map("no state is possible", |(rows, clauses, beta)| {
        let ranges = [vec![-1..=1, 2..=5], vec![0..=1; 4], vec![0..=0; PADDING]].concat();
        let mut problem = Constrained::integers(&ranges).unwrap();
        problem.add_quadratic(0, 1, 0.3).unwrap().add_linear(2, -0.7).unwrap();
        for (terms, most, unit) in rows {
            let terms = terms.into_iter().chain((6..6 + PADDING).map(|variable| (variable, 1)));
            let terms = terms.map(|(variable, times)| (variable, unit * f64::from(times)));
            problem.add_row("row", terms, f64::NEG_INFINITY..=unit * f64::from(most)).unwrap();
        }
        for (mut literals, weight, is_long) in clauses {
            literals.extend((6..6 + PADDING).filter(|_| is_long).map(|variable| (variable, true)));
            problem.add_clause("clause", &literals, weight).unwrap();
        }
        model_of(job(&problem, beta.abs())).ok()
    })
}

/// The clauses are over six variables, and those that are marked as long have 24 more literals, which evidence makes false.
const CLAUSES: [(&[i32], f64, bool); 7] = [
    (&[1, 2, 3], f64::INFINITY, true),
    (&[-1, 4], 1.2, true),
    (&[-3, -4, -5], 0.8, true),
    (&[-2], 0.5, false),
    (&[3, -4], 0.7, false),
    // No change of one variable keeps both of these.
    (&[5, -6], f64::INFINITY, false),
    (&[-5, 6], f64::INFINITY, false),
];

fn formula(clauses: &[(&[i32], f64, bool)], beta: f64) -> Job {
    let mut problem = Constrained::binary(30).unwrap();
    for &(literals, weight, is_long) in clauses {
        let own = literals.iter().map(|literal| (literal.unsigned_abs() as usize - 1, *literal > 0));
        let more = (6..30).filter(|_| is_long).map(|variable| (variable, variable % 2 == 0));
        problem.add_clause("clause", &Vec::from_iter(own.chain(more)), weight).unwrap();
    }
    let mut job = job(&problem, beta);
    job.evidence = Some(Evidence::Values((6..30).map(|variable| (variable, variable % 2)).collect()));
    job
}

fn energy_of_formula(state: &[Value]) -> f64 {
    let holds = |literal: &i32| (state[literal.unsigned_abs() as usize - 1] == 1) == (*literal > 0);
    CLAUSES.iter().filter(|clause| !clause.0.iter().any(holds)).map(|clause| clause.1).sum()
}

#[test]
fn long_clauses_match_enumeration() {
    let weights = Vec::from_iter(states(6, 2).map(|state| (-energy_of_formula(&state)).exp()));
    let surprise_of = |job: Job, (rule, schedule)| {
        let builder = Sampler::builder(model_of(job).unwrap()).rule(rule).schedule(schedule);
        let mut sampler = builder.engine(Engine::Reference).seed(1).chains(8).thin(20).build().unwrap();
        let mut counts = vec![0; weights.len()];
        sampler.run(20).unwrap();
        sampler.sample(20_000, |draw| counts[number(&draw.state[..6], 2)] += 1).unwrap();
        surprise(&counts, &weights)
    };
    let mut lighter = CLAUSES;
    lighter[1].1 = 0.8;
    for chain in [(Rule::Metropolis, Schedule::Random), (Rule::Gibbs, Schedule::Sweep)] {
        let [right, wrong] = [CLAUSES, lighter].map(|clauses| surprise_of(formula(&clauses, 1.0), chain));
        assert!(right < LIMIT && wrong > LIMIT, "{chain:?}: {right}, {wrong}");
    }
}

#[test]
fn a_state_of_long_clauses_has_the_weight_of_those_that_it_breaks() {
    let model = model_of(formula(&CLAUSES, 1.0)).unwrap();
    for state in states(6, 2) {
        let whole = Vec::from_iter(state.iter().copied().chain((6..30).map(|variable| variable % 2)));
        let (found, expected) = (model.observe(&whole).unwrap().energy.unwrap(), energy_of_formula(&state));
        assert!(found == expected || (found - expected).abs() < 1e-12, "{state:?}: {found}");
    }
}

fn assert_log_z(Outcome { log_z, .. }: &Outcome, z: f64) {
    let (mean, error) = log_z.unwrap();
    assert!(error < 0.05 && (mean - z.ln()).abs() < 4.0 * error + 1e-12, "{mean} ± {error}, not {}", z.ln());
}

#[test]
fn tempering_softens_long_clauses_and_gives_their_log_z() {
    let mut job = formula(&CLAUSES, 1.5);
    (job.temper, job.rungs, job.chains, job.sweeps) = (true, Some(6), Some(4), Some(4000));
    assert_log_z(
        &job.run().unwrap(),
        states(6, 2).map(|state| (-1.5 * energy_of_formula(&state)).exp()).sum(),
    );
}

/// Three integers from -1 to 1 with a quadratic objective to maximise, and perhaps a row that is too long for a table.
fn integers(room: f64, padding: usize) -> Constrained {
    let mut problem = Constrained::integers(&[vec![-1..=1; 3], vec![2..=2; padding]].concat()).unwrap();
    problem.maximize().add_offset(1.0).unwrap().add_linear(0, 0.6).unwrap();
    problem.add_quadratic(2, 1, 0.4).unwrap().add_quadratic(1, 1, -0.3).unwrap();
    let terms = [(0, 0.3), (1, -0.2), (2, 0.1)].into_iter().chain((3..3 + padding).map(|at| (at, 1.0)));
    problem.add_row("room", terms, f64::NEG_INFINITY..=room + 2.0 * padding as f64).unwrap();
    problem
}

#[test]
fn rows_over_integers_match_enumeration() {
    let weights = Vec::from_iter(states(3, 3).map(|state| {
        let [a, b, c] = [0, 1, 2].map(|at| f64::from(state[at]) - 1.0);
        f64::from(3.0 * a - 2.0 * b + c <= 2.0) * (1.0 + 0.6 * a + 0.4 * b * c - 0.3 * b * b).exp()
    }));
    let exact = job(&integers(0.2, 0), 1.0).run().unwrap();
    assert!(exact.exact);
    assert_log_z(&exact, weights.iter().sum());

    let surprise_of = |room| {
        let builder =
            Sampler::builder(model_of(job(&integers(room, PADDING), 1.0)).unwrap()).rule(Rule::Gibbs);
        let mut sampler = builder.schedule(Schedule::Sweep).seed(1).chains(8).thin(10).build().unwrap();
        let mut counts = vec![0; weights.len()];
        sampler.sample(4000, |draw| counts[number(&draw.state[..3], 3)] += 1).unwrap();
        surprise(&counts, &weights)
    };
    assert!(surprise_of(0.2) < LIMIT && surprise_of(0.1) > LIMIT);
}

#[test]
fn a_tight_knapsack_starts_feasible_and_draws_no_doubt() {
    let mut knapsack = Constrained::binary(40).unwrap();
    knapsack.add_row("room", (0..40).map(|item| (item, 1.0)), 0.0..=2.0).unwrap();
    let mut job = job(&knapsack, 1.0);
    job.sweeps = Some(3000);
    let outcome = job.run().unwrap();
    assert!(outcome.converged && outcome.warnings.is_empty(), "{:?}", outcome.warnings);
    // Of the 1 + 40 + 780 states, 40 have any given item.
    let marginals = outcome.marginals.unwrap();
    let mean = (0..40).map(|item| marginals.of(item)[1]).sum::<f64>() / 40.0;
    assert!((mean - 40.0 / 821.0).abs() < 2e-4, "{mean}");
}

#[test]
fn rows_that_hold_a_chain_still_are_refused_or_warned_of() {
    let with = |ranges: &[(f64, f64)]| {
        let mut problem = Constrained::binary(40).unwrap();
        for &(low, high) in ranges {
            problem.add_row("pick", (0..40).map(|item| (item, 1.0)), low..=high).unwrap();
        }
        let mut job = job(&problem, 1.0);
        job.sweeps = Some(100);
        job.run()
    };
    let refusal = with(&[(1.0, 1.0)]).unwrap_err().to_string();
    assert!(refusal.contains("cannot be sampled: `pick` is an equation of 40 variables"), "{refusal}");
    let frozen = with(&[(1.0, 50.0), (0.0, 1.0)]).unwrap();
    assert!(
        !frozen.converged && frozen.warnings.iter().any(|warning| warning.kind == WarningKind::Reducible)
    );
    assert!(with(&[(41.0, 50.0)]).unwrap_err().to_string().contains("no state meets the hard constraints"));
    assert!(with(&[(40.0, 40.0)]).unwrap().marginals.unwrap().of(7) == [0.0, 1.0]);
}
