//! Advances the chains in slices of a few hundredths of a second.
//!
//! Between slices it delivers draws, looks for cancellation, and may change the plan or deal the work again.

mod local;
mod model;
mod snapshot;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

pub use local::Groundwork;
use local::Local;
pub use snapshot::Snapshot;

use crate::chain::{CHAIN_VERSION, ChainKey, Frozen, Order, Round, Rule};
use crate::engine::ranks::{Rank, Ranks};
use crate::engine::{
    Cadence, Clusters, Contention, Engine, Offers, Plan, Process, Record, Runner, Span, Tables, Tuning,
};
use crate::error::{Error, Result, require};
use crate::model::{Heat, LocalModel, Model, Observables, Tally, Value, tally_state, with_local};
use crate::watch::{Control, Watch};

/// The most updates that a sampler counts, over all of its chains.
pub const MOST_UPDATES: u64 = 1 << 62;
/// Long enough to hide the waking of workers, and short enough that cancelling feels immediate.
const SLICE: Duration = Duration::from_millis(40);
/// Under the sweep schedule, shards work side by side only in a slice that holds a whole sweep. A slice is
/// stretched up to this long to hold one, or across ranks as long as it takes.
const LONGEST_SLICE: Duration = Duration::from_millis(250);
/// The updates in the first slice, if none is slow. Each later one is at most `GROWTH` times the one before.
const FIRST_SLICE: u64 = 1 << 12;
const GROWTH: f64 = 8.0;
/// The most bytes of draws that a slice holds, unless a single draw is larger.
const SLICE_BYTES: u64 = 1 << 24;

/// What a run has cost so far.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The engine in use. [`Engine::Auto`] reports the one that it chose.
    pub engine: Engine,
    /// The kernel in use: `scalar`, `lattice`, `sparse`, `dense`, `lanes`, `small`, `values`, `batch`, `layers`, `exchange`, `runs` or `forest` for clusters alone,
    /// `tables` for elimination, or `past` for perfect draws. Later releases may have others.
    pub kernel: &'static str,
    /// The threads in use.
    pub threads: usize,
    /// The updates of all chains together.
    pub updates: u64,
    /// The time spent sampling, without the time in callbacks.
    pub seconds: f64,
    /// Contested updates that were resolved without knowing all their neighbours. An update is contested if a neighbour
    /// has an update nearby in the chain whose outcome its worker does not yet know. This depends on timing.
    pub resolved_in_advance: u64,
    /// Contested updates that had to wait.
    pub waits: u64,
}

/// The step that each chain is to reach, and what to do with the draws on the way.
pub struct Goal<'a> {
    pub steps: &'a [u64],
    /// Each chain's cadence, or none at all.
    pub draws: &'a [Cadence],
    /// Gets a record for each chain after each slice.
    pub deliver: &'a mut dyn FnMut(&[Record]),
    /// Is asked between slices.
    pub watch: &'a Watch<'a>,
}

enum Engines {
    Local(Box<Local>),
    Ranks(Box<Ranks>),
    /// Cluster updates in place of sweeps.
    Clusters(Box<Clusters>),
}

impl Engines {
    fn runner(&self) -> &dyn Runner {
        match self {
            Self::Local(local) => &local.ensemble,
            Self::Ranks(ranks) => &**ranks,
            Self::Clusters(clusters) => &**clusters,
        }
    }

    fn runner_mut(&mut self) -> &mut dyn Runner {
        match self {
            Self::Local(local) => &mut local.ensemble,
            Self::Ranks(ranks) => &mut **ranks,
            Self::Clusters(clusters) => &mut **clusters,
        }
    }
}

