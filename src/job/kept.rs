//! Draws that are kept in memory, as the bytes of arrays by chain and draw.

use crate::error::{Result, require_memory};
use crate::io::{Labels, Shown};
use crate::model::{Model, Value};
use crate::stats::{Draw, READINGS};

/// The draws of one call.
#[derive(Clone, Debug)]
pub struct Kept {
    /// As in a `.npy` file of samples, with `item_size` bytes for a value.
    pub states: Option<Column>,
    /// 1, 2 or 4: the fewest that hold every number.
    pub item_size: usize,
    /// The observables that the model has, as `f64`. One that was not read from a draw is NaN there.
    pub observables: Vec<(&'static str, Column)>,
    shown: Shown,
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
    fn row(&mut self, chain: usize) -> Result<&mut Vec<u8>> {
        require_memory!(
            self.rows[chain].try_reserve(self.width).is_ok(),
            " to keep the draws: raise thin, or do not keep the states"
        );
        Ok(&mut self.rows[chain])
    }

    /// The bytes of this many `draws` of every chain.
    pub fn bytes(&self, draws: usize) -> usize {
        self.rows.len() * draws * self.width
    }

    /// Fills `array`, which has as many bytes as that, and frees each chain once it is copied.
    pub fn move_into(self, array: &mut [u8]) {
        let each = array.len() / self.rows.len();
        array.chunks_mut(each.max(1)).zip(self.rows).for_each(|(part, row)| {
            let (read, rest) = part.split_at_mut(each.min(row.len()));
            read.copy_from_slice(&row[..read.len()]);
            rest.iter_mut().zip(unread()).for_each(|(byte, filler)| *byte = filler);
        });
    }
}

/// The bytes of endless NaNs.
fn unread() -> impl Iterator<Item = u8> {
    f64::NAN.to_ne_bytes().into_iter().cycle()
}

impl Kept {
    /// No draws yet.
    pub fn new(model: &Model, labels: &Labels, chains: usize, with_states: bool) -> Self {
        let shown @ Shown { width: item_size, .. } = Shown::new(model, labels);
        let states = with_states
            .then(|| Column { rows: vec![Vec::new(); chains], width: item_size * model.variables() });
        Self { states, item_size, observables: Vec::new(), shown, counts: vec![0; chains] }
    }

    /// The draws that every chain has.
    pub fn draws(&self) -> usize {
        self.counts.iter().copied().min().unwrap_or(0)
    }

    /// Adds a state that has no observables.
    pub fn add_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        if let Some(states) = &mut self.states {
            self.shown.encode(state, states.row(chain)?);
        }
        self.counts[chain] += 1;
        Ok(())
    }

    pub(super) fn add(&mut self, draw: &Draw) -> Result<()> {
        let (chains, index) = (self.counts.len(), self.counts[draw.chain]);
        let known = READINGS.iter().filter_map(|(name, read)| Some((*name, read(&draw.observables)?)));
        for (name, value) in known.chain(draw.own.iter().copied()) {
            let at = self.observables.iter().position(|(other, _)| *other == name).unwrap_or_else(|| {
                self.observables
                    .push((name, Column { rows: vec![Vec::new(); chains], width: size_of::<f64>() }));
                self.observables.len() - 1
            });
            let row = self.observables[at].1.row(draw.chain)?;
            row.extend(unread().take(index * size_of::<f64>() - row.len()).chain(value.to_ne_bytes()));
        }
        self.add_state(draw.chain, draw.state)
    }
}
