//! Draws the vertices of random steps, and sifts steps by their vertex, many at a time.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, mask32x8, u32x8, u64x4, u64x8};

use super::{Update, Window};
use crate::chain::{GAMMA, MULTIPLIERS};

/// The steps that are sifted into one word of marks.
const GROUP: usize = u64::BITS as usize;
/// The steps whose vertices are drawn before any is used.
const BATCH: usize = 512;
const LOW: u64 = u32::MAX as u64;

/// The low halves of eight words, and their high halves.
type Halves<S> = (u32x8<S>, u32x8<S>);

impl Window {
    /// Replaces `steps` by those random steps at `offsets` that fall `within` some of a graph's `n` vertices.
    pub fn draw(
        &self,
        level: Level,
        n: usize,
        offsets: Range<u32>,
        within: &Range<u32>,
        steps: &mut Vec<u64>,
    ) {
        steps.clear();
        let ([mut vertices, mut kept, mut places], is_all) = ([[0; BATCH]; 3], within.len() == n);
        for first in offsets.clone().step_by(BATCH) {
            let len = BATCH.min((offsets.end - first) as usize);
            let drawn = &mut vertices[..len.next_multiple_of(8)];
            dispatch!(level, simd => self.fill(simd, (n as u32, first), drawn));
            let step = |(&vertex, place): (&u32, u32)| Update::new(vertex, first + place).0;
            dispatch!(level, simd => if is_all {
                steps.extend(drawn.iter().zip(0..len as u32).map(step));
            } else {
                // No range has this vertex.
                drawn[len..].fill(u32::MAX);
                let len = keep(simd, drawn, within, (&mut kept, &mut places));
                steps.extend(kept[..len].iter().zip(places[..len].iter().copied()).map(step));
            });
        }
    }

