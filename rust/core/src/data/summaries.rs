//! Curves, checked and reduced to restricted means and risks in one pass.

use std::array::from_fn;
use std::hint::black_box;
use std::iter::zip;
use std::ops::Range;
use std::ptr::{from_mut, from_ref};

use multiversion::multiversion;
use ndarray::{ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::curves::{Curves, Interpolation, Matrix, PROBABILITY_SLACK, Place, Probability};
use crate::error::{Error, refuse, shown};
use crate::primitives::parallel::{self, prefetch};
use crate::primitives::values::filled;

const LANES: usize = 8;
/// Values in a block of rows: few enough to still be in cache when its ends are inspected.
const BLOCK_VALUES: usize = 1 << 15;
/// Subjects in a block of columns: long runs for the prefetcher, with sums that stay in cache.
const COLUMN_RUN: usize = 2048;
/// How far the loading of rows runs ahead of their use.
const PREFETCH_BYTES: usize = 4096;
/// Columns read together.
const STREAMS: usize = 4;
/// Boosted and neural models wiggle. These falls, from a curve's start to its end, are no wiggles.
const LARGEST_FALL: f64 = 0.25;
const LARGEST_MEAN_FALL: f64 = 0.01;

/// The times at which curves are reduced to one number for each subject.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct SummaryTimes {
    /// The ends of the restricted means, each the integral of 1 − F from 0.
    pub means: Vec<f64>,
    /// The times of the risks F.
    pub risks: Vec<f64>,
    /// How far the curves are read whole, if they are.
    pub whole: Option<f64>,
}

impl SummaryTimes {
    /// The last time at which the curves are read.
    pub fn latest(&self) -> f64 {
        self.means.iter().chain(&self.risks).chain(&self.whole).copied().fold(0.0, f64::max)
    }
}

/// What tells whether some rows of curves are valid, and which way they run.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Inspection {
    rows: usize,
    /// The row, column and value of the first entry that is no probability.
    invalid: Option<(usize, usize, f64)>,
    /// Of the incidence.
    sum_of_starts: f64,
    sum_of_falls: f64,
    /// The largest fall from a curve's start to its end, and its row.
    largest_fall: (f64, usize),
}

impl Inspection {
    /// Of rows with this incidence at their start and at their end.
    fn of(rows: impl ExactSizeIterator<Item = [f64; 2]>) -> Self {
        let mut found = Self { rows: rows.len(), ..Self::default() };
        for (row, [start, end]) in rows.enumerate() {
            let fall = start - end;
            found.sum_of_starts += start;
            found.sum_of_falls += fall;
            if fall > found.largest_fall.0 {
                found.largest_fall = (fall, row);
            }
        }
        found
    }

    /// Of these rows, followed by those of `next`.
    #[must_use]
    pub fn then(self, next: Self) -> Self {
        let fall = (next.largest_fall.0, self.rows + next.largest_fall.1);
        Self {
            rows: self.rows + next.rows,
            invalid: self.invalid.or(next.invalid.map(|(row, k, v)| (self.rows + row, k, v))),
            sum_of_starts: self.sum_of_starts + next.sum_of_starts,
            sum_of_falls: self.sum_of_falls + next.sum_of_falls,
            largest_fall: if fall.0 > self.largest_fall.0 { fall } else { self.largest_fall },
        }
    }

    /// Refuses curves, of so many `columns`, that are no probabilities or that run the wrong way.
    pub fn check(self, probability: Probability, columns: usize) -> Result<(), Error> {
        if let Some((row, column, value)) = self.invalid {
            return Err(not_a_probability(value, &format!("row {row}, column {column}")));
        }
        let ((fall, row), rows) = (self.largest_fall, self.rows as f64);
        let mean_fall = self.sum_of_falls / rows;
        // With a rare event even flipped curves move little, but they start at the wrong end.
        let flipped = mean_fall > PROBABILITY_SLACK && self.sum_of_starts / rows > 0.5;
        if !(flipped || mean_fall > LARGEST_MEAN_FALL || fall > LARGEST_FALL) {
            return Ok(());
        }
        let (rule, moves, remedy) = match probability {
            Probability::Survival => (
                "fall over time, as survival curves do",
                "rises",
                "If these are cumulative incidences, use IncidenceCurves.",
            ),
            Probability::Incidence => (
                "rise over time, as cumulative incidences do",
                "falls",
                "If these are survival curves, use SurvivalCurves.",
            ),
        };
        let square =
            if self.rows == columns { " If the matrix is transposed, pass values.T." } else { "" };
        let fall = shown(format!("{fall:.2e}").parse().unwrap_or(fall));
        refuse!(
            "values must {rule}, got a curve that {moves} by {fall} at row {row}. {remedy}{square}"
        );
    }
}

