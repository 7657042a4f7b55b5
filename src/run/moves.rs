//! The seam for moves, which change many variables at once between two sweeps, and the loop that makes both.

use std::time::Instant;

use super::Tempered;
use super::blocks::Budget;
use super::driver::{Driver, Goal};
use crate::chain::{Bonding, SweepKey, Uniform};
use crate::engine::{Cadence, Record, Span};
use crate::error::Result;
use crate::model::{Heat, Model, Tally, Value};
use crate::names::named;
use crate::watch::Watch;

/// Which moves follow each sweep. A run that has any is of chain version 2, or 3 for a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Moves {
    /// The moves that suit the model: blocks for a factor graph, with tempering if a pilot's chains still disagree; blocks for a
    /// pairwise model if they make every draw exact; and
    /// clusters for an Ising or Potts model that is unfrustrated, or for spins that are tempered.
    Auto,
    /// None, so that every update is of a single site.
    #[default]
    None,
    /// Draws the variables of a factor graph together and exactly: all of them if that fits the
    /// [memory](crate::SamplerBuilder::memory), and otherwise in overlapping blocks.
    Blocks,
    /// Swendsen and Wang's update, for Ising and Potts. Under tempering, frustrated spins have Houdayer's move between
    /// pairs of chains in its place.
    Cluster,
    /// For a [job](crate::job::Job) that anneals a factor graph or a [constrained](crate::Constrained) model, moves that keep
    /// its constraints, or that set whole blocks. They are its default, unless elimination gives the exact answer.
    Search,
}

impl Moves {
    /// What [`Moves::Auto`] chooses for `model`.
    pub(crate) fn best(model: &Model, memory: Option<f64>, is_tempered: bool) -> Self {
        let suits = |bonding: Bonding| is_tempered && model.has_spins() || bonding.is_unfrustrated();
        if Budget::obstacle(memory, model).is_none() && model.favours_blocks() {
            Self::Blocks
        } else if model.coding().is_none() && Bonding::new(model).is_some_and(suits) {
            Self::Cluster
        } else {
            Self::None
        }
    }
}

named!(Moves, "moves", { Auto => "auto", None => "none", Blocks => "blocks", Cluster => "cluster", Search => "search" });

/// A step that follows every sweep. It lets a new method be written once, in terms of whole states, and run on every
/// engine. It must leave the model's distribution as it is, and take its randomness from [`Between::bits`] alone.
///
/// The engines run *replicas*. A chain has one, unless a move gives it several.
pub trait Move: Send + Sync {
    /// Makes the move, after a sweep of all replicas.
    fn apply(&mut self, between: &mut Between) -> Result<()>;

    /// The temperature of each replica in the next sweep, if the move sets those.
    fn heats(&self) -> Option<Vec<Heat>> {
        None
    }

    /// The replica that the draws of `chain` now come from, if the move chooses it.
    fn replica_of(&self, _chain: usize) -> Option<usize> {
        None
    }

    /// For each chain, the replica on each rung, if the move has a ladder.
    fn ladders(&self) -> Option<&[u32]> {
        None
    }

    /// Comes before each sweep from which draws are taken. The move must not adapt from then on.
    fn end_tuning(&mut self) {}

    /// What the draw of `chain` adds to the marginals for each value of each variable, if the move knows better than
    /// the state does.
    fn shares(&self, _chain: usize) -> Option<&[f64]> {
        None
    }

    /// Adds what the move has measured of `model` to `report`.
    fn report(&self, _model: &Model, _report: &mut Report) {}

    /// The move's state, if it has one. The bytes are part of the checkpoint format.
    fn save(&self) -> Option<Vec<u8>> {
        None
    }

    /// Takes its state from the start of `saved`, and gives back the bytes that follow. After an error it must be as it was.
    fn restore<'a>(&mut self, saved: &'a [u8]) -> Result<&'a [u8]> {
        Ok(saved)
    }
}

/// What moves have measured.
#[derive(Default)]
pub struct Report {
    /// The logarithm of the number of states that the chains could be in, which is log Z at beta 0.
    pub(super) log_states: f64,
    pub(super) tempered: Option<Tempered>,
}

/// What the caller of [`Driver::sweep_and_move`] will read after the last sweep.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Nothing,
    Tallies,
    States,
}

