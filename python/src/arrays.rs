//! Reads and writes the bytes of numpy arrays.

use foresample::{Model, Value};

pub fn floats(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&chunk| f64::from_ne_bytes(chunk))
}

/// From `uint32`.
pub fn indices(bytes: &[u8]) -> impl Iterator<Item = usize> {
    bytes.as_chunks().0.iter().map(|&chunk| u32::from_ne_bytes(chunk) as usize)
}

/// From `uint16`.
pub fn values(bytes: &[u8]) -> Vec<Value> {
    bytes.as_chunks().0.iter().map(|&chunk| Value::from_ne_bytes(chunk)).collect()
}

/// How a model's states are written: as in the command's `.npy` files.
#[derive(Clone, Copy, PartialEq)]
pub enum Cells {
    Spins,
    Narrow,
    Wide,
}

impl Cells {
    pub fn of(model: &Model) -> Self {
        if model.has_spins() {
            Self::Spins
        } else if (0..model.variables()).all(|variable| model.domain(variable) <= 128) {
            Self::Narrow
        } else {
            Self::Wide
        }
    }

    pub fn size(self) -> usize {
        if self == Self::Wide { 2 } else { 1 }
    }

    pub fn append(self, state: &[Value], bytes: &mut Vec<u8>) {
        match self {
            Self::Spins => bytes.extend(state.iter().map(|&value| (2 * value as i8 - 1) as u8)),
            Self::Narrow => bytes.extend(state.iter().map(|&value| value as u8)),
            Self::Wide => bytes.extend(state.iter().flat_map(|value| value.to_ne_bytes())),
        }
    }
}
