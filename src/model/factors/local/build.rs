//! Lays a factor graph out by vertex, whole or in part.

use std::ops::Range;

use foldhash::HashMap;

use super::{Argument, Factors, Sums, Tables, Use, Vertex};
use crate::error::{Error, Result};
use crate::model::factors::tables::Outline;
use crate::model::factors::{Blocks, FactorGraph, graph_of};
use crate::model::{Distinct, FixedPoint, LocalModel, Value};

impl Factors {
    /// The model, and the energy of the factors that the evidence fixes.
    pub(in crate::model::factors) fn new(
        source: &FactorGraph,
        blocks: &Blocks,
        beta: f64,
    ) -> Result<(Self, f64)> {
        let (n, mut tables) =
            (source.variables(), Tables { entries: source.tables.entries().to_vec(), ..Tables::default() });
        let (mut uses, mut scopes, mut constant, mut magnitudes) =
            (vec![Vec::new(); n], Vec::new(), 0.0, 0.0);
        let (mut runs, mut listed) = (Distinct::default(), 0usize);
        let narrow = |range: Range<usize>| range.start as u32..range.end as u32;
        for factor in &source.factors {
            let ((fixed, free), table) = (blocks.offsets(&factor.scope), source.table(factor));
            let (entries, listed_entry) = (source.tables.range(factor.table), (listed + fixed) as u32);
            tables.listing.tables.push(narrow(entries.clone()));
            listed += table.len();
            if free.is_empty() {
                constant -= table[fixed];
                if constant.is_infinite() {
                    return Err(Error::Infeasible(
                        "the evidence and the zeros of the tables allow no state".into(),
                    ));
                }
                continue;
            }
            let Outline { least, most, has_zero } = source.tables.outline(factor.table);
            tables.has_zeros |= has_zero;
            magnitudes += least.abs().max(most.abs());
            let mut arguments = Vec::new();
            for (vertex, offsets) in &free {
                let run = runs.add(&Vec::from_iter(offsets.iter().map(|&offset| offset as u32)))?;
                arguments.push(Argument { vertex: *vertex as u32, offsets: runs.range(run).start });
                tables.listing.arguments.push(narrow(runs.range(run)));
            }
            for (at, own) in arguments.iter().enumerate() {
                let (first_entry, start) = ((entries.start + fixed) as u32, tables.others.len());
                tables.others.extend(arguments[..at].iter().chain(&arguments[at + 1..]));
                let others = start..tables.others.len();
                uses[own.vertex as usize].push(Use {
                    first_entry,
                    listed_entry,
                    own: own.offsets,
                    others,
                    is_counted: at == 0,
                    least,
                    spread: most - least,
                });
            }
            scopes.push(free.into_iter().map(|(vertex, _)| vertex).collect());
        }
        tables.offsets = runs.into_items();
        for (block, uses) in blocks.blocks.iter().zip(uses) {
            let start = tables.uses.len();
            tables.uses.extend(uses);
            let weight = |row: &[Value]| {
                let shares =
                    block.members.iter().zip(row).filter_map(|(member, &value)| {
                        Some(source.proposals.get(member)?[usize::from(value)])
                    });
                shares.map(libm::log).sum()
            };
            let is_uniform = block.members.iter().all(|member| !source.proposals.contains_key(member));
            let proposal =
                if is_uniform { Box::default() } else { proposal(block.rows().map(weight).collect()) };
            tables.vertices.push(Vertex {
                domain: block.len() as Value,
                uses: start..tables.uses.len(),
                proposal,
            });
        }
        let (sums, of_sums) = Sums::new(source, blocks)?;
        let graph = graph_of(n, scopes.into_iter().chain(sums.scopes()))?;
        let (grid, tables, sums) =
            (FixedPoint::for_sum(magnitudes + sums.magnitudes()), tables.into(), sums.into());
        Ok((Self { beta, zero: f64::NEG_INFINITY, grid, graph, tables, sums }, constant + of_sums))
    }

    /// The tables with only the factors of the vertices `held`.
    pub(super) fn tables_of(&self, held: &Range<usize>) -> Tables {
        let (whole, mut part) =
            (&*self.tables, Tables { has_zeros: self.tables.has_zeros, ..Tables::default() });
        let (mut moved_entries, mut moved_offsets) = (HashMap::default(), HashMap::default());
        for (vertex, listed) in whole.vertices.iter().enumerate() {
            let first_use = part.uses.len();
            for factor in self.uses(vertex).iter().filter(|_| held.contains(&vertex)) {
                let (first_other, mut last_entry) = (part.others.len(), factor.first_entry as usize);
                let mut keep = |vertex: usize, start: usize| {
                    let offsets = &whole.offsets[start..][..self.domain(vertex).into()];
                    last_entry += offsets.iter().max().map_or(0, |&most| most as usize);
                    *moved_offsets.entry(start).or_insert_with(|| append(&mut part.offsets, offsets))
                };
                let own = keep(vertex, factor.own);
                let moved = |&Argument { vertex, offsets }| Argument {
                    vertex,
                    offsets: keep(vertex as usize, offsets),
                };
                part.others.extend(whole.others[factor.others.clone()].iter().map(moved));
                let entries = &whole.entries[factor.first_entry as usize..=last_entry];
                let first_entry = *moved_entries
                    .entry((factor.first_entry, last_entry))
                    .or_insert_with(|| append(&mut part.entries, entries) as u32);
                part.uses.push(Use { first_entry, own, others: first_other..part.others.len(), ..*factor });
            }
            part.vertices.push(Vertex { uses: first_use..part.uses.len(), ..listed.clone() });
        }
        part
    }
}

/// Gives where `more` now starts in `items`.
fn append<T: Clone>(items: &mut Vec<T>, more: &[T]) -> usize {
    items.extend_from_slice(more);
    items.len() - more.len()
}

/// The table of a proposal with these log weights. Every value keeps a share that 64 bits resolve well.
fn proposal(log_weights: Vec<f64>) -> Box<[(u64, f64)]> {
    let most = log_weights.iter().copied().fold(f64::MIN, f64::max);
    let weights = log_weights.iter().map(|weight| libm::exp(weight - most).max(1e-12));
    let (total, mut sum) = (weights.clone().sum::<f64>(), 0.0);
    let bound = |weight: f64| {
        sum += weight;
        (libm::ldexp(sum / total, 64) as u64, libm::log(weight / total))
    };
    weights.map(bound).collect()
}
