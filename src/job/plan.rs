//! Resolves a job into the plan that will run. Each choice is written back into the job, so that the job repeats the run.

use std::time::Instant;

use super::load::Loaded;
use super::{Host, Job, OrderParameter, Task, start};
use crate::chain::{Composition, Exchange, Init, Rule, Schedule};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::model::{Kind, Model};
use crate::run::{
    Budget, DEFAULT_MEMORY, Moves, Pilot, Plan, Purpose, Sampler, SamplerBuilder, Settled, Shortage,
    any_seed, default_rungs,
};
use crate::warning::WarningKind;

/// Marginals from one chain cannot show that it is stuck.
const CHAINS_FOR_MARGINALS: usize = 8;
/// This many chains fill the lanes of a vector, and so cost little more than one.
const CHAINS_TO_SCAN: usize = 32;
/// Clusters and exchanges have no lanes to fill.
const CHAINS_WITHOUT_LANES: usize = 8;
/// The overlap and Houdayer's move need two.
const A_PAIR: usize = 2;
/// A ladder must make this many sweeps within a time limit, at about these updates a second. They are fixed, so that
/// the rungs do not depend on the machine.
const LEAST_SWEEPS: f64 = 10.0;
const UPDATES_IN_LANES: f64 = 1e9;
/// Setting up a ladder in lanes takes as long as many of its sweeps. Where the clock alone decides the length, the ladder is
/// shortened by this factor more, to leave time for those.
const SET_UP_IN_LANES: f64 = 5.0;
const UPDATES_ONE_BY_ONE: f64 = 1e7;
/// The populations that annealing may have, largest first, where chains share vector lanes and where they do not.
const POPULATIONS_IN_LANES: [usize; 2] = [64, 32];
const POPULATIONS_ONE_BY_ONE: [usize; 2] = [16, 4];
/// Roughly the nanoseconds that a first round takes for each vertex and each neighbour of a chain.
const NANOS_IN_LANES: f64 = 100.0;
const NANOS_ONE_BY_ONE: f64 = 2000.0;
/// Polishing holds several copies of every state.
const MOST_VALUES: usize = 1 << 26;

/// What chains are made for.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    WholeRun,
    /// The chains will be given other models, which a ladder would forbid. So they are never tempered unasked.
    Kept,
    /// Like `Kept`, for a scan whose blocks are planned already. A deadline then cancels the set-up, and never changes them.
    Later,
    /// The chains will take on saved states. The job has its defaults already, and the start does not matter.
    Saved,
}

/// The plan of a job that samples or scans, with any elimination done. It stops at `deadline`.
pub fn resolve(
    job: &mut Job,
    loaded: &Loaded,
    origin: Origin,
    deadline: Option<Instant>,
    host: &mut Host,
) -> Result<Plan> {
    let mut builder = builder_for(job, loaded, origin, host)?;
    if job.moves == Some(Moves::Auto) && origin != Origin::WholeRun && !loaded.model.is_pairwise() {
        builder = builder.moves(Moves::Blocks);
    }
    builder.seconds.take_if(|_| origin == Origin::Later);
    let mut plan = builder.plan(Purpose::Sampling)?;
    let settled = plan.settle(&host.watcher.watch().until(deadline));
    host.watcher.result()?;
    let Settled { budget: Some(budget), pilot } = settled? else { return Ok(plan) };
    let terms = host.terms;
    if plan.blocks().is_some() {
        fill_in_blocks(job, budget, host);
    } else {
        (job.moves, job.memory) = (None, None);
        if budget.shortage == Some(Shortage::Time) {
            host.warn(WarningKind::SmallerBlocks.saying(format!(
                "blocks could not be planned within {}, so updates are of single sites: give {} {} {} to repeat this run",
                terms.name("seconds"),
                terms.word("moves", Moves::None),
                terms.word("rule", plan.rule),
                terms.word("schedule", plan.schedule)
            )));
        }
    }
    match pilot {
        Some(Pilot::Disagreed) => {
            host.notes.push("a pilot's chains disagreed, so the run is tempered".into());
            job.temper = true;
            fit_ladder(job, &loaded.model, host);
            plan.temper(job.rungs);
        }
        Some(Pilot::OutOfTime) => host.warn(WarningKind::NoPilot.saying(format!(
            "{} is too short for the pilot that decides on tempering, so there is none: give {} to repeat this run",
            terms.name("seconds"),
            terms.word("moves", Moves::Blocks)
        ))),
        Some(Pilot::Agreed) | None => {}
    }
    Ok(plan)
}

/// Like [`builder`], but chains that are about to be restored start wherever is cheapest.
pub fn builder_for(
    job: &mut Job,
    loaded: &Loaded,
    origin: Origin,
    host: &mut Host,
) -> Result<SamplerBuilder> {
    match origin {
        Origin::Saved => {
            let mut builder = settings(job, &loaded.model, host).init(Init::Zeros);
            // The saved states bring their own counts.
            builder.shares = None;
            Ok(builder)
        }
        Origin::WholeRun | Origin::Kept | Origin::Later => builder(job, loaded, host),
    }
}