#[expect(clippy::manual_range_contains, reason = "this form vectorises")]
pub fn is_probability(value: f64) -> bool {
    (value >= -PROBABILITY_SLACK) & (value <= 1.0 + PROBABILITY_SLACK)
}

pub const PREDICT_FOR_ALL: &str = "Predict for every subject, imputing covariates if need be: leaving some out can bias the result.";

pub fn not_a_probability(value: f64, place: &str) -> Error {
    let remedy = match value {
        1.0..=100.0 => {
            "If these are percentages, divide them by 100. Pass predicted probabilities, not \
             scores or hazards."
        }
        _ if value.is_finite() => "Pass predicted probabilities, not scores or hazards.",
        _ => PREDICT_FOR_ALL,
    };
    let value = shown(value);
    Error::Invalid(format!(
        "values must be probabilities between 0 and 1, got {value} at {place}. {remedy}"
    ))
}

/// A float that curves may be stored in. Probabilities have the lowest bits, so the highest bits of
/// some values show if all are; and unlike comparisons of floats, that vectorises.
trait Real: Copy + Into<f64> + Send + Sync {
    type Bits: Copy + Default + Ord;
    /// Within the slack of 1.
    const HIGHEST: Self::Bits;

    fn bits(self) -> Self::Bits;

    /// Makes each of `highest` at least the bits of its value.
    fn raise(highest: &mut [Self::Bits; LANES], chunk: &[Self; LANES]);
}

impl Real for f64 {
    type Bits = u64;
    const HIGHEST: u64 = 1.0_f64.to_bits() | u32::MAX as u64;

    #[inline(always)]
    fn bits(self) -> u64 {
        self.to_bits()
    }

    /// By halves, since AVX2 has no maximum of 64 bits.
    #[inline(always)]
    fn raise(highest: &mut [u64; LANES], chunk: &[Self; LANES]) {
        // SAFETY: the sizes agree, the alignment is lower, and any bits are valid in each type.
        let (highest, chunk) = unsafe {
            type Halves = [u32; 2 * LANES];
            (&mut *from_mut(highest).cast::<Halves>(), &*from_ref(chunk).cast::<Halves>())
        };
        for k in 0..2 * LANES {
            highest[k] = highest[k].max(chunk[k]);
        }
    }
}

impl Real for f32 {
    type Bits = u32;
    const HIGHEST: u32 = 1.0_f32.to_bits();

    #[inline(always)]
    fn bits(self) -> u32 {
        self.to_bits()
    }

    #[inline(always)]
    fn raise(highest: &mut [u32; LANES], chunk: &[Self; LANES]) {
        for k in 0..LANES {
            highest[k] = highest[k].max(chunk[k].to_bits());
        }
    }
}

/// ∫(1 − F) over [0, τ] = `before` + Σ `widths`ₖ (1 − Fₖ), where `within` = Σ `widths`.
struct Integral {
    widths: Vec<f64>,
    before: f64,
    within: f64,
}

/// What is read from each row.
struct Reduction {
    integrals: Vec<Integral>,
    places: Vec<Place>,
    /// Values may be missing from this column on.
    unread: usize,
}

