//! The search for the best state of a constrained model or a wide factor graph.
//!
//! Its moves change several variables at once, so threads take whole chains. The chains make rounds of counted work, and
//! the results are those of whole rounds. So neither the threads nor the clock change what a round gives.

mod blocks;
mod ledger;
mod method;
mod problem;
mod rows;
mod team;

use std::time::{Duration, Instant};

use blocks::Network;
use ledger::Ledger;
use method::{Method, ROUND, Random};
pub use problem::Problem;
use rows::Space;
use team::{Team, team};

use super::{Annealed, Stats, Stop};
use crate::chain::Init;
use crate::engine::Engine;
use crate::error::{Error, Result, require};
use crate::graph::check_room;
use crate::model::Model;
use crate::saving::{Resumable, decode, encode};
use crate::watch::{Control, Halt, Watch};

/// A sweep is this much work for each term of the model. No round is shorter, since each first reads the whole model.
const WORK_PER_TERM: u64 = 8;
/// The first round has so many sweeps. Rounds then double until they have the work of [`ROUND`].
const FIRST_SWEEPS: u64 = 8;
/// Without a length, a chain does the work of so many full rounds, but within these numbers of sweeps.
const DEFAULT_ROUNDS: u64 = 20;
const DEFAULT_SWEEPS: (u64, u64) = (1000, 20_000);
/// Roughly the bytes that a chain holds for each variable.
const BYTES_PER_VALUE: usize = 24;

pub struct Settings {
    pub seed: u64,
    pub chains: usize,
    pub first_chain: u32,
    pub threads: usize,
    pub init: Init,
    /// The number of the best distinct states to keep.
    pub top: usize,
    /// An objective that is good enough to stop at.
    pub target: Option<f64>,
    pub control: Control,
}

pub struct Search {
    problem: Problem,
    settings: Settings,
    team: Box<dyn Team>,
    ledger: Ledger,
    /// The signed objective that proves an optimum.
    floor: f64,
    /// The time that has counted towards a limit.
    pub elapsed: Duration,
}

impl Search {
    /// `model` has the variables of `problem`.
    pub fn new(problem: &Problem, model: &Model, settings: Settings) -> Result<Self> {
        let (chains, n) = (settings.chains, model.variables());
        require!(chains > 0, "there must be at least 1 chain");
        require!(settings.threads > 0, "there must be at least 1 thread");
        require!(!settings.target.is_some_and(f64::is_nan), "the target energy is NaN: it must be a number");
        if let Init::States(states) = &settings.init {
            require!(!states.is_empty(), "the list of starting states is empty");
            states.iter().try_for_each(|state| model.check_state(state))?;
        }
        check_room(chains.saturating_mul(BYTES_PER_VALUE * n + 512))?;
        let domains = Vec::from_iter((0..n).map(|variable| model.domain(variable)));
        let team = match problem {
            Problem::Rows(rows, fixed) => team(Space::new(rows, fixed), &settings, &domains),
            Problem::Tables(tables) => match tables.as_rows()? {
                Some(rows) => {
                    team(Space::new(&rows, &Vec::from_iter(tables.observed())), &settings, &domains)
                }
                None => {
                    check_room(Network::bytes(tables, settings.threads.min(chains)))?;
                    team(Network::new(tables), &settings, &domains)
                }
            },
        };
        let ledger = Ledger::new(team.bests(problem, &[]).into_iter().flatten().collect(), settings.top);
        let floor = team.floor().max(problem.floor());
        Ok(Self { problem: problem.clone(), settings, team, ledger, floor, elapsed: Duration::ZERO })
    }

    fn sweep(&self) -> u64 {
        WORK_PER_TERM * self.team.size()
    }

    /// The work of each chain in round number `round`, from 1.
    fn work(&self, round: u64) -> u64 {
        let doubled = (FIRST_SWEEPS * self.sweep()).saturating_mul(1 << (round - 1).min(32));
        doubled.min(ROUND).max(self.sweep())
    }

    pub fn rounds(&self) -> u64 {
        self.ledger.rounds
    }

