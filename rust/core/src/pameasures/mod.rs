//! The conventions of the R package PAmeasures that the native measures do not share.

pub mod case_probability;
pub mod cut_offs;
pub mod kaplan_meier_auc;

use crate::pairs::{Pairs, Partners};
use crate::ranks::Ranks;
use crate::sample::Cohort;

/// The share of the pairs in which the case has the strictly lower `mean`; NaN without a pair.
///
/// A case i and a subject with a strictly later time weigh `case[i] / survival[i]`. With a
/// competing event j at or before its time, they weigh `case[i] * competing[j]`.
pub fn concordance(cohort: Cohort, mean: &[f64], [case, survival, competing]: [&[f64]; 3]) -> f64 {
    // With one status for all, the sweep takes subjects of equal times as one run.
    let cohort = Cohort { status: &vec![1; cohort.len()], ..cohort };
    let ranks = &Ranks::new(mean, false);
    let tally = |partners, case, partner| Pairs { cohort, ranks, partners, case, partner }.tally();
    let outlived =
        crate::parallel::map_rows([case, survival], |[w, g]| if w > 0.0 { w / g } else { 0.0 });
    let all = tally(Partners::Later, &outlived, cohort.weight)
        + tally(Partners::Earlier, case, competing);
    all.concordant / all.total
}
