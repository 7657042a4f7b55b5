//! Chooses processors for the workers of one pool.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::topology::Cpu;

/// A processor with less than this share of the best one's speed is of a slower kind. Those of one kind differ by a few percent.
const SLOW: f64 = 0.85;

/// What is known of the processors besides their topology.
#[derive(Default)]
pub struct Occupied<'a> {
    /// The processors that other programs are using.
    pub busy: &'a [usize],
    /// The processors that other threads of this process are pinned to, listed once for each thread.
    pub claimed: &'a [usize],
}

/// How many of some processors have each value of `of`.
fn counts<'a>(cpus: impl Iterator<Item = &'a Cpu>, of: fn(&Cpu) -> usize) -> HashMap<usize, usize> {
    let mut counts = HashMap::new();
    cpus.for_each(|cpu| *counts.entry(of(cpu)).or_default() += 1);
    counts
}

/// One of the `allowed` processors for each of `workers`. Between equals, it goes round from the processor `near`.
///
/// In this order, it prefers one that no worker has yet, that nothing else uses, whose whole core is free, that is of the fast
/// kind, and that has a memory node and then a cache in common with the earlier workers. It starts on the node with the most room.
pub fn choose(allowed: &[Cpu], workers: usize, occupied: &Occupied, near: usize) -> Vec<usize> {
    let claims = |cpu: &Cpu| occupied.claimed.iter().filter(|&&id| id == cpu.id).count();
    let uses = Vec::from_iter(allowed.iter().map(|cpu| (occupied.busy.contains(&cpu.id), claims(cpu))));
    let with_use = |is_free: bool| {
        allowed
            .iter()
            .zip(&uses)
            .filter(move |&(_, &uses)| (uses == (false, 0)) == is_free)
            .map(|(cpu, _)| cpu)
    };
    let (in_use, room) = (counts(with_use(false), |cpu| cpu.core), counts(with_use(true), |cpu| cpu.node));
    let best = allowed.iter().map(|cpu| cpu.speed).max().unwrap_or(0);
    let mut chosen: Vec<&Cpu> = Vec::new();
    for _ in 0..workers {
        let parts: [fn(&Cpu) -> usize; 4] = [|cpu| cpu.id, |cpu| cpu.core, |cpu| cpu.node, |cpu| cpu.cache];
        let [ids, cores, nodes, caches] = parts.map(|part| counts(chosen.iter().copied(), part));
        let rank = |&(cpu, &uses): &(&Cpu, &(bool, usize))| {
            let count = |counts: &HashMap<usize, usize>, key: usize| counts.get(&key).copied().unwrap_or(0);
            (
                (count(&ids, cpu.id), uses, count(&cores, cpu.core) + count(&in_use, cpu.core)),
                (cpu.speed as f64) < SLOW * best as f64,
                (
                    !nodes.contains_key(&cpu.node),
                    Reverse(count(&room, cpu.node)),
                    !caches.contains_key(&cpu.cache),
                ),
                cpu.id.wrapping_sub(near),
            )
        };
        chosen.extend(allowed.iter().zip(&uses).min_by_key(rank).map(|(cpu, _)| cpu));
    }
    chosen.iter().map(|cpu| cpu.id).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::fs;

    use super::*;

    /// Writes a description as Linux would, and reads it. `of` gives a processor's siblings, cache, node and frequency.
    fn machine(cpus: usize, of: impl Fn(usize) -> (String, String, usize, u32)) -> Vec<Cpu> {
        let root = tempfile::tempdir().unwrap();
        let describe = |id: usize| {
            let (siblings, cache, node, frequency) = of(id);
            for (file, text) in [
                ("topology/thread_siblings_list".into(), siblings),
                ("cache/index3/shared_cpu_list".into(), cache),
                ("cpufreq/cpuinfo_max_freq".into(), frequency.to_string()),
                (format!("node{node}/uevent"), String::new()),
            ] {
                let path = root.path().join(format!("cpu{id}")).join::<String>(file);
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, text + "\n").unwrap();
            }
            Cpu::read(root.path(), id)
        };
        (0..cpus).map(describe).collect()
    }

    /// 64 cores in this many `sockets`, eight to a cache, where the siblings are 64 apart.
    fn server(sockets: usize) -> Vec<Cpu> {
        machine(128, |id| {
            let (core, first) = (id % 64, id % 64 / 8 * 8);
            let cache = format!("{first}-{},{}-{}", first + 7, first + 64, first + 71);
            (format!("{core},{}", core + 64), cache, core * sockets / 64, 3_000_000)
        })
    }

    fn distinct(chosen: &[usize], of: impl Fn(usize) -> usize) -> usize {
        chosen.iter().map(|&id| of(id)).collect::<HashSet<_>>().len()
    }

    #[test]
    fn whole_cores_come_first_in_either_numbering() {
        let adjacent =
            machine(128, |id| (format!("{}-{}", id / 2 * 2, id / 2 * 2 + 1), "0-127".into(), 0, 1));
        let cores: [fn(usize) -> usize; 2] = [|id| id % 64, |id| id / 2];
        for (cpus, core) in [server(1), adjacent].iter().zip(cores) {
            for (workers, near) in [(2, 0), (32, 77), (64, 127), (100, 5), (130, 64)] {
                let chosen = choose(cpus, workers, &Occupied::default(), near);
                assert_eq!((chosen.len(), chosen[0]), (workers, near));
                assert_eq!(
                    (distinct(&chosen, core), distinct(&chosen, |id| id)),
                    (workers.min(64), workers.min(128))
                );
            }
        }
    }

    #[test]
    fn workers_keep_to_one_socket_and_to_few_caches() {
        for near in [0, 29, 45, 100] {
            let chosen = choose(&server(2), 32, &Occupied::default(), near);
            assert_eq!((distinct(&chosen, |id| id % 64 / 32), distinct(&chosen, |id| id % 64)), (1, 32));
            assert_eq!(distinct(&chosen[..8], |id| id % 64 / 8), 1);
        }
    }

    #[test]
    fn a_second_run_takes_other_cores() {
        for cpus in [server(1), server(2)] {
            let first = choose(&cpus, 32, &Occupied::default(), 3);
            for occupied in [Occupied { busy: &first, claimed: &[] }, Occupied { busy: &[], claimed: &first }]
            {
                let both = [first.clone(), choose(&cpus, 32, &occupied, 3)].concat();
                assert_eq!(distinct(&both, |id| id % 64), 64);
            }
        }
    }

    #[test]
    fn fast_cores_come_before_slow_ones_and_those_before_siblings() {
        let laptop = machine(20, |id| match id {
            0..12 => (
                format!("{}-{}", id / 2 * 2, id / 2 * 2 + 1),
                "0-19".into(),
                0,
                4_600_000 + 100_000 * u32::from(id < 4),
            ),
            _ => (id.to_string(), "0-19".into(), 0, 3_500_000),
        });
        let chosen = choose(&laptop, 16, &Occupied::default(), 15);
        assert_eq!(chosen[..6], [0, 2, 4, 6, 8, 10]);
        assert!(chosen[6..14].iter().all(|&id| id >= 12) && chosen[14..] == [1, 3]);
    }

    #[test]
    fn a_cpuset_is_kept_to() {
        let allowed =
            Vec::from_iter(server(2).into_iter().filter(|cpu| [4, 5, 40, 68, 69].contains(&cpu.id)));
        assert_eq!(choose(&allowed, 6, &Occupied::default(), 0), [4, 5, 40, 68, 69, 40]);
        assert_eq!(choose(&allowed, 2, &Occupied { busy: &[4], claimed: &[] }, 0), [5, 40]);
    }

    #[test]
    fn an_undescribed_machine_has_a_core_for_each_processor() {
        let cpus = Vec::from_iter((0..4).map(|id| Cpu::read("missing".as_ref(), id)));
        assert_eq!(choose(&cpus, 4, &Occupied::default(), 2), [2, 3, 0, 1]);
    }
}
