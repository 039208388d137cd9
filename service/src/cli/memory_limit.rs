//! How much memory the system lets this process use.

use std::fs;
use std::path::Path;

use rlimit::Resource;
use sysinfo::{MemoryRefreshKind, System};

/// The address space that a compute thread's stack takes.
const STACK_BYTES: u64 = 16 << 20;
/// The address space for the stacks of the threads that answer calls and read the database.
const OTHER_STACKS_BYTES: u64 = 48 << 20;

/// The lowest of the machine's memory, the cgroups' limits and `ulimit`'s, with so many compute threads.
pub fn usable_bytes(threads: usize) -> Option<u64> {
    let stacks = OTHER_STACKS_BYTES + STACK_BYTES * threads as u64;
    // These two limits count address space, even where no memory backs it, so the stacks are subtracted.
    let ulimits = [(Resource::AS, "VmSize:"), (Resource::DATA, "VmData:")].map(|(limit, used)| {
        let limit = limit.get().ok()?.0;
        let taken = || stacks + status_bytes(used).unwrap_or(0);
        (limit != rlimit::INFINITY).then(|| limit.saturating_sub(taken()))
    });
    let limits = ulimits.into_iter().chain([machine(), cgroups()]);
    limits.flatten().min()
}

fn machine() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory()).filter(|&bytes| bytes > 0)
}

/// The lowest limit of the process's cgroup and of those above it, in either version of cgroups.
/// Folders and files may be missing: a container sees its own cgroup as the root, and a cgroup
/// without the memory controller has no limit of its own.
fn cgroups() -> Option<u64> {
    let mut limits = Vec::new();
    for line in fs::read_to_string("/proc/self/cgroup").ok()?.lines() {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, files): (_, &[_]) = match controllers {
            "" => ("/sys/fs/cgroup", &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", &["memory.limit_in_bytes"])
            }
            _ => continue,
        };
        for folder in Path::new(path.trim_start_matches('/')).ancestors() {
            let read = |file| fs::read_to_string(Path::new(root).join(folder).join(file)).ok();
            let texts = files.iter().filter_map(read);
            limits.extend(texts.filter_map(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

/// A size from /proc/self/status.
fn status_bytes(field: &str) -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix(field))?;
    let kibibytes: u64 = size.trim_end_matches("kB").trim().parse().ok()?;
    Some(kibibytes << 10)
}
