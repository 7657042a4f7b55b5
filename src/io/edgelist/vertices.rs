//! Puts an edge list's vertices in order: by value if every label is an integer, else by first appearance.
//!
//! The samples for a given seed depend on this order, so it must never change.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::{FixedState, RandomState};
use hashbrown::HashTable;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Result, require, require_memory};
use crate::graph::{MAX_VERTICES, filled, with_room};
use crate::io::Labels;
use crate::io::text::{digits, whole};

/// Replaces the numbers in the given columns with their ranks, and returns them in ascending order.
pub(super) fn rank(ends: &mut [[u32; 2]], columns: Range<usize>) -> Result<Vec<u32>> {
    let largest = ends.as_flattened().iter().max().map_or(0, |&number| number as usize);
    // For each 32 numbers: a bit for those that occur, and how many smaller ones do. This stays in the cache
    // where a table with an entry for each number would not.
    let mut blocks = filled((0u32, 0u32), largest / 32 + 1)?;
    for &number in ends.iter().flat_map(|edge| &edge[columns.clone()]) {
        blocks[number as usize / 32].0 |= 1 << (number % 32);
    }
    let mut numbers = with_room(blocks.iter().map(|block| block.0.count_ones() as usize).sum())?;
    for (block, (present, smaller)) in (0u32..).zip(&mut blocks) {
        *smaller = numbers.len() as u32;
        let mut left = *present;
        while left != 0 {
            numbers.push(32 * block + left.trailing_zeros());
            left &= left - 1;
        }
    }
    for number in ends.iter_mut().flat_map(|edge| &mut edge[columns.clone()]) {
        let (present, smaller) = blocks[*number as usize / 32];
        *number = smaller + (present & ((1 << (*number % 32)) - 1)).count_ones();
    }
    Ok(numbers)
}

/// Gives each column vertices of its own, the left one's first.
pub(super) fn split_sides(ends: &mut [[u32; 2]], labels: &Labels) -> Result<Labels> {
    let (left, right) = (rank(ends, 0..1)?, rank(ends, 1..2)?);
    for [_, v] in ends {
        *v += left.len() as u32;
    }
    let sides = left.iter().map(|vertex| ('L', vertex)).chain(right.iter().map(|vertex| ('R', vertex)));
    Labels::from_names(sides.map(|(side, &vertex)| format!("{side}{}", labels.get(vertex as usize))))
}

/// Labels in the order of their first appearance.
#[derive(Default)]
pub(super) struct Names {
    text: String,
    /// Where each label ends in `text`.
    ends: Vec<usize>,
    positions: HashTable<Entry>,
    hasher: RandomState,
}

/// A label's place in the table. Cache misses decide the speed, so a short label is held here in full.
struct Entry {
    /// The label's first bytes, padded with NUL, which no text contains.
    start: [u8; 12],
    position: u32,
}

impl Entry {
    #[inline]
    fn label<'a>(&'a self, text: &'a str, ends: &[usize]) -> &'a [u8] {
        match self.start.iter().position(|&byte| byte == 0) {
            Some(len) => &self.start[..len],
            None => name_at(text, ends, self.position as usize).as_bytes(),
        }
    }
}

#[inline]
fn name_at<'a>(text: &'a str, ends: &[usize], position: usize) -> &'a str {
    &text[position.checked_sub(1).map_or(0, |previous| ends[previous])..ends[position]]
}

