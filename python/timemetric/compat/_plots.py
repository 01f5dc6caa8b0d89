"""Observed and predicted times against the risk score."""

import math
import string
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import finite_vector, offence, require, vector, whole_number
from timemetric._errors import InputError
from timemetric.compat import _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# R's plotting symbols 0 to 25; those below 15 are open.
_SYMBOLS = "so^+xDvs*DoXsXsso^DooosD^v"
_FIRST_FILLED = 15
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_TAGS: dict[str, Sequence[str]] = {
    "a": string.ascii_lowercase,
    "A": string.ascii_uppercase,
    "1": (),
    "i": _ROMAN,
    "I": [tag.upper() for tag in _ROMAN],
}


def pa_plot_pred(
    data: Mapping[str, Any],
    title: str | None = None,
    xlab: str = "Risk Score",
    ylab: str = "Days",
    label_name: Sequence[str] = ("censored", "event"),
    levels: Sequence[int] | None = None,
    shape_style: Sequence[int | str] | None = None,
    legend_name: str = "status",
    invert_linear: bool = True,
    sample_index: ArrayLike | None = None,
    restrict_time: float | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the observed times, and `pred` as a line, against `linear.pred`.

    Args:
        data: What a `pa_predict` function returns.
        label_name: The legend's name for each of `levels`. Further ones are named by their code.
        levels: The statuses to show. The default is 0, 1, and any other that occurs.
        shape_style: A matplotlib marker, or R's number for a symbol, for each of `levels`.
        invert_linear: Negate `linear.pred`, so that an AFT model's rises with the risk.
        sample_index: The rows to show, counted **from 0**.
        restrict_time: Cap the times here, at a dashed line.
        ax: The axes to draw on. The default is a new figure's.
    """
    from timemetric.plots import _style, _times

    times, status, pred, linear = _inputs.fields(
        "data", data, "times", "status", "pred", "linear.pred"
    )
    outcome = _inputs.competing(times, status, "times")
    mean, score = finite_vector("pred", pred), finite_vector("linear.pred", linear)
    _inputs.paired(**{"times": times, "pred": pred, "linear.pred": linear})
    rows = np.arange(len(mean)) if sample_index is None else _rows(sample_index, len(mean))
    codes, labels = _levels(levels, outcome.causes), _inputs.listed("label_name", label_name)
    shape_style = None if shape_style is None else _inputs.listed("shape_style", shape_style)
    if shape_style is not None and len(shape_style) < len(codes):
        rule = f"have a shape for each of the levels {codes}"
        raise offence("shape_style", rule, shape_style, (), "Add some, or leave it out.")
    groups = []
    for place, code in enumerate(codes):
        label = str(labels[place]) if place < len(labels) else f"status {code}"
        style = _times.STYLES[place % len(_times.STYLES)]
        if shape_style is not None:
            style = _shaped(style, shape_style[place])
        groups.append(_times.Group(label, outcome.status[rows] == code, style))
    limit = _inputs.time_point("restrict_time", restrict_time, math.inf, finite=False)
    ax = _style.axes(ax)
    x = -score[rows] if invert_linear else score[rows]
    _times.draw(
        ax, x, outcome.time[rows], np.minimum(mean[rows], limit), groups, limit, legend_name
    )
    _style.name(ax, xlab, ylab, title)
    return ax


def pa_plot_summary(
    data_list: Sequence[Mapping[str, Any]] | Mapping[str, Mapping[str, Any]],
    titles: Sequence[str] | None = None,
    plot_fun: Callable[..., Any] = pa_plot_pred,
    ncol: int = 2,
    tag_levels: str | None = "a",
    invert_linear: bool | Sequence[bool] = True,
    xlab: str = "Risk Score",
    ylab: str = "Days",
    label_name: Sequence[str] = ("Censored", "Event"),
    levels: Sequence[int] | None = None,
    shape_style: Sequence[int | str] | None = None,
    sample_size: int | None = None,
    restrict_time: float | None = None,
    legend_name: str = "Status",
    seed: int | None = None,
) -> "Figure":
    """A panel of `pa_plot_pred` for each result in `data_list`.

    Args:
        data_list: A list of results, or a dict whose keys are the default titles.
        plot_fun: It takes the arguments of `pa_plot_pred`, `ax` included.
        ncol: Panels in a row.
        tag_levels: How the panels are numbered: `"a"`, `"A"`, `"1"`, `"i"`, `"I"` or None.
        invert_linear: One value for all panels, or one for each.
        sample_size: Show this many subjects, drawn with `seed`: the same in panels of one size.
    """
    from matplotlib import pyplot

    _inputs.several_results("data_list", data_list)
    results = list(data_list.values() if isinstance(data_list, Mapping) else data_list)
    if not results:
        raise InputError("data_list must not be empty, got no result. Pass one for each panel.")
    if titles is None and isinstance(data_list, Mapping):
        titles = list(data_list)
    headings = _for_each("titles", titles, len(results))
    inverted = _for_each("invert_linear", invert_linear, len(results))
    tags = None if tag_levels is None else _TAGS[choice("tag_levels", tag_levels, tuple(_TAGS))]
    columns = min(whole_number("ncol", ncol, 1), len(results))
    rows = math.ceil(len(results) / columns)
    draws = np.random.SeedSequence(None if seed is None else whole_number("seed", seed, 0))
    samples = [_sample(result, sample_size, draws) for result in results]
    figure = pyplot.figure(figsize=(5.5 * columns, 4 * rows), layout="constrained")
    for place, result in enumerate(results):
        ax = figure.add_subplot(rows, columns, place + 1)
        plot_fun(
            result,
            title=headings[place],
            xlab=xlab,
            ylab=ylab,
            label_name=label_name,
            levels=levels,
            shape_style=shape_style,
            legend_name=legend_name,
            invert_linear=inverted[place],
            sample_index=samples[place],
            restrict_time=restrict_time,
            ax=ax,
        )
        if tags is not None:
            ax.set_title(
                tags[place] if place < len(tags) else str(place + 1), loc="left", weight="bold"
            )
    return figure


def _levels(levels: Any, causes: tuple[int, ...]) -> list[int]:
    if levels is None:
        return sorted({0, 1, *causes})
    # R's factor levels are often written as text.
    given = (
        int(x) if isinstance(x, str) and x.isdecimal() else x
        for x in _inputs.listed("levels", levels)
    )
    return [whole_number("levels", level, 0) for level in given]


def _for_each(name: str, values: Any, count: int) -> list[Any]:
    if np.ndim(values) == 0:
        return [values] * count
    if len(values) not in (1, count):
        raise offence(
            name,
            f"have one entry for each of the {count} panels",
            values,
            (),
            "Add or remove some.",
        )
    return list(values) * (count // len(values))


def _sample(result: Any, size: int | None, draws: np.random.SeedSequence) -> ArrayLike | None:
    count = len(_inputs.fields("each of data_list", result, "times")[0])
    if size is None or whole_number("sample_size", size, 1) >= count:
        return None
    return np.random.default_rng(draws).choice(count, int(size), replace=False)


def _rows(sample_index: ArrayLike, count: int) -> Any:
    mask = np.asarray(sample_index)
    if mask.dtype == bool and mask.shape == (count,):
        return np.flatnonzero(mask)
    rows = vector("sample_index", sample_index)
    valid = (rows >= 0) & (rows < count) & (rows == np.floor(rows))
    require("sample_index", rows, valid, f"be rows from 0 to {count - 1}", "Subtract 1 from R's.")
    return rows.astype(np.intp)


def _shaped(style: dict[str, Any], shape: int | str) -> dict[str, Any]:
    if isinstance(shape, str):
        return style | {"marker": shape}
    if whole_number("shape_style", shape, 0) >= len(_SYMBOLS):
        raise offence(
            "shape_style", "be R's symbols 0 to 25", shape, (), "Or pass matplotlib markers."
        )
    return style | {
        "marker": _SYMBOLS[int(shape)],
        "fillstyle": "none" if shape < _FIRST_FILLED else "full",
    }
