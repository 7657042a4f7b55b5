//! Means over runs, with their errors.

use serde::{Deserialize, Serialize};

use super::Course;
use super::meter::{AUTOCORRELATION, DOMAIN_LENGTH};
use crate::error::Result;
use crate::graph::with_room;
use crate::stats::mean;

/// The runs are dealt to this many groups in turn, for the jackknife of an exponent.
const GROUPS: usize = 32;
/// A curve has no exponent if it strays from its line by more than its noise and this share of its whole rise or fall.
const BEND: f64 = 0.04;
/// The observables that may follow a power of the time.
const POWER_LAWS: [&str; 6] = [
    "magnetization",
    "abs_magnetization",
    "staggered_magnetization",
    "order",
    DOMAIN_LENGTH,
    AUTOCORRELATION,
];

/// Each observable against time, as a mean over independent runs.
///
/// ```
/// use foresample::job::{Job, Start, Task};
///
/// let mut job = Job::new(Task::Evolve, "torus:1000");
/// (job.beta, job.init, job.times, job.seed) = (Some(0.5), Start::Ones, Some(vec![1.0, 4.0]), Some(1));
/// let evolved = job.run()?.evolved.unwrap();
///
/// // Glauber solved the ring.
/// let (curve, exact) = (evolved.curve("magnetization").unwrap(), f64::exp(-4.0 * (1.0 - f64::tanh(1.0))));
/// assert!((curve.mean[1] - exact).abs() < 3.0 * curve.mcse[1]);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evolved {
    /// The times that were measured.
    pub times: Vec<f64>,
    /// The runs that reached each time. Unless the job was stopped, all did.
    pub runs: Vec<usize>,
    /// The beta at each time if a protocol changes it, and otherwise empty.
    pub betas: Vec<f64>,
    /// The uniform field at each time if a protocol changes it, and otherwise empty.
    pub fields: Vec<f64>,
    /// A curve for each observable.
    pub curves: Vec<Curve>,
}

/// One observable against time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The observable's name, as `docs/dynamics.md` lists it.
    pub name: &'static str,
    /// The mean over the runs at each time. The autocorrelation is NaN before the reference time.
    pub mean: Vec<f64>,
    /// The standard error of each mean, which is NaN for a single run.
    pub mcse: Vec<f64>,
    /// The slope of a straight line through the curve on logarithmic axes, and its error. It is there for measures of order and
    /// for the domain length, if the times have equal ratios, every mean is clearly above 0, and the curve is about straight.
    pub exponent: Option<(f64, f64)>,
}

impl Evolved {
    /// The curve of one observable.
    pub fn curve(&self, name: &str) -> Option<&Curve> {
        self.curves.iter().find(|curve| curve.name == name)
    }

    /// The name and the values of what a protocol changes.
    pub(crate) fn changing(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        [("beta", &self.betas[..]), ("field", &self.fields)]
            .into_iter()
            .filter(|(_, values)| !values.is_empty())
    }

    /// Whether the times have about equal ratios, and so suit a logarithmic axis.
    pub(crate) fn is_logarithmic(&self) -> bool {
        let unevenness = |gap: fn(&[f64]) -> f64| {
            let gaps = || self.times.windows(2).map(gap);
            gaps().fold(0.0, f64::max) / gaps().fold(f64::INFINITY, f64::min)
        };
        let of_ratios = unevenness(|pair| libm::log(pair[1] / pair[0]));
        self.times.len() > 2 && of_ratios < unevenness(|pair| pair[1] - pair[0]).min(2.0)
    }
}

/// The count, the mean and the summed squared deviations of some numbers, as Welford updates them.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Cell {
    count: f64,
    mean: f64,
    squares: f64,
    /// The sum in each group of runs.
    sums: [f64; GROUPS],
}

impl Cell {
    fn add(&mut self, run: usize, value: f64) {
        let gap = value - self.mean;
        self.count += 1.0;
        self.mean += gap / self.count;
        self.squares += gap * (value - self.mean);
        self.sums[run % GROUPS] += value;
    }

    fn mean(&self) -> f64 {
        if self.count > 0.0 { self.mean } else { f64::NAN }
    }

