//! Puts large allocations in huge pages. Blocks and hash tables are filled once and read at random,
//! and a huge page takes one fault and one TLB entry in place of 512. Everything else is left to
//! the system's allocator. If there is no memory, the process ends with an error.
#![allow(unsafe_code, reason = "an allocator deals in raw memory")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

use rustix::mm::{self, MapFlags, ProtFlags};

const HUGE_PAGE: usize = 2 << 20;
/// From here on, the gain is worth rounding up to a whole huge page.
const LARGE: usize = 512 << 10;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// The length of the mapping for `layout`, if it gets one of its own.
fn mapped_len(layout: Layout) -> Option<usize> {
    (layout.size() >= LARGE && layout.align() <= HUGE_PAGE)
        .then(|| layout.size().next_multiple_of(HUGE_PAGE))
}

/// The memory that a buffer of `len` bytes takes.
#[cfg(feature = "http")]
pub(crate) fn footprint(len: usize) -> usize {
    Layout::array::<u8>(len).ok().and_then(mapped_len).unwrap_or(len)
}

/// Maps `len` zeros at a multiple of [`HUGE_PAGE`], or returns null.
fn map(len: usize) -> *mut u8 {
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: a new anonymous mapping aliases nothing. The parts that are unmapped again lie within
    // it and outside the `len` bytes that are returned.
    unsafe {
        let Ok(start) =
            mm::mmap_anonymous(ptr::null_mut(), len + HUGE_PAGE, access, MapFlags::PRIVATE)
        else {
            return ptr::null_mut();
        };
        let before = start.addr().wrapping_neg() % HUGE_PAGE;
        let aligned = start.byte_add(before);
        if before > 0 {
            let _ = mm::munmap(start, before);
        }
        let _ = mm::munmap(aligned.byte_add(len), HUGE_PAGE - before);
        super::native::prefer_huge_pages(aligned, len);
        aligned.cast()
    }
}

/// Whether a little more memory could be had.
pub(crate) fn has_room() -> bool {
    let memory = map(HUGE_PAGE);
    // SAFETY: the mapping has just been made, and nothing else knows of it.
    !memory.is_null() && unsafe { mm::munmap(memory.cast(), HUGE_PAGE) }.is_ok()
}

fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { super::out_of_memory::exit() } else { memory }
}

// SAFETY: `mapped_len` depends on the layout alone, so memory is always freed by the means that it
// came from. A mapping is at least as long and as aligned as its layout asks, and starts as zeros.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        or_exit(mapped_len(layout).map_or_else(|| unsafe { System.alloc(layout) }, map))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        or_exit(mapped_len(layout).map_or_else(|| unsafe { System.alloc_zeroed(layout) }, map))
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller had `memory` from this allocator for `layout`, and gives it up.
        unsafe {
            match mapped_len(layout) {
                Some(len) => _ = mm::munmap(memory.cast(), len),
                None => System.dealloc(memory, layout),
            }
        }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that `size` makes a valid layout, and that `memory` came from
        // this allocator for `layout`. New memory does not overlap it, and both hold what is copied.
        unsafe {
            let resized = Layout::from_size_align_unchecked(size, layout.align());
            match (mapped_len(layout), mapped_len(resized)) {
                (None, None) => or_exit(System.realloc(memory, layout, size)),
                (old, new) if old == new => memory,
                _ => {
                    let moved = self.alloc(resized);
                    ptr::copy_nonoverlapping(memory, moved, layout.size().min(size));
                    self.dealloc(memory, layout);
                    moved
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vector_keeps_its_contents_across_every_boundary() {
        let sizes = [1, LARGE - 1, LARGE, HUGE_PAGE, HUGE_PAGE + 1, 3 * HUGE_PAGE];
        let pattern = |len: usize| (0..len).map(|index| (index % 251) as u8);
        for (from, to) in sizes.into_iter().flat_map(|from| sizes.map(|to| (from, to))) {
            let mut bytes = vec![0_u8; from];
            assert!(bytes.iter().all(|&byte| byte == 0));
            bytes.iter_mut().zip(pattern(from)).for_each(|(byte, value)| *byte = value);
            bytes.reserve_exact(to.saturating_sub(from));
            bytes.resize(to, 0xFF);
            bytes.shrink_to_fit();
            assert!(bytes[..from.min(to)].iter().copied().eq(pattern(from.min(to))));
            assert!(to < LARGE || bytes.as_ptr().addr().is_multiple_of(HUGE_PAGE));
        }
    }
}
