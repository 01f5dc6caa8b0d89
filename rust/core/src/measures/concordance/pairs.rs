//! Weighted counts of concordant pairs, by sweeping through time with a [`RankTree`].

use std::ops::{Add, Range};

use multiversion::multiversion;

use crate::data::Cohort;
use crate::primitives::parallel::{self, LOOK_AHEAD};
use crate::primitives::rank_tree::{Count, RankTree, Split, Whole};
use crate::primitives::ranks::Ranks;
use crate::primitives::values::{all, filled, is_small_whole, share, total};

/// Who is compared with a case.
#[derive(Clone, Copy, PartialEq)]
pub enum Partners {
    /// Those at risk at its time who have a later time, or are censored at it.
    Later,
    /// Those with an earlier time, or an event at its time. None of them may be a case too.
    Earlier,
}

/// The weight of all pairs, of those in which the case is the riskier, and of the ties.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub concordant: f64,
    pub tied: f64,
    pub total: f64,
}

impl Tally {
    pub fn discordant(self) -> f64 {
        (self.total - self.concordant - self.tied).max(0.0)
    }

    /// The concordance, with ties counting half.
    pub fn share(self) -> f64 {
        share(self.concordant + self.tied / 2.0, self.total)
    }
}

impl Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            concordant: self.concordant + other.concordant,
            tied: self.tied + other.tied,
            total: self.total + other.total,
        }
    }
}

/// For each subject, the weight of its pairs: [concordant with ties as half, all].
pub type Shares = Vec<[f64; 2]>;

/// The pairs (i, j) of a case and a partner, each weighing `case[i] * partner[j]`.
#[derive(Clone, Copy)]
pub struct Pairs<'a> {
    pub cohort: Cohort<'a>,
    pub ranks: &'a Ranks,
    pub partners: Partners,
    pub case: &'a [f64],
    pub partner: &'a [f64],
}

/// A tally and, if they are wanted, each subject's shares as a case and as a partner.
#[derive(Default)]
pub struct Counted {
    pub tally: Tally,
    pub shares: [Shares; 2],
}

impl Pairs<'_> {
    pub fn count(self, with_shares: bool) -> Counted {
        if with_shares {
            self.tally_with_shares()
        } else {
            Counted { tally: self.tally(), ..Counted::default() }
        }
    }

    pub fn tally(self) -> Tally {
        let sweep = self.sweep(true);
        // A second piece must first build its tree from the first one's subjects, so more pieces
        // would add more work than they share out.
        let len = self.cohort.len();
        let middle = if len < parallel::THREADED_FROM { len } else { sweep.run_start(len / 2) };
        let piece = |steps| {
            let mut tally = Tally::default();
            visit_steps(&sweep, steps, |_, weight, split| tally = tally + of_case(weight, split));
            tally
        };
        let (first, second) = parallel::join(len, || piece(0..middle), || piece(middle..len));
        first + second
    }

    fn tally_with_shares(self) -> Counted {
        let len = self.cohort.len();
        let as_case = || {
            let (mut tally, mut shares) = (Tally::default(), filled(len, [0.0; 2]));
            let slots = &mut shares[..];
            visit_steps(&self.sweep(true), 0..len, |p, weight, split| {
                let own = of_case(weight, split);
                slots[p] = [own.concordant + own.tied / 2.0, own.total];
                tally = tally + own;
            });
            (tally, shares)
        };
        let as_partner = || {
            let mut shares = filled(len, [0.0; 2]);
            let slots = &mut shares[..];
            visit_steps(
                &self.sweep(false),
                0..len,
                move |p, weight, Split { below, tied, total }| {
                    let [won, all] = slots[p];
                    slots[p] = [won + (total - below - tied / 2.0) * weight, all + total * weight];
                },
            );
            shares
        };
        let ((tally, case_shares), partner_shares) = parallel::join(len, as_case, as_partner);
        Counted { tally, shares: [case_shares, partner_shares] }
    }

    fn sweep(&self, for_cases: bool) -> Sweep<'_> {
        let (stored, asking) =
            if for_cases { (self.partner, self.case) } else { (self.case, self.partner) };
        let fits = || total(stored) <= f64::from(u32::MAX);
        Sweep {
            cohort: self.cohort,
            ranks: self.ranks,
            stored,
            asking,
            whole: all(stored, is_small_whole) && fits(),
            backward: for_cases == (self.partners == Partners::Later),
            with_own_run: self.partners == Partners::Earlier,
        }
    }
}

