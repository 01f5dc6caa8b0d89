//! Harrell's, Uno's and Wolbers' concordance: which pairs count, and what each weighs.

use crate::censoring::{Censoring, kaplan_meier};
use crate::error::{Failure, Undefined};
use crate::pairs::{Pairs, Partners, Shares, Tally};
use crate::parallel;
use crate::ranks::Ranks;
use crate::sample::{CENSORED, Cohort};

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
        let Self { cohort, cause, .. } = self;
        let (len, end) = (cohort.len(), cohort.count_through(self.horizon));
        let is_case = |p: usize| (p < end) & (cohort.status[p] == cause);
        let competes = |p: usize| (cohort.status[p] != cause) & (cohort.status[p] != CENSORED);
        let inverse = self.censoring.map(Censoring::inverse);
        let weight = |p: usize| cohort.weight[p] * inverse.map_or(1.0, |inverse| inverse[p]);
        let case = |p: usize| f64::from(is_case(p)) * weight(p);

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
            None => add(Partners::Later, &parallel::tabulate(len, case), cohort.weight),
            Some(censoring) if censoring.is_marginal() => {
                let case = parallel::tabulate(len, |p| case(p) * censoring.inverse()[p]);
                add(Partners::Later, &case, cohort.weight);
            }
            Some(censoring) => {
                censoring.check_events(cohort, is_case)?;
                censoring.for_each_product(cohort, |u, v| {
                    let partner = parallel::tabulate(len, |p| cohort.weight[p] * v[p]);
                    add(Partners::Later, &parallel::tabulate(len, |p| case(p) * u[p]), &partner);
                })?;
            }
        }
        if (0..end).any(competes) {
            let partner = parallel::tabulate(len, |p| f64::from(competes(p)) * weight(p));
            add(Partners::Earlier, &parallel::tabulate(len, case), &partner);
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
