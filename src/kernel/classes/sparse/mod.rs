//! The kernel for an Ising model on any sparse graph. Spins are packed as bits, and local fields are summed afresh,
//! except that a chain in which few spins flip caches them.

mod cached;
mod energy;
mod places;
mod sliced;

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use cached::{Dependents, Flips};
use energy::OnGrid;
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, mask8x32, u8x32};
pub use places::Places;
use places::{BITS, Packed, bit, place, places};
use sliced::Sliced;

use super::batch::{Batch, Share, lanes_within};
use super::updater::Updater;
use super::{ClassKernel, Sweep};
use crate::chain::Rule;
use crate::kernel::{BATCH_ROWS, Field, LANES, Row};
use crate::model::{Cells, Fields, Tally, Value};

/// A chain starts to cache its fields once fewer than the first of these shares of its updates flip, and stops above
/// the second. A term costs about four times as much to write as to read.
const COLD: [f64; 2] = [0.22, 0.28];

/// What the kernel reads of a share of the model.
pub struct SparseTables<W> {
    share: Share,
    places: Arc<Places>,
    /// The place of each batch's first position.
    firsts: Vec<u32>,
    sliced: Sliced<W>,
    /// The positions of the hubs, ascending. They are updated one by one, from the weights themselves.
    hubs: Vec<u32>,
    /// Where the rounding is exact, its unit on the grid of the energy, with the sign of beta.
    unit: Option<i64>,
    dependents: OnceLock<Dependents<W>>,
    on_grid: OnceLock<OnGrid>,
}

struct Chain<W> {
    words: Arc<Box<[AtomicU32]>>,
    /// The fields of all the shard's rows, while they are cached.
    cached: Option<Vec<Row<W>>>,
    /// The shard's updates since the cache was last reviewed, and how many of them flipped.
    updates: usize,
    flips: usize,
    /// The shard's part of the tally, while every sweep is measured. Each flip is then added to it. One shard's part
    /// may drift without bound, though the whole does not.
    tally: Option<Tally>,
}

impl<W> Chain<W> {
    fn new(words: Arc<Box<[AtomicU32]>>) -> Self {
        Self { words, cached: None, updates: 0, flips: 0, tally: None }
    }
}

/// Updates a batch of rows at a time.
pub struct Sparse<W: Field> {
    tables: Arc<SparseTables<W>>,
    updater: Box<Updater<W>>,
    is_shared: bool,
    may_cache: bool,
    chains: Vec<Chain<W>>,
    /// Working space for one batch.
    fields: Box<[Row<W>; BATCH_ROWS]>,
    rows: Box<[[u8; LANES]; BATCH_ROWS]>,
    flips: Flips,
}

impl<W: Field> SparseTables<W> {
    pub fn new(share: Share, places: Arc<Places>) -> Self {
        let (unit, graph) = (share.model.grid.fix(share.rounding.size()), &share.model.graph);
        let is_hub = |&position: &u32| {
            graph.span(share.order.vertices[position as usize] as usize).len() > share.rounding.most_degree
        };
        Self {
            firsts: share.batches.iter().map(|batch| place(&share.order, batch.positions.start)).collect(),
            hubs: share.batches.iter().flat_map(|batch| batch.positions.clone()).filter(is_hub).collect(),
            sliced: Sliced::new(&share, &places),
            unit: (share.rounding.error == 0 && unit > 0).then(|| unit * share.model.beta_sign() as i64),
            dependents: OnceLock::new(),
            on_grid: OnceLock::new(),
            places,
            share,
        }
    }

    fn dependents(&self) -> &Dependents<W> {
        self.dependents.get_or_init(|| Dependents::new(&self.sliced, &self.places))
    }

    fn on_grid(&self) -> &OnGrid {
        self.on_grid.get_or_init(|| OnGrid::new(&self.share, &self.places))
    }

    /// The hubs of `batch` among `positions`.
    #[inline(always)]
    fn hubs(&self, batch: &Batch, positions: &Range<u32>) -> impl Iterator<Item = u32> {
        let (start, end) =
            (batch.positions.start.max(positions.start), batch.positions.end.min(positions.end));
        self.hubs[self.hubs.partition_point(|&hub| hub < start)..]
            .iter()
            .copied()
            .take_while(move |&hub| hub < end)
    }

    /// The spin of a hub times its local field, on the grid of the energy.
    fn pull_on_hub(&self, position: u32, words: &[AtomicU32]) -> i64 {
        let (model, vertex) = (&self.share.model, self.share.order.vertices[position as usize] as usize);
        let spin = |vertex: usize| 2 * i64::from(bit(words, self.places.of(vertex))) - 1;
        let terms = model
            .graph
            .neighbors(vertex)
            .map(|(other, weight)| model.grid.fix(model.sign * weight) * spin(other));
        spin(vertex) * (terms.sum::<i64>() + model.grid.fix(model.field(vertex)))
    }

