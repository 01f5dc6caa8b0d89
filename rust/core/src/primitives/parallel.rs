//! Threads that never change a result, and that survive a fork.
//!
//! Work is cut into pieces that depend on its size alone, and partial results are combined in
//! order. Use these functions, never rayon's global pool: its threads do not exist after a fork.

use std::array::from_fn;
use std::cell::Cell;
use std::mem::{MaybeUninit, replace};
use std::ops::Range;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use multiversion::multiversion;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::guard;

/// Work, in elements visited, from which waking the pool pays (see `benchmarks/threads.py`).
pub const THREADED_FROM: usize = 1 << 16;
/// Elements in one piece of a loop over subjects.
pub const CHUNK: usize = 1 << 14;

/// Zero until the count is set or first needed.
static THREADS: AtomicUsize = AtomicUsize::new(0);

/// Sets the number of threads; zero restores the default.
pub fn set_threads(count: usize) {
    THREADS.store(count, Ordering::Relaxed);
}

/// The number of threads that large problems use.
pub fn threads() -> usize {
    match THREADS.load(Ordering::Relaxed) {
        0 => {
            let count = default_threads();
            set_threads(count);
            count
        }
        count => count,
    }
}

/// joblib and Dask set `OMP_NUM_THREADS` in their workers to share out the cores.
fn default_threads() -> usize {
    ["TIMEMETRIC_NUM_THREADS", "OMP_NUM_THREADS"]
        .iter()
        .filter_map(|name| std::env::var(name).ok()?.trim().parse().ok())
        .find(|&count| count > 0)
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

struct Process {
    id: u32,
    pool: Mutex<Option<Arc<ThreadPool>>>,
}

/// A forked child inherits its parent's pool without the threads, and perhaps a held lock,
/// so it leaves both behind and starts afresh.
fn this_process() -> &'static Process {
    static CURRENT: AtomicPtr<Process> = AtomicPtr::new(std::ptr::null_mut());
    let id = std::process::id();
    // SAFETY: the pointer is null or comes from `Box::leak` below, and is never freed.
    match unsafe { CURRENT.load(Ordering::Acquire).as_ref() } {
        Some(process) if process.id == id => process,
        _ => {
            let pool = Mutex::new(None);
            let process: &'static Process = Box::leak(Box::new(Process { id, pool }));
            CURRENT.store(std::ptr::from_ref(process).cast_mut(), Ordering::Release);
            process
        }
    }
}

thread_local! {
    static ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `job` on this thread alone. With many large jobs this bounds the memory in use: a thread
/// that waited for help would start another job meanwhile.
pub fn alone<T>(job: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            ALONE.set(self.0);
        }
    }
    let _restore = Restore(ALONE.replace(true));
    job()
}

/// The pool, if `work` is worth it and the system grants the threads.
fn pool_for(work: usize) -> Option<Arc<ThreadPool>> {
    if work < THREADED_FROM || ALONE.get() {
        return None;
    }
    let count = threads();
    if count == 1 {
        return None;
    }
    let slot = &this_process().pool;
    let mut pool = slot.lock().unwrap_or_else(PoisonError::into_inner);
    if pool.as_ref().is_none_or(|pool| pool.current_num_threads() != count) {
        let builder = ThreadPoolBuilder::new().num_threads(count);
        *pool = builder.thread_name(|i| format!("timemetric-{i}")).build().ok().map(Arc::new);
    }
    pool.clone()
}

/// Maps `items` in order, on threads if `work` (elements visited in all) is large.
pub fn map<I: Send, T: Send>(
    work: usize,
    items: impl IntoIterator<Item = I>,
    each: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    if work < THREADED_FROM {
        return items.into_iter().map(each).collect();
    }
    map_any(work, &mut items.into_iter(), &each)
}

