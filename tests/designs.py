"""Each design of a sample, as an `Outcome` and as its literal twin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import timemetric as tm
from tests import samples, twin_designs
from tests.twin_designs import Study
from tests.twin_measures import Curves
from timemetric._metrics import METRICS

SHARES = ("sensitivity", "specificity", "positive_predictive_value", "negative_predictive_value")


@dataclass
class Design:
    outcome: tm.Outcome
    # The number of independent units, and the study with a multiplier for each one's weight.
    units: int
    study: Callable[[np.ndarray], Study]

    def nudged(self):
        return self.study(twin_designs.nudges(self.units))


def entries(sample):
    """Half start at 0. Where times are tied, the others enter at times at which some leave."""
    rng = np.random.default_rng(5)
    entry = np.minimum(sample.time, 6) * rng.uniform(size=len(sample.time))
    is_tied = (sample.time == np.round(sample.time)).all()
    return (np.floor(entry) if is_tied else entry) * (rng.uniform(size=len(entry)) < 0.5)


def _own(s, entry=None, clusters=None, censoring=None, model=None):
    unit = np.arange(len(s.a)) if clusters is None else clusters

    def study(m):
        a = s.a * m[:, unit]
        return Study(a, s.time, s.status, entry, model and model(a, s.time, s.status))

    given = {"entry": entry, "clusters": clusters, "censoring": censoring}
    return Design(tm.Outcome(s.time, s.status, s.a, **given), unit.max() + 1, study)


def clusters_of(s, count=12):
    """Of unequal sizes, and numbered as they first occur."""
    return np.append(
        np.arange(count), np.random.default_rng(6).integers(0, count, len(s.a) - count)
    )


def strata(s, count, **others):
    """Each stratum gets one of the longest follow-ups, so that its G stays above 0."""
    labels = np.argsort(np.lexsort([-s.time, s.a == 0])) % count
    model = lambda *data: twin_designs.within_strata(*data, labels)  # noqa: E731
    return _own(s, censoring=tm.Censoring.within_strata(labels), model=model, **others)


def cox(s, **others):
    x = np.column_stack([s.x, np.arange(len(s.x)) % 2])
    model = lambda *data: twin_designs.cox(*data, x)  # noqa: E731
    return _own(s, censoring=tm.Censoring.cox(x), model=model, **others)


def _other_sample(s):
    is_tied = (s.time == np.round(s.time)).all()
    other = samples.draw(99, 25, causes=s.status.max(), tied=is_tied, weighted=(s.a != 1).any())
    # Event weights need G at every event.
    other.time[0], other.status[0], other.a[0] = s.time.max(), 1, 1
    return other


def training(s):
    other, size = _other_sample(s), len(s.a)

    def study(m):
        g = twin_designs.kaplan_meier(other.a * m[:, size:], other.time, other.status)
        return Study(s.a * m[:, :size], s.time, s.status, model=g, others=other.time)

    censoring = tm.Censoring.from_training(other.outcome)
    return Design(tm.Outcome(s.time, s.status, s.a, censoring=censoring), size + 25, study)


def cohort(s):
    """The sample comes last in its cohort, in reverse order."""
    other, size = _other_sample(s), len(s.a) + 25
    time, status = np.append(other.time, s.time[::-1]), np.append(other.status, s.status[::-1])
    rows = np.arange(size - 1, 24, -1)

    def study(m):
        g = twin_designs.kaplan_meier(m, time, status)
        return Study(s.a * m[:, rows], s.time, s.status, model=g, others=other.time)

    censoring = tm.Censoring.from_cohort(tm.Outcome(time, status), rows=rows)
    return Design(tm.Outcome(s.time, s.status, s.a, censoring=censoring), size, study)


DESIGNS = {
    "plain": _own,
    "entry": lambda s: _own(s, entry=entries(s)),
    "clusters": lambda s: _own(s, clusters=clusters_of(s)),
    "entry-clusters": lambda s: _own(s, entry=entries(s), clusters=clusters_of(s)),
    "2-strata": lambda s: strata(s, 2),
    "9-strata": lambda s: strata(s, 9),
    "strata-clusters": lambda s: strata(s, 2, clusters=clusters_of(s)),
    "cox": cox,
    "cox-clusters": lambda s: cox(s, clusters=clusters_of(s)),
    "training": training,
    "cohort": cohort,
}


def start_stop(s, clusters=None):
    """Follow-up cut at 1 and 2.5 into shuffled rows: their subjects, their sample, its design."""
    start, stop = np.array([0, 1, 2.5]), np.array([1, 2.5, np.inf])
    subject, piece = np.nonzero((s.time[:, None] > start) | (start == 0))
    order = np.random.default_rng(8).permutation(len(subject))
    subject, piece = subject[order], piece[order]
    rows = s.rows(subject)
    rows.status = rows.status * (rows.time <= stop[piece])
    rows.time = np.minimum(rows.time, stop[piece])
    unit = subject if clusters is None else clusters[subject]
    given = {"entry": start[piece], "subjects": subject}
    given["clusters"] = None if clusters is None else unit
    outcome = tm.Outcome(rows.time, rows.status, rows.a, **given)

    def study(m):
        return Study(rows.a * m[:, unit], rows.time, rows.status, start[piece])

    return subject, rows, Design(outcome, unit.max() + 1, study)


def two_models(s):
    """The sample's own steps, which tie if it does; and lines that cross and never tie."""
    rng = np.random.default_rng(7)
    shape, level = rng.uniform(0.5, 2, len(s.x)), 0.6 * s.x + rng.normal(0, 0.4, len(s.x))
    hazard = np.exp(level)[:, None] * (s.times / 5) ** shape[:, None]
    crossing = -np.expm1(-hazard) / s.status.max() ** 0.5
    return {"steps": Curves(s.values, s.times), "lines": Curves(crossing, s.times, "linear")}


# Each measure that has a twin, with its options.
MEASURES = {
    "-".join(map(str, [name, *options.values()])): (name, options)
    for name, options in [
        *((name, {}) for name in ("brier_score", "scaled_brier_score", "auc", "stare_r2")),
        *(
            (name, {"weighting": weighting})
            for name in ("pseudo_r2", "pseudo_r2_point")
            for weighting in ("horizon", "event")
        ),
        *(
            ("concordance", {"method": method, "ranking": ranking})
            for method in ("ipcw", "harrell")
            for ranking in ("mean", "risk", "time")
        ),
        ("integrated_brier_score", {"start": 1}),
        ("observed_expected", {}),
        ("calibration_intercept", {}),
        *(("calibration_slope", {"method": method}) for method in ("horizon", "cox")),
        ("calibration", {"smoother": "regression"}),
        *(("net_benefit", {"threshold": 0.2, "method": method}) for method in ("ipcw", "subgroup")),
        *((name, {"threshold": 0.2}) for name in SHARES),
    ]
}


def supports(outcome, name, options):
    """Whether the measure says that it serves this outcome."""
    needed = {
        "competing_risks": len(outcome.causes) > 1,
        "delayed_entry": outcome.entry is not None,
        "start_stop": outcome._core.is_start_stop,
        # Harrell's C uses no G, and so takes any.
        "censoring_model": outcome.censoring is not None and options.get("method") != "harrell",
    }
    if needed["competing_risks"] and needed["start_stop"]:
        return False
    declared = METRICS[name].measure(options).designs
    return all(design in declared for design, is_needed in needed.items() if is_needed)
