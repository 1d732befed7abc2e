"""The one figure style: Okabe-Ito colours, and markers so that colour is never the only cue."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
MARKERS = "os^Dv*"
GUIDE = "#666666"
MAGNITUDE = "cividis"
SIGNED = "PuOr_r"
DPI = 120

_SETTINGS: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.markersize": 4.5,
    "lines.linewidth": 1.4,
}


def _layout(count: int, height: float) -> dict[str, Any]:
    """The arguments of a figure with ``count`` panels in a row. Its sizes are in inches."""
    return {"figsize": (5.0 if count == 1 else 7.6, height), "dpi": DPI, "layout": "constrained"}


@contextmanager
def panels(count: int = 1, height: float = 3.3) -> Iterator[tuple[Figure, Any]]:
    """A row of axes. The style holds inside the block, and the user's own settings are kept."""
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure(**_layout(count, height))
        yield figure, figure.subplots(1, count, squeeze=False)[0]


@contextmanager
def axes_for(ax: Any, count: int, height: float = 3.3) -> Iterator[Any]:
    """The user's axes, in the user's style, or else a row in a new figure of pyplot's."""
    if ax is not None:
        axes = np.ravel(ax)
        if len(axes) != count or not all(isinstance(entry, Axes) for entry in axes):
            raise ValueError(f"ax must be {count} Matplotlib axes, one for each panel, got {ax!r}")
        yield axes
        return
    from matplotlib import pyplot

    # The backend starts here, and not inside the block, which would undo its settings.
    figure = pyplot.figure(**_layout(count, height))
    try:
        with matplotlib.rc_context(_SETTINGS):
            yield figure.subplots(1, count, squeeze=False)[0]
    except ValueError:  # a request that is refused leaves no empty figure behind
        pyplot.close(figure)
        raise
