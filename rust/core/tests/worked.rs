//! Fractions worked on paper. `python/timemetric/validation/worked.toml` has their working.

use timemetric_core::measures::*;
use timemetric_core::ndarray::{Array2, array};
use timemetric_core::*;

fn tied() -> Outcome {
    Outcome::new(&[4.0, 2.0, 6.0, 1.0, 3.0, 4.0, 2.0, 3.0], &[0, 0, 2, 1, 0, 1, 2, 1]).unwrap()
}

fn column(values: &[f64]) -> Array2<f64> {
    Array2::from_shape_vec((values.len(), 1), values.to_vec()).unwrap()
}

fn estimates(
    outcome: &Outcome,
    horizon: f64,
    measure: impl TryInto<Measure, Error = Error>,
    prediction: Prediction,
) -> Vec<Estimate> {
    let request = Request::new(outcome, 1, &[horizon], vec![measure.try_into().unwrap()]).unwrap();
    request.evaluate(&[prediction], Uncertainty::Analytic).unwrap().estimates
}

#[track_caller]
fn check(found: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let found = Vec::from_iter(found);
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-13);
    assert!(found.len() == expected.len() && close, "{found:?} for {expected:?}");
}

#[track_caller]
fn check_risks(measure: impl TryInto<Measure, Error = Error>, expected: &[f64]) {
    let risk = column(&[0.25, 0.5, 0.5, 0.75, 0.25, 0.25, 0.25, 0.5]);
    let found = estimates(&tied(), 4.0, measure, Prediction::risk(risk.view()).unwrap());
    check(found.iter().map(|row| row.value), expected);
}

#[test]
fn censoring_weights() {
    let weights = |weighting| tied().censoring_weights(weighting, 4.0).unwrap();
    check(weights(Weighting::Horizon), &[1.6, 0.0, 1.6, 1.0, 0.0, 1.6, 1.0, 1.2]);
    check(weights(Weighting::Event), &[0.0, 0.0, 3.2, 1.0, 0.0, 1.6, 1.0, 1.2]);
}

#[test]
fn both_pseudo_r2() {
    let mean = column(&[4.0, 1.0, 3.0, 2.0, 4.0, 3.0, 3.0, 2.0]);
    for (weighting, r2, l2) in [
        (Weighting::Horizon, 603_729.0 / 1_200_849.0, 933.0 / 1502.0),
        (Weighting::Event, 370_881.0 / 510_081.0, 3.0 / 11.0),
    ] {
        let found = estimates(
            &tied(),
            4.0,
            PseudoR2 { weighting },
            Prediction::mean_time(mean.view()).unwrap(),
        );
        check(found.iter().map(|row| row.value), &[r2 * l2, r2, l2]);
    }
    let (r2, l2) = (2116.0 / 19551.0, 3487.0 / 3577.0);
    check_risks(PseudoR2Point::default(), &[r2 * l2, r2, l2]);
}

#[test]
fn concordance_and_its_pairs() {
    let harrell = Concordance { method: PairWeights::Harrell, ..Concordance::default() };
    check_risks(harrell, &[5.0 / 6.0, 11.0, 1.0, 3.0]);
    check_risks(Concordance::default(), &[383.0 / 517.0, 313.0 / 25.0, 64.0 / 25.0, 140.0 / 25.0]);
}

#[test]
fn measures_at_the_horizon() {
    check_risks(BrierScore {}, &[73.0 / 320.0]);
    check_risks(ScaledBrierScore {}, &[34.0 / 399.0]);
    check_risks(Auc {}, &[37.0 / 57.0]);
    // The Aalen–Johansen risk is 19/40, and the risks sum to 13/4.
    check_risks(ObservedExpected {}, &[76.0 / 65.0, 19.0 / 40.0, 13.0 / 32.0]);
    // From 0.4 on, the cases of weight 5 and 6 are positive, and a non-case of weight 8; of 40.
    check_risks(Sensitivity { threshold: vec![0.4] }, &[11.0 / 19.0]);
    check_risks(Specificity { threshold: vec![0.4] }, &[13.0 / 21.0]);
    let benefit = NetBenefit { threshold: vec![0.4], method: RiskOfPositives::Ipcw };
    check_risks(benefit, &[17.0 / 120.0, 1.0 / 8.0]);
}

#[test]
fn schemper_and_henderson() {
    let (outcome, values) = (
        Outcome::new(&[1.0, 2.0, 3.0], &[1, 0, 1]).unwrap(),
        array![[0.5, 0.25], [0.75, 0.25], [1.0, 0.5]],
    );
    let curves = Curves::new(
        Matrix::Double(values.view()),
        &[1.0, 3.0],
        Probability::Survival,
        Interpolation::Step,
    );
    let found =
        estimates(&outcome, 3.0, SchemperHendersonR2 {}, Prediction::curves(curves.unwrap()));
    check([found[0].value], &[-21.0 / 16.0]);
}

#[test]
fn standard_errors() {
    let outcome = Outcome::new(&[3.0, 1.0, 2.0, 4.0], &[1; 4]).unwrap();
    let (risk, method) = (column(&[0.5, 0.75, 0.25, 0.0]), PairWeights::Harrell);
    let found = estimates(
        &outcome,
        4.0,
        Concordance { method, ..Concordance::default() },
        Prediction::risk(risk.view()).unwrap(),
    );
    check([found[0].se], &[1.0 / 6.0]);

    let (outcome, risk) =
        (Outcome::new(&[1.0, 2.0, 3.0], &[0, 1, 1]).unwrap(), column(&[0.5, 1.0, 0.5]));
    let found = estimates(&outcome, 2.5, BrierScore {}, Prediction::risk(risk.view()).unwrap());
    check([found[0].value, found[0].se.powi(2)], &[1.0 / 8.0, 1.0 / 128.0]);
}

#[test]
fn the_exact_brier_score_follows_the_steps_of_another_sample() {
    // The loss is 1 all along. It weighs 1 until that sample's censoring at time 1, and then 2.
    let training = Outcome::new(&[1.0, 20.0], &[0, 1]).unwrap();
    let design = Design { censoring: CensoringModel::Training(&training), ..Design::default() };
    let (outcome, values) =
        (Outcome::with_design(&[10.0; 2], &[1; 2], design).unwrap(), column(&[1.0; 2]));
    let curves = Curves::new(
        Matrix::Double(values.view()),
        &[0.0],
        Probability::Incidence,
        Interpolation::Step,
    );
    let found = estimates(
        &outcome,
        4.0,
        IntegratedBrierScore { start: Some(0.0) },
        Prediction::curves(curves.unwrap()),
    );
    check([found[0].value], &[7.0 / 4.0]);
}
