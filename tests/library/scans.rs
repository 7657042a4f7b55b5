//! Scans whose models run side by side: their results, their progress, and stopping and resuming them.

use std::cell::Cell;

use foresample::job::{Host, Job, Outcome, Task};
use foresample::{Control, Error};
use serde_json::{Value, json};

use crate::jobs::{job, results};

fn scan(source: &str, mut options: Value) -> Job {
    options["task"] = "scan".into();
    job(source, options)
}

fn on(threads: usize, job: &Job) -> Job {
    let mut job = job.clone();
    job.threads = Some(threads);
    job
}

/// A spin glass, of whose samples none has work for a second thread.
fn glass(sweeps: u64) -> Job {
    let mut job = scan("torus:4x4", json!({ "weights": "signs", "beta_range": [0.1, 0.8], "points": 8 }));
    (job.disorder, job.chains, job.sweeps) = (Some(4), Some(2), Some(sweeps));
    job
}

#[test]
fn models_side_by_side_fill_the_threads_and_give_the_results_of_one_thread() {
    let cores = std::thread::available_parallelism().unwrap().get();
    let ladders =
        json!({ "weights": "gaussian", "disorder": 5, "betas": [0.3, 1], "temper": true, "sweeps": 30 });
    let sizes = json!({ "sizes": [5, 6, 12], "betas": [0.3, 0.5], "sweeps": 400, "chains": 1 });
    let both = json!({ "sizes": [20, 22], "disorder": 3, "betas": [0.2, 0.4], "sweeps": 100, "chains": 1 });
    for job in [glass(100), scan("torus:4x4", ladders), scan("torus:4x4", sizes), scan("regular:20,3", both)]
    {
        let alone = on(1, &job).run().unwrap();
        assert_eq!((alone.stats.threads, alone.crossing.is_some()), (1, job.disorder.is_none()));
        for threads in [2, 32] {
            let together = on(threads, &job).run().unwrap();
            assert_eq!(results(&together), results(&alone));
            assert!((cores.min(2)..=cores.min(threads)).contains(&together.stats.threads), "{job:?}");
        }
    }
}

/// Runs `job` until three tenths of it are done. Then its callback fails, or else cancels it.
fn stop_midway(job: &Job, fails: bool) -> Result<Outcome, Error> {
    let (control, share) = (Control::new(), Cell::new(0.0));
    let host = Host::new().control(&control).on_progress(|progress| {
        assert!(progress.share >= share.replace(progress.share));
        match progress.share > 0.3 {
            true if fails => return Err("enough".into()),
            true => control.cancel(),
            false => {}
        }
        Ok(())
    });
    host.run(job)
}

#[test]
fn a_stopped_scan_keeps_the_points_of_every_model_and_resumes_on_any_threads() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c");
    let saved = |sweeps| {
        let mut job = glass(sweeps);
        job.checkpoint = Some(path.clone());
        job
    };
    // It also gives the updates that the progress has counted.
    let resume = |threads| {
        let updates = Cell::new(0);
        let host = Host::new().on_progress(|progress| {
            updates.set(progress.updates);
            Ok(())
        });
        (host.run(&on(threads, &Job::new(Task::Resume, path.clone()))).unwrap(), updates.get())
    };
    // The scan is lengthened until it outlasts a report of progress.
    let stopped_at = |sweeps: u64| {
        let outcome = stop_midway(&saved(sweeps), false).unwrap();
        let kept =
            outcome.warnings.iter().find_map(|warning| warning.message.strip_prefix("interrupted; "))?;
        let kept: u64 = kept.split(' ').next()?.parse().unwrap();
        (1..24).contains(&kept).then_some((sweeps, kept))
    };
    let (sweeps, kept) = (0..10).find_map(|doublings| stopped_at(100 << doublings)).unwrap();
    let (whole, (resumed, updates)) = (on(1, &glass(sweeps)).run().unwrap(), resume(1));
    assert_eq!(results(&resumed), results(&whole));
    assert!(updates <= whole.stats.updates / 32 * (32 - kept));

    let is_failed = |_| matches!(stop_midway(&on(2, &saved(sweeps)), true), Err(Error::Callback(_)));
    assert!((0..10).any(is_failed));
    assert_eq!(results(&resume(2).0), results(&whole));
    let (again, updates) = resume(2);
    assert_eq!((results(&again), updates), (results(&whole), 0));
}

#[test]
fn a_time_limit_or_an_error_in_one_model_ends_them_all() {
    let mut endless = glass(1 << 30);
    (endless.seconds, endless.disorder) = (Some(0.05), Some(1000));
    let outcome = endless.run().unwrap();
    assert!(outcome.points.is_empty() && !outcome.converged && !outcome.interrupted);
    assert!(outcome.warnings.iter().any(|warning| warning.message.contains("0 points of 8000")));

    // No graph has 21 vertices of degree 3. One thread would come to that size only after the first.
    let cores = std::thread::available_parallelism().unwrap().get();
    let sweeps = if cores > 1 { 1u64 << 30 } else { 10 };
    let odd = scan("regular:20,3", json!({ "sizes": [20, 21], "betas": [0.1], "sweeps": sweeps }));
    assert!(on(2, &odd).run().unwrap_err().to_string().contains("regular:21,3"));
}

/// The checkpoint has the part `scan`, and was stopped in the middle of a model that follows several whole ones.
#[test]
fn a_scan_that_was_saved_with_one_model_at_a_time_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c");
    std::fs::write(&path, include_bytes!("../fixtures/scan-in-turn.ckpt")).unwrap();
    let mut whole = glass(300);
    (whole.disorder, whole.points) = (Some(6), Some(4));
    assert_eq!(results(&Job::new(Task::Resume, path).run().unwrap()), results(&whole.run().unwrap()));
}
