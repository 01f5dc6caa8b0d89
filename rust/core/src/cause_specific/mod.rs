//! Cumulative incidences from cause-specific models.
//!
//! Each kernel fills a row for each subject. The first model is that of the cause of interest.

pub mod aft;
mod antiderivative;
pub mod cox;

use crate::parallel;

/// Subjects in one piece of work.
const ROWS: usize = 16;

/// Calls `fill` with each subject and its row of `width` values; a row costs `work`.
fn for_each_row(
    rows: &mut [f64],
    width: usize,
    work: usize,
    fill: impl Fn(usize, &mut [f64]) + Sync,
) {
    if width == 0 {
        return;
    }
    let work = work.saturating_mul(rows.len() / width);
    parallel::map(work, rows.chunks_mut(ROWS * width).enumerate(), |(piece, rows)| {
        for (offset, row) in rows.chunks_mut(width).enumerate() {
            fill(piece * ROWS + offset, row);
        }
    });
}
