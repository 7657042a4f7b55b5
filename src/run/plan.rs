//! Resolves a builder's settings, once, into the method that will run. Everything else about a run follows from that: its
//! default rule and schedule, its chain version, its moves, and whether its draws are exact.

use std::sync::Arc;

use super::blocks::{BlockMove, Blocks, Budget};
use super::clusters::{Houdayer, SwendsenWang};
use super::ladder::Ladder;
use super::perfect::Perfect;
use super::sampler::Drawing;
use super::{Move, Moves, SamplerBuilder, any_seed};
use crate::chain::{
    Bonding, CHAIN_VERSION, Exchange, Rule, Schedule, VERSION_WITH_JOINT_STEPS, VERSION_WITH_MOVES,
};
use crate::engine::{Engine, available_cores};
use crate::error::{Error, Result, require};

/// What the chains are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Sampling,
    Annealing,
}

/// How the states are made. Under tempering, every replica of the ladder follows it.
#[derive(Clone)]
pub enum Method {
    /// Sweeps of single sites, and nothing else.
    Sites,
    /// Sweeps of exchanges, and nothing else.
    Exchanges(Exchange),
    /// Swendsen and Wang's update in place of each sweep.
    Clusters,
    /// Swendsen and Wang's update after each sweep.
    SitesAndClusters,
    /// Houdayer's move after each sweep.
    Houdayer,
    /// Elimination has yet to be tried. [`Plan::settle`] replaces this by what comes of it.
    Elimination(IfWide),
    /// Exact draws by elimination if the whole model fits, and otherwise a block move after each sweep.
    Blocks(Arc<Blocks>),
    /// Coupling from the past.
    Perfect,
}

/// What to do if a model is too wide to be eliminated whole.
#[derive(Clone, Copy, PartialEq)]
pub enum IfWide {
    Blocks,
    /// Overlapping blocks, on a ladder if a pilot's chains disagree.
    BlocksAndPilot,
    Sites,
    Perfect,
}

/// What will run.
#[derive(Clone)]
pub struct Plan {
    pub method: Method,
    pub rule: Rule,
    pub schedule: Schedule,
    pub seed: u64,
    /// The most threads for any work beside the sweeps.
    pub threads: usize,
    pub settings: SamplerBuilder,
}

impl SamplerBuilder {
    /// The rule and schedule, with their defaults.
    pub(crate) fn rule_and_schedule(&self, purpose: Purpose) -> (Rule, Schedule) {
        let has_moves =
            || self.rungs.is_some() || self.perfect.is_some() || self.chosen_moves() != Moves::None;
        let (rule, schedule) = match purpose {
            _ if self.exchange.is_some() => (Rule::Metropolis, Schedule::Random),
            _ if self.model.is_pairwise() => (Rule::Gibbs, Schedule::Sweep),
            Purpose::Annealing if self.model.is_binary() => (Rule::Flip, Schedule::Sweep),
            Purpose::Annealing => (Rule::Metropolis, Schedule::Sweep),
            Purpose::Sampling if has_moves() || self.model.has_layers() => (Rule::Gibbs, Schedule::Sweep),
            Purpose::Sampling => (Rule::Metropolis, Schedule::Random),
        };
        (self.rule.unwrap_or(rule), self.schedule.unwrap_or(schedule))
    }

    /// The moves, with [`Moves::Auto`] replaced by its choice.
    fn chosen_moves(&self) -> Moves {
        match self.moves {
            Moves::Auto if self.world.is_some() || self.exchange.is_some() => Moves::None,
            Moves::Auto => Moves::best(&self.model, self.memory, self.rungs.is_some()),
            moves => moves,
        }
    }

    /// Checks the settings, and refuses any that asks for a method which the run would not use.
    pub(crate) fn plan(self, purpose: Purpose) -> Result<Plan> {
        let ((rule, schedule), is_tempered) = (self.rule_and_schedule(purpose), self.rungs.is_some());
        self.check(rule)?;
        if purpose == Purpose::Annealing {
            require!(self.world.is_none(), "annealing runs in one process, not across ranks");
            require!(!is_tempered, "annealing and tempering exclude each other");
            require!(self.exchange.is_none(), "annealing does not conserve the counts of values");
            require!(self.perfect.is_none(), "annealing makes no perfect draws");
            require!(self.moves != Moves::Cluster, "annealing makes no cluster moves");
        } else if self.perfect.is_some() {
            require!(
                self.world.is_none() && !is_tempered,
                "perfect draws are made in one process, and without tempering"
            );
            require!(
                (rule, schedule) == (Rule::Gibbs, Schedule::Sweep) && self.moves != Moves::Cluster,
                "perfect draws are made by gibbs and sweep, without cluster moves"
            );
        }
        let method = match self.chosen_moves() {
            Moves::Search => {
                return Err(Error::Invalid("the moves of a search are only for a job that anneals".into()));
            }
            Moves::Blocks => self.method_with_blocks()?,
            _ if self.perfect.is_some() => Method::Perfect,
            Moves::Cluster if purpose == Purpose::Sampling => self.method_with_clusters()?,
            Moves::Cluster | Moves::Auto | Moves::None => {
                self.exchange.map_or(Method::Sites, Method::Exchanges)
            }
        };
        let threads = self.threads.unwrap_or(usize::MAX).min(available_cores());
        Ok(Plan { method, rule, schedule, seed: self.seed.unwrap_or_else(any_seed), threads, settings: self })
    }

