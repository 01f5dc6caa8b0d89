//! Any valid sample and prediction gives every measure within its range, or a reason; never a panic.

use timemetric_core::measures::*;
use timemetric_core::ndarray::Array2;
use timemetric_core::*;

/// Small whole numbers, which tie, and a few extremes.
fn amount(byte: u8) -> f64 {
    const EXTREMES: [f64; 8] = [5e-324, 1e-300, 1e-9, 1.0 + 1e-15, 1e9, 1e150, 1e300, f64::MAX];
    EXTREMES.get(usize::from(!byte)).copied().unwrap_or(f64::from(byte / 8))
}

fn measures(weighting: Weighting) -> [Result<Measure, Error>; 20] {
    let threshold = vec![0.1, 0.3, 0.5, 0.9];
    let smoothed =
        |smoother| Calibration { smoother: Some(smoother), ..Calibration::default() }.try_into();
    [
        PseudoR2 { weighting }.try_into(),
        PseudoR2Point { weighting }.try_into(),
        Concordance::default().try_into(),
        Concordance { method: PairWeights::Harrell, ranking: Ranking::Time }.try_into(),
        Auc {}.try_into(),
        MeanAuc {}.try_into(),
        BrierScore {}.try_into(),
        ScaledBrierScore {}.try_into(),
        IntegratedBrierScore { start: Some(0.0) }.try_into(),
        SchemperHendersonR2 {}.try_into(),
        smoothed(Smoother::Spline),
        smoothed(Smoother::Neighbours),
        smoothed(Smoother::Regression),
        CalibrationGroups { groups: 3 }.try_into(),
        ObservedExpected {}.try_into(),
        CalibrationIntercept {}.try_into(),
        CalibrationSlope::default().try_into(),
        CalibrationSlope { method: SlopeModel::Cox }.try_into(),
        Sensitivity { threshold: threshold.clone() }.try_into(),
        NetBenefit { threshold, method: RiskOfPositives::Ipcw }.try_into(),
    ]
}

/// Reads a study from `bytes`, and returns the number of its values that are defined.
pub fn every_measure(bytes: &[u8]) -> usize {
    let Some((&[horizon, options], rows)) = bytes.split_first_chunk() else { return 0 };
    let (rows, horizon) = (rows.as_chunks::<4>().0, amount(horizon));
    let column = |value: &dyn Fn(&[u8; 4]) -> f64| Vec::from_iter(rows.iter().map(value));
    let causes = 2 + (options >> 7);
    let (time, status) = (column(&|row| amount(row[0])), column(&|row| f64::from(row[1] % causes)));
    let (risk, entry) = (
        column(&|row| f64::from(row[2]) / 255.0),
        column(&|row| amount(row[0]) * f64::from(row[3] % 3) / 4.0),
    );
    let weights = column(&|row| f64::from(row[3] % 8) * 10_f64.powi(i32::from(row[3] / 8) - 16));
    let score = Array2::from_shape_fn((rows.len(), 1), |(i, _)| {
        amount(rows[i][2]) * if rows[i][1] > 127 { -1.0 } else { 1.0 }
    });
    let labels = Vec::from_iter(rows.iter().map(|row| u32::from(row[1] / 64) % rows.len() as u32));
    let design = Design {
        weights: (options & 1 == 1).then_some(&weights),
        entry: (options >> 1 & 3 == 2).then_some(&entry),
        clusters: (options & 32 == 32).then_some(&labels),
        censoring: match options >> 1 & 3 {
            0 => CensoringModel::Strata(&labels),
            1 => CensoringModel::Cox(score.view()),
            _ => CensoringModel::KaplanMeier,
        },
        ..Design::default()
    };
    let Ok(outcome) = Outcome::with_design(&time, &status, design) else { return 0 };

    let values =
        Array2::from_shape_fn((rows.len(), 3), |(row, step)| risk[row] * (step + 1) as f64 / 3.0);
    let interpolation =
        if options & 64 == 64 { Interpolation::Linear } else { Interpolation::Step };
    let curves = Curves::new(
        Matrix::Double(values.view()),
        &[0.0, 2.0, 9.0],
        Probability::Incidence,
        interpolation,
    );
    let predictions = [
        Prediction::null(),
        Prediction::curves(curves.unwrap()),
        Prediction::mean_time(score.view()).unwrap(),
    ];
    let mut defined = 0;
    for measure in measures(if options & 16 == 16 { Weighting::Event } else { Weighting::Horizon })
    {
        let measure = measure.unwrap();
        let request = Request::new(&outcome, 1, &[horizon], vec![measure.clone()]);
        let request =
            request.and_then(|r| if options & 8 == 8 { r.with_strata(&labels) } else { Ok(r) });
        let Ok(request) = request.map(|request| request.with_references(2).with_curves()) else {
            continue;
        };
        let Ok(found) = request.evaluate(&predictions, Uncertainty::Analytic) else { continue };
        for row in found.estimates.iter().filter(|row| row.output == "value") {
            // Weights from a censoring model need not sum to the cohort, so a score can pass 1.
            let [low, high] = measure.outputs()[0].range;
            let high =
                if measure.name().ends_with("brier_score") { f64::INFINITY } else { high + 1e-12 };
            let sound = (low..=high).contains(&row.value)
                || (row.value.is_nan() && row.undefined.is_some());
            assert!(sound, "{} {row:?} of {bytes:?}", measure.name());
            defined += usize::from(row.undefined.is_none());
        }
        request.resample(&predictions, 0, 0..1).unwrap();
    }

    let rule = pameasures::CaseRule {
        cause: 1,
        known_by: horizon,
        read_at: horizon,
        anchor_reach: Some(0.01),
    };
    pameasures::cut_off_auc(&risk, &pameasures::case_probabilities(&outcome, &risk, rule).unwrap())
        .unwrap();
    let events = Vec::from_iter(status.iter().map(|&status| status > 0.0));
    pameasures::kaplan_meier_auc(&time, &events, &risk, horizon).unwrap();
    defined
}
