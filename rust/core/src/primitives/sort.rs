//! A stable radix sort that works in cache.
//!
//! One pass deals the entries into buckets that fit the cache. Each bucket is then spread over
//! about as many bins as it has entries, which leaves little for a final insertion sort to do.

use std::iter::zip;
use std::mem::{MaybeUninit, replace};
use std::ops::Range;
use std::slice::IterMut;

use multiversion::multiversion;

use super::{guard, parallel};

/// What is sorted: a key, the row that it came from, and a value that travels with it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    pub key: u64,
    pub row: u32,
    pub tag: u32,
}

impl Entry {
    fn key(&self) -> u64 {
        self.key
    }
}

/// Runs this short are left to the insertion sort.
const SHORT: usize = 24;
/// Up to this many entries are sorted without dealing them into buckets first.
const IN_CACHE: usize = 1 << 15;
const MOST_BUCKETS: usize = 512;
const SMALLEST_BUCKET: usize = 4096;
const SAMPLE_SIZE: usize = 1 << 13;

/// A key with the order of the float, in which the two zeros are equal.
pub fn float_key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | (1 << 63))
}

/// The float that has this [`float_key`].
pub fn key_float(key: u64) -> f64 {
    f64::from_bits(key ^ (((!key as i64 >> 63) as u64) | (1 << 63)))
}

/// The entries that `piece` yields for consecutive ranges of `0..len`, one for each index, by rising
/// key. Equal keys keep their order. Unlike indexing, iterating over slices lets the loops vectorise.
pub fn sorted<I: Iterator<Item = Entry>>(
    len: usize,
    piece: impl Fn(Range<usize>) -> I + Sync,
) -> Vec<Entry> {
    if len <= IN_CACHE {
        let mut entries = parallel::collect(len, piece);
        sort_in_cache(&mut entries);
        return entries;
    }
    let (mut entries, sizes) = deal(len, &piece);
    parallel::map(len, split(&mut entries, sizes), sort_in_cache);
    entries
}

/// An entry for each of `values`, with its index as the row, by rising `key`.
pub fn by_key<T: Copy + Sync>(values: &[T], key: impl Fn(T) -> u64 + Copy + Sync) -> Vec<Entry> {
    sorted(values.len(), |range| {
        let own = zip(range.clone(), &values[range]);
        own.map(move |(row, &value)| Entry { key: key(value), row: row as u32, tag: 0 })
    })
}

/// The indexes of `values`, from that of the smallest up.
pub fn order(values: &[f64]) -> Vec<u32> {
    let entries = by_key(values, float_key);
    parallel::collect(entries.len(), |range| entries[range].iter().map(|entry| entry.row))
}

/// At most 2¹⁶ bins of equal width between two keys.
#[derive(Clone, Copy)]
struct Bins {
    low: u64,
    high: u64,
    shift: u32,
}

impl Bins {
    fn new(low: u64, high: u64, bits: u32) -> Self {
        let range_bits = u64::BITS - (high - low).leading_zeros();
        Self { low, high, shift: range_bits.saturating_sub(bits.min(u16::BITS)) }
    }

    fn count(self) -> usize {
        usize::from(self.of(self.high)) + 1
    }

    #[inline(always)]
    fn of(self, key: u64) -> u16 {
        ((key - self.low) >> self.shift) as u16
    }

    /// A key outside falls into an end bin.
    #[inline(always)]
    fn nearest(self, key: u64) -> u16 {
        self.of(key.max(self.low).min(self.high))
    }
}

/// Groups bins into `buckets` that hold about equal shares of a `sample` of the keys.
fn plan_buckets(mut sample: Vec<u64>, buckets: usize) -> (Bins, Vec<u16>) {
    // Trimming the ends keeps a stray zero or outlier from stretching every bin.
    let trim = sample.len() / buckets / 2;
    let top = sample.len() - 1 - trim;
    let low = *sample.select_nth_unstable(trim).1;
    let high = *sample.select_nth_unstable(top).1;
    let bins = Bins::new(low, high, u16::BITS);
    let mut bucket_of = vec![0_u16; bins.count()];
    for &key in &sample {
        bucket_of[usize::from(bins.nearest(key))] += 1;
    }
    let (mut seen, per_key) = (0, ((buckets as u64) << 32) / (sample.len() as u64 + 1));
    for slot in &mut bucket_of {
        seen += u64::from(replace(slot, ((seen * per_key) >> 32) as u16));
    }
    (bins, bucket_of)
}

/// The entries grouped by bucket, and the size of each bucket.
fn deal<I: Iterator<Item = Entry>>(
    len: usize,
    piece: &(impl Fn(Range<usize>) -> I + Sync),
) -> (Vec<Entry>, Vec<usize>) {
    let buckets = (len / SMALLEST_BUCKET).min(MOST_BUCKETS);
    let sampled = (0..len).step_by((len / SAMPLE_SIZE).max(8) | 1);
    let sample = sampled.flat_map(|i| piece(i..i + 1)).map(|entry| entry.key).collect();
    let (bins, bucket_of) = plan_buckets(sample, buckets);
    let mut places =
        parallel::collect(len, |range| piece(range).map(move |entry| bins.nearest(entry.key)));
    let size = len.div_ceil(parallel::threads());
    let counts = parallel::map(len, places.chunks_mut(size), |own| to_buckets(own, &bucket_of));

    let mut entries = guard::reserve(len);
    let shares = (0..buckets).flat_map(|b| counts.iter().map(move |own| own[b] as usize));
    let mut slots = Vec::from_iter(counts.iter().map(|_| Vec::with_capacity(buckets)));
    for (index, share) in split(entries.spare_capacity_mut(), shares).enumerate() {
        slots[index % counts.len()].push(share.iter_mut());
    }
    parallel::map(len, zip(parallel::ranges(len, size), slots), |(range, mut slots)| {
        put(piece(range.clone()), &places[range], &mut slots);
    });
    // SAFETY: `put` left no slot empty, and the shares cover `0..len`.
    unsafe { entries.set_len(len) };
    let sizes = (0..buckets).map(|b| counts.iter().map(|own| own[b] as usize).sum());
    (entries, sizes.collect())
}

