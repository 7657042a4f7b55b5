//! The cells of the chains that share a vector, and how whole states get in and out of them.

use crate::graph::SweepOrder;
use crate::kernel::lanes::{Cache, LaneWeight};
use crate::kernel::{Aligned, LANES};
use crate::model::Value;

/// States are moved in squares of this many vertices and chains, since a word has this many bytes.
const SIDE: usize = 8;

/// Squares side by side: for each of [`SIDE`] rows, a word of every square.
type Squares = [[[u8; SIDE]; LANES / SIDE]; SIDE];

pub struct Group<W> {
    pub cells: Aligned<u8>,
    pub cache: Cache<W>,
}

impl<W: LaneWeight> Group<W> {
    /// For at most [`LANES`] chains that are in `states`.
    pub fn new(order: &SweepOrder, states: &[Vec<Value>]) -> Self {
        let mut cells = Aligned::zeros(LANES * (order.vertices.len() + 1));
        let rows = cells.as_chunks_mut::<LANES>().0;
        for (at, positions) in order.positions.chunks(SIDE).enumerate() {
            let mut squares = Squares::default();
            for (lane, state) in states.iter().enumerate() {
                let (values, bytes) = (&state[SIDE * at..], &mut squares[lane % SIDE][lane / SIDE]);
                match values.first_chunk::<SIDE>() {
                    Some(whole) => *bytes = whole.map(|value| value as u8),
                    None => bytes.iter_mut().zip(values).for_each(|(byte, &value)| *byte = value as u8),
                }
            }
            for (row, &position) in transposed(squares).iter().zip(positions) {
                rows[position as usize].copy_from_slice(row.as_flattened());
            }
        }
        Self { cells, cache: Cache::default() }
    }

    /// The states of the first this many `chains`.
    pub fn states(&self, order: &SweepOrder, chains: usize) -> Vec<Vec<Value>> {
        let (rows, n) = (self.cells.as_chunks::<LANES>().0, order.positions.len());
        let mut states = vec![vec![0; n.next_multiple_of(SIDE)]; chains];
        for (at, positions) in order.positions.chunks(SIDE).enumerate() {
            let mut squares = Squares::default();
            for (row, &position) in squares.iter_mut().zip(positions) {
                row.as_flattened_mut().copy_from_slice(&rows[position as usize]);
            }
            let squares = transposed(squares);
            for (lane, state) in states.iter_mut().enumerate() {
                state.as_chunks_mut::<SIDE>().0[at] = squares[lane % SIDE][lane / SIDE].map(Value::from);
            }
        }
        states.iter_mut().for_each(|state| state.truncate(n));
        states
    }
}

/// Transposes each square, by swapping its quarters that lie off the diagonal, and then those of each quarter, and so on.
#[inline(always)]
fn transposed(squares: Squares) -> Squares {
    let mut words = squares.map(|row| row.map(u64::from_le_bytes));
    for (apart, kept) in [(4, 0x0000_0000_ffff_ffff), (2, 0x0000_ffff_0000_ffff), (1, 0x00ff_00ff_00ff_00ff)]
    {
        for rows in words.chunks_exact_mut(2 * apart) {
            let (upper, lower) = rows.split_at_mut(apart);
            for (upper, lower) in upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut()) {
                let change = ((*upper >> (8 * apart)) ^ *lower) & kept;
                (*upper, *lower) = (*upper ^ (change << (8 * apart)), *lower ^ change);
            }
        }
    }
    words.map(|row| row.map(u64::to_le_bytes))
}