impl Curves<'_> {
    /// A run of one value per subject for each mean, and then for each risk; and what the values
    /// look like. The caller must [`Inspection::check`] that.
    pub fn summarise(&self, times: &SummaryTimes) -> Result<(Vec<f64>, Inspection), Error> {
        if !times.latest().is_finite() {
            refuse!(
                "horizon must be finite for curves, got inf: they end at {}. Pass a finite \
                 horizon, or unrestricted means as MeanTime.",
                shown(self.start_of(self.times.len()))
            );
        }
        let integrals = Vec::from_iter(times.means.iter().map(|&tau| self.integral(tau)));
        let places = Vec::from_iter(times.risks.iter().map(|&tau| self.place(tau)));
        let reduction =
            Reduction { integrals, places, unread: self.place(times.latest()).columns() };
        let mut summaries =
            filled(self.values.dim().0 * (times.means.len() + times.risks.len()), 0.0);
        let inspection = match self.values {
            Matrix::Double(values) => self.reduce(values, &reduction, &mut summaries),
            Matrix::Single(values) => self.reduce(values, &reduction, &mut summaries),
        };
        Ok((summaries, inspection))
    }

    fn integral(&self, horizon: f64) -> Integral {
        let starts = &self.times[..self.times.partition_point(|&t| t < horizon)];
        let ends = starts.iter().skip(1).chain([&horizon]);
        let mut before = starts.first().copied().unwrap_or(horizon);
        let mut widths = Vec::from_iter(starts.iter().zip(ends).map(|(start, end)| end - start));
        if self.interpolation == Interpolation::Linear {
            // A line over the share s of a cell is on average s / 2 of the way to the next value.
            let last = self.place(horizon);
            widths.resize(widths.len().max(last.columns()), 0.0);
            for next in (0..last.columns()).rev() {
                let share = if next == last.steps { last.share } else { 1.0 };
                let moved = (self.times[next].min(horizon) - self.start_of(next)) * share / 2.0;
                widths[next] += moved;
                *next.checked_sub(1).map_or(&mut before, |column| &mut widths[column]) -= moved;
            }
        }
        Integral { widths, before, within: horizon - before }
    }

    fn reduce<T: Real>(
        &self,
        values: ArrayView2<T>,
        wanted: &Reduction,
        summaries: &mut [f64],
    ) -> Inspection {
        let (rows, columns) = values.dim();
        let by_column = matches!(values.strides(), [1, step] if *step != 1);
        let size = if by_column { COLUMN_RUN } else { BLOCK_VALUES.div_ceil(columns) };
        let mut runs = Vec::from_iter(summaries.chunks_mut(rows).map(|run| run.chunks_mut(size)));
        let blocks = parallel::ranges(rows, size)
            .map(|block| (block, Vec::from_iter(runs.iter_mut().flat_map(Iterator::next))));
        let inspections = parallel::map(values.len() / 8, blocks, |(block, mut slots)| {
            let (integrals, values) = (&wanted.integrals, values.slice(s![block.clone(), ..]));
            let (means, risks) = slots.split_at_mut(integrals.len());
            let plainly_valid = match values.strides() {
                _ if by_column => sum_columns(values, integrals, means),
                [_, 1] => sum_rows(values, integrals, means),
                _ => sum_rows(values.as_standard_layout().view(), integrals, means),
            };
            let survival = self.probability == Probability::Survival;
            for (Integral { before, within, .. }, means) in integrals.iter().zip(means) {
                for sum in means.iter_mut() {
                    *sum = before + if survival { *sum } else { within - *sum };
                }
            }
            for (&place, risks) in wanted.places.iter().zip(risks) {
                block
                    .clone()
                    .zip(risks.iter_mut())
                    .for_each(|(row, r)| *r = self.incidence(row, place));
            }
            let valid = plainly_valid || values.fold(true, |ok, &v| ok & is_probability(v.into()));
            if !valid {
                return self.inspect(block, wanted.unread);
            }
            let incidence = |&value: &T| if survival { 1.0 - value.into() } else { value.into() };
            let (starts, ends) = (values.column(0), values.column(columns - 1));
            Inspection::of(
                (0..starts.len()).map(|row| [incidence(&starts[row]), incidence(&ends[row])]),
            )
        });
        inspections.into_iter().fold(Inspection::default(), Inspection::then)
    }

    /// Of rows in which some value is no probability. A curve ends at its last value that is known.
    fn inspect(&self, block: Range<usize>, unread: usize) -> Inspection {
        let mut invalid = None;
        let found = Inspection::of(block.enumerate().map(|(at, row)| {
            let cells = (0..self.times.len()).map(|k| (at, k, self.values.get(row, k)));
            let mut known = cells.filter(|&(_, k, value)| k < unread || !value.is_nan());
            let end = known.clone().next_back().map_or(0, |cell| cell.1 + 1);
            invalid = invalid.or_else(|| known.find(|cell| !is_probability(cell.2)));
            let [start, end] = [self.after(row, end.min(1)), self.after(row, end)];
            if (start - end).is_nan() { [0.0; 2] } else { [start, end] }
        }));
        Inspection { invalid, ..found }
    }
}

