//! Runs a request on some predictions, sharing the weights and the ranks wherever it can.

use std::ops::Range;

use ndarray::{ArrayView2, s};

use crate::data::{Cohort, Column, Doubt, Reader, Source, doubt_of_columns, doubts};
use crate::error::{Error, Failure, Undefined, refuse};
use crate::inference::bootstrap::Resample;
use crate::inference::{Contrast, Estimate, Fitted, Inference, Key, Uncertainty};
use crate::measures::over_time::{Span, Sum};
use crate::measures::{Fit, Horizon, Influence, Measure, NullModel, Over, Reading, Scale, Study};
use crate::primitives::{guard, parallel};
use crate::request::Request;
use crate::weights::Censoring;

/// Models fitted together. It bounds the influence vectors that are alive at once.
const BATCH: usize = 16;

/// All that a [`Request`] gives. Each list is in the order of its keys.
#[derive(Debug, Default)]
pub struct Evaluation {
    /// For each model, each output of each measure that it serves.
    pub estimates: Vec<Estimate>,
    /// With [`Request::with_references`].
    pub contrasts: Vec<Contrast>,
    /// With [`Request::with_curves`].
    pub curves: Vec<Curve>,
    /// With [`Request::with_doubts`], each with its model.
    pub doubts: Vec<(usize, Doubt)>,
    /// With [`Uncertainty::Analytic`], the name of each measure that has no error, and why.
    pub without_errors: Vec<(&'static str, &'static str)>,
}

/// A measure's curve for one model at one horizon.
#[derive(Debug)]
pub struct Curve {
    /// Which it is.
    pub key: Key,
    /// As the measure names them. They have equal lengths.
    pub columns: Vec<(&'static str, Vec<f64>)>,
}

/// One value of one measure, for all the models that serve it.
struct Task<'a> {
    key: Key,
    measure: &'a Measure,
    span: &'a Span,
    models: Vec<(usize, Input)>,
    /// Where its models' values start in a bootstrap replicate.
    offset: usize,
}

enum Input {
    Null,
    /// The column for each term of each repeat.
    Columns(Vec<usize>),
    Known(Result<f64, Undefined>),
}

pub struct Plan<'a> {
    request: &'a Request,
    readers: &'a [Reader<'a>],
    columns: Vec<Column<'a>>,
    tasks: Vec<Task<'a>>,
    /// The values in one bootstrap replicate.
    width: usize,
}

type Fits<'a> = Vec<Result<Fit<'a>, Undefined>>;

