//! Finds the beta, field or fugacity at which the Binder cumulants of the largest sizes cross.
//!
//! The search is in terms of a *place*, along which order grows. That is the scanned value, or minus a field that destroys order.

use std::time::Instant;

use libm::hypot;

use super::pass::Pass;
use super::study::Study;
use crate::error::{Error, Result};
use crate::job::{Host, Varied};
use crate::stats::{Measured, Quantity};
use crate::warning::WarningKind;

/// The larger size must lead by this many standard errors somewhere, and trail likewise, or the crossing would be noise.
const LEAST_SEPARATION: f64 = 2.0;
/// The sizes are run again at the estimate, at most so often, until it settles. A last run has more sweeps, by this factor.
const MOST_TURNS: u64 = 8;
const LAST_TURN: u64 = 5;
/// Along a tangent, the cumulant may change by this much. Further on, its curve would matter.
const STRAIGHT: f64 = 0.02;
/// How far the cumulant of spins rises in all.
const WHOLE_RISE: f64 = 2.0 / 3.0;
/// The shift of a crossing is taken to fall with the size to this power. In the usual models it falls at least so fast.
const DRIFT_EXPONENT: i32 = 2;

/// An estimate of the critical point, from the Binder cumulants of the two largest sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The beta at which they cross.
    pub beta: f64,
    /// What the job varies in place of beta, and the value at which they cross. The errors are then those of this value.
    pub varied: Option<(Varied, f64)>,
    /// The error of where they cross, with that of reading between points. With three sizes or more, it includes how far the crossing may still drift with the size.
    pub error: f64,
    /// The part of `error` that is Monte Carlo noise.
    pub mcse: f64,
    /// The cumulant there.
    pub binder: f64,
    /// The two sizes.
    pub sizes: (usize, usize),
}

/// The crossing of two curves.
#[derive(Clone, Copy)]
struct Meeting {
    place: f64,
    mcse: f64,
    /// How far the bend of the curves may have misplaced it.
    bend: f64,
    binder: f64,
}

/// The cumulants of two sizes at one place.
#[derive(Clone, Copy)]
struct Lead {
    place: f64,
    /// The larger size's cumulant less the smaller's.
    by: f64,
    error: f64,
    binder: f64,
}

pub(super) fn find(
    study: &mut Study,
    pass: &Pass,
    deadline: Option<Instant>,
    host: &mut Host,
) -> Result<Option<Crossing>> {
    let (sizes, averages) = (Vec::from_iter(study.sizes.iter().copied().flatten()), study.averages(pass));
    if sizes.len() < 2 || !study.is_whole(pass) {
        return Ok(None);
    }
    if study.is_order_fixed() {
        host.warn(WarningKind::NoCrossing.saying(format!(
            "there is no crossing to look for: {} keeps the order parameter at one value",
            host.terms.on("conserve")
        )));
        return Ok(None);
    }
    if study.is_biased() {
        host.warn(WarningKind::NoCrossing.saying(
            "there is no crossing to look for: a uniform field gives the order parameter a mean at every temperature, so its Binder \
             cumulant shows no transition",
        ));
        return Ok(None);
    }
    let first = sizes.len().saturating_sub(3);
    let brackets_along = |sign: f64| {
        let places = Vec::from_iter(study.axis.values.iter().map(|value| sign * value));
        Vec::from_iter(averages[first..].windows(2).rev().map(|pair| bracket(&places, &pair[0], &pair[1])))
    };
    let is_reversed = study.axis.varied == Some(Varied::Field) && brackets_along(-1.0)[0].is_some();
    let sign = if is_reversed { -1.0 } else { 1.0 };
    let brackets = brackets_along(sign);
    let Some(mut ends) = brackets[0] else {
        host.warn(WarningKind::NoCrossing.saying(match study.choice.order {
            Some(_) => "the Binder cumulants of the two largest sizes do not clearly cross among these points: widen the range, or give more sweeps",
            None => "the model has no order parameter, and so no Binder cumulant",
        }));
        return Ok(None);
    };
    let (mut largest, mut smaller) = (between(ends), brackets.get(1).copied().flatten().map(between));
    let (spacing, (burn_in, sweeps)) = (ends[1].place - ends[0].place, study.counts(pass.sweeps));
    let (turns, mut is_settled) =
        (if study.samples == 1 && !study.job.temper { MOST_TURNS } else { 0 }, false);
    for turn in 1..=turns {
        let (place, times) = (largest.place, if is_settled { LAST_TURN } else { 1 });
        let counts = (burn_in, sweeps.saturating_mul(times));
        let found = match study.measure_at(sign * place, (first, turn), counts, deadline, host) {
            Err(Error::Cancelled) => break,
            found => found?,
        };
        let mut pairs = found.windows(2).rev().map(|pair| (&pair[0].measured, &pair[1].measured));
        let (Some(pair), lesser) = (pairs.next(), pairs.next()) else { break };
        let is_straight = |meeting: &Meeting| {
            pair.1.get(Quantity::Binder).is_some_and(|own| (meeting.binder - own.0).abs() <= STRAIGHT)
        };
        let step = along_slopes((place, sign), spacing, pair);
        if let Some(meeting) = step.filter(is_straight) {
            (largest, smaller) =
                (meeting, lesser.and_then(|pair| along_slopes((place, sign), spacing, pair)).or(smaller));
        } else if let Some(lead) = Lead::of(place, pair).filter(|_| !is_settled) {
            let is_past = if lead.is_clear() {
                lead.by > 0.0
            } else {
                2.0 * lead.binder > ends[0].binder + ends[1].binder
            };
            ends[usize::from(is_past)] = lead;
            let middle = (ends[0].place + ends[1].place) / 2.0;
            let place =
                step.map(|step| step.place).filter(|place| (ends[0].place..ends[1].place).contains(place));
            largest = Meeting {
                place: place.unwrap_or(middle),
                mcse: largest.mcse,
                bend: middle - ends[0].place,
                binder: lead.binder,
            };
            continue;
        }
        if std::mem::replace(&mut is_settled, true) {
            break;
        }
    }
    let (Meeting { place, mcse, bend, binder }, pair) =
        (largest, (sizes[sizes.len() - 2], sizes[sizes.len() - 1]));
    let growth = (pair.1 as f64 / sizes[first] as f64).sqrt();
    let drift = smaller.map_or(0.0, |other| (place - other.place) / (growth.powi(DRIFT_EXPONENT) - 1.0));
    let value = sign * place;
    let (beta, varied) =
        (study.axis.beta(value, &study.job), study.axis.varied.map(|varied| (varied, value)));
    Ok(Some(Crossing { beta, varied, error: hypot(hypot(mcse, bend), drift), mcse, binder, sizes: pair }))
}

