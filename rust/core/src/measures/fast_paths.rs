//! Each fast path is taken where it should be, and agrees with the general path.

use ndarray::Array2;

use super::*;
use crate::primitives::guard::takes;
use crate::{CensoringModel, Design, Estimate, Outcome, Request, Uncertainty};

const LARGE: usize = 70_001;
const HORIZONS: [f64; 3] = [4.0, 1.0, 7.0];

/// Uniform on (0, 1), and unrelated between streams.
fn noise(stream: usize, i: usize) -> f64 {
    let mixed = [0; 3].iter().fold((i * 8 + stream + 1) as u64, |x, _| {
        (x ^ x >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    });
    (mixed >> 11) as f64 / (1_u64 << 53) as f64
}

/// Half of the times are tied, and a third of the risks.
struct Subjects {
    time: Vec<f64>,
    status: Vec<i32>,
    risks: Array2<f64>,
}

impl Subjects {
    fn new(len: usize, crossing: bool) -> Self {
        let risk = |i| if i % 3 == 0 { (noise(0, i) * 9.0).ceil() / 9.0 } else { noise(0, i) };
        let time = |i| -noise(1, i).ln() * 3.0 / (0.2 + risk(i));
        Self {
            time: (0..len).map(|i| if i % 2 == 0 { time(i).round() } else { time(i) }).collect(),
            status: (0..len).map(|i| i32::from(noise(2, i) < 0.7)).collect(),
            risks: Array2::from_shape_fn((len, 3), |(i, k)| {
                risk(i) * if crossing { noise(3 + k, i) } else { HORIZONS[k] / 8.0 }
            }),
        }
    }

    fn evaluate(
        &self,
        measure: &Measure,
        design: Design,
        uncertainty: Uncertainty,
    ) -> Vec<Estimate> {
        let outcome = Outcome::with_design(&self.time, &self.status, design).unwrap();
        let request = Request::new(&outcome, 1, &HORIZONS, vec![measure.clone()]).unwrap();
        request
            .evaluate(&[Prediction::risk(self.risks.view()).unwrap()], uncertainty)
            .unwrap()
            .estimates
    }

    /// A censoring model with one stratum is the default in all but name, and no fast path takes it.
    fn check(
        &self,
        path: &str,
        measure: impl TryInto<Measure, Error = Error>,
        uncertainty: Uncertainty,
    ) {
        let (measure, one_stratum) = (measure.try_into().unwrap(), vec![0; self.time.len()]);
        let disguised =
            Design { censoring: CensoringModel::Strata(&one_stratum), ..Design::default() };
        let [fast, general] = [Design::default(), disguised]
            .map(|design| takes(path, || self.evaluate(&measure, design, uncertainty)));
        assert!(fast.1 && !general.1, "{path}");
        agree(&fast.0, &general.0);
    }
}

fn agree(own: &[Estimate], others: &[Estimate]) {
    let numbers = |row: &Estimate| [row.value, row.se, row.interval[0], row.interval[1]];
    assert!(own.len() == others.len() && own[0].value.is_finite());
    for (own, other) in own.iter().zip(others) {
        let same =
            |(a, b): (f64, f64)| (a - b).abs() <= 1e-10 * b.abs() || (a.is_nan() && b.is_nan());
        assert!(numbers(own).into_iter().zip(numbers(other)).all(same), "{own:?} {other:?}");
    }
}

#[test]
fn values_at_many_horizons() {
    let (shared, crossing) = (Subjects::new(LARGE, false), Subjects::new(LARGE, true));
    crossing.check("brier by row", BrierScore {}, Uncertainty::None);
    shared.check("auc of one ranking", Auc {}, Uncertainty::None);
    crossing.check("auc of each column", Auc {}, Uncertainty::None);
}

#[test]
fn concordance_by_score() {
    for method in [PairWeights::Ipcw, PairWeights::Harrell] {
        let measure = Concordance { method, ..Concordance::default() };
        Subjects::new(LARGE, false).check("concordance by score", measure, Uncertainty::None);
    }
}

#[test]
fn variances_in_one_walk() {
    let subjects = Subjects::new(LARGE / 2, true);
    for weighting in [crate::Weighting::Horizon, crate::Weighting::Event] {
        subjects.check(
            "covariance in one walk",
            PseudoR2Point { weighting },
            Uncertainty::Analytic,
        );
    }
    let threshold = vec![0.3, 0.1, 0.5, 0.2, 0.7];
    subjects.check(
        "variances of all thresholds",
        Specificity { threshold: threshold.clone() },
        Uncertainty::Analytic,
    );
    let benefit = NetBenefit { threshold, method: RiskOfPositives::Ipcw };
    subjects.check("variances of all thresholds", benefit, Uncertainty::Analytic);
}

#[test]
fn concordance_with_many_censoring_strata() {
    let subjects = Subjects::new(2000, true);
    let labels = Vec::from_iter((0..2000).map(|i| (noise(7, i) * 12.0) as u32));
    let design = Design { censoring: CensoringModel::Strata(&labels), ..Design::default() };
    let outcome = Outcome::with_design(&subjects.time, &subjects.status, design).unwrap();
    let request = || {
        Request::new(&outcome, 1, &HORIZONS, vec![Concordance::default().try_into().unwrap()])
            .unwrap()
    };
    let risks = [Prediction::risk(subjects.risks.view()).unwrap()];
    // One fold changes no pair, but keeps to the general path.
    let [fast, general] = [request(), request().with_folds(&[0; 2000]).unwrap()].map(|request| {
        takes("many strata", || request.evaluate(&risks, Uncertainty::Analytic).unwrap().estimates)
    });
    assert!(fast.1 && !general.1);
    agree(&fast.0, &general.0);
}
