"""The library speaks of its Python arguments. On the terminal they become options."""

import re

_IN_OPTIONS = (
    (r"^clusters must", "--cluster must"),
    (r"leave clusters out", "leave --cluster out"),
    (r"^thresholds? must", "--threshold must"),
    (r"^the landmark must", "--landmark must"),
    (r"^(cause|horizon|level|bootstrap|seed|reference|weights|entry|by)(?= must )", r"--\1"),
    (r"^(knots|bandwidth) must", r"--option calibration.\1 must"),
    (r"^interpolation must", "--interpolation must"),
    (r"^outcome must have no delayed entry", "--entry must be left out"),
    (r"^outcome must have the default censoring", "--strata needs the default censoring"),
    (r"^outcome must", "the outcomes must"),
    (r"^predictions must serve", "some model must serve"),
    (r"^censoring must be left out with entry", "--entry takes only the default censoring"),
    (r"the arguments must be time, status and weights", "--status must hold causes"),
    (r"Pass Outcome\(stop, event, entry=start\).*", "Name the start with --entry."),
    (r"\bthresholds?=\[0\.1, 0\.2\]", "--threshold 0.1 --threshold 0.2"),
    (r"\b(cause|level|bootstrap|seed|threshold|horizon)=", r"--\1 "),
    (r'\b(weighting|method|interpolation)="(event|harrell|linear)"', r"--\1 \2"),
    (r'\b(smoother|knots)="?(\w+)"?', r"--option calibration.\1=\2"),
    (r"\bstart=", "--option integrated_brier_score.start="),
    (r"\bPass an int\b", "Pass a whole number"),
    (r"Pass a sequence to average over, or", "Repeat --horizon, or pass"),
    (r"pass status - 1", "pass --label 1=0 --label 2=1"),
    (r"pass status > 0", "give them one code with --label"),
    (r"pass status == cause", "give the others the code 0 with --label"),
    (r"; if this sample merely lacks it, .*", "."),
    (r", as with pandas\.qcut\(values, 3\)", ""),
    (r"Use concordance \(in a report, .*?\), or", "Use --metric concordance, or"),
    (r"evaluate from a landmark\.", "evaluate from a --landmark."),
    (r"\bat_landmark\b", "--landmark"),
    (r"(?<=would act)\.$", ", with --threshold."),
    (r"\bIncidenceCurves\b", "--incidence-curves"),
    (r"\bSurvivalCurves\b", "--survival-curves"),
    (r"\bMeanTime\b", "--mean-time"),
    (r"\bRiskScore\b", "--score"),
    (r"(?<= )Risk(?=[ ,.])", "--risk"),
)


def in_options(message: str) -> str:
    """Reword all but what stands in quotes, which is the user's."""
    pieces = re.split(r"((?<!\w)'[^']*')", message)
    for pattern, option in _IN_OPTIONS:
        pieces[::2] = [re.sub(pattern, option, piece) for piece in pieces[::2]]
    return "".join(pieces)
