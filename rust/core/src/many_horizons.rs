//! One model's Brier scores or AUCs at many horizons, in one walk through its subjects.
//!
//! A subject's risks lie side by side in memory, so taking the horizons one at a time fetches each
//! row again and again. Under proportional hazards all horizons also share one ranking.

use crate::column::{Column, Source};
use crate::measure::{Estimate, Measure, Study};
use crate::parallel::{self, CHUNK};
use crate::plan::{Answer, Answers, Request};
use crate::sample::CENSORED;
use crate::sort::{self, Entry};

/// Subjects on which a shared ranking is tried, before all are sorted for it.
const TRIAL: usize = 256;
/// Subjects whose predictions stay in the first-level cache while each horizon reads them.
const BLOCK: usize = 128;

/// One horizon, and the prediction for it.
struct Term<'a, 'b> {
    column: &'a Column<'b>,
    horizon: f64,
    /// 1 / G just before the horizon.
    inverse: f64,
}

#[derive(Clone, Copy)]
struct Subject {
    time: f64,
    weight: f64,
    /// The weight if the time comes before the horizon.
    early_weight: f64,
    has_cause: f64,
}

impl Subject {
    fn at(study: Study, p: usize) -> Self {
        let (weight, status) = (study.cohort.weight[p], study.cohort.status[p]);
        let early_weight = weight * f64::from(status != CENSORED) * study.censoring.inverse()[p];
        let has_cause = f64::from(status == study.cause);
        Self { time: study.cohort.time[p], weight, early_weight, has_cause }
    }

    /// Its censoring weight, and 1 if it is a case.
    #[inline(always)]
    fn by(self, term: &Term) -> (f64, f64) {
        let weight =
            [self.weight * term.inverse, self.early_weight][usize::from(self.time < term.horizon)];
        (weight, self.has_cause * f64::from(self.time <= term.horizon))
    }
}

/// The answers, if the requests are of this kind and nothing is undefined or refused.
pub fn answers(columns: &[Column], requests: &[Request], study: Study) -> Option<Vec<Answers>> {
    let (cohort, measure) = (study.cohort, requests.first()?.measure);
    if cohort.len() < parallel::THREADED_FROM || !study.censoring.is_marginal() {
        return None;
    }
    let mut terms = Vec::new();
    for request in requests {
        let [model] = &request.models[..] else { return None };
        if request.measure != measure || request.errors > 0 || model.is_empty() {
            return None;
        }
        for (&(horizon, _), &column) in request.terms.iter().zip(model) {
            let inverse = study.censoring.inverse()[cohort.count_before(horizon)];
            terms.push(Term { column: &columns[column], horizon, inverse });
        }
    }
    let suits = |term: &Term| {
        let is_vector = matches!(term.column.source, Source::Vector64(_) | Source::Vector32(_));
        is_vector && term.horizon <= study.censoring.last_usable()
    };
    let mut values = match measure {
        _ if terms.len() < 2 || !terms.iter().all(suits) => return None,
        Measure::Brier => brier_scores(&terms, study),
        Measure::Auc => areas(&terms, study)?,
        _ => return None,
    }
    .into_iter();
    let answer = |request: &Request| {
        let sum = request.terms.iter().zip(&mut values).map(|(term, value)| term.1 * value).sum();
        vec![Ok(Answer::of(&Estimate::single(sum, None), &[]))]
    };
    Some(requests.iter().map(answer).collect())
}

/// Calls `visit` with the number of each term and its predictions for `rows`, and starts to fetch
/// those of the `next` rows.
fn read(terms: &[Term], rows: &[u32], next: &[u32], mut visit: impl FnMut(usize, &[f64])) {
    let mut values = [0.0; BLOCK];
    let mut shares = next.chunks(next.len().div_ceil(terms.len()).max(1));
    for (number, term) in terms.iter().enumerate() {
        let share = shares.next().unwrap_or_default();
        terms[0].column.prefetch(share);
        terms[terms.len() - 1].column.prefetch(share);
        term.column.read(rows, &mut values);
        visit(number, &values[..rows.len()]);
    }
}

