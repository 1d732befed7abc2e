"""Figures that explain rather than measure: the MINI element, and quantities along a path."""

from collections.abc import Mapping

import numpy as np
import skfem
from matplotlib.figure import Figure

from ..display.style import COLOURS, MAGNITUDE, panels
from ..support.arrays import Array


def mini_element() -> Figure:
    """Where the unknowns sit on a triangle, and two of the velocity's basis functions."""
    element = skfem.ElementTriMini()
    fine = skfem.MeshTri.init_refdom().refined(5)
    # The numbers of these two among the element's basis functions.
    top_hat = 2
    bubble = 3
    corners = np.array([[0, 1, 0.5], [0, 0, np.sqrt(3) / 2]])
    with panels(3, height=2.5) as (figure, axes):
        for ax, title in zip(axes, ["Unknowns", "A hat function", "The bubble"], strict=True):
            ax.fill(*corners, fill=False, linewidth=1)
            ax.set(title=title, aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.1, 0.97))
            ax.axis("off")
        axes[0].plot(*np.c_[corners, corners.mean(axis=1)], "o", markersize=7, label="velocity")
        axes[0].plot(*corners, "s", markersize=13, fillstyle="none", label="pressure")
        axes[0].legend(loc="upper left", bbox_to_anchor=(-0.15, 1), labelspacing=1)
        for ax, function in zip(axes[1:], (top_hat, bubble), strict=True):
            values = element.lbasis(fine.p, function)[0].clip(0, 1)
            x = corners[:, 1:] @ fine.p  # the reference triangle, made equilateral
            image = ax.tricontourf(*x, fine.t.T, values, np.linspace(0, 1, 11), cmap=MAGNITUDE)
        figure.colorbar(image, shrink=0.8, ticks=[0, 0.5, 1])
    return figure


def histories(contents: Mapping[str, Mapping[str, Array]]) -> Figure:
    """Quantities against time, in a panel for each title of ``contents``.

    Each labelled array holds a value per time step, up to t = 1.
    """
    with panels(len(contents), height=3.0) as (figure, axes):
        for ax, (title, lines) in zip(axes, contents.items(), strict=True):
            for i, (label, values) in enumerate(lines.items()):
                t = np.linspace(0, 1, len(values) + 1)[1:]
                ax.plot(t, values, color=COLOURS[i], linewidth=0.6 + 0.6 * i, label=label)
            ax.set(title=title, xlabel="$t$")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
