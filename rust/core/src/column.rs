//! A prediction as it is borrowed from the caller, and as the measures want it.

use std::borrow::Cow;

use ndarray::ArrayView1;

use crate::curves::{Curves, Real};
use crate::parallel::{self, LOOK_AHEAD, prefetch};
use crate::ranks::Ranks;
use crate::sample::Sample;

/// Values by input row.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Vector64(ArrayView1<'a, f64>),
    Vector32(ArrayView1<'a, f32>),
    Curves64(Curves<'a, f64>),
    Curves32(Curves<'a, f32>),
}

impl Source<'_> {
    pub fn rows(&self) -> usize {
        match self {
            Self::Vector64(values) => values.len(),
            Self::Vector32(values) => values.len(),
            Self::Curves64(curves) => curves.values.nrows(),
            Self::Curves32(curves) => curves.values.nrows(),
        }
    }
}

pub struct Column<'a> {
    pub source: Source<'a>,
    pub sample: &'a Sample,
    higher_is_riskier: bool,
    values: Option<Vec<f64>>,
    ranks: Option<Ranks>,
}

impl<'a> Column<'a> {
    pub fn new(source: Source<'a>, higher_is_riskier: bool, sample: &'a Sample) -> Self {
        Self { source, sample, higher_is_riskier, values: None, ranks: None }
    }

    /// Keeps the sorted values, the ranks or both, for a column that is read more than once.
    pub fn keep(&mut self, values: bool, ranks: bool) {
        self.values = values.then(|| self.values().into_owned());
        self.ranks = ranks.then(|| self.ranks().into_owned());
    }

    /// The values in the order of the cohort.
    pub fn values(&self) -> Cow<'_, [f64]> {
        match (&self.values, self.source) {
            (Some(values), _) => Cow::Borrowed(values),
            (None, Source::Vector64(values)) => gather(values, self.sample.rows()).into(),
            (None, Source::Vector32(values)) => gather(values, self.sample.rows()).into(),
            (None, _) => unreachable!("a plan gives curves only to the measure that reads them"),
        }
    }

    /// 1 if higher is riskier, and else −1.
    pub fn sign(&self) -> f64 {
        if self.higher_is_riskier { 1.0 } else { -1.0 }
    }

    /// Fills the start of `values` with a vector's values at `rows`.
    pub fn read(&self, rows: &[u32], values: &mut [f64]) {
        let slots = values.iter_mut().zip(rows);
        match self.source {
            Source::Vector64(from) => slots.for_each(|(slot, &row)| *slot = from[row as usize]),
            Source::Vector32(from) => {
                slots.for_each(|(slot, &row)| *slot = from[row as usize].into())
            }
            _ => unreachable!("only vectors are read by row"),
        }
    }

    /// Starts loading a vector's values at `rows`.
    pub fn prefetch(&self, rows: &[u32]) {
        match self.source {
            Source::Vector64(values) => rows.iter().for_each(|&row| prefetch_row(values, row)),
            Source::Vector32(values) => rows.iter().for_each(|&row| prefetch_row(values, row)),
            _ => (),
        }
    }

    pub fn ranks(&self) -> Cow<'_, Ranks> {
        match &self.ranks {
            Some(ranks) => Cow::Borrowed(ranks),
            None => Cow::Owned(Ranks::new(&self.values(), self.higher_is_riskier)),
        }
    }
}

#[inline(always)]
fn prefetch_row<T>(values: ArrayView1<T>, row: u32) {
    prefetch(values.as_ptr().wrapping_offset(row as isize * values.strides()[0]));
}

fn gather<T: Real>(values: ArrayView1<T>, rows: &[u32]) -> Vec<f64> {
    parallel::collect(rows.len(), |range| {
        range.map(move |p| {
            prefetch_row(values, rows[(p + 2 * LOOK_AHEAD).min(rows.len() - 1)]);
            values[rows[p] as usize].into()
        })
    })
}
