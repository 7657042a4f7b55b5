//! The protocol for a dense Ising model, under either schedule. Every update there has every vertex as a neighbour, so
//! it is the local fields that are split, not the updates.
//!
//! For a few steps at a time, the shards tell each other the sums that they keep of those steps' vertices. All then
//! decide all of the steps, which is cheap, and each adds the flips to its own sums, which is the work.

use std::sync::Arc;

use fearless_simd::Level;

use super::link::{Inbox, Link};
use super::{Layout, Run, Shard, Transport, Work};
use crate::chain::Order;
use crate::engine::{Record, Span};
use crate::kernel::{Dense, DenseState, Update, Window};
use crate::model::{Tally, Value};

/// The steps that are generated at a time.
const GENERATED: usize = 4096;

/// Keeps the sums of a range of vertices, and the values of all.
pub struct DenseShard {
    id: usize,
    layout: Arc<Layout>,
    order: Order,
    level: Level,
    kernel: Dense,
    chains: Vec<DenseState>,
    inboxes: Vec<Inbox>,
    steps: Vec<u64>,
    work: Work,
}

impl DenseShard {
    /// Shard number `id` of `layout`, whose range is the columns of `kernel`, for chains that are now in `states`.
    pub(crate) fn new(
        (layout, id): (Arc<Layout>, usize),
        (order, level): (Order, Level),
        kernel: Dense,
        states: &[Vec<Value>],
    ) -> Self {
        let (chains, inboxes) = (
            states.iter().map(|state| kernel.load(state)).collect(),
            vec![Inbox::default(); layout.shards()],
        );
        Self { id, layout, order, level, kernel, chains, inboxes, steps: Vec::new(), work: Work::default() }
    }

    async fn run_span(&mut self, chain: usize, span: &Span, transport: &mut dyn Transport) -> Record {
        let (mut record, n) = (Record::default(), self.layout.vertex_count());
        for window in span.windows(n, GENERATED) {
            span.heat(window.sweep).into_iter().for_each(|heat| self.kernel.set_heat(heat));
            window.generate(self.level, (&self.order, n), &mut self.steps);
            let Work { generated, scanned, resolved, .. } = &mut self.work;
            [generated, scanned, resolved].into_iter().for_each(|count| *count += self.steps.len() as u64);
            if self.layout.shards() == 1 {
                self.kernel.run(&mut self.chains[chain], &window, &self.steps);
            } else {
                self.run_with_peers(chain, &window, transport).await;
            }
            if let Some(draw) = span.draw_after(window.sweep).filter(|_| window.positions.end as usize == n) {
                record.tallies.push(self.tally(chain));
                if draw.with_states {
                    self.values(chain, &mut record.values);
                }
            }
        }
        record
    }

    async fn run_with_peers(&mut self, chain: usize, window: &Window, transport: &mut dyn Transport) {
        let (mut link, state) = (Link { transport, inboxes: &mut self.inboxes }, &mut self.chains[chain]);
        let (peers, mut steps) = (&self.layout.peers[self.id], self.steps.iter().copied());
        let (mut few, mut sums, mut message) = (Vec::<u64>::new(), Vec::new(), Vec::new());
        while steps.len() > 0 {
            few.clear();
            while few.len() < self.layout.window
                && let Some(step) = steps.next()
            {
                let is_repeat = few.iter().any(|&earlier| Update(earlier).vertex() == Update(step).vertex());
                few.extend((is_repeat || !self.kernel.is_null(state, window, Update(step))).then_some(step));
            }
            // A word holds a step's number among the few, and its sum.
            let own = |(&step, at): (&u64, u64)| {
                Some(at << 32 | u64::from(self.kernel.sum(state, Update(step).vertex())? as u32))
            };
            message.clear();
            message.extend(few.iter().zip(0..).filter_map(own));
            link.broadcast(peers, &message);
            self.kernel.prefetch_pairs(&few);
            sums.resize(few.len(), 0);
            let mut take =
                |message: &[u64]| message.iter().for_each(|&word| sums[(word >> 32) as usize] = word as i32);
            take(&message);
            for &peer in peers {
                take(link.receive(peer).await);
            }
            self.kernel.run_from_sums(state, window, &few, &mut sums);
        }
    }
}

impl Shard for DenseShard {
    fn run<'a>(&'a mut self, chain: usize, span: &'a Span, transport: &'a mut dyn Transport) -> Run<'a> {
        Run::new(self.run_span(chain, span, transport))
    }

    fn values(&self, chain: usize, values: &mut Vec<Value>) {
        values
            .extend(self.chains[chain].cells[self.layout.own(self.id)].iter().map(|&cell| Value::from(cell)));
    }

    fn load(&mut self, chain: usize, state: &[Value]) {
        self.chains[chain] = self.kernel.load(state);
    }

    fn tally(&mut self, chain: usize) -> Tally {
        self.kernel.tally(&self.chains[chain])
    }

    fn work(&self) -> Work {
        self.work
    }
}
