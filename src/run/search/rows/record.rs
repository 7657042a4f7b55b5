//! The best state that a walker has passed through.

use super::walker::{Standing, Walker};
use crate::model::Value;

/// A new best is noted in the time that the moves since the last one took, however large the state is.
pub struct Record {
    pub state: Vec<Value>,
    pub standing: Standing,
    /// The variables that may differ from the walker's. Once it is as long as the state, any may.
    changed: Vec<u32>,
}

impl Record {
    pub fn new(state: Vec<Value>, standing: Standing) -> Self {
        Self { changed: vec![0; state.len()], state, standing }
    }

    /// Must hear of every move before it is kept.
    #[inline(always)]
    pub fn note(&mut self, changes: &[(u32, i32)]) {
        if self.changed.len() < self.state.len() {
            self.changed.extend(changes.iter().map(|change| change.0));
        }
    }

    /// Takes the state of `walker` if it is better.
    #[inline(always)]
    pub fn offer(&mut self, walker: &Walker) {
        if walker.standing() < self.standing {
            self.standing = walker.standing();
            if self.changed.len() < self.state.len() {
                self.changed.iter().for_each(|&at| self.state[at as usize] = walker.state[at as usize]);
            } else {
                self.state.copy_from_slice(&walker.state);
            }
            self.changed.clear();
        }
    }
}
