"""The velocity and pressure of a set of samples at one time."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..engines.coordinates import Coordinates, Modes
from ..initial import ComputedFlow, PastPaths
from ..spaces.base import ENTRIES_AT_ONCE, Space, point_chunks
from ..spaces.fourier import FourierSpace
from ..spaces.mixed import MixedSpace
from ..support import checks, memory
from ..support.arrays import Array, State
from .traction import WALL_RULES, Traction, WallRule

# Beyond this the result dwarfs what it takes to compute it, so chunks would only cost a copy.
_SAMPLES_PER_SCRATCH = 8
_PICTURES = {
    "velocity": "Speed and streamlines",
    "pressure": "Pressure",
    "mean": "Mean flow",
    "variance": r"Variance $\mathbb{E}|u - \mathbb{E}u|^2$",
}


class Flow(ComputedFlow):
    """The fields of every sample at one time.

    Points are given as ``x[0]``, ``x[1]``, ..., each a number or an array, all of one shape.
    Or pass ``points=``, with a row for each point.

    Attributes
    ----------
    time
        The time.
    """

    _viscosity: float | None = None  # a flow that was pickled before version 0.7.0 has none

    def __init__(
        self,
        coordinates: Coordinates,
        time: float,
        u: Array,
        p: Array | None,
        indices: Array,
        viscosity: float | None,
        past: PastPaths,
    ) -> None:
        self.time = time
        self.past = past
        self._viscosity = viscosity
        self._coordinates = coordinates
        self._u = u
        self._p = p
        self._samples = np.array(indices)  # a pandas Index in pickles from before version 0.8.0

    @property
    def space(self) -> Space:
        """The space that the fields live in."""
        return self._coordinates.space

    @property
    def indices(self) -> Array:
        return np.array(self._samples)

    @property
    def has_pressure(self) -> bool:
        return self._p is not None

    def velocity_coefficients(self, rows: Array) -> Array:
        return self._coordinates.velocity(self._u[:, rows])

    @property
    def coefficients(self) -> State:
        """The coefficients of the velocity and of the pressure, which is zero at the start."""
        if self._p is not None:
            return self._coordinates.lift(self._u, self._p)
        u = self._coordinates.velocity(self._u)
        return u, np.zeros((self.space.pressure_size, u.shape[1]))

    def norms(self) -> pd.DataFrame:
        """A row per sample: ``velocity_l2``, ``velocity_grad`` and any ``pressure_l2``."""
        names = ["velocity_l2", "velocity_grad", "pressure_l2"]
        if self._p is None:
            squares = self.space.squares(*self.coefficients)[:2]
        else:
            squares = self._coordinates.squares(self._u, self._p)
        samples = pd.Index(self._samples, name="sample")
        return pd.DataFrame(np.sqrt(squares.T), samples, names[: len(squares)])

    def integral(self) -> Array:
        """∫u dx, of shape ``(samples, dim)``. In a channel it is the flow rate times the length."""
        return (self._coordinates.integrals @ self._u).T

    def velocity(self, x: Any = None, *, points: Any = None) -> Array:
        """The velocity at the points ``x``, of shape ``(samples, dim, ...)``."""
        return self._at_points("velocity", (self.space.dim,), x, points)

    def gradient(self, x: Any = None, *, points: Any = None) -> Array:
        """The velocity's gradient ∂uᵢ/∂xⱼ at the points ``x``, of shape ``(samples, i, j, ...)``.

        On a mesh it jumps from cell to cell. A point that cells share gets the value of one.

        Examples
        --------
        The vorticity of each sample, at the centre of the square:

        >>> import companion as cp
        >>> space, paths = cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(samples=3, steps=8)
        >>> gradient = cp.solve(cp.paper_problem(), space, paths).gradient([0.5, 0.5])
        >>> vorticity = gradient[:, 1, 0] - gradient[:, 0, 1]
        >>> vorticity.shape
        (3,)
        """
        return self._at_points("gradient", (self.space.dim, self.space.dim), x, points)

    def pressure(self, x: Any = None, *, points: Any = None) -> Array:
        """The pressure at the points ``x``, of shape ``(samples, ...)``."""
        return self._at_points("pressure", (), x, points)

    def traction(self, where: Any = None, *, viscosity: float | None = None) -> Traction:
        """The force of the fluid on walls, from the stress S = viscosity (∇u + ∇uᵀ) - pI.

        ``where(x)`` picks wall facets by their midpoints; the default is all. Each takes S from its
        own cell. A flow that was pickled before version 0.7.0 must be told its ``viscosity``.

        The result's ``force`` has the shape ``(samples, dim)``. Its ``x``, ``weights`` and
        ``normals`` are a quadrature on those facets, with unit normals n that point into the fluid.
        Its ``values`` are S n there, of shape ``(samples, dim, points)``.

        Examples
        --------
        >>> import companion as cp
        >>> channel = cp.MixedSpace(cp.unit_square(4), periodic="x")
        >>> problem = cp.Problem(viscosity=3, wall=lambda x: [x[1], 0])
        >>> flow = cp.solve(problem, channel, cp.BrownianPaths(samples=1, steps=16))
        >>> print(flow.traction(lambda x: x[1] < 0.5).force[:, 0].round(3))  # on the floor
        [3.]
        """
        space = self.space
        if space.periodic or not isinstance(space, MixedSpace):
            raise ValueError(
                f"traction needs a wall, but {space} has none; for a channel, use "
                'MixedSpace(mesh, periodic="x")'
            )
        viscosity = self._viscosity if viscosity is None else viscosity
        if viscosity is None:
            raise ValueError("this flow was stored without its viscosity; pass it as viscosity=")
        viscosity = checks.positive("viscosity", viscosity)
        checks.function("where", where, "x", optional=True)
        if space not in WALL_RULES:
            WALL_RULES[space] = WallRule(space)
        rule = WALL_RULES[space]
        picked = rule.picked(where or (lambda x: True))
        what = f"the traction of {len(self._samples)} samples at {len(picked)} points"
        self._require_room(2 * space.dim * len(picked), what, "pick fewer facets with where")
        by_pressure, by_velocity = rule.matrices(picked)
        values = self._applied(by_pressure, "pressure")
        values += self._applied(viscosity * by_velocity, "velocity")
        return rule.traction(picked, values)

    def in_cells(self, part: str, x: Array, cells: Array) -> Array:
        # The "velocity" or "pressure" at points whose cells are known, as they must be at a slit.
        if not isinstance(self.space, MixedSpace):
            return getattr(self, part)(x)
        values = self._applied(self.space.probe_within(cells, x, part), part).T
        return values if part == "pressure" else values.reshape(-1, *x.shape)

    def _applied(self, matrix: Any, part: str) -> Array:
        """A matrix times the coefficients of the velocity or the pressure, a column per sample."""
        columns, amplitudes = self._factors(part)
        return matrix @ columns if amplitudes is None else matrix @ columns @ amplitudes

    def _at_points(self, part: str, entries: tuple[int, ...], x: Any, rows: Any) -> Array:
        """A field with these ``entries`` at each point, computed for some points at a time."""
        points, shape = self._points(x, rows)
        columns, amplitudes = self._factors(part)
        samples, count, width = len(self._samples), points.shape[1], columns.shape[1]
        what = f"the {part} of {samples} samples at {count} points"
        self._require_room(math.prod(entries) * count, what, "take fewer points at a time")
        scratch = self.space.entries_per_point(width)
        if count and amplitudes is None and samples > _SAMPLES_PER_SCRATCH * scratch:
            values = self.space.fields_at(points, part, columns)
        else:
            values = np.empty((math.prod(entries), count, samples))
            for some in point_chunks(count, scratch + len(values) * width):
                fields = self.space.fields_at(points[:, some], part, columns)
                if amplitudes is None:
                    values[:, some] = fields
                else:
                    np.matmul(fields, amplitudes, out=values[:, some])
        return np.moveaxis(values, -1, 0).reshape(samples, *entries, *shape)

    def _factors(self, part: str) -> tuple[Array, Array | None]:
        """A field's coefficients, or those of its modes and each sample's amplitudes of them."""
        state = self._p if part == "pressure" else self._u
        if state is None:
            raise ValueError("the scheme has no pressure at the start; choose a later time")
        modes = self._coordinates
        if not isinstance(modes, Modes):
            return state, None
        basis = modes.pressure_basis if part == "pressure" else modes.velocity_basis
        # A Fourier series is slow to sum, so it is summed for the samples if they are fewer.
        if isinstance(self.space, FourierSpace) and len(self._samples) < len(state):
            return basis @ state, None
        return basis, state

    def _require_room(self, entries_per_sample: int, what: str, remedy: str) -> None:
        entries = entries_per_sample * len(self._samples)
        if entries > ENTRIES_AT_ONCE:  # asking for the free memory takes longer than less work does
            memory.require(8 * entries, what, remedy)

    def plot(
        self,
        kind: str | Sequence[str] = "velocity",
        *,
        sample: int | None = None,
        plane: tuple[str, float] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the flow, and return the axes.

        Parameters
        ----------
        kind
            ``"velocity"`` (speed and streamlines) or ``"pressure"`` of one sample, or the
            ``"mean"`` or ``"variance"`` of the velocity over all. A list gives a panel for each.
            A pressure's narrow peaks may exceed its colour bar, which then ends in arrows.
        sample
            Its number. The default is the first.
        plane
            In 3D, where to slice, such as ``("y", 0.25)``. The default is halfway along z.
            Streamlines then follow the two components within the plane.
        ax
            The Matplotlib axes to draw on, one for each panel. The default is a new figure.
        """
        from ..display import fields, style  # Matplotlib is slow to import

        kinds = checks.listed(kind)
        row = self._row(sample)
        for name in kinds or [""]:
            checks.choice("kind", name, _PICTURES)
        if "variance" in kinds and len(self._samples) < 2:
            raise ValueError("a variance needs at least 2 samples; solve with more")
        section = fields.Section(self.space, plane)
        with style.axes_for(ax, len(kinds), section.height(len(kinds))) as axes:
            for name, panel in zip(kinds, axes, strict=True):
                title = f"{_PICTURES[name]}, $t$ = {self.time:.4g}"
                section.draw(panel, title, partial(self._picture, name, row), name == "pressure")
        return axes[0] if isinstance(kind, str) else axes

    def _picture(self, kind: str, row: int, x: Array, cells: Array) -> Array:
        if kind == "variance":
            chunks = point_chunks(x.shape[1], len(self._samples))
            parts = (self.in_cells("velocity", x[:, some], cells[some]) for some in chunks)
            return np.concatenate([part.var(axis=0, ddof=1).sum(axis=0) for part in parts])
        u = self._u.mean(axis=1, keepdims=True) if kind == "mean" else self._u[:, [row]]
        p = None if self._p is None else self._p[:, [row]]
        alone = Flow(self._coordinates, self.time, u, p, self.indices[[row]], None, self.past)
        return alone.in_cells("pressure" if kind == "pressure" else "velocity", x, cells)[0]

    def _row(self, sample: int | None) -> int:
        numbers = self.indices.tolist()
        if sample is not None and sample not in numbers:
            raise ValueError(f"sample must be among {numbers[0]}, ..., {numbers[-1]}, got {sample}")
        return 0 if sample is None else numbers.index(sample)

    def _points(self, x: Any, rows: Any) -> tuple[Array, tuple[int, ...]]:
        dim = self.space.dim
        if (x is None) == (rows is None):
            raise ValueError("give either x, as x[0], x[1], ..., or points=, with a row per point")
        try:
            if rows is None:
                points = np.array(np.broadcast_arrays(*x), dtype=float)
            elif len(rows) == 0:
                points = np.empty((dim, 0))
            else:
                points = np.moveaxis(np.array(rows, dtype=float), -1, 0)
        except (TypeError, ValueError):
            points = np.empty(0)
        if len(points) != dim or not np.isfinite(points).all():
            raise ValueError(
                f"points must hold finite coordinates with shape (..., {dim}), a row per point"
                if x is None
                else f"x must hold finite coordinates with shape ({dim}, ...): x[0] is the first "
                "coordinate of every point, so transpose a list of points or pass it as points="
            )
        # Arrays that a program computed, such as mesh.p[:, :2], are meant as they are read.
        typed = isinstance(x, list | tuple) and all(isinstance(row, list | tuple) for row in x)
        if typed and points.shape == (dim, dim) and (points != points.T).any():
            raise ValueError(
                f"x could be {dim} points, or x[0], x[1], ... of {dim} points; pass points= for a "
                "row per point, or np.array(x) for a row per coordinate"
            )
        return points.reshape(dim, points[0].size), points.shape[1:]

    def __repr__(self) -> str:
        return f"<Flow: {len(self._samples)} samples at t = {self.time:g}>"
