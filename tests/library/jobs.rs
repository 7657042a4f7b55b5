//! Jobs: their defaults, their stored form, their callbacks, and runs that go on until they converge.

use std::cell::{Cell, RefCell};

use foresample::job::{Evidence, Field, Host, Job, ModelKind, Outcome, Source, Start, Task};
use foresample::{Control, Error, FactorGraph, Graph, Ising, Quadratic, Sampler, Terms, WarningKind};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::cases::seeded;
use crate::factors::tables;

/// A job with seed 1, from the JSON of its other options.
pub fn job(source: impl Into<Source>, options: Value) -> Job {
    let mut job: Job = serde_json::from_value(options).unwrap();
    (job.source, job.seed) = (source.into(), Some(1));
    job
}

fn kinds(outcome: &Outcome) -> Vec<WarningKind> {
    outcome.warnings.iter().map(|warning| warning.kind).collect()
}

/// The JSON object, without what depends on timing.
pub fn results(outcome: &Outcome) -> Value {
    let mut object: serde_json::Map<_, _> = serde_json::from_str(&outcome.json()).unwrap();
    object.retain(|key, _| {
        !["seconds", "found_at_seconds", "threads", "engine", "kernel", "repeat"].contains(&key.as_str())
    });
    object.into()
}

fn rain() -> FactorGraph {
    let mut network = FactorGraph::new(&[2, 2]).unwrap();
    network.add_factor(&[0], &[0.8, 0.2]).unwrap().add_factor(&[0, 1], &[0.9, 0.1, 0.1, 0.9]).unwrap();
    network
}

#[test]
fn one_call_gives_estimates_marginals_and_a_verdict() {
    let outcome = job(rain(), json!({ "evidence": [[1, 1]], "until_converged": true })).run().unwrap();
    let marginals = outcome.marginals.as_ref().unwrap();
    assert!((marginals.of(0)[1] - 0.18 / 0.26).abs() < 1e-12 && outcome.exact);
    assert!(outcome.converged && outcome.warnings.is_empty() && outcome.estimate("energy").is_some());
    assert_eq!(outcome.job.chains, Some(8));
}

#[test]
fn a_job_runs_the_chain_of_a_sampler_whatever_its_source() {
    let (graph, options) = (Graph::torus(&[6, 6]).unwrap(), json!({ "beta": 0.3, "sweeps": 50 }));
    let model = Ising::new(graph.clone(), 0.3).unwrap();
    let mut sampler = Sampler::builder(&model).seed(1).build().unwrap();
    sampler.run(55).unwrap();
    for source in [Source::from("torus:6x6"), graph.into(), model.into()] {
        assert_eq!(job(source, options.clone()).run().unwrap().digest, sampler.digest());
    }
}

#[test]
fn the_job_of_an_outcome_survives_json_and_repeats_the_run() {
    let mut qubo = Quadratic::binary(3).unwrap();
    qubo.add_linear(0, 0.1).unwrap().add_quadratic(2, 1, -0.7).unwrap().add_offset(3.0).unwrap();
    let graph = Graph::complete(5).unwrap().with_gaussian_weights(1).unwrap();
    let named = foresample::io::read_model("examples/sprinkler.bif", None).unwrap();
    for first in [
        job("torus:4x4", json!({ "beta": "inf", "seconds": 0.2 })),
        job("regular:20,3", json!({ "model": "coloring", "time": 2, "at_least": true, "chains": 3 })),
        job(graph, json!({ "field": [0.1, 0, 0, 0, -1], "temper": true, "sweeps": 30 })),
        job(
            qubo,
            json!({ "task": "anneal", "betas": [0, "inf"], "init": { "states": [[0, 1, 1], [1, 0, 0]] } }),
        ),
        job(named, json!({ "evidence": "examples/sprinkler.evid", "sweeps": 30 })),
        job(
            "sk:9",
            json!({ "task": "scan", "beta_range": [0.1, 0.5], "points": 3, "until_converged": true }),
        ),
    ] {
        let outcome = first.run().unwrap();
        let again: Job = serde_json::from_str(&serde_json::to_string(&outcome.job).unwrap()).unwrap();
        let again = again.run().unwrap();
        assert_eq!((results(&again), &again.labels), (results(&outcome), &outcome.labels));
    }
    let built = job(Ising::new(Graph::complete(3).unwrap(), 1.0).unwrap(), json!({}));
    assert!(serde_json::to_string(&built).unwrap_err().to_string().contains("already built"));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_tables_are_stored_bit_for_bit(tables in tables(12)) {
        let first = job(tables.graph().unwrap(), json!({ "sweeps": 10 }));
        let again: Job = serde_json::from_str(&serde_json::to_string(&first).unwrap()).unwrap();
        let run = |job: Job| job.run().map(|outcome| results(&outcome)).map_err(|error| error.to_string());
        prop_assert_eq!(run(again), run(first));
    }
}

