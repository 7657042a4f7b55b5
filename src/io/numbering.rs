//! The integers that files and arrays show for the values of variables, which a state counts from 0.

use std::sync::Arc;

use super::Labels;
use crate::model::{Model, Value};

/// The `count` integers `first`, `first + step` and so on, which the values of one variable stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbering {
    /// The number of the value 0.
    pub first: i32,
    /// 2 for a spin, and otherwise 1.
    pub step: i32,
    /// The size of the variable's domain.
    pub count: usize,
}

impl Numbering {
    pub(crate) const SPIN: Self = Self { first: -1, step: 2, count: 2 };

    /// The numbers of a spin, or else `count` numbers from 0.
    pub(crate) fn plain(is_spin: bool, count: usize) -> Self {
        if is_spin { Self::SPIN } else { Self { first: 0, step: 1, count } }
    }

    /// The numbers of a `variable` of `model`.
    pub fn of(model: &Model, labels: &Labels, variable: usize) -> Self {
        labels.numbering(variable).unwrap_or_else(|| Self::plain(model.has_spins(), model.domain(variable)))
    }

    /// The number that `value` stands for.
    #[inline]
    pub fn number(self, value: Value) -> i32 {
        self.first + self.step * i32::from(value)
    }

    /// The value that stands for `number`, if there is one.
    pub(crate) fn value(self, number: f64) -> Option<Value> {
        let value = ((number - f64::from(self.first)) / f64::from(self.step)) as Value;
        (usize::from(value) < self.count && f64::from(self.number(value)) == number).then_some(value)
    }

    fn last(self) -> i32 {
        self.number(self.count as Value - 1)
    }

    /// The numbers in words, to follow "must be" in a message.
    pub(crate) fn allowed(self) -> String {
        if self == Self::SPIN { "-1 or 1".into() } else { format!("from {} to {}", self.first, self.last()) }
    }
}

/// Turns whole states into the numbers that files and arrays hold.
#[derive(Clone, Debug)]
pub(crate) struct Shown {
    has_spins: bool,
    /// Present if the variables differ in how they are numbered.
    own: Option<Arc<[Numbering]>>,
    /// The bytes of the narrowest integer that holds every number: 1, 2 or 4.
    pub width: usize,
}

impl Shown {
    pub fn new(model: &Model, labels: &Labels) -> Self {
        let width = |variable| {
            let numbering = Numbering::of(model, labels, variable);
            match numbering.last().max(-1 - numbering.first) {
                ..0x80 => 1,
                0x80..0x8000 => 2,
                _ => 4,
            }
        };
        let width = (0..model.variables()).map(width).max().unwrap_or(1);
        Self { has_spins: model.has_spins(), own: labels.numberings.clone(), width }
    }

    /// The number of each value below `count`, if that is the same for all variables.
    pub fn shared(&self, count: usize) -> Option<impl Iterator<Item = i32> + use<>> {
        let numbering = Numbering::plain(self.has_spins, count);
        self.own.is_none().then(|| (0..count).map(move |value| numbering.number(value as Value)))
    }

    #[inline]
    pub fn number(&self, variable: usize, value: Value) -> i32 {
        self.own.as_ref().map_or(Numbering::plain(self.has_spins, 0), |own| own[variable]).number(value)
    }

    /// Appends the numbers of `state` to `bytes`, each with its low byte first.
    pub fn encode(&self, state: &[Value], bytes: &mut Vec<u8>) {
        let numbers = state.iter().enumerate().map(|(variable, &value)| self.number(variable, value));
        match self.width {
            1 => bytes.extend(numbers.map(|number| number as u8)),
            2 => bytes.extend(numbers.flat_map(|number| (number as i16).to_le_bytes())),
            _ => bytes.extend(numbers.flat_map(i32::to_le_bytes)),
        }
    }
}