    /// The rounds that will have been made once so many more `sweeps` follow round number `after`. `None` stands for the
    /// default length.
    pub fn rounds_for(&self, sweeps: Option<u64>, after: u64) -> u64 {
        let by_default = (DEFAULT_ROUNDS * ROUND / self.sweep()).clamp(DEFAULT_SWEEPS.0, DEFAULT_SWEEPS.1);
        let (mut left, mut rounds) = (sweeps.unwrap_or(by_default).saturating_mul(self.sweep()), after);
        while left > 0 && self.work(rounds + 1) < ROUND {
            (left, rounds) = (left.saturating_sub(self.work(rounds + 1)), rounds + 1);
        }
        rounds.saturating_add(left.div_ceil(self.work(rounds + 1)))
    }

    /// The work that all chains have done, and that they will have done after `last` rounds. Progress counts it as updates.
    pub fn course(&self, last: Option<u64>) -> (f64, f64) {
        let (done, chains) = (self.ledger.work as f64, self.settings.chains as f64);
        let left = last.map_or(f64::INFINITY, |last| {
            let growing = self.rounds() + 1..=last.min(self.rounds() + 32);
            let full = last.saturating_sub(*growing.end()) as f64 * self.work(u64::MAX) as f64;
            growing.map(|round| self.work(round) as f64).sum::<f64>() + full
        });
        (chains * done / WORK_PER_TERM as f64, chains * left / WORK_PER_TERM as f64)
    }

    /// Whether the best state is proved to be the best there is.
    pub fn is_optimal(&self) -> bool {
        self.ledger.has_reached(self.floor)
    }

    /// Makes rounds until `last` have been made, or there is another reason to stop. A pause of `watch` counts as a cancellation.
    pub fn run_under(&mut self, last: Option<u64>, watch: &Watch) -> Result<Stop> {
        let (start, before) = (Instant::now(), self.elapsed);
        let target = self.settings.target.map_or(f64::NEG_INFINITY, |target| self.problem.sign() * target);
        let stop = loop {
            match self.rounds() {
                1.. if self.ledger.has_reached(target) => break Stop::Target,
                1.. if self.is_optimal() => break Stop::Optimal,
                rounds if last.is_some_and(|last| rounds >= last) => break Stop::Finished,
                _ => {}
            }
            let (round, work) = (self.rounds() + 1, self.work(self.rounds() + 1));
            let rested = if round > 1 { watch.rest() } else { Ok(()) };
            let moves = match rested.and_then(|()| self.team.advance(round, work, &self.settings, watch)) {
                Err(Error::Cancelled) if watch.halt() == Some(Halt::Deadline) => break Stop::TimeLimit,
                Err(Error::Cancelled) => break Stop::Cancelled,
                moves => moves?,
            };
            let ledger = &mut self.ledger;
            (ledger.rounds, ledger.work, ledger.moves) = (round, ledger.work + work, ledger.moves + moves);
            ledger.update(self.team.bests(&self.problem, &ledger.bests), before + start.elapsed());
            self.settings.control.add_updates(self.settings.chains as u64 * work / WORK_PER_TERM);
        };
        self.elapsed = before + start.elapsed();
        Ok(stop)
    }

    /// What the whole rounds have found, or if there are none, what the chains have so far.
    pub fn found(mut self, stop: Stop) -> Annealed {
        if self.rounds() == 0 {
            self.ledger.update(self.team.bests(&self.problem, &[]), self.elapsed);
        }
        let stats = Stats {
            engine: Engine::Reference,
            kernel: self.team.name(),
            threads: self.settings.threads.min(self.settings.chains),
            updates: self.ledger.moves,
            seconds: self.elapsed.as_secs_f64(),
            resolved_in_advance: 0,
            waits: 0,
        };
        let sweep = self.sweep();
        self.ledger.found(&self.problem, sweep, (stop, self.settings.seed, stats))
    }
}

impl Resumable for Search {
    fn save(&self) -> Vec<u8> {
        encode(&(self.problem.checksum(), self.elapsed, &self.ledger, self.team.save()))
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let (checksum, elapsed, ledger, team): (u32, Duration, Ledger, Vec<u8>) = decode(saved)?;
        require!(checksum == self.problem.checksum(), "the model has changed since the run was saved");
        let lengths = |ledger: &Ledger| Vec::from_iter(ledger.bests.iter().map(|best| best.state.len()));
        require!(lengths(&ledger) == lengths(&self.ledger), "the saved state is damaged");
        self.team.restore(&team)?;
        (self.elapsed, self.ledger) = (elapsed, ledger);
        Ok(())
    }
}
