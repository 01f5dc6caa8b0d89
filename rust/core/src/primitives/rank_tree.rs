//! Running totals of weight by rank.
//!
//! Each node holds the prefix sums over its children. Adding a weight is one vector addition per
//! level and a query one load per level, with no branch that depends on the data.

use std::array::from_fn;
use std::iter::repeat_n;
use std::num::Wrapping;
use std::ops::{Add, Sub};

use super::guard::gathered;
use super::parallel::{LOOK_AHEAD, prefetch};

const FAN_BITS: u32 = 3;
const FAN: usize = 1 << FAN_BITS;
const MOST_LEVELS: usize = u32::BITS.div_ceil(FAN_BITS) as usize;

/// What a tree counts in. Whole numbers halve its size, and so its cache misses.
pub trait Count: Copy + Default + Add<Output = Self> + Sub<Output = Self> + 'static {
    /// Row k is a mask that keeps the lanes from k on.
    const FROM: &[[Self; FAN]; FAN + 1];

    fn masked(self, mask: Self) -> Self;

    /// A negative weight takes away what was added before.
    fn of(weight: f64) -> Self;

    fn weight(self) -> f64;
}

const fn ones_from<T: Copy>(zero: T, one: T) -> [[T; FAN]; FAN + 1] {
    let mut table = [[zero; FAN]; FAN + 1];
    let mut cell = 0;
    while cell < FAN * FAN {
        if cell % FAN >= cell / FAN {
            table[cell / FAN][cell % FAN] = one;
        }
        cell += 1;
    }
    table
}

impl Count for f64 {
    const FROM: &[[Self; FAN]; FAN + 1] = &ones_from(0.0, 1.0);

    fn masked(self, mask: Self) -> Self {
        self * mask
    }

    fn of(weight: f64) -> Self {
        weight
    }

    fn weight(self) -> f64 {
        self
    }
}

pub type Whole = Wrapping<u32>;

impl Count for Whole {
    const FROM: &[[Self; FAN]; FAN + 1] = &ones_from(Wrapping(0), Wrapping(u32::MAX));

    fn masked(self, mask: Self) -> Self {
        self & mask
    }

    fn of(weight: f64) -> Self {
        // The sum has the whole number in its lowest bits, in two's complement.
        Wrapping((weight + (3_u64 << 51) as f64).to_bits() as u32)
    }

    fn weight(self) -> f64 {
        self.0.into()
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Node<T>([T; FAN]);

/// The weight in the tree, relative to one rank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub below: f64,
    pub tied: f64,
    pub total: f64,
}

pub struct RankTree<T> {
    /// The leaves, with sums up to and including each rank within a node; then each level above,
    /// with sums before each child.
    nodes: Vec<Node<T>>,
    /// Where each level above the leaves starts.
    levels: Vec<usize>,
    count: usize,
    total: T,
}

impl<T: Count> RankTree<T> {
    /// A tree over `count` ranks that already holds `weights` at `ranks`.
    pub fn new(count: usize, ranks: &[u32], weights: &[f64]) -> Self {
        let (mut levels, mut width) = (Vec::with_capacity(MOST_LEVELS), count.div_ceil(FAN));
        let mut len = width;
        while width > 1 {
            levels.push(len);
            width = width.div_ceil(FAN);
            len += width;
        }
        let mut nodes = gathered(len, repeat_n(Node::<T>::default(), len));
        let mut total = T::default();
        if !ranks.is_empty() {
            let leaves = &mut nodes[..count.div_ceil(FAN)];
            for (i, (&rank, &weight)) in ranks.iter().zip(weights).enumerate() {
                let soon = *ranks.get(i + LOOK_AHEAD).unwrap_or(&rank);
                prefetch(leaves.as_ptr().wrapping_add(soon as usize / FAN));
                let slot = &mut leaves[rank as usize / FAN].0[rank as usize % FAN];
                *slot = *slot + T::of(weight);
            }
            total = accumulate(&mut nodes, &levels);
        }
        Self { nodes, levels, count, total }
    }

    #[inline(always)]
    pub fn add(&mut self, rank: u32, weight: f64) {
        self.split_and_add(rank, weight);
    }

