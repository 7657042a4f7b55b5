//! Sets up and runs the single-site chains of annealing, and the elimination that may take their place.

use std::time::{Duration, Instant};

use super::{Begun, Ended, leaves_method_open};
use crate::error::{Error, Result};
use crate::job::checkpointer::Resumed;
use crate::job::plan::{self, Origin};
use crate::job::{CoolingCurve, Host, Job};
use crate::run::{Annealer, Annealing, Cooling, Needs, Problem, SamplerBuilder, Shortage, Stop};
use crate::saving::Resumable;

/// An annealer, and its time limit.
type Prepared = (Annealer, Option<Duration>);

/// Expansion moves do most of the work on a large pairwise model. So by default a polished one has only as many sweeps as
/// make this many updates, and at least `LEAST_SWEEPS`.
const UPDATES_BEFORE_EXPANSION: u64 = 1 << 22;
const LEAST_SWEEPS: u64 = 50;

/// A checkpoint has a part of this name if its chains stop at the model's bound.
const BOUNDED: &str = "bounded";

/// Eliminates the model if the job has blocks and they fit, and otherwise cools its chains.
pub fn anneal(begun: &mut Begun, host: &mut Host) -> Result<Ended> {
    // The chains stop at a bound as they do at a target, unless the job says how they are to be cooled.
    let is_bounded = match begun.resumed {
        Some(resumed) => resumed.checkpoint.has(BOUNDED),
        None => leaves_method_open(begun.job) && begun.job.target_energy.is_none(),
    };
    let floor = begun.loaded.problem.as_ref().filter(|_| is_bounded).map(Problem::floor);
    if let Some(checkpointer) = begun.checkpointer.as_mut().filter(|_| floor.is_some()) {
        checkpointer.put(BOUNDED, Vec::new());
    }
    let target = begun.job.target_energy;
    let prepared = set_up(begun, (Needs::AnyResult, floor), host)?;
    begun.job.target_energy = target;
    run(begun, prepared.expect("any result will do"), floor, host)
}

/// The exact result, if the model is narrow enough and has a feasible state. Otherwise the job stays as it was.
pub fn eliminate(begun: &mut Begun, host: &mut Host) -> Result<Option<Ended>> {
    let given = begun.job.clone();
    match host.trying(|host| set_up(begun, (Needs::Exact, None), host)) {
        Ok(Some(prepared)) => return run(begun, prepared, None, host).map(Some),
        Ok(None) | Err(Error::Infeasible(_)) => {}
        Err(error) => return Err(error),
    }
    *begun.job = given;
    Ok(None)
}

/// `floor` is an energy that the annealer has as its target, and that proves an optimum.
fn run(
    begun: &mut Begun,
    (mut annealer, limit): Prepared,
    floor: Option<f64>,
    host: &mut Host,
) -> Result<Ended> {
    begun.describe(limit, host)?;
    let sweeps = annealer.sweeps_left().map_or(f64::INFINITY, |sweeps| sweeps as f64);
    let updates = sweeps * (begun.loaded.model.variables() * begun.job.chains.unwrap_or(1)) as f64;
    host.watcher.expect((0.0, updates), limit.map(|limit| limit.saturating_sub(annealer.elapsed())));
    let save = |annealer: &Annealer| (annealer.save(), annealer.elapsed());
    let stop = begun.advance(&mut annealer, save, Annealer::run_under, host)?;
    let (mut found, job) = (annealer.found(stop)?, &mut *begun.job);
    let is_polished = found.discovery.is_some();
    // The rounds that a time limit came to repeat the run.
    if is_polished
        && (job.sweeps.is_none() || job.rounds.is_some())
        && begun.resumed.is_none_or(|resumed| resumed.more.sweeps.is_none())
    {
        match stop {
            Stop::TimeLimit if found.rounds > 0 => (job.rounds, job.seconds) = (Some(found.rounds), None),
            Stop::Target => (job.rounds, job.seconds) = (Some(found.rounds + 1), None),
            _ => {}
        }
    }
    if floor.is_some() && stop == Stop::Target {
        found.stop = if found.exact { Stop::Finished } else { Stop::Optimal };
        // The command that repeats the run names its cooling, and so must name the bound too.
        job.target_energy = floor.filter(|_| !found.exact);
    }
    let moves = found.exact.then_some("blocks").or(is_polished.then_some("polish"));
    let is_optimal = found.exact;
    Ok(Ended {
        found,
        chain_version: annealer.chain_version(),
        was_timed: limit.is_some(),
        moves,
        is_optimal,
    })
}

/// Fills in the defaults of cooling. There is nothing if the annealer does not meet the `needs`. Chains stop at any `floor`.
fn set_up(
    begun: &mut Begun,
    (needs, floor): (Needs, Option<f64>),
    host: &mut Host,
) -> Result<Option<Prepared>> {
    let (job, model, resumed) = (&mut *begun.job, &begun.loaded.model, begun.resumed);
    let origin = if resumed.is_some() { Origin::Saved } else { Origin::WholeRun };
    let builder = plan::builder_for(job, begun.loaded, origin, host)?;
    job.target_energy = job.target_energy.or(floor);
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
        let Some(annealer) = annealer(builder, (job.limit(), deadline), needs, job, host)? else {
            return Ok(None);
        };
        job.beta_range = (!is_listed).then(|| annealer.beta_range());
        return Ok(Some((annealer, job.limit())));
    };
    let (limit, elapsed): (Option<Duration>, Duration) = (resumed.json("limit")?, resumed.json("elapsed")?);
    // Sweeps that are added to a run which its limit has ended take the place of all that it had planned.
    let starts_anew = more.sweeps.is_some() && limit.is_some_and(|limit| limit <= elapsed);
    let limit = more.limit().map(|more| elapsed + more).or(limit.filter(|_| !starts_anew));
    let Some(mut annealer) = annealer(builder, (limit, None), needs, job, host)? else { return Ok(None) };
    checkpoint.restore("chains", &mut annealer)?;
    if starts_anew {
        annealer.drop_rounds()?;
    }
    more.sweeps.into_iter().try_for_each(|more| annealer.add_round(more))?;
    Ok(Some((annealer, limit)))
}

/// Tries elimination first, if the job has blocks, and gives that up at `deadline`. Blocks are taken out of a job that
/// turns out too wide for them.
fn annealer(
    builder: SamplerBuilder,
    (limit, deadline): (Option<Duration>, Option<Instant>),
    needs: Needs,
    job: &mut Job,
    host: &mut Host,
) -> Result<Option<Annealer>> {
    let made = builder.annealer_for(&annealing(job, limit), needs, &host.watcher.watch().until(deadline));
    host.watcher.result()?;
    let (annealer, spent) = made?;
    if let Some(spent) = spent.filter(|_| annealer.as_ref().is_some_and(Annealer::is_exact)) {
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
