//! Parallel tempering: the rungs, their swaps, and the tuning of their temperatures.
//!
//! Swaps alternate between the even and the odd pairs of rungs, and the rungs are spaced so that all pairs reject
//! alike, after Syed, Bouchard-Côté, Deligiannidis and Doucet (2022), "Non-reversible parallel tempering".

use serde::{Deserialize, Serialize};

use super::moves::{Between, Move, Report};
use crate::chain::log;
use crate::error::{Result, require};
use crate::model::{Heat, Model, SoftEnergy};
use crate::saving::{decode_part, encode_part};
use crate::stats::Batches;

/// The stream of random bits that decides the swaps.
const STREAM: u32 = 0;
const LEAST_RUNGS: usize = 2;
const MOST_RUNGS: usize = 4096;
/// The sweeps before the first tuning. Each later one comes after half as many sweeps again.
const FIRST_TUNING: u64 = 8;
/// Added to each pair's rate of rejection, so that a flat stretch of the path keeps a length.
const LEAST_REJECTION: f64 = 1e-3;
/// The penalty of a broken constraint grows by this along the path, beside a part that diverges at its end.
const PENALTY: f64 = 2.0;

/// What tempering has measured since the first draw.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tempered {
    /// The beta of each rung, from 0 to the model's. That is the logarithm of the fugacity for hardcore, and 1 for a
    /// colouring. Hard constraints tighten along the ladder too.
    pub betas: Vec<f64>,
    /// How often each rung swapped with the next, when that was tried.
    pub swap_rates: Vec<f64>,
    /// The journeys of replicas from the hottest rung to the coldest and back, over all chains.
    pub round_trips: u64,
    /// The logarithm of the sum of `exp(-beta E)` over all states. For a Bayesian network that is the logarithm of
    /// the probability of the evidence.
    pub log_z: f64,
    /// The standard error of `log_z`.
    pub log_z_error: f64,
    /// For the ladder of a scan, what is known of each rung.
    pub(crate) levels: Vec<Level>,
}

/// The thermodynamics of the model at the beta of one rung, with its constraints hard. Each is a value and its error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    pub log_z: (f64, f64),
    /// `log Z + beta <E>`, for each variable.
    pub entropy: (f64, f64),
}

/// The ladders of all chains. They share their temperatures. A replica keeps its state and changes its rung.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ladder {
    beta: f64,
    /// Each rung's place on the path from the uniform distribution, at 0, to the model, at 1.
    path: Vec<f64>,
    /// For each chain, the replica on each rung.
    replicas: Vec<u32>,
    /// By replica, the last end of the ladder that it has touched.
    ends: Vec<End>,
    /// For each pair, the sum of the chances of a swap, and the number of tries, since the last tuning.
    chances: Vec<(f64, u64)>,
    round_trips: u64,
    /// The sweep after which the path is next tuned, until the first draw fixes it.
    next_tuning: Option<u64>,
    /// For each pair, a typical step in log weight, which keeps the sums in range.
    centres: Vec<f64>,
    /// For each pair, the sums of the root of the ratio of the two rungs' weights, on the lower and on the upper.
    /// The ladder of a scan then has two more for each rung: the count of the states that break no constraint, and their energy.
    bridges: Batches,
    /// Present for the ladder of a scan, which is saved only before its first sweep and after its last.
    #[serde(skip)]
    scan: Option<Stage>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    BurnIn,
    Draws,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum End {
    Neither,
    Hot,
    ColdAfterHot,
}

/// The default number of rungs. It grows as the root of the model's size, as the barrier between hot and cold does.
pub fn default_rungs(model: &Model) -> usize {
    ((2.0 * libm::sqrt(model.log_states() / std::f64::consts::LN_2)) as usize)
        .next_multiple_of(4)
        .clamp(8, 256)
}

impl Ladder {
    pub fn new(model: &Model, chains: usize, rungs: Option<usize>) -> Result<Self> {
        let beta = model.beta_for("tempering")?;
        if model.beta().is_some() {
            require!(beta > 0.0 && beta.is_finite(), "beta is {beta}: tempering needs a finite one above 0");
        }
        require!(beta.is_finite(), "the fugacity is 0: tempering needs one above that");
        let rungs = rungs.unwrap_or_else(|| default_rungs(model));
        require!(
            (LEAST_RUNGS..=MOST_RUNGS).contains(&rungs),
            "there must be {LEAST_RUNGS} to {MOST_RUNGS} rungs, not {rungs}"
        );
        Self::on(
            beta,
            (0..rungs).map(|rung| (rung * rung) as f64 / ((rungs - 1) * (rungs - 1)) as f64).collect(),
            chains,
        )
    }

    fn on(beta: f64, path: Vec<f64>, chains: usize) -> Result<Self> {
        let rungs = path.len();
        require!(chains * rungs <= 1 << 24, "{chains} chains of {rungs} rungs are too many replicas");
        Ok(Self {
            beta,
            path,
            replicas: (0..(chains * rungs) as u32).collect(),
            ends: vec![End::Neither; chains * rungs],
            chances: vec![(0.0, 0); rungs - 1],
            round_trips: 0,
            next_tuning: Some(FIRST_TUNING),
            centres: Vec::new(),
            bridges: Batches::new(chains, 2 * (rungs - 1))?,
            scan: None,
        })
    }