    fn method_with_blocks(&self) -> Result<Method> {
        require!(self.world.is_none(), "block moves run in one process, not across ranks");
        Budget::obstacle(self.memory, &self.model).map_or(Ok(()), |cause| Err(Error::Invalid(cause)))?;
        let is_auto = self.moves == Moves::Auto;
        let if_wide = match self.perfect {
            Some(_) => IfWide::Perfect,
            None if is_auto && self.model.is_pairwise() => IfWide::Sites,
            None if is_auto && self.rungs.is_none() && self.model.beta() > Some(0.0) => {
                IfWide::BlocksAndPilot
            }
            None => IfWide::Blocks,
        };
        Ok(self.blocks.clone().map_or(Method::Elimination(if_wide), Method::Blocks))
    }

    fn method_with_clusters(&self) -> Result<Method> {
        require!(self.world.is_none(), "cluster moves run in one process, not across ranks");
        let has_pairs = self.rungs.is_some() && self.chains > 1 && self.model.inner().has_spins();
        Ok(match Bonding::new(&self.model.inner()) {
            Some(bonding) if self.rungs.is_none() && bonding.stands_alone() => Method::Clusters,
            Some(bonding) if has_pairs && !bonding.is_unfrustrated() => Method::Houdayer,
            _ => Method::SitesAndClusters,
        })
    }
}

impl Plan {
    pub fn is_tempered(&self) -> bool {
        self.settings.rungs.is_some()
    }

    pub fn conserves(&self) -> bool {
        matches!(self.method, Method::Exchanges(_))
    }

    /// Lays the ladder through `betas`, of which the model's must be the greatest. With none, it is tuned as usual.
    pub fn through(&mut self, betas: &[f64]) {
        self.settings.levels = Some(betas.into());
    }

    pub fn blocks(&self) -> Option<&Arc<Blocks>> {
        if let Method::Blocks(blocks) = &self.method { Some(blocks) } else { None }
    }

    pub fn has_swendsen_wang(&self) -> bool {
        matches!(self.method, Method::Clusters | Method::SitesAndClusters)
    }

    /// The chain's version, and a checksum of the settings of its moves.
    pub(super) fn version(&self) -> (u32, u32) {
        match &self.method {
            Method::Sites | Method::Elimination(_) => (CHAIN_VERSION, 0),
            Method::Clusters | Method::SitesAndClusters | Method::Houdayer => (VERSION_WITH_MOVES, 0),
            Method::Blocks(blocks) => (VERSION_WITH_MOVES, blocks.budget.checksum()),
            Method::Perfect => (VERSION_WITH_MOVES, 1),
            Method::Exchanges(Exchange::Neighbors) => (VERSION_WITH_JOINT_STEPS, 0),
            Method::Exchanges(Exchange::AnyPair) => (VERSION_WITH_JOINT_STEPS, 1),
        }
    }

    /// What the output calls the moves.
    pub(super) fn names(&self) -> Vec<&'static str> {
        let names: &[_] = match self.method {
            Method::Sites | Method::Exchanges(_) | Method::Elimination(_) => &[],
            Method::Clusters | Method::SitesAndClusters => &["cluster"],
            Method::Houdayer => &["cluster", "houdayer"],
            Method::Blocks(_) => &["blocks"],
            Method::Perfect => &["perfect"],
        };
        names.iter().copied().chain(self.is_tempered().then_some("tempering")).collect()
    }

    /// Makes what gives the draws of a settled plan, around its `ladder` if it has one.
    pub(super) fn drawing(&self, ladder: Option<Ladder>) -> Result<Drawing> {
        let (model, rungs) = (&self.settings.model, ladder.as_ref().map(Ladder::rungs));
        let mut moves = Vec::from_iter(ladder.map(|ladder| Box::new(ladder) as Box<dyn Move>));
        match &self.method {
            Method::Perfect => return Ok(Drawing::Exact(Arc::new(Perfect::new(self)?))),
            Method::Blocks(blocks) if blocks.is_exact() && rungs.is_none() => {
                return Ok(Drawing::Exact(blocks.clone()));
            }
            Method::Blocks(blocks) => moves.push(Box::new(BlockMove::new(blocks.clone(), model, rungs))),
            Method::Houdayer => moves.push(Box::new(Houdayer::new(self))),
            // A replica is updated at the temperature of its sweep, and so before any swap.
            Method::SitesAndClusters => {
                moves.insert(0, Box::new(SwendsenWang::new(self, rungs.unwrap_or(1))?))
            }
            Method::Sites | Method::Exchanges(_) | Method::Clusters | Method::Elimination(_) => {}
        }
        Ok(Drawing::Markov(moves))
    }

    /// The settings of other chains that follow this plan's method, but have no ladder and share its blocks.
    pub(super) fn untempered(&self) -> SamplerBuilder {
        let moves = match self.method {
            Method::Blocks(_) => Moves::Blocks,
            Method::Clusters | Method::SitesAndClusters => Moves::Cluster,
            Method::Sites
            | Method::Exchanges(_)
            | Method::Houdayer
            | Method::Elimination(_)
            | Method::Perfect => Moves::None,
        };
        let (blocks, memory) =
            (self.blocks().cloned(), self.blocks().and_then(|blocks| blocks.budget.memory));
        let settings =
            SamplerBuilder { moves, memory, blocks, rungs: None, seconds: None, ..self.settings.clone() };
        settings.rule(self.rule).schedule(self.schedule).seed(self.seed)
    }

    pub(super) fn is_reference(&self) -> bool {
        self.settings.engine == Engine::Reference
    }
}
