//! The search for an order of elimination whose tables are small. It counts steps and never time, so a model has one
//! order on every machine.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::front::{BIT, Front};
use super::{Cost, Region};
use crate::chain::{GAMMA, mix};
use crate::error::Result;
use crate::model::Reduced;
use crate::random::unit;
use crate::watch::Watch;

/// Orders are tried in rounds of this many.
const ROUND: u64 = 8;
/// The search goes on until it has taken this share of the steps of the best order's elimination.
const SHARE_OF_WORK: f64 = 0.05;
/// An order is dropped once it is `HOPELESS[0]` times over the limit. The search ends if even its best order is that far
/// over after `ROUNDS_OF_HOPE` rounds, or `HOPELESS[1]` times over after twice as many.
const HOPELESS: [f64; 2] = [512.0, 8.0];
const ROUNDS_OF_HOPE: u64 = 2;
/// The search also ends after `vertices / VERTICES_PER_IDLE_ROUND` rounds without gain.
const VERTICES_PER_IDLE_ROUND: u64 = 4;
/// The steps that each vertex costs an attempt, beside those that the front counts.
const EFFORT_PER_VERTEX: u64 = 40;
/// Threads are started only for attempts of this many steps.
const EFFORT_FOR_THREADS: u64 = 20_000;
/// The watch is asked once in this many steps of elimination.
pub const STEPS_PER_CHECK: usize = 256;

/// Variables in the order of their elimination, and what that costs.
#[derive(Clone, Debug, Default)]
pub struct Ordered {
    pub variables: Vec<u32>,
    pub cost: Cost,
}

/// The cheapest order that is found for a connected `region`, if it is within `limit`. The search takes its steps from
/// `effort`, though it always makes one attempt, and tries the order of any `hint`.
pub fn search(
    model: &Reduced,
    region: &Region,
    limit: Cost,
    (effort, hint): (&mut u64, &[u32]),
    threads: usize,
    watch: &Watch,
) -> Result<Option<Ordered>> {
    let mut start = Front::new(model, region);
    if start.bits_around.iter().all(|&bits| (bits / BIT) as f64 > libm::log2(limit.entries)) {
        return Ok(None);
    }
    start.count_fill();
    let mut spent = std::mem::take(&mut start.effort);
    let mut best = (!hint.is_empty()).then(|| Attempt::new(&start, limit, HOPELESS[0], watch)).and_then(
        |mut attempt| {
            let mut places = hint.iter().filter_map(|&variable| region.place(variable));
            places.try_for_each(|place| attempt.eliminate(place as u32))?;
            attempt.greedily(0, i64::MAX).map(|()| attempt.order)
        },
    );
    let (mut each, mut last_gain) = (0, 0);
    for round in 0.. {
        let share =
            |best: &Option<Ordered>| best.as_ref().map_or(HOPELESS[0], |best| best.cost.share_of(limit));
        // One plain attempt settles most small models, and a wave most lattices.
        let numbers = [0..1, 1..3].get(round as usize).cloned().unwrap_or(round * ROUND..(round + 1) * ROUND);
        let (bound, threads) = (share(&best), if each < EFFORT_FOR_THREADS { 1 } else { threads });
        let attempts = watch.spread(threads, Vec::from_iter(numbers).into_iter(), |number, watch| {
            let mut attempt = Attempt::new(&start, limit, bound, watch);
            let is_whole = attempt.make(number, best.as_ref()).is_some();
            (attempt.front.effort + EFFORT_PER_VERTEX * start.len() as u64, is_whole.then_some(attempt.order))
        });
        watch.check()?;
        let of_round = start.cost_of_step() * attempts.iter().map(|(effort, _)| effort).sum::<u64>();
        (spent, each) = (spent + of_round, of_round / attempts.len() as u64);
        let orders = best.into_iter().chain(attempts.into_iter().filter_map(|(_, order)| order));
        best = orders.min_by(|a, b| a.cost.share_of(limit).total_cmp(&b.cost.share_of(limit)));
        last_gain = if share(&best) < bound { round } else { last_gain };

        let next = spent + each * if round == 0 { 2 } else { ROUND };
        let is_enough = match best.as_ref().filter(|best| best.cost.fits(limit)) {
            Some(best) => next as f64 > SHARE_OF_WORK * best.cost.work,
            None => (1..)
                .zip(HOPELESS)
                .any(|(times, most)| round >= times * ROUNDS_OF_HOPE && share(&best) >= most),
        };
        let is_idle = round - last_gain > ROUNDS_OF_HOPE + start.len() as u64 / VERTICES_PER_IDLE_ROUND;
        if is_enough || is_idle || next > *effort {
            break;
        }
    }
    *effort = effort.saturating_sub(spent);
    Ok(best.filter(|best| best.cost.fits(limit)).map(|Ordered { variables, cost }| Ordered {
        variables: variables.iter().map(|&place| region.variables[place as usize]).collect(),
        cost,
    }))
}

/// A number between 0 and 1 that depends on the arguments alone.
pub fn noise(stream: u64, index: u64) -> f64 {
    unit(mix(mix(stream).wrapping_add((index + 1).wrapping_mul(GAMMA))))
}

/// The vertices of a front, by a score that changes as it does.
pub struct Queue<F> {
    score: F,
    scores: Vec<u64>,
    heap: BinaryHeap<Reverse<(u64, u32)>>,
}

impl<F: Fn(&Front, usize) -> f64> Queue<F> {
    /// Scores must not be negative.
    pub fn new(front: &mut Front, score: F) -> Self {
        front.changed = (0..front.len() as u32).collect();
        Self { score, scores: vec![u64::MAX; front.len()], heap: BinaryHeap::new() }
    }

