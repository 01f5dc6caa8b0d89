//! The incidence from one Cox model for each cause.

use super::{check_rows, for_each_row};
use crate::error::{Error, refuse};

/// A model's hazards for some subjects, on the grid that all the causes share.
#[derive(Clone, Copy)]
pub struct Hazards<'a> {
    /// The jumps of the baseline cumulative hazard: one row of the grid for each stratum.
    pub jumps: &'a [f64],
    /// Each subject's row of them.
    pub stratum: &'a [u32],
    /// Each subject's hazard over that baseline.
    pub relative_risk: &'a [f64],
}

/// The survival that multiplies each jump of the cause's hazard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Survival {
    /// The product limit before the jump, with which the incidences and the survival sum to 1.
    /// Jumps that add up to more than 1 share out all the survival that is left.
    ProductLimit,
    /// exp(−H) after the jump, as in PAmeasures.
    AfterJump,
}

/// Fills `incidence` with each subject's sum over the first `steps[j]` of the `grid` jumps.
/// `steps` must not fall. The first of `causes` is that of interest.
pub fn incidence(
    causes: &[Hazards],
    grid: usize,
    steps: &[usize],
    rule: Survival,
    incidence: &mut [f64],
) -> Result<(), Error> {
    let used = steps.last().copied().unwrap_or(0);
    let subjects = causes.iter().flat_map(|cause| [cause.stratum.len(), cause.relative_risk.len()]);
    check_rows(subjects, steps.len(), incidence.len())?;
    let has_jumps = |cause: &Hazards| {
        cause.stratum.iter().all(|&k| (k as usize + 1) * grid <= cause.jumps.len())
    };
    if used > grid || !steps.is_sorted() || !causes.iter().all(has_jumps) {
        refuse!("the steps must rise within the grid, and every stratum must have its jumps.");
    }
    for_each_row(incidence, steps.len(), used + steps.len(), |subject, row| {
        let jumps = |cause: &Hazards<'_>| {
            let risk = cause.relative_risk[subject];
            let baseline = &cause.jumps[cause.stratum[subject] as usize * grid..][..used];
            baseline.iter().map(|jump| risk * jump).collect::<Vec<f64>>()
        };
        let mut own = jumps(&causes[0]);
        let mut all = own.clone();
        for cause in &causes[1..] {
            all.iter_mut().zip(jumps(cause)).for_each(|(sum, jump)| *sum += jump);
        }
        match rule {
            Survival::ProductLimit => accumulate_product_limit(&mut own, &all),
            Survival::AfterJump => accumulate_after_jump(&mut own, &all),
        }
        for (value, &step) in row.iter_mut().zip(steps) {
            *value = if step == 0 { 0.0 } else { own[step - 1].min(1.0) };
        }
    });
    Ok(())
}

/// A survival too small to matter, cut to 0 because arithmetic on subnormal numbers is slow.
const NEGLIGIBLE: f64 = 1e-200;

fn accumulate_product_limit(own: &mut [f64], all: &[f64]) {
    let (mut survival, mut incidence) = (1.0, 0.0);
    for (jump, &total) in own.iter_mut().zip(all) {
        if total < 1.0 && survival > NEGLIGIBLE {
            incidence += survival * *jump;
            survival *= 1.0 - total;
        } else if survival > 0.0 {
            incidence += survival * *jump / total.max(1.0);
            survival = 0.0;
        }
        *jump = incidence;
    }
}

fn accumulate_after_jump(own: &mut [f64], all: &[f64]) {
    let (mut hazard, mut incidence) = (0.0_f64, 0.0);
    for (jump, total) in own.iter_mut().zip(all) {
        hazard += total;
        if *jump > 0.0 {
            incidence += (-hazard).exp() * *jump;
        }
        *jump = incidence;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(own: &[f64], other: &[f64], rule: Survival) -> [f64; 3] {
        let causes =
            [own, other].map(|jumps| Hazards { jumps, stratum: &[0], relative_risk: &[2.0] });
        let mut row = [f64::NAN; 3];
        incidence(&causes, 3, &[0, 1, 3], rule, &mut row).unwrap();
        row
    }

    #[test]
    fn the_product_limit_shares_out_a_jump_above_one() {
        let (first, second) = ([0.125, 0.0, 1.5], [0.125, 0.25, 0.5]);
        assert_eq!(curve(&first, &second, Survival::ProductLimit), [0.0, 0.25, 0.4375]);
        assert_eq!(curve(&second, &first, Survival::ProductLimit), [0.0, 0.25, 0.5625]);
    }

    #[test]
    fn the_other_rule_takes_the_survival_after_the_jump() {
        let row = curve(&[0.25, 0.0, 0.5], &[0.25, 0.5, 0.0], Survival::AfterJump);
        let first = 0.5 * (-1.0_f64).exp();
        assert_eq!(row, [0.0, first, first + (-3.0_f64).exp()]);
    }
}
