//! The β that minimises Σ w loss(η, y), for η = offset + x β and a few columns x.

use std::iter::zip;
use std::ops::Range;

use ndarray::{Array1, Array2};

use crate::error::Undefined;
use crate::primitives::linear::{solve, solve_with_rank};
use crate::primitives::parallel::{self, CHUNK};
use crate::primitives::values::filled;

const MOST_STEPS: usize = 60;
/// After a Newton step this small, the next would be lost in rounding.
const LAST_STEP: f64 = 1e-6;
/// Rows whose terms stay in the first-level cache.
const BLOCK: usize = 512;
/// A large sample starts from the fit to one block in this many.
const THINNING: usize = 16;

/// A loss at one η, and its derivatives.
#[derive(Clone, Copy, Default)]
pub struct Loss {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
    /// A curvature that is never negative, for steps far from the solution.
    pub expected_curvature: f64,
}

pub struct Problem<'a, L> {
    /// Of about the size of 1. The first is constant.
    pub columns: Vec<Vec<f64>>,
    pub offset: Vec<f64>,
    pub y: &'a [f64],
    pub weight: &'a [f64],
    pub loss: L,
}

pub struct Solution {
    pub coefficients: Array1<f64>,
    /// Σ w loss there.
    pub loss: f64,
    pub columns: Vec<Vec<f64>>,
    /// Of each row: η, and w times the loss's slope.
    pub linear: Vec<f64>,
    slopes: Vec<f64>,
    hessian: Array2<f64>,
}

struct State {
    loss: f64,
    gradient: Array1<f64>,
    hessian: Array2<f64>,
}

impl<L: Fn(f64, f64) -> Loss + Sync> Problem<'_, L> {
    pub fn solve(self) -> Result<Solution, Undefined> {
        let (len, zero) = (self.y.len(), Array1::zeros(self.columns.len()));
        let (mut linear, mut slopes) = (filled(len, 0.0), filled(len, 0.0));
        let mut descend = |start: &Array1<f64>, thinning: usize| {
            self.descend(start.clone(), &mut |at, expected| {
                self.state(at, expected, thinning, &mut linear, &mut slopes)
            })
        };
        let rough = (len >= parallel::THREADED_FROM).then(|| descend(&zero, THINNING));
        let (coefficients, State { loss, hessian, .. }) = match rough.flatten() {
            Some((start, _)) => descend(&start, 1).or_else(|| descend(&zero, 1)),
            None => descend(&zero, 1),
        }
        .ok_or(Undefined::Separation)?;
        Ok(Solution { coefficients, loss, columns: self.columns, linear, slopes, hessian })
    }

    /// `None` if the steps do not end, or if the loss goes flat in some direction on the way: that is
    /// what a solution at infinity looks like.
    fn descend(
        &self,
        mut at: Array1<f64>,
        state: &mut impl FnMut(&Array1<f64>, bool) -> State,
    ) -> Option<(Array1<f64>, State)> {
        let mut now = state(&at, true);
        let (rank, start) = (solve_with_rank(&now.hessian, &now.gradient).1, now.hessian.clone());
        let mut is_exact = false;
        for _ in 0..MOST_STEPS {
            let (mut step, found) = solve_with_rank(&now.hessian, &now.gradient);
            if found < rank && is_exact {
                (now, is_exact) = (state(&at, true), false);
                continue;
            } else if found < rank || now.hessian.diag().sum() < 1e-12 * start.diag().sum() {
                return None;
            }
            // A long step could land on a plateau, far past the solution.
            let size = step.fold(0.0, |most: f64, value| most.max(value.abs()));
            step /= (moves_by(&start, &step) / 4.0).max(1.0);
            let (trial, next) = (0..30).find_map(|halvings| {
                let trial = &at - &step / f64::from(1 << halvings);
                let next = state(&trial, false);
                (next.loss <= now.loss + 1e-12 * now.loss.abs()).then_some((trial, next))
            })?;
            if size < LAST_STEP && is_exact {
                return Some((trial, next));
            }
            (at, now, is_exact) = (trial, next, true);
        }
        None
    }

    fn state(
        &self,
        at: &Array1<f64>,
        expected: bool,
        thinning: usize,
        linear: &mut [f64],
        slopes: &mut [f64],
    ) -> State {
        let (len, width) = (self.y.len(), self.columns.len());
        let empty = || State {
            loss: 0.0,
            gradient: Array1::zeros(width),
            hessian: Array2::zeros((width, width)),
        };
        let pieces =
            linear.chunks_mut(CHUNK).zip(slopes.chunks_mut(CHUNK)).zip((0..len).step_by(CHUNK));
        let sums = parallel::map(4 * len / thinning, pieces, |((linear, slopes), start)| {
            let (mut sum, mut curvatures, mut counted) = (empty(), [0.0; BLOCK], [0; BLOCK]);
            let blocks = linear
                .chunks_mut(BLOCK)
                .zip(slopes.chunks_mut(BLOCK))
                .zip((start..).step_by(BLOCK));
            for ((linear, slopes), start) in blocks.step_by(thinning) {
                let rows = start..start + linear.len();
                let column = |k: usize| &self.columns[k][rows.clone()];
                linear.copy_from_slice(&self.offset[rows.clone()]);
                (0..width).for_each(|k| {
                    linear.iter_mut().zip(column(k)).for_each(|(eta, x)| *eta += at[k] * x)
                });
                // The censored have no weight, and a branch on that would be mispredicted.
                let (weight, y, mut count) = (&self.weight[rows.clone()], &self.y[rows.clone()], 0);
                for (i, &w) in weight.iter().enumerate() {
                    (counted[count], slopes[i], curvatures[i]) = (i, 0.0, 0.0);
                    count += usize::from(w > 0.0);
                }
                for &i in &counted[..count] {
                    let (w, loss) = (weight[i], (self.loss)(linear[i], y[i]));
                    sum.loss += w * loss.value;
                    slopes[i] = w * loss.slope;
                    curvatures[i] =
                        w * if expected { loss.expected_curvature } else { loss.curvature };
                }
                for j in 0..width {
                    sum.gradient[j] += parallel::sum_rows([column(j), slopes], |[x, g]| [x * g])[0];
                    for k in 0..=j {
                        sum.hessian[[j, k]] +=
                            parallel::sum_rows([column(j), column(k), &curvatures], |[x, z, h]| {
                                [x * z * h]
                            })[0];
                    }
                }
            }
            sum
        });
        sums.into_iter().fold(empty(), |a, b| State {
            loss: a.loss + b.loss,
            gradient: a.gradient + b.gradient,
            hessian: a.hessian + b.hessian,
        })
    }
}

