//! Gives threads processors of their own, and moves them off those that other programs come to use.

mod choice;
mod load;
mod topology;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use choice::{Occupied, choose};
use core_affinity::CoreId;
use parking_lot::Mutex;
use topology::Cpu;

/// How often, at most, a thread looks whether it has its processor to itself.
pub const REVIEWED_EVERY: Duration = Duration::from_millis(50);
/// A thread's processor is crowded if the thread has waited for it during more than `1 / CROWDED` of the time.
const CROWDED: u64 = 5;
/// In a child of `fork`, the lock may be held by a thread that no longer exists. Nothing is then pinned.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// What the threads of this process know together.
struct Known {
    cpus: BTreeMap<usize, Cpu>,
    /// The processor of each [`Pin`].
    claimed: Vec<usize>,
}

static KNOWN: Mutex<Known> = Mutex::new(Known { cpus: BTreeMap::new(), claimed: Vec::new() });

/// What a thread knows of its own place.
struct Own {
    pin: Option<Pin>,
    is_crowded: bool,
    /// When it last looked, and its [`load::own_times`] then.
    reviewed: (Instant, [u64; 2]),
}

thread_local! {
    static OWN: RefCell<Own> = RefCell::new(Own { pin: None, is_crowded: false, reviewed: (Instant::now(), [0; 2]) });
}

/// The cores that this process may use, quotas included.
pub fn available_cores() -> usize {
    // Reading the quota takes several system calls, which would show in a short run.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// How many of the processors that the calling thread may use have lately been idle, once that is known.
pub fn idle_cores() -> Option<usize> {
    let (busy, allowed) = (load::busy_cpus()?, core_affinity::get_core_ids());
    Some(
        allowed.map_or(available_cores(), |allowed| {
            allowed.iter().filter(|cpu| !busy.contains(&cpu.id)).count()
        }),
    )
}

/// Where a thread runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    /// The processor that it is pinned to.
    pub cpu: Option<usize>,
    /// Whether the thread has lately had to share its processor.
    pub is_crowded: bool,
}

/// A processor that is set aside for one thread.
pub struct Pin {
    cpu: usize,
    allowed: Arc<[Cpu]>,
}

impl Pin {
    /// One for each of `workers`, out of the processors that the calling thread may use, or none if those are unknown.
    ///
    /// The places that are `vacated` are those of the threads which the workers replace. If they are as many, and none is crowded,
    /// each worker takes over one in the same order.
    pub fn choose(workers: usize, vacated: &[Place]) -> Vec<Self> {
        let Some(mut known) = KNOWN.try_lock_for(LONGEST_WAIT) else { return Vec::new() };
        let describe = |CoreId { id }| {
            *known.cpus.entry(id).or_insert_with(|| Cpu::read("/sys/devices/system/cpu".as_ref(), id))
        };
        let allowed: Arc<[Cpu]> = core_affinity::get_core_ids().into_iter().flatten().map(describe).collect();
        let kept =
            Vec::from_iter(vacated.iter().filter(|place| !place.is_crowded).filter_map(|place| place.cpu));
        let chosen = if kept.len() == workers && vacated.len() == workers {
            kept
        } else {
            // The caller waits while its workers run, so its own processor is free, however busy it has been.
            let (near, mut busy) = (present_cpu(&allowed), load::busy_cpus().unwrap_or_default());
            busy.retain(|cpu| *cpu != near && !kept.contains(cpu));
            let mut claimed = known.claimed.clone();
            kept.iter().for_each(|&cpu| release(&mut claimed, cpu));
            choose(&allowed, workers, &Occupied { busy: &busy, claimed: &claimed }, near)
        };
        known.claimed.extend(&chosen);
        chosen.into_iter().map(|cpu| Self { cpu, allowed: allowed.clone() }).collect()
    }

    pub fn place(&self) -> Place {
        Place { cpu: Some(self.cpu), is_crowded: false }
    }

    /// Pins the calling thread, until it ends. A thread that cannot be pinned is only slower.
    pub fn hold(self) {
        if core_affinity::set_for_current(CoreId { id: self.cpu }) {
            OWN.with_borrow_mut(|own| own.pin = Some(self));
        }
    }

    /// Moves to a processor that is not `busy`, if there is one.
    fn move_off(&mut self, busy: &[usize]) {
        let Some(mut known) = KNOWN.try_lock_for(LONGEST_WAIT) else { return };
        let best = choose(&self.allowed, 1, &Occupied { busy, claimed: &known.claimed }, self.cpu);
        if let [id] = best[..]
            && id != self.cpu
            && !busy.contains(&id)
            && core_affinity::set_for_current(CoreId { id })
        {
            release(&mut known.claimed, std::mem::replace(&mut self.cpu, id));
            known.claimed.push(id);
        }
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        KNOWN
            .try_lock_for(LONGEST_WAIT)
            .into_iter()
            .for_each(|mut known| release(&mut known.claimed, self.cpu));
    }
}

fn release(claimed: &mut Vec<usize>, cpu: usize) {
    if let Some(at) = claimed.iter().position(|&claimed| claimed == cpu) {
        claimed.swap_remove(at);
    }
}

/// Tells where the calling thread runs, and lets it leave a processor that it is pinned to and has had to share. It is called
/// between pieces of work.
pub fn review_place() -> Place {
    OWN.with_borrow_mut(|Own { pin, is_crowded, reviewed }| {
        if reviewed.0.elapsed() >= REVIEWED_EVERY {
            let now = load::own_times().unwrap_or_default();
            let (_, before) = std::mem::replace(reviewed, (Instant::now(), now));
            let [ran, waited] = [0, 1].map(|at| now[at].saturating_sub(before[at]));
            *is_crowded = CROWDED * waited > (ran + waited).max(REVIEWED_EVERY.as_nanos() as u64);
            // Two runs that crowd each other would otherwise both move, and perhaps to the same processor.
            if *is_crowded
                && let Some(pin) = pin
                && let Some(busy) = load::busy_cpus()
                && rand::random()
            {
                pin.move_off(&busy);
            }
        }
        Place { cpu: pin.as_ref().map(|pin| pin.cpu), is_crowded: *is_crowded }
    })
}

/// The processor that the calling thread runs on. The system has chosen it, so it differs between runs on one machine, even in
/// containers. Where it is unknown, a random one stands in.
fn present_cpu(allowed: &[Cpu]) -> usize {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no arguments, and touches no memory of ours.
    if let Ok(cpu) = usize::try_from(unsafe { libc::sched_getcpu() }) {
        return cpu;
    }
    allowed.get(rand::random_range(0..allowed.len().max(1))).map_or(0, |cpu| cpu.id)
}
