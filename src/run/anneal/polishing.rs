//! What follows a round of annealing: each chain's states descend and are recombined, with its own and then with others'.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::top::{Point, Top};
use crate::chain::{Depth, Height, Landscape, SweepKey, key_of_pass, landscape, partner};
use crate::error::Result;
use crate::model::{Model, Value};
use crate::watch::Watch;

/// With fewer vertices and edges than this in all chains, a pass takes less time than starting threads.
const SIZE_FOR_THREADS: usize = 1 << 16;

/// When something happened.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Moment {
    pub round: u64,
    pub sweep: u64,
    pub elapsed: Duration,
}

/// What the chains have found.
#[derive(Clone, Serialize, Deserialize)]
pub struct Standing {
    /// Each chain's lowest state, which is a local minimum. There are none before the first round has ended.
    pub lowest: Vec<Point>,
    pub top: Top,
    /// The lowest height, when it was first reached, and how often a chain has come to it in a round.
    pub record: Option<(Height, Moment, u64)>,
    /// For each chain, the lowest height that it has come to in the latest round. What it had before does not count.
    reached: Vec<Height>,
}

/// The part of a polished run that is saved.
#[derive(Clone, Serialize, Deserialize)]
pub struct Polished {
    /// The standing as the last whole round left it.
    pub settled: Standing,
    /// Each chain's start, or a lower state that it was seen in during this round.
    pub seen: Vec<Option<Point>>,
    /// While a round is being polished, the standing and the passes so far.
    pub open: Option<(Standing, u32)>,
}

pub struct Polisher {
    model: Model,
    landscape: Box<dyn Landscape>,
    threads: usize,
}

impl Polished {
    pub fn new(top: Top, seen: Vec<Option<Point>>) -> Self {
        Self {
            settled: Standing { lowest: Vec::new(), top, record: None, reached: Vec::new() },
            seen,
            open: None,
        }
    }

    /// Keeps a state of `chain` if it is the lowest yet.
    pub fn look(&mut self, chain: usize, height: Height, state: impl FnOnce() -> Vec<Value>) {
        if self.seen[chain].iter().chain(self.settled.lowest.get(chain)).all(|known| height < known.height) {
            self.seen[chain] = Some(Point { height, state: state() });
        }
    }

    /// Ends a round.
    pub fn settle(&mut self, standing: Standing) {
        (self.settled, self.open) = (standing.counted(), None);
        self.seen.fill(None);
    }

    pub fn states(&self) -> impl Iterator<Item = &[Value]> {
        let standings = [&self.settled].into_iter().chain(self.open.as_ref().map(|(standing, _)| standing));
        let points =
            standings.flat_map(|is| is.lowest.iter().chain(is.top.entries.iter().map(|(point, _)| point)));
        points.chain(self.seen.iter().flatten()).map(|point| &point.state[..])
    }

    /// Whether a state that was read back has the shape of a run of this many `chains`.
    pub fn fits(&self, chains: usize) -> bool {
        let open = self.open.iter().flat_map(|(standing, _)| [standing.lowest.len(), standing.reached.len()]);
        open.chain([self.seen.len()]).all(|len| len == chains)
            && [0, chains].contains(&self.settled.lowest.len())
    }
}

impl Standing {
    /// Adds the chains that came to the record in the latest round to the record's count.
    pub fn counted(mut self) -> Self {
        if let Some((lowest, _, times)) = &mut self.record {
            *times += self.reached.drain(..).filter(|height| height == lowest).count() as u64;
        }
        self
    }

    /// Takes each chain's next state, which is no higher. Gives how many are lower.
    fn advance(&mut self, points: Vec<Point>, now: Moment) -> usize {
        let mut lower = 0;
        for (chain, point) in points.iter().enumerate() {
            self.top.offer(point, chain);
            if self.lowest.get(chain).is_none_or(|before| point.height < before.height) {
                (self.reached[chain], lower) = (point.height, lower + 1);
            }
            if self.record.is_none_or(|(lowest, ..)| point.height < lowest) {
                self.record = Some((point.height, now, 0));
            }
        }
        self.lowest = points;
        lower
    }
}

