//! Starts, feeds and stops the workers. They outlive a run, so that many short runs stay cheap.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;

use super::port::{Poisoned, Port, connect};
use crate::engine::cores::{Pin, Place, available_cores, review_place};
use crate::engine::ranks::{Exchange, Link};
use crate::engine::shard::{Layout, Shard};
use crate::engine::{Load, Record, Runner, Sharded, Span, Start, Tuning};
use crate::error::{Error, Result, panic_message};
use crate::model::{Tally, Value};

/// How often a waiting worker yields before it parks, when each has a core: some milliseconds' worth. In a
/// virtual machine a core that has gone idle can take that long to come back, and by then its peer would have
/// parked too. Workers that share cores park after a short back-off.
const YIELDS_ON_OWN_CORE: u32 = 20_000;

/// The worker holds its shard's lock during a run, and the caller between runs.
type Seat = Arc<Mutex<Box<dyn Shard>>>;

enum Report {
    /// The shard, its records, how long it computed, and where.
    Done(usize, Vec<Record>, Duration, Place),
    Left,
    Panicked(String),
}

/// Runs chains one after another, each on all of the workers. Its states are of the vertices that they own.
pub struct Pool {
    layout: Arc<Layout>,
    seats: Vec<Seat>,
    orders: Vec<Sender<Arc<[Span]>>>,
    reports: Receiver<Report>,
    workers: Vec<JoinHandle<()>>,
    loads: Vec<Load>,
}

impl Pool {
    /// Starts a worker for each shard that runs here. The others are reached through `exchange`.
    ///
    /// Each builds its own kernel and copies of the states. That spreads the work, keeps its memory near its
    /// core, and keeps its small allocations off the cache lines of the others.
    pub fn new(
        Sharded { layout, make, .. }: &Sharded,
        states: &[Vec<Value>],
        (tuning, exchange): (&Tuning, Option<&Arc<Exchange>>),
    ) -> Result<Self> {
        let shards = layout.here.len();
        let patience = match exchange {
            // Nothing would wake a worker for a message from another process.
            Some(_) => u32::MAX,
            None if shards <= available_cores() => YIELDS_ON_OWN_CORE,
            None => 0,
        };
        let ports = connect(layout, tuning.ring_slots(shards), patience);
        let mut pins = if tuning.pin { Pin::choose(shards, &tuning.vacated) } else { Vec::new() }.into_iter();
        let start = Arc::new(Start::new(states));
        let ((report_to, reports), (seat_to, seats)) = (unbounded(), unbounded());
        let mut pool = Self {
            layout: layout.clone(),
            seats: Vec::new(),
            orders: Vec::new(),
            reports,
            workers: Vec::new(),
            loads: layout
                .here
                .clone()
                .map(|id| Load { share: layout.shares[id], ..Load::default() })
                .collect(),
        };
        for (id, mut port) in pool.layout.here.clone().zip(ports) {
            port.beyond = exchange
                .map(|exchange| Box::new(Link::new(exchange, (id, pool.layout.shards()), port.board())) as _);
            let (order_to, orders) = unbounded();
            port.stopwatch.is_slowed = id + tuning.slowed >= layout.shards();
            let (pin, make, start) = (pins.next(), make.clone(), start.clone());
            pool.loads[id - layout.here.start].place = pin.as_ref().map(Pin::place).unwrap_or_default();
            let (report_to, seat_to) = (report_to.clone(), seat_to.clone());
            let worker = std::thread::Builder::new().name(format!("foresample-{id}")).spawn(move || {
                pin.into_iter().for_each(Pin::hold);
                let seat = Arc::new(Mutex::new(make(id, &start)));
                drop((seat_to.send((id, seat.clone())), seat_to, make, start));
                work(id, port, &seat, &orders, &report_to);
            });
            pool.workers
                .push(worker.map_err(|cause| Error::Worker(format!("thread {id} did not start: {cause}")))?);
            pool.orders.push(order_to);
        }
        drop(seat_to);
        pool.seats = seats.iter().collect::<BTreeMap<_, _>>().into_values().collect();
        if pool.seats.len() < shards {
            return Err(Error::Worker("it panicked while setting up its shard".into()));
        }
        Ok(pool)
    }
}

impl Runner for Pool {
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let (shared, first): (Arc<[Span]>, _) = (spans.into(), self.layout.here.start);
        let started = self.orders.iter().filter(|orders| orders.send(shared.clone()).is_ok()).count();
        let (mut by_shard, mut failure) = (vec![Vec::new().into_iter(); self.orders.len()], None);
        for report in self.reports.iter().take(started) {
            match report {
                Report::Done(shard, records, busy, place) => {
                    let load = &mut self.loads[shard - first];
                    (by_shard[shard - first], load.busy, load.place) = (records.into_iter(), busy, place);
                }
                Report::Left => {}
                Report::Panicked(message) => failure = failure.or(Some(message)),
            }
        }
        let next_chain = |_| {
            let part = |(records, id): (&mut std::vec::IntoIter<_>, _)| {
                Some((records.next()?, self.layout.own(id).len()))
            };
            Some(Record::join(&by_shard.iter_mut().zip(first..).map(part).collect::<Option<Vec<_>>>()?))
        };
        let records: Option<_> = spans.iter().map(next_chain).collect();
        records.ok_or_else(|| Error::Worker(failure.unwrap_or_else(|| "an earlier run failed".into())))
    }

    fn loads(&self) -> &[Load] {
        &self.loads
    }

    fn set_model(&mut self, model: &dyn Any) -> bool {
        self.seats.iter().all(|seat| seat.lock().set_model(model))
    }

    fn tally(&self, chain: usize) -> Option<Tally> {
        Some(self.seats.iter().map(|seat| seat.lock().tally(chain)).sum())
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::with_capacity(self.layout.vertices_here().len());
        self.seats.iter().for_each(|seat| seat.lock().values(chain, &mut state));
        state
    }

    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.seats.iter().for_each(|seat| seat.lock().load(chain, state));
        Ok(())
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.orders.clear();
        // A worker catches its own panics, so joining has nothing to report.
        self.workers.drain(..).for_each(|worker| drop(worker.join()));
    }
}

/// A worker's life. It answers each order with one report.
fn work(id: usize, mut port: Port, seat: &Seat, orders: &Receiver<Arc<[Span]>>, reports: &Sender<Report>) {
    let mut has_failed = false;
    for spans in orders {
        let run = AssertUnwindSafe(|| {
            let mut shard = seat.lock();
            spans.iter().enumerate().map(|(chain, span)| port.drive(&mut **shard, chain, span)).collect()
        });
        let report = match if has_failed { Ok(Err(Poisoned)) } else { catch_unwind(run) } {
            Ok(Ok(records)) => {
                Report::Done(id, records, std::mem::take(&mut port.stopwatch.busy), review_place())
            }
            Ok(Err(Poisoned)) => Report::Left,
            Err(panic) => {
                port.board().poison();
                Report::Panicked(panic_message(&*panic))
            }
        };
        has_failed = !matches!(report, Report::Done(..));
        if reports.send(report).is_err() {
            break;
        }
    }
}
