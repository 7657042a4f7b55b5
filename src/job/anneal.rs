//! A job that anneals.

use std::time::{Duration, Instant};

use super::checkpointer::{Checkpointer, Resumed};
use super::kept::Kept;
use super::load::{Loaded, load};
use super::plan::{self, Origin};
use super::shown::ShownFiles;
use super::{CoolingCurve, Host, Job, ModelKind, Outcome};
use crate::error::{Result, require};
use crate::io::{SamplesFile, StateFile};
use crate::model::Model;
use crate::run::{Annealed, Annealer, Annealing, Cooling, SamplerBuilder, Shortage, Stop};
use crate::saving::Resumable;
use crate::warning::WarningKind;

/// Expansion moves do most of the work on a large pairwise model. So by default a polished one has only as many sweeps as
/// make this many updates, and at least `LEAST_SWEEPS`.
const UPDATES_BEFORE_EXPANSION: u64 = 1 << 22;
const LEAST_SWEEPS: u64 = 50;
/// A warning names so many broken constraints.
const MOST_NAMED: usize = 5;

pub fn run(mut job: Job, resumed: Option<Resumed>, host: &mut Host) -> Result<(Outcome, Result<()>)> {
    require!(host.world.is_none(), "an annealing run cannot be resumed across ranks");
    require!(
        resumed.is_some() || !job.maximize || job.model != Some(ModelKind::Maxcut),
        "{} would give the smallest cut: {} finds the largest without it",
        host.terms.name("maximize"),
        host.terms.word("model", "maxcut")
    );
    let mut checkpointer = Checkpointer::new(&mut job)?;
    let best_file = job.best.as_ref().map(|path| StateFile::check(host.path(path))).transpose()?;
    let samples_path = job.samples.as_ref().map(|path| host.path(path));
    samples_path.iter().try_for_each(SamplesFile::check)?;
    let loaded = load(&mut job, host)?;
    let shown = ShownFiles::new(&job, &loaded.model, host)?;
    let origin = if resumed.is_some() { Origin::Saved } else { Origin::WholeRun };
    let builder = plan::builder_for(&mut job, &loaded, origin, host)?;
    let (mut annealer, limit) = set_up((&mut job, &loaded.model), builder, resumed.as_ref(), host)?;

    host.watcher.check()?;
    if let Some(checkpointer) = &mut checkpointer {
        checkpointer.describe(&job, &loaded.labels, resumed.as_ref())?;
        checkpointer.put_json("limit", &limit)?;
    }

    let chains = job.chains.unwrap_or(1);
    let sweeps = annealer.sweeps_left().map_or(f64::INFINITY, |sweeps| sweeps as f64);
    let updates = sweeps * (loaded.model.variables() * chains) as f64;
    host.watcher.expect((0.0, updates), limit.map(|limit| limit.saturating_sub(annealer.elapsed())));
    let found = advance(&mut annealer, checkpointer, host)?;
    warn(&job, (&found, &loaded), host);
    let is_polished = found.discovery.is_some();
    // The rounds that a time limit came to repeat the run.
    if is_polished
        && (job.sweeps.is_none() || job.rounds.is_some())
        && resumed.as_ref().is_none_or(|resumed| resumed.more.sweeps.is_none())
    {
        match found.stop {
            Stop::TimeLimit if found.rounds > 0 => (job.rounds, job.seconds) = (Some(found.rounds), None),
            Stop::Target => (job.rounds, job.seconds) = (Some(found.rounds + 1), None),
            _ => {}
        }
    }

    let mut outcome = Outcome::new(job, loaded, (found.stats, found.digest()), host);
    (outcome.sweeps, outcome.interrupted, outcome.exact) =
        (found.sweeps, found.stop == Stop::Cancelled, found.exact);
    (outcome.chain_version, outcome.was_timed) = (annealer.chain_version(), limit.is_some());
    outcome.moves.extend(found.exact.then_some("blocks").or(is_polished.then_some("polish")));
    outcome.kept = host.keeps_states.map(|with_states| Kept::new(&outcome.model, chains, with_states));
    if let Some(kept) = &mut outcome.kept {
        found.draws().try_for_each(|draw| kept.add(&draw))?;
    }
    let (model, labels, best) = (&outcome.model, &outcome.labels, found.best().state.to_vec());
    let best_written = best_file.map_or(Ok(()), |file| file.write(&best, model, labels));
    let samples_written = samples_path.map_or(Ok(()), |path| {
        let mut file = SamplesFile::create(path, model, labels, chains)?;
        found.draws().try_for_each(|draw| file.write(&draw))?;
        file.finish()
    });
    outcome.annealed = Some(found);
    let written = best_written.and(samples_written).and(shown.write(&mut outcome, || Some(&best)));
    host.watcher.result()?;
    Ok((outcome, written))
}

