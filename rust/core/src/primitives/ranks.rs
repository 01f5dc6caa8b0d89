//! Predictions reduced to their order.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::primitives::parallel::{self, LOOK_AHEAD, prefetch};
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
        let rises = |i: usize| u32::from(i > 0 && entries[i].key != entries[i - 1].key);
        let pieces = || parallel::ranges(len, parallel::CHUNK);
        let mut highest = 0;
        let starts: Vec<u32> = parallel::map(len, pieces(), |piece| piece.map(rises).sum::<u32>())
            .into_iter()
            .map(|rises| {
                highest += rises;
                highest - rises
            })
            .collect();
        let of = parallel::tabulate(len, |_| AtomicU32::new(0));
        parallel::map(len, pieces().zip(starts), |(piece, mut rank)| {
            for i in piece {
                let soon = entries[(i + LOOK_AHEAD).min(len - 1)].row;
                prefetch(of.as_ptr().wrapping_add(soon as usize));
                rank += rises(i);
                of[entries[i].row as usize].store(rank, Ordering::Relaxed);
            }
        });
        Self {
            of: of.into_iter().map(AtomicU32::into_inner).collect(),
            count: highest as usize + 1,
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
}
