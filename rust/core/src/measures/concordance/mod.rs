//! Harrell's, Uno's, Wolbers' and Antolini's concordance: which pairs count, and what each weighs.
//!
//! A case i and a later partner j weigh aᵢ aⱼ / (Gᵢ(Tᵢ−) Gⱼ(Tᵢ−)). With a partner who had a competing
//! event, they weigh aᵢ aⱼ / (Gᵢ(Tᵢ−) Gⱼ(Tⱼ−)). Harrell's C takes G as 1.

mod by_score;
mod by_time;
mod many_strata;
pub(crate) mod pairs;

use std::borrow::Cow;
use std::iter::zip;

use serde::Deserialize;

use self::pairs::{Counted, Pairs, Partners, Shares, Tally};
use super::kernel::effective_size;
use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Influence, Kernel, NullModel, Output, Over,
    Reading, Scale, Study,
};
use crate::data::{CENSORED, Cohort, Column, Curves, Outcome};
use crate::error::{Error, Failure, Undefined, refuse};
use crate::primitives::parallel;
use crate::primitives::ranks::Ranks;
use crate::primitives::values::{add_scaled, all, filled, pick, total};
use crate::weights::{Censoring, Model, Reach, Sensitivity};

/// The share of comparable pairs that a prediction orders rightly, with the pairs' weights.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Concordance {
    /// How pairs are weighted.
    pub method: PairWeights,
    /// What curves are compared by.
    pub ranking: Ranking,
}

/// How the pairs of a [`Concordance`] are weighted.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum PairWeights {
    /// For censoring: Uno's C, or Wolbers' with competing risks.
    #[default]
    Ipcw,
    /// By the sampling weights alone.
    Harrell,
}

/// What a [`Concordance`] compares curves by.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Ranking {
    /// The restricted mean time.
    #[default]
    Mean,
    /// The risk at the horizon.
    Risk,
    /// The risk at the time of the pair's case, as in Antolini's C.
    Time,
}

/// The explained rank variation of Stare, Pohar Perme and Henderson (2011): 2 × Uno's C − 1.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StareR2 {}

impl Kernel for Concordance {
    fn declare(&self) -> Result<Declaration, Error> {
        const OUTPUTS: &[Output] = &[
            Output::new("value", [0.0, 1.0], Best::Highest, Scale::Logit),
            Output::count("concordant"),
            Output::count("discordant"),
            Output::count("tied"),
        ];
        Ok(Declaration {
            reads: match self.ranking {
                Ranking::Mean => &[Reading::Score, Reading::Mean, Reading::Risk],
                Ranking::Risk => &[Reading::Risk, Reading::Score],
                Ranking::Time => &[Reading::Curves],
            },
            ranks: true,
            outputs: OUTPUTS,
            thresholds: Vec::new(),
            parameters: 0,
            over: Over::EachHorizon,
            horizons: Horizons::Unbounded,
            null_model: NullModel::Contrasted,
            designs: Designs {
                censoring_model: self.method == PairWeights::Ipcw,
                start_stop: true,
                ..Designs::OF_WEIGHTS
            },
        })
    }

    fn check(&self, outcome: &Outcome, _: &[f64], within_strata: bool) -> Result<(), Error> {
        if within_strata && self.method == PairWeights::Ipcw && !outcome.0.censoring.is_marginal() {
            refuse!(
                "outcome must have the default censoring for concordance within strata, which \
                 estimates it in each stratum, got a censoring model or delayed entry. Leave that \
                 out, or pass method=\"harrell\"."
            );
        }
        if outcome.is_start_stop() && outcome.causes().len() > 1 {
            refuse!(
                "outcome must have one kind of event for the concordance of start-stop rows, got \
                 the causes {:?}. For the hazard of one cause, pass status == cause.",
                outcome.causes()
            );
        }
        Ok(())
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let (tally, influence) = estimate(at, at.study, self.method, column)?;
        // A pair carries two weights, which the cohort holds in a unit of its own.
        let unit = at.study.sample().weight_unit();
        let [concordant, discordant, tied] =
            [tally.concordant, tally.discordant(), tally.tied].map(|n| n * unit * unit);
        let fit = Fit::new(
            vec![tally.share(), concordant, discordant, tied],
            Influence::Held(vec![influence]),
        );
        Ok(Fit { sizes: sizes(at, tally), ..fit })
    }
}

