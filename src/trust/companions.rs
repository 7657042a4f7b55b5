//! Looks for the other phase of a first-order transition, with companion chains from ordered and from disordered starts.
//!
//! A chain that is caught in one phase forgets its past quickly, and so looks converged. If it really were, a chain from
//! any start would come among its draws within a few autocorrelation times. A companion in the other phase does not.

use super::probes::Missed;
use crate::chain::{Init, mix};
use crate::error::Result;
use crate::run::{Draws, Sampler};
use crate::stats::{Draw, Estimate, Trace, mean};
use crate::watch::Watch;

/// The companions from each kind of start. One alone would now and then tunnel by chance.
const COMPANIONS: usize = 4;
/// A companion has arrived once its energy is within this many standard deviations of the draws' mean.
const DEVIATIONS: f64 = 2.0;
/// The companions are looked at after the sweeps that make each of these numbers of effective draws of the run, and at least
/// `LEAST_SWEEPS`. At the first look few have tunnelled, and at the second a slow one has settled.
const EFFECTIVE_DRAWS: [f64; 2] = [1.0, 4.0];
const LEAST_SWEEPS: u64 = 64;
/// A phase must hold at least this many companions. If all but one have arrived, it is too short-lived for the run to miss.
const LEAST_HELD: usize = 2;
/// The companions have settled if their mean distance in the last quarter of their sweeps is this share of that in the second.
/// Domains that coarsen leave about 0.65.
const SETTLED: f64 = 0.85;
/// The weight of a disordered phase is underestimated: at the transition of 10 colours, its logarithm by a fifth of `beta` times
/// the gap in energy. Its log weight is raised by this share of `beta` times the gap.
const ENTROPY_SLACK: f64 = 0.35;
/// Sets the companions' seed apart from the run's.
const SALT: u64 = 3;

impl Sampler {
    /// The first kind of companions that stays in another phase, given the `trace` of the run's energy and its estimate.
    pub(super) fn missed_phase(
        &self,
        trace: &Trace,
        Estimate { ess, .. }: Estimate,
        watch: &Watch,
    ) -> Result<Option<Missed>> {
        // Pairs of spins have such a transition only between their two signs, which the probes cover. Blocks and ladders
        // have checks of their own.
        let (model, is_plain) = (self.model(), self.plan.blocks().is_none() && !self.plan.is_tempered());
        let beta =
            model.beta().filter(|&beta| beta > 0.0 && beta.is_finite() && is_plain && !model.is_binary());
        let Some((beta, builder)) = beta.and_then(|beta| Some((beta, self.builder_of_probes()?))) else {
            return Ok(None);
        };
        let (builder, (usual, deviation)) =
            (builder.seed(mix(self.seed() ^ SALT)), trace.mean_and_deviation());
        let reach = DEVIATIONS * deviation + 1e-9 * (1.0 + usual.abs());
        let per_draw = (trace.draws() * self.thin()) as f64 / ess;
        let looks =
            EFFECTIVE_DRAWS.map(|draws| ((draws * per_draw) as u64).min(self.sweeps()).max(LEAST_SWEEPS));
        let ordered = Some(self.ordered_starts(false)).filter(|states| !states.is_empty());
        let starts = ordered
            .map(|states| ("ordered", Init::States(states)))
            .into_iter()
            .chain([("disordered", Init::Random)]);
        for (start, init) in starts {
            // For each companion, how far its energy lay above the mean after each sweep, until it arrives.
            let mut gaps = vec![Some(Vec::<f64>::new()); COMPANIONS];
            let mut chains = builder.clone().chains(COMPANIONS).init(init).build()?;
            for sweeps in looks {
                while chains.sweeps() < sweeps && gaps.iter().flatten().count() >= LEAST_HELD {
                    let each = &mut |Draw { chain, observables, .. }: &Draw| {
                        let gap = observables
                            .energy
                            .filter(|_| observables.violations == 0)
                            .map_or(0.0, |own| own - usual);
                        gaps[*chain].take_if(|gaps| {
                            gap.abs() <= reach || gaps.last().is_some_and(|last| last * gap < 0.0)
                        });
                        gaps[*chain].iter_mut().for_each(|gaps| gaps.push(gap));
                    };
                    let more = (chains.sweeps() / 4 + 1).min(sweeps - chains.sweeps());
                    chains.run_under(more, Some(Draws::new(0, each)), watch)?;
                }
                let held = Vec::from_iter(
                    gaps.iter().enumerate().filter_map(|(chain, gaps)| Some((chain, gaps.as_ref()?))),
                );
                if held.len() < LEAST_HELD {
                    break;
                }
                let quarter = sweeps as usize / 4;
                let pooled = |from: usize| {
                    mean(&Vec::from_iter(held.iter().map(|(_, gaps)| mean(&gaps[from..][..quarter]))))
                };
                let (earlier, last) = (pooled(quarter), pooled(sweeps as usize - quarter));
                let (state, slack) = (chains.chain_state(held[0].0), ENTROPY_SLACK * beta * last.max(0.0));
                let has_settled = last.abs() > (SETTLED * earlier.abs()).max(2.0 * reach);
                if has_settled && self.is_outweighed(&builder, state, Some(slack), watch)? {
                    return Ok(Some(Missed { start, observable: Some(("energy", usual + last, usual)) }));
                }
            }
        }
        Ok(None)
    }
}
