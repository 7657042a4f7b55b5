//! The `anneal` command.

use anyhow::Result;
use foresample::io::{SamplesFile, StateFile};
use foresample::{Annealed, Annealing, Cooling, Observables, Stop};

use crate::args::{AnnealArgs, Curve, Rule, Schedule};
use crate::load::{self, Loaded};
use crate::progress::Progress;
use crate::report::{Report, counted, rounded, say};
use crate::{chains, interrupt, paths};

const DEFAULT_SWEEPS: u64 = 1000;
/// The summary shows a best state of up to this many variables.
const MOST_SHOWN: usize = 24;

pub fn run(args: &AnnealArgs) -> Result<()> {
    let mut report = Report::default();
    paths::check_distinct(
        &args.source,
        &[Some(&args.chain.init)],
        &[args.samples.as_deref(), args.best.as_deref()],
    )?;
    let best_file = args.best.as_ref().map(StateFile::check).transpose()?;
    let samples_path =
        args.samples.as_ref().map(|path| SamplesFile::check(path).map(|()| path)).transpose()?;
    let loaded = load::model(&args.source, &args.model, false, &mut report)?;
    let Loaded { model, labels } = &loaded;
    let rule = if model.is_binary() { Rule::Flip } else { Rule::Metropolis };
    let (builder, chains) =
        chains::builder((&args.chain, &args.engine), (rule, Schedule::Sweep, 1), &loaded, &mut report)?;

    interrupt::protect();
    let (annealing, sweeps) = plan(args);
    let updates = sweeps * model.variables() as f64 * chains as f64;
    let found = Progress::new(updates, args.seconds).show(|| builder.anneal(&annealing))?;
    describe(args, &found, &loaded, &mut report);
    report.run(found.seed, found.stats, found.digest());

    // The result is printed even if a file then fails, so that the run is not lost.
    report.print(args.json)?;
    if let Some(file) = best_file {
        file.write(found.best().state, model, labels)?;
    }
    if let Some(path) = samples_path {
        let mut file = SamplesFile::create(path, model, labels, found.draws().len())?;
        found.draws().try_for_each(|draw| file.write(&draw))?;
        file.finish()?;
    }
    Ok(())
}

/// The run, and the sweeps that it makes unless it is stopped.
fn plan(args: &AnnealArgs) -> (Annealing, f64) {
    let mut annealing = Annealing::new().cooling(match args.cooling {
        _ if !args.betas.is_empty() => Cooling::Listed(args.betas.clone()),
        Curve::Geometric => Cooling::Geometric,
        Curve::Linear => Cooling::Linear,
    });
    if let Some((hot, cold)) = args.beta_range {
        annealing = annealing.beta_range(hot, cold);
    }
    if let Some(energy) = args.target_energy {
        annealing = annealing.target_energy(energy);
    }
    if let Some(limit) = args.seconds {
        annealing = annealing.time_limit(limit);
    }
    let default = if args.betas.is_empty() { DEFAULT_SWEEPS } else { args.betas.len() as u64 };
    match args.sweeps.or(args.seconds.is_none().then_some(default)) {
        Some(sweeps) => (annealing.sweeps(sweeps), sweeps as f64),
        None => (annealing, f64::INFINITY),
    }
}

fn describe(args: &AnnealArgs, found: &Annealed, Loaded { model, labels }: &Loaded, report: &mut Report) {
    let ((hot, cold), best) = (found.beta_range, found.best());
    let (stop, ending) = match found.stop {
        Stop::Target => ("target", ", stopped at the target"),
        Stop::TimeLimit => ("time", ", stopped at the time limit"),
        Stop::Cancelled => ("interrupted", ", interrupted"),
        _ => ("finished", ""),
    };
    let rounds = if found.rounds > 1 { format!(" in {} whole rounds", found.rounds) } else { String::new() };
    let sweeps = counted(found.sweeps, "sweep");
    report.line("cooling", format!("beta {} to {}, {sweeps}{rounds}{ending}", rounded(hot), rounded(cold)));
    report.set("beta_range", [hot, cold]);
    report.set("sweeps", found.sweeps);
    report.set("rounds", found.rounds);
    report.set("stop", stop);
    let mut measure = |name: &str, plural: &str, read: fn(&Observables) -> Option<f64>| {
        let all: Vec<f64> = found.draws().filter_map(|draw| read(&draw.observables)).collect();
        let Some(best) = read(&best.observables) else { return };
        let (mean, hits) =
            (all.iter().sum::<f64>() / all.len() as f64, all.iter().filter(|&&value| value == best).count());
        let others = format!(" ({hits} of {} chains; mean {})", all.len(), rounded(mean));
        let shown = if best.fract() == 0.0 { rounded(best) } else { format!("{best:?}") };
        report.line(&format!("best {name}"), shown + if all.len() > 1 { &others } else { "" });
        report.set(&format!("best_{name}"), best);
        report.set(plural, all);
    };
    measure("energy", "energies", |draw| draw.energy);
    measure("cut", "cuts", |draw| draw.cut);
    if model.variables() <= MOST_SHOWN {
        let shown = |value: u16| if model.has_spins() { 2 * i32::from(value) - 1 } else { value.into() };
        let pairs = labels.iter().zip(best.state).map(|(label, &value)| format!("{label}={}", shown(value)));
        report.line("best state", pairs.collect::<Vec<_>>().join(" "));
    }

    if found.stop == Stop::Cancelled {
        say("notice", "interrupted; the best states so far are kept");
    } else if found.stop == Stop::TimeLimit && found.rounds == 0 {
        report.warn("the time ran out before the chains were cold: give more --seconds, or fewer --sweeps or --chains");
    }
    if let Some(target) = args
        .target_energy
        .filter(|&target| found.stop != Stop::Target && best.observables.energy > Some(target))
    {
        report.warn(format!("the target energy {target} was not reached"));
    }
}
