//! Small symmetric systems in which some columns may be collinear, as in a regression.

use ndarray::{Array1, Array2};

/// A column with less than this share of its information left is collinear, and is dropped.
const COLLINEAR: f64 = 1e-11;

/// Solves a symmetric system given by its lower triangle; collinear columns get 0.
pub fn solve(matrix: &Array2<f64>, right: &Array1<f64>) -> Array1<f64> {
    solve_with_rank(matrix, right).0
}

/// As [`solve`], with the number of columns that are not collinear.
pub fn solve_with_rank(matrix: &Array2<f64>, right: &Array1<f64>) -> (Array1<f64>, usize) {
    let width = right.len();
    let (mut lower, mut solution) = (matrix.clone(), right.clone());
    let mut inverse_pivots = vec![0.0; width];
    for j in 0..width {
        if lower[[j, j]] > COLLINEAR * matrix[[j, j]].abs() {
            inverse_pivots[j] = 1.0 / lower[[j, j]];
        }
        for i in j + 1..width {
            let factor = lower[[i, j]] * inverse_pivots[j];
            solution[i] -= factor * solution[j];
            (j + 1..=i).for_each(|k| lower[[i, k]] -= factor * lower[[k, j]]);
        }
    }
    for j in (0..width).rev() {
        let known: f64 = (j + 1..width).map(|i| lower[[i, j]] * solution[i]).sum();
        solution[j] = (solution[j] - known) * inverse_pivots[j];
    }
    (solution, inverse_pivots.iter().filter(|&&pivot| pivot != 0.0).count())
}
