"""The one figure style: Okabe-Ito colours, and markers so that colour is never the only cue."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
MARKERS = "os^Dv*"
GUIDE = "#666666"
MAGNITUDE, SIGNED = "cividis", "PuOr_r"
SCHEME_LABELS = {
    "milstein": "Milstein",
    "euler": "Euler",
    "projected-milstein": "projected Milstein",
}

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


@contextmanager
def panels(count: int = 1, height: float = 3.3) -> Iterator[tuple[Figure, Any]]:
    """A row of axes. The style holds inside the block, and the user's own settings are kept."""
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure(figsize=(5.0 if count == 1 else 7.6, height), layout="constrained")
        yield figure, figure.subplots(1, count, squeeze=False)[0]
