//! Predictions reduced to their order.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::primitives::parallel::{self, CHUNK, LOOK_AHEAD, prefetch};
use crate::primitives::sort::{self, Entry};
use crate::primitives::values::{filled, pick};

/// Each subject's rank among the distinct values, from 0 for the least risky.
#[derive(Clone)]
pub struct Ranks {
    pub of: Vec<u32>,
    pub count: usize,
}

impl Ranks {
    pub fn new(values: &[f64], higher_is_riskier: bool) -> Self {
        let flip = if higher_is_riskier { 0 } else { u64::MAX };
        Self::of_sorted(&sort::by_key(values, move |value| sort::float_key(value) ^ flip))
    }

    pub fn all_tied(len: usize) -> Self {
        Self { of: filled(len, 0), count: 1 }
    }

    /// The ranks among the subjects at `positions` alone.
    pub fn subset(&self, positions: &[u32]) -> Self {
        Self::of_sorted(&sort::by_key(&pick(&self.of, positions), u64::from))
    }

    fn of_sorted(entries: &[Entry]) -> Self {
        let len = entries.len();
        // Each piece starts at the entry before it, and ranks the rest.
        let pieces =
            || parallel::ranges(len, CHUNK).map(|own| own.start.saturating_sub(1)..own.end);
        let rises = |piece: Range<usize>| {
            entries[piece].windows(2).filter(|pair| pair[0].key != pair[1].key).count() as u32
        };
        let earlier = parallel::map(len, pieces().take(len.saturating_sub(1) / CHUNK), rises);
        let starts = [0].into_iter().chain(earlier).scan(0, |rank, rises| {
            *rank += rises;
            Some(*rank)
        });
        let of = parallel::tabulate(len, |_| AtomicU32::new(0));
        let highest = parallel::map(len, pieces().zip(starts), |(piece, mut rank)| {
            let (own, of) = (&entries[piece], &of[..]);
            for i in 1..own.len() {
                if let Some(soon) = own.get(i + LOOK_AHEAD) {
                    prefetch(of.as_ptr().wrapping_add(soon.row as usize));
                }
                rank += u32::from(own[i].key != own[i - 1].key);
                of[own[i].row as usize].store(rank, Ordering::Relaxed);
            }
            rank
        });
        Self {
            of: of.into_iter().map(AtomicU32::into_inner).collect(),
            count: highest.last().map_or(0, |&rank| rank as usize) + 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_share_a_rank_and_leave_no_gap() {
        let values = [0.5, -1.0, 0.5, 7.0];
        assert_eq!(Ranks::new(&values, true).of, [1, 0, 1, 2]);
        assert_eq!(Ranks::new(&values, false).of, [1, 2, 1, 0]);
        assert_eq!(Ranks::new(&values, true).subset(&[2, 3]).of, [0, 1]);
    }

    #[test]
    fn ranks_run_on_across_the_pieces() {
        for (len, tied) in [(CHUNK, 1), (CHUNK + 1, 1), (3 * CHUNK + 5, 7), (3 * CHUNK, CHUNK)] {
            let expected = Vec::from_iter((0..len).rev().map(|i| (i / tied) as u32));
            let ranks = Ranks::new(&Vec::from_iter(expected.iter().map(|&r| f64::from(r))), true);
            assert!(ranks.count == len.div_ceil(tied) && ranks.of == expected, "{len}");
        }
    }
}
