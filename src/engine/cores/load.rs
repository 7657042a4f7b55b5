//! What other programs are doing with the machine. Only Linux tells, and elsewhere every processor seems idle.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// Two readings must be so far apart, since times come in hundredths of a second, and no further, or they are old news.
const APART: std::ops::Range<Duration> = Duration::from_millis(20)..Duration::from_secs(1);

/// For each processor, how long it has worked and how long it has been idle.
type Times = BTreeMap<usize, [u64; 2]>;

struct Reading {
    taken: Instant,
    times: Times,
    /// The processors that were busy since the reading before, if that was recent.
    busy: Option<Vec<usize>>,
}

/// The processors that have lately worked for most of the time, for this process or another. It takes two readings to tell, so
/// the first call after a long pause gives `None`.
pub fn busy_cpus() -> Option<Vec<usize>> {
    static LAST: Mutex<Option<Reading>> = Mutex::new(None);
    // Waiting would never end in a child of `fork` whose parent held the lock.
    let mut last = LAST.try_lock()?;
    if last.as_ref().is_none_or(|last| last.taken.elapsed() >= APART.start) {
        let times = times(&fs::read_to_string("/proc/stat").unwrap_or_default(), is_nice());
        let before = last.take().filter(|last| APART.contains(&last.taken.elapsed()) || times.is_empty());
        let busy = before.map(|before| busy_between(&before.times, &times));
        *last = Some(Reading { taken: Instant::now(), times, busy });
    }
    last.as_ref()?.busy.clone()
}

/// Reads the text of `/proc/stat`. Work of a low priority gives way to ours, and so counts as idle, unless ours `is_nice` too.
fn times(text: &str, is_nice: bool) -> Times {
    let row = |line: &str| {
        let (id, rest) = line.strip_prefix("cpu")?.split_once(' ')?;
        let ticks: Vec<u64> = rest.split_whitespace().map_while(|number| number.parse().ok()).collect();
        let &[user, nice, system, idle, for_disks, ..] = &ticks[..] else { return None };
        let rival = if is_nice { nice } else { 0 };
        Some((id.parse().ok()?, [user + system + rival, idle + for_disks + nice - rival]))
    };
    text.lines().filter_map(row).collect()
}

/// Whether the calling thread has a low priority.
fn is_nice() -> bool {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes two numbers, and touches no memory of ours.
    return unsafe { libc::getpriority(libc::PRIO_PROCESS, 0) } > 0;
    #[cfg(not(target_os = "linux"))]
    false
}

fn busy_between(before: &Times, now: &Times) -> Vec<usize> {
    let is_busy = |id: &usize, [worked, idled]: &[u64; 2]| {
        before.get(id).is_some_and(|then| worked.saturating_sub(then[0]) > idled.saturating_sub(then[1]))
    };
    now.iter().filter(|(id, times)| is_busy(id, times)).map(|(&id, _)| id).collect()
}

/// The nanoseconds for which the calling thread has run, and those for which it was ready while its processor ran another.
pub fn own_times() -> Option<[u64; 2]> {
    let text = fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    let mut numbers = text.split_whitespace().map(|number| number.parse().ok());
    Some([numbers.next()??, numbers.next()??])
}

#[cfg(test)]
#[test]
fn a_processor_is_busy_if_it_worked_for_most_of_the_time() {
    let before =
        "cpu  9 9 9 9 9\ncpu0 900 0 0 5 0 0\ncpu1 0 0 0 900 0 0\ncpu2 5 5 5 5 5 0\ncpu12 0 0 0 0 0\nintr 4";
    let now = "cpu  99 9 9 9 9\ncpu0 901 0 0 14 0 0\ncpu1 4 0 4 902 0 0\ncpu2 5 15 5 5 5 0\ncpu12 9 0 0 1 0\nintr 8";
    let busy = |is_nice| busy_between(&times(before, is_nice), &times(now, is_nice));
    assert_eq!((busy(false), busy(true)), (vec![1, 12], vec![1, 2, 12]));
}
