//! Predicted step curves, checked and reduced to per-subject summaries in one pass.

use std::array::from_fn;
use std::ops::{BitOr, Range};

use multiversion::multiversion;
use ndarray::{ArrayView2, Axis, s};

use crate::parallel::{self, prefetch};

/// How far outside [0, 1] rounding may leave a probability.
pub const SLACK: f64 = 1e-6;
const LANES: usize = 8;
/// Values in a block of rows: few enough to still be in cache when its ends are inspected.
const BLOCK_VALUES: usize = 1 << 15;
/// Subjects in a block of columns: long runs for the prefetcher, with sums that stay in cache.
const COLUMN_RUN: usize = 2048;
/// How far the loading of rows runs ahead of their use.
const PREFETCH_BYTES: usize = 4096;
/// Columns read together.
const STREAMS: usize = 4;

/// A float that predictions may be stored in.
pub trait Real: Copy + Into<f64> + Send + Sync {
    type Bits: Copy + Default + PartialOrd + BitOr<Output = Self::Bits>;

    /// Bits that are negative as an integer unless the value lies in [+0, 1]. Unlike comparisons
    /// of floats, they can be gathered with a plain OR.
    fn suspicion(self) -> Self::Bits;

    fn is_probability(self) -> bool {
        (-SLACK..=1.0 + SLACK).contains(&self.into())
    }
}

impl Real for f64 {
    type Bits = i64;

    #[inline(always)]
    fn suspicion(self) -> i64 {
        (self.to_bits() | 1.0_f64.to_bits().wrapping_sub(self.to_bits())) as i64
    }
}

impl Real for f32 {
    type Bits = i32;

    #[inline(always)]
    fn suspicion(self) -> i32 {
        (self.to_bits() | 1.0_f32.to_bits().wrapping_sub(self.to_bits())) as i32
    }
}

/// Right-continuous steps, a row for each subject, with no event before the first of `times`.
#[derive(Clone, Copy)]
pub struct Curves<'a, T> {
    pub values: ArrayView2<'a, T>,
    pub times: &'a [f64],
    /// Whether the values are survival probabilities and not cumulative incidences.
    pub survival: bool,
}

/// Whether `times` are finite, not negative, strictly rising, and at least one.
pub fn is_grid(times: &[f64]) -> bool {
    let ends = times.first().zip(times.last());
    ends.is_some_and(|(&first, last)| first >= 0.0 && last.is_finite())
        && times.is_sorted_by(|earlier, later| earlier < later)
}

/// What tells whether curves are valid, and which way they run. In terms of the incidence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Inspection {
    /// The first row with a value that is no probability.
    pub invalid_row: Option<usize>,
    pub sum_of_starts: f64,
    pub sum_of_falls: f64,
    /// The largest fall from a curve's start to its end, and its row.
    pub largest_fall: (f64, usize),
}

impl Inspection {
    fn then(self, next: Self) -> Self {
        let larger = if next.largest_fall.0 > self.largest_fall.0 { next } else { self };
        Self {
            invalid_row: self.invalid_row.or(next.invalid_row),
            sum_of_starts: self.sum_of_starts + next.sum_of_starts,
            sum_of_falls: self.sum_of_falls + next.sum_of_falls,
            largest_fall: larger.largest_fall,
        }
    }
}

/// The integral over [0, τ] as a weighted sum of a row.
struct Integral {
    widths: Vec<f64>,
    /// The time before the first step, and the time from it to τ.
    before: f64,
    within: f64,
}

