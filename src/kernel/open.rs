//! Which leading bytes of a uniform number leave its comparison with a number open.

use crate::chain::Table;

/// Covers the rounding of a sum, where the reference loop adds what a kernel multiplies.
const MARGIN: f64 = 1e-9;

/// The first and the last byte that leave open whether `number` exceeds the threshold. Below them it does, and above
/// them it does not.
pub fn open_bytes(table: &Table, number: f64) -> (u8, u8) {
    let (a, b) = (number * (1.0 - MARGIN), number * (1.0 + MARGIN));
    let bytes: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    let surely = bytes.partition_point(|&byte| a.min(b) > table.bounds(byte).high);
    let perhaps = bytes.partition_point(|&byte| a.max(b) > table.bounds(byte).low);
    (surely.min(255) as u8, perhaps.saturating_sub(1) as u8)
}
