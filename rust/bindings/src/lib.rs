//! `timemetric._core`: borrows arrays, releases the GIL, calls the core and maps its errors.

mod arrays;
mod call;
mod evaluation;
mod fields;
#[cfg(target_os = "linux")]
mod huge_pages;
mod measure;
mod models;
mod outcome;
mod pameasures;
mod predictions;
mod request;
mod rows;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use pyo3::prelude::*;
    use timemetric_core::runtime;

    #[pymodule_export]
    use crate::{
        evaluation::{Evaluation, Gap, pseudo_r2_uncensored},
        fields::Fields,
        measure::{Measure, Output},
        models::{aft_incidence, aft_restricted_mean, cox_incidence},
        outcome::{FollowUp, Outcome},
        pameasures::{
            case_probabilities, cut_off_auc, kaplan_meier_auc, own_cox_survival, pair_auc,
            plug_in_bandwidth, spline_knots, strict_concordance, weighted_quantile,
        },
        predictions::{Prediction, check_curves, check_grid},
        request::Request,
        rows::Rows,
    };

    #[pyfunction]
    fn set_threads(count: usize) {
        runtime::set_threads(count);
    }

    #[pyfunction]
    fn threads() -> usize {
        runtime::threads()
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("PROBABILITY_SLACK", timemetric_core::PROBABILITY_SLACK)?;
        module.add("MEASURES", timemetric_core::Measure::NAMES)?;
        // PyO3 lists every name there, but none is public.
        module.delattr("__all__")
    }
}
