//! What /proc and the control groups say of this process.

use std::fs::read_to_string;
use std::path::Path;

/// The first word after `label`, in a file of labelled lines.
fn reported(file: &str, label: &str) -> Option<String> {
    let text = read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(label))?;
    value.split_whitespace().next().map(String::from)
}

pub(in crate::fs::sys) fn umask() -> Option<u32> {
    u32::from_str_radix(&reported("/proc/self/status", "Umask:")?, 8).ok()
}

/// The least of the machine's memory and the control groups' limits.
pub(in crate::fs::sys) fn machine_memory() -> Option<u64> {
    installed_memory().into_iter().chain(control_group_limit()).min()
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
