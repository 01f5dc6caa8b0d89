//! The censoring models and delayed entry: their weights, and their share of the influence.
//!
//! Each subject's weight is w = a / G, with G read just before its own time or the horizon. A
//! measure says how its value θ moves with log(1 / G) there, and [`Censoring::add_influence`] turns
//! that into how θ moves with each sampling weight, through the estimate of G.

mod covariance;
mod cox;
mod entry;
pub mod kaplan_meier;
mod products;
mod series;
mod strata;
pub mod two_phase;

use std::borrow::Cow;
use std::iter::zip;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use serde::Deserialize;

pub use self::covariance::covariance;
pub use self::products::{Product, Sensitivity, Stretch};
pub use self::strata::Strata;
use crate::data::{CENSORED, Cohort, Outcome, incidence};
use crate::error::{Error, Undefined, refuse, shown};
use crate::primitives::guard::gathered;
use crate::primitives::parallel;
use crate::primitives::values::{cached, copied, filled, total};

/// How G is estimated. Per-subject values are in the order of the cohort.
pub enum Model {
    KaplanMeier,
    /// The positions in each stratum.
    Strata(Arc<[Vec<u32>]>),
    Cox(Array2<f64>),
    Training(Outcome),
    /// With each subject's position in the cohort, if that is known.
    Cohort(Outcome, Option<Vec<u32>>),
}

impl Model {
    /// The other sample that G comes from.
    pub fn source(&self) -> Option<&Outcome> {
        match self {
            Self::Training(source) | Self::Cohort(source, _) => Some(source),
            Self::KaplanMeier | Self::Strata(_) | Self::Cox(_) => None,
        }
    }
}

/// Who carries the weight of the censored.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Weighting {
    /// Everyone whose outcome is known at the horizon.
    #[default]
    Horizon,
    /// Only subjects with an event.
    Event,
}

/// Where the weights read G: each subject before the position `cut` just before its own time, and
/// the rest just before the `horizon`.
#[derive(Clone, Copy)]
pub struct Reach {
    pub cut: usize,
    pub horizon: f64,
}

impl Reach {
    pub fn own_times(cohort: Cohort) -> Self {
        Self { cut: cohort.len(), horizon: f64::INFINITY }
    }
}

pub struct Weights {
    pub values: Vec<f64>,
    pub total: f64,
    pub reach: Reach,
}

/// A fitted [`Model`].
pub struct Censoring {
    last_usable: f64,
    fit: Fit,
}

enum Fit {
    /// 1 / G before each position. Harrell's C never needs it.
    KaplanMeier(OnceLock<Vec<f64>>),
    Entry(entry::Fit),
    Strata(Strata),
    Cox(cox::Fit),
    External(External),
}

/// The Kaplan–Meier estimate of another sample.
struct External {
    source: Outcome,
    /// For each of our subjects, the source's positions before its time.
    places: Vec<u32>,
    of_source: Vec<f64>,
    inverse: Vec<f64>,
}

impl External {
    /// `read` already holds ∂θ/∂log(1 / G) before each of the source's positions, where no weight
    /// reads G.
    fn add_influence(&self, reach: Reach, values: Vec<f64>, mut read: Vec<f64>) -> Vec<f64> {
        let other = self.source.cohort();
        let at_horizon = other.count_before(reach.horizon);
        for (p, value) in values.iter().enumerate() {
            let place = if p < reach.cut { self.places[p] as usize } else { at_horizon };
            read[place.min(other.len() - 1)] += value;
        }
        let mut through = copied(&read);
        kaplan_meier::add_influence(other, other.len(), &mut through);
        let through = zip(through, read).map(|(all, direct)| all - direct);
        gathered(values.len() + other.len(), values.into_iter().chain(through))
    }
}

impl Censoring {
    pub fn own(cohort: Cohort) -> Self {
        if cohort.entries.is_some() {
            let fit = entry::Fit::new(cohort);
            return Self { last_usable: fit.last_usable, fit: Fit::Entry(fit) };
        }
        Self {
            last_usable: kaplan_meier::last_usable(cohort),
            fit: Fit::KaplanMeier(OnceLock::new()),
        }
    }

