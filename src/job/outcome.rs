//! What a job gives.

use super::kept::Kept;
use super::load::Loaded;
use super::{Crossing, Host, Job, Varied};
use crate::chain::CHAIN_VERSION;
use crate::io::Labels;
use crate::model::{Judgement, Model};
use crate::run::{Annealed, Evolved, Stats, Tempered};
use crate::stats::{Estimate, Marginals, Summary};
use crate::warning::Warning;

/// The results of a job, with the verdict on them. What its task does not give is empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The job that was run, with its defaults filled in and without a checkpoint. If it sampled or scanned, it has the
    /// counts that the run came to, and so repeats it.
    pub job: Job,
    /// The model.
    pub model: Model,
    /// What its variables and their values are called.
    pub labels: Labels,
    /// Whether the draws passed the checks of [`Verdict`](crate::Verdict), at every beta of a scan. True is no proof.
    /// Annealing and an evolution have no such checks, and give false.
    pub converged: bool,
    /// Whether the draws are independent and exact, or annealing has surely found the most probable state.
    pub exact: bool,
    /// See [`Sampler::moves`](crate::Sampler::moves).
    pub moves: Vec<&'static str>,
    /// See [`Sampler::log_z`](crate::Sampler::log_z).
    pub log_z: Option<(f64, f64)>,
    /// Whether the run was cancelled.
    pub interrupted: bool,
    /// Every reason to doubt the model or the results.
    pub warnings: Vec<Warning>,
    /// What is worth knowing, but is no reason for doubt.
    pub notes: Vec<String>,
    /// The sweeps before the draws.
    pub burn_in: u64,
    /// The sweeps after the burn-in.
    pub sweeps: u64,
    /// The draws of each chain.
    pub draws: u64,
    /// The estimate of each observable.
    pub estimates: Vec<(&'static str, Estimate)>,
    /// Each variable's distribution.
    pub marginals: Option<Marginals>,
    /// What tempering measured, log Z included.
    pub tempered: Option<Tempered>,
    /// What annealing found.
    pub annealed: Option<Annealed>,
    /// The objective of the best state that annealing found, and whether that is feasible and proved optimal.
    pub judgement: Option<Judgement>,
    /// What an evolution measured.
    pub evolved: Option<Evolved>,
    /// What a scan measured.
    pub points: Vec<Point>,
    /// The name of the order parameter, whose susceptibility, Binder cumulant and correlations a scan gives. A job that
    /// samples has it only if it was given an `order`.
    pub order_parameter: Option<&'static str>,
    /// Where the Binder cumulants of a scan's sizes cross.
    pub crossing: Option<Crossing>,
    /// What the run cost.
    pub stats: Stats,
    /// A hash of the states in which the chains ended.
    pub digest: u64,
    /// The draws, if the host kept them.
    #[doc(hidden)]
    pub kept: Option<Kept>,
    pub(crate) loaded: Loaded,
    pub(super) chain_version: u32,
    /// Whether the run had a time limit, so that the clock may have chosen its length and its method.
    pub(crate) was_timed: bool,
    /// The variables that overlapping blocks cover, and the mean number in one.
    pub(crate) cover: Option<(usize, usize)>,
    pub(crate) ranks: Option<usize>,
    #[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports show traces"))]
    pub(crate) summary: Option<Summary>,
    /// A PNG file.
    #[cfg(feature = "report")]
    pub(crate) picture: Option<Vec<u8>>,
}

/// What a scan measured at one beta, field or fugacity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The inverse temperature. For hardcore it is the logarithm of the fugacity.
    pub beta: f64,
    /// What the job varies in place of beta, and its value here.
    pub varied: Option<(Varied, f64)>,
    /// Which of the job's `sizes` it is of.
    pub size: Option<usize>,
    /// Whether its draws passed the checks.
    pub converged: bool,
    /// The name, value and error of each quantity, which `docs/scans.md` lists.
    pub quantities: Vec<(&'static str, f64, f64)>,
    /// On a lattice, the correlation and its error at each distance from 0 along the last axis.
    pub correlation: Vec<(f64, f64)>,
    /// If the overlap is the order parameter, its density and the error of that, in equal bins from -1 to 1.
    pub overlap_distribution: Vec<(f64, f64)>,
}

impl Point {
    /// The value and the error of one quantity.
    pub fn quantity(&self, name: &str) -> Option<(f64, f64)> {
        self.quantities.iter().find(|quantity| quantity.0 == name).map(|&(_, value, error)| (value, error))
    }

    /// Its field or fugacity if the scan varies that, and otherwise its beta.
    pub(crate) fn place(&self) -> f64 {
        self.varied.map_or(self.beta, |(_, value)| value)
    }

    /// The quantities that any of `points` has.
    pub(crate) fn names(points: &[Self]) -> Vec<&'static str> {
        let mut names = Vec::new();
        for &(name, ..) in points.iter().flat_map(|point| &point.quantities) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        names
    }
}

impl Outcome {
    /// No results yet, but the warnings so far.
    pub(super) fn new(job: Job, loaded: Loaded, (stats, digest): (Stats, u64), host: &mut Host) -> Self {
        Self {
            job: Job { checkpoint: None, checkpoint_every: None, ..job },
            model: loaded.model.clone(),
            labels: loaded.labels.clone(),
            converged: false,
            interrupted: false,
            warnings: std::mem::take(&mut host.warnings),
            notes: std::mem::take(&mut host.notes),
            exact: false,
            moves: Vec::new(),
            crossing: None,
            order_parameter: None,
            log_z: None,
            cover: None,
            burn_in: 0,
            sweeps: 0,
            draws: 0,
            estimates: Vec::new(),
            marginals: None,
            tempered: None,
            annealed: None,
            judgement: None,
            evolved: None,
            points: Vec::new(),
            stats,
            digest,
            kept: None,
            loaded,
            chain_version: CHAIN_VERSION,
            was_timed: false,
            ranks: host.world.as_ref().map(|world| world.ranks()),
            summary: None,
            #[cfg(feature = "report")]
            picture: None,
        }
    }

    /// The version of the chain's definition that the run followed.
    pub fn chain_version(&self) -> u32 {
        self.chain_version
    }

    /// The estimate of one of the observables that [`Summary::traces`] lists.
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        self.estimates.iter().find(|(other, _)| *other == name).map(|&(_, estimate)| estimate)
    }
}
