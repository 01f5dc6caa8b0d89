//! What is asked of an outcome: checked once, and then put to any predictions.

use std::ops::Range;
use std::sync::Arc;

use crate::data::{Outcome, Prediction, Reader, SummaryTimes};
use crate::error::{Error, refuse, shown};
use crate::inference::{Confidence, Uncertainty, variance};
use crate::measures::over_time::{self, Span};
use crate::measures::{Horizons, Measure, Reading};
use crate::plan::{Evaluation, Plan};
use crate::primitives::parallel;
use crate::primitives::values::occupied_groups;
use crate::weights::Model;

/// Measures at horizons, for one cause of one outcome.
pub struct Request {
    pub(crate) outcome: Outcome,
    pub(crate) cause: u32,
    pub(crate) horizons: Vec<f64>,
    /// Each measure, with the times behind each of its values.
    pub(crate) measures: Vec<(Measure, Vec<Span>)>,
    pub(crate) strata: Option<Arc<[Vec<u32>]>>,
    /// For each repeat of a cross-validation, the positions in each fold.
    pub(crate) folds: Vec<Vec<Vec<u32>>>,
    pub(crate) confidence: Confidence,
    pub(crate) references: usize,
    pub(crate) wants_curves: bool,
    pub(crate) wants_doubts: bool,
    pub(crate) may_end_early: bool,
    times: SummaryTimes,
}

impl Request {
    /// Refuses a measure that does not support the outcome's design.
    pub fn new(
        outcome: &Outcome,
        cause: u32,
        horizons: &[f64],
        measures: Vec<Measure>,
    ) -> Result<Self, Error> {
        outcome.cause(Some(cause))?;
        if horizons.is_empty()
            || measures.is_empty()
            || horizons.iter().any(|time| time.is_nan() || *time < 0.0)
        {
            refuse!(
                "a request must have measures, and horizons that are not negative, got {horizons:?}."
            );
        }
        let horizons = Vec::from_iter(horizons.iter().map(|&time| outcome.as_observed(time)));
        let with_spans = |measure: Measure| {
            check(&measure, outcome, &horizons)?;
            let spans =
                over_time::spans(measure.name(), measure.declared.over, outcome, cause, &horizons)?;
            Ok((measure, spans))
        };
        let measures = measures.into_iter().map(with_spans).collect::<Result<Vec<_>, Error>>()?;
        Ok(Self {
            outcome: outcome.clone(),
            cause,
            times: summary_times(&measures),
            horizons,
            measures,
            strata: None,
            folds: Vec::new(),
            confidence: Confidence::new(0.95, variance::degrees_of_freedom(&outcome.0))?,
            references: 0,
            wants_curves: false,
            wants_doubts: false,
            may_end_early: false,
        })
    }

    /// Gives intervals at this level, in place of 0.95.
    pub fn with_level(self, level: f64) -> Result<Self, Error> {
        Ok(Self {
            confidence: Confidence::new(level, variance::degrees_of_freedom(&self.outcome.0))?,
            ..self
        })
    }

    /// Lets concordance compare only the rows that share a label, and estimate G within them.
    pub fn with_strata(self, labels: &[u32]) -> Result<Self, Error> {
        for (measure, _) in &self.measures {
            measure.kernel.check(&self.outcome, &self.horizons, true)?;
        }
        Ok(Self {
            strata: Some(occupied_groups(&self.outcome.0.sample.labels("strata", labels)?).into()),
            ..self
        })
    }

    /// Takes the predictions as made out of these folds: rows are ranked only within a fold, and all
    /// else is pooled. Each further call adds a repeat. Every model then gives one prediction for
    /// each repeat, in turn, and its estimates and influences are their means.
    pub fn with_folds(mut self, labels: &[u32]) -> Result<Self, Error> {
        self.folds.push(occupied_groups(&self.outcome.0.sample.labels("folds", labels)?));
        Ok(self)
    }

    /// Contrasts every model with those among the first `count` that come before it.
    #[must_use]
    pub fn with_references(self, count: usize) -> Self {
        Self { references: count, ..self }
    }

    /// Also gives the curves of the measures that have one.
    #[must_use]
    pub fn with_curves(self) -> Self {
        Self { wants_curves: true, ..self }
    }

    /// Also looks for predictions that are valid, but unlikely to be meant.
    #[must_use]
    pub fn with_doubts(self) -> Self {
        Self { wants_doubts: true, ..self }
    }

    /// Leaves a measure undefined where follow-up ends too early for it, in place of refusing: for a
    /// subgroup or a fold, which must not stop the others.
    #[must_use]
    pub fn with_short_follow_up(self) -> Self {
        Self { may_end_early: true, ..self }
    }

