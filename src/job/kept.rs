//! Draws that are kept in memory, as the bytes of arrays by chain and draw.

use std::collections::TryReserveError;

use crate::model::{Model, Value};
use crate::stats::{Draw, FROM_STATES, READINGS};

/// The draws of one call.
#[derive(Clone, Debug)]
pub struct Kept {
    /// As in a `.npy` file of samples, with `item_size` bytes for a value.
    pub states: Option<Column>,
    /// 1, or 2 for variables of over 128 values.
    pub item_size: usize,
    /// The observables that the model has, as `f64`.
    pub observables: Vec<(&'static str, Column)>,
    has_spins: bool,
    counts: Vec<usize>,
}

/// The bytes of one part of each chain's draws.
#[derive(Clone, Debug)]
pub struct Column {
    rows: Vec<Vec<u8>>,
    /// The bytes of one draw.
    width: usize,
}

impl Column {
    fn row(&mut self, chain: usize) -> Result<&mut Vec<u8>, TryReserveError> {
        self.rows[chain].try_reserve(self.width)?;
        Ok(&mut self.rows[chain])
    }

    /// The bytes of so many `draws` of every chain.
    pub fn bytes(&self, draws: usize) -> usize {
        self.rows.len() * draws * self.width
    }

    /// Fills `array`, which has as many bytes as that, and frees each chain once it is copied.
    pub fn move_into(self, array: &mut [u8]) {
        let each = array.len() / self.rows.len();
        array
            .chunks_mut(each.max(1))
            .zip(self.rows)
            .for_each(|(part, row)| part.copy_from_slice(&row[..each]));
    }
}

impl Kept {
    /// No draws yet.
    pub fn new(model: &Model, chains: usize, with_states: bool) -> Self {
        let item_size =
            if (0..model.variables()).all(|variable| model.domain(variable) <= 128) { 1 } else { 2 };
        let states = with_states
            .then(|| Column { rows: vec![Vec::new(); chains], width: item_size * model.variables() });
        Self {
            states,
            item_size,
            observables: Vec::new(),
            has_spins: model.has_spins(),
            counts: vec![0; chains],
        }
    }

    /// The draws that every chain has.
    pub fn draws(&self) -> usize {
        self.counts.iter().copied().min().unwrap_or(0)
    }

    /// Adds a state that has no observables.
    pub fn add_state(&mut self, chain: usize, state: &[Value]) -> Result<(), TryReserveError> {
        match self.states.as_mut().map(|states| states.row(chain)).transpose()? {
            Some(row) if self.has_spins => row.extend(state.iter().map(|&value| (2 * value as i8 - 1) as u8)),
            Some(row) if self.item_size == 1 => row.extend(state.iter().map(|&value| value as u8)),
            Some(row) => row.extend(state.iter().flat_map(|value| value.to_ne_bytes())),
            None => {}
        }
        self.counts[chain] += 1;
        Ok(())
    }

    pub(super) fn add(&mut self, draw: &Draw) -> Result<(), TryReserveError> {
        let stored =
            READINGS.iter().filter(|(name, _)| *name != "abs_magnetization" && !FROM_STATES.contains(name));
        for (at, (name, value)) in
            stored.filter_map(|(name, read)| Some((*name, read(&draw.observables)?))).enumerate()
        {
            if at == self.observables.len() {
                self.observables.push((
                    name,
                    Column { rows: vec![Vec::new(); self.counts.len()], width: size_of::<f64>() },
                ));
            }
            self.observables[at].1.row(draw.chain)?.extend(value.to_ne_bytes());
        }
        self.add_state(draw.chain, draw.state)
    }
}