    /// Fits `model`. `source_weight` replaces the weights of another sample.
    pub fn fit(
        model: &Model,
        cohort: Cohort,
        source_weight: Option<&[f64]>,
    ) -> Result<Self, Undefined> {
        Ok(match model {
            Model::KaplanMeier => Self::own(cohort),
            Model::Strata(members) => {
                let strata = Strata::fit(cohort, members.clone());
                Self { last_usable: strata.last_usable, fit: Fit::Strata(strata) }
            }
            Model::Cox(covariates) => Self {
                last_usable: kaplan_meier::last_usable(cohort),
                fit: Fit::Cox(cox::Fit::new(cohort, covariates.view())?),
            },
            Model::Training(source) | Model::Cohort(source, _) => {
                let other = source.cohort();
                let other = Cohort { weight: source_weight.unwrap_or(other.weight), ..other };
                let (of_source, mut place) = (kaplan_meier::inverse(other), 0);
                let places = cohort.time.iter().map(|&time| {
                    place += other.time[place..].iter().take_while(|&&t| t < time).count();
                    place as u32
                });
                let places = gathered(cohort.len(), places);
                let inverse = parallel::tabulate(cohort.len(), |p| of_source[places[p] as usize]);
                let external = External { source: source.clone(), places, of_source, inverse };
                Self { last_usable: kaplan_meier::last_usable(other), fit: Fit::External(external) }
            }
        })
    }

    /// Whether G is one Kaplan–Meier curve of the subjects, who are all followed from 0.
    pub fn is_marginal(&self) -> bool {
        matches!(self.fit, Fit::KaplanMeier(_))
    }

    /// Whether G comes from the subjects alone, with no model. Horizon weights then sum to Σa, and
    /// give the Aalen–Johansen estimate.
    pub fn is_own(&self) -> bool {
        matches!(self.fit, Fit::KaplanMeier(_) | Fit::Entry(_))
    }

    /// Whether all who are at risk at a time have the same G.
    pub fn is_shared(&self) -> bool {
        match self.fit {
            Fit::KaplanMeier(_) | Fit::Entry(_) | Fit::External(_) => true,
            Fit::Strata(_) | Fit::Cox(_) => false,
        }
    }

    pub fn strata(&self) -> Option<&Strata> {
        if let Fit::Strata(strata) = &self.fit { Some(strata) } else { None }
    }

    /// The last horizon τ with G(τ−) > 0 for everyone; infinite if G never reaches 0.
    pub fn last_usable(&self) -> f64 {
        self.last_usable
    }

    /// 1 / G just before each subject's own time; 0 once G is 0.
    pub fn inverse(&self, cohort: Cohort) -> &[f64] {
        match &self.fit {
            Fit::KaplanMeier(inverse) => {
                cached(inverse, || kaplan_meier::inverse(cohort)).as_slice()
            }
            Fit::Entry(fit) => &fit.inverse,
            Fit::Strata(strata) => &strata.inverse,
            Fit::Cox(fit) => &fit.inverse,
            Fit::External(external) => &external.inverse,
        }
    }