impl Polisher {
    /// The polisher for this many `chains` of `model`.
    pub fn new(model: &Model, chains: usize, threads: usize) -> Result<Self> {
        let is_large = chains * (model.variables() + model.graph().edge_count()) >= SIZE_FOR_THREADS;
        Ok(Self {
            model: model.clone(),
            landscape: landscape(&model.inner(), chains > 1)?,
            threads: if is_large { threads } else { 1 },
        })
    }

    fn descended(&self, mut state: Vec<Value>, depth: Depth, watch: &Watch) -> Point {
        let height = self.landscape.descend(&mut state, depth, watch);
        Point { height, state: self.normalized(state) }
    }

    /// A clamped variable may run as a spin that nothing reads, which must not make two states differ.
    fn normalized(&self, mut state: Vec<Value>) -> Vec<Value> {
        self.model.decode(&mut state);
        self.model.encode(&mut state);
        state
    }

    fn recombined(&self, mut point: Point, other: &Point, key: SweepKey, watch: &Watch) -> Point {
        match watch.goes_on() && self.landscape.recombine(&mut point.state, &other.state, key) {
            true => self.descended(point.state, Depth::Pairs, watch),
            false => point,
        }
    }

    /// The standing once each chain has made the best of its `present` state, of any that it was seen in, and of its lowest.
    /// If `watch` stops the work, the standing is still sound, but its states may not be local minima.
    pub fn gather(
        &self,
        polished: &Polished,
        (present, keys): (Vec<Vec<Value>>, &[SweepKey]),
        depth: Depth,
        now: Moment,
        watch: &Watch,
    ) -> Standing {
        let Polished { settled, seen, .. } = polished;
        let gathered = watch.spread(self.threads, present.iter().enumerate(), |(chain, state), watch| {
            watch.goes_on().then_some(())?;
            let states = [state].into_iter().chain(seen[chain].iter().map(|point| &point.state));
            let fresh = Vec::from_iter(states.map(|state| self.descended(state.clone(), depth, watch)));
            let mut all = Vec::from_iter(fresh.iter().chain(settled.lowest.get(chain)));
            all.sort_by_key(|point| point.height);
            let key = key_of_pass(keys[chain], 0);
            Some((
                all[1..]
                    .iter()
                    .fold(all[0].clone(), |point, other| self.recombined(point, other, key, watch)),
                fresh,
            ))
        });
        // A chain for which there was no time keeps the lowest state that it has, as it is.
        let skipped = present.into_iter().zip(&gathered).filter(|(_, found)| found.is_none());
        let mut skipped = Point::all(&self.model, skipped.map(|(state, _)| self.normalized(state)).collect());
        let (mut standing, mut points) = (settled.clone(), Vec::<Point>::new());
        for (chain, found) in gathered.into_iter().enumerate() {
            let (point, fresh) = found.unwrap_or_else(|| {
                let fresh = Vec::from_iter(skipped.next().into_iter().chain(seen[chain].clone()));
                let lowest = fresh.iter().chain(settled.lowest.get(chain)).min_by_key(|point| point.height);
                (lowest.expect("a chain has a present state").clone(), fresh)
            });
            fresh.iter().for_each(|point| standing.top.offer(point, chain));
            standing.reached.extend(fresh.iter().map(|point| point.height).min());
            points.push(point);
        }
        // Chains of flips take too long for all but the lowest.
        if let Some(point) = points
            .iter_mut()
            .min_by_key(|point| point.height)
            .filter(|_| depth == Depth::Domains && watch.goes_on())
        {
            *point = self.descended(std::mem::take(&mut point.state), Depth::Chains, watch);
        }
        standing.advance(points, now);
        standing
    }

    /// Recombines each chain's state with another's. Gives how many are lower for it. If `watch` stops the pass,
    /// the standing stays as it was.
    pub fn pass(
        &self,
        standing: &mut Standing,
        (number, keys): (u32, &[SweepKey]),
        now: Moment,
        watch: &Watch,
    ) -> Result<usize> {
        let lowest = &standing.lowest;
        let points = watch.spread(self.threads, lowest.iter().enumerate(), |(chain, point), watch| {
            let key = key_of_pass(keys[chain], number);
            self.recombined(point.clone(), &lowest[partner(key, chain, lowest.len())], key, watch)
        });
        watch.check().map(|()| standing.advance(points, now))
    }
}
