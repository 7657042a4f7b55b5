//! Finds the beta at which the Binder cumulants of the largest sizes cross.

use std::time::Instant;

use libm::hypot;

use super::series;
use super::study::{Pass, Study};
use crate::error::{Error, Result};
use crate::job::Host;
use crate::stats::{Measured, Quantity};
use crate::warning::WarningKind;

/// The curves must be this many standard errors apart somewhere, or their crossing would be noise.
const LEAST_SEPARATION: f64 = 2.0;
/// The sizes are run again at the crossing, with these multiples of the sweeps, each time from the last estimate.
const REFINEMENTS: [u64; 2] = [1, 5];
/// The shift of a crossing is taken to fall with the size to this power. In the usual models it falls at least so fast.
const DRIFT_EXPONENT: i32 = 2;

/// An estimate of the critical point, from the Binder cumulants of the two largest sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// Where they cross.
    pub beta: f64,
    /// Its error. With three sizes or more, that includes how far the crossing may still drift with the size.
    pub error: f64,
    /// The part of that which is noise.
    pub mcse: f64,
    /// The cumulant there.
    pub binder: f64,
    /// The two sizes.
    pub sizes: (usize, usize),
}

/// The crossing of two curves: beta, its standard error, and the cumulant.
type Meeting = (f64, f64, f64);

pub(super) fn find(
    study: &mut Study,
    pass: &Pass,
    deadline: Option<Instant>,
    host: &mut Host,
) -> Result<Option<Crossing>> {
    let (sizes, averages) = (Vec::from_iter(study.sizes.iter().copied().flatten()), study.averages(pass));
    if sizes.len() < 2 || !study.is_whole(pass) || study.order.is_none() {
        return Ok(None);
    }
    let first = sizes.len().saturating_sub(3);
    let pairs = averages[first..].windows(2).map(|pair| between_points(&study.betas, &pair[0], &pair[1]));
    let mut meetings: Vec<Option<(Meeting, f64)>> = pairs.collect();
    let Some(&Some((mut largest, spacing))) = meetings.last() else {
        let message =
            "the Binder cumulants of the two largest sizes do not cross among these betas: widen the range";
        host.warn(WarningKind::NoCrossing.saying(message));
        return Ok(None);
    };
    let mut smaller = meetings.drain(..).rev().nth(1).flatten().map(|(meeting, _)| meeting);
    for (times, turn) in REFINEMENTS
        .into_iter()
        .zip(1..)
        .filter(|_| study.samples == 1 && !study.job.temper)
        .collect::<Vec<_>>()
    {
        let ((burn_in, sweeps), beta) = (study.counts(pass.sweeps), largest.0);
        let at_crossing = (first..sizes.len()).map(|number| {
            let (mut sampler, gauge) = study.start((number, turn), host)?;
            let counts = (burn_in, sweeps.saturating_mul(times));
            series::at_beta((&mut sampler, &gauge), beta, counts, &mut host.watcher.until(deadline))
        });
        let found = match at_crossing.collect::<Result<Vec<_>>>() {
            Err(Error::Cancelled) => break,
            found => found?,
        };
        let mut steps = found
            .windows(2)
            .rev()
            .map(|pair| along_slopes(beta, spacing, &pair[0].measured, &pair[1].measured));
        (largest, smaller) = (steps.next().flatten().unwrap_or(largest), steps.next().flatten().or(smaller));
    }
    let ((beta, mcse, binder), pair) = (largest, (sizes[sizes.len() - 2], sizes[sizes.len() - 1]));
    let growth = (pair.1 as f64 / sizes[first] as f64).sqrt();
    let drift = smaller.map_or(0.0, |(other, ..)| (beta - other) / (growth.powi(DRIFT_EXPONENT) - 1.0));
    Ok(Some(Crossing { beta, error: hypot(mcse, drift), mcse, binder, sizes: pair }))
}

/// Where the lines between the points of two sizes cross, and how far apart those points are.
fn between_points(
    betas: &[f64],
    small: &[(Measured, bool)],
    large: &[(Measured, bool)],
) -> Option<(Meeting, f64)> {
    let lead = |(at, &beta): (usize, &f64)| {
        let (small, large) = (small[at].0.get(Quantity::Binder)?, large[at].0.get(Quantity::Binder)?);
        Some((beta, large.0 - small.0, hypot(large.1, small.1), large.0)).filter(|point| point.1.is_finite())
    };
    let mut leads = Vec::from_iter(betas.iter().enumerate().filter_map(lead));
    leads.sort_by(|a, b| a.0.total_cmp(&b.0));
    leads.iter().any(|&(_, lead, error, _)| lead.abs() > LEAST_SEPARATION * error).then_some(())?;
    // Far from the crossing the curves agree within their noise. The larger lies below before it, and above after it.
    let sums = leads.iter().scan(0.0, |sum, point| Some(*sum + point.1).inspect(|next| *sum = *next));
    let (last_below, _) = sums.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (before, after) = (leads[last_below], *leads.get(last_below + 1)?);
    let (rise, spacing) = (after.1 - before.1, after.0 - before.0);
    let share = Some(-before.1 / rise).filter(|share| (0.0..=1.0).contains(share))?;
    let error = hypot((1.0 - share) * before.2, share * after.2) * spacing / rise;
    Some(((before.0 + share * spacing, error, before.3 + share * (after.3 - before.3)), spacing))
}

/// Where two curves cross, from their values and slopes at `beta`, unless that is over `reach` away.
fn along_slopes(beta: f64, reach: f64, small: &Measured, large: &Measured) -> Option<Meeting> {
    let [(value, slope), (own, own_slope)] =
        [small, large].map(|size| (size.get(Quantity::Binder), size.get(Quantity::Slope)));
    let (value, slope, own, own_slope) = (value?, slope?, own?, own_slope?);
    let (rise, noise) = (own_slope.0 - slope.0, hypot(own.1, value.1));
    let step = Some((value.0 - own.0) / rise).filter(|step| rise > 0.0 && step.abs() <= reach)?;
    Some((beta + step, hypot(noise, step * hypot(own_slope.1, slope.1)) / rise, own.0 + step * own_slope.0))
}
