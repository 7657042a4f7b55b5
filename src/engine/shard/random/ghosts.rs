//! The messages that keep ghosts up to date. Each goes to all of a shard's peers alike.
//!
//! Words that move between cores cost more than the arithmetic that saves them. So an update is announced by its offset
//! alone, from which the receiver draws its vertex again, and outcomes follow in the same order, in 16 bits each.

use fearless_simd::Level;

use super::history::LOOKAHEAD;
use crate::engine::shard::Layout;
use crate::engine::shard::link::Link;
use crate::graph::prefetch;
use crate::kernel::{Update, Window, places_outside};
use crate::model::{Cell, Slot};

const HALVES_IN_WORD: usize = 4;

pub struct Ghosts {
    level: Level,
    /// The updates that each peer has announced for the present window, and how many of them are flagged.
    announced: Vec<(Vec<u64>, usize)>,
    /// The places in the queue of the window's updates on the border, unless the shard has no interior.
    border: Vec<u32>,
    /// Working space.
    message: Vec<u64>,
}

impl Ghosts {
    pub fn new(level: Level, peers: usize) -> Self {
        Self { level, announced: vec![Default::default(); peers], border: Vec::new(), message: Vec::new() }
    }

    /// Tells of those `queued` updates that are on the shard's border.
    pub fn announce(&mut self, (layout, id): (&Layout, usize), queued: &[u64], link: &mut Link) {
        if !layout.peers[id].is_empty() && !layout.interiors[id].is_empty() {
            places_outside(self.level, queued, &layout.interiors[id], &mut self.border);
        }
        self.tell((layout, id), queued, |update| update.offset() as u16, link);
    }

    /// Tells how the first pass has left the same updates.
    pub fn tell_outcomes(&mut self, shard: (&Layout, usize), queued: &[u64], link: &mut Link) {
        self.tell(shard, queued, Update::outcome, link);
    }

    /// Tells the `outcomes` of updates that were open, as whole words. It sends no empty message.
    pub fn tell_late_outcomes(&mut self, (layout, id): (&Layout, usize), outcomes: &[u64], link: &mut Link) {
        let is_on_border =
            |&&outcome: &&u64| !layout.interiors[id].contains(&(Update(outcome).vertex() as u32));
        self.message.clear();
        self.message.extend(outcomes.iter().filter(is_on_border));
        if !self.message.is_empty() {
            link.broadcast(&layout.peers[id], &self.message);
        }
    }

    /// Sends the number of `updates` on the border, and then a `part` of each.
    #[inline(always)]
    fn tell(
        &mut self,
        (layout, id): (&Layout, usize),
        updates: &[u64],
        part: impl Fn(Update) -> u16,
        link: &mut Link,
    ) {
        if layout.peers[id].is_empty() {
            return link.publish();
        }
        let is_all_border = layout.interiors[id].is_empty();
        let len = if is_all_border { updates.len() } else { self.border.len() };
        self.message.resize(1 + len.div_ceil(HALVES_IN_WORD), 0);
        self.message[0] = len as u64;
        let parts = bytemuck::cast_slice_mut::<_, u16>(&mut self.message[1..]).iter_mut();
        if is_all_border {
            parts.zip(updates).for_each(|(slot, &update)| *slot = part(Update(update)));
        } else {
            parts.zip(&self.border).for_each(|(slot, &at)| *slot = part(Update(updates[at as usize])));
        }
        link.broadcast(&layout.peers[id], &self.message);
    }

    /// Takes the announcement of peer number `peer`, in a graph of `n` vertices.
    pub fn hear(&mut self, peer: usize, message: &[u64], window: &Window, n: usize) {
        let update =
            |&offset: &u16| Update::new(window.step(offset.into()).vertex(n) as u32, offset.into()).0;
        let (updates, flagged) = &mut self.announced[peer];
        updates.clear();
        updates.extend(parts(message).iter().map(update));
        *flagged = 0;
    }

    /// Flags as pending the vertices of the announced updates before `offset`.
    #[inline(never)]
    pub fn flag_before<S: Slot>(&mut self, offset: u32, cells: &[S]) {
        for (updates, flagged) in &mut self.announced {
            let end =
                *flagged + updates[*flagged..].partition_point(|&update| Update(update).offset() < offset);
            for at in std::mem::replace(flagged, end)..end {
                if let Some(&ahead) = updates.get(at + LOOKAHEAD) {
                    prefetch(cells.as_ptr().wrapping_add(Update(ahead).vertex()));
                }
                let slot = &cells[Update(updates[at]).vertex()];
                slot.set(slot.get() | S::Cell::PENDING);
            }
        }
    }

    /// The updates that a peer has announced, with the outcomes in its `message`.
    pub fn with_outcomes(&mut self, peer: usize, message: &[u64]) -> &[u64] {
        let (updates, _) = &mut self.announced[peer];
        updates
            .iter_mut()
            .zip(parts(message))
            .for_each(|(update, &outcome)| *update = Update(*update).with_outcome(outcome).0);
        updates
    }
}

fn parts(message: &[u64]) -> &[u16] {
    &bytemuck::cast_slice(&message[1..])[..message[0] as usize]
}