impl Kernel for StareR2 {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(Declaration {
            outputs: const { &[Output::new("value", [-1.0, 1.0], Best::Highest, Scale::Logit)] },
            designs: Designs { competing_risks: false, start_stop: true, ..Designs::OF_WEIGHTS },
            ..Concordance::default().declare()?
        })
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let (tally, mut influence) =
            estimate(at, Study { strata: None, ..at.study }, PairWeights::Ipcw, column)?;
        influence.iter_mut().for_each(|value| *value *= 2.0);
        let fit = Fit::new(vec![2.0 * tally.share() - 1.0], Influence::Held(vec![influence]));
        Ok(Fit { sizes: sizes(at, tally), ..fit })
    }
}

/// A perfect ranking is as good as one right answer for each case.
fn sizes(at: &Horizon, tally: Tally) -> Vec<f64> {
    let Study { cohort, cause, .. } = at.study;
    let size = || effective_size(cohort.counted_cases(cause, at.time).map(|p| cohort.weight[p]));
    [0.0, 1.0].contains(&tally.share()).then(size).into_iter().collect()
}

/// What the two subjects of a pair are compared by.
enum Order<'a> {
    Ranks(Cow<'a, Ranks>),
    /// With the row of each position.
    Curves(Curves<'a>, Cow<'a, [u32]>),
}

/// Counts pairs within `groups`, or else among all.
struct Counter<'a> {
    cohort: Cohort<'a>,
    order: Order<'a>,
    groups: Option<Cow<'a, [Vec<u32>]>>,
    with_shares: bool,
}

impl Counter<'_> {
    fn count(&self, partners: Partners, case: &[f64], partner: &[f64]) -> Counted {
        let count = |cohort: Cohort, order: &Order, case: &[f64], partner: &[f64]| match order {
            Order::Ranks(ranks) => {
                Pairs { cohort, ranks, partners, case, partner }.count(self.with_shares)
            }
            Order::Curves(curves, rows) => {
                by_time::count(cohort, *curves, rows, partners, [case, partner], self.with_shares)
            }
        };
        let Some(groups) = &self.groups else {
            return count(self.cohort, &self.order, case, partner);
        };
        let parts = parallel::map(case.len(), groups.iter(), |members| {
            let order = match &self.order {
                Order::Ranks(ranks) => Order::Ranks(Cow::Owned(ranks.subset(members))),
                Order::Curves(curves, rows) => Order::Curves(*curves, pick(rows, members).into()),
            };
            count(
                self.cohort.subset(members).cohort(),
                &order,
                &pick(case, members),
                &pick(partner, members),
            )
        });
        let len = if self.with_shares { case.len() } else { 0 };
        let mut all = Counted {
            tally: Tally::default(),
            shares: [filled(len, [0.0; 2]), filled(len, [0.0; 2])],
        };
        for (members, part) in zip(groups.iter(), parts) {
            all.tally = all.tally + part.tally;
            for (all, part) in zip(&mut all.shares, part.shares) {
                zip(members, part).for_each(|(&p, share)| all[p as usize] = share);
            }
        }
        all
    }
}