/// A walk through the subjects, which shows each one the weights `stored` by those before it.
struct Sweep<'a> {
    cohort: Cohort<'a>,
    ranks: &'a Ranks,
    stored: &'a [f64],
    /// A subject whose weight here is 0 need not be shown anything.
    asking: &'a [f64],
    /// Whether those weights can be counted in integers.
    whole: bool,
    backward: bool,
    /// Whether a subject also sees the others in its run of tied events.
    with_own_run: bool,
}

impl Sweep<'_> {
    #[inline(always)]
    fn position(&self, step: usize) -> usize {
        if self.backward { self.cohort.len() - 1 - step } else { step }
    }

    /// Whether `step`, which is not 0, is in the run of the one before.
    #[inline(always)]
    fn continues_run(&self, step: usize) -> bool {
        self.cohort.continues_run(self.position(step) + usize::from(self.backward))
    }

    /// The first step from `step` on that starts a run, or else the end. `step` is not 0.
    #[inline(always)]
    fn run_start(&self, mut step: usize) -> usize {
        while step < self.cohort.len() && self.continues_run(step) {
            step += 1;
        }
        step
    }

    /// `steps` without the runs at its ends in which nobody asks, as past the horizon. The tree is
    /// built with the earlier ones in it, which is quicker than adding each.
    fn asked(&self, steps: Range<usize>) -> Range<usize> {
        let asks = |&step: &usize| self.asking[self.position(step)] != 0.0;
        let Some(last) = steps.clone().rfind(asks) else { return 0..0 };
        // Going forward, a partner also asks at its entry.
        let from_entry = !self.backward && self.cohort.entries.is_some();
        let mut first = steps.clone().find(|step| from_entry || asks(step)).unwrap_or(last);
        while first > steps.start && self.continues_run(first) {
            first -= 1;
        }
        first..self.run_start(last + 1)
    }
}

#[inline(always)]
fn of_case(weight: f64, Split { below, tied, total }: Split) -> Tally {
    Tally { concordant: weight * below, tied: weight * tied, total: weight * total }
}

