//! Decisions at a threshold c, where a subject is positive if p ≥ c.
//!
//! Each measure is a function of the w-weighted table of positives and negatives by cases and
//! non-cases. One pass places every subject among the thresholds, and gives all their tables.

use std::iter::zip;

use multiversion::multiversion;
use serde::Deserialize;

use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Kernel, NullModel, Output, Over, Reading,
    Scale, Study,
};
use crate::data::{CENSORED, Cohort, Column, Outcome, require};
use crate::error::{Error, Failure, Undefined, refuse};
use crate::primitives::guard;
use crate::primitives::parallel::{self, CHUNK};
use crate::primitives::values::{add_scaled, filled, total};
use crate::weights::{Censoring, Weighting, Weights};

const MOST_THRESHOLDS: usize = 10_000;
/// From this many thresholds on, one sweep gives all their variances sooner than one each.
const SWEEP_FROM: usize = 4;

/// Indexed by 2 × positive + case.
type Cells = [f64; 4];
const TRUE_NEGATIVE: usize = 0;
const FALSE_NEGATIVE: usize = 1;
const FALSE_POSITIVE: usize = 2;
const TRUE_POSITIVE: usize = 3;

/// Σw · 1(p ≥ c) · (ξ − (1 − ξ) c / (1 − c)) / Σw, and the same with everyone positive.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetBenefit {
    /// Each c.
    pub threshold: Vec<f64>,
    /// Where the risk among the positives comes from.
    #[serde(default)]
    pub method: RiskOfPositives,
}

/// How a [`NetBenefit`] estimates the risk among the positives.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum RiskOfPositives {
    /// From the horizon weights.
    #[default]
    Ipcw,
    /// From their own Aalen–Johansen estimate.
    Subgroup,
}

/// A measure that is one cell's share of itself and another.
macro_rules! share {
    ($(#[$doc:meta] $name:ident: $right:ident / $wrong:ident, $why:ident;)*) => {$(
        #[$doc]
        #[derive(Clone, Debug, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            /// Each risk from which a subject is positive.
            pub threshold: Vec<f64>,
        }

        impl Kernel for $name {
            fn declare(&self) -> Result<Declaration, Error> {
                const SHARE: Output = Output::new("value", [0.0, 1.0], Best::Highest, Scale::Logit);
                declaration(&self.threshold, &[SHARE], NullModel::Absent)
            }

            fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
                let tables = Tables::new(at, column, &self.threshold)?;
                Ok(Fit { why_nan: Undefined::$why, ..tables.shares($right, $wrong) })
            }
        }
    )*};
}

share! {
    /// The share of the cases that are positive.
    Sensitivity: TRUE_POSITIVE / FALSE_NEGATIVE, NoCase;
    /// The share of the non-cases that are negative. Competing events are non-cases.
    Specificity: TRUE_NEGATIVE / FALSE_POSITIVE, NoControl;
    /// The share of the positives that are cases.
    PositivePredictiveValue: TRUE_POSITIVE / FALSE_POSITIVE, NoPositive;
    /// The share of the negatives that are non-cases.
    NegativePredictiveValue: TRUE_NEGATIVE / FALSE_NEGATIVE, NoNegative;
}

fn declaration(
    thresholds: &[f64],
    outputs: &'static [Output],
    null_model: NullModel,
) -> Result<Declaration, Error> {
    if !(1..=MOST_THRESHOLDS).contains(&thresholds.len()) {
        refuse!(
            "threshold must have 1 to {MOST_THRESHOLDS} values, got {}. Pass the risk at which \
             you would act, such as threshold=0.2.",
            thresholds.len()
        );
    }
    let remedy = match thresholds.iter().all(|c| (0.0..=100.0).contains(c))
        && thresholds.iter().any(|&c| c > 1.0)
    {
        true => "If it is in percent, divide it by 100.",
        false => "Pass the risk at which you would act, such as 0.2; 0 and 1 leave no decision.",
    };
    require(
        thresholds,
        |c| 0.0 < c && c < 1.0,
        "threshold must lie strictly between 0 and 1",
        remedy,
    )?;
    Ok(Declaration {
        reads: &[Reading::Risk],
        ranks: false,
        outputs,
        thresholds: thresholds.to_vec(),
        parameters: 0,
        over: Over::EachHorizon,
        horizons: Horizons::Required,
        null_model,
        designs: Designs::OF_WEIGHTS,
    })
}

