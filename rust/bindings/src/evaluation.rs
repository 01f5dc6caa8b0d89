//! Running a plan, once or as a bootstrap.

use numpy::{IntoPyArray, Ix1};
use pyo3::prelude::*;
use timemetric_core::bootstrap;
use timemetric_core::censoring::Weighting;
use timemetric_core::column::{Column, Source};
use timemetric_core::curves::Curves;
use timemetric_core::error::{Error, Undefined};
use timemetric_core::measure::{Estimate, Measure, Study, Target, VALUES};
use timemetric_core::plan::{self, Answer, Plan, Request};
use timemetric_core::regression::Regression;
use timemetric_core::sample::groups;

use crate::arrays::{Floats, Matrix, NewVector, Vector};
use crate::calibration::smoother;
use crate::call::{detached, watched};
use crate::outcome::Sorted;

#[derive(FromPyObject)]
enum Input<'py> {
    /// Values, and whether higher is riskier.
    Vector(Floats<'py, Ix1>, bool),
    /// Values, times, and whether they are survival probabilities.
    Curves(Matrix<'py>, Vector<'py>, bool),
}

impl Input<'_> {
    fn column<'a>(&'a self, sorted: &'a Sorted) -> PyResult<Column<'a>> {
        let (source, higher_is_riskier) = match self {
            Self::Vector(Floats::Double(values), up) => (Source::Vector64(values.as_array()), *up),
            Self::Vector(Floats::Single(values), up) => (Source::Vector32(values.as_array()), *up),
            Self::Curves(values, times, survival) => {
                let (times, survival) = (times.as_slice()?, *survival);
                let source = match values {
                    Floats::Double(v) => {
                        Source::Curves64(Curves { values: v.as_array(), times, survival })
                    }
                    Floats::Single(v) => {
                        Source::Curves32(Curves { values: v.as_array(), times, survival })
                    }
                };
                (source, true)
            }
        };
        Ok(Column::new(source, higher_is_riskier, &sorted.sample))
    }
}

/// The fields of a [`Request`], with the measure by name.
type RequestFields = (String, Vec<(f64, f64)>, Vec<Vec<usize>>, usize, usize);

fn request((name, terms, models, errors, references): RequestFields) -> PyResult<Request> {
    let measure = match name.as_str() {
        "pseudo_r2:horizon" => Measure::PseudoR2(Weighting::Horizon),
        "pseudo_r2:event" => Measure::PseudoR2(Weighting::Event),
        "pseudo_r2_point:horizon" => Measure::PseudoR2Point(Weighting::Horizon),
        "pseudo_r2_point:event" => Measure::PseudoR2Point(Weighting::Event),
        "concordance:harrell" => Measure::Harrell,
        "concordance:ipcw" => Measure::IpcwConcordance,
        "brier" => Measure::Brier,
        "scaled_brier" => Measure::ScaledBrier,
        "auc" => Measure::Auc,
        "schemper_henderson" => Measure::SchemperHenderson,
        other => Measure::Calibration(smoother(other)?),
    };
    Ok(Request { measure, terms, models, errors, references })
}

/// The sample, the cause, each row's stratum, the columns and the requests.
#[derive(FromPyObject)]
struct Job<'py>(
    Bound<'py, Sorted>,
    u32,
    Option<Vector<'py, u32>>,
    Vec<Input<'py>>,
    Vec<RequestFields>,
);

/// A [`Job`] that holds nothing of Python's but borrowed memory.
struct Borrowed<'a> {
    sorted: &'a Sorted,
    cause: u32,
    labels: Option<&'a [u32]>,
    columns: Vec<Column<'a>>,
    requests: Vec<Request>,
}

impl Job<'_> {
    fn borrow(&mut self) -> PyResult<Borrowed<'_>> {
        let Self(sorted, cause, labels, inputs, requests) = self;
        let sorted = sorted.get();
        Ok(Borrowed {
            sorted,
            cause: *cause,
            labels: labels.as_ref().map(|labels| labels.as_slice()).transpose()?,
            columns: inputs.iter().map(|input| input.column(sorted)).collect::<PyResult<_>>()?,
            requests: requests.drain(..).map(request).collect::<PyResult<_>>()?,
        })
    }
}

