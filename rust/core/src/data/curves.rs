//! Predicted curves on a grid of times, and their value at any time.

use std::iter::zip;

use ndarray::Ix2;

use super::sample::require;
use crate::error::{Error, refuse, shown};
use crate::primitives::values::View;

/// How far outside [0, 1] rounding may leave a probability.
pub const PROBABILITY_SLACK: f64 = 1e-6;
/// A grid time within this share of a time is that time: a few roundings of a float32.
const SAME_TIME: f64 = 3e-7;

/// Borrowed numbers with a row for each subject, in any memory order.
#[derive(Clone, Copy)]
pub enum Matrix<'a> {
    /// Of float64.
    Double(View<'a, Ix2>),
    /// Of float32. All arithmetic is in float64.
    Single(View<'a, Ix2, f32>),
}

impl Matrix<'_> {
    pub(crate) fn dim(&self) -> (usize, usize) {
        match self {
            Self::Double(values) => values.dim(),
            Self::Single(values) => values.dim(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Double(values) => values[[row, column]],
            Self::Single(values) => values[[row, column]].into(),
        }
    }
}

/// What curves hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Probability {
    /// The cumulative incidence F of the cause.
    Incidence,
    /// 1 − F, for one kind of event.
    Survival,
}

/// What curves do between their times. After the last, both stay level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interpolation {
    /// Right-continuous steps, with F = 0 before the first time.
    Step,
    /// Straight lines, from F(0) = 0.
    Linear,
}

/// A curve for each subject. The values are checked when they are read.
#[derive(Clone, Copy)]
pub struct Curves<'a> {
    pub(crate) values: Matrix<'a>,
    pub(crate) times: &'a [f64],
    pub(crate) probability: Probability,
    pub(crate) interpolation: Interpolation,
}

/// A time on the grid: `steps` grid times have passed, and the `share` of the way to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub steps: usize,
    /// Always 0 for step curves.
    pub share: f64,
}

impl Place {
    /// The columns that the curves' values up to here depend on.
    pub fn columns(self) -> usize {
        self.steps + usize::from(self.share > 0.0)
    }
}

impl<'a> Curves<'a> {
    /// `values` has a column for each of `times`, which must be a grid.
    pub fn new(
        values: Matrix<'a>,
        times: &'a [f64],
        probability: Probability,
        interpolation: Interpolation,
    ) -> Result<Self, Error> {
        Self::check_grid(times)?;
        let (shape, count) = (values.dim(), times.len());
        if shape.0 == 0 || shape.1 != count {
            refuse!(
                "values must be non-empty, with shape (subjects, times), got {shape:?} for {count} times."
            );
        }
        Ok(Self { values, times, probability, interpolation })
    }

    /// Refuses `times` unless they are finite, not negative, strictly rising, and at least one.
    pub fn check_grid(times: &[f64]) -> Result<(), Error> {
        let remedy = "Give the time of each column, from the start of follow-up.";
        let is_time = |time: f64| (time >= 0.0) & time.is_finite();
        require(times, is_time, "times must be finite and not negative", remedy)?;
        if times.is_empty() {
            refuse!("times must not be empty, got 0 times. {remedy}");
        }
        let falls = || zip(times, &times[1..]).map(|(time, next)| time >= next);
        // Counting vectorises, and searching does not.
        if falls().filter(|&falls| falls).count() > 0 {
            let at = 1 + falls().take_while(|falls| !falls).count();
            refuse!(
                "times must be strictly increasing, got {} at position {at}. Sort the times \
                 together with the columns, and drop repeated ones.",
                shown(times[at])
            );
        }
        Ok(())
    }

    pub(crate) fn place(&self, time: f64) -> Place {
        let steps = self.times.partition_point(|&t| t <= time);
        let Some(&next) = self.times.get(steps) else { return Place { steps, share: 0.0 } };
        let start = self.start_of(steps);
        let is_time = |grid: f64| (grid - time).abs() <= SAME_TIME * time;
        if is_time(next) && !(steps > 0 && is_time(start)) {
            return Place { steps: steps + 1, share: 0.0 };
        }
        match self.interpolation {
            Interpolation::Linear if !is_time(start) => {
                Place { steps, share: (time - start) / (next - start) }
            }
            Interpolation::Linear | Interpolation::Step => Place { steps, share: 0.0 },
        }
    }

    /// Whether they are steps that tell subjects apart at `time`, and not before it.
    pub(crate) fn first_differ_at(&self, time: f64) -> bool {
        let differ = |steps: usize| {
            (1..self.values.dim().0).any(|row| self.after(row, steps) != self.after(0, steps))
        };
        let steps = self.place(time).steps;
        self.interpolation == Interpolation::Step
            && self.start_of(steps) >= time * (1.0 - SAME_TIME)
            && differ(steps)
            && !(1..steps).rev().any(differ)
    }

    /// The time at which `steps` grid times have just passed.
    pub(crate) fn start_of(&self, steps: usize) -> f64 {
        steps.checked_sub(1).map_or(0.0, |column| self.times[column])
    }

    /// F of `row` when `steps` grid times have just passed.
    #[inline(always)]
    pub(crate) fn after(&self, row: usize, steps: usize) -> f64 {
        match (steps.checked_sub(1).map(|column| self.values.get(row, column)), self.probability) {
            (None, _) => 0.0,
            (Some(value), Probability::Survival) => 1.0 - value,
            (Some(value), Probability::Incidence) => value,
        }
    }

    /// F of `row` at `place`.
    #[inline(always)]
    pub(crate) fn incidence(&self, row: usize, Place { steps, share }: Place) -> f64 {
        let start = self.after(row, steps);
        if share == 0.0 { start } else { start + share * (self.after(row, steps + 1) - start) }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_rounded_grid_time_is_reached_unless_a_nearer_one_is() {
        let values = array![[0.1, 0.2, 0.3]];
        let times = [f64::from(1.2_f32), 2.0, 2.0 + 1e-9];
        let values = Matrix::Double(values.view());
        let curves =
            Curves::new(values, &times, Probability::Incidence, Interpolation::Step).unwrap();
        assert_eq!([1.19999, 1.2, 2.0].map(|time| curves.place(time).steps), [0, 1, 2]);
    }
}
