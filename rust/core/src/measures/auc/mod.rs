//! The time-dependent AUC: the w-weighted share of the pairs of a case and a non-case in which the
//! case has the higher risk.

mod many_times;
pub(crate) mod roc;

use std::borrow::Cow;

use serde::Deserialize;

use self::roc::{Roc, area};
use super::kernel::effective_size;
use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Influence, Kernel, NullModel, Output, Over,
    Reading, Scale, Study,
};
use crate::data::Column;
use crate::error::{Error, Failure, Undefined};
use crate::primitives::ranks::Ranks;
use crate::primitives::values::{filled, pick};
use crate::primitives::{guard, parallel};
use crate::weights::Weighting;

/// The AUC at the horizon. Subjects with a competing event are non-cases.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Auc {}

/// The mean AUC over 10 quantiles of the cases' times.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MeanAuc {}

/// The AUC, with the curve `thresholds`, `false_positive_rate` and `true_positive_rate`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RocCurve {}

fn declaration(over: Over, horizons: Horizons) -> Declaration {
    Declaration {
        reads: &[Reading::Risk, Reading::Score],
        ranks: true,
        outputs: const { &[Output::new("value", [0.0, 1.0], Best::Highest, Scale::Logit)] },
        thresholds: Vec::new(),
        parameters: 0,
        over,
        horizons,
        null_model: NullModel::Contrasted,
        designs: Designs::OF_WEIGHTS,
    }
}

impl Kernel for Auc {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(declaration(Over::EachHorizon, Horizons::Required))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        require_both_kinds(at)?;
        let (weights, cases) = (at.weights(Weighting::Horizon)?, at.cases());
        let (w, folds) = (&weights.values[..], at.study.folds);
        let ranks = match column {
            Some(column) => column.ranks(),
            None if folds.is_some() => Cow::Owned(Ranks::all_tied(cases.len())),
            None => return Ok(Fit::new(vec![0.5], Influence::Zero)),
        };
        let groups = match folds {
            None => vec![Group::new(ranks, cases.into(), w.into())],
            Some(folds) => parallel::map(cases.len(), folds, |members| {
                Group::new(
                    Cow::Owned(ranks.subset(members)),
                    pick(cases, members).into(),
                    pick(w, members).into(),
                )
            }),
        };
        let pooled = [0, 1].map(|k| groups.iter().map(|group| group.roc.pairs[k]).sum::<f64>());
        if pooled[1] == 0.0 {
            return Err(
                if folds.is_some() { Undefined::NoPairInFolds } else { Undefined::NoPair }.into()
            );
        }
        let value = area(pooled);
        let size = |kind: f64| {
            effective_size(w.iter().zip(cases).map(|(w, &case)| w * f64::from(case == kind)))
        };
        let sizes =
            if value == 0.0 || value == 1.0 { vec![size(0.0).min(size(1.0))] } else { Vec::new() };
        let influence = move |_| {
            let mut parts =
                groups.iter().map(|g| g.roc.influence(&g.ranks, &g.cases, &g.weights, pooled));
            let Some(folds) = folds else {
                return at.influence(weights, parts.next().unwrap_or_default());
            };
            let mut direct = filled(cases.len(), 0.0);
            for (members, part) in folds.iter().zip(parts) {
                members.iter().zip(part).for_each(|(&p, value)| direct[p as usize] = value);
            }
            at.influence(weights, direct)
        };
        Ok(Fit { sizes, ..Fit::with(vec![value], influence) })
    }

    fn at_many_times(&self, study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
        many_times::areas(study, columns)
    }
}

impl Kernel for MeanAuc {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(declaration(Over::Quantiles, Horizons::Optional))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        Auc {}.fit(at, column)
    }

    fn at_many_times(&self, study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
        many_times::areas(study, columns)
    }
}

impl Kernel for RocCurve {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(Declaration {
            null_model: NullModel::Absent,
            ..declaration(Over::EachHorizon, Horizons::Required)
        })
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        require_both_kinds(at)?;
        let (weights, column) = (at.weights(Weighting::Horizon)?, column.ok_or(Undefined::NoPair)?);
        let (values, sign) = (column.values(), column.by_row().1);
        let ranks = Ranks::new(&values, sign > 0.0);
        let mut thresholds = filled(ranks.count, 0.0);
        ranks.of.iter().zip(&*values).for_each(|(&rank, &value)| thresholds[rank as usize] = value);
        let roc = Roc::new(&ranks, at.cases(), &weights.values);
        let fit = Fit::new(vec![area(roc.pairs)], Influence::Unknown);
        let curve = move |_: Option<&_>| {
            let points = || roc.points().map(|(rank, fpr, tpr)| [thresholds[rank], fpr, tpr]);
            let start = [[sign * f64::INFINITY, 0.0, 0.0]];
            let column = |k| {
                guard::gathered(
                    thresholds.len() + 1,
                    start.into_iter().chain(points()).map(|p: [f64; 3]| p[k]),
                )
            };
            vec![
                ("thresholds", column(0)),
                ("false_positive_rate", column(1)),
                ("true_positive_rate", column(2)),
            ]
        };
        Ok(Fit { curve: Some(Box::new(curve)), ..fit })
    }
}

/// Subjects who are ranked together.
struct Group<'a> {
    ranks: Cow<'a, Ranks>,
    cases: Cow<'a, [f64]>,
    weights: Cow<'a, [f64]>,
    roc: Roc,
}

impl<'a> Group<'a> {
    fn new(ranks: Cow<'a, Ranks>, cases: Cow<'a, [f64]>, weights: Cow<'a, [f64]>) -> Self {
        Self { roc: Roc::new(&ranks, &cases, &weights), ranks, cases, weights }
    }
}

/// Fails unless a case and a non-case have weight.
pub(super) fn require_both_kinds(at: &Horizon) -> Result<(), Failure> {
    let mut subjects = at.weights(Weighting::Horizon)?.values.iter().zip(at.cases());
    if !subjects.clone().any(|(&w, &case)| w > 0.0 && case == 1.0) {
        return Err(Undefined::NoCase.into());
    }
    subjects.rfind(|&(&w, &case)| w > 0.0 && case == 0.0).ok_or(Undefined::NoControl)?;
    Ok(())
}