impl Lead {
    fn of(place: f64, (small, large): (&Measured, &Measured)) -> Option<Self> {
        let (small, large) = (small.get(Quantity::Binder)?, large.get(Quantity::Binder)?);
        Some(Self { place, by: large.0 - small.0, error: hypot(large.1, small.1), binder: large.0 })
            .filter(|lead| lead.by.is_finite())
    }

    fn is_clear(&self) -> bool {
        self.by.abs() > LEAST_SEPARATION * self.error
    }
}

/// The points between which two sizes cross.
fn bracket(places: &[f64], small: &[(Measured, bool)], large: &[(Measured, bool)]) -> Option<[Lead; 2]> {
    let lead = |(at, &place): (usize, &f64)| Lead::of(place, (&small[at].0, &large[at].0));
    let mut leads = Vec::from_iter(places.iter().enumerate().filter_map(lead));
    leads.sort_by(|a, b| a.place.total_cmp(&b.place));
    // Far from the crossing the curves agree within their noise. The larger lies below before it, and above after it.
    let sums = leads.iter().scan(0.0, |sum, lead| Some(*sum + lead.by).inspect(|next| *sum = *next));
    let (last_below, _) = sums.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (before, after) = leads.split_at(last_below + 1);
    let shows = |leads: &[Lead], sign: f64| leads.iter().any(|lead| lead.is_clear() && sign * lead.by > 0.0);
    (shows(before, -1.0) && shows(after, 1.0))
        .then(|| [leads[last_below], after[0]])
        .filter(|[a, b]| a.by <= 0.0 && a.by < b.by)
}

/// Where the lines between those cross.
fn between([before, after]: [Lead; 2]) -> Meeting {
    let (rise, spacing, climb) =
        (after.by - before.by, after.place - before.place, after.binder - before.binder);
    let share = -before.by / rise;
    Meeting {
        place: before.place + share * spacing,
        mcse: hypot((1.0 - share) * before.error, share * after.error) * spacing / rise,
        bend: spacing * (climb.abs() / WHOLE_RISE).min(0.5),
        binder: before.binder + share * climb,
    }
}

/// Where two curves cross, from their values and slopes at `place`, unless that is over `reach` away. A place is the scanned
/// value times `sign`.
fn along_slopes(
    (place, sign): (f64, f64),
    reach: f64,
    (small, large): (&Measured, &Measured),
) -> Option<Meeting> {
    let (lead, slope, own) =
        (Lead::of(place, (small, large))?, small.get(Quantity::Slope)?, large.get(Quantity::Slope)?);
    let (rise, doubt) = (sign * (own.0 - slope.0), hypot(own.1, slope.1));
    let step = Some(-lead.by / rise).filter(|step| rise > LEAST_SEPARATION * doubt && step.abs() <= reach)?;
    Some(Meeting {
        place: place + step,
        mcse: hypot(lead.error, step * doubt) / rise,
        bend: 0.0,
        binder: lead.binder + step * sign * own.0,
    })
}
