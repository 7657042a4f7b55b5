//! A graph laid out for summing local fields afresh from packed spins.
//!
//! The rows of eight vertices are interleaved, so one vector holds a neighbour of each. Within a batch, rows are sorted
//! by length, so that few terms are padding. That is the SELL-C-σ layout of Kreutzer and others (2014). A long row is
//! first cut into pieces, which then fill vectors like any other rows.

use std::ops::Range;
use std::sync::atomic::AtomicU32;

use super::places::{Places, bit};
use crate::kernel::classes::batch::Share;
use crate::kernel::{BATCH_ROWS, LANES, Row, Weight};

/// The pieces that are summed side by side.
const WIDTH: usize = 8;
const LONGEST_PIECE: usize = 64;
/// How many terms ahead the places are prefetched. The hardware would start afresh at each page.
#[cfg(target_arch = "x86_64")]
const LOOKAHEAD: usize = 64;

/// Pieces of about equal length.
struct Group {
    /// The terms of the longest.
    len: u16,
    /// Where the sum of each goes among the batch's fields.
    slots: [u16; WIDTH],
}

/// Where a batch starts in each table.
#[derive(Clone, Copy, Default)]
struct Starts {
    group: usize,
    term: usize,
    row: usize,
}

/// The rows of one shard. A field is its base, plus twice the weights of the neighbours that are 1.
pub struct Sliced<W> {
    /// One for each batch, and then the ends.
    starts: Vec<Starts>,
    groups: Vec<Group>,
    /// Each term's neighbour. Padding has place 0.
    places: Vec<[u32; WIDTH]>,
    /// Twice each term's weight, wrapped. Empty where that is `common` to all.
    weights: Vec<[i16; WIDTH]>,
    common: i16,
    bases: Vec<Row<W>>,
    /// The words of a state, among which every place lies.
    words: usize,
}

/// One batch's part of the tables.
#[derive(Clone, Copy)]
struct Terms<'a> {
    groups: &'a [Group],
    places: &'a [[u32; WIDTH]],
    weights: &'a [[i16; WIDTH]],
    common: i16,
}

impl<W: Weight> Sliced<W> {
    pub fn new(share: &Share, places: &Places) -> Self {
        let (model, graph) = (&share.model, &share.model.graph);
        let (rounded, entries) = (|weight: f64| share.round(model.sign * weight), graph.targets());
        let vertices =
            |positions: &Range<u32>| &share.order.vertices[positions.start as usize..positions.end as usize];
        let own = share.batches.iter().flat_map(|batch| vertices(&batch.positions));
        let terms = own.map(|&vertex| graph.span(vertex as usize).len()).sum::<usize>() / WIDTH;
        let mut sliced = Self {
            starts: vec![Starts::default()],
            groups: Vec::new(),
            places: crate::graph::with_room(terms + terms / 8).unwrap_or_default(),
            weights: Vec::new(),
            common: if graph.is_weighted() { 1 } else { (2 * rounded(1.0)) as i16 },
            bases: Vec::new(),
            words: places.words(),
        };
        let mut pieces: Vec<(u16, Range<usize>)> = Vec::new();
        for batch in &share.batches {
            let first_row = sliced.bases.len();
            sliced.bases.resize(first_row + batch.rows(), Row::default());
            pieces.clear();
            for (&vertex, at) in
                vertices(&batch.positions).iter().zip((batch.positions.start - batch.start()) as usize..)
            {
                let (span, slot) = (graph.span(vertex as usize), W::slot(at % LANES));
                if span.len() > share.rounding.most_degree {
                    continue;
                }
                let all_up = match graph.weights() {
                    Some(weights) => weights[span.clone()].iter().map(|&weight| rounded(weight)).sum(),
                    None => rounded(1.0) * span.len() as i64,
                };
                sliced.bases[first_row + at / LANES].0[slot] =
                    W::wrap(share.round(model.field(vertex as usize)) - all_up);
                let piece = |start: usize| {
                    ((at / LANES * LANES + slot) as u16, start..span.end.min(start + LONGEST_PIECE))
                };
                pieces.extend(span.clone().step_by(LONGEST_PIECE).map(piece));
            }
            pieces.sort_by_key(|(_, piece)| LONGEST_PIECE - piece.len());
            for pieces in pieces.chunks(WIDTH) {
                let (first, mut group) =
                    (sliced.places.len(), Group { len: pieces[0].1.len() as u16, slots: [0; _] });
                sliced.places.resize(first + usize::from(group.len), [0; _]);
                for (lane, (slot, piece)) in pieces.iter().enumerate() {
                    group.slots[lane] = *slot;
                    for (term, &other) in sliced.places[first..].iter_mut().zip(&entries[piece.clone()]) {
                        term[lane] = places.of(other as usize);
                    }
                    if let Some(weights) = graph.weights() {
                        sliced.weights.resize(sliced.places.len(), [0; _]);
                        for (term, &weight) in sliced.weights[first..].iter_mut().zip(&weights[piece.clone()])
                        {
                            term[lane] = (2 * rounded(weight)) as i16;
                        }
                    }
                }
                sliced.groups.push(group);
            }
            sliced.starts.push(Starts {
                group: sliced.groups.len(),
                term: sliced.places.len(),
                row: sliced.bases.len(),
            });
        }
        sliced
    }

    /// Where the rows of batch `number` lie among those of all batches.
    #[inline(always)]
    pub fn rows(&self, number: usize) -> Range<usize> {
        self.starts[number].row..self.starts[number + 1].row
    }

