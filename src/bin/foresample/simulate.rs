//! The `simulate` command.

use anyhow::Result;
use foresample::job::Task;
use foresample::job::front::{Report, builder, counted, load, rounded};
use foresample::{Delay, Engine, Moves, Prediction, SamplerBuilder, Simulated, WarningKind};
use serde_json::json;

use crate::args::{Delays, SimulateArgs, Strategy, name};
use crate::console;

pub fn run(args: SimulateArgs) -> Result<()> {
    let (mut host, mut job) =
        (console::host(), args.chain.add_to(args.model.into_job(Task::Sample, &args.source)));
    let loaded = load(&mut job, &mut host)?;
    (job.engine, job.chains, job.moves) = (args.engine, job.chains.or(Some(1)), Some(Moves::None));
    // The paper's chain is the default here, whatever the model.
    job.rule.get_or_insert_default();
    job.schedule.get_or_insert_default();
    let (builder, mut report) = (builder(&mut job, &loaded, &mut host)?, loaded.report(args.json));
    job.describe_chains(&mut report);
    let time = if args.at_least { loaded.model.padded_time(args.time) } else { args.time };
    report.set("time", time);
    report.set("engine", if args.engine == Engine::Auto { Engine::Advance } else { args.engine }.to_string());
    let (seed, digest, updates) = match args.shards {
        Some(shards) => on_cores(builder, time, shards, &mut report)?,
        None => on_network((args.delay, args.strategy), builder, time, &mut report)?,
    };
    report.line("length", format!("time {}, {}", rounded(time), counted(updates, "update")));
    report.line("seed", seed.to_string());
    report.line("digest", format!("{digest:016x}"));
    report.set("updates", updates);
    report.set("seed", seed);
    report.set("digest", format!("{digest:016x}"));
    let unused = (WarningKind::UnusedOption, "--strategy has no effect without --delay adversarial");
    host.describe_warnings(
        args.strategy.filter(|_| args.delay != Delays::Adversarial).map(|_| unused),
        &mut report,
    );
    console::print(report, args.json)
}

/// Each of these returns the seed, the digest and the updates.
fn on_network(
    (delays, strategy): (Delays, Option<Strategy>),
    builder: SamplerBuilder,
    time: f64,
    report: &mut Report,
) -> Result<(u64, u64, u64)> {
    let delay = match (delays, strategy) {
        (Delays::Unit, _) => Delay::Unit,
        (Delays::Random, _) => Delay::Random,
        (Delays::Adversarial, None | Some(Strategy::Needed)) => Delay::Needed,
        (Delays::Adversarial, Some(Strategy::SlowLinks)) => Delay::SlowLinks,
        (Delays::Adversarial, Some(Strategy::SlowNodes)) => Delay::SlowNodes,
        (Delays::Adversarial, Some(Strategy::Bursts)) => Delay::Bursts,
    };
    let run = builder.simulate(time, delay)?;
    let Simulated {
        phase1_time,
        phase2_time,
        phase1_bound,
        bound,
        messages,
        bits,
        longest_chain,
        resolved_in_advance,
        waits,
        ..
    } = run;
    report.line("network", format!("simulated, {} delays; times are in units of the longest", name(delays)));
    report.line("phase I", format!("{phase1_time:.1} (the paper's bound is {phase1_bound:.0})"));
    report.line("phase II", format!("{phase2_time:.1} more (the paper's bound is {bound:.0})"));
    report.line("sent", format!("{}, {}", counted(messages, "message"), counted(bits, "bit")));
    report.line("longest chain", counted(longest_chain, "update"));
    report.line("contested", format!("{resolved_in_advance} updates resolved in advance, {waits} waited"));
    for (key, time) in [
        ("phase1_time", phase1_time),
        ("phase2_time", phase2_time),
        ("phase1_bound", phase1_bound),
        ("bound", bound),
    ] {
        report.set(key, time);
    }
    for (key, count) in [
        ("messages", messages),
        ("bits", bits),
        ("longest_chain", longest_chain),
        ("resolved_in_advance", resolved_in_advance),
        ("waits", waits),
    ] {
        report.set(key, count);
    }
    report.set("delay", name(delays));
    Ok((run.seed, run.digest, run.updates))
}

fn on_cores(
    builder: SamplerBuilder,
    time: f64,
    shards: usize,
    report: &mut Report,
) -> Result<(u64, u64, u64)> {
    let (run, alone) = (builder.clone().predict(time, shards)?, builder.predict(time, 1)?);
    let Prediction {
        shards,
        seconds,
        latency,
        word_cost,
        line_cost,
        kernel,
        shares_cells,
        lines,
        busiest: [generated, scanned, resolved, received],
        polls,
        ..
    } = run;
    let per_update = |run: &Prediction, cost: f64| cost / run.updates.max(1) as f64;
    let speedup = if run.updates == 0 { 1.0 } else { alone.seconds / seconds };
    let work = |run: &Prediction| per_update(run, run.busiest.iter().sum::<u64>() as f64);
    let work_ratio = if run.updates == 0 { 1.0 } else { work(&alone) / work(&run) };
    report.line(
        "cores",
        format!("{shards}, simulated; a ring takes {latency:.0} ns, {word_cost:.1} ns for each word, and a cache line {line_cost:.1} ns"),
    );
    let cells = if shares_cells { "shared" } else { "private" };
    report.line("path", format!("the {kernel} kernel, with {cells} cells"));
    report.line("speed-up", format!("{speedup:.2}x over one core, simulated ({} s)", rounded(seconds)));
    report.line(
        "busiest",
        format!("{generated} steps generated, {scanned} scanned, {resolved} resolved, {received} received; {lines} cache lines taken"),
    );
    report.line("work", format!("{work_ratio:.1}x less than on one core"));
    report.set("shards", shards);
    report.set("kernel", kernel);
    report.set("cells", cells);
    report.set("simulated_seconds", seconds);
    report.set("simulated_speedup", speedup);
    report.set("busiest", json!({ "generated": generated, "scanned": scanned, "resolved": resolved, "received": received, "polls": polls, "lines": lines }));
    report.set("work_ratio", work_ratio);
    Ok((run.seed, run.digest, run.updates))
}