/// The root mean square of what `step` adds to η, with the weights of a Hessian's lower triangle.
fn moves_by(hessian: &Array2<f64>, step: &Array1<f64>) -> f64 {
    let squares = 2.0 * step.dot(&hessian.dot(step)) - (step * step).dot(&hessian.diag());
    (squares / hessian[[0, 0]]).max(0.0).sqrt()
}

impl Solution {
    /// w ∂θ/∂w of θ = `gradient` · β, which is −`gradient` · H⁻¹ x w loss′ for the Hessian H.
    pub fn influence(&self, gradient: &Array1<f64>) -> Vec<f64> {
        let direction = solve(&self.hessian, gradient);
        self.by_blocks(|values, rows| {
            for (column, step) in zip(&self.columns, &direction) {
                zip(&mut *values, &column[rows.clone()]).for_each(|(value, x)| *value -= step * x);
            }
            zip(values, &self.slopes[rows]).for_each(|(value, slope)| *value *= slope);
        })
    }

    /// Each row's standard error √(xᵀ Σ x) of η, for the `covariance` Σ of β.
    pub fn errors(&self, covariance: &Array2<f64>) -> Vec<f64> {
        self.by_blocks(|values, rows| {
            let column = |k: usize| &self.columns[k][rows.clone()];
            for (j, k) in (0..self.columns.len()).flat_map(|j| (0..=j).map(move |k| (j, k))) {
                let entry = covariance[[j, k]] * if j == k { 1.0 } else { 2.0 };
                let products = zip(column(j), column(k));
                zip(&mut *values, products).for_each(|(value, (x, z))| *value += entry * x * z);
            }
            values.iter_mut().for_each(|value| *value = value.abs().sqrt());
        })
    }

    /// A value for each row: `add` is given some zeros, and their rows.
    fn by_blocks(&self, add: impl Fn(&mut [f64], Range<usize>) + Sync) -> Vec<f64> {
        let mut all = filled(self.slopes.len(), 0.0);
        parallel::map(
            all.len(),
            all.chunks_mut(CHUNK).zip((0..).step_by(CHUNK)),
            |(piece, start)| {
                for (values, start) in piece.chunks_mut(BLOCK).zip((start..).step_by(BLOCK)) {
                    add(values, start..start + values.len());
                }
            },
        );
        all
    }

    /// That of one coefficient.
    pub fn influence_of(&self, index: usize) -> Vec<f64> {
        self.influence(&Array1::from_shape_fn(self.columns.len(), |k| f64::from(k == index)))
    }
}
