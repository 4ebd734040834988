//! What this process is, and what it may use.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

use rustix::fs::Mode;
use rustix::process::{self, Resource, getrlimit};

use crate::runtime::SystemLimits;

pub(crate) fn is_root() -> bool {
    process::geteuid().is_root()
}

pub(crate) fn umask() -> u32 {
    let reported = read_to_string("/proc/self/status").ok().and_then(|status| {
        let value = status.lines().find_map(|line| line.strip_prefix("Umask:"))?;
        u32::from_str_radix(value.trim(), 8).ok()
    });
    // Otherwise the mask can only be read by setting it. The strictest one is safe meanwhile.
    reported.unwrap_or_else(|| {
        let mask = process::umask(Mode::RWXG | Mode::RWXO);
        process::umask(mask);
        mask.as_raw_mode()
    })
}

pub(crate) fn limits() -> SystemLimits {
    let open_files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    SystemLimits { memory: memory_limit(), open_files }
}

/// The least of the machine's memory, the process's limits and its control groups' limits.
fn memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let info = rustix::system::sysinfo();
        #[allow(clippy::unnecessary_cast, reason = "the field is narrower on 32-bit systems")]
        let installed = (info.totalram as u64).saturating_mul(info.mem_unit.into());
        let limits = [
            getrlimit(Resource::Data).current,
            getrlimit(Resource::As).current,
            control_group_limit(),
        ];
        limits.into_iter().flatten().fold(installed, u64::min)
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
