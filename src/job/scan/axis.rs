//! What a scan changes, and the values that it takes.
//!
//! One model goes through all betas. Each field or fugacity has a model and chains of its own, since it may call for other
//! moves or another ladder, and since chains that were carried through a field would show hysteresis, not equilibrium.

use crate::error::{Error, Result, require};
use crate::job::load::{Loaded, load};
use crate::job::{Field, Host, Job, ModelKind, Task, Varied};
use crate::stats::Along;
use crate::warning::Terms;

const DEFAULT_POINTS: u32 = 11;

pub struct Axis {
    /// Absent in a scan of beta.
    pub varied: Option<Varied>,
    /// The beta, field or fugacity of each point.
    pub values: Vec<f64>,
}

impl Axis {
    /// Checks the options, and fills in the number of points.
    pub fn new(job: &mut Job, terms: Terms) -> Result<Self> {
        let values = match (job.vary, job.range) {
            (None, None) => betas(job)?,
            (Some(varied), Some(range)) => {
                check(job, varied, range, terms)?;
                steps(range, *job.points.get_or_insert(DEFAULT_POINTS))
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "{} and {} need each other",
                    terms.name("vary"),
                    terms.name("range")
                )));
            }
        };
        Ok(Self { varied: job.vary, values })
    }

    /// The number of models that each size and sample of disorder has.
    pub fn models(&self) -> usize {
        self.values.len() / self.points_each()
    }

    /// The number of points that each model gives.
    pub fn points_each(&self) -> usize {
        if self.varied.is_some() { 1 } else { self.values.len() }
    }

    /// The values of model `number`, among those of all sizes and samples.
    pub fn of_model(&self, number: usize) -> &[f64] {
        &self.values[number % self.models()..][..self.points_each()]
    }

    pub fn along(&self) -> Along {
        match self.varied {
            None => Along::Beta,
            Some(Varied::Field) => Along::Field,
            Some(Varied::Fugacity) => Along::Fugacity,
        }
    }

    /// What the output calls the values.
    pub fn name(&self) -> String {
        self.varied.map_or("beta".into(), |varied| varied.to_string())
    }

    /// The beta at `value`, in a `job` that has been loaded.
    pub fn beta(&self, value: f64, job: &Job) -> f64 {
        match self.varied {
            None => value,
            Some(Varied::Field) => job.beta.unwrap_or(1.0),
            Some(Varied::Fugacity) => libm::log(value),
        }
    }

    /// Loads the model that describes the scan as a whole, and fills in the defaults of `job`.
    pub fn load_first(&self, job: &mut Job, host: &mut Host) -> Result<Loaded> {
        if self.varied != Some(Varied::Field) {
            return load(job, host);
        }
        let loaded = load_to_sample(job, host)?;
        require!(
            loaded.model.has_spins() && job.beta.is_some(),
            "{} needs a graph or a file of spins, and this {} model is neither",
            host.terms.word("vary", Varied::Field),
            loaded.kind
        );
        let beta = self.beta(0.0, job);
        require!(beta >= 0.0 && beta.is_finite(), "beta is {beta}: a scan needs a finite one, 0 or more");
        Ok(loaded)
    }

    /// Loads the model at `value`, which it writes into `job`. A model that is to go through betas is left at its own.
    pub fn load_at(&self, value: f64, job: &mut Job, host: &mut Host) -> Result<Loaded> {
        match self.varied {
            None => return load(job, host),
            Some(Varied::Field) => job.field = Some(Field::Uniform(value)),
            Some(Varied::Fugacity) => job.fugacity = Some(value),
        }
        load_to_sample(job, host)
    }
}

/// Loads the model as a job that samples would, which takes the beta and the fugacity from its options.
fn load_to_sample(job: &mut Job, host: &mut Host) -> Result<Loaded> {
    job.task = Task::Sample;
    let loaded = load(job, host);
    job.task = Task::Scan;
    loaded
}

fn check(job: &Job, varied: Varied, (first, last): (f64, f64), terms: Terms) -> Result<()> {
    let (vary, range) = (terms.word("vary", varied), terms.name("range"));
    require!(
        job.beta_range.is_none() && job.temperature_range.is_none() && job.betas.is_none(),
        "{vary} excludes {}",
        ["beta_range", "temperature_range", "betas"].map(|option| terms.name(option)).join(", ")
    );
    require!(
        !job.conserve,
        "{vary} excludes {}: at fixed counts, the {varied} changes no sample",
        terms.on("conserve")
    );
    require!((last - first).is_finite(), "{range} is {first} to {last}: both must be finite");
    match varied {
        Varied::Field => {
            require!(
                job.field.as_ref().is_none_or(|field| *field == Field::Uniform(0.0)),
                "{vary} excludes {}: the field comes from {range}, and {} can add to it",
                terms.name("field"),
                terms.name("fields")
            );
        }
        Varied::Fugacity => {
            require!(
                job.model == Some(ModelKind::Hardcore),
                "{vary} needs {}",
                terms.word("model", ModelKind::Hardcore)
            );
            require!(
                job.fugacity.is_none() && job.beta.is_none() && job.temperature.is_none(),
                "{vary} excludes {}: the fugacity comes from {range}, and beta is its logarithm",
                ["fugacity", "beta", "temperature"].map(|option| terms.name(option)).join(", ")
            );
            require!(first.min(last) > 0.0, "{range} is {first} to {last}: a fugacity must be above 0");
        }
    }
    Ok(())
}

/// Equal steps. Rounding errors are dropped, so that a range through no field has a point at exactly 0.
fn steps((first, last): (f64, f64), points: u32) -> Vec<f64> {
    let step = |at: u32| {
        let share = |steps: u32| f64::from(steps) / f64::from(points - 1);
        let (from_first, from_last) = (first * share(points - 1 - at), last * share(at));
        let value = from_first + from_last;
        let is_zero = value.abs() <= 4.0 * f64::EPSILON * from_first.abs();
        if is_zero { 0.0 } else { format!("{value:.13e}").parse().unwrap_or(value) }
    };
    (0..points).map(step).collect()
}

fn betas(job: &mut Job) -> Result<Vec<f64>> {
    let betas = match job.beta_range.or(job.temperature_range) {
        None => job.betas.clone().unwrap_or_default(),
        Some((first, last)) => {
            let points = *job.points.get_or_insert(DEFAULT_POINTS);
            let steps = (0..points).map(|at| first + (last - first) * f64::from(at) / f64::from(points - 1));
            steps.map(|step| if job.beta_range.is_some() { step } else { 1.0 / step }).collect()
        }
    };
    require!(
        betas.iter().all(|beta| beta.is_finite()),
        "a scan needs finite betas, and temperatures above 0"
    );
    Ok(betas)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_the_numbers_that_one_would_type() {
        assert_eq!(steps((-0.1, 0.3), 5), [-0.1, 0.0, 0.1, 0.2, 0.3]);
        assert_eq!(steps((3.9, 3.6), 4), [3.9, 3.8, 3.7, 3.6]);
    }
}
