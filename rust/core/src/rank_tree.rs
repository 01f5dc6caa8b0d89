//! Running totals of weight by rank.
//!
//! Each node is one cache line of prefix sums over its children. Adding a weight is one vector
//! addition per level and a query one load per level, with no branch that depends on the data.

use crate::parallel::prefetch;

const FAN_BITS: u32 = 3;
const FAN: usize = 1 << FAN_BITS;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Node([f64; FAN]);

/// `FROM[k]` is 1 in the lanes from k on.
static FROM: [Node; FAN + 1] = {
    let mut table = [Node([0.0; FAN]); FAN + 1];
    let mut cell = 0;
    while cell < FAN * FAN {
        if cell % FAN >= cell / FAN {
            table[cell / FAN].0[cell % FAN] = 1.0;
        }
        cell += 1;
    }
    table
};

/// The weight in the tree, relative to one rank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub below: f64,
    pub tied: f64,
    pub total: f64,
}

pub struct RankTree {
    /// Sums up to and including each rank, within a node.
    leaves: Vec<Node>,
    /// From the bottom up: sums before each child, within a node.
    levels: Vec<Vec<Node>>,
    total: f64,
}

impl RankTree {
    /// A tree over `ranks` ranks that already holds the `(rank, weight)` of `contents`.
    pub fn new(ranks: usize, contents: impl Iterator<Item = (u32, f64)>) -> Self {
        let mut leaves = vec![Node([0.0; FAN]); ranks.div_ceil(FAN)];
        for (rank, weight) in contents {
            leaves[rank as usize / FAN].0[rank as usize % FAN] += weight;
        }
        let accumulate = |node: &mut Node| {
            (1..FAN).for_each(|lane| node.0[lane] += node.0[lane - 1]);
            node.0[FAN - 1]
        };
        let mut totals: Vec<f64> = leaves.iter_mut().map(accumulate).collect();
        let mut levels = Vec::new();
        while totals.len() > 1 {
            let parent = |children: &[f64]| {
                let (mut node, mut total) = (Node([0.0; FAN]), 0.0);
                for (lane, child) in node.0.iter_mut().zip(children) {
                    (*lane, total) = (total, total + child);
                }
                (node, total)
            };
            let level;
            (level, totals) = totals.chunks(FAN).map(parent).unzip();
            levels.push(level);
        }
        Self { leaves, levels, total: totals[0] }
    }

    #[inline(always)]
    pub fn add(&mut self, rank: u32, weight: f64) {
        let add_from = |node: &mut Node, lane: usize| {
            let mask = &FROM[lane].0;
            node.0 = std::array::from_fn(|k| node.0[k] + weight * mask[k]);
        };
        let mut index = rank as usize;
        add_from(&mut self.leaves[index / FAN], index % FAN);
        for level in &mut self.levels {
            index >>= FAN_BITS;
            add_from(&mut level[index / FAN], index % FAN + 1);
        }
        self.total += weight;
    }

    #[inline(always)]
    pub fn split(&self, rank: u32) -> Split {
        let mut index = rank as usize;
        let (leaf, lane) = (&self.leaves[index / FAN].0, index % FAN);
        let mut below = leaf[(lane + FAN - 1) % FAN] * FROM[1].0[lane];
        let tied = leaf[lane] - below;
        for level in &self.levels {
            index >>= FAN_BITS;
            below += level[index / FAN].0[index % FAN];
        }
        Split { below, tied, total: self.total }
    }

    /// Starts loading the two levels of `rank` that are too large to stay in cache.
    #[inline(always)]
    pub fn prefetch(&self, rank: u32) {
        let leaf = rank as usize / FAN;
        prefetch(self.leaves.as_ptr().wrapping_add(leaf));
        if let Some(level) = self.levels.first() {
            prefetch(level.as_ptr().wrapping_add(leaf / FAN));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_plain_sums() {
        let contents: Vec<(u32, f64)> =
            (0..900).map(|i| (i * 37 % 601, f64::from(i % 7))).collect();
        let mut tree = RankTree::new(601, contents[..400].iter().copied());
        contents[400..].iter().for_each(|&(rank, weight)| tree.add(rank, weight));
        let sum = |keep: &dyn Fn(u32) -> bool| -> f64 {
            contents.iter().filter(|(rank, _)| keep(*rank)).map(|(_, weight)| weight).sum()
        };
        for rank in 0..601 {
            let (below, tied, total) = (sum(&|r| r < rank), sum(&|r| r == rank), sum(&|_| true));
            assert_eq!(tree.split(rank), Split { below, tied, total });
        }
    }
}
