//! Perfect draws: starts further and further back, until the bounds of each draw have closed.

use std::sync::Arc;

use parking_lot::Mutex;

use super::driver::{Driver, Goal, Groundwork};
use super::{Drawn, Exact, Plan};
use crate::chain::{ChainKey, Order, PRESENT, Rule, SweepKey, couple};
use crate::engine::{Engine, Process, Tuning};
use crate::error::{Error, Result, require};
use crate::graph::SweepOrder;
use crate::kernel::LANES;
use crate::model::{Kind, Model, Value, with_local};
use crate::spread::spread;
use crate::watch::{Control, Watch};
use crate::words::counted;

/// The default limit is this many updates of one draw, within the two bounds on its sweeps. Two extreme states run in
/// vectors, and so may have more.
const UPDATES: u64 = 1 << 27;
const UPDATES_OF_EXTREMES: u64 = 1 << 31;
const LEAST_SWEEPS: u64 = 1 << 10;
const MOST_SWEEPS: u64 = 1 << 20;

/// Makes the perfect draws of one model.
pub struct Perfect {
    model: Model,
    order: Arc<SweepOrder>,
    /// If an order on the states is kept by every update, its least and its greatest. All others stay between those.
    extremes: Option<[Vec<Value>; 2]>,
    /// The model as the user sees it. `model` is its inner one.
    shown: Model,
    chains: usize,
    threads: usize,
    tuning: Tuning,
    /// The most sweeps back.
    limit: u64,
    kept: Mutex<Kept>,
}

/// What one call leaves to the next. None of it changes a draw.
#[derive(Default)]
struct Kept {
    /// The sweeps from which most draws have closed.
    usual: u64,
    groundwork: Option<Groundwork>,
    /// The last few draws, each with the first word of its key.
    last: Vec<(u64, Vec<Value>)>,
}

/// A draw, or the number of its variables that are still open.
type Attempt = std::result::Result<Vec<Value>, usize>;

impl Perfect {
    pub fn new(plan: &Plan) -> Result<Self> {
        let (settings, model) = (&plan.settings, plan.settings.model.inner());
        let n = model.variables() as u64;
        let sides = match &model.kind {
            Kind::Ising(ising) => ising
                .graph
                .split(|weight| (weight != 0.0).then_some(ising.sign * ising.beta_sign() * weight < 0.0)),
            Kind::Hardcore(hardcore) => hardcore.graph.sublattices(),
            Kind::Potts(_) | Kind::Coloring(_) | Kind::Factors(_) | Kind::Pairwise(_) | Kind::Custom(_) => {
                None
            }
        };
        let extremes = sides.map(|sides| {
            [0, 1].map(|side| (0..n as usize).map(|v| side ^ Value::from(sides.of(v))).collect())
        });
        let updates = if extremes.is_some() { UPDATES_OF_EXTREMES } else { UPDATES };
        let limit = settings
            .perfect
            .flatten()
            .unwrap_or((updates / n).next_power_of_two().clamp(LEAST_SWEEPS, MOST_SWEEPS));
        require!(
            (1..=PRESENT).contains(&limit),
            "the limit of perfect draws is {limit}: it must be 1 to {PRESENT} sweeps"
        );
        let kept = Kept { usual: (2 * u64::from(n.ilog2()) + 1).next_power_of_two(), ..Kept::default() };
        let (order, extremes) =
            (Arc::new(SweepOrder::new(model.graph())), extremes.filter(|_| !plan.is_reference()));
        let (shown, chains, threads) =
            (settings.model.clone(), settings.chains, if plan.is_reference() { 1 } else { plan.threads });
        let tuning = Tuning { pin: false, ..settings.tuning.clone() };
        Ok(Self { model, order, extremes, shown, chains, threads, tuning, limit, kept: kept.into() })
    }

