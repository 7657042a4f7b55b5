//! Sets up and runs a search whose moves keep constraints.

use std::time::{Duration, Instant};

use super::{Begun, Ended};
use crate::chain::VERSION_WITH_JOINT_STEPS;
use crate::engine::{Engine, available_cores};
use crate::error::{Result, require};
use crate::job::checkpointer::Resumed;
use crate::job::{Host, Job, start};
use crate::run::search::{Search, Settings};
use crate::run::{Moves, Problem, Stop, any_seed};
use crate::saving::Resumable;

/// The default chains, and those of a job that asks for several of the best states.
const CHAINS: usize = 4;
const CHAINS_TO_RANK: usize = 16;

/// The options of `job` that only single-site chains take.
pub fn options_of_chains(job: &Job) -> impl Iterator<Item = &'static str> + use<> {
    let options = [
        ("rule", job.rule.is_some()),
        ("schedule", job.schedule.is_some()),
        ("beta_range", job.beta_range.is_some()),
        ("betas", job.betas.is_some()),
        ("cooling", job.cooling.is_some()),
        ("no_polish", job.no_polish),
        ("engine", job.engine != Engine::Auto),
        ("moves", matches!(job.moves, Some(Moves::None | Moves::Cluster))),
        ("maximize", job.maximize),
        ("conserve", job.conserve),
    ];
    options.into_iter().filter_map(|(option, is_given)| is_given.then_some(option))
}

pub fn search(begun: &mut Begun, problem: &Problem, host: &mut Host) -> Result<Ended> {
    let mut search = Search::new(problem, &begun.loaded.model, settings(begun, host)?)?;
    let job = &mut *begun.job;
    require!(
        !job.maximize,
        "{} does not apply: the model itself says which way is best",
        host.terms.name("maximize")
    );
    require!(
        !job.conserve,
        "{} does not apply: state the counts as constraints",
        host.terms.name("conserve")
    );
    for option in options_of_chains(job).filter(|&option| option != "engine" || begun.resumed.is_none()) {
        host.warn_unused(option, "on a search, which steers its own temperature and has its own moves");
    }
    let of_elimination = [("memory", job.memory.is_some()), ("moves", job.moves == Some(Moves::Blocks))];
    for (option, _) in
        of_elimination.iter().filter(|(_, is_given)| *is_given && begun.loaded.is_constrained())
    {
        host.warn_unused(option, "on linear rows and long clauses, which are searched and never eliminated");
    }
    (job.rule, job.schedule, job.beta_range, job.betas, job.cooling) = (None, None, None, None, None);
    (job.no_polish, job.engine, job.moves, job.memory) = (false, Engine::Auto, Some(Moves::Search), None);
    search.elapsed = begun.began.elapsed();
    let limit = match begun.resumed {
        Some(resumed) => resume(&mut search, job, resumed)?,
        None => {
            let sweeps =
                job.sweeps.take().map(|sweeps| sweeps.saturating_mul(job.rounds.take().unwrap_or(1)));
            if sweeps.is_some() || job.rounds.is_none() && job.seconds.is_none() {
                job.rounds = Some(search.rounds_for(sweeps, 0).max(1));
            }
            job.limit()
        }
    };
    begun.describe(limit, host)?;

    let last = begun.job.rounds;
    let left = |search: &Search| limit.map(|limit| limit.saturating_sub(search.elapsed));
    host.watcher.expect(search.course(last), left(&search));
    let stop = begun.advance(
        &mut search,
        |search| (search.save(), search.elapsed),
        |search, watch| {
            let deadline = left(search).and_then(|left| Instant::now().checked_add(left));
            search.run_under(last, &watch.until(deadline))
        },
        host,
    )?;
    // The rounds that a time limit came to repeat the run.
    if stop != Stop::Cancelled && search.rounds() > 0 && limit.is_some() {
        (begun.job.rounds, begun.job.seconds) = (Some(search.rounds()), None);
    }
    let (is_optimal, was_timed) = (search.is_optimal(), limit.is_some());
    let found = search.found(stop);
    Ok(Ended { found, chain_version: VERSION_WITH_JOINT_STEPS, was_timed, moves: Some("search"), is_optimal })
}

/// Fills in the defaults of the chains.
fn settings(Begun { job, loaded, resumed, .. }: &mut Begun, host: &mut Host) -> Result<Settings> {
    let init = if resumed.is_some() { Default::default() } else { start::init(job, loaded, host)? };
    let by_default = if job.top > Some(1) { CHAINS_TO_RANK } else { CHAINS };
    Ok(Settings {
        seed: *job.seed.get_or_insert_with(any_seed),
        chains: start::chains(job, &init, by_default, host),
        first_chain: job.first_chain,
        threads: job.threads.unwrap_or(usize::MAX).min(available_cores()),
        init,
        top: job.top.unwrap_or(0),
        target: job.target_energy,
        control: host.watcher.control.clone(),
    })
}

/// Takes on the saved chains, adds the sweeps or the seconds that were asked for, and gives the time limit.
fn resume(search: &mut Search, job: &mut Job, resumed: &Resumed) -> Result<Option<Duration>> {
    resumed.checkpoint.restore("chains", search)?;
    let (mut limit, more): (Option<Duration>, _) = (resumed.json("limit")?, &resumed.more);
    let has_ended = job.rounds.is_some_and(|last| search.rounds() >= last);
    let is_late = limit.is_some_and(|limit| limit <= search.elapsed);
    if more.sweeps.is_some() {
        let planned = job.rounds.filter(|_| !is_late).unwrap_or(search.rounds());
        job.rounds = Some(search.rounds_for(more.sweeps, planned));
        limit.take_if(|_| is_late);
    } else if more.seconds.is_some() && has_ended {
        job.rounds = None;
    }
    let limit = more.limit().map(|more| search.elapsed + more).or(limit);
    job.seconds = limit.map(|limit| limit.as_secs_f64());
    Ok(limit)
}