    /// The split at `rank`, from before `weight` is added there. It is one walk for both.
    #[inline(always)]
    pub fn split_and_add(&mut self, rank: u32, weight: f64) -> Split {
        let weight = T::of(weight);
        let add_from = |node: &mut Node<T>, lane: usize| {
            node.0 = from_fn(|k| node.0[k] + weight.masked(T::FROM[lane][k]));
        };
        let mut index = rank as usize;
        assert!(index < self.count);
        // SAFETY: each level has a node for every `FAN` indexes of the one below.
        let leaf = unsafe { self.nodes.get_unchecked_mut(index / FAN) };
        let (mut below, tied) = leaf.split(index % FAN);
        add_from(leaf, index % FAN);
        for start in &self.levels {
            index >>= FAN_BITS;
            // SAFETY: likewise.
            let node = unsafe { self.nodes.get_unchecked_mut(start + index / FAN) };
            below = below + node.0[index % FAN];
            add_from(node, index % FAN + 1);
        }
        let total = self.total;
        self.total = total + weight;
        Split { below: below.weight(), tied: tied.weight(), total: total.weight() }
    }

    #[inline(always)]
    pub fn split(&self, rank: u32) -> Split {
        let mut index = rank as usize;
        let (mut below, tied) = self.nodes[index / FAN].split(index % FAN);
        for start in &self.levels {
            index >>= FAN_BITS;
            below = below + self.nodes[start + index / FAN].0[index % FAN];
        }
        Split { below: below.weight(), tied: tied.weight(), total: self.total.weight() }
    }

    /// Starts loading the three lowest levels of a `rank`, if the tree is too large for the cache.
    #[inline(always)]
    pub fn prefetch(&self, rank: impl FnOnce() -> u32) {
        if let [first, second, _, _, ..] = self.levels[..] {
            let leaf = rank() as usize / FAN;
            for node in [leaf, first + leaf / FAN, second + leaf / (FAN * FAN)] {
                prefetch(self.nodes.as_ptr().wrapping_add(node));
            }
        }
    }
}

/// Turns the weights in the leaves into sums, fills the `levels` above, and gives the total.
fn accumulate<T: Count>(nodes: &mut [Node<T>], levels: &[usize]) -> T {
    let (mut start, mut total) = (0, T::default());
    for (level, &end) in levels.iter().chain([&nodes.len()]).enumerate() {
        let (own, parents) = nodes[start..].split_at_mut(end - start);
        for (index, Node(lanes)) in own.iter_mut().enumerate() {
            total = T::default();
            for lane in lanes {
                let through = total + *lane;
                (*lane, total) = (if level == 0 { through } else { total }, through);
            }
            if let Some(parent) = parents.get_mut(index / FAN) {
                parent.0[index % FAN] = total;
            }
        }
        start = end;
    }
    total
}

impl<T: Count> Node<T> {
    /// The weight in a leaf before `lane`, and at it.
    #[inline(always)]
    fn split(&self, lane: usize) -> (T, T) {
        let below = self.0[(lane + FAN - 1) % FAN].masked(T::FROM[1][lane]);
        (below, self.0[lane] - below)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees_with_plain_sums<T: Count>() {
        let (ranks, weights): (Vec<u32>, Vec<f64>) =
            (0..900).map(|i| (i * 37 % 601, f64::from(i % 7))).unzip();
        let mut tree = RankTree::<T>::new(601, &ranks[..400], &weights[..400]);
        for (next, &rank) in ranks.iter().enumerate().skip(400) {
            let sum = |keep: &dyn Fn(u32) -> bool| -> f64 {
                (0..next).filter(|&i| keep(ranks[i])).map(|i| weights[i]).sum()
            };
            let (below, tied, total) = (sum(&|r| r < rank), sum(&|r| r == rank), sum(&|_| true));
            assert_eq!(tree.split(rank), Split { below, tied, total });
            assert_eq!(tree.split_and_add(rank, weights[next]), Split { below, tied, total });
        }
    }

    #[test]
    fn both_kinds_of_count_agree_with_plain_sums() {
        agrees_with_plain_sums::<f64>();
        agrees_with_plain_sums::<Whole>();
    }
}
