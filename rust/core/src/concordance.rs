//! Harrell's, Uno's and Wolbers' concordance: which pairs count, and what each weighs.

use std::iter::zip;

use crate::censoring::{Censoring, kaplan_meier};
use crate::error::{Failure, Undefined};
use crate::pairs::{Pairs, Partners, Shares, Tally};
use crate::parallel;
use crate::ranks::Ranks;
use crate::sample::{CENSORED, Cohort, all};

#[derive(Clone, Copy)]
pub struct Concordance<'a> {
    pub cohort: Cohort<'a>,
    /// `None` for Harrell's, which gives no weight for censoring.
    pub censoring: Option<&'a Censoring>,
    pub cause: u32,
    pub horizon: f64,
}

/// The pairs of one cohort, with the shares that its influence needs, if that was asked for.
struct Count {
    tally: Tally,
    /// As the case and as the partner: first of later partners, then of competing ones.
    shares: Vec<[Shares; 2]>,
}

impl Concordance<'_> {
    /// The tally and, if wanted, the influence of its share. That needs a marginal G, or none.
    pub fn estimate(
        self,
        ranks: &Ranks,
        with_influence: bool,
    ) -> Result<(Tally, Option<Vec<f64>>), Failure> {
        let count = self.count(ranks, with_influence)?;
        self.check_defined(count.tally)?;
        Ok((count.tally, with_influence.then(|| self.influence(&count, count.tally))))
    }

    /// As [`Self::estimate`], over the pairs within each of `strata`, which has its own G.
    pub fn estimate_within(
        self,
        strata: &[Vec<u32>],
        ranks: &Ranks,
        with_influence: bool,
    ) -> Result<(Tally, Option<Vec<f64>>), Failure> {
        let counted = parallel::map(self.cohort.len(), strata, |members| {
            let subset = self.cohort.subset(members);
            let censoring = self.censoring.map(|_| Censoring::marginal(subset.cohort()));
            let part =
                Concordance { cohort: subset.cohort(), censoring: censoring.as_ref(), ..self };
            let count = part.count(&ranks.subset(members), with_influence)?;
            Ok((subset, count))
        });
        let counted = counted.into_iter().collect::<Result<Vec<_>, Failure>>()?;
        let tally = counted.iter().fold(Tally::default(), |sum, (_, count)| sum + count.tally);
        self.check_defined(tally)?;
        let influence = with_influence.then(|| {
            let mut influence = vec![0.0; self.cohort.len()];
            for (members, (subset, count)) in strata.iter().zip(&counted) {
                let part = Concordance { cohort: subset.cohort(), ..self }.influence(count, tally);
                members.iter().zip(part).for_each(|(&p, value)| influence[p as usize] = value);
            }
            influence
        });
        Ok((tally, influence))
    }

    fn check_defined(self, tally: Tally) -> Result<(), Undefined> {
        if tally.total > 0.0 {
            Ok(())
        } else if self.cohort.has_case(self.cause, self.horizon) {
            Err(Undefined::NoPair)
        } else {
            Err(Undefined::NoCase)
        }
    }

    fn count(self, ranks: &Ranks, with_shares: bool) -> Result<Count, Failure> {
        let Self { cohort, cause, horizon, .. } = self;
        let is_case = move |time: f64, status: u32| (time <= horizon) & (status == cause);
        let competes = move |status: u32| (status != cause) & (status != CENSORED);
        let inverse = self.censoring.map(Censoring::inverse);
        let cases = |power| weights_of(cohort, is_case, inverse, power);

        let mut count = Count { tally: Tally::default(), shares: Vec::new() };
        let mut add = |partners, case: &[f64], partner: &[f64]| {
            let pairs = Pairs { cohort, ranks, partners, case, partner };
            let tally = if with_shares {
                let (tally, as_case, as_partner) = pairs.tally_with_shares();
                count.shares.push([as_case, as_partner]);
                tally
            } else {
                pairs.tally()
            };
            count.tally = count.tally + tally;
        };
        match self.censoring {
            Some(censoring) if !censoring.is_marginal() => {
                censoring.check_events(cohort, |p| is_case(cohort.time[p], cohort.status[p]))?;
                let (case, product) = (cases(1), |[a, b]: [f64; 2]| a * b);
                censoring.for_each_product(cohort, |u, v| {
                    let partner = parallel::map_rows([cohort.weight, v], product);
                    add(Partners::Later, &parallel::map_rows([&case, u], product), &partner);
                })?;
            }
            _ => add(Partners::Later, &cases(2), cohort.weight),
        }
        if !all(&cohort.status[..cohort.count_through(horizon)], |status| !competes(status)) {
            let partner = weights_of(cohort, move |_, status| competes(status), inverse, 1);
            add(Partners::Earlier, &cases(1), &partner);
        }
        Ok(count)
    }

    /// The influence of this cohort's subjects on the share of `pooled`.
    fn influence(self, count: &Count, pooled: Tally) -> Vec<f64> {
        let len = self.cohort.len();
        let (share, per_pair) = (pooled.share(), pooled.total.recip());
        let excess = |shares: &Shares, p: usize| (shares[p][0] - share * shares[p][1]) * per_pair;
        let [case, partner] = &count.shares[0];
        let competing = |p| count.shares.get(1).map_or(0.0, |[a, b]| excess(a, p) + excess(b, p));
        if self.censoring.is_none() {
            return parallel::tabulate(len, |p| {
                excess(case, p) + excess(partner, p) + competing(p)
            });
        }
        // A pair with a later partner reads G twice at the case's time, and never at the partner's.
        let mut through_g = parallel::tabulate(len, |p| 2.0 * excess(case, p) + competing(p));
        kaplan_meier::add_influence(self.cohort, len, &mut through_g);
        parallel::tabulate(len, |p| through_g[p] - excess(case, p) + excess(partner, p))
    }
}

/// a / G^`power`, for a power of 1 or 2, of the subjects who are `chosen` by time and status;
/// 0 for the rest. Without `inverse`, G is 1.
fn weights_of(
    cohort: Cohort,
    chosen: impl Fn(f64, u32) -> bool + Copy + Sync,
    inverse: Option<&[f64]>,
    power: u32,
) -> Vec<f64> {
    let used = inverse.is_some();
    let inverse = inverse.unwrap_or(cohort.weight);
    parallel::collect(cohort.len(), |range| {
        let subjects = zip(&cohort.time[range.clone()], &cohort.status[range.clone()]);
        let amounts = zip(&cohort.weight[range.clone()], &inverse[range]);
        zip(subjects, amounts).map(move |((&time, &status), (&weight, &inverse))| {
            let once = if used { inverse } else { 1.0 };
            let weight = weight * once * if power == 2 { once } else { 1.0 };
            if chosen(time, status) { weight } else { 0.0 }
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_competing_event_is_a_partner_for_later_cases() {
        let cohort =
            Cohort { time: &[1.0, 2.0, 3.0, 4.0], status: &[2, 0, 1, 0], weight: &[1.0; 4] };
        let censoring = Censoring::marginal(cohort);
        let wolbers = Concordance { cohort, censoring: Some(&censoring), cause: 1, horizon: 4.0 };
        let (tally, _) = wolbers.estimate(&Ranks::new(&[3.0, 0.0, 2.0, 1.0], true), false).unwrap();
        // G(3−) = 2/3: the later partner weighs 9/4, and the competing one 3/2.
        assert_eq!(tally, Tally { concordant: 2.25, tied: 0.0, total: 3.75 });
    }
}
