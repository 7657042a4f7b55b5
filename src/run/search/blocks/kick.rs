//! A move that forces one variable to another value, and lets the variables around it settle.
//!
//! It finds long chains of changes in a dense graph with large domains, where no block that is cheap enough holds them all.

use std::collections::VecDeque;

use super::network::Network;
use super::noise::Noise;
use super::walker::Walker;
use crate::model::Value;

/// The forced value is the cheapest of so many random ones.
const TRIED_VALUES: usize = 2;
/// Nothing more settles after so many changes, or after so much work.
const MOST_CHANGES: usize = 50;
const MOST_WORK: u64 = 1_000_000;
/// The work of a kick, apart from its changes.
const KICK_WORK: u64 = 20;

pub struct Kick {
    /// The variables that may have a better value, because a neighbour has changed.
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// Each change, as the variable and the value that it had.
    trail: Vec<(u32, Value)>,
}

impl Kick {
    pub fn new(network: &Network) -> Self {
        Self { queue: VecDeque::new(), is_queued: vec![false; network.variables()], trail: Vec::new() }
    }

    /// Kicks `seed`, and keeps the outcome if it is cheaper after `noise`. Returns the rise of the priced cost.
    pub fn make(&mut self, walker: &mut Walker, seed: u32, noise: &mut Noise) -> f64 {
        let (old, fields) = (walker.state[seed as usize], &walker.fields[walker.network.values(seed)]);
        let others =
            (0..TRIED_VALUES).map(|_| (usize::from(old) + 1 + noise.below(fields.len() - 1)) % fields.len());
        let value =
            others.min_by(|&a, &b| fields[a].total_cmp(&fields[b])).map_or(old, |value| value as Value);
        let (limit, cold) = (walker.work + MOST_WORK, &mut noise.at(walker.network.ties()));
        let mut rise = walker.set(seed, value);
        self.trail.push((seed, old));
        // The seed counts as queued, and so is held until the others have settled.
        self.is_queued[seed as usize] = true;
        self.wake_around(walker, seed, cold);
        rise += self.settle(walker, limit, cold);
        self.queue.push_back(seed);
        rise += self.settle(walker, limit, cold);
        if rise + noise.draw() > noise.draw() {
            self.trail.iter().rev().for_each(|&(variable, value)| _ = walker.set(variable, value));
            rise = 0.0;
        }
        self.trail.clear();
        walker.work += KICK_WORK;
        rise
    }

    /// Gives each queued variable its best value, until the walker's work reaches `limit`. Returns the rise.
    fn settle(&mut self, walker: &mut Walker, limit: u64, noise: &mut Noise) -> f64 {
        let mut total = 0.0;
        while let Some(variable) = self.queue.pop_front() {
            self.is_queued[variable as usize] = false;
            if self.trail.len() < MOST_CHANGES && walker.work < limit {
                let (old, rise) = (walker.state[variable as usize], walker.draw(variable, noise));
                self.trail.extend((old != walker.state[variable as usize]).then_some((variable, old)));
                total += rise;
                if rise < 0.0 {
                    self.wake_around(walker, variable, noise);
                }
            }
        }
        total
    }

    fn wake_around(&mut self, walker: &mut Walker, variable: u32, noise: &mut Noise) {
        let network = walker.network;
        for link in noise.rotated(network.links(variable)) {
            for other in network.members(link.table).iter().map(|member| member.variable) {
                if other != variable && !std::mem::replace(&mut self.is_queued[other as usize], true) {
                    self.queue.push_back(other);
                }
            }
            walker.work += 3;
        }
    }
}