/// Sets up the chains, and fills in the defaults of their options.
pub fn builder(job: &mut Job, loaded: &Loaded, host: &mut Host) -> Result<SamplerBuilder> {
    let (init, model) = (start::init(job, loaded, host)?, &loaded.model);
    check_conserving(job, model, &init, host)?;
    let is_unnamed = job.rule.is_none() && job.schedule.is_none() && !job.temper;
    let wants_best = is_unnamed && job.moves.is_none() && job.until_converged && !job.first_pass;
    let asks_for_moves = model.has_tables() || job.task == Task::Scan;
    let is_auto = if asks_for_moves {
        is_unnamed && job.time.is_none() && job.engine == Engine::Auto
    } else {
        wants_best
    };
    job.moves = choose_moves(job.moves.or(is_auto.then_some(Moves::Auto)), job, model, host)?;
    if matches!(job.moves, None | Some(Moves::Cluster)) && job.memory.take().is_some() {
        host.warn_unused("memory", "without block moves");
    }
    // A factor graph is asked for its marginals, and so is a pairwise model that elimination may solve.
    let has_marginals = model.coding().is_some() || model.is_pairwise() && job.moves.is_some();
    // Conserved counts fix all that is measured of a model without an energy, so only marginals can show that its chains mix.
    let has_marginals = has_marginals || job.conserve && model.beta().is_none();
    job.with_marginals |= job.task == Task::Sample && (job.marginals.is_some() || has_marginals);
    let has_clusters = job.moves == Some(Moves::Cluster);
    let fewest = if job.order == Some(OrderParameter::Overlap) { A_PAIR } else { 1 };
    let by_default = match job.task {
        _ if job.perfect.is_some() => fewest,
        Task::Anneal => population(job, model),
        Task::Scan if job.temper => A_PAIR,
        Task::Scan if has_clusters || job.conserve => CHAINS_WITHOUT_LANES,
        Task::Scan => CHAINS_TO_SCAN,
        _ if job.with_marginals => CHAINS_FOR_MARGINALS,
        _ if job.temper && has_clusters => A_PAIR,
        _ => fewest,
    };
    start::chains(job, &init, by_default, host);
    let (rule, schedule) = match job.task {
        Task::Anneal => settings(job, model, host).rule_and_schedule(Purpose::Annealing),
        Task::Sample | Task::Scan if job.conserve => (Rule::Metropolis, Schedule::Random),
        task if task == Task::Scan || wants_best => (Rule::Gibbs, Schedule::Sweep),
        _ => settings(job, model, host).rule_and_schedule(Purpose::Sampling),
    };
    (job.rule, job.schedule) = (job.rule.or(Some(rule)), job.schedule.or(Some(schedule)));
    job.seed.get_or_insert_with(any_seed);
    fit_ladder(job, model, host);
    Ok(settings(job, model, host).init(init))
}

/// Refuses what a job that conserves its counts cannot have, and warns of what is of no use to it.
fn check_conserving(job: &mut Job, model: &Model, init: &Init, host: &mut Host) -> Result<()> {
    settings(job, model, host).check_conserving(host.terms)?;
    if !job.conserve {
        return Ok(());
    }
    let [conserve, shares] = [host.terms.on("conserve"), host.terms.name("shares")];
    if Composition::of_run(model, init, job.shares.as_deref())?.is_pure() {
        host.warn(WarningKind::Input.saying(format!(
            "all variables start with one value, so under {conserve} nothing can change: {shares} sets the counts of a random start"
        )));
    }
    if matches!(job.engine, Engine::Advance | Engine::Wait) {
        job.engine = Engine::Auto;
        host.warn_unused("engine", &format!("with {conserve}, whose chains are never sharded"));
    }
    Ok(())
}

/// What becomes of the moves that were `asked` for. `Auto` stays only where it means that elimination is to be tried.
fn choose_moves(asked: Option<Moves>, job: &Job, model: &Model, host: &mut Host) -> Result<Option<Moves>> {
    let obstacle = || Budget::obstacle(job.memory, model);
    match asked {
        None | Some(Moves::None) => {}
        Some(Moves::Auto) if job.conserve => {}
        Some(_) if job.time.is_some() => host.warn_unused("moves", "on a run to a continuous time"),
        Some(Moves::Cluster) if job.task == Task::Anneal => {
            host.warn_unused("moves", "on annealing, which makes no cluster moves")
        }
        Some(Moves::Search) => {
            host.warn_unused("moves", &format!("on a job to {}: a search is for annealing", job.task))
        }
        Some(Moves::Cluster) => return Ok(asked),
        Some(Moves::Blocks) => return obstacle().map_or(Ok(asked), |cause| Err(Error::Invalid(cause))),
        Some(Moves::Auto) if host.world.is_some() => {}
        Some(Moves::Auto) => match Moves::best(model, job.memory, job.temper) {
            Moves::Blocks => return Ok(asked),
            Moves::Cluster if job.task != Task::Anneal && job.perfect.is_none() => {
                return Ok(Some(Moves::Cluster));
            }
            // No option would let such a model have blocks, so that is no cause for a warning.
            _ if model.has_sums() => {}
            _ => {
                if let Some(cause) = model.coding().and_then(|_| obstacle()) {
                    host.warn(
                        WarningKind::SmallerBlocks.saying(format!("{cause}, so updates are of single sites")),
                    );
                }
            }
        },
    }
    Ok(None)
}

