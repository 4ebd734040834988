//! Ends the process with a message and status 1, and not with an abort, when memory runs out.
//!
//! Nothing here may allocate. The thread that comes here may hold any of the library's locks.

use std::hint::black_box;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit, rlim_t};
use pleat_archive::abandon_pending_files;
use signal_hook::consts::SIGABRT;
use signal_hook::low_level;

use super::Blocking;

/// How long to wait for a file that another thread is writing, or that this one was.
const PATIENCE: Duration = Duration::from_secs(1);
/// More than the main thread ever uses of its stack, even in an unoptimised build.
const STACK: usize = 1 << 20;

static TOOL: OnceLock<&str> = OnceLock::new();

/// The allocator does not see everything: the standard library and the C library abort by
/// themselves when a new thread finds no room for its signal stack or its destructors.
pub(crate) fn fail_cleanly_without_memory(tool: &'static str, has_room: fn() -> bool) {
    TOOL.get_or_init(|| tool);
    let on_abort = move || match has_room() {
        true => abandon_pending_files(PATIENCE),
        false => exit(),
    };
    // SAFETY: the handler only makes system calls, uses atomics, and tries locks without blocking.
    #[allow(unsafe_code, reason = "a signal handler must be safe to run at any moment")]
    let _ = unsafe {
        low_level::register(SIGABRT, move || {
            on_abort();
            let _ = low_level::emulate_default_handler(SIGABRT);
        })
    };
    // The main thread's stack grows on demand, and dies of SIGSEGV if no addresses are left by then.
    let limit = |resource| getrlimit(resource).map_or(RLIM_INFINITY, |(soft, _)| soft);
    if limit(Resource::RLIMIT_AS) != RLIM_INFINITY
        && limit(Resource::RLIMIT_STACK) > 2 * STACK as rlim_t
    {
        if has_room() { grow_stack() } else { exit() }
    }
}

#[inline(never)]
fn grow_stack() {
    black_box(&mut [0_u8; STACK]);
}

pub(super) fn exit() -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    while IS_EXITING.swap(true, Ordering::SeqCst) {
        thread::sleep(PATIENCE);
    }
    abandon_pending_files(PATIENCE);
    let advice = ": out of memory; try fewer threads with -T, or set --memory-limit\n";
    for text in [TOOL.get().unwrap_or(&"pleat"), advice] {
        let _ = Blocking(io::stderr()).write_all(text.as_bytes());
    }
    low_level::exit(1)
}
