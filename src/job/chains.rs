//! Turns a job's options into chains, and keeps them.

use super::load::{Loaded, by_label, load};
use super::{Host, Job, Outcome, Start, Task, check, moves, sample};
use crate::chain::{Init, Rule, Schedule};
use crate::error::{Error, Result, require};
use crate::io::read_states;
use crate::model::{Kind, Model, Value};
use crate::report::counted;
use crate::run::{Moves, Sampler, SamplerBuilder, any_seed, default_rungs};
use crate::saving::Resumable;
use crate::stats::Gauge;
use crate::warning::{Terms, Warning, WarningKind};

/// Marginals from one chain cannot show that it is stuck.
const CHAINS_FOR_MARGINALS: usize = 8;
/// They fill the lanes of a vector, and so cost little more than one.
const CHAINS_TO_SCAN: usize = 32;
/// Clusters have no lanes to fill.
const CHAINS_WITH_CLUSTERS: usize = 8;
/// The overlap and Houdayer's move need two.
const A_PAIR: usize = 2;
/// A ladder must make this many sweeps within a time limit, at about these updates a second. They are fixed, so that
/// the rungs do not depend on the machine.
const LEAST_SWEEPS: f64 = 10.0;
const UPDATES_IN_LANES: f64 = 1e9;
const UPDATES_ONE_BY_ONE: f64 = 1e7;
/// The populations of annealing, and roughly the nanoseconds of a first round for each vertex and neighbour of a chain.
const POPULATIONS_IN_LANES: ([usize; 2], f64) = ([64, 32], 100.0);
const POPULATIONS_ONE_BY_ONE: ([usize; 2], f64) = ([16, 4], 2000.0);
/// Polishing holds several copies of every state.
const MOST_VALUES: usize = 1 << 26;

/// Sets up the chains, and fills in the defaults of their options.
pub fn builder(job: &mut Job, loaded: &Loaded, host: &mut Host) -> Result<SamplerBuilder> {
    let init = init(job, loaded, host)?;
    let states = if let Init::States(states) = &init { &states[..] } else { &[] };
    states.iter().try_for_each(|state| check_start(state, loaded))?;
    moves::choose(job, loaded, host)?;
    // A factor graph is asked for its marginals, and so is a pairwise model that elimination may solve.
    let has_marginals = loaded.model.coding().is_some() || loaded.model.is_pairwise() && job.moves.is_some();
    job.with_marginals |= job.task == Task::Sample && (job.marginals.is_some() || has_marginals);
    let (given, has_clusters) = (states.len().max(1), job.moves == Some(Moves::Cluster));
    let chains = *job.chains.get_or_insert(match job.task {
        _ if given > 1 => given,
        _ if job.perfect.is_some() => 1,
        Task::Anneal => population(job, &loaded.model),
        Task::Scan if job.temper => A_PAIR,
        Task::Scan if has_clusters => CHAINS_WITH_CLUSTERS,
        Task::Scan => CHAINS_TO_SCAN,
        _ if job.with_marginals => CHAINS_FOR_MARGINALS,
        _ if job.temper && has_clusters => A_PAIR,
        _ => 1,
    });
    if given > 1 && given != chains {
        let (option, chains_take) = (host.terms.name("init"), counted(chains as u64, "chain"));
        host.warn(WarningKind::Input.saying(match given > chains {
            true => format!("{option} holds {given} states, but there are starts for only {chains_take}"),
            false => format!("{option} holds {given} states, which {chains_take} take in turn"),
        }));
    }
    let builder = Sampler::builder(&loaded.model).moves(job.moves.unwrap_or_default());
    let (rule, schedule) = match job.task {
        Task::Anneal => builder.annealing_rule_and_schedule(),
        Task::Scan => (Rule::Gibbs, Schedule::Sweep),
        _ if job.perfect.is_some() => builder.perfect(None).rule_and_schedule(),
        _ if job.temper => builder.temper(None).rule_and_schedule(),
        _ => builder.rule_and_schedule(),
    };
    (job.rule, job.schedule) = (job.rule.or(Some(rule)), job.schedule.or(Some(schedule)));
    job.seed.get_or_insert_with(any_seed);
    fit_ladder(job, &loaded.model, host);
    Ok(settings(job, &loaded.model, host).init(init))
}

/// The chains of annealing: the most whose first round would fit the time, if they are to be recombined or ranked.
fn population(job: &Job, model: &Model) -> usize {
    let is_wanted = job.top > Some(1) || !job.no_polish && (job.seconds.is_some() || job.rounds.is_some());
    let has_lanes = matches!(model.kind, Kind::Ising(_) | Kind::Potts(_) | Kind::Hardcore(_))
        && job.schedule != Some(Schedule::Random);
    let (choices, nanos) = if has_lanes { POPULATIONS_IN_LANES } else { POPULATIONS_ONE_BY_ONE };
    let (n, size) = (model.variables(), (model.variables() + 2 * model.graph().edge_count()) as f64);
    let fits = |&chains: &usize| {
        is_wanted
            && chains * n <= MOST_VALUES
            && chains as f64 * size * nanos <= 1e9 * job.seconds.unwrap_or(f64::INFINITY)
    };
    choices.into_iter().find(fits).unwrap_or(1)
}

