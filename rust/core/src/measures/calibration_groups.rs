//! Observed against predicted risk, in groups of about equal size.

use serde::Deserialize;

use super::calibration::quantile;
use super::kernel::effective_size;
use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Kernel, NullModel, Output, Over, Reading,
    Scale,
};
use crate::data::Column;
use crate::error::{Error, Failure, Undefined, refuse};
use crate::primitives::{guard, parallel};
use crate::weights::Weighting;

const MOST_GROUPS: usize = 100;

/// The w-weighted share of cases among the subjects between two quantiles of the risk. Its
/// thresholds are the groups' numbers, from 1. Equal risks stay together, so a group can be empty.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CalibrationGroups {
    /// How many.
    pub groups: usize,
}

impl Kernel for CalibrationGroups {
    fn declare(&self) -> Result<Declaration, Error> {
        const OBSERVED: Output = Output::new("value", [0.0, 1.0], Best::Highest, Scale::Logit);
        if !(2..=MOST_GROUPS).contains(&self.groups) {
            refuse!(
                "groups must be from 2 to {MOST_GROUPS}, got {}. Pass 10 for tenths.",
                self.groups
            );
        }
        Ok(Declaration {
            reads: &[Reading::Risk],
            ranks: false,
            outputs: const { &[OBSERVED, Output::count("predicted"), Output::count("subjects")] },
            thresholds: (1..=self.groups).map(|group| group as f64).collect(),
            parameters: 0,
            over: Over::EachHorizon,
            horizons: Horizons::Required,
            null_model: NullModel::Absent,
            designs: Designs::OF_WEIGHTS,
        })
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let (weights, population, cases) =
            (at.weights(Weighting::Horizon)?, at.population()?, at.cases());
        let (risk, sampling) =
            (column.ok_or(Undefined::NoSpread)?.values(), at.study.sample().cohort().weight);
        // A bootstrap replicate keeps the sample's groups.
        let counted = |values: &[f64]| {
            guard::gathered(
                values.len(),
                values.iter().zip(sampling).filter(|pair| *pair.1 > 0.0).map(|pair| *pair.0),
            )
        };
        let shares: [f64; MOST_GROUPS] =
            std::array::from_fn(|k| ((k + 1) as f64 / self.groups as f64).min(1.0));
        let limits = quantile::weighted(&counted(&risk), &counted(sampling), shares);
        let group = parallel::tabulate(risk.len(), |p| {
            limits[..self.groups - 1].partition_point(|&limit| limit < risk[p]) as u8
        });
        let mut sums = vec![[0.0; 5]; self.groups];
        for (p, &group) in group.iter().enumerate() {
            let (w, a) = (weights.values[p], population[p]);
            let terms = [w * cases[p], w, a * risk[p], a, f64::from(sampling[p] > 0.0)];
            sums[usize::from(group)].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        let values =
            Vec::from_iter(sums.iter().flat_map(|&[cases, known, risks, all, count]| {
                [cases / known, risks / all, count]
            }));
        let size = |k: usize| {
            effective_size(
                group
                    .iter()
                    .zip(&weights.values)
                    .map(|(&g, w)| w * f64::from(usize::from(g) == k / 3)),
            )
        };
        let sizes = (0..values.len())
            .map(|k| if k % 3 == 0 && values[k].fract() == 0.0 { size(k) } else { 0.0 })
            .collect();
        let influence = move |index: usize| {
            let [of_cases, known, ..] = sums[index / 3];
            let direct = |p: usize| {
                f64::from(usize::from(group[p]) == index / 3)
                    * weights.values[p]
                    * (cases[p] - of_cases / known)
                    / known
            };
            at.influence(weights, parallel::tabulate(group.len(), direct))
        };
        Ok(Fit { sizes, why_nan: Undefined::EmptyGroup, ..Fit::with(values, influence) })
    }
}
