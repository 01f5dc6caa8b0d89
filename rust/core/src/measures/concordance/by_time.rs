//! Pairs that are compared by both curves at the time of the case (Antolini and others, 2005).
//!
//! Between two grid times, a curve is A (1 − x) + B x; a step has x = 0. The cases of each such cell
//! lie in a k-d tree over A, B and x. A partner is held against whole boxes of cases, and goes down
//! only into those that its curve passes through: for steps, one path.

use std::iter::zip;
use std::ops::Range;

use super::pairs::{Counted, Partners, Tally};
use crate::data::{Cohort, Curves};
use crate::primitives::values::{add_scaled, filled};
use crate::primitives::{guard, parallel};

/// The pieces that the partners are shared out in. Each has its own sums for every box.
const PIECES: usize = 8;
/// Partners who meet each cell in turn, so that its tree and their curves stay in cache.
const BLOCK: usize = 256;

#[derive(Clone, Copy)]
struct Case {
    /// A, B, x and its position.
    at: [f64; 4],
    weight: f64,
}

/// A box of cases. The boxes of its first half follow it, and then those of the second.
#[derive(Clone, Copy)]
struct Node {
    low: [f64; 4],
    high: [f64; 4],
    weight: f64,
    /// The number of cases in it.
    size: usize,
}

struct Cell {
    steps: usize,
    /// Whether any case lies past its start, so that B is read.
    sloped: bool,
    positions: Range<usize>,
    /// The tree for partners of all its cases, and one that also splits by position for the rest.
    roots: [usize; 2],
}

/// As [`super::pairs::Pairs::count`]. The subject at position p has the curve `rows[p]`.
pub fn count(
    cohort: Cohort,
    curves: Curves,
    rows: &[u32],
    partners: Partners,
    [case, partner]: [&[f64]; 2],
    with_shares: bool,
) -> Counted {
    let len = cohort.len();
    let places = guard::gathered(
        len,
        (0..len).filter(|&p| case[p] > 0.0).map(|p| (p, curves.place(cohort.time[p]))),
    );
    let ends = |p: usize, steps: usize, sloped: bool| {
        let start = curves.after(rows[p] as usize, steps);
        [start, if sloped { curves.after(rows[p] as usize, steps + 1) } else { start }]
    };
    let (mut nodes, mut cells) = (guard::reserve(4 * places.len()), Vec::new());
    for within in places.chunk_by(|a, b| a.1.steps == b.1.steps) {
        let (steps, sloped) =
            (within[0].1.steps, within.iter().any(|(_, place)| place.share > 0.0));
        let cases = within.iter().map(|&(p, place)| {
            let [a, b] = ends(p, steps, sloped);
            Case { at: [a, b, place.share, p as f64], weight: case[p] }
        });
        let mut cases = guard::gathered(within.len(), cases);
        let roots =
            [None, Some(true)].map(|by_position| build(&mut nodes, &mut cases, by_position));
        cells.push(Cell {
            steps,
            sloped,
            positions: within[0].0..within[within.len() - 1].0 + 1,
            roots,
        });
    }

    let mut run_start = filled(len, 0);
    cohort.runs().for_each(|run| run_start[run.clone()].fill(run.start));
    let (mut as_partner, size) = (filled(len, [0.0; 2]), len.div_ceil(PIECES));
    let pieces = zip(as_partner.chunks_mut(size), parallel::ranges(len, size));
    let counted = parallel::map(len.saturating_mul(cells.len()), pieces, |(shares, piece)| {
        let (mut tally, mut met) =
            (Tally::default(), filled(if with_shares { nodes.len() } else { 0 }, [0.0; 2]));
        for (shares, start) in zip(shares.chunks_mut(BLOCK), piece.step_by(BLOCK)) {
            let cases_of = |p: usize| match partners {
                Partners::Later => cohort.first_at_risk(p)..run_start[p],
                Partners::Earlier => run_start[p]..len,
            };
            let block = (start..start + shares.len()).filter(|&p| partner[p] > 0.0);
            let mut block = Vec::from_iter(block.map(|p| (p, cases_of(p), Tally::default())));
            for Cell { steps, sloped, positions, roots } in &cells {
                guard::stop_if_cancelled();
                for (p, cases, own) in &mut block {
                    if positions.end <= cases.start || cases.end <= positions.start {
                        continue;
                    }
                    let mut query = Query {
                        nodes: &nodes,
                        met: &mut met,
                        cases: [cases.start, cases.end].map(|p| p as f64),
                        ends: ends(*p, *steps, *sloped),
                        weight: partner[*p],
                        tally: *own,
                    };
                    let whole = cases.start <= positions.start && positions.end <= cases.end;
                    if whole && !sloped {
                        query.descend(roots[0])
                    } else {
                        query.visit(roots[usize::from(!whole)])
                    }
                    *own = query.tally;
                }
            }
            for (p, _, own) in block {
                shares[p - start] = [own.concordant + own.tied / 2.0, own.total];
                tally = tally + own;
            }
        }
        (tally, met)
    });

    let tally = counted.iter().fold(Tally::default(), |sum, piece| sum + piece.0);
    if !with_shares {
        return Counted { tally, ..Counted::default() };
    }
    let (mut met, mut as_case) = (filled(nodes.len(), [0.0; 2]), filled(len, [0.0; 2]));
    counted
        .iter()
        .for_each(|piece| add_scaled(met.as_flattened_mut(), 1.0, piece.1.as_flattened()));
    for (index, node) in nodes.iter().enumerate() {
        let own = met[index];
        match halves(&nodes, index) {
            Some(halves) => {
                halves.into_iter().for_each(|half| (0..2).for_each(|k| met[half][k] += own[k]))
            }
            None => (0..2).for_each(|k| as_case[node.low[3] as usize][k] += node.weight * own[k]),
        }
    }
    Counted { tally, shares: [as_case, as_partner] }
}

