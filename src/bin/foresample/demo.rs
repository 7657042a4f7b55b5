//! The demo, which runs when no model is given.

use anyhow::{Result, ensure};
use foresample::job::front::counted;
use foresample::job::{Job, ModelKind, Outcome, Task};
use foresample::{Engine, Rule, Schedule};
use serde_json::json;

use crate::args::SampleArgs;
use crate::{console, run_job};

const MODEL: &str = "torus:1024x1024";
const BETA: f64 = 0.3;
/// Enough for the verdict to pass.
const SWEEPS_OF_RACE: u64 = 2000;
/// Few enough for any rule, engine and output file.
const SWEEPS_WITH_OPTIONS: u64 = 50;

pub fn run(args: SampleArgs) -> Result<()> {
    let (as_json, is_across_ranks) = (args.json, args.engine.mpi);
    let mut job = Job::from(SampleArgs { source: Some(MODEL.into()), ..args.clone() });
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if args.engine.engine.is_none() {
        job.engine = Engine::Advance;
        if !is_across_ranks && job.threads > Some(cores) {
            let notice = "the demo starts a worker for each core available; --engine advance starts more";
            console::say("notice", notice);
            job.threads = None;
        }
    }
    job.threads = job.threads.or((!is_across_ranks).then_some(cores));
    job.seed.get_or_insert(1);

    let is_race = !is_across_ranks && matches!(job.engine, Engine::Advance | Engine::Auto) && is_plain(&job);
    if is_race {
        (job.beta, job.rule, job.schedule) = (Some(BETA), Some(Rule::Gibbs), Some(Schedule::Sweep));
        job.sweeps = Some(SWEEPS_OF_RACE);
    } else {
        fill_in(&mut job);
    }
    let command = job.command_line().unwrap_or_default() + if as_json { " --json" } else { "" };
    run_job(job, |outcome| {
        let mut report = outcome.report(as_json);
        report.lines.insert(0, ("command".into(), command.clone()));
        report.set("command", command);
        if is_race && !outcome.interrupted {
            let mut again = outcome.job.clone();
            again.threads = Some(1);
            let alone = console::host().on_warning(|_| {}).run(&again)?;
            if !alone.interrupted {
                compare(&outcome, &alone, &mut report)?;
            }
        }
        console::print(report, as_json)
    })
}

/// Whether the job has no options but the seed and those of speed.
fn is_plain(job: &Job) -> bool {
    let mut plain = Job::new(Task::Sample, MODEL);
    (plain.seed, plain.threads, plain.engine) = (job.seed, job.threads, job.engine);
    (plain.simd, plain.no_pin) = (job.simd, job.no_pin);
    plain.command_line() == job.command_line()
}

/// With other options, the demo is a short run of the paper's chain.
fn fill_in(job: &mut Job) {
    if !matches!(job.model, Some(ModelKind::Hardcore | ModelKind::Coloring)) {
        job.beta.get_or_insert(BETA);
    }
    if !job.until_converged {
        job.rule.get_or_insert(Rule::Metropolis);
        job.schedule.get_or_insert(Schedule::Random);
    }
    if job.time.is_none() && job.seconds.is_none() && !job.until_converged {
        job.burn_in.get_or_insert(SWEEPS_WITH_OPTIONS);
        job.sweeps.get_or_insert(SWEEPS_WITH_OPTIONS);
    }
}

fn compare(all: &Outcome, alone: &Outcome, report: &mut foresample::job::front::Report) -> Result<()> {
    ensure!(all.digest == alone.digest, "one thread gave another chain, which is a bug in foresample");
    let speedup = alone.stats.seconds / all.stats.seconds;
    report.line("", "");
    for Outcome { stats, digest, .. } in [alone, all] {
        report.line(
            &counted(stats.threads as u64, "thread"),
            format!("{:.2} s, digest {digest:016x}", stats.seconds),
        );
    }
    report.line("speed-up", format!("{speedup:.2}x, for the same chain bit for bit"));
    report.set(
        "one_thread",
        json!({ "seconds": alone.stats.seconds, "digest": format!("{:016x}", alone.digest) }),
    );
    report.set("speedup", speedup);
    Ok(())
}
