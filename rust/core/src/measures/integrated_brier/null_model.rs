//! The null model's exact mean Brier score.

use crate::data::CENSORED;
use crate::error::Failure;
use crate::measures::{Fit, Horizon, Influence, Study};
use crate::primitives::parallel;
use crate::primitives::values::{add_scaled, filled, remaining_sums, running_sums, total};
use crate::weights::{Censoring, Reach, Stretch};

/// The null model predicts the Aalen–Johansen estimate F(t) for everyone. With the weight W(t) of
/// all who are known at t and C(t) of the cases, as shares of Σa, its score is F² W + (1 − 2 F) C.
pub fn fit<'a>(at: &'a Horizon, start: f64) -> Result<Fit<'a>, Failure> {
    let Study { cohort, censoring, cause, .. } = at.study;
    let (len, inverse, all) = (cohort.len(), censoring.inverse(cohort), total(cohort.weight));
    let share_of = |inverse: &[f64], counts: &(dyn Fn(u32) -> bool + Sync)| {
        parallel::tabulate(len, |p| {
            cohort.weight[p] * inverse[p] * f64::from(counts(cohort.status[p])) / all
        })
    };
    let is_case = |status| status == cause;
    let rises = share_of(&censoring.own_inverse(cohort), &is_case);
    let (cases, events) = (share_of(inverse, &is_case), share_of(inverse, &|s| s != CENSORED));
    let [risk, cases_before, events_before] =
        [&rises, &cases, &events].map(|terms| running_sums(terms.iter().copied()));
    // The share of the interval that comes before a time; and after position p − 1, up to p.
    let passed = |time: f64| (time.clamp(start, at.time) - start) / (at.time - start);
    let until = |p: usize| cohort.time.get(p).map_or(1.0, |&time| passed(time));
    let share = |p: usize| until(p) - p.checked_sub(1).map_or(0.0, until);

    // ∫ W dt up to each position, and each subject's loss while at risk.
    let mut known = parallel::tabulate(len + 1, |p| share(p) * events_before[p]);
    let (mut at_risk, mut through_g) = (filled(len, 0.0), censoring.sensitivity(cohort));
    censoring.for_each_product(cohort, |product| {
        let (u, own) =
            (censoring.by_place(&product), |p: usize| cohort.weight[p] * product.v[p] / all);
        let (remaining, mut of_u, mut of_v) =
            (cohort.sums_at_risk(own), filled(u.len(), 0.0), filled(len, 0.0));
        let (mut before, mut loss) = (0.0, 0.0);
        for Stretch { end, position: p, place, .. } in censoring.stretches(cohort) {
            let weighted = (passed(end) - std::mem::replace(&mut before, passed(end))) * u[place];
            known[p] += weighted * remaining[p];
            of_u[place] += weighted * remaining[p] * risk[p].powi(2);
            loss += weighted * risk[p].powi(2);
            of_v[p] = own(p) * loss;
        }
        censoring.add_product_by_place(&mut through_g, &product, &of_u, |p| of_v[p]);
        add_scaled(&mut at_risk, 1.0, &of_v);
    })?;
    let [value] = parallel::sum(len + 1, |p| {
        [risk[p].powi(2) * known[p] + (1.0 - 2.0 * risk[p]) * share(p) * cases_before[p]]
    });
    if !at.wants_influence {
        return Ok(Fit::new(vec![value], Influence::Unknown));
    }

    let later = |term: &dyn Fn(usize) -> f64| remaining_sums(len, |p| term(p + 1));
    let of_event = later(&|p| share(p) * risk[p].powi(2));
    let of_case = later(&|p| share(p) * (1.0 - 2.0 * risk[p]));
    let after = parallel::tabulate(len, |p| events[p] * of_event[p] + cases[p] * of_case[p]);
    let mut influence = censoring.add_influence_of_products(cohort, after, through_g);
    add_scaled(&mut influence, 1.0, &at_risk);
    // The part through F, which is 0 without a censoring model: F then minimises the score.
    let slopes = later(&|p| 2.0 * (risk[p] * known[p] - share(p) * cases_before[p]));
    let direct = parallel::tabulate(len, |p| rises[p] * slopes[p]);
    add_scaled(&mut influence, -(value + total(&direct)) / all, cohort.weight);
    let of_risk = Censoring::own(cohort).add_influence(cohort, Reach::own_times(cohort), direct);
    add_scaled(&mut influence, 1.0, &of_risk);
    Ok(Fit::new(vec![value], Influence::Held(vec![influence])))
}