    /// Where to reduce curves that lie elsewhere, for [`Prediction::summaries`].
    pub fn summary_times(&self) -> SummaryTimes {
        self.times.with_risks_at_means()
    }

    /// The last time at which curves are read.
    pub fn latest_time(&self) -> f64 {
        self.times.latest()
    }

    /// Each model gets the measures that its kind of prediction can serve. It is an error if none
    /// gets any.
    pub fn evaluate(
        &self,
        predictions: &[Prediction],
        uncertainty: Uncertainty,
    ) -> Result<Evaluation, Error> {
        let readers = self.read(predictions)?;
        Plan::new(self, &readers, false, matches!(uncertainty, Uncertainty::None))?
            .evaluate(uncertainty)
    }

    /// The values in some bootstrap replicates. Those of consecutive ranges can be made apart and
    /// joined end to end, for [`Uncertainty::Bootstrap`].
    pub fn resample(
        &self,
        predictions: &[Prediction],
        seed: u64,
        replicates: Range<usize>,
    ) -> Result<Vec<f64>, Error> {
        if matches!(self.outcome.0.model, Model::Cohort(_, None)) {
            refuse!(
                "bootstrap must resample the cohort and its subjects together, got a cohort \
                 without their rows. Pass Censoring.from_cohort(cohort, rows=...)."
            );
        }
        let readers = self.read(predictions)?;
        Plan::new(self, &readers, true, false)?.resample(seed, replicates)
    }

    pub(crate) fn repeats(&self) -> usize {
        self.folds.len().max(1)
    }

    fn read<'a>(&'a self, predictions: &[Prediction<'a>]) -> Result<Vec<Reader<'a>>, Error> {
        let (count, repeats) = (predictions.len(), self.repeats());
        if !count.is_multiple_of(repeats) {
            refuse!(
                "each model must have a prediction for each of the {repeats} repeats, got {count} in all."
            );
        }
        let size = self.outcome.size();
        let readers =
            parallel::map(size * count, predictions.iter().enumerate(), |(place, &prediction)| {
                Reader::new(prediction, size, self.outcome.causes(), &self.times)
                    .map_err(|error| error.about(place / repeats))
            });
        readers.into_iter().collect()
    }
}

fn check(measure: &Measure, outcome: &Outcome, horizons: &[f64]) -> Result<(), Error> {
    let (name, designs) = (measure.name(), measure.declared.designs);
    if outcome.causes().len() > 1 && !designs.competing_risks {
        refuse!(
            "outcome must have one kind of event for {name}, got the causes {:?}. {} To count \
             every event alike, pass status > 0.",
            outcome.causes(),
            measure.kernel.alternative()
        );
    }
    if outcome.is_start_stop() && !designs.start_stop {
        refuse!(
            "outcome must have one row for each subject for {name}, got start-stop rows, of which \
             it would read a later one's prediction. Use concordance (in a report, \
             metrics=\"concordance\"), or evaluate from a landmark with at_landmark."
        );
    }
    if outcome.cohort().entries.is_some() && !designs.delayed_entry {
        refuse!(
            "outcome must have no delayed entry for {name}, got entry times. {} Or evaluate from a \
             landmark with at_landmark.",
            measure.kernel.alternative()
        );
    }
    if horizons.contains(&f64::INFINITY) && measure.declared.horizons != Horizons::Unbounded {
        refuse!(
            "horizon must be finite for {name}, got inf. The largest time is {}; for Li and Wang's \
             unrestricted measure, call pseudo_r2 with MeanTime and weighting=\"event\".",
            shown(outcome.last_time().min(outcome.last_usable_horizon()))
        );
    }
    measure.kernel.check(outcome, horizons, false)
}

fn summary_times(measures: &[(Measure, Vec<Span>)]) -> SummaryTimes {
    let mut times = SummaryTimes::default();
    for (measure, spans) in measures {
        let reading = measure.declared.reads.iter().find(|&&reading| reading != Reading::Score);
        for time in spans.iter().flat_map(|span| &span.terms).map(|term| term.time) {
            match reading {
                Some(Reading::Mean) if !times.means.contains(&time) => times.means.push(time),
                Some(Reading::Risk) if !times.risks.contains(&time) => times.risks.push(time),
                Some(Reading::Curves) => {
                    times.whole = Some(times.whole.map_or(time, |last| last.max(time)))
                }
                Some(Reading::Mean | Reading::Risk | Reading::Score) | None => (),
            }
        }
    }
    times
}
