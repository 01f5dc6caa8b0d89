//! What one measure reads from one prediction at one time, in the order of the cohort.

use std::borrow::Cow;

use ndarray::{ArrayView1, Ix1};

use super::curves::Curves;
use crate::primitives::parallel::{self, LOOK_AHEAD, prefetch};
use crate::primitives::ranks::Ranks;
use crate::primitives::values::{View, gather};

/// Values by input row.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// With 1 if higher is riskier, and else −1.
    Vector(View<'a, Ix1>, f64),
    Curves(Curves<'a>),
}

pub struct Column<'a> {
    source: Source<'a>,
    /// The input row of each position.
    pub rows: &'a [u32],
    values: Option<Vec<f64>>,
    ranks: Option<Ranks>,
}

impl<'a> Column<'a> {
    pub fn new(source: Source<'a>, rows: &'a [u32]) -> Self {
        Self { source, rows, values: None, ranks: None }
    }

    /// Keeps the sorted values, the ranks or both, for a column that is read more than once.
    pub fn keep(&mut self, values: bool, ranks: bool) {
        self.values = values.then(|| self.values().into_owned());
        self.ranks = ranks.then(|| self.ranks().into_owned());
    }

    /// The whole curves, for a measure that declares them.
    pub fn curves(&self) -> Option<Curves<'a>> {
        match self.source {
            Source::Curves(curves) => Some(curves),
            Source::Vector(..) => None,
        }
    }

    /// The values by input row, and 1 if higher is riskier or else −1.
    pub fn by_row(&self) -> (ArrayView1<'a, f64>, f64) {
        match self.source {
            Source::Vector(values, sign) => (values, sign),
            Source::Curves(_) => unreachable!("only a measure that declares curves is given them"),
        }
    }

    pub fn values(&self) -> Cow<'_, [f64]> {
        if let Some(values) = &self.values {
            return Cow::Borrowed(values);
        }
        let (values, rows) = (self.by_row().0, self.rows);
        Cow::Owned(match values.to_slice() {
            Some(values) => gather(values, rows),
            None => parallel::tabulate(rows.len(), |p| {
                prefetch_row(values, rows[(p + 2 * LOOK_AHEAD).min(rows.len() - 1)]);
                values[rows[p] as usize]
            }),
        })
    }

    /// Starts loading the values of these input rows.
    #[inline(always)]
    pub fn prefetch(&self, rows: &[u32]) {
        let (values, _) = self.by_row();
        rows.iter().for_each(|&row| prefetch_row(values, row));
    }

    /// Whether it has one value for each subject, and nobody has ranked them yet.
    pub fn is_unranked(&self) -> bool {
        self.ranks.is_none() && self.curves().is_none()
    }

    pub fn ranks(&self) -> Cow<'_, Ranks> {
        match &self.ranks {
            Some(ranks) => Cow::Borrowed(ranks),
            None => Cow::Owned(Ranks::new(&self.values(), self.by_row().1 > 0.0)),
        }
    }
}

#[inline(always)]
fn prefetch_row(values: ArrayView1<f64>, row: u32) {
    prefetch(values.as_ptr().wrapping_offset(row as isize * values.strides()[0]));
}