    /// The ladder of a scan, which measures log Z on every rung. It is never tuned, and has a rung at each of `betas`, and
    /// others between them where `plain` has some. With no betas, it has the rungs of `plain` and is tuned.
    pub fn through(plain: Self, betas: &[f64]) -> Result<Self> {
        let ladder = if betas.is_empty() { plain } else { Self::fixed_at(&plain, betas)? };
        let (rungs, chains) = (ladder.rungs(), ladder.replicas.len() / ladder.rungs());
        Ok(Self {
            bridges: Batches::new(chains, 2 * (rungs - 1) + 2 * rungs)?,
            scan: Some(Stage::BurnIn),
            ..ladder
        })
    }

    fn fixed_at(plain: &Self, betas: &[f64]) -> Result<Self> {
        let mut places = Vec::from_iter(betas.iter().map(|beta| beta / plain.beta).chain([0.0]));
        places.sort_by(f64::total_cmp);
        places.dedup();
        let mut path = vec![0.0];
        for pair in places.windows(2) {
            let (low, high) = (pair[0].sqrt(), pair[1].sqrt());
            let steps = ((high - low) * (plain.rungs() - 1) as f64).round() as usize;
            path.extend(
                (1..steps)
                    .map(|step| (low + (high - low) * step as f64 / steps as f64).powi(2))
                    .chain([pair[1]]),
            );
        }
        require!(
            path.len() <= MOST_RUNGS,
            "a ladder through these betas would have {} rungs, and at most {MOST_RUNGS} are allowed: give fewer betas",
            path.len()
        );
        let chains = plain.replicas.len() / plain.rungs();
        Ok(Self { next_tuning: None, ..Self::on(plain.beta, path, chains)? })
    }

    pub fn rungs(&self) -> usize {
        self.path.len()
    }

    fn rung_heats(&self) -> Vec<Heat> {
        self.path
            .iter()
            .map(|&place| Heat {
                penalty: PENALTY * place - libm::log(1.0 - place),
                ..Heat::at(place * self.beta)
            })
            .collect()
    }

    fn swap_rates(&self) -> Vec<f64> {
        self.chances.iter().map(|&(sum, tries)| sum / tries as f64).collect()
    }

    /// The logarithm of the ratio of each rung's sum of weights to that of the rung before, from the `means` of the bridges.
    fn steps(&self, means: &[f64]) -> impl Iterator<Item = f64> {
        means.chunks(2).zip(&self.centres).map(|(pair, centre)| centre + libm::log(pair[0] / pair[1]))
    }

    /// A rung's constraints are soft. The states that break none weigh what they do in the model, so their share of the
    /// rung's sum is the model's Z. It is not a number where no such state was seen. `hottest` is log Z of the first rung.
    fn levels(&self, model: &Model, hottest: f64) -> Vec<Level> {
        let (heats, n) = (self.rung_heats(), model.variables() as f64);
        let estimates = self.bridges.jackknife_each(|means| {
            let (bridges, rungs) = means.split_at(2 * (self.rungs() - 1));
            let (mut soft, mut all) = (hottest, Vec::new());
            for ((step, rung), heat) in
                [0.0].into_iter().chain(self.steps(bridges)).zip(rungs.chunks(2)).zip(&heats)
            {
                soft += step;
                let (share, energy) = (rung[0], rung[1] / rung[0]);
                let log_z = if share > 0.0 { soft + libm::log(share) } else { f64::NAN };
                all.extend([log_z, (log_z + heat.beta * energy) / n]);
            }
            all
        });
        estimates.chunks(2).map(|pair| Level { log_z: pair[0], entropy: pair[1] }).collect()
    }

    /// Moves the rungs to equal steps of the summed rejection, which is taken as linear between the old ones.
    fn tune(&mut self) {
        let rejections: Vec<f64> =
            self.swap_rates().iter().map(|rate| 1.0 - rate + LEAST_REJECTION).collect();
        let (each, old) = (rejections.iter().sum::<f64>() / rejections.len() as f64, self.path.clone());
        let (mut pair, mut passed) = (0, 0.0);
        for rung in 1..old.len() - 1 {
            while passed + rejections[pair] < rung as f64 * each {
                (passed, pair) = (passed + rejections[pair], pair + 1);
            }
            let place =
                old[pair] + (old[pair + 1] - old[pair]) * (rung as f64 * each - passed) / rejections[pair];
            self.path[rung] = place.min(1.0 - f64::EPSILON);
        }
        self.chances.fill((0.0, 0));
    }
}