fn brier_scores(terms: &[Term], study: Study) -> Vec<f64> {
    let (len, rows) = (study.cohort.len(), terms[0].column.sample.rows());
    let pieces = parallel::map(len, parallel::ranges(len, CHUNK), |piece| {
        let (mut losses, mut subjects) = (vec![0.0; terms.len()], Vec::new());
        for start in piece.clone().step_by(BLOCK) {
            let end = piece.end.min(start + BLOCK);
            subjects.clear();
            subjects.extend((start..end).map(|p| Subject::at(study, p)));
            read(terms, &rows[start..end], &rows[end..len.min(end + BLOCK)], |number, risks| {
                let each = subjects.iter().zip(risks).map(|(subject, risk)| {
                    let (weight, case) = subject.by(&terms[number]);
                    weight * (case - risk).powi(2)
                });
                losses[number] += each.sum::<f64>();
            });
        }
        losses
    });
    let [total] = parallel::sum_rows([study.cohort.weight], |weight| weight);
    (0..terms.len()).map(|k| pieces.iter().map(|losses| losses[k]).sum::<f64>() / total).collect()
}

/// `None` unless the earliest horizon's ranking holds at every other.
fn areas(terms: &[Term], study: Study) -> Option<Vec<f64>> {
    let earliest = terms.iter().min_by(|a, b| a.horizon.total_cmp(&b.horizon))?.column;
    let (len, rows) = (study.cohort.len(), earliest.sample.rows());
    let ranked = |values: &[f64], step: usize| {
        sort::sorted(values.len(), |i| Entry {
            key: sort::float_key(earliest.sign() * values[i]),
            row: (i * step) as u32,
            tag: rows[i * step],
        })
    };
    let step = len / TRIAL;
    let mut trial = [0.0; TRIAL];
    earliest.read(&Vec::from_iter(rows.iter().copied().step_by(step).take(TRIAL)), &mut trial);
    walk(terms, &ranked(&trial, step), |p| Subject::at(study, p))?;

    let order = ranked(&earliest.values(), 1);
    let subjects = parallel::tabulate(len, |p| Subject::at(study, p));
    let shares = terms.chunks(terms.len().div_ceil(parallel::threads()));
    let walks = parallel::map(len, shares, |terms| walk(terms, &order, |p| subjects[p]));
    let walks = walks.into_iter().collect::<Option<Vec<_>>>()?;
    walks.into_iter().flatten().map(Walk::area).collect()
}

/// The pairs so far, going from the least risky subject up.
#[derive(Clone, Copy)]
struct Walk {
    value: f64,
    /// The weight of [controls, cases] below `value`, and at it.
    below: [f64; 2],
    tied: [f64; 2],
    pairs: f64,
}

impl Walk {
    #[inline(always)]
    fn move_to(&mut self, value: f64) {
        self.pairs += self.tied[1] * (self.below[0] + self.tied[0] / 2.0);
        self.below = [self.below[0] + self.tied[0], self.below[1] + self.tied[1]];
        (self.value, self.tied) = (value, [0.0; 2]);
    }

    fn area(mut self) -> Option<f64> {
        self.move_to(f64::INFINITY);
        let all = self.below[0] * self.below[1];
        (all > 0.0).then(|| (self.pairs / all).min(1.0))
    }
}

/// `None` if a term's predictions fall along `order`, whose entries hold a position and a row.
fn walk(terms: &[Term], order: &[Entry], subject: impl Fn(usize) -> Subject) -> Option<Vec<Walk>> {
    let start = Walk { value: f64::NEG_INFINITY, below: [0.0; 2], tied: [0.0; 2], pairs: 0.0 };
    let (mut walks, mut rows, mut subjects) = (vec![start; terms.len()], Vec::new(), Vec::new());
    for block in parallel::ranges(order.len(), BLOCK) {
        rows.clear();
        rows.extend(order[block.start..].iter().take(2 * BLOCK).map(|entry| entry.tag));
        subjects.clear();
        subjects.extend(order[block.clone()].iter().map(|entry| subject(entry.row as usize)));
        let (own, next) = rows.split_at(block.len());
        let mut rising = true;
        read(terms, own, next, |number, values| {
            let (term, mut walk) = (&terms[number], walks[number]);
            for (subject, value) in subjects.iter().zip(values) {
                let value = term.column.sign() * value;
                if value != walk.value {
                    rising &= value > walk.value;
                    walk.move_to(value);
                }
                let (weight, case) = subject.by(term);
                walk.tied = [walk.tied[0] + weight * (1.0 - case), walk.tied[1] + weight * case];
            }
            walks[number] = walk;
        });
        rising.then_some(())?;
    }
    Some(walks)
}