/// Turns bins into their buckets, and counts those.
#[inline(never)]
fn to_buckets(places: &mut [u16], bucket_of: &[u16]) -> [u32; MOST_BUCKETS] {
    let mut counts = [0; MOST_BUCKETS];
    for place in places {
        *place = bucket_of[usize::from(*place)];
        counts[usize::from(*place) % MOST_BUCKETS] += 1;
    }
    counts
}

#[inline(never)]
fn put(
    entries: impl Iterator<Item = Entry>,
    buckets: &[u16],
    slots: &mut [IterMut<MaybeUninit<Entry>>],
) {
    for (entry, &bucket) in zip(entries, buckets) {
        let slot = slots[usize::from(bucket)].next().expect("each entry has a slot");
        // The processor follows only a few streams of writes by itself.
        parallel::prefetch(slot.as_ptr().wrapping_add(8));
        slot.write(entry);
    }
    assert!(slots.iter().all(|left| left.len() == 0));
}

fn split<T>(
    mut values: &mut [T],
    sizes: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    sizes.into_iter().map(move |size| {
        let (head, rest) = std::mem::take(&mut values).split_at_mut(size);
        values = rest;
        head
    })
}

/// It has loops where closures would do: a closure in here is not inlined into an iterator.
#[multiversion(targets("x86_64+avx2"))]
fn sort_in_cache(entries: &mut [Entry]) {
    let (len, mut low, mut high) = (entries.len(), u64::MAX, 0);
    if len <= SHORT {
        return entries.sort_by_key(Entry::key);
    } else if entries.is_sorted_by_key(Entry::key) {
        return;
    }
    for entry in &*entries {
        (low, high) = (low.min(entry.key), high.max(entry.key));
    }
    let bins = Bins::new(low, high, len.ilog2() + 1);
    let (mut places, mut cursors) = (guard::reserve(len), vec![0_u32; bins.count()]);
    places.resize(len, 0);
    for (bin, entry) in zip(&mut places, &*entries) {
        *bin = bins.of(entry.key);
    }
    let mut crowded = Vec::new();
    for &bin in &places {
        let size = &mut cursors[usize::from(bin)];
        *size += 1;
        if *size as usize == SHORT + 1 {
            crowded.push(usize::from(bin));
        }
    }
    let mut start = 0;
    for cursor in &mut cursors {
        start += replace(cursor, start);
    }
    let mut spread = guard::reserve(len);
    let slots = spread.spare_capacity_mut();
    for (&entry, &bin) in zip(&*entries, &places) {
        let cursor = &mut cursors[usize::from(bin)];
        slots[replace(cursor, *cursor + 1) as usize].write(entry);
    }
    // SAFETY: the bins were counted from these places, so they fill the slots without a gap.
    unsafe { spread.set_len(len) };
    for bin in crowded {
        let start = if bin == 0 { 0 } else { cursors[bin - 1] };
        sort_in_cache(&mut spread[start as usize..cursors[bin] as usize]);
    }
    insertion_sort(&spread, entries);
}

/// Holds back the largest entry so far. A swap with it needs no branch, and few entries go further.
#[inline(never)]
fn insertion_sort(nearly_sorted: &[Entry], sorted: &mut [Entry]) {
    let (sorted, mut largest, mut second) =
        (&mut sorted[..nearly_sorted.len()], &nearly_sorted[0], 0);
    for (mut hole, next) in nearly_sorted[1..].iter().enumerate() {
        let is_smaller = next.key < largest.key;
        let entry = std::hint::select_unpredictable(is_smaller, next, largest);
        largest = std::hint::select_unpredictable(is_smaller, largest, next);
        if entry.key >= second {
            (second, sorted[hole]) = (entry.key, *entry);
            continue;
        }
        while hole > 0 && sorted[hole - 1].key > entry.key {
            sorted[hole] = sorted[hole - 1];
            hole -= 1;
        }
        sorted[hole] = *entry;
    }
    sorted[nearly_sorted.len() - 1] = *largest;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_stable_sort() {
        let noise = |i: usize| (i as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let patterns: [&(dyn Fn(usize) -> u64 + Sync); 7] = [
            &noise,
            &|i| i as u64,
            &|i| u64::MAX - i as u64,
            &|_| 7,
            &|i| noise(i) % 5,
            &|i| noise(i) >> (i % 64),
            &|i| if i % 1001 == 1 { noise(i) } else { 1 << 40 },
        ];
        for key in patterns {
            for len in [0, 1, SHORT + 1, 1000, IN_CACHE + 1, 200_003] {
                let entry = |i| Entry { key: key(i), row: i as u32, tag: 0 };
                let mut expected: Vec<Entry> = (0..len).map(entry).collect();
                expected.sort_by_key(|entry| entry.key);
                assert!(sorted(len, |range| range.map(entry)) == expected, "length {len}");
            }
        }
    }

    #[test]
    fn float_keys_keep_the_order_and_merge_the_zeros() {
        let keys = [f64::MIN, -1.0, -5e-324, 0.0, 5e-324, 1.0, f64::MAX].map(float_key);
        assert!(keys.is_sorted_by(|a, b| a < b));
        assert_eq!(float_key(-0.0), float_key(0.0));
    }
}
