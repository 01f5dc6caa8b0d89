//! The fast path for a large sample with no weights, no competing event and no standard error.
//!
//! It walks the subjects from the least risky up, and marks the position of each with one bit. A
//! case is concordant with the marks after its time. That needs no ranks, and stays in cache.

use std::iter::zip;
use std::ops::Range;

use multiversion::multiversion;

use super::pairs::Tally;
use crate::data::{Cohort, Column};
use crate::primitives::parallel::{self, CHUNK, LOOK_AHEAD, prefetch};
use crate::primitives::rank_tree::{RankTree, Whole};
use crate::primitives::sort::{self, Entry};
use crate::primitives::{guard, values};

/// The pairs of the cases before the position `through`, which weigh `inverse` squared, or else 1.
pub fn tally(
    cohort: Cohort,
    column: &Column,
    cause: u32,
    through: usize,
    inverse: Option<&[f64]>,
) -> Tally {
    guard::took("concordance by score");
    let (len, sign, scores) = (cohort.len(), column.by_row().1, column.values());
    // Each case's first partner. Those who are no case have none.
    let mut first_partner = parallel::collect(len, |range| {
        let subjects = zip(range.clone(), &cohort.status[range]);
        subjects.map(move |(p, &status)| {
            (if (p < through) & (status == cause) { p + 1 } else { len }) as u32
        })
    });
    let pieces = zip(parallel::ranges(through, CHUNK), first_partner.chunks_mut(CHUNK));
    parallel::map(through, pieces, |(range, own)| {
        let mut end = 0;
        for (p, first) in zip(range, own) {
            if p + 1 < len && cohort.time[p + 1] == cohort.time[p] {
                end = if end <= p { cohort.run_end(p) } else { end };
                *first = (*first).max(end as u32);
            }
        }
    });
    let sorted = sort::sorted(len, |range| {
        let subjects = zip(&scores[range.clone()], &first_partner[range.clone()]);
        zip(range, subjects).map(move |(p, (score, &tag))| Entry {
            key: sort::float_key(sign * score),
            row: p as u32,
            tag,
        })
    });
    let middle = sorted.partition_point(|entry| entry.key < sorted[len / 2].key);
    let parts = parallel::map(len, [0..middle, middle..len], |part| walk(&sorted, part, inverse));
    parts[0] + parts[1]
}

/// A set of positions.
struct Marks {
    bits: Vec<u64>,
    words: RankTree<Whole>,
}

impl Marks {
    fn new(len: usize, marked: &[Entry]) -> Self {
        let mut bits = parallel::alone(|| values::filled(len / 64 + 1, 0_u64));
        marked.iter().for_each(|entry| bits[entry.row as usize / 64] |= 1 << (entry.row % 64));
        let counts = Vec::from_iter(bits.iter().map(|word| f64::from(word.count_ones())));
        Self {
            words: RankTree::new(bits.len(), &Vec::from_iter(0..bits.len() as u32), &counts),
            bits,
        }
    }

    #[inline(always)]
    fn add(&mut self, position: u32) {
        self.bits[position as usize / 64] |= 1 << (position % 64);
        self.words.add(position / 64, 1.0);
    }

    #[inline(always)]
    fn count_from(&self, position: u32) -> f64 {
        let (words, own) = (self.words.split(position / 64), self.bits[position as usize / 64]);
        words.total - words.below - words.tied + f64::from((own >> (position % 64)).count_ones())
    }
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
fn walk(sorted: &[Entry], part: Range<usize>, inverse: Option<&[f64]>) -> Tally {
    let (mut marks, mut tally) =
        (Marks::new(sorted.len(), &sorted[..part.start]), Tally::default());
    let weight = |entry: &Entry| inverse.map_or(1.0, |inverse| inverse[entry.row as usize].powi(2));
    let mut passed = part.start;
    for tied in sorted[part].chunk_by(|a, b| a.key == b.key) {
        passed += tied.len();
        if let (Some(inverse), Some(soon)) = (inverse, sorted.get(passed + LOOK_AHEAD)) {
            prefetch(inverse.as_ptr().wrapping_add(soon.row as usize));
        }
        if let [entry] = tied {
            tally.total += weight(entry) * f64::from(sorted.len() as u32 - entry.tag);
            tally.concordant += weight(entry) * marks.count_from(entry.tag);
            marks.add(entry.row);
            continue;
        }
        let pairs =
            |marks: &Marks| tied.iter().map(|e| weight(e) * marks.count_from(e.tag)).sum::<f64>();
        let below = pairs(&marks);
        for entry in tied {
            tally.total += weight(entry) * f64::from(sorted.len() as u32 - entry.tag);
            marks.add(entry.row);
        }
        tally.concordant += below;
        tally.tied += pairs(&marks) - below;
    }
    tally
}