    /// Writes the vertices of the steps from offset `first` on. Their number is a multiple of 8.
    ///
    /// A vertex is the top of a hash times `n`. The hash's low half adds less than `n` to the product of its high half, so it
    /// seldom matters, and is not worked out in the vectors.
    #[inline(always)]
    fn fill<S: Simd>(&self, simd: S, (n, first): (u32, u32), vertices: &mut [u32]) {
        let counters = u64x8::from_fn(simd, |lane| GAMMA.wrapping_mul(lane as u64));
        let (mut low, mut high) = halves(counters + self.key.counter(0, self.positions.start + first));
        let stride = GAMMA.wrapping_mul(8);
        for hashes in vertices.as_chunks_mut::<8>().0 {
            *hashes = round(round((low, high), 30, MULTIPLIERS[0]), 27, MULTIPLIERS[1]).1.into();
            let next = low + stride as u32;
            (low, high) =
                (next, high + (stride >> 32) as u32 - next.simd_lt(low).to_vector().bitcast::<u32x8<S>>());
        }
        for (at, vertices) in vertices.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let hashes = u32x8::simd_from(simd, *vertices);
            let hashes = hashes ^ (hashes >> 31);
            *vertices = top_of_product(hashes, n).into();
            if (hashes * n).simd_gt(n.wrapping_neg()).any_true() {
                self.fill_exactly(n, first + 8 * at as u32, vertices);
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn fill_exactly(&self, n: u32, first: u32, vertices: &mut [u32]) {
        for (vertex, offset) in vertices.iter_mut().zip(first..) {
            *vertex = self.step(offset).vertex(n as usize) as u32;
        }
    }
}

#[inline(always)]
fn top_of_product<S: Simd>(numbers: u32x8<S>, factor: u32) -> u32x8<S> {
    let (pairs, factor) = (numbers.bitcast::<u64x4<S>>(), u64::from(factor));
    ((((pairs & LOW) * factor) >> 32) | (((pairs >> 32) * factor) & !LOW)).bitcast()
}

/// One round of SplitMix64's output function.
#[inline(always)]
fn round<S: Simd>((low, high): Halves<S>, shift: u32, multiplier: u64) -> Halves<S> {
    let (low, high) = (low ^ ((low >> shift) | (high << (32 - shift))), high ^ (high >> shift));
    let (small, large) = (multiplier as u32, (multiplier >> 32) as u32);
    (low * small, top_of_product(low, small) + low * large + high * small)
}

#[inline(always)]
pub(super) fn halves<S: Simd>(words: u64x8<S>) -> Halves<S> {
    let (first, second) = words.split();
    first.bitcast::<u32x8<S>>().deinterleave(second.bitcast::<u32x8<S>>())
}

#[inline(always)]
fn are_within<S: Simd>(vertices: u32x8<S>, within: &Range<u32>) -> mask32x8<S> {
    (vertices - within.start).simd_lt(within.end.saturating_sub(within.start))
}

/// Writes those `vertices` that are `within` a range, and their places. Gives their number.
#[inline(always)]
fn keep<S: Simd>(
    simd: S,
    vertices: &[u32],
    within: &Range<u32>,
    (kept, places): (&mut [u32], &mut [u32]),
) -> usize {
    let (mut len, mut numbers, within) = (0, u32x8::from_fn(simd, |lane| lane as u32), within.clone());
    for &vertices in vertices.as_chunks().0 {
        let vertices = u32x8::simd_from(simd, vertices);
        let chosen = are_within(vertices, &within);
        vertices.compress(chosen).store_slice(&mut kept[len..len + 8]);
        numbers.compress(chosen).store_slice(&mut places[len..len + 8]);
        len += chosen.to_bitmask().count_ones() as usize;
        numbers += 8;
    }
    len
}

/// The places of the bits of `marks` that are set, ascending.
#[inline(always)]
fn marked(mut marks: u64) -> impl Iterator<Item = u32> {
    (0..marks.count_ones()).map(move |_| {
        let place = marks.trailing_zeros();
        marks &= marks - 1;
        place
    })
}

/// Replaces `places` by those of the `steps` whose vertex is outside `vertices`.
pub fn places_outside(level: Level, steps: &[u64], vertices: &Range<u32>, places: &mut Vec<u32>) {
    let (groups, rest) = steps.as_chunks::<GROUP>();
    places.clear();
    dispatch!(level, simd => {
        for (group, first) in groups.iter().zip((0..).step_by(GROUP)) {
            let mut inside = 0;
            for (at, &words) in group.as_chunks().0.iter().enumerate() {
                inside |= are_within(halves(u64x8::simd_from(simd, words)).1, vertices).to_bitmask() << (8 * at);
            }
            places.extend(marked(!inside).map(|at| first + at));
        }
    });
    let is_outside = |&at: &usize| !vertices.contains(&(Update(steps[at]).vertex() as u32));
    places.extend((steps.len() - rest.len()..steps.len()).filter(is_outside).map(|at| at as u32));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drawn_and_sifted_steps_are_those_of_the_definition() {
        let (window, mut steps, mut places) =
            (Window { positions: 77..1500, ..Window::default() }, vec![1], vec![1]);
        // In the largest graphs the low half of a hash often changes the vertex.
        let sizes = [1, 2, 1000, 1 << 20, 99_999_999, (1 << 31) - 1];
        for (level, n) in
            [Level::baseline(), Level::new()].into_iter().flat_map(|level| sizes.map(|n| (level, n)))
        {
            for (offsets, within) in
                [(0..1423, 0..n), (5..1000, n / 3..n - n / 4), (9..12, 0..n / 2), (4..4, 0..n)]
            {
                let vertex = |offset: u32| window.step(offset).vertex(n as usize) as u32;
                let kept = Vec::from_iter(offsets.clone().filter(|&offset| within.contains(&vertex(offset))));
                window.draw(level, n as usize, offsets, &within, &mut steps);
                assert_eq!(
                    steps,
                    Vec::from_iter(kept.iter().map(|&offset| Update::new(vertex(offset), offset).0))
                );

                let interior = n / 5..n / 2;
                places_outside(level, &steps, &interior, &mut places);
                let outside =
                    (0..kept.len() as u32).filter(|&at| !interior.contains(&vertex(kept[at as usize])));
                assert_eq!(places, Vec::from_iter(outside));
            }
        }
    }
}