/// What the sampler would refuse too, but could name only by number.
fn check_start(state: &[Value], Loaded { model, labels, .. }: &Loaded) -> Result<()> {
    for (variable, &value) in state.iter().enumerate().take(labels.len()) {
        let (label, domain) = (|| labels.get(variable), model.domain(variable));
        require!(
            usize::from(value) < domain,
            "variable `{}` starts at {value}, but its values are below {domain}",
            label()
        );
    }
    match model
        .coding()
        .filter(|_| state.len() == labels.len())
        .and_then(|coding| coding.encode(&mut state.to_vec()))
    {
        Some(variable) => Err(Error::Infeasible(format!(
            "the start gives variable `{}` a value that the evidence or a zero rules out",
            labels.get(variable)
        ))),
        None => Ok(()),
    }
}

/// Shortens the default ladder where a time limit would not let it make a few sweeps.
fn fit_ladder(job: &mut Job, model: &Model, host: &mut Host) {
    let Some(seconds) = job.seconds.filter(|_| job.temper && job.rungs.is_none()) else { return };
    let has_lanes = matches!(model.kind, Kind::Ising(_)) && job.schedule == Some(Schedule::Sweep);
    let updates = seconds * if has_lanes { UPDATES_IN_LANES } else { UPDATES_ONE_BY_ONE };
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

/// All but the start, from a job whose defaults are filled in.
fn settings(job: &Job, model: &Model, host: &Host) -> SamplerBuilder {
    let mut builder = Sampler::builder(model)
        .rule(job.rule.unwrap_or_default())
        .schedule(job.schedule.unwrap_or_default())
        .chains(job.chains.unwrap_or(1))
        .first_chain(job.first_chain)
        .seed(job.seed.unwrap_or_default())
        .thin(job.thin.unwrap_or(1))
        .engine(job.engine)
        .simd(job.simd)
        .pin(!job.no_pin)
        .moves(job.moves.unwrap_or_default())
        .within(job.seconds)
        .control(&host.watcher.control);
    if job.perfect.is_some() {
        builder = builder.perfect(job.perfect_limit);
    }
    if let Some(megabytes) = job.memory {
        builder = builder.memory(megabytes);
    }
    if let Some(threads) = job.threads {
        builder = builder.threads(threads);
    }
    if let Some(world) = &host.world {
        builder = builder.across(world);
    }
    if job.temper { builder.temper(job.rungs) } else { builder }
}

/// Like [`builder`], but if the chains are about to be restored they start wherever is cheapest.
pub fn builder_unless_restored(
    job: &mut Job,
    loaded: &Loaded,
    is_restored: bool,
    host: &mut Host,
) -> Result<SamplerBuilder> {
    if is_restored {
        Ok(settings(job, &loaded.model, host).init(Init::Zeros))
    } else {
        builder(job, loaded, host)
    }
}

fn init(job: &Job, Loaded { model, labels, .. }: &Loaded, host: &Host) -> Result<Init> {
    let value = |&shown: &i32| match (model.has_spins(), shown) {
        (true, -1 | 1) => Ok(Value::from(shown == 1)),
        (true, _) => Err("spins, which are -1 and 1"),
        (false, _) => Value::try_from(shown).map_err(|_| "the variables' values, which count from 0"),
    };
    Ok(match &job.init {
        Start::Random => Init::Random,
        Start::Zeros => Init::Zeros,
        Start::Ones => Init::Ones,
        Start::File(path) => {
            Init::States(by_label(&job.source, labels, |labels| read_states(host.path(path), model, labels))?)
        }
        Start::States(states) => Init::States(states.clone()),
        Start::Shown(states) => {
            let states: Result<_, _> = states.iter().map(|state| state.iter().map(value).collect()).collect();
            Init::States(states.map_err(|wanted| {
                Error::Invalid(format!("{} must hold {wanted}", host.terms.name("init")))
            })?)
        }
    })
}

/// Plans the blocks of a job that has any. If it `may_temper` unasked, a pilot decides that.
pub(super) fn settled(
    mut builder: SamplerBuilder,
    (job, model): (&mut Job, &Model),
    may_temper: bool,
    host: &mut Host,
) -> Result<SamplerBuilder> {
    let Some(moves) = job.moves.filter(|moves| matches!(moves, Moves::Auto | Moves::Blocks)) else {
        return Ok(builder);
    };
    // A pairwise model is never tempered unasked. For it, `Auto` means blocks only if they are exact.
    builder = builder.moves(if may_temper || model.is_pairwise() { moves } else { Moves::Blocks });
    let settled = builder.settle(&mut host.watcher.while_setting_up());
    host.watcher.result()?;
    let builder = settled?;
    (job.moves, job.memory) = (None, None);
    builder.blocks.iter().for_each(|blocks| moves::fill_in(job, blocks.budget, host));
    if builder.is_tempered() && !std::mem::replace(&mut job.temper, true) {
        host.notes.push("a pilot's chains disagreed, so the run is tempered".into());
        fit_ladder(job, model, host);
        return Ok(builder.temper(job.rungs));
    }
    Ok(builder)
}

fn gauge(job: &Job, model: &Model) -> Gauge {
    Gauge::new(model, job.chains.unwrap_or(1), job.moves.is_some() || job.perfect.is_some())
}

/// Adds what to do about bounds that have not closed.
pub(super) fn with_remedy(error: Error, terms: Terms) -> Error {
    let Error::Unclosed(cause) = error else { return error };
    let (limit, perfect) = (terms.name("perfect_limit"), terms.name("perfect"));
    Error::Unclosed(format!(
        "{cause}. The variables may be too strongly coupled: raise {limit}, or sample without {perfect}"
    ))
}

/// What chains are made for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    WholeRun,
    /// To be kept between calls. They may be given another model, which a ladder would forbid.
    Kept,
    /// To take on saved states.
    Saved,
}