/// Not generic in the closures: rayon's code for each caller would take minutes to compile.
#[cold]
#[inline(never)]
fn map_any<I: Send, T: Send>(
    work: usize,
    items: &mut dyn Iterator<Item = I>,
    each: &(dyn Fn(I) -> T + Sync),
) -> Vec<T> {
    let single = items.size_hint().1.is_some_and(|most| most < 2);
    let Some(pool) = pool_for(if single { 0 } else { work }) else {
        let mut values = Vec::with_capacity(items.size_hint().0);
        for item in items {
            guard::stop_if_cancelled();
            values.push(each(item));
        }
        return values;
    };
    let slots = Vec::from_iter(items.map(|item| Mutex::new((Some(item), None))));
    run(&pool, slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(each);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

fn run(pool: &ThreadPool, count: usize, each: &(dyn Fn(usize) + Sync)) {
    let progress = guard::current();
    let each = |index| guard::under(progress.clone(), || each(index));
    pool.install(|| (0..count).into_par_iter().for_each(each));
}

/// Runs two jobs, side by side if `work` is large.
pub fn join<A: Send, B: Send>(
    work: usize,
    first: impl Fn() -> A + Send,
    second: impl Fn() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    let (one, other) = (&mut a, &mut b);
    let jobs: [&mut (dyn FnMut() + Send); 2] =
        [&mut move || *one = Some(first()), &mut move || *other = Some(second())];
    map(work, jobs, |job| job());
    a.zip(b).expect("both jobs have run")
}

/// `0..len` in consecutive ranges of `size`.
pub fn ranges(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}

/// The vector of `element(i)` for `i` in `0..len`.
pub fn tabulate<T: Send>(len: usize, element: impl Fn(usize) -> T + Sync) -> Vec<T> {
    #[multiversion(targets("x86_64+avx2"))]
    fn fill<T, F: Fn(usize) -> T>(slots: &mut [MaybeUninit<T>], start: usize, element: &F) {
        for (i, slot) in slots.iter_mut().enumerate() {
            slot.write(element(start + i));
        }
    }
    collect_any(len, &|slots, range| fill(slots, range.start, &element))
}

/// The vector of what `piece` yields for consecutive ranges of `0..len`, one item for each index.
/// Unlike indexing, iterating over slices lets the loop vectorise.
pub fn collect<T: Send, I: Iterator<Item = T>>(
    len: usize,
    piece: impl Fn(Range<usize>) -> I + Sync,
) -> Vec<T> {
    collect_any(len, &|slots, range| fill(slots, piece(range)))
}

type Fill<'a, T> = &'a (dyn Fn(&mut [MaybeUninit<T>], Range<usize>) + Sync);

#[inline(never)]
fn collect_any<T: Send>(len: usize, fill: Fill<T>) -> Vec<T> {
    let mut values = guard::reserve(len);
    let slots = &mut values.spare_capacity_mut()[..len];
    if len <= CHUNK {
        fill(slots, 0..len);
    } else {
        map(len, slots.chunks_mut(CHUNK).zip(ranges(len, CHUNK)), |(slots, range)| {
            fill(slots, range)
        });
    }
    // SAFETY: the pieces cover `0..len`, and `fill` wrote all the slots of each.
    unsafe { values.set_len(len) };
    values
}

#[multiversion(targets("x86_64+avx2"))]
fn fill<T, I: Iterator<Item = T>>(slots: &mut [MaybeUninit<T>], items: I) {
    let mut written = 0;
    for (slot, item) in slots.iter_mut().zip(items) {
        slot.write(item);
        written += 1;
    }
    assert_eq!(written, slots.len());
}

/// The vector with `element(i)` at `places[i]`.
///
/// # Safety
/// `places` must hold each index below its length once.
pub unsafe fn scatter<T: Send>(places: &[u32], element: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let len = places.len();
    let mut values = guard::reserve::<T>(len);
    let start = AtomicPtr::new(values.as_mut_ptr());
    map(len, ranges(len, CHUNK), |range| {
        let start = start.load(Ordering::Relaxed);
        for i in range {
            prefetch(start.wrapping_add(places[(i + LOOK_AHEAD).min(len - 1)] as usize));
            // SAFETY: the place lies within the capacity, and no other thread writes to it.
            unsafe { start.add(places[i] as usize).write(element(i)) };
        }
    });
    // SAFETY: every place was written.
    unsafe { values.set_len(len) };
    values
}

/// `each` of the values that the `columns` have in each row.
pub fn map_rows<const N: usize>(
    columns: [&[f64]; N],
    each: impl Fn([f64; N]) -> f64 + Copy + Sync,
) -> Vec<f64> {
    collect(columns[0].len(), |range| {
        let piece = columns.map(|column| &column[range.clone()]);
        // SAFETY: every slice of `piece` has the length of `range`.
        (0..range.len()).map(move |i| each(from_fn(|k| unsafe { *piece[k].get_unchecked(i) })))
    })
}

/// As [`sum`], of `terms` of the values that the `columns` have in each row. It vectorises.
pub fn sum_rows<const N: usize, const K: usize>(
    columns: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; K] + Sync,
) -> [f64; K] {
    sum_pieces(columns[0].len(), &|range| sum_lanes(columns.map(|c| &c[range.clone()]), &terms))
}

/// The sums of what `piece` gives for consecutive ranges of `0..len`.
#[inline(never)]
pub fn sum_pieces<const K: usize>(
    len: usize,
    piece: &(dyn Fn(Range<usize>) -> [f64; K] + Sync),
) -> [f64; K] {
    if len <= CHUNK {
        return if len == 0 { [0.0; K] } else { piece(0..len) };
    }
    map(len, ranges(len, CHUNK), piece).into_iter().fold([0.0; K], add)
}

/// The lanes are written out, so the order of the additions is the same on any processor.
#[multiversion(targets("x86_64+avx2"))]
fn sum_lanes<const N: usize, const K: usize, F: Fn([f64; N]) -> [f64; K]>(
    columns: [&[f64]; N],
    terms: &F,
) -> [f64; K] {
    const LANES: usize = 32;
    let len = columns[0].len();
    assert!(columns.iter().all(|column| column.len() >= len));
    let mut sums = [[0.0; LANES]; K];
    for start in (0..len).step_by(LANES) {
        let width = LANES.min(len - start);
        #[expect(clippy::needless_range_loop, reason = "the lane is the inner index")]
        for lane in 0..width {
            let mut row = [0.0; N];
            // SAFETY: every column has at least `len` values.
            (0..N).for_each(|k| row[k] = unsafe { *columns[k].get_unchecked(start + lane) });
            let term = terms(row);
            (0..K).for_each(|k| sums[k][lane] += term[k]);
        }
    }
    let mut totals = [0.0; K];
    for (total, lanes) in totals.iter_mut().zip(&mut std::hint::black_box(sums)) {
        *total = fold_lanes(lanes);
    }
    totals
}

/// The sum of the lanes, by halves.
#[inline(always)]
pub fn fold_lanes(lanes: &mut [f64; 32]) -> f64 {
    for half in [16, 8, 4, 2, 1] {
        (0..half).for_each(|lane| lanes[lane] += lanes[lane + half]);
    }
    lanes[0]
}

fn add<const K: usize>(total: [f64; K], term: [f64; K]) -> [f64; K] {
    from_fn(|k| total[k] + term[k])
}

/// For each of `totals`, what `combine` makes of `start` and all before it.
pub fn before_each(
    totals: impl Iterator<Item = f64>,
    start: f64,
    combine: impl Fn(f64, f64) -> f64,
) -> Vec<f64> {
    totals.scan(start, |running, total| Some(replace(running, combine(*running, total)))).collect()
}

/// `K` sums at once, of `terms(i)` for `i` in `0..len`.
pub fn sum<const K: usize>(len: usize, terms: impl Fn(usize) -> [f64; K] + Sync) -> [f64; K] {
    sum_pieces(len, &|range| range.map(&terms).fold([0.0; K], add))
}

/// Elements by which a [`prefetch`] runs ahead of a scattered access.
pub const LOOK_AHEAD: usize = 24;

/// Starts loading `address` into the cache. It need not be valid.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that reads nothing, and every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_have_the_same_bits_on_any_thread_count() {
        let harmonic = |threads| {
            set_threads(threads);
            sum(5 * THREADED_FROM + 3, |i| [1.0 / (i + 1) as f64])[0]
        };
        assert_eq!(harmonic(1).to_bits(), harmonic(3).to_bits());
    }

    #[test]
    fn tabulate_keeps_the_order() {
        let len = 2 * THREADED_FROM + 1;
        assert!(tabulate(len, |i| i).into_iter().eq(0..len));
    }
}