    /// The draw of each of `keys`, in the engines' values. It remembers each chain's last draw. It is an error if any draw
    /// does not close, since those that do are not a fair sample.
    fn states(&self, keys: &[SweepKey], watch: &Watch) -> Result<Vec<Vec<Value>>> {
        let name = |key: &SweepKey| key.counter(0, 0);
        let (last, mut sweeps) = {
            let kept = self.kept.lock();
            (foldhash::HashMap::from_iter(kept.last.iter().cloned()), kept.usual.min(self.limit))
        };
        let mut draws: Vec<Attempt> = keys.iter().map(|key| last.get(&name(key)).cloned().ok_or(0)).collect();
        let mut usual = None;
        loop {
            let open = Vec::from_iter((0..keys.len()).filter(|&at| draws[at].is_err()));
            if open.is_empty() {
                break;
            }
            let attempts = self.attempt(
                &Vec::from_iter(open.iter().map(|&at| ChainKey::of_past(keys[at]))),
                sweeps,
                watch,
            )?;
            watch.check()?;
            open.into_iter().zip(attempts).for_each(|(at, attempt)| draws[at] = attempt);
            let failures = Vec::from_iter(draws.iter().filter_map(|draw| draw.as_ref().err()));
            usual = usual.or((4 * failures.len() <= keys.len()).then_some(sweeps));
            if let Some(&&open) = failures.first().filter(|_| sweeps == self.limit) {
                return Err(Error::Unclosed(format!(
                    "the bounds of a perfect draw have not closed from {} back: {open} of {} variables could still have \
                     several values. The draws that did close would be biased, so none is given",
                    counted(sweeps, "sweep"),
                    self.model.variables()
                )));
            }
            sweeps = self.limit.min(2 * sweeps);
        }
        let (draws, mut own) = (Vec::from_iter(draws.into_iter().flatten()), self.kept.lock());
        own.usual = usual.unwrap_or(own.usual);
        own.last = keys
            .iter()
            .map(name)
            .zip(&draws)
            .rev()
            .take(self.chains)
            .map(|(name, draw)| (name, draw.clone()))
            .collect();
        Ok(draws)
    }

    fn attempt(&self, keys: &[ChainKey], sweeps: u64, watch: &Watch) -> Result<Vec<Attempt>> {
        let threads = self.threads;
        let Some(extremes) = &self.extremes else {
            return Ok(watch.spread(threads, keys.iter(), |&key, watch| {
                with_local!(self.model, local => couple((&self.model, local), &self.order, (key, sweeps), watch))
            }));
        };
        let batches = keys.chunks(keys.len().div_ceil(threads).next_multiple_of(if keys.len() > LANES {
            LANES / 2
        } else {
            1
        }));
        let each = (threads / batches.len()).max(1);
        let attempts =
            watch.spread(threads, batches, |keys, watch| self.squeeze(extremes, keys, (sweeps, each), watch));
        Ok(attempts.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// Runs both extremes of each draw as ordinary chains, under the same bits.
    fn squeeze(
        &self,
        extremes: &[Vec<Value>; 2],
        keys: &[ChainKey],
        (sweeps, threads): (u64, usize),
        watch: &Watch,
    ) -> Result<Vec<Attempt>> {
        let (n, states) =
            (self.model.variables() as u64, Vec::from_iter(keys.iter().flat_map(|_| extremes.clone())));
        let process = Process {
            model: self.model.clone(),
            rule: Rule::Gibbs,
            order: Order::Sweep(self.order.clone()),
            exchange: None,
            is_tempered: false,
        };
        let kernels = self.kept.lock().groundwork.clone().and_then(|made| made.kernels);
        let (twice, tuning) = (keys.iter().flat_map(|&key| [key; 2]).collect(), self.tuning.clone());
        let mut driver =
            Driver::new(process, twice, &states, (Engine::Auto, threads), (tuning, kernels), Control::new())?;
        self.kept.lock().groundwork = driver.groundwork();
        driver.skip_to(vec![(PRESENT - sweeps) * n; states.len()]);
        let steps = &vec![PRESENT * n; states.len()];
        driver.advance(&mut Goal { steps, draws: &[], deliver: &mut |_| {}, watch })?;
        let attempt = |at: usize| {
            let (least, greatest) = (driver.inner_state(2 * at), driver.inner_state(2 * at + 1));
            if least == greatest {
                Ok(least)
            } else {
                Err(least.iter().zip(&greatest).filter(|(a, b)| a != b).count())
            }
        };
        Ok((0..keys.len()).map(attempt).collect())
    }
}

impl Exact for Perfect {
    fn draw(&self, keys: &[SweepKey], _: bool, watch: &Watch) -> Result<Vec<Drawn>> {
        let observed = spread(self.threads, self.states(keys, watch)?.into_iter(), |mut states| {
            self.shown.decode(&mut states);
            Ok(Drawn { observables: vec![self.shown.observe(&states)?], states })
        });
        observed.into_iter().collect()
    }

    fn cost(&self) -> u64 {
        (self.kept.lock().usual / if self.extremes.is_some() { 16 } else { 1 }).max(1)
    }

    fn kernel(&self) -> &'static str {
        "past"
    }
}
