//! A stable radix sort that works in cache.
//!
//! One pass deals the entries into buckets that fit the cache. Each bucket is then spread over
//! about as many bins as it has entries, which leaves little for a final insertion sort to do.

use std::mem::MaybeUninit;

use super::values::filled;
use super::{guard, parallel};

/// What is sorted: a key, the row that it came from, and a value that travels with it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    pub key: u64,
    pub row: u32,
    pub tag: u32,
}

/// Runs this short are left to the insertion sort.
const SHORT: usize = 24;
/// Up to this many entries are sorted without dealing them into buckets first.
const IN_CACHE: usize = 1 << 15;
const BIN_BITS: u32 = 16;
const MOST_BUCKETS: usize = 512;
const SMALLEST_BUCKET: usize = 4096;
const SAMPLE_SIZE: usize = 1 << 14;

/// A key with the order of the float, in which the two zeros are equal.
pub fn float_key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | (1 << 63))
}

/// The float that has this [`float_key`].
pub fn key_float(key: u64) -> f64 {
    f64::from_bits(key ^ (((!key as i64 >> 63) as u64) | (1 << 63)))
}

/// The entries `entry(0..len)` by rising key, equal keys in their given order.
pub fn sorted(len: usize, entry: impl Fn(usize) -> Entry + Sync) -> Vec<Entry> {
    if len <= IN_CACHE {
        let mut entries: Vec<Entry> = (0..len).map(entry).collect();
        sort_in_cache(&mut entries, &mut vec![Entry::default(); len]);
        return entries;
    }
    let (mut entries, sizes) = deal(len, &entry);
    parallel::map(len, split(&mut entries, sizes), |bucket| {
        sort_in_cache(bucket, &mut parallel::alone(|| filled(bucket.len(), Entry::default())));
    });
    entries
}

/// The indexes of `values`, from that of the smallest up.
pub fn order(values: &[f64]) -> Vec<u32> {
    let entry = |i: usize| Entry { key: float_key(values[i]), row: i as u32, tag: 0 };
    let entries = sorted(values.len(), entry);
    parallel::collect(entries.len(), |range| entries[range].iter().map(|entry| entry.row))
}

/// Equal-width bins between two keys; keys outside fall into the end bins.
#[derive(Clone, Copy)]
struct Bins {
    low: u64,
    shift: u32,
    last: u64,
}

impl Bins {
    fn new(low: u64, high: u64, bits: u32) -> Self {
        let shift = (u64::BITS - (high - low).leading_zeros()).saturating_sub(bits);
        Self { low, shift, last: (high - low) >> shift }
    }

    fn count(self) -> usize {
        self.last as usize + 1
    }

    fn of(self, key: u64) -> usize {
        (key.saturating_sub(self.low) >> self.shift).min(self.last) as usize
    }
}

/// Groups bins into buckets that hold about equal shares of a sample of the keys.
fn plan_buckets(len: usize, entry: &impl Fn(usize) -> Entry) -> (Bins, Vec<u16>, usize) {
    let step = (len / SAMPLE_SIZE).max(8) | 1;
    let mut sample: Vec<u64> = (0..len).step_by(step).map(|i| entry(i).key).collect();
    let buckets = (len / SMALLEST_BUCKET).min(MOST_BUCKETS);
    // Trimming the ends keeps a stray zero or outlier from stretching every bin.
    let trim = sample.len() / buckets / 2;
    let top = sample.len() - 1 - trim;
    let low = *sample.select_nth_unstable(trim).1;
    let high = *sample.select_nth_unstable(top).1;
    let bins = Bins::new(low, high, BIN_BITS);
    let mut bucket_of = vec![0_u16; bins.count()];
    for &key in &sample {
        bucket_of[bins.of(key)] += 1;
    }
    let mut seen = 0;
    for slot in &mut bucket_of {
        let bucket = (seen * buckets / sample.len()).min(buckets - 1);
        seen += usize::from(std::mem::replace(slot, bucket as u16));
    }
    (bins, bucket_of, buckets)
}

/// The entries grouped by bucket, and the size of each bucket.
fn deal(len: usize, entry: &(impl Fn(usize) -> Entry + Sync)) -> (Vec<Entry>, Vec<usize>) {
    let (bins, bucket_of, buckets) = plan_buckets(len, entry);
    let bucket = |key| usize::from(bucket_of[bins.of(key)]);
    let pieces: Vec<_> = parallel::ranges(len, len.div_ceil(parallel::threads())).collect();
    let counts = parallel::map(len, pieces.iter().cloned(), |piece| {
        let mut counts = vec![0_usize; buckets];
        piece.for_each(|i| counts[bucket(entry(i).key)] += 1);
        counts
    });

    let mut entries = guard::reserve(len);
    let shares = (0..buckets).flat_map(|b| counts.iter().map(move |piece| piece[b]));
    let mut slots: Vec<Vec<std::slice::IterMut<MaybeUninit<Entry>>>> =
        pieces.iter().map(|_| Vec::with_capacity(buckets)).collect();
    for (index, share) in split(entries.spare_capacity_mut(), shares).enumerate() {
        slots[index % pieces.len()].push(share.iter_mut());
    }
    parallel::map(len, pieces.into_iter().zip(slots), |(piece, mut slots)| {
        for entry in piece.map(entry) {
            let slot = slots[bucket(entry.key)].next();
            let slot = slot.expect("an input was changed while it was being sorted");
            // The processor follows only a few streams of writes by itself.
            parallel::prefetch(slot.as_ptr().wrapping_add(8));
            slot.write(entry);
        }
    });
    // SAFETY: each piece has as many slots as entries, and wrote each entry to a slot of its own.
    unsafe { entries.set_len(len) };
    let sizes = (0..buckets).map(|b| counts.iter().map(|piece| piece[b]).sum());
    (entries, sizes.collect())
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

fn sort_in_cache(entries: &mut [Entry], scratch: &mut [Entry]) {
    if entries.len() <= SHORT {
        return insertion_sort(entries);
    }
    if entries.is_sorted_by_key(|entry| entry.key) {
        return;
    }
    let (low, high) = entries
        .iter()
        .fold((u64::MAX, 0), |(low, high), entry| (low.min(entry.key), high.max(entry.key)));
    let bins = Bins::new(low, high, (entries.len().ilog2() + 2).min(BIN_BITS));
    let mut cursors = vec![0_u32; bins.count()];
    for entry in entries.iter() {
        cursors[bins.of(entry.key)] += 1;
    }
    let (mut start, mut crowded) = (0, Vec::new());
    for cursor in &mut cursors {
        let size = std::mem::replace(cursor, start);
        if size as usize > SHORT {
            crowded.push(start as usize..(start + size) as usize);
        }
        start += size;
    }
    scratch.copy_from_slice(entries);
    for entry in scratch.iter() {
        let cursor = &mut cursors[bins.of(entry.key)];
        entries[*cursor as usize] = *entry;
        *cursor += 1;
    }
    for bin in crowded {
        sort_in_cache(&mut entries[bin.clone()], &mut scratch[bin]);
    }
    insertion_sort(entries);
}

fn insertion_sort(entries: &mut [Entry]) {
    for next in 1..entries.len() {
        let entry = entries[next];
        if entries[next - 1].key <= entry.key {
            continue;
        }
        let mut hole = next;
        while hole > 0 && entries[hole - 1].key > entry.key {
            entries[hole] = entries[hole - 1];
            hole -= 1;
        }
        entries[hole] = entry;
    }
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
                assert!(sorted(len, entry) == expected, "length {len}");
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