impl Kernel for NetBenefit {
    fn declare(&self) -> Result<Declaration, Error> {
        const BENEFIT: Output =
            Output::new("value", [f64::NEG_INFINITY, 1.0], Best::Highest, Scale::Linear);
        Ok(Declaration {
            designs: Designs {
                censoring_model: self.method == RiskOfPositives::Ipcw,
                ..Designs::OF_WEIGHTS
            },
            ..declaration(
                &self.threshold,
                const { &[BENEFIT, Output::count("treat_all")] },
                NullModel::Contrasted,
            )?
        })
    }

    fn check(&self, outcome: &Outcome, _: &[f64], _: bool) -> Result<(), Error> {
        if self.method == RiskOfPositives::Subgroup && !outcome.0.censoring.is_own() {
            refuse!(
                "outcome must have the default censoring for net_benefit with method=\"subgroup\", \
                 got a censoring model. Pass method=\"ipcw\"."
            );
        }
        Ok(())
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        if self.method == RiskOfPositives::Subgroup {
            return in_subgroups(at, Places::new(at, column, &self.threshold), &self.threshold);
        }
        let tables = Tables::new(at, column, &self.threshold)?;
        let (mut values, mut gradients) = (Vec::new(), Vec::new());
        for (cells, &c) in zip(&tables.sums, &self.threshold) {
            let (all, odds) = (cells.iter().sum::<f64>(), c / (1.0 - c));
            let benefit = (cells[TRUE_POSITIVE] - odds * cells[FALSE_POSITIVE]) / all;
            values
                .extend([benefit, treat((cells[TRUE_POSITIVE] + cells[FALSE_NEGATIVE]) / all, c)]);
            gradients.push([0.0, 0.0, -odds, 1.0].map(|gain| (gain - benefit) / all));
        }
        Ok(tables.into_fit(values, gradients))
    }
}

/// The net benefit of treating subjects who have this risk.
fn treat(risk: f64, threshold: f64) -> f64 {
    risk - (1.0 - risk) * threshold / (1.0 - threshold)
}

/// Where the subjects lie among the thresholds.
struct Places {
    /// How many thresholds each subject reaches.
    reached: Vec<u16>,
    /// How many thresholds come before each, from the lowest up.
    ranks: Vec<u16>,
}

impl Places {
    fn new(at: &Horizon, column: Option<&Column>, thresholds: &[f64]) -> Self {
        let mut order = Vec::from_iter(0..thresholds.len());
        order.sort_by(|&a, &b| thresholds[a].total_cmp(&thresholds[b]));
        let (sorted, mut ranks) =
            (Vec::from_iter(order.iter().map(|&k| thresholds[k])), vec![0; order.len()]);
        (0..).zip(order).for_each(|(rank, k)| ranks[k] = rank);
        // 1 − 0.8 is 0.2, and so is the float32 nearest to it, though both fall just short.
        let place = |p: f64| {
            let reached = sorted.partition_point(|&c| c <= p + 1e-15);
            (reached + sorted[reached..].iter().take_while(|&&c| f64::from(c as f32) == p).count())
                as u16
        };
        let reached = match column.map(Column::values) {
            Some(risk) => parallel::tabulate(risk.len(), |p| place(risk[p])),
            None => filled(at.study.cohort.len(), place(at.risk())),
        };
        Self { reached, ranks }
    }

    #[inline(always)]
    fn is_positive(&self, p: usize, threshold: usize) -> bool {
        self.reached[p] > self.ranks[threshold]
    }
}

/// For each threshold, Σw and Σw² in each cell.
struct Tables<'a> {
    at: &'a Horizon<'a>,
    weights: &'a Weights,
    places: Places,
    sums: Vec<Cells>,
    squares: Vec<Cells>,
}