    /// [`kaplan_meier::inverse`] of the subjects themselves, whatever the model.
    pub fn own_inverse(&self, cohort: Cohort) -> Cow<'_, [f64]> {
        if self.is_marginal() {
            self.inverse(cohort).into()
        } else {
            kaplan_meier::inverse(cohort).into()
        }
    }

    /// Refuses a horizon before the first entry, or after a time at which nobody is at risk.
    pub fn check_entries(&self, cohort: Cohort, horizon: f64) -> Result<(), Error> {
        if let Fit::Entry(fit) = &self.fit { fit.check(cohort, horizon) } else { Ok(()) }
    }

    /// Refuses a horizon that has no weights.
    pub fn check_horizon(&self, cohort: Cohort, horizon: f64) -> Result<(), Error> {
        self.check_entries(cohort, horizon)?;
        if horizon > self.last_usable {
            let (horizon, last) = (shown(horizon), shown(self.last_usable));
            refuse!(FollowUp:
                "horizon must lie within follow-up, got {horizon}: everyone left at {last} is \
                 censored, so no censoring weights exist beyond it. The last usable horizon is \
                 {last}; check too that the horizon is in the unit of the times."
            );
        }
        Ok(())
    }

    /// Refuses if an event that `needs_weight` comes after its G has reached 0.
    pub fn check_events(
        &self,
        cohort: Cohort,
        needs_weight: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        let unweighted = |&p: &usize| {
            cohort.weight[p] > 0.0 && needs_weight(p) && self.inverse(cohort)[p] == 0.0
        };
        let Some(p) = (cohort.count_through(self.last_usable)..cohort.len()).find(unweighted)
        else {
            return Ok(());
        };
        self.check_entries(cohort, cohort.time[p])?;
        let (time, last) = (shown(cohort.time[p]), shown(self.last_usable));
        refuse!(FollowUp:
            "every weighted event must lie within the follow-up that the censoring was estimated \
             from, got one at {time}, and the censoring weights end at {last}. The last usable \
             horizon is {last}; for a pseudo R², also use weighting=\"horizon\"."
        );
    }

    pub fn weights(
        &self,
        cohort: Cohort,
        weighting: Weighting,
        horizon: f64,
    ) -> Result<Weights, Error> {
        let reach = match weighting {
            Weighting::Horizon => {
                self.check_horizon(cohort, horizon)?;
                Reach { cut: cohort.count_before(horizon), horizon }
            }
            Weighting::Event => {
                self.check_events(cohort, |p| cohort.status[p] != CENSORED)?;
                Reach::own_times(cohort)
            }
        };
        let (cut, inverse) = (reach.cut, self.inverse(cohort));
        let values = match &self.fit {
            Fit::KaplanMeier(_) => {
                let shared = inverse[cut];
                weigh(cohort, inverse, cut, move |_| shared)
            }
            Fit::Entry(fit) => {
                let shared = fit.at_horizon(cohort, reach);
                weigh(cohort, inverse, cut, |p| shared * f64::from(cohort.is_at_risk(p, horizon)))
            }
            Fit::Strata(strata) => {
                let each = strata.inverse_before(cut);
                weigh(cohort, inverse, cut, |p| each[strata.of[p] as usize])
            }
            Fit::Cox(fit) => weigh(cohort, inverse, cut, |p| fit.inverse_at(p, cut)),
            Fit::External(External { source, of_source, .. }) => {
                let shared = of_source[source.cohort().count_before(horizon)];
                weigh(cohort, inverse, cut, move |_| shared)
            }
        };
        Ok(Weights { total: total(&values), values, reach })
    }

    /// The Aalen–Johansen risk of `cause` by `horizon`.
    pub fn risk(&self, cohort: Cohort, cause: u32, horizon: f64) -> f64 {
        if !self.is_own() || horizon > self.last_usable {
            return incidence::risk(cohort, cause, horizon);
        }
        // Σwξ / Σa is the same number, and needs no sweep.
        let inverse = self.inverse(cohort);
        let end = cohort.count_through(horizon);
        let (weight, inverse, status) =
            (&cohort.weight[..end], &inverse[..end], &cohort.status[..end]);
        let case = move |p: usize| [weight[p] * inverse[p] * f64::from(status[p] == cause)];
        (parallel::sum(end, case)[0] / total(cohort.weight)).min(1.0)
    }

    /// The largest 1 / G among the horizon weights; infinite if they do not exist.
    pub fn largest_weight(&self, cohort: Cohort, horizon: f64) -> f64 {
        let cut = cohort.count_before(horizon);
        if self.is_marginal() && horizon <= self.last_usable {
            return self.inverse(cohort)[cut.min(cohort.last_counted().unwrap_or(0))];
        }
        self.weights(cohort, Weighting::Horizon, horizon).map_or(f64::INFINITY, |weights| {
            zip(weights.values, cohort.weight).map(|(w, a)| w / a).fold(1.0, f64::max)
        })
    }

    /// Takes w ∂θ/∂w to the influence a ∂θ/∂a. If G is from another sample, the influence of that
    /// sample's subjects follows.
    pub fn add_influence(&self, cohort: Cohort, reach: Reach, mut values: Vec<f64>) -> Vec<f64> {
        match &self.fit {
            Fit::KaplanMeier(_) => kaplan_meier::add_influence(cohort, reach.cut, &mut values),
            Fit::Entry(fit) => fit.add_influence(cohort, reach, &mut values),
            Fit::Strata(strata) => strata.add_influence(reach.cut, &mut values),
            Fit::Cox(fit) => {
                let through = fit.influence(cohort, fit.sensitivity(reach.cut, &values));
                zip(&mut values, through).for_each(|(value, through)| *value += through);
            }
            Fit::External(external) => {
                return external.add_influence(reach, values, filled(external.source.size(), 0.0));
            }
        }
        values
    }
}

fn weigh(
    cohort: Cohort,
    inverse: &[f64],
    cut: usize,
    at_horizon: impl Fn(usize) -> f64 + Copy + Sync,
) -> Vec<f64> {
    parallel::collect(cohort.len(), |range| {
        let subjects = zip(&cohort.weight[range.clone()], &cohort.status[range.clone()]);
        let own = zip(range.clone(), &inverse[range]);
        zip(subjects, own).map(move |((weight, &status), (p, &inverse))| {
            let early = f64::from(status != CENSORED) * inverse;
            weight * if p < cut { early } else { at_horizon(p) }
        })
    })
}
