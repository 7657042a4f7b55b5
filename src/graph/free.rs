//! Finds how much memory Linux has left for this process: on the machine, and in each control group around the process.
//!
//! A limit may be on any of those groups. Slurm sets one on the job and one on the step, and none on the task's own group.
//! Cached files count as free, since the kernel drops them before it ends a process. That is why this does not use the
//! crate `sysinfo`, to which a group that has written a large file is full.

use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

/// Version 1 shows the lack of a limit as a number near 2^63.
const NO_LIMIT: u64 = 1 << 62;

/// The bytes that this process can still take. Where the system does not say, there is no bound.
pub(super) fn free_bytes() -> usize {
    // A cluster's node can have thousands of mounts, so they are searched only once.
    static SYSTEM: LazyLock<System> = LazyLock::new(|| System::under(Path::new("/")));
    SYSTEM.free_bytes().and_then(|bytes| bytes.try_into().ok()).unwrap_or(usize::MAX)
}

/// The files that tell of this process's memory.
struct System {
    meminfo: PathBuf,
    groups: Vec<Group>,
}

/// A control group whose limit holds for this process.
struct Group {
    folder: PathBuf,
    version: Version,
    /// Whether the process is in this group itself, and not in one below it.
    is_own: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
}

/// A place where a hierarchy of groups with memory limits is mounted.
struct Mount {
    version: Version,
    /// The group that is seen at `point`. In a container it is often the container's own.
    top: PathBuf,
    point: PathBuf,
}

impl System {
    /// Finds the groups in a file system that starts at `root`.
    fn under(root: &Path) -> Self {
        let [memberships, mounts] =
            ["cgroup", "mountinfo"].map(|name| text(&root.join("proc/self").join(name)));
        let mut groups = Vec::new();
        for mount in mounts.lines().filter_map(Mount::parse) {
            let Some(own) = memberships.lines().find_map(|line| mount.path_of(line)) else { continue };
            let point = root.join(&mount.point);
            let group =
                |path: &Path| Group { folder: point.join(path), version: mount.version, is_own: path == own };
            groups.extend(own.ancestors().map(group).take_while(Group::binds));
        }
        Self { meminfo: root.join("proc/meminfo"), groups }
    }

    fn free_bytes(&self) -> Option<u64> {
        let of_machine =
            number(&text(&self.meminfo), "MemAvailable:").map(|kilobytes| kilobytes.saturating_mul(1024));
        self.groups.iter().filter_map(Group::free_bytes).chain(of_machine).min()
    }
}

impl Mount {
    /// Reads a line of `mountinfo`, which is `ID PARENT DEVICE TOP POINT ... - TYPE SOURCE OPTIONS`.
    fn parse(line: &str) -> Option<Self> {
        let (place, kind) = line.split_once(" - ")?;
        let version = match Vec::from_iter(kind.split(' '))[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if lists_memory(options) => Version::One,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Self { version, top: paths.next()?, point: paths.next()?.strip_prefix("/").ok()?.into() })
    }

    /// The path from this mount down to the group that a line of `/proc/self/cgroup` names, which is `ID:CONTROLLERS:PATH`.
    /// There is none if the group is in another hierarchy, or outside of what is mounted.
    fn path_of<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let is_of_hierarchy = match self.version {
            Version::One => lists_memory(controllers),
            Version::Two => controllers.is_empty(),
        };
        let path = Path::new(path).strip_prefix(&self.top).ok()?;
        (is_of_hierarchy && path.components().all(|part| part != Component::ParentDir)).then_some(path)
    }
}

impl Group {
    /// Under version 1, a group can be set to leave the groups below it out of its limit.
    fn binds(&self) -> bool {
        self.is_own || number(&self.read("memory.use_hierarchy"), "") != Some(0)
    }

    /// What the group's limit leaves, if it has one. Shared memory and the files of a `tmpfs` cannot be dropped, so they count as used.
    fn free_bytes(&self) -> Option<u64> {
        let (limit, used) = match self.version {
            // This figure includes the limits of groups above the mount, which a container cannot see.
            Version::One if self.is_own => (
                number(&self.read("memory.stat"), "hierarchical_memory_limit ")
                    .or_else(|| number(&self.read("memory.limit_in_bytes"), "")),
                ["total_rss ", "total_shmem "],
            ),
            Version::One => (number(&self.read("memory.limit_in_bytes"), ""), ["total_rss ", "total_shmem "]),
            Version::Two => (number(&self.read("memory.max"), ""), ["anon ", "shmem "]),
        };
        let (limit, stat) = (limit.filter(|&limit| limit < NO_LIMIT)?, self.read("memory.stat"));
        Some(used.into_iter().filter_map(|key| number(&stat, key)).fold(limit, u64::saturating_sub))
    }

    fn read(&self, name: &str) -> String {
        text(&self.folder.join(name))
    }
}

