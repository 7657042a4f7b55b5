//! The move that follows each sweep of a model that does not fit whole.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Blocks, Ready, Workspace};
use crate::chain::SweepKey;
use crate::chain::blocks::{Plan, Tree, Way};
use crate::error::{Error, Result};
use crate::model::{Kind, Model, Value};
use crate::run::moves::{Between, Move};
use crate::spread::spread;
use crate::watch::Watch;

/// Each thread must have about this many products to form, or it would not repay its start.
const WORK_PER_THREAD: f64 = 40_000.0;
/// What a step and each of its inputs cost beside their products.
const WORK_OF_STEP: f64 = 32.0;
const WORK_OF_INPUT: f64 = 4.0;
/// The least weight of a plain value in a marginal, so that even a single draw gives it a marginal.
const LEAST_WEIGHT: f64 = 0.01;

/// An update of a single site costs about as much as this many products for each of its tables.
const WORK_OF_UPDATE: f64 = 6.0;
/// The cost is lower for spins, whose rungs share vector lanes.
const WORK_OF_SPIN_UPDATE: f64 = 0.25;

/// Draws one block of each chain given the rest, and all that can be drawn exactly.
pub struct BlockMove {
    pub blocks: Arc<Blocks>,
    /// The sweeps from one move to the next, chosen so that the moves take no longer than the sweeps. It is 1 for a small
    /// model without a ladder.
    period: u64,
    /// The mean work of a block.
    work: f64,
    /// For each variable, the weight in its marginal of a draw whose block has left it out. A draw whose block holds it adds
    /// its whole conditional distribution with weight 1. That has far less noise, so plain values weigh much only for a
    /// variable that blocks seldom hold.
    weights: Vec<f64>,
    /// For each chain, what the last move adds to the marginals.
    shares: Vec<Vec<f64>>,
    rooms: Mutex<Vec<Workspace>>,
}

/// Variables that were drawn, each with its value, and their distributions one after another if those are wanted.
#[derive(Default)]
struct Changes {
    values: Vec<(u32, Value)>,
    shares: Vec<f64>,
}

impl BlockMove {
    pub fn new(blocks: Arc<Blocks>, model: &Model, rungs: Option<usize>) -> Self {
        let work_of = |tree: &Tree| {
            tree.cost.work + WORK_OF_STEP * tree.steps.len() as f64 + WORK_OF_INPUT * tree.inputs.len() as f64
        };
        let (mut held, count) = (vec![0.0; blocks.model.variables()], blocks.plan.blocks.len().max(1) as f64);
        for variable in blocks.plan.blocks.iter().flatten().flat_map(|tree| tree.variables()) {
            held[variable as usize] += 1.0 / count;
        }
        let work = blocks.plan.blocks.iter().flatten().map(work_of).sum::<f64>() / count;
        let each = if matches!(model.kind, Kind::Ising(_)) { WORK_OF_SPIN_UPDATE } else { WORK_OF_UPDATE };
        let usual = 2.0 * Plan::usual_work(&blocks.model, &blocks.plan.wide);
        let of_sweep = each * model.extent().unwrap_or_default().terms as f64;
        let allowed = rungs.map_or(of_sweep.max(usual), |rungs| of_sweep * rungs as f64);
        let period = (work / allowed).ceil().max(1.0);
        let weight = |held: &f64| (1.0 - held / period).powi(2).max(LEAST_WEIGHT);
        let weights = held.iter().map(weight).collect();
        Self { blocks, period: period as u64, work, weights, shares: Vec::new(), rooms: Mutex::default() }
    }

    /// Takes a state, in the model's own values, through move number `round`. Gives what it adds to the marginals.
    fn update(
        &self,
        (round, key): (u64, SweepKey),
        state: &mut [Value],
        with_shares: bool,
        threads: usize,
    ) -> Result<Vec<f64>> {
        let Blocks { model, plan, tilings, known, .. } = &*self.blocks;
        model.places(state);
        let trees =
            plan.block_of(round).map_or(Vec::new(), |at| plan.blocks[at].iter().zip(&tilings[at]).collect());
        let parts = spread(threads, trees.chunks(trees.len().div_ceil(threads).max(1)), |trees| {
            let mut room = self.rooms.lock().pop().unwrap_or_default();
            let (mut own, mut changes) = (state.to_vec(), Changes::default());
            for &(tree, tiling) in trees {
                self.draw_tree((tree, tiling, state), key, (&mut room, &mut own), with_shares, &mut changes)?;
            }
            self.rooms.lock().push(room);
            Ok(changes)
        });
        let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
        parts
            .iter()
            .flat_map(|part| &part.values)
            .for_each(|&(variable, value)| state[variable as usize] = value);
        self.blocks.draw_settled(&[key], state.as_chunks_mut().0);
        model.own_values(state);
        if !with_shares {
            return Ok(Vec::new());
        }
        let mut all = vec![0.0; known.values()];
        for (variable, &value) in state.iter().enumerate() {
            all[known.starts()[variable] + usize::from(value)] = self.weights[variable];
        }
        for Changes { values, shares } in parts {
            let mut shares = shares.into_iter();
            for variable in values.into_iter().map(|(variable, _)| variable as usize) {
                for (&value, share) in model.values[variable].iter().zip(&mut shares) {
                    all[known.starts()[variable] + usize::from(value)] = share;
                }
            }
        }
        Ok(all)
    }

    /// A tree for which the rest allows no state, as a start that breaks a constraint can, is left as it is.
    fn draw_tree(
        &self,
        ready: Ready,
        key: SweepKey,
        (room, own): (&mut Workspace, &mut [Value]),
        with_shares: bool,
        Changes { values, shares }: &mut Changes,
    ) -> Result<()> {
        let (runner, tree) = (self.blocks.runner(1), ready.0);
        runner.sum(ready, Way::Linear, room, &Watch::default())?;
        if !room.sums.is_possible(tree) {
            return Ok(());
        }
        runner.draw((tree, &room.sums), &[key], own.as_chunks_mut().0);
        if !with_shares {
            values.extend(tree.variables().map(|variable| (variable, own[variable as usize])));
            return Ok(());
        }
        runner.marginals(ready, room, &Watch::default(), &mut |variable, distribution| {
            values.push((variable, own[variable as usize]));
            shares.extend_from_slice(distribution);
        })
    }
}

impl Move for BlockMove {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        self.shares.clear();
        if !between.sweep().is_multiple_of(self.period) {
            return Ok(());
        }
        let (round, with_shares) = (between.sweep() / self.period, between.gives_states());
        let (model, replicas) = (between.model().clone(), between.drawn_replicas().to_vec());
        let threads = self
            .blocks
            .budget
            .threads
            .min((self.work * replicas.len() as f64 / WORK_PER_THREAD) as usize)
            .max(1);
        let chains =
            Vec::from_iter(replicas.iter().map(|&replica| (between.key(replica), between.state(replica))));
        let moved = spread(threads, chains.into_iter(), |(key, mut state)| {
            model.decode(&mut state);
            let shares =
                self.update((round, key), &mut state, with_shares, threads.div_ceil(replicas.len()))?;
            model.encode(&mut state);
            Ok::<_, Error>((state, shares))
        });
        for (&replica, moved) in replicas.iter().zip(moved) {
            let (state, shares) = moved?;
            between.set_state(replica, &state)?;
            self.shares.push(shares);
        }
        Ok(())
    }

    fn shares(&self, chain: usize) -> Option<&[f64]> {
        self.shares.get(chain).map(Vec::as_slice)
    }
}