/// Fills in the blocks and the budget that a run has come to.
pub fn fill_in_blocks(job: &mut Job, budget: Budget, host: &mut Host) {
    let (wanted, memory) = (job.memory.unwrap_or(DEFAULT_MEMORY), budget.memory.unwrap_or(DEFAULT_MEMORY));
    (job.moves, job.memory) = (Some(Moves::Blocks), budget.memory);
    let cause = match budget.shortage {
        None => return,
        Some(Shortage::Memory) => "memory is short".into(),
        Some(Shortage::Time) => {
            format!("exact elimination would not end within {}", host.terms.name("seconds"))
        }
    };
    host.warn(WarningKind::SmallerBlocks.saying(format!(
        "{cause}, so tables have {memory} MB in place of {wanted}: give {} to repeat this run",
        host.terms.number("memory", memory as u64)
    )));
}

/// The chains of annealing: the most whose first round would fit the time, if they are to be recombined or ranked.
fn population(job: &Job, model: &Model) -> usize {
    let is_wanted = job.top > Some(1) || !job.no_polish && (job.seconds.is_some() || job.rounds.is_some());
    let has_lanes = matches!(model.kind, Kind::Ising(_) | Kind::Potts(_) | Kind::Hardcore(_))
        && job.schedule != Some(Schedule::Random);
    let (choices, nanos) = if has_lanes {
        (POPULATIONS_IN_LANES, NANOS_IN_LANES)
    } else {
        (POPULATIONS_ONE_BY_ONE, NANOS_ONE_BY_ONE)
    };
    let (n, size) = (model.variables(), (model.variables() + 2 * model.graph().edge_count()) as f64);
    let fits = |&chains: &usize| {
        is_wanted
            && chains * n <= MOST_VALUES
            && chains as f64 * size * nanos <= 1e9 * job.seconds.unwrap_or(f64::INFINITY)
    };
    choices.into_iter().find(fits).unwrap_or(1)
}

/// Shortens the default ladder where a time limit would not let it make a few sweeps.
fn fit_ladder(job: &mut Job, model: &Model, host: &mut Host) {
    let Some(seconds) = job.seconds.filter(|_| job.temper && job.rungs.is_none()) else { return };
    let has_lanes = matches!(model.kind, Kind::Ising(_)) && job.schedule == Some(Schedule::Sweep);
    let in_lanes = UPDATES_IN_LANES / if job.sweeps.is_some() { 1.0 } else { SET_UP_IN_LANES };
    let updates = seconds * if has_lanes { in_lanes } else { UPDATES_ONE_BY_ONE };
    let fitting =
        ((updates / LEAST_SWEEPS / (model.variables() * job.chains.unwrap_or(1)) as f64) as usize).max(2);
    if fitting < default_rungs(model) {
        job.rungs = Some(fitting);
        host.warn(WarningKind::IdleLadder.saying(format!(
            "the ladder has {fitting} rungs in place of {}, so that {} holds a few sweeps: give {} to repeat this run",
            default_rungs(model),
            host.terms.name("seconds"),
            host.terms.number("rungs", fitting as u64)
        )));
    }
}

/// The builder of the options that `job` has so far, all but the start.
fn settings(job: &Job, model: &Model, host: &Host) -> SamplerBuilder {
    let mut builder = Sampler::builder(model)
        .chains(job.chains.unwrap_or(1))
        .first_chain(job.first_chain)
        .thin(job.thin.unwrap_or(1))
        .engine(job.engine)
        .simd(job.simd)
        .pin(!job.no_pin)
        .moves(job.moves.unwrap_or_default())
        .control(&host.watcher.control);
    (builder.rule, builder.schedule, builder.seed) = (job.rule, job.schedule, job.seed);
    (builder.memory, builder.seconds, builder.threads) = (job.memory, job.seconds, job.threads);
    (builder.rungs, builder.perfect) =
        (job.temper.then_some(job.rungs), job.perfect.map(|_| job.perfect_limit));
    let exchange = if job.task == Task::Evolve { Exchange::Neighbors } else { Exchange::AnyPair };
    (builder.exchange, builder.shares) = (job.conserve.then_some(exchange), job.shares.clone());
    host.world.iter().fold(builder, SamplerBuilder::across)
}