impl Driver {
    /// The loop of both sampling and annealing: makes this many `sweeps`, at least 1, each followed by `moves`.
    /// Gives the replicas of the `chains` as the last move has left them.
    pub(super) fn sweep_and_move(
        &mut self,
        (sweeps, chains): (u64, usize),
        moves: &mut [Box<dyn Move>],
        wanted: Wanted,
        watch: &Watch,
    ) -> Result<Between<'_>> {
        // Without moves, the engines need not stop between sweeps.
        let (stride, replicas) = (if moves.is_empty() { sweeps } else { 1 }, self.keys.len());
        let (last, has_tallies) =
            (self.sweeps() + sweeps - 1, wanted != Wanted::Nothing || !moves.is_empty());
        let mut between = Between {
            driver: self,
            sweep: 0,
            tallies: Vec::new(),
            drawn_replicas: (0..chains).collect(),
            ladders: Vec::new(),
            gives_states: false,
        };
        loop {
            let Between { driver, sweep, tallies, gives_states, .. } = &mut between;
            *sweep = driver.sweeps() + stride - 1;
            *gives_states = *sweep == last && wanted == Wanted::States;
            driver.rungs = moves.iter().find_map(|step| step.heats()).unwrap_or_default();
            tallies.clear();
            let deliver = &mut |records: &[Record]| {
                tallies.extend(records.iter().flat_map(|record| &record.tallies).copied().map(Some))
            };
            let draws = &vec![Cadence::new(*sweep, stride, false); if has_tallies { replicas } else { 0 }];
            let steps = &driver.steps_after(stride)?;
            driver.advance(&mut Goal { steps, draws, deliver, watch })?;
            tallies.resize(replicas, None);
            let start = Instant::now();
            moves.iter_mut().try_for_each(|step| between.make(&mut **step))?;
            between.driver.spend(start.elapsed());
            if between.sweep >= last {
                return Ok(between);
            }
        }
    }
}

/// The replicas between two sweeps. Their threads, lanes and tables stay as they are, whatever is written here.
pub struct Between<'a> {
    driver: &'a mut Driver,
    sweep: u64,
    /// Absent for a replica that has been written to.
    tallies: Vec<Option<Tally>>,
    /// By chain.
    drawn_replicas: Vec<usize>,
    ladders: Vec<u32>,
    gives_states: bool,
}

impl Between<'_> {
    fn make(&mut self, step: &mut dyn Move) -> Result<()> {
        step.apply(self)?;
        step.ladders().into_iter().for_each(|ladders| ladders.clone_into(&mut self.ladders));
        for (chain, replica) in self.drawn_replicas.iter_mut().enumerate() {
            *replica = step.replica_of(chain).unwrap_or(*replica);
        }
        Ok(())
    }

    /// The replica that each chain's draws come from, after the moves so far.
    pub fn drawn_replicas(&self) -> &[usize] {
        &self.drawn_replicas
    }

    /// For each chain, the replica on each rung. It is empty before a ladder has made its swaps.
    pub(super) fn ladders(&self) -> &[u32] {
        &self.ladders
    }

    pub(super) fn rungs(&self) -> usize {
        self.replicas() / self.drawn_replicas.len()
    }

    /// The sweep that has just ended, of one replica.
    pub(super) fn span(&self, replica: usize) -> Span {
        let (n, rung) = (self.model().variables() as u64, self.driver.rungs.get(replica).copied());
        Span {
            key: self.driver.keys[replica],
            steps: self.sweep * n..(self.sweep + 1) * n,
            rung,
            ..Span::default()
        }
    }

    /// Whether draws follow, with their states.
    pub fn gives_states(&self) -> bool {
        self.gives_states
    }

    /// The model as the user sees it.
    pub fn model(&self) -> &Model {
        &self.driver.model
    }

    /// The sweep that has just ended, counted from 0.
    pub fn sweep(&self) -> u64 {
        self.sweep
    }

    /// The number of replicas.
    pub fn replicas(&self) -> usize {
        self.tallies.len()
    }

    /// What is counted of the present state of `replica`.
    pub fn tally(&mut self, replica: usize) -> Tally {
        *self.tallies[replica].get_or_insert_with(|| self.driver.tally(replica))
    }

    /// 64 random bits, which depend on the seed, the sweep and the arguments alone. No update reads them. Each kind of
    /// move has streams of its own, which docs/chain.md lists.
    pub fn bits(&self, replica: usize, stream: u32, index: u32) -> u64 {
        self.key(replica).step(index).bits(Uniform::of_moves(stream))
    }

    /// The root of the bits that [`Between::bits`] gives for `replica`.
    pub(super) fn key(&self, replica: usize) -> SweepKey {
        self.driver.keys[replica].sweep(self.sweep)
    }

    /// The state of `replica`, in the engines' values.
    pub fn state(&self, replica: usize) -> Vec<Value> {
        self.driver.inner_state(replica)
    }

    /// Replaces the state of `replica`.
    pub fn set_state(&mut self, replica: usize, state: &[Value]) -> Result<()> {
        self.tallies[replica] = None;
        self.driver.set_state(replica, state)
    }
}
