"""What the figures share. Series differ in marker or fill as well as in colour."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette for colour-blind readers.
BLUE, ORANGE, GREY = "#0072B2", "#E69F00", "#555555"


def panels(
    rows: int, columns: int, title: str, *, size: tuple[float, float] = (2.8, 2.4), **sharing
) -> tuple[Figure, np.ndarray]:
    """A figure with a grid of axes, each of about `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.5), layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for ax in grid.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize="small")
    return figure, grid


def share_legend(figure: Figure) -> None:
    """Replace the panels' legends, which are alike, with one below them all."""
    legends = [ax.get_legend() for ax in figure.axes]
    first = legends[0]
    figure.legend(
        first.legend_handles,
        [text.get_text() for text in first.get_texts()],
        title=first.get_title().get_text(),
        loc="outside lower center",
        ncols=len(first.legend_handles),
        frameon=False,
    )
    for legend in legends:
        legend.remove()


def models_side_by_side(axes: np.ndarray, summary: pd.DataFrame, labels: dict[str, str]) -> None:
    """A panel for each metric, with the models in falling order of the first."""
    by_metric = {metric: summary[summary["metric"] == metric] for metric in labels}
    order = by_metric[next(iter(labels))].sort_values("mean", ascending=False)["model"]
    for ax, (metric, label) in zip(axes, labels.items(), strict=True):
        _dots(ax, by_metric[metric].set_index("model").loc[order])
        ax.set_title(label, fontsize="medium")
        ax.set_yticks(range(len(order)), order if ax is axes[0] else [""] * len(order))


def _dots(ax: Axes, values: pd.DataFrame) -> None:
    for place, (model, row) in enumerate(values.iterrows()):
        colour, marker = (ORANGE, "s") if "*" in str(model) else (BLUE, "o")
        ax.plot([row["lower"], row["upper"]], [place, place], color=colour)
        ax.plot(row["mean"], place, marker, color=colour, markersize=5)
        ax.annotate(
            f"{row['mean']:.3f}",
            (row["mean"], place),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            fontsize="x-small",
        )
    ax.set_ylim(len(values) - 0.5, -0.8)
    ax.margins(x=0.1)
    ax.locator_params(axis="x", nbins=5)
    ax.grid(axis="y", color="0.93")
