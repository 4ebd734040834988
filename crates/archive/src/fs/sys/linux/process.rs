//! What /proc and the control groups say of this process.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

use nix::sys::resource::Resource;

use crate::fs::sys::unix::resource_limit;
use crate::runtime::SystemLimits;

/// The first word after `label`, in a file of labelled lines.
fn reported(file: &str, label: &str) -> Option<String> {
    let text = read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(label))?;
    value.split_whitespace().next().map(String::from)
}

pub(in crate::fs::sys) fn umask() -> Option<u32> {
    u32::from_str_radix(&reported("/proc/self/status", "Umask:")?, 8).ok()
}

pub(crate) fn limits() -> SystemLimits {
    let open_files = resource_limit(Resource::RLIMIT_NOFILE).unwrap_or(u64::MAX);
    let address_space = resource_limit(Resource::RLIMIT_AS).unwrap_or(u64::MAX);
    SystemLimits { memory: memory_limit(), open_files, address_space }
}

/// The least of the machine's memory, the process's limits and its control groups' limits.
fn memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let limits = [
            installed_memory(),
            resource_limit(Resource::RLIMIT_DATA),
            resource_limit(Resource::RLIMIT_AS),
            control_group_limit(),
        ];
        limits.into_iter().flatten().min().unwrap_or(isize::MAX as u64)
    })
}

fn installed_memory() -> Option<u64> {
    nix::sys::sysinfo::sysinfo().ok().map(|info| info.ram_total()).or_else(|| {
        let kibibytes: u64 = reported("/proc/meminfo", "MemTotal:")?.parse().ok()?;
        kibibytes.checked_mul(1024)
    })
}

fn control_group_limit() -> Option<u64> {
    let memberships = read_to_string("/proc/self/cgroup").ok()?;
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group| {
            read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group).ancestors().filter_map(read).min()
    };
    memberships.lines().filter_map(limit_of).min()
}
