//! Rows that are not independent: those of one centre, or of one subject.

use super::risk_sets::CENSORED;
use super::sample::Sample;
use crate::error::{Error, refuse, shown};
use crate::primitives::guard::gathered;
use crate::primitives::values::filled;

const NONE: u32 = u32::MAX;

pub struct Clusters {
    /// By position. They are numbered as they first occur, so that the labels change no resample.
    pub of: Vec<u32>,
    pub count: usize,
    /// The clusters, and the rows, that have weight.
    pub counted: usize,
    pub counted_rows: usize,
    /// (Σm)² / Σm² for their sizes m: as many clusters of one size would hold as much information.
    pub effective: f64,
}

impl Clusters {
    /// `labels` are by position.
    pub fn new(sample: &Sample, name: &str, labels: &[u32]) -> Result<Self, Error> {
        let (mut numbers, mut count) = (filled(highest(labels) + 1, NONE), 0);
        let number = |&label: &u32| {
            let number = &mut numbers[label as usize];
            if *number == NONE {
                (*number, count) = (count, count + 1);
            }
            *number
        };
        let of = gathered(labels.len(), labels.iter().map(number));
        let mut sizes = filled(count as usize, 0_u32);
        for (&cluster, &weight) in of.iter().zip(sample.cohort().weight) {
            sizes[cluster as usize] += u32::from(weight > 0.0);
        }
        let counted = sizes.iter().filter(|&&size| size > 0).count();
        if counted < 2 {
            refuse!(
                "{name} must have at least two labels, got one. A single cluster gives no standard \
                 error: leave {name} out, or check the column."
            );
        }
        let counted_rows = sizes.iter().map(|&size| size as usize).sum::<usize>();
        let squares: f64 = sizes.iter().map(|&size| f64::from(size).powi(2)).sum();
        let effective = (counted_rows as f64).powi(2) / squares;
        Ok(Self { of, count: count as usize, counted, counted_rows, effective })
    }
}

fn highest(labels: &[u32]) -> usize {
    labels.iter().max().map_or(0, |&label| label as usize)
}

/// Whether some of the `labels` (by position) name several rows of one subject. They do if that is
/// `declared`, or if most rows of a label start just where the one before was censored.
pub fn are_start_stop(sample: &Sample, labels: &[u32], declared: bool) -> Result<bool, Error> {
    let cohort = sample.cohort();
    if cohort.entries.is_none() && !declared {
        return Ok(false);
    }
    let entry = |p: usize| cohort.entries.map_or(0.0, |entries| entries.time[p]);
    // The latest row of each label so far: its position, its time, and whether it is censored.
    let mut latest = filled(highest(labels) + 1, (NONE, 0.0, false));
    let (mut repeats, mut continued, mut overlap, mut after_event) = (0, 0, None, None);
    for (p, &label) in labels.iter().enumerate().filter(|&(p, _)| cohort.weight[p] > 0.0) {
        let own = (p as u32, cohort.time[p], cohort.status[p] == CENSORED);
        let (before, end, censored) = std::mem::replace(&mut latest[label as usize], own);
        if before != NONE {
            repeats += 1;
            after_event = after_event.or((!censored).then_some(p));
            continued += usize::from(censored & (entry(p) == end));
            overlap = overlap.or((entry(p) < end).then_some((before as usize, p)));
        }
    }
    let are = repeats > 0 && (declared || 2 * continued >= repeats);
    if let (true, Some((first, second))) = (are, overlap) {
        let row = |p: usize| {
            let (start, stop) = (shown(entry(p)), shown(cohort.time[p]));
            format!("({start}, {stop}] at position {}", sample.rows()[p])
        };
        refuse!(
            "the rows of one subject must not overlap, got {} and {}. Start each row where the one \
             before stops, and check for repeated rows.",
            row(first),
            row(second)
        );
    }
    if let (true, Some(p)) = (declared, after_event) {
        refuse!(
            "a subject's event must end its rows, got a later row at position {}. Give the rows \
             before the last the status 0; for recurrent events, pass the subjects as clusters.",
            sample.rows()[p]
        );
    }
    Ok(are)
}

/// Refuses a subject whose rows lie in two clusters. Both labels are by position.
pub fn check_nesting(sample: &Sample, subjects: &[u32], clusters: &[u32]) -> Result<(), Error> {
    let mut cluster_of = filled(highest(subjects) + 1, NONE);
    for (p, (&subject, &cluster)) in subjects.iter().zip(clusters).enumerate() {
        if ![NONE, cluster].contains(&std::mem::replace(&mut cluster_of[subject as usize], cluster))
        {
            refuse!(
                "the rows of one subject must be in one cluster, got a second one at position {}. \
                 Use each subject's first cluster, and check that ids are unique across clusters.",
                sample.rows()[p]
            );
        }
    }
    Ok(())
}