    /// Calls `each` with every term: the neighbour's place, the field's slot among all rows, and twice the weight.
    pub fn for_each_term(&self, mut each: impl FnMut(u32, u32, W)) {
        for number in 0..self.starts.len() - 1 {
            let (Terms { groups, places, weights, common }, first) =
                (self.terms(number), LANES * self.rows(number).start);
            let slots = groups.iter().flat_map(|group| std::iter::repeat_n(&group.slots, group.len.into()));
            for (at, (slots, places)) in slots.zip(places).enumerate() {
                for lane in (0..WIDTH).filter(|&lane| places[lane] != 0) {
                    let weight = weights.get(at).map_or(common, |weights| weights[lane]);
                    each(places[lane], first as u32 + u32::from(slots[lane]), W::wrap(weight.into()));
                }
            }
        }
    }

    #[inline(always)]
    fn terms(&self, number: usize) -> Terms<'_> {
        let (start, end) = (self.starts[number], self.starts[number + 1]);
        Terms {
            groups: &self.groups[start.group..end.group],
            places: &self.places[start.term..end.term],
            weights: self.weights.get(start.term..end.term).unwrap_or_default(),
            common: self.common,
        }
    }

    /// Writes the local fields of batch `number`. A hub, or a lane that it does not have, gets 0.
    #[inline(never)]
    pub fn fields(
        &self,
        share: &Share,
        number: usize,
        words: &[AtomicU32],
        fields: &mut [Row<W>; BATCH_ROWS],
    ) {
        let (terms, bases) = (self.terms(number), &self.bases[self.rows(number)]);
        fields[..bases.len()].copy_from_slice(bases);
        assert_eq!(words.len(), self.words);
        let add = |slots: &[u16; WIDTH], sums: [i32; WIDTH]| {
            for (&slot, sum) in slots.iter().zip(sums) {
                let field = &mut fields[usize::from(slot) / LANES % BATCH_ROWS].0[usize::from(slot) % LANES];
                *field = field.plus(W::wrap(sum.into()), W::wrap(1));
            }
        };
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = share.level.as_avx2() {
            return gather(avx2, terms, words, add);
        }
        let _ = share;
        one_by_one(terms, words, add);
    }
}

#[inline(always)]
fn one_by_one(terms: Terms, words: &[AtomicU32], mut add: impl FnMut(&[u16; WIDTH], [i32; WIDTH])) {
    let mut next = 0;
    for group in terms.groups {
        let mut sums = [0i32; WIDTH];
        for at in next..next + usize::from(group.len) {
            let weights = terms.weights.get(at).copied().unwrap_or([terms.common; WIDTH]);
            for ((sum, &place), weight) in sums.iter_mut().zip(&terms.places[at]).zip(weights) {
                *sum += i32::from(weight) * bit(words, place) as i32;
            }
        }
        next += usize::from(group.len);
        add(&group.slots, sums);
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// [`one_by_one`] in vectors. It gathers by eight loads, which beat the gather instruction by a third on Zen 3.
    fn gather(
        avx2: Avx2,
        terms: Terms<'_>,
        words: &[AtomicU32],
        add: impl FnMut(&[u16; WIDTH], [i32; WIDTH]),
    ) {
        use std::arch::x86_64::*;

        use bytemuck::cast;

        use super::places::BITS;

        // All ones in the lanes whose neighbour is 1.
        let is_up = |places: &[u32; WIDTH]| {
            crate::graph::prefetch(std::ptr::from_ref(places).wrapping_add(LOOKAHEAD));
            let word = |lane: usize| {
                // SAFETY: the volatile read is of a reference, and keeps the compiler from taking the places out of a vector.
                let at = unsafe { std::ptr::read_volatile(&places[lane]) } / BITS;
                let spread: __m256i;
                // SAFETY: every place lies among a state's words, whose number `Sliced::fields` has checked. The instruction is part
                // of AVX2. It makes one aligned load of 32 bits, which is what a relaxed load of the atomic word is on this
                // processor, so other threads may write meanwhile. The compiler would add a move to such a load.
                unsafe {
                    std::arch::asm!(
                        "vpbroadcastd {}, dword ptr [{} + 4 * {}]",
                        lateout(ymm_reg) spread, in(reg) words.as_ptr(), in(reg) at as usize,
                        options(pure, readonly, nostack, preserves_flags),
                    );
                }
                spread
            };
            let pair = |lane: usize| _mm256_blend_epi32::<0b1010_1010>(word(lane), word(lane + 1));
            let four = |lane: usize| _mm256_blend_epi32::<0b1100_1100>(pair(lane), pair(lane + 2));
            let gathered = _mm256_blend_epi32::<0b1111_0000>(four(0), four(4));
            let to_top = _mm256_andnot_si256(cast(*places), _mm256_set1_epi32(31));
            _mm256_srai_epi32::<31>(_mm256_sllv_epi32(gathered, to_top))
        };
        let (Terms { groups, mut places, mut weights, common }, mut add) = (terms, add);
        for group in groups {
            let (own, mut sums) =
                (places.split_off(..group.len.into()).unwrap_or_default(), _mm256_setzero_si256());
            if let Some(weights) = weights.split_off(..own.len()) {
                for (places, &weights) in own.iter().zip(weights) {
                    sums = _mm256_add_epi32(
                        sums,
                        _mm256_and_si256(is_up(places), _mm256_cvtepi16_epi32(cast(weights))),
                    );
                }
            } else {
                own.iter().for_each(|places| sums = _mm256_sub_epi32(sums, is_up(places)));
                sums = _mm256_mullo_epi16(sums, _mm256_set1_epi16(common));
            }
            add(&group.slots, cast(sums));
        }
    }
);