impl<T: Real> Curves<'_, T> {
    /// Fills `summaries` with a run of one value per subject for each restricted mean (up to
    /// `mean_horizons`) and then for each risk (at `risk_horizons`).
    pub fn summarise(
        &self,
        mean_horizons: &[f64],
        risk_horizons: &[f64],
        summaries: &mut [f64],
    ) -> Inspection {
        let (rows, columns) = self.values.dim();
        let size = if self.is_by_column() { COLUMN_RUN } else { BLOCK_VALUES.div_ceil(columns) };
        let integrals: Vec<_> = mean_horizons.iter().map(|&tau| self.integral(tau)).collect();
        let steps: Vec<_> = risk_horizons.iter().map(|&tau| self.steps_through(tau)).collect();
        let mut runs: Vec<_> =
            summaries.chunks_mut(rows.max(1)).map(|r| r.chunks_mut(size)).collect();
        let blocks = parallel::ranges(rows, size)
            .map(|block| (block, runs.iter_mut().flat_map(Iterator::next).collect::<Vec<_>>()));
        let inspections = parallel::map(self.values.len() / 8, blocks, |(block, mut slots)| {
            let (means, risks) = slots.split_at_mut(integrals.len());
            self.summarise_block(block, &integrals, means, &steps, risks)
        });
        inspections.into_iter().fold(Inspection::default(), Inspection::then)
    }

    /// The number of grid times up to and including `time`.
    pub fn steps_through(&self, time: f64) -> usize {
        self.times.partition_point(|&t| t <= time)
    }

    /// The cumulative incidence of `row` after `steps` steps.
    #[inline]
    pub fn incidence(&self, row: usize, steps: usize) -> f64 {
        match steps.checked_sub(1).map(|column| self.values[[row, column]].into()) {
            None => 0.0,
            Some(value) if self.survival => 1.0 - value,
            Some(value) => value,
        }
    }

    fn is_by_column(&self) -> bool {
        matches!(self.values.strides(), [1, step] if *step != 1)
    }

    fn integral(&self, horizon: f64) -> Integral {
        let starts = &self.times[..self.times.partition_point(|&t| t < horizon)];
        let ends = starts.iter().skip(1).chain([&horizon]);
        let before = starts.first().copied().unwrap_or(horizon);
        let widths = starts.iter().zip(ends).map(|(start, end)| end - start).collect();
        Integral { widths, before, within: horizon - before }
    }

    fn summarise_block(
        &self,
        block: Range<usize>,
        integrals: &[Integral],
        means: &mut [&mut [f64]],
        steps: &[usize],
        risks: &mut [&mut [f64]],
    ) -> Inspection {
        let values = self.values.slice(s![block.clone(), ..]);
        let plainly_valid = match values.strides() {
            _ if self.is_by_column() => sum_columns(values, integrals, means),
            [_, 1] => sum_rows(values, integrals, means),
            _ => sum_rows(values.as_standard_layout().view(), integrals, means),
        };
        for (Integral { before, within, .. }, means) in integrals.iter().zip(means) {
            for sum in means.iter_mut() {
                *sum = before + if self.survival { *sum } else { within - *sum };
            }
        }
        for (&steps, risks) in steps.iter().zip(risks) {
            block
                .clone()
                .zip(risks.iter_mut())
                .for_each(|(row, r)| *r = self.incidence(row, steps));
        }
        let mut inspection = Inspection::default();
        if !plainly_valid && !values.fold(true, |valid, value| valid & value.is_probability()) {
            let invalid = |&row: &usize| !self.values.row(row).iter().all(|v| v.is_probability());
            inspection.invalid_row = block.clone().find(invalid);
        }
        for row in block {
            let start = self.incidence(row, 1);
            let fall = start - self.incidence(row, self.times.len());
            inspection.sum_of_starts += start;
            inspection.sum_of_falls += fall;
            if fall > inspection.largest_fall.0 {
                inspection.largest_fall = (fall, row);
            }
        }
        inspection
    }
}

/// Weighted sums of contiguous rows. Returns whether every value lies in [+0, 1].
#[multiversion(targets("x86_64+avx2"))]
fn sum_rows<T: Real>(
    values: ArrayView2<T>,
    integrals: &[Integral],
    sums: &mut [&mut [f64]],
) -> bool {
    let mut suspicion = [T::Bits::default(); LANES];
    for (index, row) in values.outer_iter().enumerate() {
        let row = row.to_slice().expect("the rows are contiguous");
        // The last values are taken as a whole chunk that overlaps the one before.
        let last =
            row.last_chunk::<LANES>().copied().unwrap_or_else(|| from_fn(|k| row[k % row.len()]));
        suspicion = from_fn(|k| suspicion[k] | last[k].suspicion());
        for chunk in row.as_chunks::<LANES>().0 {
            prefetch(chunk.as_ptr().wrapping_byte_add(PREFETCH_BYTES));
            suspicion = from_fn(|k| suspicion[k] | chunk[k].suspicion());
        }
        for (Integral { widths, .. }, sums) in integrals.iter().zip(sums.iter_mut()) {
            sums[index] = dot(&row[..widths.len()], widths);
        }
    }
    suspicion.iter().all(|&bits| bits >= T::Bits::default())
}

