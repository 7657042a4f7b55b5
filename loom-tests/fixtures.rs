//! Builds the layouts, shards and ports that the scenarios run on, and passes bare words between ports.

use std::sync::{Arc, Mutex};

use foresample::internals::shard::{Channels, Layout, Memory, RandomShard, Shard, SweepShard};
use foresample::internals::{ByVertex, Counted, Level, LocalModel, Order, Scalar, Sites, Slot};
use foresample::{Graph, Ising, Rule, Value};

use crate::port::{Poisoned, Port, connect};

const BETA: f64 = 0.4;

/// A vertex's cell as a plain one: loom fails on any two accesses by different workers that the protocol leaves
/// unordered, unless both are reads. The lock only makes it `Sync`. loom does not know of it, so it orders nothing.
pub struct Watched(Mutex<loom::cell::Cell<u8>>);

impl Slot for Watched {
    type Cell = u8;

    fn zeros(len: usize) -> Box<[Self]> {
        (0..len).map(|_| Self(Mutex::default())).collect()
    }

    fn get(&self) -> u8 {
        self.0.lock().unwrap().get()
    }

    fn set(&self, cell: u8) {
        self.0.lock().unwrap().set(cell);
    }
}

/// Spins on the complete graph, so that each shard is next to every other.
pub fn clique(vertices: usize) -> Ising {
    Ising::new(Graph::complete(vertices).unwrap(), BETA).unwrap()
}

/// The layout in which each shard of a clique has so many vertices, with one window to a sweep.
pub fn layout(sizes: &[u32], memory: Memory) -> Layout {
    let ends = sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)..*end));
    let n = sizes.iter().sum::<u32>() as usize;
    Layout { memory, window: n, ..Layout::new(clique(n).graph(), ends.collect()) }
}

/// A layout with a channel from each of `workers` to every other.
pub fn mesh(workers: usize) -> Layout {
    layout(&vec![1; workers], Memory::Private)
}

/// The Metropolis shards of `layout`, for a chain that is in `start`.
pub fn shards(layout: &Arc<Layout>, order: &Order, in_advance: bool, start: &[Value]) -> Vec<Box<dyn Shard>> {
    let (model, shared) = (clique(start.len()), Arc::new(Watched::array(start)));
    let shard = |id| -> Box<dyn Shard> {
        let cells =
            vec![if layout.memory == Memory::Shared { shared.clone() } else { Watched::array(start).into() }];
        let (layout, model, rule) = (layout.clone(), model.clone(), Rule::Metropolis);
        match order {
            Order::Random => {
                let kernel = Scalar::new(model, rule, layout.memory == Memory::Shared);
                Box::new(RandomShard::new((layout, id), (kernel, in_advance), Level::new(), cells))
            }
            Order::Sweep(order) => {
                let kernel = ByVertex::new((model, rule), order.clone(), cells, layout.own(id));
                Box::new(SweepShard::new(layout, id, order, Box::new(kernel)))
            }
        }
    };
    (0..layout.shards()).map(shard).collect()
}

/// The shards of the lattice kernel on a ring of three, which is a clique too.
pub fn lattice_shards(layout: &Arc<Layout>, start: &[Value]) -> Vec<Box<dyn Shard>> {
    let model = Ising::new(Graph::torus(&[3]).unwrap(), BETA).unwrap();
    let shard = |id| -> Box<dyn Shard> {
        let kernel =
            Sites::new((model.clone(), Rule::Metropolis), model.counting().unwrap(), Level::new(), true);
        Box::new(RandomShard::new(
            (layout.clone(), id),
            (kernel, true),
            Level::new(),
            vec![Watched::array(start).into()],
        ))
    };
    (0..layout.shards()).map(shard).collect()
}

/// Ports whose rings have one slot, so that every second word finds its ring full.
pub fn ports(layout: &Layout) -> Vec<Port> {
    connect(layout, 1, 0)
}

/// Waits for at least `count` words from `peer`.
pub fn receive(port: &mut Port, peer: usize, count: usize) -> Result<Vec<u64>, Poisoned> {
    let mut words = Vec::new();
    port.wait_for(|port| {
        port.receive(peer, &mut words);
        (words.len() >= count).then_some(())
    })?;
    Ok(words)
}