impl<'a> Plan<'a> {
    /// `repeated` says that it will run many times, and `values_only` that fast paths may serve.
    pub fn new(
        request: &'a Request,
        readers: &'a [Reader<'a>],
        repeated: bool,
        values_only: bool,
    ) -> Result<Self, Error> {
        let mut plan = Self { request, readers, columns: Vec::new(), tasks: Vec::new(), width: 0 };
        // For each prediction, its own key of each column that is in use, and our number.
        let mut numbers = vec![Vec::new(); readers.len()];
        for (place, (measure, spans)) in request.measures.iter().enumerate() {
            let models = readers.chunks(request.repeats()).enumerate();
            let served = models.filter(|(_, readers)| {
                readers.iter().all(|r| measure.serves(&r.prediction, request.horizons.len()))
            });
            let served = Vec::from_iter(served.map(|(model, _)| model));
            let has_model = !served.iter().all(|&model| plan.is_null(model));
            for span in spans.iter().filter(|_| has_model) {
                let input = |&model: &usize| {
                    Ok((
                        model,
                        plan.input(measure, span, model, &mut numbers)
                            .map_err(|e| e.about(model))?,
                    ))
                };
                let models = served.iter().map(input).collect::<Result<_, Error>>()?;
                let key = Key { measure: place, horizon: span.place, ..Key::default() };
                plan.tasks.push(Task { key, measure, span, models, offset: plan.width });
                plan.width += served.len() * measure.declared.width();
            }
        }
        if plan.tasks.is_empty() {
            refuse!(
                "prediction must serve one of the measures, with one column for each horizon, got \
                 none that does. Pass (subjects, horizons) or curves."
            );
        }
        if values_only && !request.wants_curves && request.folds.is_empty() {
            plan.take_fast_paths();
        }
        plan.keep_columns(repeated);
        Ok(plan)
    }

    fn is_null(&self, model: usize) -> bool {
        self.readers[model * self.request.repeats()].prediction.is_null()
    }

    fn input(
        &mut self,
        measure: &Measure,
        span: &Span,
        model: usize,
        numbers: &mut [Vec<(usize, usize)>],
    ) -> Result<Input, Error> {
        let (request, readers, mut columns) = (self.request, self.readers, Vec::new());
        if span.terms.is_empty() {
            return Ok(Input::Known(Err(Undefined::NoCase)));
        } else if self.is_null(model) {
            return Ok(Input::Null);
        }
        for place in model * request.repeats()..(model + 1) * request.repeats() {
            for term in &span.terms {
                let (key, source) = match readers[place].column(
                    measure.declared.reads,
                    term.time,
                    term.place,
                    request.horizons.len(),
                )? {
                    Ok(found) => found,
                    Err(reason) => {
                        let has_case = request.outcome.cohort().has_case(request.cause, term.time);
                        return Ok(Input::Known(Err(if has_case {
                            reason
                        } else {
                            Undefined::NoCase
                        })));
                    }
                };
                let cohort = request.outcome.cohort();
                if let Source::Curves(curves) = source
                    && curves.first_differ_at(term.time)
                    && cohort.has_case(request.cause, term.time.next_down())
                {
                    return Ok(Input::Known(Err(Undefined::NoEarlierTime)));
                }
                let known =
                    numbers[place].iter().find(|number| number.0 == key).map(|number| number.1);
                columns.push(known.unwrap_or_else(|| {
                    numbers[place].push((key, self.columns.len()));
                    self.columns.push(Column::new(source, request.outcome.0.sample.rows()));
                    self.columns.len() - 1
                }));
            }
        }
        Ok(Input::Columns(columns))
    }

    /// Offers each measure all the times of one model at once.
    fn take_fast_paths(&mut self) {
        let (study, columns) = (self.study(), &self.columns);
        let large = study.cohort.len() >= parallel::THREADED_FROM;
        for tasks in
            self.tasks.chunk_by_mut(|a, b| a.key.measure == b.key.measure).filter(|_| large)
        {
            for model in 0..tasks[0].models.len() {
                let of_task = |task: &Task| match &task.models[model].1 {
                    Input::Columns(own) => Some(Vec::from_iter(
                        task.span.terms.iter().zip(own).map(|(term, &k)| (term.time, &columns[k])),
                    )),
                    Input::Null | Input::Known(_) => None,
                };
                let Some(all) = tasks.iter().map(of_task).collect::<Option<Vec<_>>>() else {
                    continue;
                };
                let Some(values) = tasks[0].measure.kernel.at_many_times(study, &all.concat())
                else {
                    continue;
                };
                let mut values = values.into_iter();
                for task in tasks.iter_mut() {
                    let terms = task
                        .span
                        .terms
                        .iter()
                        .zip(&mut values)
                        .map(|(term, value)| term.coefficient * value);
                    task.models[model].1 = Input::Known(Ok(terms.sum()));
                }
            }
        }
    }

    /// Sorts and ranks ahead the columns that are read more than once.
    fn keep_columns(&mut self, repeated: bool) {
        let mut reads = vec![[0_usize; 2]; self.columns.len()];
        for task in &self.tasks {
            for (_, input) in &task.models {
                if let Input::Columns(columns) = input {
                    columns
                        .iter()
                        .for_each(|&k| reads[k][usize::from(task.measure.declared.ranks)] += 1);
                }
            }
        }
        let once = usize::from(!repeated);
        let kept = self.columns.iter_mut().zip(reads).filter_map(|(column, [values, ranks])| {
            let keep = (values > 0 && values + ranks > once, ranks > once);
            (keep != (false, false) && column.curves().is_none()).then_some((column, keep))
        });
        let kept = Vec::from_iter(kept);
        parallel::map(
            self.request.outcome.size() * kept.len(),
            kept,
            |(column, (values, ranks))| column.keep(values, ranks),
        );
    }

    fn study(&self) -> Study<'a> {
        let Request { outcome, cause, strata, folds, .. } = self.request;
        Study {
            observed: &outcome.0,
            cohort: outcome.cohort(),
            censoring: &outcome.0.censoring,
            multiplicity: None,
            cause: *cause,
            strata: strata.as_ref(),
            folds: folds.first().map(Vec::as_slice),
        }
    }

    /// The number of subjects that these tasks visit.
    fn work<'t>(&self, tasks: impl IntoIterator<Item = &'t Task<'t>>) -> usize {
        let fits: usize =
            tasks.into_iter().map(|task| task.span.terms.len() * task.models.len()).sum();
        self.request.outcome.size() * self.request.repeats() * fits
    }

    /// `each` of every task. Those at one horizon are given the same [`Horizon`].
    fn for_each_task<T: Send>(
        &self,
        study: Study,
        influence: bool,
        curves: bool,
        each: impl Fn(&Task, &Horizon) -> T + Sync,
    ) -> Vec<T> {
        let horizons = self.request.horizons.iter().enumerate();
        let done = parallel::map(self.work(&self.tasks), horizons, |(place, &time)| {
            let at = Horizon::new(study, time, influence, curves);
            let tasks = Vec::from_iter(self.tasks.iter().filter(|task| task.key.horizon == place));
            parallel::map(self.work(tasks.iter().copied()), tasks, |task| each(task, &at))
        });
        done.into_iter().flatten().collect()
    }

    fn fit<'f>(
        &'f self,
        measure: &'f Measure,
        at: &'f Horizon,
        input: &Input,
        term: usize,
    ) -> Result<Fit<'f>, Failure> {
        let fit = match input {
            Input::Null => measure.kernel.fit(at, None),
            Input::Columns(own) => measure.kernel.fit(at, Some(&self.columns[own[term]])),
            &Input::Known(value) => Ok(Fit::new(vec![value?], Influence::Unknown)),
        };
        fit.map_err(|failure| match failure {
            Failure::Refused(Error::FollowUp(_)) if self.request.may_end_early => {
                Undefined::ShortFollowUp.into()
            }
            other => other,
        })
    }

    fn fits<'f>(
        &'f self,
        task: &'f Task,
        at: &'f Horizon,
        models: Range<usize>,
    ) -> Result<Fits<'f>, Error> {
        let (inputs, terms, repeats) =
            (&task.models[models], &task.span.terms, self.request.repeats());
        let work = at.study.cohort.len() * inputs.len();
        let fit = |at, input: &Input, term: usize| self.fit(task.measure, at, input, term);
        if task.measure.declared.over == Over::EachHorizon && repeats == 1 {
            return parallel::map(work, inputs, |(_, input)| fit(at, input, 0))
                .into_iter()
                .map(Failure::sort_out)
                .collect();
        }
        let mut sums = Vec::from_iter(inputs.iter().map(|_| Ok(Sum::new(&task.measure.declared))));
        let is_known = |input: &Input| matches!(input, Input::Known(_));
        for (index, term) in terms.iter().cycle().take(terms.len() * repeats).enumerate() {
            let folds = self.request.folds.get(index / terms.len()).map(Vec::as_slice);
            let at =
                Horizon::new(Study { folds, ..at.study }, term.time, at.wants_influence, false);
            let added = parallel::map(
                work,
                inputs.iter().zip(sums),
                |((_, input), sum): (_, Result<Sum, Undefined>)| {
                    let mut sum = sum?;
                    if !is_known(input) {
                        let fit = self.fit(task.measure, &at, input, index)?;
                        sum.add(term.coefficient / repeats as f64, &fit, at.wants_influence);
                    }
                    Ok(sum)
                },
            );
            sums = added.into_iter().map(Failure::sort_out).collect::<Result<_, _>>()?;
        }
        let finish = |((_, input), sum): (&(usize, Input), Result<Sum, Undefined>)| {
            if is_known(input) {
                return Failure::sort_out(fit(at, input, 0));
            }
            Ok(sum.map(|mut sum| {
                if task.measure.declared.over == Over::Quantiles {
                    sum.move_quantiles(at.study, at.time, terms);
                }
                sum.into_fit()
            }))
        };
        inputs.iter().zip(sums).map(finish).collect()
    }

    pub fn evaluate(&self, uncertainty: Uncertainty) -> Result<Evaluation, Error> {
        let replicates = match uncertainty {
            Uncertainty::Bootstrap(values) => {
                match ArrayView2::from_shape((values.len() / self.width, self.width), values) {
                    Ok(replicates) if replicates.len() == values.len() => Some(replicates),
                    _ => refuse!(
                        "the bootstrap's values must come from the same request and predictions."
                    ),
                }
            }
            Uncertainty::None | Uncertainty::Analytic => None,
        };
        let analytic = matches!(uncertainty, Uncertainty::Analytic);
        let parts =
            self.for_each_task(self.study(), analytic, self.request.wants_curves, |task, at| {
                let wanted = replicates.is_some()
                    || (analytic && task.measure.why_not_analytic(&self.request.outcome).is_none());
                self.evaluate_task(task, at, replicates, wanted)
            });
        let mut parts = parts.into_iter();
        let mut all = parts.next().expect("a plan has a task")?;
        for part in parts {
            let mut part = part?;
            all.estimates.append(&mut part.estimates);
            all.contrasts.append(&mut part.contrasts);
            all.curves.append(&mut part.curves);
        }
        all.estimates.sort_by_key(|row| row.key);
        all.contrasts.sort_by_key(|row| row.key);
        all.curves.sort_by_key(|curve| curve.key);
        for (measure, _) in self.request.measures.iter().filter(|_| analytic) {
            let why = measure.why_not_analytic(&self.request.outcome);
            all.without_errors.extend(why.map(|why| (measure.name(), why)));
        }
        if self.request.wants_doubts {
            all.doubts = self.doubts();
            all.doubts.extend(self.both_near_zero(&all).map(|model| (model, Doubt::BothNearZero)));
        }
        Ok(all)
    }

    fn evaluate_task(
        &self,
        task: &Task,
        at: &Horizon,
        replicates: Option<ArrayView2<f64>>,
        wanted: bool,
    ) -> Result<Evaluation, Error> {
        let (declared, len) = (&*task.measure.declared, at.study.cohort.len());
        let confidence = wanted.then_some(self.request.confidence);
        let inference = Inference { declared, design: Some(at.study.observed), confidence };
        let references =
            task.models.iter().take_while(|(model, _)| *model < self.request.references).count();
        let is_contrasted = |k: usize| {
            declared.null_model == NullModel::Contrasted || !self.is_null(task.models[k].0)
        };
        let has_contrasts =
            references > 0 && (0..task.models.len()).filter(|&k| is_contrasted(k)).count() > 1;
        // The fits of the references stay, and those of each batch follow them.
        let (mut found, mut fits, mut places) = (Evaluation::default(), Vec::new(), Vec::new());
        for batch in parallel::ranges(task.models.len(), BATCH.max(parallel::threads())) {
            let kept = references.min(batch.start);
            fits.truncate(kept);
            fits.append(&mut self.fits(task, at, batch.clone())?);
            places.truncate(kept);
            places.extend(batch);
            let models = Vec::from_iter(fits.iter().zip(&places).map(|(fit, place)| {
                let start = task.offset + place * declared.width();
                Fitted {
                    fit,
                    replicates: replicates
                        .map(|all| all.slice_move(s![.., start..start + declared.width()])),
                }
            }));
            let work = len * models.len() * usize::from(wanted);
            let bands = parallel::map(work, &models[kept..], |&model| inference.band(model));
            let key = |k: usize, threshold: usize| Key {
                threshold,
                model: task.models[places[k]].0,
                ..task.key
            };
            let thresholds = declared.thresholds.len().max(1);
            let at_threshold = |threshold: usize| {
                let lead = |k: usize| {
                    (has_contrasts && is_contrasted(places[k]))
                        .then(|| inference.lead(models[k], threshold))?
                };
                let leads = parallel::map(work, 0..models.len(), lead);
                parallel::map(work, kept..models.len(), |k| {
                    let side = |k: usize| (models[k], leads[k].as_ref());
                    let others = (0..references.min(k))
                        .filter(|&other| is_contrasted(places[k]) && is_contrasted(other));
                    let contrasts = others.map(|other| {
                        inference.contrast(
                            key(k, threshold),
                            task.models[other].0,
                            [side(k), side(other)],
                        )
                    });
                    (
                        inference.estimates(
                            key(k, threshold),
                            models[k],
                            side(k).1,
                            bands[k - kept].as_ref(),
                        ),
                        Vec::from_iter(contrasts),
                    )
                })
            };
            let rows = match thresholds {
                1 => vec![at_threshold(0)],
                _ => parallel::map(work * thresholds, 0..thresholds, |k| {
                    parallel::alone(|| at_threshold(k))
                }),
            };
            found.estimates.reserve((models.len() - kept) * declared.reported());
            for (mut estimates, mut contrasts) in rows.into_iter().flatten() {
                found.estimates.append(&mut estimates);
                found.contrasts.append(&mut contrasts);
            }
            for (k, band) in (kept..models.len()).zip(&bands).filter(|_| at.wants_curve) {
                let tabulate = fits[k].as_ref().ok().and_then(|fit| fit.curve.as_ref());
                found.curves.extend(
                    tabulate
                        .map(|tabulate| Curve { key: key(k, 0), columns: tabulate(band.as_ref()) }),
                );
            }
        }
        Ok(found)
    }

    /// Of each model, at the last horizon that it is read at.
    fn doubts(&self) -> Vec<(usize, Doubt)> {
        let (Request { outcome, cause, .. }, repeats) = (self.request, self.request.repeats());
        let mut latest = vec![(0.0, None, false); self.readers.len() / repeats];
        for task in &self.tasks {
            let integrates =
                matches!(task.measure.declared.reads, [Reading::Mean | Reading::Curves]);
            for (model, input) in &task.models {
                if let (Input::Columns(columns), Some(term)) = (input, task.span.terms.last()) {
                    let (time, column, mean) = &mut latest[*model];
                    *mean |= integrates;
                    if term.time >= *time {
                        (*time, *column) =
                            (term.time, Some(&self.columns[columns[task.span.terms.len() - 1]]));
                    }
                }
            }
        }
        let found = parallel::map(
            outcome.size() * latest.len() / 4,
            latest.into_iter().enumerate(),
            |(model, (time, column, mean))| {
                let prediction = self.readers[model * repeats].prediction;
                let curves = prediction.of_curves().filter(|_| mean);
                Vec::from_iter(
                    column
                        .into_iter()
                        .flat_map(|column| doubts(outcome.cohort(), *cause, time, column, curves))
                        .chain(doubt_of_columns(prediction, &self.request.horizons, mean))
                        .map(|doubt| (model, doubt)),
                )
            },
        );
        found.concat()
    }

    /// The first model whose contrast is of two squares that each may be 0.
    fn both_near_zero(&self, found: &Evaluation) -> Option<usize> {
        let may_be_zero = |key: Key| {
            let row = &found.estimates[found.estimates.partition_point(|row| row.key < key)];
            row.interval[0] == 0.0 && row.se > 0.0
        };
        let is_doubtful = |&&Contrast { key, reference, .. }: &&Contrast| {
            matches!(self.request.measures[key.measure].0.outputs()[0].scale, Scale::Square(_))
                && may_be_zero(key)
                && may_be_zero(Key { model: reference, ..key })
        };
        found.contrasts.iter().find(is_doubtful).map(|contrast| contrast.key.model)
    }

    /// For each replicate, the values of every model of every task; NaN where undefined.
    pub fn resample(&self, seed: u64, replicates: Range<usize>) -> Result<Vec<f64>, Error> {
        let (study, observed) = (self.study(), &*self.request.outcome.0);
        let values_of = |study: Study, values: &mut [f64]| {
            let each = self.for_each_task(study, false, false, |task, at| {
                let mut own = Vec::new();
                for batch in parallel::ranges(task.models.len(), BATCH) {
                    for fit in self.fits(task, at, batch)? {
                        own.extend(fit.map_or_else(
                            |_| vec![f64::NAN; task.measure.declared.width()],
                            |fit| fit.values,
                        ));
                    }
                }
                Ok((task.offset, own))
            });
            let mut put = |(offset, own): (usize, Vec<f64>)| {
                values[offset..][..own.len()].copy_from_slice(&own)
            };
            each.into_iter()
                .map(|found: Result<_, Error>| found.map(&mut put))
                .fold(Ok(()), Result::and)
        };
        // What the sample itself refuses must not wait for the replicates.
        values_of(study, &mut vec![0.0; self.width])?;
        let mut values = crate::primitives::values::filled(self.width * replicates.len(), f64::NAN);
        let work = self.work(&self.tasks).saturating_mul(replicates.len());
        parallel::map(
            work,
            values.chunks_mut(self.width).zip(replicates),
            |(values, replicate)| {
                parallel::alone(|| {
                    let Resample { counts, weight, source_weight } =
                        Resample::draw(observed, seed, replicate);
                    let cohort = Cohort { weight: &weight, ..study.cohort };
                    let censoring =
                        Censoring::fit(&observed.model, cohort, source_weight.as_deref());
                    if let (Ok(censoring), Some(_)) = (&censoring, cohort.last_counted()) {
                        // A horizon that this replicate does not reach leaves its values NaN.
                        let _ = values_of(
                            Study { cohort, censoring, multiplicity: Some(&counts), ..study },
                            values,
                        );
                    }
                    guard::count_one_done();
                });
            },
        );
        Ok(values)
    }
}
