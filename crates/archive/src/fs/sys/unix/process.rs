//! What this process is, and what it may use.

use std::sync::{Mutex, OnceLock};

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use rustix::fs::Mode;
use rustix::process;

use crate::fs::sys::native;
use crate::runtime::SystemLimits;

pub(crate) fn is_root() -> bool {
    process::geteuid().is_root()
}

pub(crate) fn is_in_group(gid: u32) -> bool {
    let mut groups = process::getgroups().unwrap_or_default();
    groups.push(process::getegid());
    groups.iter().any(|group| group.as_raw() == gid)
}

pub(crate) fn umask() -> u32 {
    // POSIX can read the mask only by setting it. The strictest one is safe meanwhile.
    native::umask().unwrap_or_else(|| {
        // Another thread would take the strict mask for the real one, and put that back.
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock();
        let mask = process::umask(Mode::RWXG | Mode::RWXO);
        process::umask(mask);
        mask.as_raw_mode() as _
    })
}

pub(crate) fn limits() -> SystemLimits {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    let open_files = resource_limit(Resource::RLIMIT_NOFILE).unwrap_or(u64::MAX);
    let address_space = resource_limit(Resource::RLIMIT_AS);
    let memory = *MEMORY.get_or_init(|| {
        let limits =
            [native::machine_memory(), resource_limit(Resource::RLIMIT_DATA), address_space];
        limits.into_iter().flatten().min().unwrap_or(isize::MAX as u64)
    });
    SystemLimits { memory, open_files, address_space: address_space.unwrap_or(u64::MAX) }
}

/// What `ulimit` shows, if there is a limit and the system tells it.
fn resource_limit(resource: Resource) -> Option<u64> {
    let (soft, _) = getrlimit(resource).ok()?;
    #[allow(clippy::unnecessary_cast, reason = "the type is narrower on 32-bit systems")]
    (soft != RLIM_INFINITY).then_some(soft as u64)
}