impl Move for Ladder {
    /// Tries the swaps.
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        let (heats, rungs, sweep, replicas) =
            (self.rung_heats(), self.rungs(), between.sweep(), between.replicas());
        let soft_energy = |replica| {
            let tally = between.tally(replica);
            between.model().soft_energy(tally)
        };
        let energies: Vec<SoftEnergy> = (0..replicas).map(soft_energy).collect();
        // How much more the state of `replica` weighs on the rung after `pair` than on that one, as a logarithm.
        let step = |pair: usize, replica: u32| {
            let SoftEnergy { energy, broken } = energies[replica as usize];
            let penalty =
                if broken == 0.0 { 0.0 } else { (heats[pair + 1].penalty - heats[pair].penalty) * broken };
            -(heats[pair + 1].beta - heats[pair].beta) * energy - penalty
        };
        let is_measuring = self.next_tuning.is_none() && self.scan != Some(Stage::BurnIn);
        if is_measuring && self.centres.is_empty() {
            self.centres = (0..rungs - 1).map(|pair| step(pair, self.replicas[pair + 1])).collect();
        }
        for (chain, replicas) in self.replicas.chunks_mut(rungs).enumerate() {
            if is_measuring {
                let (bridges, levels) = self.bridges.sums_for(chain, sweep).split_at_mut(2 * (rungs - 1));
                for (sums, &replica) in levels.chunks_mut(2).zip(&*replicas) {
                    let SoftEnergy { energy, broken } = energies[replica as usize];
                    if broken == 0.0 {
                        (sums[0], sums[1]) = (sums[0] + 1.0, sums[1] + energy);
                    }
                }
                for (pair, sums) in bridges.chunks_mut(2).enumerate() {
                    sums[0] += libm::exp((step(pair, replicas[pair]) - self.centres[pair]) / 2.0);
                    sums[1] += libm::exp((self.centres[pair] - step(pair, replicas[pair + 1])) / 2.0);
                }
            }
            for pair in ((sweep % 2) as usize..rungs - 1).step_by(2) {
                let log_ratio =
                    (step(pair, replicas[pair]) - step(pair, replicas[pair + 1])).max(f64::NEG_INFINITY);
                self.chances[pair] =
                    (self.chances[pair].0 + libm::exp(log_ratio.min(0.0)), self.chances[pair].1 + 1);
                if log_ratio >= 0.0 || log_ratio > log(between.bits(chain * rungs, STREAM, pair as u32)) {
                    replicas.swap(pair, pair + 1);
                }
            }
            let (hottest, coldest) = (replicas[0] as usize, replicas[rungs - 1] as usize);
            self.round_trips +=
                u64::from(std::mem::replace(&mut self.ends[hottest], End::Hot) == End::ColdAfterHot);
            if self.ends[coldest] == End::Hot {
                self.ends[coldest] = End::ColdAfterHot;
            }
        }
        if self.next_tuning == Some(sweep + 1) {
            self.tune();
            self.next_tuning = Some((sweep + 1) * 3 / 2);
        }
        Ok(())
    }

    fn heats(&self) -> Option<Vec<Heat>> {
        let (by_rung, mut heats) = (self.rung_heats(), vec![Heat::at(0.0); self.replicas.len()]);
        self.replicas
            .iter()
            .zip(by_rung.iter().cycle())
            .for_each(|(&replica, &heat)| heats[replica as usize] = heat);
        Some(heats)
    }

    /// The replica that is at the model's own temperature.
    fn replica_of(&self, chain: usize) -> Option<usize> {
        Some(self.replicas[(chain + 1) * self.rungs() - 1] as usize)
    }

    fn ladders(&self) -> Option<&[u32]> {
        Some(&self.replicas)
    }

    fn end_tuning(&mut self) {
        self.scan = self.scan.and(Some(Stage::Draws));
        if self.next_tuning.take().is_some() {
            self.chances.fill((0.0, 0));
            self.round_trips = 0;
        }
    }

    fn report(&self, model: &Model, report: &mut Report) {
        let steps = |means: &[f64]| self.steps(means).sum();
        let (climb, log_z_error) =
            if self.centres.is_empty() { (f64::NAN, f64::NAN) } else { self.bridges.jackknife(steps) };
        report.tempered = Some(Tempered {
            betas: self.rung_heats().iter().map(|heat| heat.beta).collect(),
            swap_rates: self.swap_rates(),
            round_trips: self.round_trips,
            log_z: report.log_states + climb,
            log_z_error,
            levels: if self.scan == Some(Stage::Draws) {
                self.levels(model, report.log_states)
            } else {
                Vec::new()
            },
        });
    }

    fn save(&self) -> Option<Vec<u8>> {
        Some(encode_part(self))
    }

    fn restore<'a>(&mut self, saved: &'a [u8]) -> Result<&'a [u8]> {
        let (mut other, rest): (Self, _) = decode_part(saved)?;
        // The ladder of a scan has no sums to go on from, and checkpoints of formats 1 and 2 hold fewer of them.
        if self.scan.is_some() {
            (other.bridges, other.centres, other.scan) = (self.bridges.clone(), Vec::new(), self.scan);
        }
        let shape = |ladder: &Self| (ladder.beta, ladder.path.len(), ladder.replicas.len());
        require!(
            shape(self) == shape(&other) && self.bridges.is_like(&other.bridges),
            "the run was saved with another thinning or ladder"
        );
        *self = other;
        Ok(rest)
    }
}
