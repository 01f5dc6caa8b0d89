//! Asks Linux for huge pages under large buffers, as NumPy does.
//!
//! With 4 KiB pages, faulting in a fresh buffer costs more than the loop that fills it.

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE: usize = 2 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// For a large buffer, a layout of whole huge pages: only those can be backed by one.
fn in_huge_pages(layout: Layout) -> Option<Layout> {
    let large = layout.size() >= HUGE_PAGE;
    large.then(|| layout.align_to(HUGE_PAGE).ok().map(|layout| layout.pad_to_align()))?
}

// SAFETY: the system allocator serves every call, with a layout that is at least as large and as
// aligned as the one asked for, and that is derived from it alone.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(layout) = in_huge_pages(layout) else { return unsafe { System.alloc(layout) } };
        let buffer = unsafe { System.alloc(layout) };
        if !buffer.is_null() {
            // SAFETY: the range is the allocation, and the advice changes no contents.
            unsafe { libc::madvise(buffer.cast(), layout.size(), libc::MADV_HUGEPAGE) };
        }
        buffer
    }

    unsafe fn dealloc(&self, buffer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(buffer, in_huge_pages(layout).unwrap_or(layout)) }
    }
}
