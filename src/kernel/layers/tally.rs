//! The exact energies of many chains of a model in two layers.

use fearless_simd::dispatch;

use super::sums::{Block, Table};
use super::{Layers, Spins};
use crate::kernel::{LANES, Row};
use crate::model::{Ising, Tally};

impl Layers {
    /// The blocks of each tile of the second layer, whose sums are those of weights times spins.
    fn exact_blocks(&self) -> Vec<Vec<Block<i64>>> {
        let (Ising { grid, sign, .. }, matrix) = (&self.model, self.matrix());
        let [first, second] = matrix.sizes;
        let mut tiles = vec![vec![Block::default(); first.div_ceil(LANES)]; second.div_ceil(LANES)];
        for (input, numbers) in matrix.numbers.chunks(second).enumerate() {
            for (blocks, numbers) in tiles.iter_mut().zip(numbers.chunks(LANES)) {
                let Block { start, rows } = &mut blocks[input / LANES];
                for ((start, step), number) in start.0.iter_mut().zip(&mut rows[input % LANES].0).zip(numbers)
                {
                    let weight = *sign as i64 * grid.fix(matrix.scale * number);
                    (*start, *step) = (*start - weight, 2 * weight);
                }
            }
        }
        tiles
    }

    /// The tally of every chain.
    pub fn tallies(&self, spins: &Spins) -> Vec<Tally> {
        let blocks = self.exact.get_or_init(|| self.exact_blocks());
        let (mut table, mut totals) = (Table::default(), vec![Row::default(); spins.chains]);
        let mut tallies = vec![Tally::default(); spins.chains];
        let tiles = self.tiles.iter().zip(spins.words.iter().flat_map(|words| words.chunks(spins.chains)));
        for (number, ((units, _), words)) in tiles.enumerate() {
            // Each edge counts at its end in the second layer. Until then the totals stay 0.
            if let Some(tile) = (number + blocks.len()).checked_sub(self.tiles.len()) {
                dispatch!(self.level, _ => table.sum(&blocks[tile], &spins.words[0], &mut totals));
            }
            let mut fields = [0; LANES];
            (fields.iter_mut().zip(units.clone()))
                .for_each(|(field, unit)| *field = self.model.grid.fix(self.model.field(unit)));
            for ((tally, total), &word) in tallies.iter_mut().zip(&totals).zip(words) {
                let term =
                    |lane: usize| (2 * i64::from(word >> lane & 1) - 1) * (total.0[lane] + fields[lane]);
                tally.energy -= 2 * (0..LANES).map(term).sum::<i64>();
                tally.ones += i64::from(word.count_ones());
            }
        }
        tallies
    }
}