/// The tally and, if it is wanted, the influence of its share.
fn estimate(
    at: &Horizon,
    study: Study,
    method: PairWeights,
    column: Option<&Column>,
) -> Result<(Tally, Vec<f64>), Failure> {
    let (Study { cohort, cause, strata, folds, .. }, horizon) = (study, at.time);
    let is_case = move |time: f64, status: u32| (time <= horizon) & (status == cause);
    let competes = move |status: u32| (status != cause) & (status != CENSORED);
    let within_strata = strata.filter(|_| method == PairWeights::Ipcw);
    let within_strata = within_strata
        .map(|strata| Censoring::fit(&Model::Strata(strata.clone()), cohort, None))
        .transpose()?;
    let censoring =
        (method == PairWeights::Ipcw).then(|| within_strata.as_ref().unwrap_or(study.censoring));
    if let Some(censoring) = censoring {
        censoring.check_events(cohort, |p| is_case(cohort.time[p], cohort.status[p]))?;
    }
    let first_case = cohort.counted_cases(cause, horizon).next().ok_or(Undefined::NoCase)?;
    if column.is_none()
        && study.is_plain()
        && cohort.time[first_case] < cohort.last_counted().map_or(0.0, |p| cohort.time[p])
    {
        // All of the null model's pairs are ties, and nobody asks how many they are.
        return Ok((Tally { concordant: 0.0, tied: 1.0, total: 1.0 }, Vec::new()));
    }
    let (inverse, through) =
        (censoring.map(|censoring| censoring.inverse(cohort)), cohort.count_through(horizon));
    let has_competing = !all(&cohort.status[..through], |status| !competes(status));
    if let Some(column) = column.filter(|column| column.is_unranked())
        && cohort.len() >= parallel::THREADED_FROM
        && study.is_plain()
        && !(at.wants_influence || has_competing)
        && all(cohort.weight, |weight| weight == 1.0)
    {
        let tally = by_score::tally(cohort, column, cause, through, inverse);
        return if tally.total > 0.0 {
            Ok((tally, Vec::new()))
        } else {
            Err(Undefined::NoPair.into())
        };
    }
    let order = match column {
        Some(column) => column.curves().map_or_else(
            || Order::Ranks(column.ranks()),
            |curves| Order::Curves(curves, column.rows.into()),
        ),
        None => Order::Ranks(Cow::Owned(Ranks::all_tied(cohort.len()))),
    };
    let groups = match (strata, folds) {
        (Some(strata), Some(folds)) => Some(intersections(strata, folds, cohort.len()).into()),
        (strata, folds) => strata.map(|strata| &strata[..]).or(folds).map(Cow::Borrowed),
    };
    let counter =
        Counter { cohort, order, groups, with_shares: at.wants_influence && column.is_some() };
    let cases = |power| weights_of(cohort, is_case, inverse, power);

    let (later, through_g) = match censoring {
        Some(censoring) if !censoring.is_shared() && within_strata.is_none() => {
            with_own_g(&counter, censoring, &cases(1))?
        }
        _ => (counter.count(Partners::Later, &cases(2), cohort.weight), None),
    };
    let earlier = has_competing.then(|| {
        counter.count(
            Partners::Earlier,
            &cases(1),
            &weights_of(cohort, move |_, status| competes(status), inverse, 1),
        )
    });
    let tally = earlier.iter().fold(later.tally, |sum, earlier| sum + earlier.tally);
    // Taking entrants out again can leave a rounding error where there is no pair.
    let noise = cohort.entries.map_or(0.0, |_| 1e-14 * total(&cases(2)) * total(cohort.weight));
    if tally.total <= noise {
        return Err(
            if folds.is_some() { Undefined::NoPairInFolds } else { Undefined::NoPair }.into()
        );
    }
    if !counter.with_shares {
        return Ok((tally, Vec::new()));
    }

    // Each weight's w ∂θ/∂w is its pairs' excess of concordance, over the weight of all pairs.
    let (share, per_pair, [case, partner]) = (tally.share(), tally.total.recip(), &later.shares);
    let add_excess = |sums: &mut [f64], times: f64, shares: &Shares| {
        let pieces = zip(sums.chunks_mut(parallel::CHUNK), shares.chunks(parallel::CHUNK));
        parallel::map(shares.len(), pieces, |(sums, shares)| {
            for (sum, [won, all]) in zip(sums, shares) {
                *sum += (won - share * all) * (times * per_pair);
            }
        });
    };
    // Under one G, a pair with a later partner reads it twice at the case's time, but has its a once.
    let twice = f64::from(censoring.is_some() && through_g.is_none());
    let mut direct = filled(cohort.len(), 0.0);
    add_excess(&mut direct, 1.0 + twice, case);
    for shares in earlier.iter().flat_map(|earlier| &earlier.shares) {
        add_excess(&mut direct, 1.0, shares);
    }
    let mut influence = match (censoring, through_g) {
        (None, _) => direct,
        (Some(censoring), Some([mut through_g, of_all])) => {
            for (won, all) in [
                (&mut through_g.of_time, of_all.of_time),
                (&mut through_g.of_subject, of_all.of_subject),
            ] {
                zip(won, all).for_each(|(won, all)| *won = (*won - share * all) * per_pair);
            }
            censoring.add_influence_of_products(cohort, direct, through_g)
        }
        (Some(censoring), None) => {
            let mut influence = censoring.add_influence(cohort, Reach::own_times(cohort), direct);
            add_excess(&mut influence, -1.0, case);
            influence
        }
    };
    add_excess(&mut influence, 1.0, partner);
    Ok((tally, influence))
}

