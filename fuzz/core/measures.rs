//! Any valid sample and prediction gives every measure within its range, or a reason; never a panic.

#![no_main]

use ndarray::{Array2, ArrayView1};
use timemetric_core::bootstrap::{self, Progress};
use timemetric_core::calibration::{Smoother, neighbours::Rule};
use timemetric_core::censoring::{Censoring, Model, Weighting};
use timemetric_core::column::{Column, Source};
use timemetric_core::curves::Curves;
use timemetric_core::measure::{Measure, Study};
use timemetric_core::pameasures::{case_probability, cut_offs, kaplan_meier_auc};
use timemetric_core::plan::{Plan, Request};
use timemetric_core::sample::{Sample, groups};

/// Small whole numbers, which tie, and a few extremes.
fn amount(byte: u8) -> f64 {
    const EXTREMES: [f64; 8] = [5e-324, 1e-300, 1e-9, 1.0 + 1e-15, 1e9, 1e150, 1e300, f64::MAX];
    EXTREMES.get(usize::from(!byte)).copied().unwrap_or(f64::from(byte / 8))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[horizon, options], rows)) = bytes.split_first_chunk() else { return };
    let rows = rows.as_chunks::<4>().0;
    let column = |value: &dyn Fn(&[u8; 4]) -> f64| Vec::from_iter(rows.iter().map(value));
    let (time, status) = (column(&|row| amount(row[0])), column(&|row| f64::from(row[1] % 3)));
    let risk = column(&|row| f64::from(row[2]) / 255.0);
    let score = column(&|row| amount(row[2]) * if row[1] > 127 { -1.0 } else { 1.0 });
    let weight = column(&|row| f64::from(row[3] % 8) * 10_f64.powi(i32::from(row[3] / 8) - 16));
    let Ok(sample) = Sample::new(&time, &status, (options & 1 == 1).then_some(&weight)) else {
        return;
    };
    let (cohort, len, horizon) = (sample.cohort(), rows.len(), amount(horizon));

    let labels = sample.by_position(|row| u32::from(rows[row][1] / 64));
    let model = match options >> 1 & 3 {
        0 => Model::Strata(labels.clone()),
        1 => Model::Cox(Array2::from_shape_fn((len, 1), |(p, _)| score[p])),
        _ => Model::Marginal,
    };
    let Ok(censoring) = Censoring::fit(&model, cohort, None) else { return };
    let strata = (options & 8 == 8).then(|| groups(&labels));
    let study = Study {
        cohort,
        censoring: &censoring,
        cause: 1,
        strata: strata.as_deref(),
        multiplicity: None,
    };

    let values = Array2::from_shape_fn((len, 3), |(row, step)| risk[row] * (step + 1) as f64 / 3.0);
    let curves = Curves { values: values.view(), times: &[0.0, 2.0, 9.0], survival: false };
    assert_eq!(curves.summarise(&[horizon], &[horizon], &mut vec![0.0; 2 * len]).invalid_row, None);
    let sources = [&risk, &score].map(|values| Source::Vector64(ArrayView1::from(values)));
    let weighting = if options & 16 == 16 { Weighting::Event } else { Weighting::Horizon };
    let neighbours = Smoother::Neighbours(Rule { bandwidth: None, must_reach_horizon: false });
    let unit = || 0.0..=1.0;
    for (measure, source, range) in [
        (Measure::PseudoR2(weighting), sources[1], unit()),
        (Measure::PseudoR2Point(weighting), sources[0], unit()),
        (Measure::Harrell, sources[1], unit()),
        (Measure::IpcwConcordance, sources[1], unit()),
        (Measure::Auc, sources[1], unit()),
        (Measure::Brier, sources[0], 0.0..=f64::MAX),
        (Measure::ScaledBrier, sources[0], f64::MIN..=1.0),
        (Measure::SchemperHenderson, Source::Curves64(curves), f64::MIN..=1.0),
        (Measure::Calibration(Smoother::Spline(5)), sources[0], unit()),
        (Measure::Calibration(neighbours), sources[0], unit()),
    ] {
        let errors = usize::from(measure.has_influence(&censoring));
        let request = Request {
            measure,
            terms: vec![(horizon, 1.0)],
            models: vec![vec![0]],
            errors,
            references: 0,
        };
        let plan =
            Plan::new(vec![Column::new(source, true, &sample)], vec![request], len, true).unwrap();
        if let Ok([Ok(answer)]) = plan.answer(&plan.requests[0], study, errors).as_deref() {
            let sound =
                range.contains(&answer.values[0]) && answer.errors.iter().all(|se| se.is_finite());
            assert!(
                sound,
                "{measure:?} {answer:?} {:?}",
                (horizon, options, &time, &status, &weight, &risk, &score)
            );
        }
        bootstrap::run(&plan, study, &model, 0, 0..1, &Progress::default());
    }

    let rule = case_probability::Rule {
        cause: 1,
        known_by: horizon,
        read_at: horizon,
        anchor_reach: Some(0.01),
    };
    let by_position = sample.by_position(|row| risk[row]);
    cut_offs::auc(&by_position, &rule.probabilities(&sample, &by_position));
    kaplan_meier_auc::auc(&time, &Vec::from_iter(status.iter().map(|&s| s > 0.0)), &score, horizon);
});
