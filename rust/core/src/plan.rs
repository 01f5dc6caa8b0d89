//! Many measures, horizons and models in one evaluation, sharing whatever they can.

use std::ops::Range;

use crate::column::Column;
use crate::error::{Error, Failure, Undefined};
use crate::measure::{Estimate, Measure, Study, Target, VALUES};
use crate::{many_horizons, parallel};

/// Models estimated together. It bounds the influence vectors that are alive at once.
const BATCH: usize = 16;

/// A measure for several models: at one horizon, or as a weighted sum over several.
pub struct Request {
    pub measure: Measure,
    /// The horizon and the coefficient of each term.
    pub terms: Vec<(f64, f64)>,
    /// For each model, the column that it has for each term; none for the null model.
    pub models: Vec<Vec<usize>>,
    /// How many of the leading values get a standard error.
    pub errors: usize,
    /// How many of the leading models each later one is contrasted with.
    pub references: usize,
}

/// What a [`Request`] gives for one model.
#[derive(Debug, PartialEq)]
pub struct Answer {
    pub values: [f64; VALUES],
    pub errors: Vec<f64>,
    /// The standard error of the difference from each reference before this model.
    pub contrast_errors: Vec<f64>,
}

pub type Answers = Vec<Result<Answer, Undefined>>;

/// The answers to each request.
pub fn evaluate(
    columns: Vec<Column>,
    requests: Vec<Request>,
    study: Study,
) -> Result<Vec<Answers>, Error> {
    check(&columns, study.cohort.len())?;
    if let Some(answers) = many_horizons::answers(&columns, &requests, study) {
        return Ok(answers);
    }
    let plan = Plan::new(columns, requests, study.cohort.len(), false)?;
    let answers = parallel::map(plan.work(), &plan.requests, |r| plan.answer(r, study, r.errors));
    answers.into_iter().collect()
}

fn check(columns: &[Column], len: usize) -> Result<(), Error> {
    if columns.iter().any(|column| column.source.rows() != len) {
        return Err(Error::Invalid("a prediction must have one row per subject".into()));
    }
    Ok(())
}

pub struct Plan<'a> {
    columns: Vec<Column<'a>>,
    pub requests: Vec<Request>,
    len: usize,
}

impl<'a> Plan<'a> {
    /// `repeated` says that the plan will be run many times, as by a bootstrap.
    pub fn new(
        mut columns: Vec<Column<'a>>,
        requests: Vec<Request>,
        len: usize,
        repeated: bool,
    ) -> Result<Self, Error> {
        check(&columns, len)?;
        let mut reads = vec![[0_usize; 2]; columns.len()];
        for request in requests.iter().filter(|request| !request.measure.reads_curves()) {
            for &column in request.models.iter().flatten() {
                reads[column][usize::from(request.measure.reads_ranks())] += 1;
            }
        }
        let once = usize::from(!repeated);
        let kept = columns.iter_mut().zip(reads).filter_map(|(column, [values, ranks])| {
            let keep = (values > 0 && values + ranks > once, ranks > once);
            (keep != (false, false)).then_some((column, keep))
        });
        let kept: Vec<_> = kept.collect();
        parallel::map(len * kept.len(), kept, |(column, (values, ranks))| {
            column.keep(values, ranks)
        });
        Ok(Self { columns, requests, len })
    }

    /// The number of subjects visited by one run.
    pub fn work(&self) -> usize {
        self.len * self.requests.iter().map(|r| r.terms.len() * r.models.len()).sum::<usize>()
    }

    /// The answers to one request, with standard errors for the first `errors` values.
    pub fn answer(&self, request: &Request, study: Study, errors: usize) -> Result<Answers, Error> {
        if errors > 0 && !request.measure.has_influence(study.censoring) {
            return Err(Error::Invalid("this measure has no analytic standard error".into()));
        }
        let mut answers = Vec::with_capacity(request.models.len());
        let mut references: Vec<Option<Vec<f64>>> = Vec::new();
        for batch in parallel::ranges(request.models.len(), BATCH.max(parallel::threads())) {
            for estimate in self.estimate(request, study, batch, errors)? {
                answers.push(
                    estimate
                        .as_ref()
                        .map_err(|&reason| reason)
                        .map(|estimate| Answer::of(estimate, &references)),
                );
                if errors > 0 && references.len() < request.references {
                    references.push(estimate.ok().map(|mut e| e.influences.swap_remove(0)));
                }
            }
        }
        Ok(answers)
    }

    fn estimate(
        &self,
        request: &Request,
        study: Study,
        models: Range<usize>,
        errors: usize,
    ) -> Result<Vec<Result<Estimate, Undefined>>, Error> {
        let mut sums: Vec<Result<Option<Estimate>, Undefined>> =
            models.clone().map(|_| Ok(None)).collect();
        for (term, &(horizon, coefficient)) in request.terms.iter().enumerate() {
            let target = Target::new(study, request.measure, horizon)?;
            let jobs = request.models[models.clone()].iter().zip(sums);
            let added = parallel::map(self.len * models.len(), jobs, |(columns, sum)| {
                let column = columns.get(term).map(|&column| &self.columns[column]);
                Ok(Some(add(sum?, coefficient, target.estimate(column, errors)?)))
            });
            sums = added.into_iter().map(Failure::sort_out).collect::<Result<_, _>>()?;
        }
        Ok(sums.into_iter().map(|sum| sum?.ok_or(Undefined::NoCase)).collect())
    }
}

/// `sum + coefficient * term`.
fn add(sum: Option<Estimate>, coefficient: f64, term: Estimate) -> Estimate {
    let mut sum = match sum {
        None if coefficient == 1.0 => return term,
        None => Estimate {
            values: [0.0; VALUES],
            influences: term.influences.iter().map(|u| vec![0.0; u.len()]).collect(),
        },
        Some(sum) => sum,
    };
    let add_to = |sums: &mut [f64], terms: &[f64]| {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += coefficient * term);
    };
    add_to(&mut sum.values, &term.values);
    sum.influences.iter_mut().zip(&term.influences).for_each(|(sum, term)| add_to(sum, term));
    sum
}

impl Answer {
    pub fn of(estimate: &Estimate, references: &[Option<Vec<f64>>]) -> Self {
        let error = |u: &Vec<f64>| parallel::sum_rows([u], |[u]| [u * u])[0].sqrt();
        let contrast_error = |reference: &Option<Vec<f64>>| {
            let Some(reference) = reference else { return f64::NAN };
            let own = &estimate.influences[0];
            parallel::sum_rows([own, reference], |[u, v]| [(u - v).powi(2)])[0].sqrt()
        };
        Self {
            values: estimate.values,
            errors: estimate.influences.iter().map(error).collect(),
            contrast_errors: references.iter().map(contrast_error).collect(),
        }
    }
}