impl<'a> Tables<'a> {
    fn new(at: &'a Horizon, column: Option<&Column>, thresholds: &[f64]) -> Result<Self, Error> {
        let (weights, cases, places) =
            (at.weights(Weighting::Horizon)?, at.cases(), Places::new(at, column, thresholds));
        let empty = || vec![[[0.0; 2]; 2]; thresholds.len() + 1];
        let pieces =
            parallel::map(cases.len(), parallel::ranges(cases.len(), 4 * CHUNK), |piece| {
                let mut bins = empty();
                for p in piece {
                    let (bin, w) = (
                        &mut bins[usize::from(places.reached[p])][usize::from(cases[p] > 0.0)],
                        weights.values[p],
                    );
                    *bin = [bin[0] + w, bin[1] + w * w];
                }
                bins
            });
        let mut bins = empty();
        for piece in pieces {
            add_scaled(
                bins.as_flattened_mut().as_flattened_mut(),
                1.0,
                piece.as_flattened().as_flattened(),
            );
        }
        // Each side is summed from its own end, so that an empty cell is exactly 0.
        let [sums, squares] = [0, 1].map(|power| {
            let add = |sum: &mut [f64; 2], bin: &[[f64; 2]; 2]| {
                *sum = [sum[0] + bin[0][power], sum[1] + bin[1][power]];
                Some(*sum)
            };
            let (below, above) = (
                Vec::from_iter(bins.iter().scan([0.0; 2], add)),
                Vec::from_iter(bins.iter().rev().scan([0.0; 2], add)),
            );
            let cells = |&rank: &u16| {
                (below[usize::from(rank)], above[thresholds.len() - 1 - usize::from(rank)])
            };
            places.ranks.iter().map(cells).map(|([a, b], [c, d])| [a, b, c, d]).collect()
        });
        Ok(Self { at, weights, places, sums, squares })
    }

    fn shares(self, right: usize, wrong: usize) -> Fit<'a> {
        let all = |cells: &Cells| cells[right] + cells[wrong];
        let values = Vec::from_iter(self.sums.iter().map(|cells| cells[right] / all(cells)));
        let gradient = |(cells, &share): (&Cells, &f64)| {
            std::array::from_fn(|cell| {
                (f64::from(cell == right) * (1.0 - share) - f64::from(cell == wrong) * share)
                    / all(cells)
            })
        };
        let gradients = zip(&self.sums, &values).map(gradient).collect();
        let sizes = zip(&self.sums, &self.squares)
            .map(|(sums, squares)| all(sums).powi(2) / all(squares))
            .collect();
        Fit { sizes, ..self.into_fit(values, gradients) }
    }

    /// `gradients` are those of each threshold's first value, by the cells.
    fn into_fit(self, values: Vec<f64>, gradients: Vec<Cells>) -> Fit<'a> {
        let Self { at, weights, places, .. } = self;
        let outputs = values.len() / gradients.len();
        let mut variances = Vec::new();
        if at.wants_influence
            && gradients.len() >= SWEEP_FROM
            && at.study.has_independent_subjects()
        {
            guard::took("variances of all thresholds");
            let share = gradients.len().div_ceil(parallel::threads());
            let shares = zip(gradients.chunks(share), places.ranks.chunks(share));
            let found = parallel::map(places.reached.len(), shares, |(gradients, ranks)| {
                sweep(at, weights, &places.reached, gradients, ranks)
            });
            variances.extend(
                found
                    .into_iter()
                    .flatten()
                    .flat_map(|variance| std::iter::repeat_n(variance, outputs)),
            );
        }
        let influence = move |index: usize| {
            let (threshold, cases) = (index / outputs, at.cases());
            let cell = |p: usize| {
                2 * usize::from(places.is_positive(p, threshold)) + usize::from(cases[p] > 0.0)
            };
            at.influence(
                weights,
                parallel::tabulate(cases.len(), |p| {
                    weights.values[p] * gradients[threshold][cell(p)]
                }),
            )
        };
        Fit { variances, ..Fit::with(values, influence) }
    }
}

