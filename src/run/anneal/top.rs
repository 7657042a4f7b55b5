//! The lowest distinct states that chains have held.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::chain::Height;
use crate::model::{Model, Value};

/// A state in the engines' values.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Point {
    pub height: Height,
    pub state: Vec<Value>,
}

impl Point {
    /// Each of `states` of `model`, with its height.
    pub fn all(model: &Model, states: Vec<Vec<Value>>) -> impl Iterator<Item = Self> + use<> {
        model
            .tallies(&states)
            .into_iter()
            .zip(states)
            .map(|(tally, state)| Self { height: tally.into(), state })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Top {
    room: usize,
    /// Whether a state stands for its mirror image too, as a cut does.
    is_mirrored: bool,
    /// The states, lowest first, each with the chains that have held it.
    pub entries: Vec<(Point, BTreeSet<u32>)>,
}

impl Top {
    pub fn new(room: usize, is_mirrored: bool) -> Self {
        Self { room, is_mirrored, entries: Vec::new() }
    }

    pub fn offer(&mut self, point: &Point, chain: usize) {
        if self.entries.len() == self.room
            && self.entries.last().is_none_or(|(last, _)| last.height < point.height)
        {
            return;
        }
        let mirror = if self.is_mirrored { point.state[0] } else { 0 };
        let point =
            Point { state: point.state.iter().map(|value| value ^ mirror).collect(), height: point.height };
        let place = self.entries.binary_search_by(|(other, _)| other.cmp(&point)).unwrap_or_else(|place| {
            self.entries.insert(place, (point, BTreeSet::new()));
            place
        });
        self.entries[place].1.insert(chain as u32);
        self.entries.truncate(self.room);
    }
}
