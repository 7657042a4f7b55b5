//! What a scan has measured with one number of sweeps, and how a checkpoint holds it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::series::Found;
use crate::chain::mix;
use crate::error::Result;
use crate::job::checkpointer::{Checkpointer, Resumed};
use crate::run::{Sampler, Stats};
use crate::saving::{Resumable, decode, encode};
use crate::warning::WarningKind;

/// What has been measured with one number of sweeps.
#[derive(Default, Serialize, Deserialize)]
pub struct Pass {
    pub sweeps: u64,
    /// One for each model that has been started, in the order of their numbers. Any of them may lack some betas.
    pub records: Vec<Record>,
    /// The time spent sampling. What models spend side by side counts once.
    seconds: f64,
    /// The greatest shortfall of any point.
    #[serde(skip)]
    pub shortfall: f64,
    /// Whether the pass has the length that an earlier one chose.
    #[serde(skip)]
    pub is_confirming: bool,
    /// The number and the method of the last model that this run has set up.
    #[serde(skip)]
    latest: Option<(usize, Method)>,
    /// The threads of each model that is running, and the most that were in use at once.
    #[serde(skip)]
    running: BTreeMap<usize, usize>,
    #[serde(skip)]
    most_threads: usize,
}

/// How far one model has come.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    /// The points so far, by beta.
    pub found: Vec<Found>,
    /// The chains as the latest point left them, if the scan has a checkpoint. A model that has every beta gives them
    /// up, unless it is the last record. That one is always restored, which shows whether the source has changed.
    pub chains: Vec<u8>,
    digest: u64,
    updates: u64,
}

/// How a model's chains are run, and what they have cost.
struct Method {
    stats: Stats,
    moves: Vec<&'static str>,
    chain_version: u32,
}

/// What the chains of one model have done since their last report.
pub struct Report {
    number: usize,
    method: Method,
    seconds: f64,
    /// Absent if the chains were stopped within a point.
    reached: Option<Reached>,
}

/// New points, and the chains after them.
struct Reached {
    found: Vec<Found>,
    chains: Vec<u8>,
    digest: u64,
}

impl Report {
    /// The report of model `number`, whose `sampler` has run for this many `seconds` more without finishing a point.
    pub fn new(number: usize, sampler: &Sampler, seconds: f64) -> Self {
        let method =
            Method { stats: sampler.stats(), moves: sampler.moves(), chain_version: sampler.chain_version() };
        Self { number, method, seconds, reached: None }
    }

    /// Adds the points that were `found`, after which `sampler` stands between two betas.
    pub fn with(self, found: Vec<Found>, sampler: &Sampler, is_saved: bool) -> Self {
        let chains = if is_saved { sampler.save() } else { Vec::new() };
        Self { reached: Some(Reached { found, chains, digest: sampler.digest() }), ..self }
    }
}

impl Pass {
    pub fn new(sweeps: u64, is_confirming: bool) -> Self {
        Self { sweeps, is_confirming, ..Self::default() }
    }

    pub fn read(resumed @ Resumed { checkpoint, .. }: &Resumed) -> Result<Self> {
        let pass = match checkpoint.has("scan") {
            true => decode::<PassInTurn>(checkpoint.get("scan")?).map(Self::from),
            false => decode(checkpoint.get("pass")?),
        };
        let pass = pass.map_err(|error| checkpoint.error(error.to_string()))?;
        let (shortfall, is_confirming) =
            if checkpoint.has("shortfall") { resumed.json("shortfall")? } else { (0.0, false) };
        Ok(Self { shortfall, is_confirming, ..pass })
    }

    pub fn save(&self, checkpointer: &mut Checkpointer) -> Result<()> {
        checkpointer.put("pass", encode(self));
        checkpointer.put_json("shortfall", &(self.shortfall.min(f64::MAX), self.is_confirming))?;
        checkpointer.write()
    }

    /// Takes in a report of a scan whose models each have this many `betas`. Models must make their first reports in the order of their numbers.
    pub fn add(&mut self, Report { number, method, seconds, reached }: Report, betas: usize) {
        if number == self.records.len() {
            if let Some(whole) = self.records.last_mut().filter(|record| record.found.len() == betas) {
                whole.chains = Vec::new();
            }
            self.records.push(Record::default());
        }
        self.running.insert(number, method.stats.threads);
        self.most_threads = self.most_threads.max(self.running.values().sum());
        self.seconds += seconds / self.running.len() as f64;

        let is_last = number + 1 == self.records.len();
        let record = &mut self.records[number];
        record.updates = method.stats.updates;
        if let Some(Reached { found, chains, digest }) = reached {
            self.shortfall = found.iter().map(|found| found.shortfall).fold(self.shortfall, f64::max);
            record.found.extend(found);
            record.digest = digest;
            record.chains = if is_last || record.found.len() < betas { chains } else { Vec::new() };
        }
        if record.found.len() == betas {
            self.running.remove(&number);
        }
        if self.latest.as_ref().is_none_or(|(latest, _)| number >= *latest) {
            self.latest = Some((number, method));
        }
    }

    /// Whether this run has set up any chains for the pass. Only then has it a method and an end.
    pub fn has_chains(&self) -> bool {
        self.latest.is_some()
    }

    /// The points of all models, in order.
    pub fn found(&self) -> impl Iterator<Item = &Found> {
        self.records.iter().flat_map(|record| &record.found)
    }

    pub fn faults(&self) -> impl Iterator<Item = WarningKind> {
        self.found().filter_map(|found| found.fault)
    }

    pub fn is_exact(&self) -> bool {
        self.found().all(|found| found.is_exact)
    }

    pub fn updates(&self) -> u64 {
        self.records.iter().map(|record| record.updates).sum()
    }

    /// The names of the moves, and the chain version.
    pub fn method(&self) -> (Vec<&'static str>, u32) {
        (self.latest().moves.clone(), self.latest().chain_version)
    }

    /// What the pass has cost, and the digest of all models after their last whole points.
    pub fn end(&self) -> (Stats, u64) {
        let stats = Stats {
            updates: self.updates(),
            seconds: self.seconds,
            threads: self.most_threads,
            ..self.latest().stats
        };
        (stats, digest(&self.records))
    }

    fn latest(&self) -> &Method {
        &self.latest.as_ref().expect("a pass sets up chains").1
    }
}

fn digest(records: &[Record]) -> u64 {
    records.iter().fold(0, |before, record| mix(before) ^ record.digest)
}

/// A pass as version 0.2 saved it, in which only the last model can lack betas.
#[derive(Deserialize)]
struct PassInTurn {
    sweeps: u64,
    found: Vec<Vec<Found>>,
    chains: Vec<u8>,
    /// The updates and seconds of the models before the last, and then with it.
    costs: [(u64, f64); 2],
    /// The digest of the models before the last, and then with it.
    digests: [u64; 2],
}

impl From<PassInTurn> for Pass {
    /// Only totals are known of the models before the last, so the one before it stands for them all.
    fn from(PassInTurn { sweeps, found, chains, costs, digests }: PassInTurn) -> Self {
        let mut records =
            Vec::from_iter(found.into_iter().map(|found| Record { found, ..Record::default() }));
        if let [earlier @ .., before, _] = &mut records[..] {
            (before.digest, before.updates) = (mix(digest(earlier)) ^ digests[0], costs[0].0);
        }
        if let Some(last) = records.last_mut() {
            (last.digest, last.updates) =
                (mix(digests[0]) ^ digests[1], costs[1].0.saturating_sub(costs[0].0));
            last.chains = chains;
        }
        Self { sweeps, records, seconds: costs[1].1, ..Self::default() }
    }
}