#[inline(always)]
fn dot<T: Real>(values: &[T], widths: &[f64]) -> f64 {
    let (width_chunks, last_widths) = widths.as_chunks::<LANES>();
    let (value_chunks, last_values) = values.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (values, widths) in value_chunks.iter().zip(width_chunks) {
        lanes = from_fn(|k| lanes[k] + values[k].into() * widths[k]);
    }
    let rest = last_values.iter().zip(last_widths).map(|(&value, width)| value.into() * width);
    // Without this the compiler shapes the loop above after the sum below, two lanes wide.
    let lanes = std::hint::black_box(lanes);
    let half: [f64; 4] = from_fn(|k| lanes[k] + lanes[k + 4]);
    (half[0] + half[2]) + (half[1] + half[3]) + rest.sum::<f64>()
}

/// As [`sum_rows`], for contiguous columns.
#[multiversion(targets("x86_64+avx2"))]
fn sum_columns<T: Real>(
    values: ArrayView2<T>,
    integrals: &[Integral],
    sums: &mut [&mut [f64]],
) -> bool {
    let (rows, last) = (values.nrows(), values.ncols() - 1);
    sums.iter_mut().for_each(|sums| sums.fill(0.0));
    let mut suspicion = T::Bits::default();
    for first in (0..=last).step_by(STREAMS) {
        let column = |k: usize| values.index_axis_move(Axis(1), last.min(first + k)).to_slice();
        let [a, b, c, d] =
            from_fn::<_, STREAMS, _>(|k| &column(k).expect("it is contiguous")[..rows]);
        let of_row = |i: usize| [a[i], b[i], c[i], d[i]];
        let suspect = |all, row: [T; STREAMS]| row.iter().fold(all, |all, v| all | v.suspicion());
        let mut checked = false;
        for (integral, sums) in integrals.iter().zip(sums.iter_mut()) {
            if first >= integral.widths.len() {
                continue;
            }
            let widths: [f64; STREAMS] =
                from_fn(|k| *integral.widths.get(first + k).unwrap_or(&0.0));
            for (i, sum) in (0..rows).zip(&mut sums[..rows]) {
                let row = of_row(i);
                suspicion = suspect(suspicion, row);
                *sum = (0..STREAMS).fold(*sum, |sum, k| sum + row[k].into() * widths[k]);
            }
            checked = true;
        }
        if !checked {
            suspicion = (0..rows).map(of_row).fold(suspicion, suspect);
        }
    }
    suspicion >= T::Bits::default()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn steps_start_at_zero_and_carry_forward_in_either_layout() {
        let by_row = array![[0.25, 0.5], [0.0, 1.0]];
        let by_column = array![[0.25, 0.0], [0.5, 1.0]];
        for values in [by_row.view(), by_column.t()] {
            let mut summaries = [f64::NAN; 8];
            let curves = Curves { values, times: &[1.0, 3.0], survival: false };
            let inspection = curves.summarise(&[0.5, 5.0], &[0.5, 3.0], &mut summaries);
            assert_eq!(summaries, [0.5, 0.5, 3.5, 3.0, 0.0, 0.0, 0.5, 1.0]);
            assert_eq!((inspection.invalid_row, inspection.sum_of_falls), (None, -1.25));
        }
    }

    #[test]
    fn a_bad_value_is_found_even_past_the_horizon() {
        let values = array![[0.9_f32, 0.8], [0.9, f32::NAN]];
        let curves = Curves { values: values.view(), times: &[1.0, 3.0], survival: true };
        assert_eq!(curves.summarise(&[2.0], &[], &mut [0.0; 2]).invalid_row, Some(1));
    }
}
