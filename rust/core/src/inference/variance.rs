//! The step from influence to variance, for every design; and that from bootstrap replicates.

use std::iter::zip;

use crate::data::Observed;
use crate::primitives::parallel;
use crate::primitives::values::filled;
use crate::weights::Model;

/// With more clusters than this, the t distribution is all but normal.
const FEW_CLUSTERS: usize = 100;

/// The variance of an estimate with the influence `own` − `other`. An empty vector is all zeros.
///
/// It is ΣU² over the independent units: the subjects, or else the clusters, each with the sum of
/// its rows. A subject of a two-phase sample is one unit with its place in the cohort.
pub fn of_influence(design: Option<&Observed>, own: &[f64], other: &[f64]) -> f64 {
    let (own, other) = if own.len() < other.len() { (other, own) } else { (own, other) };
    let influence = |p: usize| own[p] - other.get(p).unwrap_or(&0.0);
    let squares = |values: &[f64]| parallel::sum_rows([values], |[u]| [u * u])[0];
    let (units, count, observed) = match design.filter(|_| !own.is_empty()) {
        Some(observed @ Observed { clusters: Some(clusters), .. }) => {
            (&clusters.of, clusters.count, observed)
        }
        Some(observed @ Observed { model: Model::Cohort(cohort, Some(members)), .. }) => {
            (members, cohort.size(), observed)
        }
        _ => {
            let (paired, rest) = own.split_at(other.len());
            return parallel::sum_rows([paired, other], |[u, v]| [(u - v).powi(2)])[0]
                + squares(rest);
        }
    };
    let (mut sums, len) = (filled(count, 0.0), units.len());
    match other.get(..len) {
        Some(other) => {
            zip(units, zip(own, other)).for_each(|(&unit, (u, v))| sums[unit as usize] += u - v)
        }
        None => zip(units, own).for_each(|(&unit, u)| sums[unit as usize] += u),
    }
    let of_source = (len..own.len()).map(influence);
    if observed.clusters.is_some() {
        return squares(&sums) + of_source.map(|u| u * u).sum::<f64>();
    }
    zip(&mut sums, of_source).for_each(|(sum, u)| *sum += u);
    let correction =
        observed.second_phase.as_ref().map_or(0.0, |sampling| sampling.correction(influence));
    (squares(&sums) + correction).max(0.0)
}

/// The variance of `own` − `other` over the replicates in which both are defined.
pub fn of_replicates(own: &[f64], other: &[f64]) -> f64 {
    let differences = own.iter().enumerate().map(|(k, value)| value - other.get(k).unwrap_or(&0.0));
    let defined = differences.filter(|value| !value.is_nan());
    // Measured from one of them, equal replicates have exactly no spread.
    let (origin, count) = (defined.clone().next().unwrap_or(0.0), defined.clone().count() as f64);
    let mean = defined.clone().map(|value| value - origin).sum::<f64>() / count;
    let squares: f64 = defined.map(|value| (value - origin - mean).powi(2)).sum();
    if count < 2.0 { f64::NAN } else { squares / (count - 1.0) }
}

/// With few clusters, the effective number of them less 1.
pub fn degrees_of_freedom(observed: &Observed) -> Option<f64> {
    let clusters = observed.clusters.as_ref()?;
    // Clusters of one are plain subjects, and the rows of one subject are no reason to treat it
    // differently from a subject with one row.
    let are_subjects = clusters.counted == clusters.counted_rows || observed.clusters_are_subjects;
    (clusters.effective <= FEW_CLUSTERS as f64 && !are_subjects)
        .then_some((clusters.effective - 1.0).max(1.0))
}
