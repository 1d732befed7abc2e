"""Errors against step size, mesh size or work, on logarithmic axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..labels import SYMBOLS, size_label
from ..studies.statistics import Curve
from ..studies.study import Study, curve, size_name
from .style import COLOURS, GUIDE, MARKERS, SCHEME_LABELS, panels


@dataclass(frozen=True)
class Panel:
    title: str
    curves: Mapping[str, Curve]
    slopes: Sequence[float] = ()
    xlabel: str = "$k$"


def loglog(*contents: Panel) -> Figure:
    """Curves with their 95 % bands, and dashed guides of the given slopes."""
    with panels(len(contents)) as (figure, axes):
        for ax, panel in zip(axes, contents, strict=True):
            draw(ax, panel, most_ticks=7 - len(contents))
        labels = [list(panel.curves) for panel in contents]
        if any(names != labels[0] for names in labels):
            for ax in axes:
                ax.legend()
        elif len(labels[0]) > 1:
            entries = axes[0].get_legend_handles_labels()
            figure.legend(*entries, loc="outside lower center", ncols=3)
    return figure


def draw(ax: Any, panel: Panel, most_ticks: int) -> None:
    shown = []
    for i, (label, data) in enumerate(panel.curves.items()):
        norms = np.where(data.norms() > 0, data.norms(), np.nan)
        # Every other marker is open and larger, so that a curve shows through its twin.
        marker = {"fillstyle": "none", "markersize": 7} if i % 2 else {}
        ax.plot(data.sizes, norms, marker=MARKERS[i], color=COLOURS[i], label=label, **marker)
        if np.isfinite(norms).all():
            shown.append(data)
            if data.values.shape[1] > 1:
                _, low, high = np.transpose(data.estimates())
                ax.fill_between(data.sizes, low, high, color=COLOURS[i], alpha=0.2, linewidth=0)
    ax.set(title=panel.title, xlabel=panel.xlabel, xscale="log")
    if not shown:
        ax.text(0.5, 0.5, "the error is zero", ha="center", transform=ax.transAxes)
        return
    ax.set_yscale("log")
    for slope in panel.slopes:
        _guide(ax, shown, slope)
    sizes = np.unique(np.concatenate([data.sizes for data in shown]))
    sizes = sizes[:: -(-len(sizes) // most_ticks)]
    ax.set_xticks(sizes, [size_label(size) for size in sizes])
    ax.set_xticks([], minor=True)
    if np.ptp(np.log10(ax.get_ylim())) < 1.8:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.25)


def _guide(ax: Any, curves: list[Curve], slope: float) -> None:
    """Drawn beside the curve that it fits best, on the side away from the others."""

    def misfit(data: Curve) -> float:
        return abs(np.polyfit(np.log(data.sizes), np.log(data.norms()), 1)[0] - slope)

    nearest = min(curves, key=misfit)
    sizes, norms = nearest.sizes[-3:], nearest.norms()[-3:]
    heights = [data.norms()[-1] for data in curves]
    above = np.log(norms[-1]) > np.log(heights).mean() + 1e-9
    fine_enough = norms / sizes**slope
    line = (1.35 * fine_enough.max() if above else fine_enough.min() / 1.35) * sizes**slope
    ax.plot(sizes, line, "--", color=GUIDE, linewidth=1)
    leftwards = above == (slope > 0)
    words = "" if len(ax.figure.axes) > 2 else "slope "  # narrow panels have no room
    ax.annotate(
        f"{words}{Fraction(slope).limit_denominator(4)}".replace("-", "\N{MINUS SIGN}"),
        (np.sqrt(sizes[0] * sizes[-1]), np.sqrt(line[0] * line[-1])),
        xytext=(-2 if leftwards else 2, 2 if above else -2),
        textcoords="offset points",
        ha="right" if leftwards else "left",
        va="bottom" if above else "top",
        color=GUIDE,
        fontsize=8.5,
    )


def curves_of(studies: Mapping[str, Study], norm: str) -> dict[str, Curve]:
    return {SCHEME_LABELS.get(name, name): curve(study, norm) for name, study in studies.items()}


def studies_side_by_side(
    studies: Mapping[str, Study], slopes: Mapping[str, Sequence[float]]
) -> Figure:
    """A panel for each norm in ``slopes``, and in it a curve for each study."""
    xlabel = f"${size_name(next(iter(studies.values())))}$"
    return loglog(
        *(Panel(SYMBOLS[n], curves_of(studies, n), guides, xlabel) for n, guides in slopes.items())
    )


def _norms_panel(study: Study, title: str, norms: Sequence[str], slope: float) -> Panel:
    return Panel(title, {SYMBOLS[norm]: curve(study, norm) for norm in norms}, [slope], "$h$")


def figure1(study: Study) -> Figure:
    """The paper's Figure 1: the velocity's errors in Test 2."""
    return loglog(
        _norms_panel(study, "Velocity error in $H^1$", ["velocity_l2_h1"], 1),
        _norms_panel(study, "Velocity error in $L^2$", ["velocity_l2_l2", "velocity_max_l2"], 2),
    )


def figure2(study: Study) -> Figure:
    """The paper's Figure 2: the pressure's error in Test 2."""
    norm = "pressure_l1_l2"
    return loglog(_norms_panel(study, f"Pressure error, {SYMBOLS[norm]}", [norm], 1.5))