impl Names {
    /// The position of a label, which is added if it is new.
    #[inline]
    pub fn number(&mut self, label: &str) -> Result<u32> {
        let Self { text, ends, positions, hasher } = self;
        let hash = hasher.hash_one(label.as_bytes());
        if let Some(known) = positions.find(hash, |entry| entry.label(text, ends) == label.as_bytes()) {
            return Ok(known.position);
        }
        let count = ends.len();
        require!(count < MAX_VERTICES, "there are more vertices than the limit of {MAX_VERTICES}");
        let has_room = text.try_reserve(label.len()).is_ok() && ends.try_reserve(1).is_ok();
        if has_room {
            text.push_str(label);
            ends.push(text.len());
        }
        let rehash = |entry: &Entry| hasher.hash_one(entry.label(text, ends));
        require_memory!(
            has_room && positions.try_reserve(1, rehash).is_ok(),
            " for more than {count} labels"
        );
        let start = std::array::from_fn(|at| label.as_bytes().get(at).copied().unwrap_or(0));
        positions.insert_unique(hash, Entry { start, position: count as u32 }, rehash);
        Ok(count as u32)
    }

    fn get(&self, position: usize) -> &str {
        name_at(&self.text, &self.ends, position)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.ends.len()).map(|position| self.get(position))
    }

    /// If every label is an integer, renumbers the ends by value and returns the labels in that order.
    pub fn sort_if_integers(&self, ends: &mut [[u32; 2]]) -> Result<Option<Labels>> {
        if !self.iter().all(|name| integer(name).is_some()) {
            return Ok(None);
        }
        let mut sorted: Vec<(i128, u32)> = with_room(self.ends.len())?;
        sorted.extend(self.iter().filter_map(integer).zip(0..));
        sorted.sort_unstable();
        let mut vertex_of = filled(0, sorted.len())?;
        let values = sorted.chunk_by(|a, b| a.0 == b.0);
        for (vertex, spellings) in (0..).zip(values.clone()) {
            spellings.iter().for_each(|&(_, position)| vertex_of[position as usize] = vertex);
        }
        for end in ends.as_flattened_mut() {
            *end = vertex_of[*end as usize];
        }
        Labels::from_names(values.map(|spellings| spellings[0].0.to_string())).map(Some)
    }

    /// Two labels that differ only in letter case, in the width of their letters or in full stops at the end.
    pub fn lookalikes(&self) -> Result<Option<[&str; 2]>> {
        let fold = |name: &str, folded: &mut String| {
            let name = name.trim_end_matches('.');
            folded.clear();
            if name.is_ascii() {
                folded.push_str(name);
                folded.make_ascii_lowercase();
            } else {
                folded.extend(name.nfkc().flat_map(char::to_lowercase));
            }
        };
        let (mut one, mut other) = (String::new(), String::new());
        let mut hashes: Vec<(u64, usize)> = with_room(self.ends.len())?;
        for (position, name) in self.iter().enumerate() {
            fold(name, &mut one);
            hashes.push((FixedState::default().hash_one(&one), position));
        }
        hashes.sort_unstable();
        let pairs = hashes.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        Ok(pairs.map(|pair| [self.get(pair[0].1), self.get(pair[1].1)]).find(|[a, b]| {
            fold(a, &mut one);
            fold(b, &mut other);
            one == other
        }))
    }

    /// A label that is not an integer where three in four are. It is more likely a slip than a vertex.
    pub fn exception_among_integers(&self) -> Option<&str> {
        let mut others = self.iter().filter(|name| digits(name).is_none() && integer(name).is_none());
        let rare = others.clone().nth(self.ends.len() / 4).is_none();
        others.next().filter(|_| rare)
    }
}

/// The value of a label such as `12`, `-3` or `12.0`, which is how a table of floats spells 12. Codes such as
/// `007` and `1e5` are text.
fn integer(label: &str) -> Option<i128> {
    let (sign, magnitude) = label.strip_prefix('-').map_or((1, label), |magnitude| (-1, magnitude));
    let value = match magnitude.as_bytes() {
        [b'0', b'0'..=b'9', ..] => None,
        // Beyond 2^53, floats that are spelt differently may be equal.
        [b'0'..=b'9' | 0x80.., ..] if magnitude.contains(['.', '+']) || !magnitude.is_ascii() => {
            whole(magnitude).filter(|&value| value < 1 << 53)
        }
        _ => digits(magnitude),
    };
    value.map(|value| sign * i128::from(value))
}