    /// The first vertex with the least score.
    pub fn least(&mut self, front: &mut Front) -> Option<u32> {
        front.effort += front.changed.len() as u64;
        while let Some(vertex) = front.changed.pop() {
            let score = (self.score)(front, vertex as usize).to_bits();
            if !front.is_gone[vertex as usize]
                && std::mem::replace(&mut self.scores[vertex as usize], score) != score
            {
                self.heap.push(Reverse((score, vertex)));
                front.effort += 8;
            }
        }
        loop {
            let &Reverse((score, vertex)) = self.heap.peek()?;
            if !front.is_gone[vertex as usize] && self.scores[vertex as usize] == score {
                return Some(vertex);
            }
            self.heap.pop();
        }
    }
}

/// One order as it grows. Its steps give `None` once it has passed the bound, or the watch says to stop.
struct Attempt<'a> {
    front: Front,
    order: Ordered,
    /// The entries of its largest table.
    largest: f64,
    limit: Cost,
    /// The share of the limit that it must stay below.
    bound: f64,
    watch: &'a Watch<'a>,
}

impl<'a> Attempt<'a> {
    fn new(start: &Front, limit: Cost, bound: f64, watch: &'a Watch) -> Self {
        Self { front: start.clone(), order: Ordered::default(), largest: 0.0, limit, bound, watch }
    }

    fn make(&mut self, number: u64, best: Option<&Ordered>) -> Option<()> {
        let choice = |index: u64| noise(!number, index);
        match (number % ROUND, best) {
            (1, _) => {
                self.greedily(number, (choice(0) * 8.0) as i64 * BIT)?;
                self.as_a_wave(number, choice(1))?;
            }
            (4.., Some(best)) => {
                // The cost lies in the last steps, so most attempts redo only those.
                let redone = libm::pow(best.variables.len() as f64, 0.4 + 0.6 * choice(0)) as usize;
                let kept = &best.variables[..best.variables.len().saturating_sub(redone)];
                kept.iter().try_for_each(|&vertex| self.eliminate(vertex))?;
            }
            _ => {}
        }
        self.greedily(number, i64::MAX)
    }

    fn eliminate(&mut self, vertex: u32) -> Option<()> {
        let Cost { work, entries } = self.front.cost(vertex);
        // The pass for marginals needs room for about two more of the largest table.
        self.order.cost += Cost { work, entries: entries + 2.0 * (entries - self.largest).max(0.0) };
        self.largest = self.largest.max(entries);
        (self.order.cost.share_of(self.limit) < self.bound).then_some(())?;
        (!self.order.variables.len().is_multiple_of(STEPS_PER_CHECK) || self.watch.goes_on()).then_some(())?;
        self.front.eliminate(vertex);
        self.order.variables.push(vertex);
        Some(())
    }

    /// Takes the vertex that adds the fewest edges, by a measure that varies with `number`, until that has more than
    /// `most_bits` around it.
    fn greedily(&mut self, number: u64, most_bits: i64) -> Option<()> {
        let choice = |index: u64| if number == 0 { 0.0 } else { noise(!number, index) };
        let (unevenness, by_size, by_own) = (choice(2) * choice(2), choice(3) > 0.5, choice(4));
        let uneven = |vertex: usize| 1.0 + (1e-3 + unevenness) * noise(number, vertex as u64);
        let factors = Vec::from_iter((0..self.front.len()).map(uneven));
        let mut queue = Queue::new(&mut self.front, |front: &Front, vertex| {
            let (fill, around) = (front.fill[vertex] as f64, front.bits_around[vertex] as f64);
            let own = 1.0 + by_own * (front.bits[vertex] - BIT) as f64 / BIT as f64;
            let score = if by_size { fill / (around + 1.0) } else { fill };
            (score / own + 1e-6 * around) * factors[vertex]
        });
        while let Some(vertex) = queue.least(&mut self.front) {
            if self.front.bits_around[vertex as usize] > most_bits {
                break;
            }
            self.eliminate(vertex)?;
        }
        Some(())
    }

    /// Takes the vertices by their distance from one far end. On a grid that beats any greedy order.
    fn as_a_wave(&mut self, number: u64, choice: f64) -> Option<()> {
        let left = Vec::from_iter((0..self.front.len() as u32).filter(|&v| !self.front.is_gone[v as usize]));
        let Some(&any) = left.get((choice * left.len() as f64) as usize) else { return Some(()) };
        let from_any = self.distances(any);
        let end = left.iter().copied().max_by_key(|&vertex| from_any[vertex as usize])?;
        let distances = self.distances(end);
        let mut queue = Queue::new(&mut self.front, |front: &Front, vertex| {
            let closeness = front.bits_around[vertex] as f64 + noise(number, vertex as u64);
            f64::from(distances[vertex]) * 1e6 + if front.fill[vertex] == 0 { 0.0 } else { closeness }
        });
        while let Some(vertex) = queue.least(&mut self.front) {
            self.eliminate(vertex)?;
        }
        Some(())
    }

    fn distances(&mut self, from: u32) -> Vec<u32> {
        let (mut distances, mut reached, mut next) = (vec![u32::MAX; self.front.len()], vec![from], 0);
        distances[from as usize] = 0;
        while let Some(&vertex) = reached.get(next) {
            for &other in self.front.neighbors(vertex) {
                if distances[other as usize] == u32::MAX {
                    distances[other as usize] = distances[vertex as usize] + 1;
                    reached.push(other);
                }
            }
            next += 1;
        }
        distances
    }
}