/// The later pairs where each partner has its own G. With shares, also how the weight of the
/// concordant pairs, and that of all, move with the partners' G.
fn with_own_g(
    counter: &Counter,
    censoring: &Censoring,
    case: &[f64],
) -> Result<(Counted, Option<[Sensitivity; 2]>), Undefined> {
    let (cohort, wanted) = (counter.cohort, counter.with_shares);
    if let (Some(strata), Order::Ranks(ranks), None) =
        (censoring.strata(), &counter.order, &counter.groups)
        && strata.members.len() >= many_strata::FROM
    {
        return Ok(many_strata::count(cohort, strata, ranks, case, wanted));
    }
    let mut through_g =
        wanted.then(|| [censoring.sensitivity(cohort), censoring.sensitivity(cohort)]);
    let mut sum: Option<Counted> = None;
    censoring.for_each_product(cohort, |product| {
        let times = |[a, b]: [f64; 2]| a * b;
        let partner = parallel::map_rows([cohort.weight, product.v], times);
        let part =
            counter.count(Partners::Later, &parallel::map_rows([case, product.u], times), &partner);
        let [as_case, as_partner] = &part.shares;
        parallel::map(
            cohort.len(),
            through_g.iter_mut().flatten().enumerate(),
            |(k, through_g)| {
                censoring.add_product(through_g, &product, |p| as_case[p][k], |p| as_partner[p][k]);
            },
        );
        match &mut sum {
            None => sum = Some(part),
            Some(sum) => {
                sum.tally = sum.tally + part.tally;
                zip(&mut sum.shares, &part.shares).for_each(|(sum, part)| {
                    add_scaled(sum.as_flattened_mut(), 1.0, part.as_flattened())
                });
            }
        }
    })?;
    Ok((sum.unwrap_or_default(), through_g))
}

/// The positions that share both a stratum and a fold.
fn intersections(strata: &[Vec<u32>], folds: &[Vec<u32>], len: usize) -> Vec<Vec<u32>> {
    let mut fold_of = filled(len, 0);
    folds
        .iter()
        .enumerate()
        .for_each(|(fold, members)| members.iter().for_each(|&p| fold_of[p as usize] = fold));
    let split = |members: &Vec<u32>| {
        let mut members = members.clone();
        members.sort_by_key(|&p| fold_of[p as usize]);
        Vec::from_iter(
            members.chunk_by(|&a, &b| fold_of[a as usize] == fold_of[b as usize]).map(Vec::from),
        )
    };
    strata.iter().flat_map(split).collect()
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
        let (time, status) = (&cohort.time[range.clone()], &cohort.status[range.clone()]);
        let (weight, inverse) = (&cohort.weight[range.clone()], &inverse[range]);
        (0..time.len()).map(move |i| {
            let once = if used { inverse[i] } else { 1.0 };
            let weight = weight[i] * once * if power == 2 { once } else { 1.0 };
            if chosen(time[i], status[i]) { weight } else { 0.0 }
        })
    })
}