fn lists_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// A path of `mountinfo`, which writes white space and the backslash in octal.
fn unescaped(path: &str) -> PathBuf {
    path.replace("\\040", " ").replace("\\011", "\t").replace("\\012", "\n").replace("\\134", "\\").into()
}

/// The text of a file, which is empty if the file cannot be read.
fn text(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}

/// The number after `key`, on the first line that starts with it.
fn number(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOUNT_OF_TWO: &str = "35 24 0:30 / /cg rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n";
    const MOUNTS_OF_ONE: &str = "37 36 0:33 / /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n\
                                 40 36 0:36 / /cg/memory rw shared:17 - cgroup cgroup rw,memory\n\
                                 46 36 0:42 / /cg/unified rw - cgroup2 cgroup2 rw\n";
    const UNLIMITED: &str = "9223372036854771712\n";
    const OF_MACHINE: Option<u64> = Some(1024 * 1000);

    /// The free bytes on a machine with 1000 kB available, these `mounts`, a process with these `memberships`, and further `files`.
    fn free(mounts: &str, memberships: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let of_process = [
            ("proc/meminfo", "MemTotal:  4000 kB\nMemFree:  10 kB\nMemAvailable:  1000 kB\n"),
            ("proc/self/mountinfo", mounts),
            ("proc/self/cgroup", memberships),
        ];
        for (name, content) in of_process.iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        System::under(root.path()).free_bytes()
    }

    #[test]
    fn the_tightest_of_nested_groups_decides_and_cached_files_are_free() {
        let with_job = |stat| {
            let files = [
                ("cg/job_7/memory.max", "9000\n"),
                ("cg/job_7/memory.stat", stat),
                ("cg/job_7/step_0/memory.max", "5000\n"),
                ("cg/job_7/step_0/memory.stat", "anon_thp 7\nanon 1000\nfile 3900\nshmem 200\n"),
                ("cg/job_7/step_0/task_0/memory.max", "max\n"),
                ("cg/job_8/memory.max", "1\n"),
            ];
            free(MOUNT_OF_TWO, "0::/job_7/step_0/task_0\n", &files)
        };
        assert_eq!(with_job("anon 1000\nshmem 200\n"), Some(3800));
        // Other steps of the job have taken most of its memory, and then more than all.
        assert_eq!(with_job("anon 8000\nshmem 200\n"), Some(800));
        assert_eq!(with_job("anon 9500\n"), Some(0));
    }

    #[test]
    fn version_1_is_read_from_the_hierarchy_that_has_the_memory_controller() {
        let with_hierarchy = |flag| {
            let files = [
                ("cg/memory/memory.limit_in_bytes", UNLIMITED),
                ("cg/memory/slurm/job_7/memory.use_hierarchy", flag),
                ("cg/memory/slurm/job_7/memory.limit_in_bytes", "9000\n"),
                (
                    "cg/memory/slurm/job_7/memory.stat",
                    "rss 0\ntotal_cache 900\ntotal_rss 8000\ntotal_shmem 50\n",
                ),
                ("cg/memory/slurm/job_7/step_0/memory.limit_in_bytes", "5000\n"),
                ("cg/memory/slurm/job_7/step_0/memory.stat", "total_rss 1000\n"),
                ("cg/memory/other/memory.limit_in_bytes", "1\n"),
            ];
            free(MOUNTS_OF_ONE, "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/other\n", &files)
        };
        assert_eq!((with_hierarchy("1\n"), with_hierarchy("0\n")), (Some(950), Some(4000)));
    }

    #[test]
    fn a_container_finds_its_group_at_the_top_of_the_mount() {
        assert_eq!(free(MOUNT_OF_TWO, "0::/\n", &[("cg/memory.max", "700\n")]), Some(700));
        let mount = "40 36 0:36 /pod/a:b /my\\040groups ro - cgroup cgroup rw,memory\n";
        let files = [
            ("my groups/memory.limit_in_bytes", UNLIMITED),
            ("my groups/memory.stat", "hierarchical_memory_limit 600\ntotal_rss 100\n"),
        ];
        assert_eq!(free(mount, "4:memory:/pod/a:b\n", &files), Some(500));
    }

    #[test]
    fn without_a_limit_on_the_process_the_machine_decides() {
        assert_eq!(free(MOUNT_OF_TWO, "0::/a\n", &[("cg/a/memory.max", "2000000\n")]), OF_MACHINE);
        assert_eq!(free(MOUNT_OF_TWO, "0::/../a\n", &[("cg/memory.max", "1\n")]), OF_MACHINE);
        assert_eq!(
            free(MOUNTS_OF_ONE, "4:memory:/\n", &[("cg/memory/memory.limit_in_bytes", UNLIMITED)]),
            OF_MACHINE
        );
        assert_eq!(free("- cgroup2\n1 - cgroup2 x y\n", "nonsense", &[]), OF_MACHINE);
        assert_eq!(System::under(tempfile::tempdir().unwrap().path()).free_bytes(), None);
    }
}
