//! The cores and memory that a process may use, and how much memory it does use.

use std::fs::read_to_string;
use std::path::Path;

/// The share of the free memory that is taken by default. The rest is for other programs and for what is allocated
/// between two checks.
const DEFAULT_SHARE: f64 = 0.85;

#[derive(Clone, Copy, Debug)]
pub struct Resources {
    pub threads: usize,
    /// In bytes.
    pub memory: u64,
}

impl Resources {
    /// All cores, and most of the memory that is free on the machine and in the process's control group. Where the
    /// system does not tell, memory has no limit.
    pub fn available() -> Resources {
        let free = read_to_string("/proc/meminfo").ok().and_then(|text| kibibytes(&text, "MemAvailable:"));
        let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
        let free = free.into_iter().chain(free_in_groups(Path::new("/sys/fs/cgroup"), &groups)).min();
        Resources {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            memory: free.map_or(u64::MAX, |free| (free as f64 * DEFAULT_SHARE) as u64),
        }
    }
}

/// The process's resident memory, or 0 where the system does not tell.
pub(crate) fn memory_used() -> u64 {
    read_to_string("/proc/self/status").ok().and_then(|text| kibibytes(&text, "VmRSS:")).unwrap_or(0)
}

/// Huge pages are far cheaper to touch and to address, but the allocator starts one for each size of object on each
/// thread, which would double a small job. So they are allowed only while the allocations are large.
pub fn allow_huge_pages(allowed: bool) {
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(!allowed);
}

/// Hands freed pages back to the system. The allocator keeps them for reuse, which is faster within a phase, but they
/// would add to the next phase's peak, or stay with an idle daemon.
pub(crate) fn release_memory() {
    mimalloc::MiMalloc::collect(true);
}

/// The same on each thread of the job's pool, as each has pages of its own.
pub(crate) fn release_everywhere() {
    match rayon::current_thread_index() {
        Some(_) => drop(rayon::broadcast(|_| release_memory())),
        None => release_memory(),
    }
    tracing::debug!(bytes = memory_used(), "in use");
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn kibibytes(text: &str, key: &str) -> Option<u64> {
    number_after(text, key).map(|amount| amount.saturating_mul(1024))
}

/// The least room left in the process's control groups and their ancestors, of either version.
fn free_in_groups(root: &Path, membership: &str) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (base, limit, usage, cache) = match controllers {
            "" => (root.to_owned(), "memory.max", "memory.current", "inactive_file "),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file ")
            }
            _ => return None,
        };
        let free = |group: &Path| {
            let read = |file: &str, key: &str| number_after(&read_to_string(base.join(group).join(file)).ok()?, key);
            // The kernel drops idle cache before it kills anything.
            let used = read(usage, "").unwrap_or(0).saturating_sub(read("memory.stat", cache).unwrap_or(0));
            Some(read(limit, "")?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(free).min()
    };
    membership.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free_with(files: &[(&str, &str)], membership: &str) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        free_in_groups(root.path(), membership)
    }

    #[test]
    fn an_ancestor_limits_a_group_and_idle_cache_counts_as_free() {
        let files = [
            ("jobs/one/memory.max", "max\n"),
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.current", "700\n"),
            ("jobs/memory.stat", "anon 300\ninactive_file 400\n"),
        ];
        assert_eq!(free_with(&files, "0::/jobs/one\n"), Some(700));
        assert_eq!(free_with(&files, "0::/other\n"), None);
    }

    #[test]
    fn a_container_sees_its_first_version_group_at_the_root() {
        let files = [("memory/memory.limit_in_bytes", "5000\n"), ("memory/memory.usage_in_bytes", "1000\n")];
        assert_eq!(free_with(&files, "5:cpu,cpuacct:/a\n4:memory:/docker/abc\n"), Some(4000));
    }
}