pub struct Driver {
    /// The model as the user sees it. The model of `process` is its inner one.
    pub model: Model,
    pub process: Process<Model>,
    pub keys: Vec<ChainKey>,
    /// The steps that each chain has taken.
    pub steps: Vec<u64>,
    /// The round of annealing that is under way.
    pub round: Option<Round>,
    /// Under tempering, each chain's temperature.
    pub rungs: Vec<Heat>,
    /// The steps that each chain is known to be bound for, however short its next goal is.
    in_view: u64,
    /// The vertices that a clamp holds.
    frozen: Option<Arc<Frozen>>,
    pub control: Control,
    /// The chain's version, and a checksum of the settings of its moves.
    pub version: (u32, u32),
    engines: Engines,
    /// The fingerprint of the whole model, once a checkpoint has needed it.
    fingerprint: OnceLock<u32>,
    /// The steps of each chain that the next slice may have for each second that it is to last.
    pace: f64,
    busy: Duration,
    contention: Contention,
    failure: Option<String>,
}

impl Driver {
    pub fn new(
        process: Process<Model>,
        keys: Vec<ChainKey>,
        states: &[Vec<Value>],
        (engine, threads): (Engine, usize),
        tuning: (Tuning, Option<(Offers, Tables)>),
        control: Control,
    ) -> Result<Self> {
        let (model, process) = (process.model.clone(), process.on(process.model.inner()));
        let local = Local::new(&process, states, (engine, threads), tuning)?;
        Ok(Self::on(Engines::Local(Box::new(local)), (model, process), keys, control))
    }

    /// The driver of chains whose sweeps are cluster updates alone.
    pub fn of_clusters(
        process: Process<Model>,
        keys: Vec<ChainKey>,
        clusters: Clusters,
        control: Control,
    ) -> Self {
        let models = (process.model.clone(), process.on(process.model.inner()));
        Self::on(Engines::Clusters(Box::new(clusters)), models, keys, control)
    }

    /// The driver of all ranks, on rank 0.
    pub fn across(
        rank: Rank,
        keys: Vec<ChainKey>,
        states: Vec<Vec<Value>>,
        control: Control,
    ) -> Result<Self> {
        let (models, fingerprint, mut ranks) =
            ((rank.model.clone(), rank.process.clone()), rank.fingerprint.into(), Ranks(rank));
        ranks.start(states)?;
        Ok(Self { fingerprint, ..Self::on(Engines::Ranks(Box::new(ranks)), models, keys, control) })
    }

    fn on(
        engines: Engines,
        (model, process): (Model, Process<Model>),
        keys: Vec<ChainKey>,
        control: Control,
    ) -> Self {
        // Gibbs takes a time in proportion to the values of a variable.
        let values = || (0..process.model.variables()).map(|variable| process.model.domain(variable)).max();
        let first_slice = FIRST_SLICE as f64
            / if process.rule == Rule::Gibbs { values().unwrap_or(1).div_ceil(64) } else { 1 } as f64;
        Self {
            engines,
            fingerprint: OnceLock::new(),
            version: (CHAIN_VERSION, 0),
            model,
            round: None,
            rungs: Vec::new(),
            in_view: 0,
            frozen: None,
            steps: vec![0; keys.len()],
            pace: first_slice / keys.len() as f64 / SLICE.as_secs_f64(),
            busy: Duration::ZERO,
            contention: Contention::default(),
            failure: None,
            process,
            keys,
            control,
        }
    }

