//! The fast path for many censoring strata: one sweep, in place of one for each stratum.
//!
//! A case needs Σₛ Nₛ / Gₛ, where Nₛ is the weight of its partners in stratum s below its rank. The
//! subjects are laid out by rank, in buckets of about as many as there are strata. A Fenwick tree
//! over the buckets holds a vector of all Nₛ in each node, and the last bucket is read one by one.

use std::iter::{successors, zip};

use multiversion::multiversion;

use super::pairs::{Counted, Shares, Tally};
use crate::data::Cohort;
use crate::primitives::ranks::Ranks;
use crate::primitives::values::{filled, total};
use crate::primitives::{guard, parallel};
use crate::weights::{Sensitivity, Strata};

/// With fewer strata, a sweep for each is as quick.
pub const FROM: usize = 6;

/// The subjects in order of rank.
struct Layout {
    strata: usize,
    bucket: usize,
    /// Where each rank starts, and then the end; the slot of each position; each slot's stratum.
    starts: Vec<u32>,
    slot: Vec<u32>,
    stratum: Vec<u32>,
}

/// Amounts by slot, and by stratum in the nodes over the buckets.
struct Tree<'a> {
    layout: &'a Layout,
    nodes: Vec<f64>,
    slots: Vec<f64>,
}

impl Layout {
    fn new(ranks: &Ranks, strata: &Strata) -> Self {
        let (len, mut starts) = (ranks.of.len(), filled(ranks.count + 2, 0));
        ranks.of.iter().for_each(|&rank| starts[rank as usize + 2] += 1);
        (2..starts.len()).for_each(|rank| starts[rank] += starts[rank - 1]);
        let (mut slot, mut stratum) = (filled(len, 0), filled(len, 0));
        for (p, &rank) in ranks.of.iter().enumerate() {
            let next = &mut starts[rank as usize + 1];
            (slot[p], stratum[*next as usize], *next) = (*next, strata.of[p], *next + 1);
        }
        Self {
            strata: strata.members.len(),
            bucket: strata.members.len().max(32),
            starts,
            slot,
            stratum,
        }
    }

