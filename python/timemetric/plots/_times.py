"""Observed and predicted times, against a risk score."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from timemetric._checks.arguments import one_horizon
from timemetric._checks.arrays import Floats, vector
from timemetric._metrics.common import prepare
from timemetric._metrics.questions import check_pairing
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, MeanTime, RiskScore, SurvivalCurves
from timemetric.plots import _style

# Censored, the event, and competing events.
STYLES: tuple[dict[str, Any], ...] = (
    {"marker": "o", "color": _style.GREY, "fillstyle": "none"},
    {"marker": "o", "color": _style.COLOURS[0]},
    {"marker": "^", "color": _style.COLOURS[1]},
    {"marker": "s", "color": _style.COLOURS[2]},
    {"marker": "D", "color": _style.COLOURS[3]},
)
# More markers than this hide one another.
_MOST_MARKERS = 3000


class Group(NamedTuple):
    label: str
    members: NDArray[np.bool_]
    style: dict[str, Any]


def predicted_vs_observed(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | MeanTime,
    *,
    horizon: float | None = None,
    cause: int | None = None,
    score: RiskScore | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The paper's plot: each observed time as a marker, and the predicted mean time as a line.

    Times past the horizon are drawn at it. Of more than 3,000 subjects, a fixed random 3,000 are
    shown, and the legend says so. Sampling weights are not shown.

    Args:
        outcome: What was observed.
        prediction: As in `pseudo_r2`; so are `horizon` and `cause`.
        score: The x axis, such as a linear predictor. The default is the predicted mean time.
        ax: The axes to draw on.
    """
    single = None if horizon is None else one_horizon(horizon)
    plain = requested(False, 0.95, None, None)
    call = prepare("pseudo_r2", outcome, prediction, single, cause, plain, weighting="event")
    x = mean = vector("prediction", call.job.inputs[0][0])
    if score is not None:
        if not isinstance(score, RiskScore):
            raise TypeError(
                f"score must be a RiskScore, got {type(score).__name__}. Wrap it in one."
            )
        check_pairing(outcome, score)
        x = vector("score", score.values)
    status, own = outcome.status, call.job.cause
    kinds = {"censored": status == 0, "event": status == own}
    kinds["competing event"] = (status > 0) & (status != own)
    groups = [Group(*kind, style) for kind, style in zip(kinds.items(), STYLES, strict=False)]
    ax = _style.axes(ax)
    draw(ax, x, outcome.time, mean, groups, call.horizons[0], None)
    _style.name(ax, "Predicted mean time" if score is None else "Risk score", "Time")
    return ax


def draw(
    ax: Axes,
    x: Floats,
    time: Floats,
    mean: Floats,
    groups: Sequence[Group],
    limit: float,
    title: str | None,
) -> None:
    shown = np.arange(len(x))
    if len(x) > _MOST_MARKERS:
        shown = np.random.default_rng(0).choice(len(x), _MOST_MARKERS, replace=False)
        title = f"{title or 'Subjects'}: a random {_MOST_MARKERS:,} of {len(x):,}"
    look: dict[str, Any] = {
        "linestyle": "none",
        "markeredgewidth": 0.7,
        "markersize": 4.5,
        "alpha": 0.8,
    }
    if len(shown) > _MOST_MARKERS / 4:
        look |= {"markersize": 2.5, "alpha": 0.55}
    entries: list[tuple[Artist, str]] = []
    for label, members, style in groups:
        if len(rows := shown[members[shown]]):
            (points,) = ax.plot(
                x[rows], np.minimum(time[rows], limit), label=label, **look, **style
            )
            entries.append((points, _style.literal(label)))
    rows = shown[np.argsort(x[shown], kind="stable")]
    (line,) = ax.plot(x[rows], mean[rows], color="black", linewidth=1.3)
    if limit < math.inf:
        ax.axhline(limit, color=_style.GREY, linestyle="--", linewidth=0.8)
    ax.update_datalim([(0, 0)], updatex=False)
    _style.legend(
        ax,
        [*entries, (line, "predicted")],
        title=None if title is None else _style.literal(title),
        title_fontsize="small",
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=4,
        columnspacing=0.8,
        handlelength=1,
        handletextpad=0.3,
    )