/// Weighted sums of contiguous rows. Returns whether all values are plainly probabilities.
fn sum_rows<T: Real>(
    values: ArrayView2<T>,
    integrals: &[Integral],
    sums: &mut [&mut [f64]],
) -> bool {
    if integrals.is_empty() {
        return sum_each_row(values, &[], &mut vec![0.0; values.nrows()], true);
    }
    let each = zip(integrals, sums).enumerate();
    each.fold(true, |plain, (k, (of, sums))| plain & sum_each_row(values, &of.widths, sums, k == 0))
}

/// Each lane sums every eighth column; then the lanes are added, and then the columns left over.
/// With `checks_all` it also looks at the columns that have no width.
#[multiversion(targets("x86_64+avx2"))]
fn sum_each_row<T: Real>(
    values: ArrayView2<T>,
    widths: &[f64],
    sums: &mut [f64],
    checks_all: bool,
) -> bool {
    let (mut highest, (width_chunks, last_widths)) =
        ([T::Bits::default(); LANES], widths.as_chunks::<LANES>());
    for (row, sum) in zip(values.outer_iter(), sums) {
        let row = row.to_slice().expect("the rows are contiguous");
        let ((chunks, last), mut lanes, mut rest) =
            (row[..widths.len()].as_chunks(), [0.0; LANES], 0.0);
        for (chunk, widths) in zip(chunks, width_chunks) {
            prefetch(chunk.as_ptr().wrapping_byte_add(PREFETCH_BYTES));
            T::raise(&mut highest, chunk);
            for k in 0..LANES {
                lanes[k] += chunk[k].into() * widths[k];
            }
        }
        for (&value, width) in zip(last, last_widths) {
            rest += value.into() * width;
        }
        // Without this the compiler shapes the loop above after the sum, two lanes wide.
        *sum = black_box(lanes).into_iter().sum::<f64>() + rest;
        // The last values are taken as a whole chunk that overlaps the one before.
        if let Some(last) = row.last_chunk().filter(|_| checks_all) {
            for chunk in &row.as_chunks().0[chunks.len()..] {
                T::raise(&mut highest, chunk);
                prefetch(chunk.as_ptr().wrapping_byte_add(PREFETCH_BYTES));
            }
            T::raise(&mut highest, last);
        }
    }
    values.ncols() >= LANES && black_box(highest).into_iter().max() <= Some(T::HIGHEST)
}

