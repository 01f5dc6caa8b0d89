"""The functions of the R package PAmeasures 2.0.0, with its arguments, tables and rounding.

Dots in argument names become underscores, data frames are pandas, lists are dicts, and NA is NaN.
This is an independent implementation of the package of Zhuang, Su, Kawaguchi and Li.
"""

from timemetric.compat._calibration import pa_calibration, pa_calibration_cr
from timemetric.compat._competing import pa_survival_eval_cr
from timemetric.compat._fit_and_eval import pa_fit_and_eval
from timemetric.compat._measures import pa_nlm, pam_nlm
from timemetric.compat._names import pa_metric_names
from timemetric.compat._one_event import pa_survival_eval
from timemetric.compat._plots import pa_plot_pred, pa_plot_summary
from timemetric.compat._predict import pa_predict_coxph, pa_predict_survreg
from timemetric.compat._predict_incidence import pa_predict_cif
from timemetric.compat._simulate import pa_sim_cox_weibull, pa_simulate_fine_gray
from timemetric.compat._summaries import pa_sample_design, pa_summarize, pa_summarize_cr
from timemetric.compat._two_phase import (
    pa_case_cohort_weights,
    pa_evaluate_two_phase,
    pa_nested_case_control_weights,
)

# TimeMetric 0.2 had the same functions under another prefix.
tm_calibration = pa_calibration
tm_calibration_cr = pa_calibration_cr
tm_case_cohort_weights = pa_case_cohort_weights
tm_evaluate_two_phase = pa_evaluate_two_phase
tm_fit_and_eval = pa_fit_and_eval
tm_metric_names = pa_metric_names
tm_nested_case_control_weights = pa_nested_case_control_weights
tm_nlm = pa_nlm
tm_plot_pred = pa_plot_pred
tm_plot_summary = pa_plot_summary
tm_predict_cif = pa_predict_cif
tm_predict_coxph = pa_predict_coxph
tm_predict_survreg = pa_predict_survreg
tm_sample_design = pa_sample_design
tm_sim_cox_weibull = pa_sim_cox_weibull
tm_simulate_fine_gray = pa_simulate_fine_gray
tm_summarize = pa_summarize
tm_summarize_cr = pa_summarize_cr
tm_survival_eval = pa_survival_eval
tm_survival_eval_cr = pa_survival_eval_cr

__all__ = [
    "pa_calibration",
    "pa_calibration_cr",
    "pa_case_cohort_weights",
    "pa_evaluate_two_phase",
    "pa_fit_and_eval",
    "pa_metric_names",
    "pa_nested_case_control_weights",
    "pa_nlm",
    "pa_plot_pred",
    "pa_plot_summary",
    "pa_predict_cif",
    "pa_predict_coxph",
    "pa_predict_survreg",
    "pa_sample_design",
    "pa_sim_cox_weibull",
    "pa_simulate_fine_gray",
    "pa_summarize",
    "pa_summarize_cr",
    "pa_survival_eval",
    "pa_survival_eval_cr",
    "pam_nlm",
    "tm_calibration",
    "tm_calibration_cr",
    "tm_case_cohort_weights",
    "tm_evaluate_two_phase",
    "tm_fit_and_eval",
    "tm_metric_names",
    "tm_nested_case_control_weights",
    "tm_nlm",
    "tm_plot_pred",
    "tm_plot_summary",
    "tm_predict_cif",
    "tm_predict_coxph",
    "tm_predict_survreg",
    "tm_sample_design",
    "tm_sim_cox_weibull",
    "tm_simulate_fine_gray",
    "tm_summarize",
    "tm_summarize_cr",
    "tm_survival_eval",
    "tm_survival_eval_cr",
]