    /// The words of the rows of batch `number`.
    #[inline(always)]
    fn words(&self, number: usize) -> Range<usize> {
        let first = (self.firsts[number] / BITS) as usize;
        first..first + self.share.batches[number].rows()
    }
}

impl<W: Field> Sparse<W> {
    /// A kernel that works in `chains`. Where their words are shared it does not hear of every flip, so it never caches.
    pub fn new(
        tables: Arc<SparseTables<W>>,
        rule: Rule,
        chains: Vec<Arc<Box<[AtomicU32]>>>,
        (is_shared, may_cache): (bool, bool),
    ) -> Self {
        Self {
            updater: Updater::new(&tables.share, rule),
            tables,
            is_shared,
            may_cache: may_cache && !is_shared,
            chains: chains.into_iter().map(Chain::new).collect(),
            fields: Box::new([Row::default(); _]),
            rows: Box::new([[0; _]; _]),
            flips: Flips::default(),
        }
    }
}

#[inline(always)]
fn spread<S: Simd>(simd: S, words: &[AtomicU32], rows: &mut [[u8; LANES]]) {
    for (word, row) in words.iter().zip(rows) {
        *row =
            (mask8x32::from_bitmask(simd, word.load(Relaxed).into()).to_vector().cast_unsigned() & 1).into();
    }
}

/// Writes `rows` back, and calls `flipped` with each row, the bits that changed, and its new word.
#[inline(always)]
fn write_back<S: Simd>(
    simd: S,
    (batch, rows): (&Batch, &[[u8; LANES]]),
    (words, is_shared): (&[AtomicU32], bool),
    mut flipped: impl FnMut(usize, u32, u32),
) {
    for (row, (word, &cells)) in words.iter().zip(rows).enumerate() {
        let new = u8x32::simd_from(simd, cells).simd_eq(1).to_bitmask() as u32;
        let mut changed = word.load(Relaxed) ^ new;
        if is_shared && batch.lanes(row) != u32::MAX {
            // Another shard may be writing the other lanes.
            changed &= batch.lanes(row);
            word.fetch_xor(changed, Relaxed);
        } else {
            word.store(new, Relaxed);
        }
        flipped(row, changed, new);
    }
}

impl<W: Field> ClassKernel for Sparse<W> {
    fn begin(&mut self, sweep: Sweep) {
        sweep.heat.into_iter().for_each(|heat| self.updater.set_heat(heat));
        let (tables, chain) = (&*self.tables, &mut self.chains[sweep.chain]);
        chain.tally.take_if(|_| !sweep.is_measured);
        if !self.may_cache || chain.updates == 0 {
            return;
        }
        let rate = std::mem::take(&mut chain.flips) as f64 / std::mem::take(&mut chain.updates) as f64;
        if rate > COLD[1] {
            chain.cached = None;
        } else if rate < COLD[0] && chain.cached.is_none() {
            let cached = chain.cached.insert(Vec::new());
            for (number, batch) in tables.share.batches.iter().enumerate() {
                tables.sliced.fields(&tables.share, number, &chain.words, &mut self.fields);
                cached.extend(&self.fields[..batch.rows()]);
            }
        }
    }

