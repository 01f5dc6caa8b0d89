//! The area under an ROC curve that is read at evenly spaced cut-offs.

use crate::primitives::sort;

const MOST_CUT_OFFS: usize = 1000;

/// `cases` is each subject's probability of being a case. NaN without cases or controls.
pub fn auc(risk: &[f64], cases: &[f64]) -> f64 {
    let order = sort::order(risk);
    let (low, high) = (risk[order[0] as usize], risk[order[order.len() - 1] as usize]);
    let steps = risk.len().min(MOST_CUT_OFFS) - 1;
    let falling = (0..steps).rev().map(|k| low + k as f64 * ((high - low) / steps as f64));
    // One running sum, so that a stretch without cases leaves the sensitivity exactly as it is.
    let (mut riskiest, mut above) = (order.iter().rev().map(|&i| i as usize).peekable(), [0.0; 2]);
    let mut points = vec![above];
    for cut_off in falling.chain([f64::NEG_INFINITY]) {
        while let Some(i) = riskiest.next_if(|&i| risk[i] > cut_off) {
            above = [above[0] + cases[i], above[1] + (1.0 - cases[i])];
        }
        points.push(above);
    }
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let path = Vec::from_iter([[0.0; 2]].into_iter().chain(points).chain([above]));
    let trapezoids =
        path.windows(2).map(|ends| (ends[1][1] - ends[0][1]) * (ends[0][0] + ends[1][0]));
    trapezoids.sum::<f64>() / (2.0 * above[0] * above[1])
}

#[cfg(test)]
mod tests {
    #[test]
    fn risks_between_two_cut_offs_count_as_tied() {
        // The cut-offs are 0, 1/3, 2/3 and 1, so the case at 0.9 ties with the control at 1.
        assert_eq!(super::auc(&[0.0, 0.5, 0.9, 1.0], &[0.0, 0.0, 1.0, 0.0]), 2.5 / 3.0);
    }
}
