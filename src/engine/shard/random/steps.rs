//! Phase I: finds the steps of the next window that fall on this shard's vertices.
//!
//! It has three parts, so that the shard can put each where it would otherwise wait.

use std::ops::Range;

use fearless_simd::Level;

use crate::engine::shard::link::Link;
use crate::engine::shard::{Layout, Work};
use crate::kernel::{Update, Window};

/// A generator looks owners up in a table of at most this many blocks of vertices.
const MOST_BLOCKS: usize = 1 << 12;

pub struct Steps {
    id: usize,
    level: Level,
    /// The shard's own steps, in order.
    pub own: Vec<u64>,
    generated: Vec<u64>,
    /// In a generator, the steps for each shard, and the owner of the first vertex of each block of 2^`shift`.
    dealt: Vec<Vec<u64>>,
    owners: Vec<u16>,
    shift: u32,
    /// In a generator, the part of each window that it draws, from 0 to 1.
    part: Range<f64>,
}

impl Steps {
    pub fn new(layout: &Layout, id: usize, level: Level) -> Self {
        let (n, deals) = (layout.vertex_count(), id < layout.generators);
        let shift = n.div_ceil(MOST_BLOCKS).next_power_of_two().ilog2();
        let blocks = (0..if deals { n as u32 } else { 0 }).step_by(1 << shift);
        let (owners, dealt) = (
            blocks.map(|start| layout.owner(start) as u16).collect(),
            vec![Vec::new(); if deals { layout.shards() } else { 0 }],
        );
        let before = |shard: usize| layout.shares[..shard.min(layout.generators)].iter().sum::<f64>();
        let part = before(id) / before(layout.generators)..before(id + 1) / before(layout.generators);
        Self { id, level, own: Vec::new(), generated: Vec::new(), dealt, owners, shift, part }
    }

    /// Draws this shard's share of the window's vertices.
    pub fn generate(&mut self, layout: &Layout, window: &Window, work: &mut Work) {
        let (len, n) = (window.positions.len(), layout.vertex_count());
        if layout.generators == 0 {
            window.draw(self.level, n, 0..len as u32, &layout.ranges[self.id], &mut self.own);
            work.generated += len as u64;
            work.scanned += (len - self.own.len()) as u64;
        } else if self.id < layout.generators {
            let offsets = (len as f64 * self.part.start) as u32..(len as f64 * self.part.end) as u32;
            window.draw(self.level, n, offsets, &(0..n as u32), &mut self.generated);
            self.sort(&layout.ranges);
            work.generated += self.generated.len() as u64;
        }
    }

    fn sort(&mut self, ranges: &[Range<u32>]) {
        self.dealt.iter_mut().for_each(Vec::clear);
        for &step in &self.generated {
            let vertex = Update(step).vertex();
            let mut owner = usize::from(self.owners[vertex >> self.shift]);
            while vertex >= ranges[owner].end as usize {
                owner += 1;
            }
            self.dealt[owner].push(step);
        }
    }

    /// Queues a message for each other shard, if this one is a generator.
    pub fn deal(&self, link: &mut Link) {
        let others = self.dealt.iter().enumerate().filter(|&(owner, _)| owner != self.id);
        others.for_each(|(owner, steps)| link.send(owner, steps));
    }

    /// Waits for the message of each generator. Their shares follow each other, so the steps come in order.
    pub async fn collect(&mut self, layout: &Layout, link: &mut Link<'_>) {
        if layout.generators > 0 {
            self.own.clear();
        }
        for generator in 0..layout.generators {
            self.own.extend(if generator == self.id {
                &self.dealt[generator]
            } else {
                link.receive(generator).await
            });
        }
    }
}