#[inline(always)]
fn halves(nodes: &[Node], index: usize) -> Option<[usize; 2]> {
    let size = nodes[index].size;
    (size > 1).then_some([index + 1, index + size / 2 * 2])
}

/// Adds the tree of `cases`, and returns its root. With `by_position`, every other level splits so.
fn build(nodes: &mut Vec<Node>, cases: &mut [Case], by_position: Option<bool>) -> usize {
    let extent = |of: &dyn Fn(&Case) -> f64| {
        cases
            .iter()
            .map(of)
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], v| [low.min(v), high.max(v)])
    };
    let bounds = [0, 1, 2, 3].map(|k| extent(&|case| case.at[k]));
    let (low, high, root) = (bounds.map(|b| b[0]), bounds.map(|b| b[1]), nodes.len());
    nodes.push(Node {
        low,
        high,
        weight: cases.iter().map(|case| case.weight).sum(),
        size: cases.len(),
    });
    if cases.len() > 1 {
        // x matters only as far as the curves differ in slope.
        let [least, most] = extent(&|case| case.at[1] - case.at[0]);
        let width = |k: usize| (high[k] - low[k]) * if k == 2 { most - least } else { 1.0 };
        let widest =
            [1, 2].into_iter().fold(0, |best, k| if width(k) > width(best) { k } else { best });
        let (k, half) = (if by_position == Some(true) { 3 } else { widest }, cases.len() / 2);
        cases.select_nth_unstable_by(half, |a, b| a.at[k].total_cmp(&b.at[k]));
        let (first, second) = cases.split_at_mut(half);
        build(nodes, first, by_position.map(|now| !now));
        build(nodes, second, by_position.map(|now| !now));
    }
    root
}

/// One partner against the cases at some positions.
struct Query<'a> {
    nodes: &'a [Node],
    /// For each box, the partners' weight that it beat, with ties as half, and that it met.
    met: &'a mut [[f64; 2]],
    cases: [f64; 2],
    /// The partner's A and B, and its weight.
    ends: [f64; 2],
    weight: f64,
    tally: Tally,
}

impl Query<'_> {
    fn visit(&mut self, index: usize) {
        let Node { low, high, .. } = &self.nodes[index];
        if high[3] < self.cases[0] || low[3] >= self.cases[1] {
            return;
        }
        let lead = |case: &[f64; 4], x: f64| {
            (1.0 - x) * (case[0] - self.ends[0]) + x * (case[1] - self.ends[1])
        };
        let (least, most) = (
            lead(low, low[2]).min(lead(low, high[2])),
            lead(high, low[2]).max(lead(high, high[2])),
        );
        let inside = self.cases[0] <= low[3] && high[3] < self.cases[1];
        if inside && (least > 0.0 || most < 0.0 || least == most) {
            self.add(index, least);
        } else if let Some([first, second]) = halves(self.nodes, index) {
            self.visit(first);
            self.visit(second);
        }
    }

    /// [`Self::visit`] for steps, where the tree is sorted by A: a binary search.
    fn descend(&mut self, mut index: usize) {
        let value = self.ends[0];
        while let Some([first, second]) = halves(self.nodes, index) {
            let middle = self.nodes[second].low[0];
            if middle == value {
                break;
            }
            let (decided, open) =
                std::hint::select_unpredictable(middle > value, (second, first), (first, second));
            self.add(decided, middle - value);
            index = open;
        }
        self.visit(index);
    }

    /// Counts a box whose cases all lead the partner's risk by an amount of the sign of `lead`.
    #[inline(always)]
    fn add(&mut self, index: usize, lead: f64) {
        let (won, tied, total) =
            (f64::from(lead > 0.0), f64::from(lead == 0.0), self.weight * self.nodes[index].weight);
        self.tally = self.tally + Tally { concordant: won * total, tied: tied * total, total };
        if let Some(met) = self.met.get_mut(index) {
            *met = [met[0] + self.weight * (won + tied / 2.0), met[1] + self.weight];
        }
    }
}
