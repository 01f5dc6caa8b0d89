//! Puts large buffers on Linux's huge pages, as NumPy does, and keeps a few for the next use.
//!
//! Faulting in a fresh buffer costs more than the loop that fills it. `malloc` would keep freed
//! buffers too, but aligned ones fragment its heap to twice their size.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

const HUGE_PAGE: usize = 2 << 20;
/// The most that is kept while nothing uses it.
const SPARE_PAGES: usize = 96;

/// Each is 0, or a buffer's address plus its number of pages. There is no lock for a fork to hold.
static SPARE: [AtomicUsize; 32] = [const { AtomicUsize::new(0) }; 32];

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// The size in whole pages, if it is large.
fn rounded(layout: Layout) -> Option<usize> {
    (layout.size() >= HUGE_PAGE && layout.align() <= HUGE_PAGE)
        .then(|| layout.size().next_multiple_of(HUGE_PAGE))
}

/// The addresses of a spare buffer that suits.
fn take_spare(suits: impl Fn(Range<usize>) -> bool) -> Option<Range<usize>> {
    let addresses = |held: usize| {
        let start = held - held % HUGE_PAGE;
        start..start + held % HUGE_PAGE * HUGE_PAGE
    };
    let take = |slot: &AtomicUsize| {
        let empty = |held| (held != 0 && suits(addresses(held))).then_some(0);
        slot.fetch_update(Ordering::AcqRel, Ordering::Acquire, empty).ok()
    };
    SPARE.iter().find_map(take).map(addresses)
}

/// Keeps a buffer, joined to its spare neighbours, or else unmaps it.
///
/// # Safety
/// As for [`unmap`].
unsafe fn release(mut buffer: Range<usize>) {
    let kept: usize = SPARE.iter().map(|slot| slot.load(Ordering::Relaxed) % HUGE_PAGE).sum();
    if !buffer.is_empty() && kept + buffer.len() / HUGE_PAGE <= SPARE_PAGES {
        while let Some(next) = take_spare(|s| s.start == buffer.end || s.end == buffer.start) {
            buffer = buffer.start.min(next.start)..buffer.end.max(next.end);
        }
        let held = buffer.start + buffer.len() / HUGE_PAGE;
        let fill = |slot: &AtomicUsize| {
            slot.compare_exchange(0, held, Ordering::AcqRel, Ordering::Relaxed).is_ok()
        };
        if SPARE.iter().any(fill) {
            return;
        }
    }
    unsafe { unmap(buffer) };
}

/// The address of new pages, or 0.
fn map(size: usize) -> usize {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: the mapping is new and private. Its ends, outside the aligned part, are never used.
    unsafe {
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let start = libc::mmap(std::ptr::null_mut(), size + HUGE_PAGE, access, kind, -1, 0);
        if start == libc::MAP_FAILED {
            return 0;
        }
        let (start, aligned) = (start as usize, (start as usize).next_multiple_of(HUGE_PAGE));
        unmap(start..aligned);
        unmap(aligned + size..start + size + HUGE_PAGE);
        libc::madvise(aligned as *mut _, size, libc::MADV_HUGEPAGE);
        aligned
    }
}

/// # Safety
/// The addresses must come from [`map`], and be out of use.
unsafe fn unmap(addresses: Range<usize>) {
    if !addresses.is_empty() {
        unsafe { libc::munmap(addresses.start as *mut _, addresses.len()) };
    }
}

// SAFETY: the layout alone decides who serves a buffer. A large one is a run of mapped pages, each
// of which has one owner at a time: the caller, or one slot of `SPARE`.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(size) = rounded(layout) else { return unsafe { System.alloc(layout) } };
        let fitting = take_spare(|spare| spare.len() == size);
        if let Some(spare) = fitting.or_else(|| take_spare(|spare| spare.len() > size)) {
            unsafe { release(spare.start + size..spare.end) };
            return spare.start as *mut u8;
        }
        // Smaller spare buffers make way, so that they never raise the peak.
        let mut freed = 0;
        while freed < size
            && let Some(spare) = take_spare(|_| true)
        {
            freed += spare.len();
            unsafe { unmap(spare) };
        }
        map(size) as *mut u8
    }

    unsafe fn dealloc(&self, buffer: *mut u8, layout: Layout) {
        match rounded(layout) {
            None => unsafe { System.dealloc(buffer, layout) },
            Some(size) => unsafe { release(buffer as usize..buffer as usize + size) },
        }
    }
}