    fn update(&mut self, Sweep { chain, key, .. }: Sweep, positions: Range<u32>) {
        let (tables, share) = (&*self.tables, &self.tables.share);
        let Chain { words, cached, updates, flips, tally } = &mut self.chains[chain];
        let lists_flips = cached.is_some() || (tally.is_some() && tables.unit.is_none());
        *updates += positions.len();
        for (number, batch) in share.batches_in(&positions) {
            let fields =
                cached.as_ref().map(|cached| &cached[tables.sliced.rows(number)]).unwrap_or_else(|| {
                    tables.sliced.fields(share, number, words, &mut self.fields);
                    &self.fields[..]
                });
            let (own, rows) = (tables.words(number), &mut self.rows[..batch.rows()]);
            let (mut ones, mut dots, mut flipped_hubs) = (0, 0, Vec::new());
            self.flips.clear();
            dispatch!(share.level, simd => {
                let has_dots = tally.is_some() && tables.unit.is_some();
                spread(simd, &words[own.clone()], rows);
                if has_dots {
                    dots -= W::dot(simd, fields, rows);
                }
                let unsure_rows = self.updater.update(key, (batch, &positions), fields, rows);
                for position in self.updater.unsure(unsure_rows).chain(tables.hubs(batch, &positions)) {
                    rows.as_flattened_mut()[(position - batch.start()) as usize] =
                        self.updater.exactly(share, key, position, &Packed(words, &tables.places));
                }
                if has_dots {
                    dots += W::dot(simd, fields, rows);
                    let flipped = |&hub: &u32| u32::from(rows.as_flattened()[(hub - batch.start()) as usize]) != bit(&words[own.clone()], hub - batch.start());
                    flipped_hubs.extend(tables.hubs(batch, &positions).filter(flipped));
                }
                write_back(simd, (batch, rows), (&words[own.clone()], self.is_shared), #[inline(always)] |row, changed, new| {
                    *flips += changed.count_ones() as usize;
                    ones += 2 * i64::from((changed & new).count_ones()) - i64::from(changed.count_ones());
                    if lists_flips {
                        self.flips.add(own.start + row, changed, new);
                    }
                });
            });
            if let Some(tally) = tally {
                let pull = tables.unit.map_or_else(
                    || tables.on_grid().of_flips(share, (number, tables.firsts[number]), &self.flips, words),
                    |unit| {
                        dots / 2 * unit
                            + flipped_hubs.iter().map(|&hub| tables.pull_on_hub(hub, words)).sum::<i64>()
                    },
                );
                *tally += Tally { energy: pull.wrapping_mul(-4), ones, violations: 0 };
            }
            if let Some(cached) = cached {
                tables.dependents().apply(&self.flips, cached);
            }
        }
    }

    fn pack(&self, chain: usize, positions: Range<u32>, words: &mut Vec<u64>) {
        let Range { start, end } = places(&self.tables.share.order, positions);
        let rows = &self.chains[chain].words[(start / BITS) as usize..end.div_ceil(BITS) as usize];
        let join = |pair: &[AtomicU32]| {
            pair.iter().rfold(0, |word, row| word << BITS | u64::from(row.load(Relaxed)))
        };
        words.extend(rows.chunks(2).map(join));
    }

    fn unpack(&mut self, chain: usize, positions: Range<u32>, packed: &[u64]) {
        let (places, Chain { words, cached, .. }) =
            (places(&self.tables.share.order, positions), &mut self.chains[chain]);
        let (rows, own) =
            (bytemuck::cast_slice::<u64, u32>(packed), places.start / BITS..places.end.div_ceil(BITS));
        self.flips.clear();
        for (at, &new) in own.zip(rows) {
            let (word, old) = (&words[at as usize], words[at as usize].load(Relaxed));
            let changed = (old ^ new) & lanes_within(at * BITS, &places);
            word.store(old ^ changed, Relaxed);
            if cached.is_some() {
                self.flips.add(at as usize, changed, new);
            }
        }
        if let Some(cached) = cached {
            self.tables.dependents().apply(&self.flips, cached);
        }
    }

    fn values(&self, chain: usize, vertices: Range<usize>, values: &mut Vec<Value>) {
        let cells = Packed(&self.chains[chain].words, &self.tables.places);
        values.extend(vertices.map(|vertex| Value::from(cells.at(vertex))));
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        let words = self.chains[chain].words.clone();
        words
            .iter()
            .zip(self.tables.places.pack(state))
            .for_each(|(word, new)| word.store(new.into_inner(), Relaxed));
        self.chains[chain] = Chain::new(words);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        let (tables, Share { model, order, batches, level, .. }) = (&*self.tables, &self.tables.share);
        let Chain { words, cached, tally, .. } = &mut self.chains[chain];
        let of_batch = |(number, batch): (usize, &Batch)| {
            let (own, first) = (&words[tables.words(number)], tables.firsts[number]);
            let spin = |at: u32| 2 * i64::from(bit(words, first + at)) - 1;
            let ones = |(row, word): (usize, &AtomicU32)| {
                i64::from((word.load(Relaxed) & batch.lanes(row)).count_ones())
            };
            let (ones, len) = (own.iter().enumerate().map(ones).sum::<i64>(), batch.positions.len() as u32);
            let field = |at: u32| model.field(order.vertices[(batch.positions.start + at) as usize] as usize);
            let external: i64 = match model.fields {
                Fields::Uniform(field) => model.grid.fix(field) * (2 * ones - i64::from(len)),
                Fields::Each(_) => (0..len).map(|at| spin(at) * model.grid.fix(field(at))).sum(),
            };
            // A local field holds the external one once, and twice the energy holds that twice.
            let local = match tables.unit {
                Some(unit) => {
                    let fields = cached
                        .as_ref()
                        .map(|cached| &cached[tables.sliced.rows(number)])
                        .unwrap_or_else(|| {
                            tables.sliced.fields(&tables.share, number, words, &mut self.fields);
                            &self.fields[..]
                        });
                    let of_hubs: i64 =
                        tables.hubs(batch, &batch.positions).map(|hub| tables.pull_on_hub(hub, words)).sum();
                    of_hubs
                        + unit
                            * dispatch!(*level, simd => {
                                spread(simd, own, &mut self.rows[..]);
                                W::dot(simd, fields, &self.rows[..own.len()])
                            })
                }
                None => {
                    external
                        + (0..len).map(|at| spin(at) * tables.on_grid().sum(number, at, words)).sum::<i64>()
                }
            };
            Tally { energy: -(local + external), ones, violations: 0 }
        };
        *tally.get_or_insert_with(|| {
            batches.iter().enumerate().filter(|(_, batch)| !batch.is_spare).map(of_batch).sum()
        })
    }
}
