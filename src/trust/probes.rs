//! Looks for a mode that no chain has found, with a few short chains from other kinds of start.
//!
//! A probe that comes among the draws is cleared at once, as on most models all soon are. One that stays apart is weighed
//! against the draws, since many a start is caught in a mode that does not matter.

use crate::chain::{ChainKey, Init, mix, ordered_starts};
use crate::error::Result;
use crate::model::{Observables, Value};
use crate::run::{Annealing, Draws, Sampler, SamplerBuilder};
use crate::stats::{Draw, Marginals, READINGS, Summary, mean, variance};
use crate::watch::Watch;

/// The probes make at most this part of the run's updates, and of its sweeps unless those are few.
const PART_OF_RUN: u64 = 10;
const LEAST_SWEEPS: u64 = 8;
const MOST_SWEEPS: u64 = 1 << 16;
/// The annealed start cools from `COOLING.0` times beta to `COOLING.1` times beta, in `COOLING_SWEEPS` sweeps. A run
/// that cannot afford twice as many has none.
const COOLING: (f64, f64) = (0.25, 2.0);
const COOLING_SWEEPS: u64 = 40;
const FORWARD: &str = "forward-sampled";
const FORWARD_STARTS: usize = 2;
/// The range of an observable holds all draws, and this many standard deviations on each side of their mean.
const DEVIATIONS: f64 = 4.0;
/// The draws have missed a value if they give it less than this share.
const LEAST_SHARE: f64 = 1e-4;
/// A probe is still on its way if the second half of its run leaves less than this share of its distance from the range.
const APPROACH: f64 = 0.75;
/// A mode is weighed from this many states, which have gone their own ways for this many sweeps.
const WEIGHED_STATES: usize = 4;
const WEIGHING_SWEEPS: u64 = 3;
/// A mode matters if it has this share of the weight of the draws' own.
const LEAST_WEIGHT: f64 = 0.01;
/// Sets the probes' seed apart from the run's.
const SALT: u64 = 2;

/// A probe that has stayed in a mode which the draws lack.
pub struct Missed {
    /// The kind of its start.
    pub start: &'static str,
    /// An observable, with the probe's value and the draws' mean. Absent if only some variables differ.
    pub observable: Option<(&'static str, f64, f64)>,
}

/// The values of one observable that the draws reach.
struct Range {
    name: &'static str,
    read: fn(&Observables) -> Option<f64>,
    mean: f64,
    low: f64,
    high: f64,
}

struct Probe {
    start: &'static str,
    /// The ranges that it has not entered, each with the sums of its values in the second quarter and in the last.
    outside: Vec<(usize, [f64; 2])>,
    /// The variables that have had none but missed values, once it has made a sweep.
    apart: Option<Vec<usize>>,
}

impl Sampler {
    /// The first mode that a probe finds and the draws lack. The sign of the magnetisation counts only if it `is_signed`.
    pub(super) fn missed_mode(
        &self,
        summary: &Summary,
        marginals: Option<&Marginals>,
        is_signed: bool,
        watch: &Watch,
    ) -> Result<Option<Missed>> {
        let ranges = &ranges(summary, is_signed)[..];
        let model = self.model();
        let Some(builder) = self.builder_of_probes().filter(|_| !model.beta().is_some_and(f64::is_infinite))
        else {
            return Ok(None);
        };
        let builder = builder.seed(mix(self.seed() ^ SALT));
        let rng = &mut ChainKey::new(mix(self.seed() ^ SALT), usize::MAX).start_rng();
        // Neither a draw from the priors nor annealing would keep the counts that exchanges conserve.
        let is_free = !self.plan.conserves();
        let forward = (0..FORWARD_STARTS)
            .filter(|_| is_free)
            .filter_map(|_| Some((FORWARD, model.forward_state(rng)?)));
        let mut starts = Vec::from_iter(forward);
        starts.extend(self.ordered_starts(is_signed).into_iter().map(|state| ("ordered", state)));
        let (count, replicas) =
            (starts.len() as u64 + 1, self.updates_per_sweep() / model.variables() as u64);
        let part = self.sweeps() / PART_OF_RUN;
        // Many chains that are short can afford probes that are a larger part of their length.
        let sweeps = (part.saturating_mul(replicas) / count)
            .min(part.max(2 * LEAST_SWEEPS))
            .clamp(LEAST_SWEEPS, MOST_SWEEPS);
        if let Some(beta) = model.beta().filter(|&beta| {
            is_free && beta > 0.0 && (COOLING.1 * beta).is_finite() && sweeps >= 2 * COOLING_SWEEPS
        }) {
            let cooling = Annealing::new().beta_range(COOLING.0 * beta, COOLING.1 * beta);
            let cooling = cooling.sweeps(COOLING_SWEEPS);
            let from = Init::States(vec![self.state().to_vec()]);
            let mut annealer = builder.clone().without_blocks().init(from).annealer_under(&cooling, watch)?;
            let stop = annealer.run_under(watch)?;
            watch.check()?;
            starts.push(("annealed", annealer.found(stop)?.best().state.to_vec()));
        }

        let (kinds, states): (Vec<_>, Vec<_>) = starts.into_iter().unzip();
        let outside = Vec::from_iter((0..ranges.len()).map(|range| (range, [0.0; 2])));
        let mut probes = Vec::from_iter(kinds.into_iter().map(|start| Probe {
            start,
            outside: outside.clone(),
            apart: None,
        }));
        let mut chains = builder.clone().chains(states.len()).init(Init::States(states)).build()?;
        while chains.sweeps() < sweeps && !probes.iter().all(Probe::is_cleared) {
            let with_states =
                marginals.is_some() && probes.iter().any(|probe| probe.apart != Some(Vec::new()));
            let each = &mut |draw: &Draw| probes[draw.chain].see(draw, sweeps, ranges, marginals);
            let more = (chains.sweeps() / 2 + 1).min(sweeps - chains.sweeps());
            chains.run_under(more, Some(Draws::new(with_states.into(), each)), watch)?;
        }
        for (chain, probe) in probes.iter().enumerate().filter(|(_, probe)| !probe.is_cleared()) {
            let observable =
                probe.outside.iter().find_map(|&(range, sums)| ranges[range].if_settled(sums, sweeps));
            let is_apart = probe.apart.as_ref().is_some_and(|apart| !apart.is_empty());
            let is_higher =
                |(name, own, usual)| name == "energy" && (own > usual) == (model.beta() > Some(0.0));
            // In most rough landscapes a probe is caught above the draws. Only a draw from the priors means much there.
            let is_stranded = probe.start != FORWARD && observable.is_some_and(is_higher);
            if (observable.is_some() || is_apart)
                && !is_stranded
                && self.is_outweighed(&builder, chains.chain_state(chain), observable.map(|_| 0.0), watch)?
            {
                return Ok(Some(Missed { start: probe.start, observable }));
            }
        }
        Ok(None)
    }

