//! Cumulative incidences from cause-specific models.
//!
//! Each kernel fills a row for each subject. The first model is that of the cause of interest.

pub mod aft;
mod antiderivative;
pub mod cox;

use crate::error::{Error, refuse};
use crate::primitives::parallel;

/// Subjects in one piece of work.
const ROWS: usize = 16;

/// Refuses unless there is a model, and each has the subjects that `cells` has rows of `width` for.
fn check_rows(
    subjects: impl Iterator<Item = usize>,
    width: usize,
    cells: usize,
) -> Result<(), Error> {
    let subjects = Vec::from_iter(subjects);
    if subjects.is_empty() || subjects.iter().any(|count| count * width != cells) {
        refuse!(
            "every cause must have a model of the same subjects, got {subjects:?} for {cells} values."
        );
    }
    Ok(())
}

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
