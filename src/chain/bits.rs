//! Counter-based random bits: any worker can compute the bits of any step, in any order.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::model::MAX_DOMAIN;
use crate::random::below;

/// SplitMix64's increment and its two multipliers (Steele, Lea and Flood; the mix is Stafford's 13th).
pub(crate) const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;
pub(crate) const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// The stream of moves that gives perfect draws their pasts.
const PAST: u32 = 6;

/// Output number `index`, from 0, of SplitMix64 seeded with `key`.
#[inline]
pub(super) fn derive(key: u64, index: u64) -> u64 {
    SplitMix64::seed_from_u64(key.wrapping_add(index.wrapping_mul(GAMMA))).next_u64()
}

/// The root of one chain's randomness.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct ChainKey {
    start: u64,
    clock: u64,
    sweeps: u64,
}

impl ChainKey {
    /// The key of chain number `chain` under `seed`.
    pub fn new(seed: u64, chain: usize) -> Self {
        let key = derive(derive(seed, 0), chain as u64);
        Self { start: derive(key, 0), clock: derive(key, 1), sweeps: derive(key, 2) }
    }

    /// The key of the chain whose state at time 0 is the perfect draw after a sweep.
    pub(crate) fn of_past(key: SweepKey) -> Self {
        Self { sweeps: key.fork(PAST, 0).0, ..Self::default() }
    }

    /// The key of sweep number `sweep`, from 0.
    #[inline]
    pub fn sweep(self, sweep: u64) -> SweepKey {
        SweepKey(derive(self.sweeps, sweep))
    }

    /// The generator of the random starting state.
    pub(crate) fn start_rng(self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.start)
    }

    /// The generator of round number `round` of a search.
    pub(crate) fn search_rng(self, round: u64) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(derive(self.start, round))
    }

    /// The generator of the step count of the chain's continuous-time run number `run`, from 0.
    pub(crate) fn clock_rng(self, run: u64) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(derive(self.clock, run))
    }
}

/// The root of one sweep's randomness.
#[derive(Clone, Copy, Debug, Default)]
pub struct SweepKey(u64);

impl SweepKey {
    /// The step at `position` in this sweep.
    #[inline(always)]
    pub fn step(self, position: u32) -> Step {
        Step { key: self, position }
    }

    /// A key of its own for each `index` of a move's `stream`.
    #[inline(always)]
    pub(crate) fn fork(self, stream: u32, index: u32) -> Self {
        Self(self.step(index).word(Uniform::of_moves(stream)))
    }

    /// The bytes of `stream` at the eight positions from `8 * index` on.
    #[inline(always)]
    pub(crate) fn bytes(self, stream: ByteStream, index: u32) -> [u8; 8] {
        mix(self.counter(stream.0, index)).to_le_bytes()
    }

    /// What [`mix`] turns into word `index` of `stream`. The next word's counter is [`GAMMA`] higher.
    #[inline(always)]
    pub(crate) fn counter(self, stream: u32, index: u32) -> u64 {
        self.0.wrapping_add(((u64::from(stream) << 32) + u64::from(index)).wrapping_mul(GAMMA))
    }
}

/// SplitMix64's output function.
#[inline(always)]
pub(crate) fn mix(mut word: u64) -> u64 {
    word = (word ^ (word >> 30)).wrapping_mul(MULTIPLIERS[0]);
    word = (word ^ (word >> 27)).wrapping_mul(MULTIPLIERS[1]);
    word ^ (word >> 31)
}

/// One of a step's independent uniform numbers.
#[derive(Clone, Copy)]
pub(crate) struct Uniform(u32);

impl Uniform {
    /// Sets the threshold of acceptance.
    pub const ACCEPT: Self = Self(0);
    /// Chooses the Metropolis proposal.
    pub const PROPOSAL: Self = Self(1);

    /// The uniform numbers of a move between sweeps. Their streams come after those of every value's noise.
    pub fn of_moves(stream: u32) -> Self {
        Self(2 + MAX_DOMAIN as u32 + stream)
    }

    /// Gives `value` its Gumbel noise.
    #[inline(always)]
    pub fn gumbel(value: usize) -> Self {
        Self(2 + value as u32)
    }

    /// The stream of its first or second byte, for `place` 0 or 1. The stream after those holds the rest.
    #[inline(always)]
    pub const fn byte(self, place: u32) -> ByteStream {
        ByteStream(1 + 3 * self.0 + place)
    }
}

/// A byte for each position. Eight positions share a word, so one vector of words serves a vector of byte lanes.
#[derive(Clone, Copy)]
pub struct ByteStream(pub(crate) u32);

/// The random bits of one step.
#[derive(Clone, Copy)]
pub struct Step {
    key: SweepKey,
    position: u32,
}

impl Step {
    /// A uniform vertex below `n`.
    #[inline(always)]
    pub fn vertex(self, n: usize) -> usize {
        below(mix(self.key.counter(0, self.position)), n)
    }

    /// This step's byte of `stream`.
    #[inline(always)]
    pub(crate) fn byte(self, stream: ByteStream) -> u8 {
        (mix(self.key.counter(stream.0, self.position / 8)) >> (8 * (self.position % 8))) as u8
    }

    /// The top 16 bits of `uniform`.
    #[inline(always)]
    pub(crate) fn top(self, uniform: Uniform) -> u16 {
        u16::from_be_bytes([self.byte(uniform.byte(0)), self.byte(uniform.byte(1))])
    }

    /// All 64 bits of `uniform`.
    #[inline(always)]
    pub(crate) fn bits(self, uniform: Uniform) -> u64 {
        u64::from(self.top(uniform)) << 48 | self.word(uniform) >> 16
    }

    /// The word that all but the top 16 of those come from. A move that has no use for bytes takes it whole.
    #[inline(always)]
    pub(crate) fn word(self, uniform: Uniform) -> u64 {
        mix(self.key.counter(uniform.byte(1).0 + 1, self.position))
    }
}
