//! Error bars that hold: the method and the length of a run that goes on until it converges, and its verdict.

use foresample::job::{Job, Outcome};
use foresample::{Graph, Ising, Model, Rule, Schedule, WarningKind};
use serde_json::{Value, json};

fn run(source: &str, seed: u64, options: Value) -> Outcome {
    let mut job: Job = serde_json::from_value(options).unwrap();
    (job.source, job.seed, job.threads) = (source.into(), Some(seed), Some(1));
    job.run().unwrap()
}

/// The mean of the size of the magnetisation on a 4 x 4 torus, by enumeration.
fn true_size(beta: f64) -> f64 {
    let model = Model::from(Ising::new(Graph::torus(&[4, 4]).unwrap(), beta).unwrap());
    let (mut total, mut sum) = (0.0, 0.0);
    for bits in 0..=u16::MAX {
        let seen = model.observe(&Vec::from_iter((0..16).map(|at| bits >> at & 1))).unwrap();
        let weight = (-beta * seen.energy.unwrap()).exp();
        (total, sum) = (total + weight, sum + weight * seen.magnetization.unwrap().abs());
    }
    sum / total
}

#[test]
fn two_errors_cover_the_truth_where_stopping_at_the_first_pass_does_not() {
    let truth = true_size(0.5);
    let misses = |first_pass: bool| {
        let options =
            json!({ "beta": 0.5, "rule": "metropolis", "until_converged": true, "first_pass": first_pass });
        let misses = |&seed: &u64| {
            let size = run("torus:4x4", seed, options.clone()).estimate("abs_magnetization").unwrap();
            (size.mean - truth).abs() > 2.0 * size.mcse
        };
        (0..300).filter(misses).count()
    };
    let (now, before) = (misses(false), misses(true));
    assert!(now <= 21 && before > 21, "{now} and {before} misses in 300");
}

#[test]
fn a_run_that_is_to_converge_takes_the_best_method_unless_one_is_named() {
    let (best, paper) = ((Rule::Gibbs, Schedule::Sweep), (Rule::Metropolis, Schedule::Random));
    for (mut options, chain, moves) in [
        (json!({ "beta": 0.2 }), best, &["cluster"][..]),
        (json!({ "beta": 0.2, "engine": "reference" }), best, &["cluster"]),
        (json!({ "beta": 0.2, "model": "potts" }), best, &["cluster"]),
        (json!({ "beta": 0.2, "weights": "signs" }), best, &[]),
        (json!({ "model": "hardcore" }), best, &[]),
        (json!({ "beta": 0.2, "moves": "none" }), paper, &[]),
        (json!({ "beta": 0.2, "schedule": "random" }), paper, &[]),
        (json!({ "beta": 0.2, "first_pass": true }), paper, &[]),
    ] {
        options["until_converged"] = true.into();
        let Outcome { job, converged, moves: made, digest, .. } = run("torus:6x6", 1, options.clone());
        assert_eq!(
            (job.rule.zip(job.schedule), &made[..], job.chains),
            (Some(chain), moves, Some(1)),
            "{options}"
        );
        assert!(converged && job.run().unwrap().digest == digest, "{options}");
    }
}

#[test]
fn a_plain_run_that_fails_names_the_quickest_options() {
    for (options, quickest) in [
        (json!({ "beta": 0.44 }), "`moves` set to cluster"),
        (json!({ "weights": "signs" }), "`rule` set to gibbs `schedule` set to sweep"),
    ] {
        let outcome = run("torus:32x32", 1, options);
        assert!(
            !outcome.converged && outcome.warnings[0].message.ends_with(quickest),
            "{:?}",
            outcome.warnings
        );
    }
}

#[test]
fn a_chain_in_one_phase_of_a_first_order_transition_has_not_converged() {
    let potts = |beta: f64, init: &str| {
        let options = json!({ "model": "potts", "colors": 10, "beta": beta, "moves": "cluster", "sweeps": 8000, "init": init });
        run("torus:32x32", 1, options)
    };
    for init in ["random", "zeros"] {
        assert!(!potts(1.424, init).converged, "{init}");
        assert!(potts(1.2, init).converged && potts(1.7, init).converged, "{init}");
    }
}

#[test]
fn a_companion_finds_the_phase_that_a_calm_chain_has_all_but_missed() {
    // This chain has an energy of -943 with an error of 6, where the truth is near -780.
    let options =
        json!({ "model": "potts", "colors": 10, "beta": 1.4215, "moves": "cluster", "sweeps": 30_000 });
    let outcome = run("torus:24x24", 1113, options);
    assert!(
        outcome.warnings[0].kind == WarningKind::MissedMode
            && outcome.warnings[0].message.contains("disordered")
    );
}

#[test]
fn one_draw_of_each_of_many_chains_has_an_error_bar() {
    let outcome = run("torus:4x4", 1, json!({ "beta": 0.0, "time": 20, "chains": 400 }));
    // At beta 0 the 32 edges are uncorrelated, each with variance 1.
    let (energy, truth) = (outcome.estimate("energy").unwrap(), (32.0f64 / 400.0).sqrt());
    assert!((energy.mcse / truth - 1.0).abs() < 0.15 && energy.mean.abs() < 3.0 * truth, "{energy:?}");
    assert!((energy.ess - 400.0).abs() < 1e-6 && energy.rhat.is_nan() && !outcome.converged);
}

#[test]
fn no_estimate_of_a_converged_run_contradicts_its_verdict() {
    let outcome =
        run("torus:128x128", 1, json!({ "beta": 0.2, "rule": "gibbs", "schedule": "sweep", "sweeps": 2000 }));
    assert!(
        outcome.converged && outcome.notes[0].contains("staggered_magnetization was read from only 8 draws")
    );
    assert!(!outcome.estimates.iter().any(|(_, estimate)| estimate.ess < 100.0 || estimate.rhat > 1.05));
}

#[test]
fn a_scan_goes_on_past_a_first_pass_that_looked_calm() {
    let errors_off = |first_pass: bool| {
        let options = json!({ "task": "scan", "betas": [0.44], "chains": 1, "rule": "metropolis", "schedule": "random",
            "until_converged": true, "first_pass": first_pass });
        let (size, error) = run("torus:8x8", 179, options).points[0].quantity("abs_magnetization").unwrap();
        // The truth is from the transfer matrix of benches/truths.py.
        (size - 0.7749).abs() / error
    };
    assert!(errors_off(false) < 3.0 && errors_off(true) > 8.0);
}

#[test]
fn a_ladder_that_is_never_crossed_does_not_lengthen_a_run() {
    let options = json!({ "beta": 0.3, "temper": true, "rungs": 2, "chains": 8, "until_converged": true });
    let outcome = run("torus:12x12", 1, options);
    assert!(outcome.sweeps <= 4000 && outcome.warnings[0].kind == WarningKind::IdleLadder);
}
