//! A short name for a set of states.

use crate::model::Value;

const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
const PRIME: u64 = 0x0100_0000_01b3;

/// The 64-bit FNV-1a hash of the states one after another, with each value as two bytes, low byte first.
pub fn digest(states: impl Iterator<Item = Vec<Value>>) -> u64 {
    let bytes = states.flatten().flat_map(Value::to_le_bytes);
    bytes.fold(OFFSET_BASIS, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME))
}