/// The chains of a job that samples. Python's `Sampler` keeps them between calls.
pub struct Chains {
    /// With its defaults filled in.
    pub(super) job: Job,
    pub(super) loaded: Loaded,
    pub(super) sampler: Sampler,
    pub(super) gauge: Gauge,
    /// The warnings about the model and the chain, which hold for every call.
    doubts: Vec<Warning>,
}

impl Chains {
    pub(super) fn on(mut job: Job, mut loaded: Loaded, origin: Origin, host: &mut Host) -> Result<Self> {
        let builder = builder_unless_restored(&mut job, &loaded, origin == Origin::Saved, host)?;
        let mut sampler =
            settled(builder, (&mut job, &loaded.model), origin == Origin::WholeRun, host)?.build()?;
        // A model whose bounds never close fails here, before any file is touched.
        if job.perfect.is_some() && origin != Origin::Saved {
            sampler.take_on(0).map_err(|error| with_remedy(error, host.terms))?;
        }
        let gauge = gauge(&job, &loaded.model);
        job.rungs = sampler.tempered().map(|ladder| ladder.betas.len());
        job.thin = job.time.is_none().then(|| job.thin.unwrap_or(1));
        // Across ranks the sampler has kept only its part, and this lets the rest go.
        loaded.model = sampler.model().clone();
        sampler.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
        Ok(Self { job, loaded, sampler, gauge, doubts: host.warnings.clone() })
    }

    /// At their start, or else as they were `saved` under [`Chains::job`]. Every later call needs the host's control.
    pub fn new(mut job: Job, saved: Option<&[u8]>, mut host: Host) -> Result<Self> {
        check::check(&mut job, &mut host)?;
        let loaded = load(&mut job, &mut host)?;
        let mut chains =
            Self::on(job, loaded, if saved.is_some() { Origin::Saved } else { Origin::Kept }, &mut host)?;
        saved.into_iter().try_for_each(|saved| chains.sampler.restore(saved))?;
        Ok(chains)
    }

    /// The same chains with threads of their own, for a child of `fork`.
    pub fn rebuilt(&self, mut host: Host) -> Result<Self> {
        let mut copy = Self::on(self.job.clone(), self.loaded.clone(), Origin::Saved, &mut host)?;
        copy.sampler.restore(&self.sampler.save())?;
        Ok(Self { doubts: self.doubts.clone(), ..copy })
    }

    /// What they were made from.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// The chains themselves.
    pub fn sampler(&self) -> &Sampler {
        &self.sampler
    }

    /// Makes `sweeps` sweeps, and takes no draws. Tells whether it was cancelled.
    pub fn run(&mut self, sweeps: u64, Host { mut watcher, .. }: Host) -> Result<bool> {
        watcher.expect((0.0, sweeps as f64 * self.sampler.updates_per_sweep() as f64), None);
        let ran = self.sampler.run_while(sweeps, None, &mut watcher.until(None));
        watcher.result()?;
        match ran {
            Err(Error::Cancelled) => Ok(true),
            ran => ran.map(|()| watcher.is_stopped()),
        }
    }

    /// Takes draws for the length that `length` has.
    pub fn sample(&mut self, length: &Job, mut host: Host) -> Result<Outcome> {
        let mut job = self.job.clone().with_length_of(length);
        host.warnings.clone_from(&self.doubts);
        check::check(&mut job, &mut host)?;
        sample::run_on(self, job, &mut host)
    }

    /// Goes on from the present states with the model of `job`.
    pub fn set_model(&mut self, mut job: Job, mut host: Host) -> Result<()> {
        let loaded = load(&mut job, &mut host)?;
        self.sampler.set_model_while(loaded.model.clone(), &mut host.watcher.while_setting_up())?;
        self.job.moves =
            self.job.moves.filter(|&moves| moves == Moves::Cluster || self.sampler.blocks().is_some());
        self.gauge = gauge(&self.job, &loaded.model);
        self.sampler.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
        (self.job, self.loaded, self.doubts) = (self.job.clone().on_model_of(job), loaded, host.warnings);
        Ok(())
    }
}