    fn tree(&self) -> Tree<'_> {
        let nodes = filled((self.slot.len() / self.bucket + 1) * self.strata, 0.0);
        Tree { layout: self, nodes, slots: filled(self.slot.len(), 0.0) }
    }

    /// The slots below a rank, and those up to its end.
    fn ends(&self, rank: u32) -> [usize; 2] {
        [0, 1].map(|k| self.starts[rank as usize + k] as usize)
    }

    /// The nodes that together hold the whole buckets before the slot `end`.
    fn before(&self, end: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
        let nodes = successors(Some(end / self.bucket), |node| Some(node & node.wrapping_sub(1)));
        nodes.take_while(|&node| node > 0).map(|node| node * self.strata..(node + 1) * self.strata)
    }

    /// The cells of the nodes that hold `slot`.
    fn holding(&self, slot: usize) -> impl Iterator<Item = usize> {
        let nodes = successors(Some(slot / self.bucket + 1), |node| {
            Some(node + (node & node.wrapping_neg()))
        });
        let cell = move |node| node * self.strata + self.stratum[slot] as usize;
        nodes.take_while(|&node| node <= self.slot.len() / self.bucket).map(cell)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn sum_before(tree: &Tree, end: usize, sums: &mut [f64]) {
    sums.fill(0.0);
    for node in tree.layout.before(end) {
        zip(&mut *sums, &tree.nodes[node]).for_each(|(sum, more)| *sum += more);
    }
    let rest = end - end % tree.layout.bucket..end;
    zip(&tree.layout.stratum[rest.clone()], &tree.slots[rest])
        .for_each(|(&s, more)| sums[s as usize] += more);
}

/// The transpose of [`sum_before`]: gives each slot before `end` its stratum's amount.
#[multiversion(targets("x86_64+avx2"))]
fn add_before(tree: &mut Tree, end: usize, factor: f64, amounts: &[f64]) {
    for node in tree.layout.before(end) {
        zip(&mut tree.nodes[node], amounts).for_each(|(sum, more)| *sum += factor * more);
    }
    let rest = end - end % tree.layout.bucket..end;
    zip(&tree.layout.stratum[rest.clone()], &mut tree.slots[rest])
        .for_each(|(&s, sum)| *sum += factor * amounts[s as usize]);
}

/// Σ `counts` · `inverses`. Each term, times `factor`, is also added to `sums`.
#[multiversion(targets("x86_64+avx2"))]
fn weigh(counts: &[f64], inverses: &[f64], factor: f64, sums: &mut [f64]) -> f64 {
    zip(sums, zip(counts, inverses))
        .for_each(|(sum, (count, inverse))| *sum += factor * count * inverse);
    parallel::sum_rows([counts, inverses], |[count, inverse]| [count * inverse])[0]
}

/// As [`super::with_own_g`].
pub fn count(
    cohort: Cohort,
    strata: &Strata,
    ranks: &Ranks,
    case: &[f64],
    with_shares: bool,
) -> (Counted, Option<[Sensitivity; 2]>) {
    guard::took("many strata");
    let (layout, len) = (Layout::new(ranks, strata), cohort.len());
    let runs = guard::gathered(len, cohort.runs());
    let kept = if with_shares { len } else { 0 };

    let backward = || {
        let (mut tree, mut tally, mut shares) =
            (layout.tree(), Tally::default(), filled(kept, [0.0; 2]));
        let [mut inverses, mut everyone, mut counts] = [(); 3].map(|()| vec![0.0; layout.strata]);
        // What the cases since each stratum's latest member have read of its G, and that member.
        let mut read = [(); 2].map(|()| vec![0.0; if with_shares { layout.strata } else { 0 }]);
        let (mut latest, mut of_time) =
            (vec![len; layout.strata], [filled(kept, 0.0), filled(kept, 0.0)]);
        let mut settle = |read: &mut [Vec<f64>; 2], stratum: usize, member: usize| {
            for (of_time, read) in zip(&mut of_time, read).filter(|_| with_shares && member < len) {
                of_time[member] = std::mem::take(&mut read[stratum]);
            }
        };
        for run in runs.iter().rev() {
            for p in run.clone().filter(|&p| case[p] > 0.0) {
                guard::stop_if_cancelled();
                let [low, high] = layout.ends(ranks.of[p]);
                let ends = if high == low + 1 { &[low][..] } else { &[low, high] };
                let mut sums = ends.iter().map(|&end| {
                    sum_before(&tree, end, &mut counts);
                    case[p] * weigh(&counts, &inverses, case[p] / ends.len() as f64, &mut read[0])
                });
                let concordant = sums.next().unwrap_or(0.0);
                let tied = sums.next().map_or(0.0, |through| through - concordant);
                let total = case[p] * weigh(&everyone, &inverses, case[p], &mut read[1]);
                tally = tally + Tally { concordant, tied, total };
                shares
                    .get_mut(p)
                    .into_iter()
                    .for_each(|share| *share = [concordant + tied / 2.0, total]);
            }
            for p in run.clone().rev() {
                let (stratum, slot, weight) =
                    (strata.of[p] as usize, layout.slot[p] as usize, cohort.weight[p]);
                settle(&mut read, stratum, std::mem::replace(&mut latest[stratum], p));
                (inverses[stratum], tree.slots[slot]) = (strata.inverse[p], weight);
                everyone[stratum] += weight;
                layout.holding(slot).for_each(|cell| tree.nodes[cell] += weight);
            }
        }
        latest.iter().enumerate().for_each(|(stratum, &member)| settle(&mut read, stratum, member));
        (tally, shares, of_time)
    };

    let forward = || -> Shares {
        let mut shares = filled(kept, [0.0; 2]);
        if !with_shares || total(case) == 0.0 {
            return shares;
        }
        let (mut tree, mut everyone, mut passed) =
            (layout.tree(), vec![0.0; layout.strata], vec![0; layout.strata]);
        let next = |stratum: usize, passed: usize| {
            strata.members[stratum].get(passed).map_or(0.0, |&p| strata.inverse[p as usize])
        };
        let mut inverses = Vec::from_iter((0..layout.strata).map(|stratum| next(stratum, 0)));
        for run in &runs {
            for p in run.clone() {
                let (stratum, slot) = (strata.of[p] as usize, layout.slot[p] as usize);
                let won = tree.slots[slot]
                    + layout.holding(slot).map(|cell| tree.nodes[cell]).sum::<f64>();
                shares[p] = [won, everyone[stratum]].map(|sum| sum * cohort.weight[p]);
                passed[stratum] += 1;
                inverses[stratum] = next(stratum, passed[stratum]);
            }
            for p in run.clone().filter(|&p| case[p] > 0.0) {
                guard::stop_if_cancelled();
                let [low, high] = layout.ends(ranks.of[p]);
                let ends = if high == low + 1 { &[low][..] } else { &[low, high] };
                ends.iter().for_each(|&end| {
                    add_before(&mut tree, end, case[p] / ends.len() as f64, &inverses)
                });
                zip(&mut everyone, &inverses).for_each(|(sum, inverse)| *sum += case[p] * inverse);
            }
        }
        shares
    };

    let ((tally, as_case, of_time), as_partner) = parallel::join(len, backward, forward);
    let through_g =
        with_shares.then(|| of_time.map(|of_time| Sensitivity { of_time, of_subject: Vec::new() }));
    (Counted { tally, shares: [as_case, as_partner] }, through_g)
}
