//! What only Linux has.

use std::ffi::c_void;
use std::os::fd::AsFd;

use rustix::mm::{self, Advice};

/// The most that an ordinary user may ask for.
const PIPE_SIZE: usize = 1 << 20;

pub(super) fn enlarge_pipe(stream: impl AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(stream, PIPE_SIZE);
}

/// # Safety
///
/// `memory` is a mapping of `len` bytes.
#[allow(unsafe_code, reason = "advice is given by address")]
pub(super) unsafe fn prefer_huge_pages(memory: *mut c_void, len: usize) {
    // SAFETY: the caller vouches for the range, and this advice does not change its contents.
    let _ = unsafe { mm::madvise(memory, len, Advice::LinuxHugepage) };
}

/// Those of `signals` that the parent has not chosen to ignore, as `nohup` does.
pub(super) fn heeded(signals: &[i32]) -> Vec<i32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0);
    signals.iter().copied().filter(|signal| ignored >> (signal - 1) & 1 == 0).collect()
}