    /// The most orderly states that the chains could be in. Without `both_signs`, one stands for its mirror image too.
    pub(super) fn ordered_starts(&self, both_signs: bool) -> Vec<Vec<Value>> {
        let Some(composition) = self.composition() else { return ordered_starts(self.model(), both_signs) };
        vec![composition.ordered_start(self.model(), &mut ChainKey::new(self.seed(), usize::MAX).start_rng())]
    }

    /// Whether the mode around `state` may matter beside that of the chains. A mode that is far from them has a `slack`, by
    /// which its log weight may have been underestimated. A near one must stand out from the valleys that they pass through.
    pub(super) fn is_outweighed(
        &self,
        builder: &SamplerBuilder,
        state: &[Value],
        slack: Option<f64>,
        watch: &Watch,
    ) -> Result<bool> {
        let is_far = slack.is_some();
        let own = (0..WEIGHED_STATES).map(|at| self.chain_state(at % self.chains()));
        let states = Vec::from_iter(own.chain([state; WEIGHED_STATES]).map(<[Value]>::to_vec));
        let mut chains = builder.clone().chains(states.len()).init(Init::States(states)).build()?;
        chains.run_under(WEIGHING_SWEEPS, None, watch)?;
        let weigh =
            |chain| watch.check().and_then(|()| self.model().log_weight_around(chains.chain_state(chain)));
        let weights = (0..chains.chains()).map(weigh).collect::<Result<Vec<f64>>>()?;
        let (usual, found) = weights.split_at(WEIGHED_STATES);
        let noise = libm::sqrt(variance(usual) + variance(found)) * if is_far { 0.5 } else { DEVIATIONS };
        let lead = mean(found) - mean(usual) - noise + slack.unwrap_or(0.0);
        Ok(lead > libm::log(LEAST_WEIGHT) || is_far && lead.is_nan())
    }
}

fn ranges(summary: &Summary, is_signed: bool) -> Vec<Range> {
    let readings = READINGS.iter().filter(|(name, _)| is_signed || *name != "magnetization");
    let range = |&(name, read)| {
        let trace = summary.trace(name)?;
        let ((mean, deviation), points) =
            (trace.mean_and_deviation(), || trace.points().iter().flatten().copied());
        let reach = DEVIATIONS * deviation + 1e-9 * (1.0 + mean.abs());
        Some(Range {
            name,
            read,
            mean,
            low: points().fold(mean - reach, f64::min),
            high: points().fold(mean + reach, f64::max),
        })
    };
    readings.filter_map(range).collect()
}

impl Range {
    /// The name, the probe's last mean and that of the draws, unless the probe is still coming closer.
    fn if_settled(&self, sums: [f64; 2], sweeps: u64) -> Option<(&'static str, f64, f64)> {
        let [earlier, last] = sums.map(|sum| sum / (sweeps / 4) as f64);
        let distance = |value: f64| (self.low - value).max(value - self.high);
        (distance(last) > APPROACH * distance(earlier).max(0.0)).then_some((self.name, last, self.mean))
    }
}

impl Probe {
    fn is_cleared(&self) -> bool {
        self.outside.is_empty() && self.apart == Some(Vec::new())
    }

    fn see(&mut self, draw: &Draw, sweeps: u64, ranges: &[Range], marginals: Option<&Marginals>) {
        if draw.observables.violations > 0 {
            // One that cannot find its way into the model tells nothing.
            if draw.index + 1 >= LEAST_SWEEPS {
                (self.outside, self.apart) = (Vec::new(), Some(Vec::new()));
            }
            return;
        }
        let quarter = sweeps / 4;
        self.outside.retain_mut(|(range, sums)| {
            let (Range { read, low, high, .. }, index) = (&ranges[*range], draw.index);
            let value = read(&draw.observables).unwrap_or(*low);
            sums[0] += if (quarter..2 * quarter).contains(&index) { value } else { 0.0 };
            sums[1] += if index >= sweeps - quarter { value } else { 0.0 };
            !(*low..=*high).contains(&value)
        });
        let is_missed = |&variable: &usize| {
            marginals
                .is_some_and(|marginals| marginals.rough_share(variable, draw.state[variable]) < LEAST_SHARE)
        };
        self.apart.get_or_insert_with(|| (0..draw.state.len()).collect()).retain(is_missed);
    }
}
