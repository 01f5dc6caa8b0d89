//! Puts large buffers on Linux's huge pages, as NumPy does, and keeps a few for the next use.
//!
//! Faulting in a fresh buffer costs more than the loop that fills it. `malloc` would keep freed
//! buffers too, but aligned ones fragment its heap to twice their size.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

const HUGE_PAGE: usize = 2 << 20;
/// The most that is kept while nothing uses it.
const SPARE_PAGES: usize = 96;

/// Each is 0, or a buffer's address plus its number of pages. There is no lock for a fork to hold.
static SPARE: [AtomicUsize; 32] = [const { AtomicUsize::new(0) }; 32];

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

fn pages(layout: Layout) -> Option<usize> {
    (layout.size() >= HUGE_PAGE && layout.align() <= HUGE_PAGE)
        .then(|| layout.size().div_ceil(HUGE_PAGE))
}

/// The address and the pages of a spare buffer whose pages suit.
fn take_spare(suits: impl Fn(usize) -> bool) -> Option<(usize, usize)> {
    let take = |slot: &AtomicUsize| {
        let empty = |held| (held != 0 && suits(held % HUGE_PAGE)).then_some(0);
        slot.fetch_update(Ordering::AcqRel, Ordering::Acquire, empty).ok()
    };
    SPARE.iter().find_map(take).map(|held| (held - held % HUGE_PAGE, held % HUGE_PAGE))
}

fn keep_spare(address: usize, pages: usize) -> bool {
    let kept: usize = SPARE.iter().map(|slot| slot.load(Ordering::Relaxed) % HUGE_PAGE).sum();
    let fill = |slot: &AtomicUsize| {
        slot.compare_exchange(0, address + pages, Ordering::AcqRel, Ordering::Relaxed).is_ok()
    };
    kept + pages <= SPARE_PAGES && SPARE.iter().any(fill)
}

/// The address of new pages, or 0.
fn map(pages: usize) -> usize {
    let (size, access) = (pages * HUGE_PAGE, libc::PROT_READ | libc::PROT_WRITE);
    // SAFETY: the mapping is new and private. Its ends, outside the aligned part, are never used.
    unsafe {
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let start = libc::mmap(std::ptr::null_mut(), size + HUGE_PAGE, access, kind, -1, 0);
        if start == libc::MAP_FAILED {
            return 0;
        }
        let (start, aligned) = (start as usize, (start as usize).next_multiple_of(HUGE_PAGE));
        unmap(start, aligned - start);
        unmap(aligned + size, start + HUGE_PAGE - aligned);
        libc::madvise(aligned as *mut _, size, libc::MADV_HUGEPAGE);
        aligned
    }
}

/// # Safety
/// The range must come from [`map`], and be out of use.
unsafe fn unmap(address: usize, size: usize) {
    if size > 0 {
        unsafe { libc::munmap(address as *mut _, size) };
    }
}

// SAFETY: the layout alone decides who serves a buffer. A large one is a mapping of its own, which
// has one owner at a time: the caller, or one slot of `SPARE`.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(wanted) = pages(layout) else { return unsafe { System.alloc(layout) } };
        if let Some((address, _)) = take_spare(|pages| pages == wanted) {
            return address as *mut u8;
        }
        // Spare buffers of other sizes make way, so that they never raise the peak.
        let mut freed = 0;
        while freed < wanted
            && let Some((address, pages)) = take_spare(|_| true)
        {
            unsafe { unmap(address, pages * HUGE_PAGE) };
            freed += pages;
        }
        map(wanted) as *mut u8
    }

    unsafe fn dealloc(&self, buffer: *mut u8, layout: Layout) {
        match pages(layout) {
            None => unsafe { System.dealloc(buffer, layout) },
            Some(pages) if keep_spare(buffer as usize, pages) => (),
            Some(pages) => unsafe { unmap(buffer as usize, pages * HUGE_PAGE) },
        }
    }
}
