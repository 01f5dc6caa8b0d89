//! The Brier score Σw(ξ − p)² / Σa, and its scaled and mean versions.

use std::borrow::Cow;
use std::iter::zip;

use multiversion::multiversion;
use ndarray::s;
use serde::Deserialize;

use super::by_row::{self, Block};
use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Influence, Kernel, NullModel, Output, Over,
    Reading, Scale, Study,
};
use crate::data::Column;
use crate::error::{Error, Failure, Undefined};
use crate::primitives::guard;
use crate::primitives::parallel::{self, CHUNK};
use crate::primitives::values::{add_scaled, total};
use crate::weights::{Weighting, Weights};

/// The weighted squared error of the risk at the horizon.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BrierScore {}

/// The mean Brier score over 10 quantiles of the cases' times.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MeanBrierScore {}

/// 1 − the Brier score over that of the null model.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScaledBrierScore {}

pub(super) fn declaration(over: Over, horizons: Horizons) -> Declaration {
    Declaration {
        reads: &[Reading::Risk],
        ranks: false,
        outputs: const { &[Output::new("value", [0.0, 1.0], Best::Lowest, Scale::Log)] },
        thresholds: Vec::new(),
        parameters: 0,
        over,
        horizons,
        null_model: NullModel::Contrasted,
        designs: Designs::OF_WEIGHTS,
    }
}

impl Kernel for BrierScore {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(declaration(Over::EachHorizon, Horizons::Required))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let score = Score::new(at, column)?;
        Ok(Fit::with(vec![score.value], move |_| score.influence()))
    }

    fn at_many_times(&self, study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
        by_row(study, columns)
    }
}

impl Kernel for MeanBrierScore {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(declaration(Over::Quantiles, Horizons::Optional))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        BrierScore {}.fit(at, column)
    }

    fn at_many_times(&self, study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
        by_row(study, columns)
    }
}

impl Kernel for ScaledBrierScore {
    fn declare(&self) -> Result<Declaration, Error> {
        let outputs = const {
            &[Output::new("value", [f64::NEG_INFINITY, 1.0], Best::Highest, Scale::LogShortfall)]
        };
        Ok(Declaration { outputs, ..declaration(Over::EachHorizon, Horizons::Required) })
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        // The null model has no error if cases or controls are lacking.
        super::auc::require_both_kinds(at)?;
        let Some(column) = column else { return Ok(Fit::new(vec![0.0], Influence::Zero)) };
        let (own, null) = (Score::new(at, Some(column))?, Score::new(at, None)?);
        let ratio = own.value / null.value;
        if !ratio.is_finite() {
            return Err(Undefined::NoVariance.into());
        }
        Ok(Fit::with(vec![1.0 - ratio], move |_| {
            let (own, of_null, per_null) = (own.influence(), null.influence(), null.value.recip());
            parallel::map_rows([&own, &of_null], |[own, null]| (ratio * null - own) * per_null)
        }))
    }
}

struct Score<'a> {
    at: &'a Horizon<'a>,
    weights: &'a Weights,
    /// Each subject's, or else the null model's one.
    risk: Result<Cow<'a, [f64]>, f64>,
    value: f64,
}

impl<'a> Score<'a> {
    fn new(at: &'a Horizon, column: Option<&'a Column>) -> Result<Self, Error> {
        let (weights, risk) =
            (at.weights(Weighting::Horizon)?, column.map(Column::values).ok_or_else(|| at.risk()));
        let (cases, w, a) = (at.cases(), &weights.values[..], at.study.cohort.weight);
        let [loss, total] = match &risk {
            Ok(risk) => parallel::sum_rows([cases, risk, w, a], |[case, p, w, a]| {
                [w * (case - p).powi(2), a]
            }),
            &Err(p) => {
                parallel::sum_rows([cases, w, a], |[case, w, a]| [w * (case - p).powi(2), a])
            }
        };
        Ok(Self { at, weights, risk, value: loss / total })
    }

    fn influence(&self) -> Vec<f64> {
        let Self { at, weights, value, .. } = *self;
        let p = match &self.risk {
            Ok(risk) => {
                return at.influence_of_mean(weights, [at.cases(), risk], value, |[case, p]| {
                    (case - p).powi(2)
                });
            }
            &Err(p) => p,
        };
        let mut influence =
            at.influence_of_mean(weights, [at.cases()], value, |[case]| (case - p).powi(2));
        // Without a censoring model the null risk minimises the score, so its own error adds nothing.
        if !at.study.censoring.is_own() {
            let [slope] = parallel::sum_rows([at.cases(), &weights.values], |[case, w]| {
                [2.0 * w * (p - case)]
            });
            add_scaled(&mut influence, slope / total(at.study.cohort.weight), &at.risk_influence());
        }
        influence
    }
}

/// The fast path for several horizons. A subject's risks lie side by side in memory, so it walks
/// the input rows once, where taking the horizons in turn would fetch each row again and again.
pub(super) fn by_row(study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
    let len = study.cohort.len();
    if len < parallel::THREADED_FROM || columns.len() < 3 || !study.is_plain() {
        return None;
    }
    let inverses = columns
        .iter()
        .map(|&(time, _)| by_row::inverse_before(study, time))
        .collect::<Option<Vec<_>>>()?;
    guard::took("brier by row");
    let subjects = study.sample().by_row(by_row::subjects(study));
    let pieces = parallel::map(len, parallel::ranges(len, CHUNK), |piece| {
        let (mut losses, mut block) = (vec![0.0; columns.len()], Block::EMPTY);
        let mut read = [0.0; Block::SIZE];
        for start in piece.clone().step_by(Block::SIZE) {
            let rows = start..piece.end.min(start + Block::SIZE);
            block.fill(subjects[rows.clone()].iter().copied());
            for ((loss, &inverse), &(time, column)) in losses.iter_mut().zip(&inverses).zip(columns)
            {
                let risks = column.by_row().0.slice_move(s![rows.clone()]);
                (0..risks.len().min(Block::SIZE)).for_each(|i| read[i] = risks[i]);
                *loss += loss_of(&block, &read, time, inverse);
            }
        }
        losses
    });
    let total = total(study.cohort.weight);
    Some(
        (0..columns.len())
            .map(|k| pieces.iter().map(|losses| losses[k]).sum::<f64>() / total)
            .collect(),
    )
}

#[multiversion(targets("x86_64+avx2"))]
fn loss_of(block: &Block, risks: &[f64; Block::SIZE], horizon: f64, inverse: f64) -> f64 {
    const LANES: usize = 32;
    let mut lanes = [0.0; LANES];
    for start in (0..Block::SIZE).step_by(LANES) {
        for (i, lane) in zip(start.., &mut lanes) {
            let ([control, case], p) = (block.get(i).at(horizon, inverse), risks[i]);
            *lane += control * p * p + case * (1.0 - p) * (1.0 - p);
        }
    }
    parallel::fold_lanes(&mut std::hint::black_box(lanes))
}