impl Borrowed<'_> {
    fn run<T>(
        self,
        work: impl FnOnce(Vec<Column>, Vec<Request>, Study) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Sorted { sample, censoring, .. } = self.sorted;
        let cohort = sample.cohort();
        let strata = self.labels.map(|labels| groups(&sample.by_position(|row| labels[row])));
        let (cause, strata) = (self.cause, strata.as_deref());
        work(
            self.columns,
            self.requests,
            Study { cohort, censoring, cause, strata, multiplicity: None },
        )
    }
}

/// The values, their standard errors, those of the contrasts, and why the measure is undefined.
type Reply = ([f64; VALUES], Vec<f64>, Vec<f64>, Option<String>);

fn reply(answer: Result<Answer, Undefined>) -> Reply {
    match answer {
        Ok(answer) => (answer.values, answer.errors, answer.contrast_errors, None),
        Err(reason) => ([f64::NAN; VALUES], Vec::new(), Vec::new(), Some(reason.to_string())),
    }
}

#[pyfunction]
fn evaluate(py: Python<'_>, mut job: Job<'_>) -> PyResult<Vec<Vec<Reply>>> {
    let job = job.borrow()?;
    let answers = detached(py, || job.run(plan::evaluate))?;
    Ok(answers.into_iter().map(|answers| answers.into_iter().map(reply).collect()).collect())
}

/// The values of replicates `start..stop`, flat. `show` is told how many are done.
#[pyfunction]
fn resample<'py>(
    mut job: Job<'py>,
    seed: u64,
    start: usize,
    stop: usize,
    show: &Bound<'py, PyAny>,
) -> PyResult<NewVector<'py>> {
    let job = job.borrow()?;
    let model = &job.sorted.model;
    let values = watched(show.py(), show, |progress| {
        job.run(|columns, requests, study| {
            let plan = Plan::new(columns, requests, study.cohort.len(), true)?;
            Ok(bootstrap::run(&plan, study, model, seed, start..stop, progress))
        })
    })?;
    Ok(values.into_flattened().into_pyarray(show.py()))
}

/// The area, the rows of (threshold, false-positive rate, true-positive rate) flat, and why the
/// curve is undefined.
#[pyfunction]
fn roc<'py>(
    sorted: &Bound<'py, Sorted>,
    cause: u32,
    horizon: f64,
    input: Input<'py>,
) -> PyResult<(f64, NewVector<'py>, Option<String>)> {
    let (py, sorted) = (sorted.py(), sorted.get());
    let column = input.column(sorted)?;
    let Sorted { sample, censoring, .. } = sorted;
    let study =
        Study { cohort: sample.cohort(), censoring, cause, strata: None, multiplicity: None };
    let curve = detached(py, || Ok(Target::new(study, Measure::Auc, horizon)?.roc_curve(&column)))?;
    Ok(match curve {
        Ok((area, points)) => (area, points.into_flattened().into_pyarray(py), None),
        Err(reason) => (f64::NAN, Vec::new().into_pyarray(py), Some(reason.to_string())),
    })
}

/// Pseudo R², R² and L² of fully observed outcomes.
#[pyfunction]
fn regress(y: Vector<'_>, m: Vector<'_>, weights: Vector<'_>, errors: usize) -> PyResult<Reply> {
    let py = y.py();
    let (y, m, weights) = (y.as_slice()?, m.as_slice()?, weights.as_slice()?);
    detached(py, || {
        let estimate =
            Regression::fit(y, m, weights).map(|fit| Estimate::of_regression(&fit, errors, |u| u));
        Ok(reply(estimate.map(|estimate| Answer::of(&estimate, &[]))))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(resample, module)?)?;
    module.add_function(wrap_pyfunction!(roc, module)?)?;
    module.add_function(wrap_pyfunction!(regress, module)?)
}