/// The annealer and its time limit. Fills in the defaults of cooling.
fn set_up(
    (job, model): (&mut Job, &Model),
    builder: SamplerBuilder,
    resumed: Option<&Resumed>,
    host: &mut Host,
) -> Result<(Annealer, Option<Duration>)> {
    let Some(resumed @ Resumed { checkpoint, more, .. }) = resumed else {
        let (annealing, is_listed) = (annealing(job, job.limit()), job.betas.is_some());
        let is_expanded = model.is_pairwise() && !job.no_polish && !is_listed;
        let most = if is_expanded {
            (UPDATES_BEFORE_EXPANSION / model.variables() as u64).max(LEAST_SWEEPS)
        } else {
            u64::MAX
        };
        job.sweeps = job.sweeps.or((!annealing.repeats()).then(|| annealing.first_round().min(most)));
        job.cooling = (!is_listed).then(|| job.cooling.unwrap_or(CoolingCurve::Geometric));
        let deadline = job.limit().map(|limit| Instant::now() + limit);
        let annealer = annealer(builder, (job.limit(), deadline), job, host)?;
        job.beta_range = (!is_listed).then(|| annealer.beta_range());
        return Ok((annealer, job.limit()));
    };
    let (limit, elapsed): (Option<Duration>, Duration) = (resumed.json("limit")?, resumed.json("elapsed")?);
    // Sweeps that are added to a run which its limit has ended take the place of all that it had planned.
    let starts_anew = more.sweeps.is_some() && limit.is_some_and(|limit| limit <= elapsed);
    let limit = more.limit().map(|more| elapsed + more).or(limit.filter(|_| !starts_anew));
    let mut annealer = annealer(builder, (limit, None), job, host)?;
    checkpoint.restore("chains", &mut annealer)?;
    if starts_anew {
        annealer.drop_rounds()?;
    }
    more.sweeps.into_iter().try_for_each(|more| annealer.add_round(more))?;
    Ok((annealer, limit))
}

/// Tries elimination first, if the job has blocks, and gives that up at `deadline`. Blocks are taken out of a job that
/// turns out too wide for them.
fn annealer(
    builder: SamplerBuilder,
    (limit, deadline): (Option<Duration>, Option<Instant>),
    job: &mut Job,
    host: &mut Host,
) -> Result<Annealer> {
    let made = builder.annealer_under(&annealing(job, limit), &host.watcher.watch().until(deadline));
    host.watcher.result()?;
    let (annealer, spent) = made?;
    if let Some(spent) = spent.filter(|_| annealer.is_exact()) {
        plan::fill_in_blocks(job, spent, host);
    } else if let Some(spent) = spent {
        (job.moves, job.memory) = (None, None);
        host.notes.push(match spent.shortage {
            None => format!(
                "the model is too wide to eliminate within {}, so it was annealed",
                host.terms.name("memory")
            ),
            Some(Shortage::Memory) => "memory is too short to eliminate the model, so it was annealed".into(),
            Some(Shortage::Time) => "time is too short to eliminate the model, so it was annealed".into(),
        });
    }
    Ok(annealer)
}

fn annealing(job: &Job, limit: Option<Duration>) -> Annealing {
    let cooling = match (&job.betas, job.cooling) {
        (Some(betas), _) => Cooling::Listed(betas.clone()),
        (None, Some(CoolingCurve::Linear)) => Cooling::Linear,
        (None, _) => Cooling::Geometric,
    };
    Annealing {
        sweeps: job.sweeps,
        cooling,
        beta_range: job.beta_range,
        target: job.target_energy,
        time_limit: limit,
        has_curve: job.report.is_some(),
        is_maximum: job.maximize,
        rounds: job.rounds,
        is_polished: !job.no_polish,
        top: job.top.unwrap_or(0),
    }
}

/// Runs to the end, with a pause for each checkpoint.
fn advance(
    annealer: &mut Annealer,
    mut checkpointer: Option<Checkpointer>,
    host: &mut Host,
) -> Result<Annealed> {
    let mut stop = None;
    loop {
        if let Some(checkpointer) = &mut checkpointer {
            checkpointer.put("chains", annealer.save());
            checkpointer.put_json("elapsed", &annealer.elapsed())?;
            checkpointer.write()?;
        }
        if let Some(stop) = stop.filter(|&stop| stop != Stop::Cancelled || host.watcher.is_stopped()) {
            return annealer.found(stop);
        }
        let pause = checkpointer.as_ref().map(|checkpointer| checkpointer.due);
        stop = Some(annealer.run_under(&host.watcher.watch().pausing_at(pause))?);
    }
}

fn warn(job: &Job, (found, loaded): (&Annealed, &Loaded), host: &mut Host) {
    let terms = host.terms;
    if found.best().observables.violations > 0 {
        let broken = loaded.broken_constraints(found.best().state);
        // The chains of hardcore pass through clashes, and those of tables never add a broken constraint.
        let cure = match loaded.model.has_tables() {
            true => format!("Use {}", terms.word("init", "random")),
            false => format!("Polish the states, or end {} at a colder beta", terms.name("beta_range")),
        };
        let named = broken.iter().take(MOST_NAMED).map(|scope| format!(" ({})", scope.join(" ")));
        host.warn(WarningKind::Infeasible.saying(format!(
            "every chain ended in a state that breaks the model's hard constraints, and the best breaks {} on these variables:{}{}. {cure}",
            broken.len(),
            String::from_iter(named),
            if broken.len() > MOST_NAMED { " and more" } else { "" },
        )));
    }
    if found.exact && job.top > Some(1) {
        host.notes.push(format!(
            "elimination gives only one lowest state: with {}, chains look for more",
            terms.word("moves", "none")
        ));
    } else if let Some(top) = job.top.filter(|&top| found.top.len() < top) {
        host.notes.push(format!(
            "the chains found only {} of the {top} distinct states that were asked for",
            found.top.len()
        ));
    }
    if found.stop == Stop::Cancelled {
        host.warn(WarningKind::Interrupted.saying("interrupted; the best states so far are kept"));
    } else if found.stop == Stop::TimeLimit && found.rounds == 0 {
        let [seconds, sweeps, chains] = ["seconds", "sweeps", "chains"].map(|option| terms.name(option));
        host.warn(WarningKind::NotCold.saying(format!(
            "the time ran out before the chains were cold{}: give more {seconds}, or fewer {sweeps} or {chains}",
            if job.no_polish { "" } else { " and polished" }
        )));
    }
    if let Some(target) =
        job.target_energy.filter(|_| found.stop != Stop::Target && (found.sweeps > 0 || found.exact))
    {
        host.warn(WarningKind::TargetMissed.saying(format!("the target energy {target} was not reached")));
    }
}
