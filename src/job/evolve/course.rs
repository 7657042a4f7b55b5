//! Turns a job's times and protocol into the course of its runs.

use crate::error::{Error, Result, require};
use crate::io::{ProtocolRow, check_time, protocol_of, read_protocol};
use crate::job::{Field, Host, Job, Protocol};
use crate::model::{Heat, Kind, Model};
use crate::run::Change;
use crate::warning::{Terms, WarningKind};

const DEFAULT_POINTS: u32 = 41;

/// The times at which the job measures. Fills in their number.
pub fn times(job: &mut Job, terms: Terms) -> Result<Vec<f64>> {
    let [list, range, reference] = ["times", "time_range", "reference_time"].map(|option| terms.name(option));
    let times = match (&job.times, job.time_range) {
        (Some(times), None) => times.clone(),
        (None, Some((first, last))) => {
            let checked = check_time(first, None).and_then(|()| check_time(last, Some(first)));
            checked.map_err(|cause| Error::Invalid(format!("{range}: {cause}")))?;
            let mut times = spaced((first, last), *job.points.get_or_insert(DEFAULT_POINTS));
            times.dedup();
            times
        }
        _ => return Err(Error::Invalid(format!("an evolution needs either {list} or {range}"))),
    };
    require!(!times.is_empty(), "the list of times is empty");
    for (at, &time) in times.iter().enumerate() {
        check_time(time, times[..at].last().copied())
            .map_err(|cause| Error::Invalid(format!("entry {} of {list}: {cause}", at + 1)))?;
    }
    let (time, last) = (job.reference_time.unwrap_or(0.0), times[times.len() - 1]);
    require!(
        (0.0..=last).contains(&time),
        "{reference} is {time}: it must be from 0 to the last time, {last}"
    );
    Ok(times)
}

/// This many `points` from `first` to `last`, with equal ratios, or equal steps from 0.
fn spaced((first, last): (f64, f64), points: u32) -> Vec<f64> {
    let steps = f64::from(points - 1);
    let between = |at: f64| match first {
        0.0 => last * at / steps,
        _ => libm::exp(libm::log(first) + (libm::log(last) - libm::log(first)) * at / steps),
    };
    // Twelve digits make the round times among them exact, so that they meet a protocol's.
    let tidy = |time: f64| format!("{time:.11e}").parse().unwrap_or(time);
    let inner = (1..points - 1).map(|at| tidy(between(at.into())).clamp(first, last));
    [first].into_iter().chain(inner).chain([last]).collect()
}

/// A job's protocol, and the uniform field that holds before its first row.
#[derive(Default)]
pub struct Rows {
    rows: Vec<ProtocolRow>,
    field: Option<f64>,
}

impl Rows {
    /// Reads the protocol. If that sets the field, the job's own uniform field is taken out, so that the model is built without it.
    /// The job gets the beta of a row at time 0.
    pub fn take(job: &mut Job, host: &mut Host) -> Result<Self> {
        let rows = match &job.protocol {
            None => return Ok(Self::default()),
            Some(Protocol::Columns(columns)) => protocol_of(columns)?,
            Some(Protocol::File(path)) => {
                let ((bytes, name), mut warnings) = (host.input(path)?, Vec::new());
                let rows = read_protocol(&bytes[..], &name, &mut warnings)?;
                warnings.into_iter().for_each(|warning| host.warn(WarningKind::Input.saying(warning)));
                rows
            }
        };
        let uniform =
            job.field.take_if(|field| rows[0].field.is_some() && matches!(field, Field::Uniform(_)));
        let field = if let Some(Field::Uniform(field)) = uniform { Some(field) } else { None };
        require!(field.is_none_or(f64::is_finite), "{} must be a finite number", host.terms.name("field"));
        let given = [
            ("beta", job.beta.take_if(|_| rows[0].time == 0.0 && rows[0].beta.is_some()).is_some()),
            (
                "temperature",
                job.temperature.take_if(|_| rows[0].time == 0.0 && rows[0].beta.is_some()).is_some(),
            ),
            ("field", rows[0].time == 0.0 && field.is_some_and(|field| field != 0.0)),
        ];
        for (option, _) in given.into_iter().filter(|&(_, is_given)| is_given) {
            host.warn_unused(option, "beside a protocol that sets it from time 0");
        }
        Ok(Self { rows, field })
    }

    /// Gives the job back what repeats it, once its model is built.
    pub fn put_back(&self, job: &mut Job) {
        let Some(first) = self.rows.first() else { return };
        job.field = self.field.filter(|_| first.time > 0.0).map(Field::Uniform).or(job.field.take());
        job.beta.take_if(|_| first.time == 0.0 && first.beta.is_some());
    }

    /// The changes that the rows make to `model`, from time 0 on.
    pub fn changes(&self, model: &Model, terms: Terms) -> Result<Vec<Change>> {
        let Some(first) = self.rows.first() else { return Ok(Vec::new()) };
        require!(
            first.field.is_none() || model.has_spins() && model.coding().is_none(),
            "the protocol has a field, which needs an Ising or max-cut model, not this {} model",
            model.name()
        );
        require!(
            !matches!(model.kind, Kind::Coloring(_)),
            "a colouring has no temperature for the protocol to change: give {} and {}",
            terms.word("model", "potts"),
            terms.word("coupling", -1)
        );
        let (beta, is_hardcore) = (model.beta_for("a protocol")?, matches!(model.kind, Kind::Hardcore(_)));
        require!(beta >= 0.0 || is_hardcore, "beta is {beta}: with a protocol it must be 0 or more");
        let before = (first.time > 0.0).then_some(ProtocolRow { time: 0.0, beta: None, field: self.field });
        let change = |row: &ProtocolRow| {
            require!(
                !is_hardcore || row.beta.is_none_or(f64::is_finite),
                "the protocol's beta at time {} is infinite: for hardcore it is the logarithm of the fugacity, and must be finite",
                row.time
            );
            let heat = Heat::at(row.beta.unwrap_or(beta));
            Ok(Change { time: row.time, heat: Heat { field: row.field.unwrap_or(heat.field), ..heat } })
        };
        before.iter().chain(&self.rows).map(change).collect()
    }
}
