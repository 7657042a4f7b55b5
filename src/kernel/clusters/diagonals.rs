//! The edges of a lattice by their length in the numbering, 64 vertices to a word, and cut into strips of vertices.
//!
//! They are found from the graph alone, so any lattice that is numbered row by row has them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::chain::Bonding;
use crate::model::{Kind, Model};

pub(super) const WORD: usize = u64::BITS as usize;
/// A graph with more lengths of edge than this is no lattice.
const MOST_OFFSETS: usize = 32;
/// A cell is a byte, and so is the number of colours.
const MOST_COLORS: u16 = 255;

pub struct Diagonals {
    pub(super) strips: Vec<Edges>,
    /// The size of every weight.
    pub(super) weight: f64,
    /// What each edge that is satisfied adds to the energy of a tally, and what each other does.
    pub(super) energies: (i64, i64),
    pub(super) counts_ones: bool,
}

/// The edges that start in one strip.
#[derive(Default)]
pub(super) struct Edges {
    pub vertices: Range<usize>,
    /// By offset, those that end in it too. Offset 1 comes first, and then the commonest.
    pub within: Vec<(u32, Vec<Word>)>,
    pub leaving: Vec<Leaving>,
    pub count: u32,
    /// Its vertices that have an edge to another strip. The borders of all strips are numbered one after another.
    pub border: Vec<u32>,
    pub first_slot: usize,
}

/// The edges of one offset from 64 vertices.
#[derive(Clone, Copy)]
pub(super) struct Word {
    /// Counted from the strip's first.
    pub number: u32,
    pub all: u64,
    /// A bit for each edge that favours ends which differ, at a beta above 0.
    pub opposed: u64,
}

pub(super) struct Leaving {
    pub ends: [u32; 2],
    /// The places of those among the borders.
    pub slots: [u32; 2],
    pub is_opposed: bool,
}

impl Diagonals {
    /// In at most this many `parts`. `None` unless the model is a lattice with weights of one size and no field.
    pub fn new(model: &Model, bonding: &Bonding, parts: usize) -> Option<Self> {
        let (graph, n) = (&bonding.graph, model.variables());
        let weight = graph.edges().next()?.2.abs();
        let energies = match &model.kind {
            Kind::Ising(ising) if bonding.fields.is_none() => {
                (-2 * ising.grid.fix(weight), 2 * ising.grid.fix(weight))
            }
            Kind::Potts(potts) if bonding.recolors && potts.colors <= MOST_COLORS => {
                (-2 * potts.grid.fix(weight), 0)
            }
            _ => return None,
        };
        let len = n.div_ceil(parts).next_multiple_of(WORD);
        let (mut strips, mut borders) = (Vec::new(), vec![Vec::new(); n.div_ceil(len)]);
        for start in (0..n).step_by(len) {
            let (mut edges, mut within) =
                (Edges { vertices: start..n.min(start + len), ..Edges::default() }, BTreeMap::new());
            for u in edges.vertices.clone() {
                for (v, own) in graph.neighbors(u).filter(|&(v, _)| u < v) {
                    (own.abs() == weight && within.len() <= MOST_OFFSETS).then_some(())?;
                    let (is_opposed, number) = (bonding.gain * own < 0.0, ((u - start) / WORD) as u32);
                    edges.count += 1;
                    if v >= edges.vertices.end {
                        edges.leaving.push(Leaving { ends: [u as u32, v as u32], slots: [0; 2], is_opposed });
                        [u, v].into_iter().for_each(|end| borders[end / len].push(end as u32));
                        continue;
                    }
                    let words: &mut Vec<Word> = within.entry((v - u) as u32).or_default();
                    words.extend(words.last().is_none_or(|last| last.number < number).then_some(Word {
                        number,
                        all: 0,
                        opposed: 0,
                    }));
                    let word = words.last_mut()?;
                    (word.all, word.opposed) =
                        (word.all | 1 << (u % WORD), word.opposed | u64::from(is_opposed) << (u % WORD));
                }
            }
            let mut within = Vec::from_iter(within);
            let count = |words: &[Word]| words.iter().map(|word| word.all.count_ones()).sum::<u32>();
            within.sort_by_cached_key(|(offset, words)| (*offset != 1, Reverse(count(words))));
            strips.push(Edges { within, ..edges });
        }
        for border in &mut borders {
            border.sort_unstable();
            border.dedup();
        }
        let (all, mut first_slot) = (borders.concat(), 0);
        for (strip, border) in strips.iter_mut().zip(borders) {
            for edge in &mut strip.leaving {
                edge.slots = edge.ends.map(|end| all.partition_point(|&other| other < end) as u32);
            }
            (strip.first_slot, first_slot, strip.border) = (first_slot, first_slot + border.len(), border);
        }
        Some(Self { strips, weight, energies, counts_ones: !bonding.recolors })
    }
}