    pub fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = self.inner_state(chain);
        self.model.decode(&mut state);
        state
    }

    pub fn states(&self) -> Vec<Vec<Value>> {
        let mut states = self.inner_states();
        states.iter_mut().for_each(|state| self.model.decode(state));
        states
    }

    /// What is measured of a chain that is now in `state`.
    pub fn observe(&self, chain: usize, state: &[Value]) -> Result<Observables> {
        let tally = self.tally_of_shards(chain);
        tally.map_or_else(|| self.model.observe(state), |tally| Ok(self.model.observables_of(tally, state)))
    }

    /// What is counted of a chain's present state.
    pub fn tally(&self, chain: usize) -> Tally {
        let of_whole =
            || with_local!(self.process.model, local => tally_state(local, &self.inner_state(chain)));
        self.tally_of_shards(chain).unwrap_or_else(of_whole)
    }

    /// A chain's tally, if the engine can sum its shards' shares. Across ranks, no process could tally a whole state.
    fn tally_of_shards(&self, chain: usize) -> Option<Tally> {
        let shares = self.engines.runner().tally(chain)?;
        Some(match self.tallies_whole_states() {
            true => {
                with_local!(self.process.model, local => local.complete(shares, &self.inner_state(chain)))
            }
            false => shares,
        })
    }

    fn tallies_whole_states(&self) -> bool {
        with_local!(self.process.model, local => local.tallies_whole_states())
    }

    /// The draws to ask of the engine, for a caller who wants these.
    fn cadence_for(&self, wanted: Cadence) -> Cadence {
        if self.tallies_whole_states() { Cadence::new(wanted.first, wanted.every, true) } else { wanted }
    }

    /// Completes the tallies of a span's `record` from its states, and keeps only the states that are `wanted`.
    fn complete(&self, record: &mut Record, span: &Span, wanted: Cadence) {
        let (n, span) = (self.model.variables(), Span { draws: Some(wanted), ..span.clone() });
        let (draws, states) = (
            span.sweeps(n).filter_map(|(sweep, _)| span.draw_after(sweep)),
            std::mem::take(&mut record.values),
        );
        for ((tally, state), draw) in record.tallies.iter_mut().zip(states.chunks(n)).zip(draws) {
            *tally = with_local!(self.process.model, local => local.complete(*tally, state));
            record.values.extend_from_slice(if draw.with_states { state } else { &[] });
        }
    }

    /// A chain's state, in the engines' values.
    pub fn inner_state(&self, chain: usize) -> Vec<Value> {
        self.engines.runner().state(chain)
    }

    pub fn inner_states(&self) -> Vec<Vec<Value>> {
        self.engines.runner().states(self.keys.len())
    }

    /// Replaces a chain's state, which is given in the engines' values.
    pub fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.process.model.check_state(state)?;
        self.engines.runner_mut().set_state(chain, state)
    }

    /// Replaces the states of all chains by `states` in the engines' values, which are known to fit.
    pub fn write_states(&mut self, states: &[Vec<Value>]) -> Result<()> {
        self.engines.runner_mut().set_states(states)
    }

    /// Makes its only chain the one with this `key`, which is in `state` after this many `steps`, and has this many `in_view`.
    pub fn take_over(&mut self, key: ChainKey, (steps, in_view): (u64, u64), state: &[Value]) -> Result<()> {
        (self.keys, self.steps, self.in_view) = (vec![key], vec![steps], in_view);
        self.engines.runner_mut().set_state(0, state)
    }

    /// Counts the time of a move.
    pub fn spend(&mut self, time: Duration) {
        self.busy += time;
    }

    /// Counts the chains as having reached `steps`, whose outcome a move will replace.
    pub fn skip_to(&mut self, steps: Vec<u64>) {
        self.control.add_updates(steps.iter().sum::<u64>().saturating_sub(self.steps.iter().sum()));
        self.steps = steps;
    }

    pub fn stats(&self) -> Stats {
        let (Plan { engine, teams, workers, .. }, kernel) = match &self.engines {
            Engines::Local(local) => (local.ensemble.plan, local.ensemble.kernel.name()),
            Engines::Ranks(ranks) => (ranks.0.plan, ranks.0.offer.kind.name()),
            Engines::Clusters(clusters) => (clusters.plan, clusters.kernel),
        };
        let Contention { resolved_in_advance, waits } = self.contention;
        let (updates, seconds) = (self.steps.iter().sum(), self.busy.as_secs_f64());
        Stats { engine, kernel, threads: teams * workers, updates, seconds, resolved_in_advance, waits }
    }

    /// The whole sweeps that every chain has made.
    pub fn sweeps(&self) -> u64 {
        self.steps.iter().min().map_or(0, |steps| steps / self.model.variables() as u64)
    }

    /// The most steps that each chain can still count.
    pub fn most_steps(&self) -> u64 {
        MOST_UPDATES / self.keys.len() as u64 - self.steps.iter().max().unwrap_or(&0)
    }

    /// The step at which each chain will have ended `sweeps` more sweeps.
    pub fn steps_after(&self, sweeps: u64) -> Result<Vec<u64>> {
        let n = self.model.variables() as u64;
        require!(sweeps <= self.most_steps() / n, "{sweeps} sweeps take too many updates to count");
        Ok(self.steps.iter().map(|&steps| steps.max((steps / n + sweeps) * n)).collect())
    }

    pub fn advance(&mut self, goal: &mut Goal) -> Result<()> {
        let n = self.process.model.variables() as u64;
        let in_view = self
            .round
            .as_ref()
            .map_or(goal.steps[0].max(self.in_view), |round| (round.first + round.sweeps) * n);
        while self.steps != goal.steps {
            goal.watch.rest()?;
            let length = self.rethink(in_view, goal.watch).unwrap_or(SLICE);
            self.slice(goal, length)?;
        }
        Ok(())
    }

    /// Runs for about `length`.
    fn slice(&mut self, goal: &mut Goal, length: Duration) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(Error::Worker(failure.clone()));
        }

        let spans = self.next_spans(goal, (self.pace * length.as_secs_f64()) as u64);
        let start = Instant::now();
        let mut records = self.engines.runner_mut().run(&spans).inspect_err(|error| {
            self.failure =
                Some(if let Error::Worker(cause) = error { cause.clone() } else { error.to_string() });
        })?;
        let time = start.elapsed();
        self.busy += time;
        let lengths = spans.iter().map(|span| span.steps.end - span.steps.start);
        self.control.add_updates(lengths.clone().sum());
        for ((steps, span), record) in self.steps.iter_mut().zip(&spans).zip(&records) {
            *steps = span.steps.end;
            self.contention += record.contention;
        }
        if self.tallies_whole_states() {
            (records.iter_mut().zip(&spans).zip(goal.draws))
                .for_each(|((record, span), &wanted)| self.complete(record, span, wanted));
        }
        records.iter_mut().for_each(|record| self.model.decode(&mut record.values));
        (goal.deliver)(&records);

        // A slice that was cut short by its goal says little about how a full one would go.
        let (steps, whole) = (lengths.max().unwrap_or(0), start.elapsed());
        let rate = steps as f64 / whole.as_secs_f64();
        if rate > self.pace || whole > length {
            self.pace = rate.min((GROWTH * steps as f64 / length.as_secs_f64()).max(self.pace));
        }
        if let Engines::Local(local) = &mut self.engines {
            local.hear(steps, time);
        }
        Ok(())
    }

    /// The next span of each chain, of at most `budget` steps.
    fn next_spans(&self, goal: &Goal, budget: u64) -> Vec<Span> {
        let n = self.process.model.variables() as u64;
        let most = goal.draws.first().map(|&draws| self.cadence_for(draws)).map_or(u64::MAX, |draws| {
            let bytes =
                self.keys.len() as u64 * (24 + if draws.with_states { 2 * n / draws.stride.1 } else { 0 });
            (SLICE_BYTES / bytes).max(1).saturating_mul(draws.every).saturating_mul(n)
        });
        let holds_sweep = matches!(self.process.order, Order::Sweep(_))
            && (self.pace * LONGEST_SLICE.as_secs_f64() >= n as f64
                || !matches!(self.engines, Engines::Local(_)));
        let budget = budget.max(if holds_sweep { n } else { 0 }).clamp(1, most.min(Span::MOST_STEPS));
        let span = |(chain, &start): (usize, &u64)| {
            // Whole sweeps are cheaper than parts, so stop at the end of one if there is any in reach.
            let reach = start + budget;
            let end =
                Some(reach - reach % n).filter(|&end| end > start).unwrap_or(reach).min(goal.steps[chain]);
            let (draws, round) =
                (goal.draws.get(chain).map(|&draws| self.cadence_for(draws)), self.round.clone());
            Span {
                key: self.keys[chain],
                steps: start..end,
                draws,
                round,
                rung: self.rungs.get(chain).copied(),
                frozen: self.frozen.clone(),
            }
        };
        self.steps.iter().enumerate().map(span).collect()
    }
}
