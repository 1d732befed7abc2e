"""Pictures of two-dimensional flows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

from ..arrays import Array
from ..studies.flow import Flow
from ..studies.solution import Solution
from . import rates
from .style import COLOURS, MAGNITUDE, SIGNED, panels


def _raster(flow: Flow, points: int = 61) -> Array:
    """Evenly spaced points of the flow's domain, which must be a rectangle."""
    corners = flow.space.mesh.p
    return np.array(np.meshgrid(*np.linspace(corners.min(axis=1), corners.max(axis=1), points).T))


def _frame(ax: Any, title: str, x: Array) -> None:
    xlim, ylim = (x[0].min(), x[0].max()), (x[1].min(), x[1].max())
    ax.set(title=title, aspect="equal", xlim=xlim, ylim=ylim, xticks=xlim, yticks=ylim)
    ax.spines[:].set_visible(False)


def _shade(ax: Any, title: str, x: Array, values: Array, signed: bool = False) -> None:
    top = np.abs(values).max()
    colours, bottom = (SIGNED, -top) if signed else (MAGNITUDE, 0)
    image = ax.contourf(*x, values, levels=20, cmap=colours, vmin=bottom, vmax=top)
    ax.figure.colorbar(image, shrink=0.85)
    _frame(ax, title, x)


def _stream(ax: Any, title: str, x: Array, velocity: Array) -> None:
    _shade(ax, title, x, np.hypot(*velocity))
    ax.streamplot(*x, *velocity, color="white", linewidth=0.6, density=0.9, arrowsize=0.7)


def portrait(flow: Flow) -> Figure:
    """The first sample's speed with streamlines, and its pressure."""
    x = _raster(flow)
    with panels(2) as (figure, (left, right)):
        _stream(left, f"Speed and streamlines at $t = {flow.time:g}$", x, flow.velocity(x)[0])
        _shade(right, "Pressure", x, flow.pressure(x)[0], signed=True)
    return figure


def glance(flow: Flow, panel: rates.Panel) -> Figure:
    """The first sample's streamlines, beside a panel of errors."""
    x = _raster(flow)
    with panels(2) as (figure, (left, right)):
        _stream(left, "One sample: speed and streamlines", x, flow.velocity(x)[0])
        rates.draw(right, panel, most_ticks=3)
        right.legend()
    return figure


def mean_and_variance(flow: Flow) -> Figure:
    x = _raster(flow)
    velocities = flow.velocity(x)
    with panels(2) as (figure, (left, right)):
        _stream(left, "Mean flow: speed and streamlines", x, velocities.mean(axis=0))
        variance = velocities.var(axis=0, ddof=1).sum(axis=0)
        _shade(right, r"Variance $\mathbb{E}|u - \mathbb{E}u|^2$", x, variance)
    return figure


def arrows(x: Array, fields: Mapping[str, Array]) -> Figure:
    """Vector fields on the points ``x``, to one scale."""
    longest = max(np.hypot(*field).max() for field in fields.values())
    with panels(len(fields), height=2.8) as (figure, axes):
        for ax, colour, (title, field) in zip(axes, COLOURS, fields.items(), strict=False):
            ax.quiver(*x, *field, color=colour, scale=11 * longest, pivot="middle", width=0.007)
            ax.set(title=title, aspect="equal", xticks=[0, 1], yticks=[0, 1])
    return figure


def speed_on_mesh(flow: Flow) -> Figure:
    """The first sample's speed on any triangle mesh, with the mesh drawn over it."""
    mesh = flow.space.mesh
    speed = np.hypot(*flow.velocity(mesh.p)[0])
    with panels(height=2.4) as (figure, (ax,)):
        image = ax.tripcolor(*mesh.p, mesh.t.T, speed, shading="gouraud", cmap=MAGNITUDE, vmin=0)
        ax.triplot(*mesh.p, mesh.t.T, color="white", linewidth=0.3)
        figure.colorbar(image, shrink=0.85)
        _frame(ax, f"Speed at $t = {flow.time:g}$", mesh.p)
    return figure


def film(solution: Solution, noise_free: Solution) -> FuncAnimation:
    """The first sample's speed at the saved times, beside ‖u‖ of all. Both observed that norm."""
    assert solution.observed is not None and noise_free.observed is not None
    x = _raster(solution, points=41)
    speeds = [np.hypot(*solution.at(t).velocity(x)[0]) for t in solution.times]
    t = np.linspace(0, solution.time, solution.observed.shape[1] + 1)[1:]
    with panels(2, height=3.1) as (figure, (left, right)):
        image = left.pcolormesh(
            *x, speeds[0], shading="gouraud", cmap=MAGNITUDE, vmin=0, vmax=np.max(speeds)
        )
        figure.colorbar(image, shrink=0.85)
        _frame(left, "Speed of one sample", x)
        others = right.plot(t, solution.observed[1:].T, color="0.75", linewidth=0.7)
        others[0].set_label("other samples")
        right.plot(t, solution.observed[0], label="this sample")
        right.plot(t, noise_free.observed[0], "--", label="no noise")
        right.set(xlabel="$t$", title=r"$\|u(t)\|$")
        right.legend(loc="upper left")
        cursor = right.axvline(0, color="black", linewidth=0.8)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # or it is solved again for every frame

    def draw(frame: int) -> list[Any]:
        image.set_array(speeds[frame])
        cursor.set_xdata([solution.times[frame]] * 2)
        return [image, cursor]

    return FuncAnimation(figure, draw, frames=len(speeds), interval=150)
