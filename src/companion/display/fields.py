"""Fields on a plane: a two-dimensional domain of any shape, or a slice of a solid."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.tri import Triangulation

from ..meshes.building import owners
from ..meshes.locate import Locator
from ..spaces.base import Space
from ..support import checks
from ..support.arrays import Array, bounds, largest
from .style import MAGNITUDE, SIGNED

_TRIANGLES = 3000  # enough to show quadratics and bubbles as smooth
_RASTER = 101  # points a side, for streamlines and slices
_STILL = 2e-3  # of the top speed; slower streamlines would trace the error of the mesh
# A pressure is singular at a lid's corners, which must not set the scale of its colours. That ends
# at a quantile if the peak is within these multiples of it. Beyond them the rest is nearly zero.
_USUAL_QUANTILE = 0.95
_LEAST_PEAK = 3
_MOST_PEAK = 1e4


def frame(ax: Any, title: str, x: Array) -> None:
    """Fit the axes to the points ``x``, with equal scales and ticks only at the ends."""
    xlim, ylim = np.transpose(bounds(x))
    ax.set(title=title, aspect="equal", xlim=xlim, ylim=ylim, xticks=xlim, yticks=ylim)
    ax.spines[:].set_visible(False)


class Section:
    """The plane to draw: triangles to shade, and an even raster, both cut to the domain."""

    def __init__(self, space: Space, plane: tuple[str, float] | None) -> None:
        mesh = space.mesh
        self._axes = [0, 1]  # the coordinates that run along the plane
        self._where = ""  # the end of a slice's title
        ticks = list(np.linspace(*bounds(mesh.p), _RASTER).T)
        if space.dim == 3:
            plane = ("z", np.median(ticks[2])) if plane is None else plane
            if not (isinstance(plane, tuple | list) and len(plane) == 2 and plane[0] in [*"xyz"]):
                raise ValueError(f"plane must be an axis and a value, as ('z', 0.5), got {plane!r}")
            normal = "xyz".index(plane[0])
            level = checks.finite("plane", plane[1])
            decimals = 4 - int(np.log10(np.ptp(ticks[normal])))  # four digits of the domain's size
            self._where = f", ${plane[0]}$ = {round(level, decimals):z.12g}"
            self._axes = [axis for axis in range(3) if axis != normal]
            ticks[normal] = [level]
        elif plane is not None:
            raise ValueError("plane is for flows in three dimensions; leave it out")
        self._raster = np.reshape(np.meshgrid(*ticks, indexing="ij"), (space.dim, -1))
        holders = Locator(mesh).holders(self._raster)
        self._inside = holders >= 0
        # Points come with the mesh's cells that hold them. These are the raster's in the domain.
        self._inner = self._raster[:, self._inside], holders[self._inside]

        if space.dim == 2:  # shade the mesh itself, which follows the boundary
            while mesh.nelements < _TRIANGLES:
                mesh = mesh.refined()
            # scikit-fem numbers the quarters of cell c as c, c + n, c + 2n and c + 3n.
            self._points = mesh.p, owners(mesh.t.T) % space.mesh.nelements
            self._cells = mesh.t.T
        else:  # shade the triangles of the raster that lie inside
            cells = Triangulation(*np.indices((_RASTER, _RASTER)).reshape(2, -1)).triangles
            cells = cells[self._inside[cells].all(axis=1)]
            if not len(cells):
                raise ValueError(f"plane {plane!r} misses the domain; choose a value within it")
            self._points = self._inner
            self._cells = self._inside.cumsum()[cells] - 1  # numbered among the points inside

    def height(self, panels: int) -> float:
        """The height in inches of a figure that shows this plane in a row of ``panels``."""
        width, height = np.ptp(self._raster[self._axes], axis=1)
        panel_width = min(3.8, 5.2 / panels)
        titles = 0.7
        return np.clip(titles + height / width * panel_width, 1.5, 3.6)

    def draw(self, ax: Any, title: str, field: Callable[..., Array], signed: bool) -> None:
        """Draw a scalar ``field(x, cells)``, or the length and the streamlines of a vector one."""
        values = field(*self._points)
        x = self._points[0][self._axes]
        shades = np.linalg.norm(values, axis=0) if values.ndim > 1 else values
        top = largest(shades) or 1.0
        clipped = "neither"
        if signed:
            usual = np.quantile(np.abs(field(*self._inner)), _USUAL_QUANTILE)
            if _LEAST_PEAK * usual < top < _MOST_PEAK * usual:
                top = usual
                clipped = "both"
        scale = {"cmap": SIGNED if signed else MAGNITUDE, "vmin": -top * signed, "vmax": top}
        image = ax.tripcolor(*x, self._cells, shades, shading="gouraud", rasterized=True, **scale)
        ax.figure.colorbar(image, cax=ax.inset_axes([1.04, 0, 0.04, 1]), extend=clipped)
        if values.ndim > 1:
            arrows = np.zeros((2, _RASTER**2))
            arrows[:, self._inside] = field(*self._inner)[self._axes]
            still = np.hypot(*arrows) < _STILL * top
            planes = *self._raster[self._axes], *np.where(still, np.nan, arrows)
            grids = (plane.reshape(_RASTER, _RASTER).T for plane in planes)
            ax.streamplot(*grids, color="white", linewidth=0.6, density=0.9, arrowsize=0.7)
        frame(ax, title + self._where, x)
        if self._where:
            ax.set(xlabel=f"${'xyz'[self._axes[0]]}$", ylabel=f"${'xyz'[self._axes[1]]}$")
