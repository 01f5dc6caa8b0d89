//! 1 / G of a subject at other times than its own: for sums over pairs, and integrals over time.

use std::iter::zip;

use super::{Censoring, External, Fit, Reach, series};
use crate::data::Cohort;
use crate::error::Undefined;
use crate::primitives::parallel;
use crate::primitives::values::{add_scaled, filled};

/// One term u(i) v(j) of 1 / Gⱼ(Tᵢ−), for j at risk at Tᵢ.
pub struct Product<'a> {
    pub u: &'a [f64],
    pub v: &'a [f64],
    term: usize,
}

/// How θ moves with G. Under a Cox model these are ∂θ/∂log Λ₀ before each position, and ∂θ/∂log of
/// each subject's relative risk. Else only the first is used: ∂θ/∂log(1 / G) of the subject's own G,
/// or before each position of the sample that G comes from.
pub struct Sensitivity {
    pub of_time: Vec<f64>,
    pub of_subject: Vec<f64>,
}

/// A stretch of time in which nobody leaves and no G steps. It starts where the last one ended.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub end: f64,
    /// The first position that is at risk all through it, and whether that subject leaves at its end.
    pub position: usize,
    pub leaves: bool,
    /// Its place in [`Sensitivity::of_time`].
    pub place: usize,
}

impl Censoring {
    /// As [`Self::add_influence`] at the subjects' own times, for a θ that also reads G through
    /// [`Self::for_each_product`], with the sensitivity `of_products`.
    pub fn add_influence_of_products(
        &self,
        cohort: Cohort,
        mut values: Vec<f64>,
        of_products: Sensitivity,
    ) -> Vec<f64> {
        if let Fit::Cox(fit) = &self.fit {
            let mut both = fit.sensitivity(cohort.len(), &values);
            zip(&mut both.of_time, of_products.of_time).for_each(|(sum, more)| *sum += more);
            zip(&mut both.of_subject, of_products.of_subject).for_each(|(sum, more)| *sum += more);
            zip(&mut values, fit.influence(cohort, both)).for_each(|(value, more)| *value += more);
            return values;
        }
        if let Some(external) = self.external() {
            return external.add_influence(Reach::own_times(cohort), values, of_products.of_time);
        }
        // These read G where a weight would, but have no sampling weight of their own.
        zip(&mut values, &of_products.of_time).for_each(|(value, more)| *value += more);
        let mut influence = self.add_influence(cohort, Reach::own_times(cohort), values);
        zip(&mut influence, of_products.of_time).for_each(|(value, more)| *value -= more);
        influence
    }

    /// Writes 1 / Gⱼ(Tᵢ−), for j at risk at Tᵢ, as a sum of products u(i) v(j), and visits each. A
    /// sum over pairs then takes one sweep for each product.
    pub fn for_each_product(
        &self,
        cohort: Cohort,
        mut visit: impl FnMut(Product),
    ) -> Result<(), Undefined> {
        let len = cohort.len();
        match &self.fit {
            Fit::KaplanMeier(_) | Fit::Entry(_) | Fit::External(_) => {
                visit(Product { u: &self.inverse(cohort)[..len], v: &filled(len, 1.0), term: 0 });
            }
            Fit::Strata(strata) => {
                for term in 0..strata.members.len() {
                    let v = parallel::tabulate(len, |p| f64::from(strata.of[p] as usize == term));
                    visit(Product { u: &strata.inverse_of(term), v: &v, term });
                }
            }
            Fit::Cox(fit) => {
                series::for_each_term(&fit.hazard()[..len], fit.relative_risk(), |u, v, term| {
                    visit(Product { u, v, term });
                })?
            }
        }
        Ok(())
    }

    /// An empty sum for [`Self::add_product`].
    pub fn sensitivity(&self, cohort: Cohort) -> Sensitivity {
        let subjects = if matches!(self.fit, Fit::Cox(_)) { cohort.len() } else { 0 };
        let places = self.external().map_or(cohort.len(), |external| external.source.size());
        Sensitivity { of_time: filled(places, 0.0), of_subject: filled(subjects, 0.0) }
    }

    /// Adds a product's part to `sum`, given ∂θ/∂log u and ∂θ/∂log v at each position.
    pub fn add_product(
        &self,
        sum: &mut Sensitivity,
        product: &Product,
        of_u: impl Fn(usize) -> f64,
        of_v: impl Fn(usize) -> f64,
    ) {
        let add = |sums: &mut [f64], factor: f64, term: &dyn Fn(usize) -> f64| {
            sums.iter_mut().enumerate().for_each(|(p, sum)| *sum += factor * term(p));
        };
        match &self.fit {
            Fit::KaplanMeier(_) | Fit::Entry(_) => add(&mut sum.of_time, 1.0, &of_u),
            Fit::External(External { places, source, .. }) => {
                for (p, &place) in places.iter().enumerate() {
                    sum.of_time[(place as usize).min(source.size() - 1)] += of_u(p);
                }
            }
            Fit::Strata(strata) => {
                // Between two of a stratum's subjects, its G is that of the later one.
                let mut start = 0;
                for &member in &strata.members[product.term] {
                    sum.of_time[member as usize] +=
                        (start..=member as usize).map(&of_u).sum::<f64>();
                    start = member as usize + 1;
                }
            }
            // The term of order k is (Λ₀ r)ᵏ / k!.
            Fit::Cox(_) => {
                add(&mut sum.of_time, product.term as f64, &of_u);
                add(&mut sum.of_subject, product.term as f64, &of_v);
            }
        }
    }

    /// The stretches up to the last subject's time.
    pub fn stretches<'a>(&'a self, cohort: Cohort<'a>) -> impl Iterator<Item = Stretch> + 'a {
        let others = self.external().map(|external| external.source.cohort().time);
        let (mut position, mut passed) = (0, 0);
        std::iter::from_fn(move || {
            let time = *cohort.time.get(position)?;
            let step = others.and_then(|times| times.get(passed)).filter(|&&step| step < time);
            // After the other sample's last time, G is level or is not read.
            let place = others.map_or(position, |times| passed.min(times.len() - 1));
            let stretch =
                Stretch { end: *step.unwrap_or(&time), position, leaves: step.is_none(), place };
            *if stretch.leaves { &mut position } else { &mut passed } += 1;
            Some(stretch)
        })
    }

    /// A product's u in each [`Stretch::place`].
    pub fn by_place<'a>(&'a self, product: &Product<'a>) -> &'a [f64] {
        self.external().map_or(product.u, |external| &external.of_source[..external.source.size()])
    }

    /// As [`Self::add_product`], given ∂θ/∂log u in each [`Stretch::place`].
    pub fn add_product_by_place(
        &self,
        sum: &mut Sensitivity,
        product: &Product,
        of_u: &[f64],
        of_v: impl Fn(usize) -> f64,
    ) {
        match self.external() {
            Some(_) => add_scaled(&mut sum.of_time, 1.0, of_u),
            None => self.add_product(sum, product, |p| of_u[p], of_v),
        }
    }

    fn external(&self) -> Option<&External> {
        if let Fit::External(external) = &self.fit { Some(external) } else { None }
    }
}
