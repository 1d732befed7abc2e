"""Legends that show every name as typed, and cover nothing."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.mathtext import MathTextParser
from matplotlib.path import Path

from .latex import as_latex

_PLACES = ["upper left", "lower right", "upper right", "lower left", "upper center", "lower center"]
_MARGIN = 5 / 72  # inches around a legend, to clear the markers too
# To make room for a legend, the y-axis grows by this fraction, and at most this often.
_GROWTH = 0.15
_MOST_GROWTHS = 8


def name(line: Any, label: str) -> None:
    """Give a line its entry in the legend, in a form that Matplotlib can draw."""
    if rcParams["text.usetex"]:
        label = as_latex(label)
    elif "$" in label:
        try:
            MathTextParser("path").parse(label)
        except ValueError:  # dollars that hold no valid formula are plain dollars
            label = label.replace("$", r"\$")
    # Matplotlib leaves out of a legend every name that is empty or starts with an underscore.
    line.set_label(f" {label}" if label[:1] in ("", "_") else label)


def below(figure: Any, ax: Any) -> None:
    """Put the legend of ``ax`` below the whole figure, with as many columns as fit."""
    entries = ax.get_legend_handles_labels()
    for columns in (4, 3, 2, 1):
        legend = figure.legend(*entries, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < figure.bbox.width:
            return
        legend.remove()


def clear_of_curves(ax: Any) -> None:
    """Put a legend in a free place, if need be by extending the axes upwards, or else below."""
    limits = ax.get_ylim()
    legend = ax.legend(loc=_PLACES[0], fontsize="small")
    legend.set_in_layout(False)
    for _ in range(_MOST_GROWTHS):
        ax.figure.figure.draw_without_rendering()  # the layout decides how large the axes are
        for place in _PLACES:
            legend.set_loc(place)
            if _is_clear(ax, legend.get_window_extent()):
                return
        low, high = ax.get_ylim()
        ax.set_ylim(low, high * (high / low) ** _GROWTH if ax.get_yscale() == "log" else 2 * high)
    ax.set_ylim(limits)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), fontsize="small")


def _is_clear(ax: Any, box: Any) -> bool:
    """Whether a legend in this box fits the axes, and touches none of their lines and texts."""
    if box.width > ax.bbox.width:
        return False
    box = box.padded(_MARGIN * ax.figure.dpi)
    for line in ax.lines:
        points = line.get_transform().transform(line.get_xydata())
        points = points[np.isfinite(points).all(axis=1)]
        if box.count_contains(points) or Path(points).intersects_bbox(box, filled=False):
            return False
    return not any(text.get_window_extent().overlaps(box) for text in ax.texts)