/// The fast path: ΣU² for many thresholds at once, under a marginal G.
///
/// It is the formula of [`crate::weights::kaplan_meier::add_influence`], run forwards with a lane
/// for each threshold. `later` is X, which starts at 0 since scaling all weights changes nothing.
#[multiversion(targets("x86_64+avx2"))]
fn sweep(
    at: &Horizon,
    weights: &Weights,
    reached: &[u16],
    gradients: &[Cells],
    ranks: &[u16],
) -> Vec<f64> {
    let (cohort, cases, count) = (at.study.cohort, at.cases(), gradients.len());
    let (at_risk, cut) =
        (cohort.at_risk(), weights.reach.cut.min(cohort.last_counted().unwrap_or(0)));
    let by_cell: [Vec<f64>; 4] =
        std::array::from_fn(|cell| gradients.iter().map(|gradient| gradient[cell]).collect());
    let ranks = Vec::from_iter(ranks.iter().map(|&rank| f64::from(rank)));
    let (mut later, mut through, mut squares) =
        (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
    for p in 0..cohort.len() {
        let (a, w, case) = (cohort.weight[p], weights.values[p], usize::from(cases[p] > 0.0));
        let lanes = zip(&mut squares, zip(&mut later, &mut through));
        if p < cut && cohort.status[p] == CENSORED {
            let (own, per_rest) = (a / at_risk[p], at_risk[p + 1].recip());
            for (square, (later, through)) in lanes {
                let passed = *later * own;
                *square += (passed - a * *through).powi(2);
                *through += passed * per_rest;
            }
        } else {
            let (reached, cells) = (f64::from(reached[p]), zip(&by_cell[case], &by_cell[2 + case]));
            for ((square, (later, through)), ((&negative, &positive), &rank)) in
                zip(lanes, zip(cells, &ranks))
            {
                let direct = w * if reached > rank { positive } else { negative };
                *square += (direct - a * *through).powi(2);
                *later -= direct;
            }
        }
    }
    squares
}

/// The share of positives, times the benefit of treating subjects who have their risk.
fn in_subgroups<'a>(
    at: &'a Horizon,
    places: Places,
    thresholds: &'a [f64],
) -> Result<Fit<'a>, Failure> {
    let Study { cohort, .. } = at.study;
    Censoring::own(cohort).check_horizon(cohort, at.time)?;
    let (population, overall) = (at.population()?, at.risk());
    let all = total(population);
    // The benefit, and with `influence` its parts through the positives' risk and through their share.
    let estimate = move |threshold: usize, influence: bool| {
        let among = |values: &[f64]| {
            parallel::tabulate(values.len(), |p| {
                values[p] * f64::from(places.is_positive(p, threshold))
            })
        };
        let (weight, c) = (among(cohort.weight), thresholds[threshold]);
        let cohort = Cohort { weight: &weight, ..cohort };
        let censoring = &Censoring::own(cohort);
        if cohort.last_counted().is_none() || censoring.check_horizon(cohort, at.time).is_err() {
            return (
                if cohort.last_counted().is_none() { 0.0 } else { f64::NAN },
                Vec::new(),
                Vec::new(),
            );
        }
        let (positives, counted) = (
            Horizon::new(Study { cohort, censoring, ..at.study }, at.time, influence, false),
            among(population),
        );
        let (gain, share) = (treat(positives.risk(), c), total(&counted) / all);
        if !influence {
            return (share * gain, Vec::new(), Vec::new());
        }
        let of_risk =
            parallel::map_rows([&positives.risk_influence()], |[u]| u * share / (1.0 - c));
        (
            share * gain,
            of_risk,
            parallel::map_rows([&counted, population], |[own, a]| gain * (own - a * share) / all),
        )
    };
    let each = parallel::map(cohort.len() * thresholds.len(), 0..thresholds.len(), |k| {
        [parallel::alone(|| estimate(k, false).0), treat(overall, thresholds[k])]
    });
    let influence = move |index: usize| {
        let (_, mut influence, mut of_share) = estimate(index / 2, true);
        if let (Some(_), false, Ok(weights)) =
            (cohort.entries, of_share.is_empty(), at.weights(Weighting::Horizon))
        {
            of_share = at.influence(weights, of_share);
        }
        add_scaled(&mut influence, 1.0, &of_share);
        influence
    };
    Ok(Fit { why_nan: Undefined::ShortSubgroup, ..Fit::with(each.concat(), influence) })
}
