"""Panels of plots as one image that needs no other file."""

import base64
import io
import math
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from timemetric.plots import _style

_WIDTH_INCHES = 8.6
# Each marker of a vector image takes a line of text.
_MOST_MARKERS = 300
# Whatever the user's own style is. Text stays text, which is small and can be in any script.
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "svg.fonttype": "none",
    "svg.hashsalt": "timemetric",
}


def image(
    panels: Sequence[Callable[..., Any]], row_inches: float, columns: int, alike: bool
) -> str:
    """A data URI. Each panel takes `ax`, and a row has room for `columns` of them.

    Panels that are `alike` have the same series and rows, which are then named only once.
    """
    used = min(len(panels), columns)
    rows = math.ceil(len(panels) / used)
    width = _WIDTH_INCHES * (1 if used == columns else 1.2 * used / columns)
    with matplotlib.style.context(["default", _STYLE]), io.BytesIO() as file:
        canvas = Figure(figsize=(width, rows * row_inches + 0.3 * alike))
        for place, draw in enumerate(panels, 1):
            draw(ax=(ax := canvas.add_subplot(rows, used, place)))
            for line in ax.lines:
                if line.get_linestyle() == "None" and np.size(line.get_xdata()) > _MOST_MARKERS:
                    line.set_rasterized(True)
        if alike:
            _name_once(canvas, used)
        # A figure that has an engine of its own is drawn twice.
        ConstrainedLayoutEngine().execute(canvas)
        canvas.savefig(file, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"


def _name_once(canvas: Figure, columns: int) -> None:
    entries: dict[str, Any] = {}
    names = [[label.get_text() for label in ax.get_yticklabels()] for ax in canvas.axes]
    for place, ax in enumerate(canvas.axes):
        if (legend := ax.get_legend()) is not None:
            texts = (text.get_text() for text in legend.get_texts())
            entries = dict(zip(texts, legend.legend_handles, strict=True)) | entries
            legend.remove()
        if place % columns and ax.yaxis_inverted() and names[place] == names[place - 1]:
            ax.tick_params(labelleft=False)
    across = 2 if max(map(len, entries), default=0) > 24 else 4
    _style.legend(
        canvas, [(a, b) for b, a in entries.items()], loc="outside upper center", ncols=across
    )
