"""Errors against step size, mesh size or work, on logarithmic axes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..support import checks
from . import legends
from .labels import SCHEME_LABELS, size_labels, tex, trimmed
from .style import COLOURS, GUIDE, MARKERS, panels

Curve = Any  # the class of that name in studies.statistics

_FINEST = slice(-3, None)  # the levels that show an order best, and that a guide runs along
_GUIDE_GAP = 1.35  # the factor between a guide and its curve
# An axis of errors that spans less than these factors is widened, gets even ticks, or gets ticks
# at 1, 2 and 5 times the powers of ten.
_FLAT = 1.2
_NARROW = 7
_SHORT = 60


@dataclass(frozen=True)
class Panel:
    """What one pair of axes shows: curves of errors, and dashed guides of the given slopes.

    With ``slopes=None`` the guides take the curves' own slopes, to the nearest half.
    """

    title: str
    curves: Mapping[Any, Curve]
    slopes: Sequence[float] | None = ()
    xlabel: str = "$k$"
    labels: Sequence[str] | None = None

    @property
    def names(self) -> list[str]:
        """The ``labels`` as typed, or else the curves' keys, with a scheme's name spelled out."""
        return list(self.labels or (SCHEME_LABELS.get(key, str(key)) for key in self.curves))


def loglog(*contents: Panel) -> Figure:
    """A figure of these panels in a row, each curve with its 95 % band."""
    with panels(len(contents)) as (figure, axes):
        draw_panels(axes, contents, own_figure=True)
    return figure


def draw_panels(axes: Sequence[Any], contents: Sequence[Panel], own_figure: bool) -> None:
    """Draw each panel. In a figure of their own, panels with the same curves share one legend."""
    for ax, panel in zip(axes, contents, strict=True):
        draw(ax, panel)
    if own_figure and all(panel.names == contents[0].names for panel in contents):
        if len(contents[0].names) > 1:
            legends.below(axes[0].figure, axes[0])
    else:
        for ax in axes:
            legends.clear_of_curves(ax)


def draw(ax: Any, panel: Panel) -> None:
    """Draw a panel without its legend."""
    shown = []  # the curves that have no zero error
    styles = zip(panel.names, panel.curves.values(), cycle(COLOURS), cycle(MARKERS))
    for i, (label, data, colour, shape) in enumerate(styles):
        norms = np.where(data.norms() > 0, data.norms(), np.nan)
        # Every other marker is open and larger, so that a curve shows through its twin.
        marker = {"fillstyle": "none", "markersize": 7} if i % 2 else {}
        (line,) = ax.plot(data.sizes, norms, marker=shape, color=colour, **marker)
        legends.name(line, label)
        if np.isfinite(norms).all():
            shown.append(data)
            if data.values.shape[1] > 1 and not data.heavy_tailed:
                _, low, high = np.transpose(data.estimates())
                ax.fill_between(data.sizes, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.set(title=panel.title, xlabel=panel.xlabel, xscale="log")
    if not shown:
        ax.text(0.5, 0.5, "the error is zero", ha="center", transform=ax.transAxes)
        return
    ax.set_yscale("log")
    ax.margins(y=0.09)  # room for the labels of the guides
    lines = [data for data in shown if len(data.sizes) > 1]
    slopes = panel.slopes
    if slopes is None:
        slopes = sorted({round(2 * data.slope(_FINEST)) / 2 for data in lines} - {0})
    for slope in checks.listed(slopes) if lines else ():
        _guide(ax, lines, checks.finite("slopes", slope))
    sizes = np.unique(np.concatenate([data.sizes for data in shown]))
    most_ticks = max(3, 7 - len(ax.figure.axes))  # narrow panels have room for fewer
    sizes = sizes[:: math.ceil(len(sizes) / most_ticks)]
    ax.set_xticks(sizes, [tex(text) if "e" in text else text for text in size_labels(sizes)])
    ax.set_xticks([], minor=True)
    _label_errors(ax)
    ax.grid(alpha=0.25)


def _label_errors(ax: Any) -> None:
    """Add ticks to a short axis of errors, on which powers of ten alone would be too few."""
    low, high = ax.get_ylim()
    if high < _FLAT * low:  # a flat curve should look flat
        ax.set_ylim(low / 1.1, high * 1.1, auto=None)
    if high < _SHORT * low:
        even = high < _NARROW * low
        ax.yaxis.set_major_locator(MaxNLocator(5) if even else LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(lambda value, _: _tick(value, plain=1e-4 <= low < 1e4))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _tick(value: float, plain: bool) -> str:
    return trimmed(f"{value:.12f}") if plain else tex(trimmed(f"{value:.10e}"))


def _guide(ax: Any, curves: list[Curve], slope: float) -> None:
    """Draw a guide beside the curve that it fits best, on the side away from the others."""
    nearest = min(curves, key=lambda data: abs(data.slope(_FINEST) - slope))
    sizes = nearest.sizes[_FINEST]
    norms = nearest.norms()[_FINEST]
    heights = [data.norms()[-1] for data in curves]
    above = np.log(norms[-1]) > np.log(heights).mean() + 1e-9  # a tie goes below
    constants = norms / sizes**slope
    line = (constants.max() * _GUIDE_GAP if above else constants.min() / _GUIDE_GAP) * sizes**slope
    ax.plot(sizes, line, "--", color=GUIDE, linewidth=1)
    leftwards = above == (slope > 0)
    words = "" if len(ax.figure.axes) > 2 else "slope "  # narrow panels have no room
    number = Fraction(slope) if 4 * slope % 1 == 0 else round(slope, 2)  # quarters as fractions
    ax.annotate(
        f"{words}{number}".replace("-", "\N{MINUS SIGN}"),
        (np.sqrt(sizes[0] * sizes[-1]), np.sqrt(line[0] * line[-1])),
        xytext=(-2 if leftwards else 2, 2 if above else -2),
        textcoords="offset points",
        ha="right" if leftwards else "left",
        va="bottom" if above else "top",
        color=GUIDE,
        fontsize=8.5,
    )
