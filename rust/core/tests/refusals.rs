//! The crate checks its own input, with no help from Python.

use timemetric_core::measures::*;
use timemetric_core::ndarray::{Array2, array};
use timemetric_core::*;

const TIME: [f64; 3] = [1.0, 2.0, 3.0];
const STATUS: [i32; 3] = [1, 0, 2];

#[track_caller]
fn refused<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(words), "{message}");
}

fn request(
    measure: impl TryInto<Measure, Error = Error>,
    horizons: &[f64],
) -> Result<Request, Error> {
    Request::new(&Outcome::new(&TIME, &STATUS)?, 1, horizons, vec![measure.try_into()?])
}

#[test]
fn outcomes() {
    refused(Outcome::new(&TIME, &[1, 0]), "same length");
    refused(Outcome::new(&[1.0, f64::NAN], &[1, 0]), "finite");
    refused(Outcome::new(&[1.0], &[0.5]), "whole number");
    for (design, words) in [
        (Design { weights: Some(&[1.0, -1.0, 1.0]), ..Design::default() }, "negative"),
        (Design { entry: Some(&[0.0, 2.0, 0.0]), ..Design::default() }, "position 1"),
        (Design { clusters: Some(&[0; 3]), ..Design::default() }, "two labels"),
        (Design { clusters: Some(&[0, 1, 9]), ..Design::default() }, "numbered from 0"),
        (Design { causes: Some(&[1]), ..Design::default() }, "all that occur"),
    ] {
        refused(Outcome::with_design(&TIME, &STATUS, design), words);
    }
}

#[test]
fn predictions() {
    refused(Prediction::risk(array![[0.5], [1.5]].view()), "position 1");
    refused(Prediction::risk_score(array![[f64::NAN]].view()), "missing");
    let values = Array2::zeros((3, 2));
    let curves = |times| {
        Curves::new(
            Matrix::Double(values.view()),
            times,
            Probability::Incidence,
            Interpolation::Step,
        )
    };
    refused(curves(&[2.0, 1.0]), "increasing");
    refused(curves(&[1.0]), "shape");
}

#[test]
fn requests() {
    refused(request(Sensitivity { threshold: vec![20.0] }, &[2.0]), "percent");
    refused(request(StareR2 {}, &[2.0]), "one kind of event");
    refused(request(Auc {}, &[-1.0]), "not negative");
    refused(request(Auc {}, &[2.0]).and_then(|request| request.with_level(95.0)), "level");
}

#[test]
fn a_missing_column_is_not_the_null_model() {
    let (risk, values) = (Array2::zeros((3, 1)), Array2::zeros((3, 1)));
    let (brier, risk) =
        (request(BrierScore {}, &[1.0, 2.0]).unwrap(), Prediction::risk(risk.view()).unwrap());
    refused(brier.evaluate(&[risk], Uncertainty::None), "one column for each horizon");
    refused(
        request(PseudoR2::default(), &[2.0]).unwrap().evaluate(&[risk], Uncertainty::None),
        "must serve",
    );

    let curves = Curves::new(
        Matrix::Double(values.view()),
        &[1.0],
        Probability::Incidence,
        Interpolation::Step,
    );
    let times = SummaryTimes { risks: vec![1.0], ..SummaryTimes::default() };
    let summaries = Prediction::summaries(&[0.0; 3], &times, curves.unwrap()).unwrap();
    refused(brier.evaluate(&[summaries], Uncertainty::None), "every column");
}
