//! Which of a machine's logical processors share a core, a cache or a memory node, and which are slow.

use std::fs;
use std::path::Path;

/// A logical processor: one hardware thread of one core.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cpu {
    pub id: usize,
    /// The first processor of its core, and the first of those that share its last cache.
    pub core: usize,
    pub cache: usize,
    pub node: usize,
    /// A number in proportion to the processor's top speed.
    pub speed: u64,
}

impl Cpu {
    /// The processor `id`, as Linux describes it in the folder `root`. One without a description is a core of its own.
    pub fn read(root: &Path, id: usize) -> Self {
        let folder = root.join(format!("cpu{id}"));
        let first_number = |file: &str| -> Option<usize> {
            let text = fs::read_to_string(folder.join(file)).ok()?;
            text.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
        };
        let node = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix("node")?.parse().ok();
        let cache = |level: usize| first_number(&format!("cache/index{level}/shared_cpu_list"));
        // Where cores are of two kinds, some kernels show that only in their frequencies.
        let speeds =
            ["cpu_capacity", "cpufreq/cpuinfo_max_freq"].map(|file| first_number(file).unwrap_or(1) as u64);
        Self {
            id,
            core: first_number("topology/thread_siblings_list").unwrap_or(id),
            cache: cache(3).or_else(|| cache(2)).unwrap_or(0),
            node: fs::read_dir(&folder).into_iter().flatten().flatten().find_map(node).unwrap_or(0),
            speed: speeds[0].saturating_mul(speeds[1]),
        }
    }
}
