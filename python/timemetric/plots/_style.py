"""The look that all plots share."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from timemetric._checks.text import printable

# Okabe and Ito's palette, without its yellow, which is lost on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#777777"
_LINES = ("-", "--", "-.", (0, (1, 1)))
_MARKERS = "os^Dv"
_LONGEST_NAME, _LONGEST_LINE = 40, 24


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, got {type(ax).__name__}. Or pass None.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def line(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _LINES[place % len(_LINES)]}


def marker(place: int) -> str:
    return _MARKERS[place % len(_MARKERS)]


def literal(text: object) -> str:
    """A user's text, which matplotlib must not read as a formula."""
    return printable(str(text)).replace("$", r"\$")


def short(text: object) -> str:
    """A model's name, cut in the middle if it would crowd out the plot."""
    return literal(_cut(text))


def wrapped(text: object) -> str:
    """As `short`, on several lines if it is long."""
    return "\n".join(map(literal, textwrap.wrap(printable(_cut(text)), _LONGEST_LINE)))


def _cut(text: object) -> str:
    whole, half = str(text), _LONGEST_NAME // 2
    return whole if len(whole) <= _LONGEST_NAME else f"{whole[:half]}…{whole[-half:]}"


def name(ax: Axes, x: str, y: str, title: str | None = None) -> None:
    ax.set(xlabel=literal(x), ylabel=literal(y))
    if title is not None:
        ax.set_title(literal(title))


def legend(ax: Axes | Figure, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    if entries:
        # matplotlib leaves out a label that starts with an underscore, so the texts come after.
        handles = [handle for handle, _ in entries]
        look: dict[str, Any] = {"edgecolor": "none", "framealpha": 0.7, "fontsize": "small"}
        made = ax.legend(handles, ["-"] * len(handles), **look, **options)
        for text, (_, label) in zip(made.get_texts(), entries, strict=True):
            text.set_text(label)


def band(ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: Any) -> None:
    ax.fill_between(x, lower, upper, color=colour, alpha=0.15, linewidth=0)