    fn error(&self) -> f64 {
        (self.squares / (self.count * (self.count - 1.0))).sqrt()
    }
}

/// What the runs so far add up to.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    /// By time.
    runs: Vec<usize>,
    /// By time, and then by observable.
    cells: Vec<Cell>,
}

impl Sums {
    pub fn new(times: usize, observables: usize) -> Result<Self> {
        let mut cells = with_room(times * observables)?;
        cells.resize(times * observables, Cell::default());
        Ok(Self { runs: vec![0; times], cells })
    }

    /// Adds the observables of a `run` at each time that it has reached.
    pub fn add(&mut self, run: usize, rows: &[Vec<f64>]) {
        self.runs[..rows.len()].iter_mut().for_each(|runs| *runs += 1);
        let values = self.cells.iter_mut().zip(rows.iter().flatten());
        values.filter(|(_, value)| !value.is_nan()).for_each(|(cell, &value)| cell.add(run, value));
    }

    pub fn curves(&self, course: &Course, names: &[&'static str]) -> Evolved {
        let reached = self.runs.partition_point(|&runs| runs > 0);
        let times = &course.times[..reached];
        let mut evolved = Evolved {
            times: times.into(),
            runs: self.runs[..reached].into(),
            betas: course.if_changing(times, |heat| heat.beta),
            fields: course.if_changing(times, |heat| heat.field + 0.0),
            curves: Vec::new(),
        };
        let is_fitted = evolved.is_logarithmic() && self.runs.first() == self.runs.last();
        for (column, &name) in names.iter().enumerate() {
            let cells = || self.cells.iter().skip(column).step_by(names.len()).take(reached);
            let points =
                || Vec::from_iter(times.iter().copied().zip(cells()).filter(|(_, cell)| cell.count > 0.0));
            evolved.curves.push(Curve {
                name,
                mean: cells().map(Cell::mean).collect(),
                mcse: cells().map(Cell::error).collect(),
                exponent: (is_fitted && POWER_LAWS.contains(&name)).then(|| exponent(&points())).flatten(),
            });
        }
        evolved
    }
}

/// The slope by least squares of the logarithm of the mean against that of the time, and its error by the jackknife. A run's
/// values at different times are far from independent, so the errors of the points would not give that.
fn exponent(points: &[(f64, &Cell)]) -> Option<(f64, f64)> {
    let is_unclear = |cell: &Cell| cell.mean <= 0.0 || cell.mean < 3.0 * cell.error();
    if points.len() < 3 || points.iter().any(|(_, cell)| is_unclear(cell)) {
        return None;
    }
    let logs = Vec::from_iter(points.iter().map(|&(time, _)| libm::log(time)));
    let (centre, groups) = (mean(&logs), GROUPS.min(points[0].1.count as usize));
    let spread: f64 = logs.iter().map(|log| (log - centre).powi(2)).sum();
    // A factor that all points share does not change a slope, so sums serve as well as means.
    let slope_without = |left_out: Option<usize>| {
        let sum =
            |cell: &Cell| cell.sums.iter().sum::<f64>() - left_out.map_or(0.0, |group| cell.sums[group]);
        logs.iter().zip(points).map(|(log, (_, cell))| (log - centre) * libm::log(sum(cell))).sum::<f64>()
            / spread
    };
    let (slope, heights) =
        (slope_without(None), Vec::from_iter(points.iter().map(|(_, cell)| libm::log(cell.mean))));
    let (level, leeway) = (mean(&heights), BEND * (slope * (logs[logs.len() - 1] - logs[0])).abs());
    let is_on_line = |at: usize| {
        let noise = 3.0 * points[at].1.error() / points[at].1.mean;
        (heights[at] - level - slope * (logs[at] - centre)).abs() <= leeway + noise.max(0.0)
    };
    if slope == 0.0 || !(0..points.len()).all(is_on_line) {
        return None;
    }
    let slopes = Vec::from_iter((0..groups).map(Some).map(slope_without));
    let (middle, groups) = (mean(&slopes), groups as f64);
    let squares: f64 = slopes.iter().map(|slope| (slope - middle).powi(2)).sum();
    Some((slope, (squares * (groups - 1.0) / groups).sqrt()))
}
