"""Observed and predicted times, against a risk score."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from timemetric._checks.arguments import one_horizon
from timemetric._checks.arrays import Floats, common_index, same_length, vector
from timemetric._errors import InputError
from timemetric._metrics import METRICS
from timemetric._metrics.single import require_served
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import IncidenceCurves, MeanTime, Prediction, RiskScore, SurvivalCurves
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
    require_served(METRICS["pseudo_r2"].plain, type(prediction))
    own = as_outcome(outcome)._cause(cause)
    tau = outcome._default_horizon() if horizon is None else one_horizon(horizon)
    require_one_cause(outcome, prediction)
    means = prediction if isinstance(prediction, MeanTime) else prediction.mean_time(horizon=tau)
    x = mean = column("prediction", means, outcome)
    if score is not None:
        if not isinstance(score, RiskScore):
            raise TypeError(
                f"score must be a RiskScore, got {type(score).__name__}. Wrap it in one."
            )
        x = column("score", score, outcome)
    status = outcome.status
    kinds = {"censored": status == 0, "event": status == own}
    kinds["competing event"] = (status > 0) & (status != own)
    groups = [Group(*kind, style) for kind, style in zip(kinds.items(), STYLES, strict=False)]
    ax = _style.axes(ax)
    draw(ax, x, outcome.time, mean, groups, tau, None)
    _style.name(ax, "Predicted mean time" if score is None else "Risk score", "Time")
    return ax


def require_one_cause(outcome: Outcome, prediction: Prediction) -> None:
    if isinstance(prediction, SurvivalCurves) and len(outcome.causes) > 1:
        raise InputError(
            "outcome must have one kind of event for SurvivalCurves, got the causes "
            f"{list(outcome.causes)}. Pass the cause's cumulative incidence as IncidenceCurves."
        )


def column(name: str, prediction: Prediction, outcome: Outcome) -> Floats:
    same_length({"outcome": outcome, name: prediction})
    common_index({"outcome": outcome._index, name: prediction._index})
    values = prediction.values
    return vector(name, values[:, 0] if values.shape[1:] == (1,) else values)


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