/// `visit` is given each position, its weight in `asking`, and what it is shown.
fn visit_steps(sweep: &Sweep, steps: Range<usize>, visit: impl FnMut(usize, f64, Split)) {
    let steps = sweep.asked(steps);
    match (steps.is_empty(), sweep.whole) {
        (true, _) => (),
        (false, true) => walk::<Whole, _>(sweep, steps, visit),
        (false, false) => walk::<f64, _>(sweep, steps, visit),
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn walk<T: Count, F: FnMut(usize, f64, Split)>(sweep: &Sweep, steps: Range<usize>, mut visit: F) {
    let (len, direction) = (sweep.cohort.len(), if sweep.backward { -1 } else { 1 });
    let (ranks, stored, asking) =
        (&sweep.ranks.of[..len], &sweep.stored[..len], &sweep.asking[..len]);
    let passed = if sweep.backward { len - steps.start..len } else { 0..steps.start };
    let mut tree = RankTree::<T>::new(sweep.ranks.count, &ranks[passed.clone()], &stored[passed]);
    let soon = |step: usize| ranks[sweep.position((step + LOOK_AHEAD).min(len - 1))];
    // An earlier partner has left, so its entry does not matter.
    let mut arrivals = if sweep.with_own_run { &[] } else { sweep.cohort.late_arrivals() };
    let (mut start, time) = (steps.start, sweep.cohort.time);
    while start < steps.end {
        // Most subjects are alone at their time. None of them is its own partner.
        let limit = if arrivals.is_empty() { steps.end.min(len - 1) } else { start };
        let mut p = sweep.position(start);
        while start < limit {
            let next = p.wrapping_add_signed(direction);
            // SAFETY: this step and the next are below `len`, and so are their positions.
            let (is_tied, rank, stored, asking) = unsafe {
                let is_tied = time.get_unchecked(p) == time.get_unchecked(next);
                (
                    is_tied,
                    *ranks.get_unchecked(p),
                    *stored.get_unchecked(p),
                    *asking.get_unchecked(p),
                )
            };
            if is_tied {
                break;
            }
            tree.prefetch(|| soon(start));
            if stored.to_bits() | asking.to_bits() != 0 {
                visit(p, asking, tree.split_and_add(rank, stored));
            }
            (start, p) = (start + 1, next);
        }
        if start == steps.end {
            break;
        }
        let here = sweep.position(start) as u32;
        // Going back, a partner drops out at its entry. Going forward, it takes back the cases that
        // came before its entry.
        while let (true, [rest @ .., [first, p]]) = (sweep.backward, arrivals)
            && *first > here
        {
            tree.prefetch(|| {
                ranks[arrivals[rest.len().saturating_sub(LOOK_AHEAD / 2)][1] as usize]
            });
            tree.add(ranks[*p as usize], -stored[*p as usize]);
            arrivals = rest;
        }
        while let (false, [[first, p], rest @ ..]) = (sweep.backward, arrivals)
            && *first <= here
        {
            let Split { below, tied, total } = tree.split(ranks[*p as usize]);
            visit(
                *p as usize,
                asking[*p as usize],
                Split { below: -below, tied: -tied, total: -total },
            );
            arrivals = rest;
        }
        let run = start..sweep.run_start(start + 1);
        start = run.end;
        if run.len() == 1 {
            tree.prefetch(|| soon(run.start));
            let p = here as usize;
            visit(p, asking[p], tree.split_and_add(ranks[p], stored[p]));
            continue;
        }
        for adding in [sweep.with_own_run, !sweep.with_own_run] {
            for step in run.clone() {
                let p = sweep.position(step);
                tree.prefetch(|| soon(step));
                match adding {
                    true if stored[p] != 0.0 => tree.add(ranks[p], stored[p]),
                    false if asking[p] != 0.0 => visit(p, asking[p], tree.split(ranks[p])),
                    true | false => (),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Design, Outcome};

    #[test]
    fn skipping_those_who_ask_nothing_loses_no_pair() {
        for seed in 0..200_usize {
            let noise = |k: usize, levels: usize| {
                let draw = |p: usize| (p * 7 + k + seed * 211).wrapping_mul(2_654_435_761) >> 7;
                Vec::from_iter((0..30).map(|p| (draw(p) % levels) as f64))
            };
            let time = Vec::from_iter(noise(0, 9).iter().map(|time| time + 1.0));
            let late = noise(1, 9).into_iter().zip(&time).map(|(entry, time)| entry % time);
            let entry = Vec::from_iter(late);
            let design = Design { entry: (seed % 2 == 0).then_some(&entry), ..Design::default() };
            let outcome = Outcome::with_design(&time, &noise(2, 2), design).unwrap();
            let (cohort, ranks) = (outcome.cohort(), &Ranks::new(&noise(3, 5), true));
            // Each weight is 0 outside a range of positions, which cuts through runs of ties.
            let within = |k: usize, range: Range<usize>| {
                let weights = noise(k, 3).into_iter().enumerate();
                Vec::from_iter(weights.map(|(p, w)| w * f64::from(range.contains(&p)) / 2.0))
            };
            let (mut case, partner) =
                (within(4, seed % 11..30 - seed % 13), within(5, seed % 7..30 - seed % 5));
            (0..30).for_each(|p| case[p] *= f64::from(cohort.status[p]));
            let competing = Vec::from_iter((0..30).map(|p| partner[p] * f64::from(case[p] == 0.0)));
            for (partners, partner) in [(Partners::Later, partner), (Partners::Earlier, competing)]
            {
                let mut expected = [vec![[0.0; 2]; 30], vec![[0.0; 2]; 30]];
                for (i, j) in (0..30).flat_map(|i| (0..30).map(move |j| (i, j))) {
                    let is_later = j >= cohort.run_end(i);
                    let counts = match partners {
                        Partners::Later => is_later && cohort.first_at_risk(j) <= i,
                        Partners::Earlier => !is_later,
                    };
                    let weight = case[i] * partner[j] * f64::from(counts);
                    let won = weight * f64::from(ranks.of[i].cmp(&ranks.of[j]) as i8 + 1) / 2.0;
                    for (side, p) in [i, j].into_iter().enumerate() {
                        expected[side][p] =
                            [expected[side][p][0] + won, expected[side][p][1] + weight];
                    }
                }
                let pairs = Pairs { cohort, ranks, partners, case: &case, partner: &partner };
                let counted = pairs.count(true);
                assert_eq!((counted.shares, counted.tally), (expected, pairs.tally()), "{seed}");
            }
        }
    }

    #[test]
    fn tied_events_are_not_compared_but_a_tied_censoring_is() {
        let ones = [1.0; 4];
        let pairs = Pairs {
            cohort: Cohort::new(&[1.0, 1.0, 1.0, 2.0], &[1, 1, 0, 0], &ones),
            ranks: &Ranks::new(&[3.0, 1.0, 1.0, 2.0], true),
            partners: Partners::Later,
            case: &[1.0, 1.0, 0.0, 0.0],
            partner: &ones,
        };
        let Counted { tally, shares: [as_case, as_partner] } = pairs.count(true);
        assert_eq!(tally, Tally { concordant: 2.0, tied: 1.0, total: 4.0 });
        assert_eq!(tally, pairs.tally());
        assert_eq!(as_case[..2], [[2.0, 2.0], [0.5, 2.0]]);
        assert_eq!(as_partner[2..], [[1.5, 2.0], [1.0, 2.0]]);
    }
}