/// As [`sum_rows`], for contiguous columns. It adds in the same order, so that equal curves
/// have equal means in either layout.
#[multiversion(targets("x86_64+avx2"))]
fn sum_columns<T: Real>(
    values: ArrayView2<T>,
    integrals: &[Integral],
    sums: &mut [&mut [f64]],
) -> bool {
    let rows = values.nrows();
    let column = |k: usize| {
        &values.index_axis_move(Axis(1), k).to_slice().expect("it is contiguous")[..rows]
    };
    let mut highest = T::Bits::default();
    let highest_of =
        |[a, b, c, d]: [T; STREAMS]| a.bits().max(b.bits()).max(c.bits().max(d.bits()));
    let partial = &mut [0.0; COLUMN_RUN][..rows];
    for (Integral { widths, .. }, sums) in integrals.iter().zip(sums.iter_mut()) {
        let whole = widths.len() / LANES * LANES;
        let lanes = (0..LANES.min(whole)).map(|lane| (lane..whole).step_by(LANES));
        for lane in lanes.chain([(whole..widths.len()).step_by(1)]) {
            for group in Vec::from_iter(lane).chunks(STREAMS) {
                // A short group repeats its first column, with no width.
                let [a, b, c, d] = from_fn::<_, STREAMS, _>(|k| column(group[k % group.len()]));
                let widths: [f64; STREAMS] =
                    from_fn(|k| group.get(k).map_or(0.0, |&at| widths[at]));
                for (i, sum) in (0..rows).zip(&mut *partial) {
                    let row = [a[i], b[i], c[i], d[i]];
                    highest = highest.max(highest_of(row));
                    *sum = (0..STREAMS).fold(*sum, |sum, k| sum + row[k].into() * widths[k]);
                }
            }
            sums.iter_mut().zip(&mut *partial).for_each(|(sum, part)| *sum += std::mem::take(part));
        }
    }
    let checked = integrals.iter().map(|integral| integral.widths.len()).max().unwrap_or(0);
    for first in (checked..values.ncols()).step_by(STREAMS) {
        let [a, b, c, d] =
            from_fn::<_, STREAMS, _>(|k| column((first + k).min(values.ncols() - 1)));
        for i in 0..rows {
            highest = highest.max(highest_of([a[i], b[i], c[i], d[i]]));
        }
    }
    highest <= T::HIGHEST
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, ShapeBuilder, array};

    use super::*;

    fn summarise(
        values: ArrayView2<f64>,
        times: &[f64],
        how: Interpolation,
        at: &[f64],
    ) -> (Vec<f64>, Inspection) {
        let curves =
            Curves::new(Matrix::Double(values), times, Probability::Incidence, how).unwrap();
        curves.summarise(&SummaryTimes { means: at.into(), risks: at.into(), whole: None }).unwrap()
    }

    #[test]
    fn steps_and_lines_start_at_zero_and_carry_forward() {
        let values = array![[0.25, 0.5]];
        let found = |how| summarise(values.view(), &[1.0, 3.0], how, &[0.5, 2.0, 5.0]).0;
        assert_eq!(found(Interpolation::Step), [0.5, 1.75, 3.5, 0.0, 0.25, 0.5]);
        assert_eq!(found(Interpolation::Linear), [0.46875, 1.5625, 3.125, 0.125, 0.375, 0.5]);
    }

    #[test]
    fn both_layouts_give_the_same_bits() {
        let value =
            |(row, column): (usize, usize)| ((row + 1) as f64 * column as f64 / 997.0).tanh();
        let times = Vec::from_iter((1..=53).map(|k| f64::from(k).sqrt()));
        let [by_row, by_column] =
            [false, true].map(|f| Array2::from_shape_fn((9, 53).set_f(f), value));
        let found = |values: &Array2<f64>| {
            summarise(values.view(), &times, Interpolation::Step, &[2.0, 6.9, 9.0])
        };
        assert_eq!(found(&by_row), found(&by_column));
    }

    #[test]
    fn a_bad_value_is_found_in_any_cell() {
        let times = Vec::from_iter((1..=21).map(f64::from));
        let wanted = SummaryTimes { means: vec![12.0], risks: vec![], whole: Some(21.0) };
        fn found(values: Matrix, times: &[f64], at: &SummaryTimes) -> Option<(usize, usize)> {
            let curves = Curves::new(values, times, Probability::Incidence, Interpolation::Step);
            curves.unwrap().summarise(at).unwrap().1.invalid.map(|cell| (cell.0, cell.1))
        }
        let values = [-1e-5, 1.0 + 2e-6, f64::NAN, f64::INFINITY, -1e-7, 1.0 + 5e-7];
        for (cell, by_column) in (0..11 * 21).flat_map(|cell| [(cell, false), (cell, true)]) {
            for value in values {
                let (cell, mut doubles) =
                    ((cell / 21, cell % 21), Array2::ones((11, 21).set_f(by_column)));
                doubles[cell] = value;
                let singles = doubles.mapv(|value| value as f32);
                let expected = (!is_probability(value)).then_some(cell);
                assert_eq!(found(Matrix::Double(doubles.view()), &times, &wanted), expected);
                assert_eq!(found(Matrix::Single(singles.view()), &times, &wanted), expected);
            }
        }
    }

    #[test]
    fn only_missing_values_that_are_not_read_may_stay() {
        let values = array![[0.1, f64::NAN], [0.1, 7.0]];
        let invalid =
            |at| summarise(values.view(), &[1.0, 3.0], Interpolation::Step, &[at]).1.invalid;
        assert_eq!([2.0, 3.0].map(|at| invalid(at).map(|cell| cell.0)), [Some(1), Some(0)]);
    }
}