#[test]
fn a_stored_job_that_is_wrong_is_refused() {
    let source = |content: Value| json!({ "source": { "content": content, "labels": { "from": 0 } } });
    let factor = |scope: Value, logs: Value| json!({ "factors": { "domains": [2], "factors": [{ "scope": scope, "logs": logs }], "evidence": [], "proposals": [] } });
    for (stored, cause) in [
        (json!({ "sweep": 5 }), "unknown field"),
        (json!({ "rule": "wolff" }), "metropolis, gibbs"),
        (json!({ "beta": "hot" }), "number"),
        (json!({}), "no source"),
        (json!({ "source": "sk:3", "seconds": -1 }), "0 or more"),
        (json!({ "source": "sk:3", "time": 1, "sweeps": 1 }), "excludes"),
        (json!({ "source": "sk:3", "rungs": 4 }), "needs `temper`"),
        (json!({ "source": "sk:3", "task": "scan" }), "either"),
        (json!({ "source": "sk:3", "init": { "shown": [[0, 1, 1]] } }), "spins"),
        (source(json!({ "graph": { "vertices": 2, "edges": [[0, 2, 1]] } })), "below 2"),
        (source(factor(json!([1]), json!([0, 0]))), "no variable 1"),
        (source(factor(json!([0]), json!([0, "inf"]))), "out of range"),
    ] {
        let job = serde_json::from_value::<Job>(stored).map_err(|error| error.to_string());
        let error = job.and_then(|job| job.run().map_err(|error| error.to_string())).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn warnings_have_kinds_and_the_hosts_terms() {
    let mut short = job("sk:4", json!({ "model": "hardcore", "beta": 2, "maximize": true, "sweeps": 2 }));
    short.field = Some(Field::Uniform(1.0));
    let heard = RefCell::new(Vec::new());
    let host =
        Host::new().terms(Terms::COMMAND).on_warning(|warning| heard.borrow_mut().push(warning.clone()));
    let outcome = host.run(&short).unwrap();
    let (unused, input) = (WarningKind::UnusedOption, WarningKind::Input);
    assert_eq!(kinds(&outcome), [unused, input, unused, unused, WarningKind::TooShort]);
    assert_eq!(heard.into_inner(), outcome.warnings);
    assert!(outcome.warnings[4].message.contains("--until-converged"));
    assert!(!format!("{:?}", short.run().unwrap().warnings).contains("--"));

    let likelihoods = Evidence::Soft { values: Vec::new(), likelihoods: vec![(0, vec![1.0, 2.0])] };
    (short.model, short.evidence) = (Some(ModelKind::Ising), Some(likelihoods));
    assert!(short.run().unwrap_err().to_string().contains("gives likelihoods"));
}

#[test]
fn an_error_of_a_callback_ends_the_run_and_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| Some(folder.path().join(name));
    let mut long =
        job(Graph::torus(&[20, 20]).unwrap(), json!({ "beta": 0.3, "burn_in": 0, "sweeps": 3000 }));
    long.samples = path("whole.csv");
    let whole = long.run().unwrap();
    (long.samples, long.checkpoint) = (path("cut.csv"), path("run.ckpt"));
    for host in [
        Host::new().on_draw(|draw| if draw.index < 5 { Ok(()) } else { Err("enough".into()) }),
        Host::new().on_progress(|_| Err("enough".into())),
    ] {
        assert!(matches!(host.run(&long), Err(Error::Callback(cause)) if cause.to_string() == "enough"));
        let rest = Cell::new(0);
        let host = Host::new().on_draw(|_| {
            rest.set(rest.get() + 1);
            Ok(())
        });
        let resumed = host.run(&Job::new(Task::Resume, path("run.ckpt").unwrap())).unwrap();
        assert!(rest.get() > 0 && results(&resumed) == results(&whole));
        let [cut, whole] = ["cut.csv", "whole.csv"].map(|name| std::fs::read(path(name).unwrap()).unwrap());
        assert!(cut == whole);
    }
}

#[test]
fn a_cancelled_job_of_any_task_gives_what_it_has() {
    for options in [json!({}), json!({ "task": "anneal" }), json!({ "task": "scan", "betas": [0.1] })] {
        let (mut endless, control) = (job("torus:16x16", options), Control::new());
        endless.sweeps = Some(1 << 40);
        let host = Host::new().control(&control).on_progress(|progress| {
            assert!((0.0..0.01).contains(&progress.share));
            if progress.updates > 0 {
                control.cancel();
            }
            Ok(())
        });
        let outcome = host.run(&endless).unwrap();
        assert!(
            outcome.interrupted
                && outcome.stats.updates > 0
                && kinds(&outcome).contains(&WarningKind::Interrupted)
        );
    }
}

#[test]
fn an_interrupted_run_that_is_to_converge_drops_its_plan() {
    let folder = tempfile::tempdir().unwrap();
    let (mut endless, path) = (
        job("torus:8x8", json!({ "beta": 0.2, "burn_in": 10, "sweeps": 1u64 << 40 })),
        folder.path().join("c"),
    );
    endless.checkpoint = Some(path.clone());
    assert!(Host::new().on_draw(|_| Err("enough".into())).run(&endless).is_err());
    assert!(job(path, json!({ "task": "resume", "until_converged": true })).run().unwrap().converged);
}

#[test]
fn a_run_goes_on_until_it_converges_and_its_counts_repeat_it() {
    let mut burn_ins = Vec::new();
    for options in [
        json!({ "beta": 0.42 }),
        json!({ "beta": 0.42, "chains": 4, "thin": 3, "field": 0.01 }),
        json!({ "beta": 0.42, "burn_in": 7 }),
        json!({ "beta": 0.5, "temper": true, "thin": 20 }),
    ] {
        let mut open = job("torus:12x12", options);
        assert!(!open.run().unwrap().converged);
        (open.until_converged, open.moves) = (true, Some(foresample::Moves::None));
        let outcome = open.run().unwrap();
        assert!(outcome.converged && outcome.sweeps > 1000);
        assert_eq!(results(&outcome.job.run().unwrap()), results(&outcome));
        burn_ins.push(outcome.burn_in);
    }
    assert!(
        burn_ins[..2].iter().any(|&burn_in| burn_in > 1000) && burn_ins[2..] == [7, 2000],
        "{burn_ins:?}"
    );
}

#[test]
fn a_run_that_cannot_converge_ends_at_its_cap_or_gives_up() {
    let stuck = |mut options: Value| {
        options["moves"] = if options["task"] == "scan" { Value::Null } else { "none".into() };
        job("torus:8x8", options).run().unwrap()
    };
    let capped = stuck(json!({ "until_converged": true, "with_marginals": true, "sweeps": 15_000 }));
    let timed = stuck(json!({ "until_converged": true, "with_marginals": true, "seconds": 0.2 }));
    let frozen = stuck(json!({ "until_converged": true, "beta": 50, "init": "ones" }));
    let scan = stuck(
        json!({ "task": "scan", "until_converged": true, "betas": [0.1, 50], "init": "ones", "sweeps": 1500 }),
    );
    assert_eq!([capped.sweeps, frozen.sweeps, scan.sweeps], [15_000, 64_000, 1500]);
    assert!(capped.burn_in <= 1500);
    for outcome in [capped, timed, frozen, scan] {
        assert!(
            !outcome.converged && kinds(&outcome).ends_with(&[WarningKind::GaveUp]),
            "{:?}",
            outcome.warnings
        );
        assert_eq!(outcome.job.run().unwrap().digest, outcome.digest);
    }
}

#[test]
fn the_sign_alone_fails_only_a_run_that_depends_on_it() {
    let cold = |options| {
        let mut cold = job("complete:16", options);
        (cold.beta, cold.sweeps) = (Some(0.2), Some(4000));
        cold.init = Start::States((0..8).map(|chain| vec![chain % 2; 16]).collect());
        cold.run().unwrap()
    };
    let symmetric = cold(json!({}));
    assert!(symmetric.estimate("magnetization").unwrap().rhat > 1.5);
    assert!(
        symmetric.converged
            && symmetric.warnings.iter().all(|warning| warning.kind == WarningKind::FewStarts)
    );
    assert!(symmetric.notes[0].contains("symmetric"));
    for options in [json!({ "field": 1e-6 }), json!({ "with_marginals": true })] {
        let outcome = cold(options);
        assert!(!outcome.converged && outcome.notes.is_empty());
    }
}
