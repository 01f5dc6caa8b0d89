//! The pseudo R² of Li and Wang (2019), and its time-dependent forms for competing risks.

mod regression;

use std::borrow::Cow;

use ndarray::arr2;
use serde::Deserialize;

use self::regression::Regression;
use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Influence, Kernel, NullModel, Output, Over,
    Reading, Scale,
};
use crate::data::{Column, Outcome, check_weights, require};
use crate::error::{Error, Failure, Undefined, refuse};
use crate::inference::{self, Estimate};
use crate::primitives::{guard, parallel};
use crate::weights::{self, Weighting};

/// R² × L² of the restricted mean time, against the time of a case and τ for everyone else.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PseudoR2 {
    /// Who carries the weight of the censored.
    pub weighting: Weighting,
}

/// R² × L² of the risk at the horizon, against ξ.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PseudoR2Point {
    /// Who carries the weight of the censored.
    pub weighting: Weighting,
}

/// The parameters are those of [`Regression::values`].
fn declaration(reads: &'static [Reading], horizons: Horizons) -> Declaration {
    const OUTPUTS: &[Output] = &[
        Output::new("value", [0.0, 1.0], Best::Highest, Scale::Square(0)),
        Output::new("r2", [0.0, 1.0], Best::Highest, Scale::Square(1)),
        Output::new("l2", [0.0, 1.0], Best::Highest, Scale::OneMinusSquares(2)),
    ];
    Declaration {
        reads,
        ranks: false,
        outputs: OUTPUTS,
        thresholds: Vec::new(),
        parameters: 4,
        over: Over::EachHorizon,
        horizons,
        null_model: NullModel::Contrasted,
        designs: Designs::OF_WEIGHTS,
    }
}

impl Kernel for PseudoR2 {
    fn declare(&self) -> Result<Declaration, Error> {
        let horizons = match self.weighting {
            Weighting::Horizon => Horizons::Optional,
            Weighting::Event => Horizons::Unbounded,
        };
        Ok(declaration(&[Reading::Mean], horizons))
    }

    fn check(&self, outcome: &Outcome, horizons: &[f64], _: bool) -> Result<(), Error> {
        if horizons.contains(&f64::INFINITY) && outcome.causes().len() > 1 {
            refuse!(
                "outcome must have one kind of event for horizon=inf, got the causes {:?}. A \
                 competing event has no finite time to this cause: pass a finite horizon. To count \
                 every event alike, pass status > 0.",
                outcome.causes()
            );
        }
        Ok(())
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        // With no horizon only the cases have weight, so any finite value serves for the rest.
        let (cause, horizon) = (at.study.cause, at.time.min(f64::MAX));
        let restricted =
            move |time, status| if (status == cause) & (time < horizon) { time } else { horizon };
        fit(at, self.weighting, at.study.cohort.map(restricted).into(), column)
    }
}

impl Kernel for PseudoR2Point {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(declaration(&[Reading::Risk], Horizons::Required))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        fit(at, self.weighting, at.cases().into(), column)
    }
}

fn fit<'a>(
    at: &'a Horizon,
    weighting: Weighting,
    y: Cow<'a, [f64]>,
    column: Option<&'a Column>,
) -> Result<Fit<'a>, Failure> {
    let weights = at.weights(weighting)?;
    // A lack of variance is most often a lack of cases, which is the more useful thing to hear.
    let explain = |reason| if at.has_case() { reason } else { Undefined::NoCase };
    let Some(m) = column.map(Column::values) else {
        let mut counted = y.iter().zip(&weights.values).filter(|&(_, &w)| w > 0.0).map(|(y, _)| y);
        let first = counted.next();
        counted.find(|&y| Some(y) != first).ok_or_else(|| explain(Undefined::NoVariance))?;
        // The mean outcome explains nothing and needs no correction, whatever the weights.
        return Ok(Fit::new(vec![0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0], Influence::Zero));
    };
    let line = Regression::fit(&y, &m, &weights.values).map_err(explain)?;
    let covariance = (at.wants_influence && at.study.has_independent_subjects()).then(|| {
        guard::took("covariance in one walk");
        let columns = [&y[..], &m, &weights.values];
        arr2(&weights::covariance(at.study.cohort, weights.reach.cut, columns, line.derivatives()))
    });
    let influence =
        move |index| at.influence(weights, line.influence([&y, &m, &weights.values], index));
    Ok(Fit { covariance, ..Fit::with(line.values().into(), influence) })
}

/// Pseudo R², R² and L² of any fully observed numbers. With a `level` they have intervals.
pub fn pseudo_r2_uncensored(
    observed: &[f64],
    predicted: &[f64],
    weights: &[f64],
    level: Option<f64>,
) -> Result<Vec<Estimate>, Error> {
    let lengths = [observed.len(), predicted.len(), weights.len()];
    if lengths != [observed.len(); 3] {
        refuse!("observed, predicted and weights must have the same length, got {lengths:?}.");
    } else if observed.is_empty() {
        refuse!("observed must not be empty, got 0 subjects. Check any filter.");
    }
    require(observed, f64::is_finite, "observed must be finite", "Correct the value.")?;
    require(predicted, f64::is_finite, "predicted must be finite", "Correct the value.")?;
    check_weights(weights)?;
    let largest = weights.iter().copied().fold(0.0, f64::max);
    let weights = &parallel::map_rows([weights], |[a]| a / largest);
    let fit = Regression::fit(observed, predicted, weights).map(|line| {
        Fit::with(line.values().into(), move |index| {
            line.influence([observed, predicted, weights], index)
        })
    });
    inference::of_independent_subjects(&declaration(&[], Horizons::Optional), &fit, level)
}
