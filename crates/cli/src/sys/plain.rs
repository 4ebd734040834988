//! The twin of `linux` for other systems.
#![allow(unsafe_code, reason = "only `sigaction` tells whether a signal is ignored")]

use std::ffi::c_void;
use std::os::fd::AsFd;
use std::{mem, ptr};

pub(super) fn enlarge_pipe(_: impl AsFd) {}

pub(super) unsafe fn prefer_huge_pages(_: *mut c_void, _: usize) {}

pub(super) fn heeded(signals: &[i32]) -> Vec<i32> {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    let is_ignored = |signal| unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    signals.iter().copied().filter(|&signal| !is_ignored(signal)).collect()
}
