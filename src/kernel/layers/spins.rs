//! The states of many chains of a model in two layers, with a bit for each spin.

use crate::kernel::LANES;
use crate::model::Value;

/// The spins of some chains, as bits.
pub struct Spins {
    pub(super) chains: usize,
    sizes: [usize; 2],
    /// For each layer, the first 32 spins of every chain, and then the next.
    pub(super) words: [Vec<u32>; 2],
}

impl Spins {
    /// For chains that are now in `states`, whose first layer has this many units.
    pub fn new(first: usize, states: &[Vec<Value>]) -> Self {
        let (chains, sizes) = (states.len(), [first, states[0].len() - first]);
        let mut spins =
            Self { chains, sizes, words: sizes.map(|size| vec![0; size.div_ceil(LANES) * chains]) };
        states.iter().enumerate().for_each(|(chain, state)| spins.set(chain, state));
        spins
    }

    /// Each chain's word of the tile that starts at `unit`, and all words of the other layer.
    pub(super) fn around(&mut self, unit: usize) -> (&mut [u32], &[u32]) {
        let [first, second] = &mut self.words;
        let (own, other, place) = match unit.checked_sub(self.sizes[0]) {
            None => (first, second, unit),
            Some(place) => (second, first, place),
        };
        (&mut own[place / LANES * self.chains..][..self.chains], other)
    }

    pub fn set(&mut self, chain: usize, state: &[Value]) {
        let (first, second) = state.split_at(self.sizes[0]);
        for (words, values) in self.words.iter_mut().zip([first, second]) {
            for (word, values) in words[chain..].iter_mut().step_by(self.chains).zip(values.chunks(LANES)) {
                let pack = |values: &[Value]| {
                    values.iter().zip(BITS).fold(0, |byte, (value, bit)| byte | (value * bit))
                };
                *word = values
                    .chunks(BITS.len())
                    .rfold(0, |word, half| word << BITS.len() | u32::from(pack(half)));
            }
        }
    }

    pub fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::with_capacity(self.sizes[0] + self.sizes[1] + LANES);
        for (words, size) in self.words.iter().zip(self.sizes) {
            let end = state.len() + size;
            for &word in words[chain..].iter().step_by(self.chains) {
                for half in [word as u16, (word >> BITS.len()) as u16] {
                    state.extend(BITS.map(|bit| Value::from(half & bit != 0)));
                }
            }
            state.truncate(end);
        }
        state
    }
}

/// Each bit of half a word. Testing these, in place of shifting, lets the compiler use vectors.
const BITS: [u16; 16] = {
    let (mut bits, mut place) = ([0; 16], 0);
    while place < bits.len() {
        (bits[place], place) = (1 << place, place + 1);
    }
    bits
};
