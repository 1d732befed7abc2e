"""What the engines ask of a space."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse import csr_array

from ..grid import Grid
from ..support import checks
from ..support.arrays import Array, Field, State, column_dots, slices

StokesSolver = Callable[[Array], State]

ENTRIES_AT_ONCE = 500_000  # of the arrays that give fields at points, to bound their memory
_FEWEST_POINTS = 32  # at once, since each chunk of points reads all the coefficients


class Space(ABC):
    """Velocity and pressure spaces. Coefficients are arrays with a column per sample.

    The velocity's rows hold all of its first component, then all of its second, and so on.
    A space pickles only its arguments: matrices are quicker to assemble again than to send.
    """

    dim: int
    h: float
    mesh: Any
    periodic: bool  # whether there is no wall at all
    grid: Grid
    mass: csr_array  # (u, φ)
    stiffness: csr_array  # (∇u, ∇φ)
    divergence: csr_array  # (div u, ψ)
    pressure_mass: csr_array  # (p, ψ)
    wall_rows: Array = np.arange(0)  # those of a velocity that belong to nodes on walls
    degree = np.nan  # up to which the velocity holds all polynomials, if that is known
    entries_per_value = 16  # about how many numbers it takes to give a field's value at one point

    @cached_property
    def periodic_axes(self) -> tuple[int, ...]:
        """The axes along which the fields repeat."""
        return tuple(range(self.dim)) if self.periodic else ()

    @cached_property
    def wall_vertices(self) -> Array:
        """The mesh's vertices that lie on walls, in columns."""
        if self.periodic:
            return np.empty((self.dim, 0))
        return self.mesh.p[:, self.mesh.boundary_nodes()]

    def check_mesh(self) -> None:  # noqa: B027
        """Refuse to run on an unsound mesh. Building a space does not, so stored flows open."""

    @abstractmethod
    def values(self, u: Array) -> Array:
        """Velocities on the grid, of shape ``(dim, samples, points)``."""

    @abstractmethod
    def gradients(self, u: Array) -> Array:
        """∂uᵢ/∂xⱼ on the grid, of shape ``(i, j, samples, points)``."""

    @abstractmethod
    def load(self, values: Any) -> Array:
        """(v, φ) for each basis function φ, from an array or a list of v's values on the grid.

        In a list, a component that is a 1-D array is read along the points. So a number for each
        sample needs the shape ``(samples, 1)``.
        """

    @abstractmethod
    def stokes_solver(self, diffusion: float) -> StokesSolver:
        """The map from a load b to (u, q), where u is zero on walls, q has mean zero and

        (u, φ) + diffusion (∇u, ∇φ) - (q, div φ) = b(φ),   (div u, ψ) = 0.
        """

    @abstractmethod
    def solver_bytes(self) -> float:
        """The memory that one result of :meth:`stokes_solver` holds."""

    @abstractmethod
    def velocity_probes(self, x: Array, reach: float = 0.0) -> list[Any]:
        """Matrices from one component's coefficients to its values and derivatives at ``x``.

        Points may lie outside the mesh by ``reach`` times the height of the nearest cell.
        """

    @abstractmethod
    def pressure_probe(self, x: Array, reach: float = 0.0) -> Any:
        """The matrix from pressure coefficients to values at ``x``."""

    def fields_at(self, x: Array, part: str, coefficients: Array) -> Array:
        """The "velocity", "gradient" or "pressure" at ``x``, as (entries, points, columns)."""
        if part == "pressure":
            return apply_by_component(self.pressure_probe(x), coefficients)[None]
        values, *slopes = self.velocity_probes(x)
        stack = sparse.vstack if sparse.issparse(values) else np.vstack
        probe = values if part == "velocity" else stack(slopes)
        if sparse.issparse(probe) and x.shape[1] * coefficients.shape[1] > ENTRIES_AT_ONCE:
            probe = sparse.block_diag([probe] * self.dim, "csr")  # spares a copy of a large result
        fields = apply_by_component(probe, coefficients)
        return fields.reshape(len(fields) // x.shape[1], x.shape[1], -1)

    def entries_per_point(self, columns: int) -> int:
        """About how many numbers :meth:`fields_at` holds for each point, besides its result."""
        return self.entries_per_value

    def measuring_rule(self) -> tuple[Grid, list[Any]]:
        """The grid on which to integrate an error, and the matrices that give fields on it.

        They are those of :meth:`velocity_probes`, followed by that of :meth:`pressure_probe`.
        """
        return self.grid, [*self.velocity_probes(self.points), self.pressure_probe(self.points)]

    def wall_response(self, wall: Field, solver: StokesSolver, diffusion: float) -> State:
        """What ``solver``, of this ``diffusion``, gives for no load if u = ``wall(x)`` on walls."""
        raise ValueError("wall is given, but a periodic space has no walls; leave wall out")

    @property
    def velocity_size(self) -> int:
        return self.mass.shape[0]

    @property
    def pressure_size(self) -> int:
        return self.pressure_mass.shape[0]

    @property
    def points(self) -> Array:
        return self.grid.x[:, 0]

    @property
    def extent(self) -> float:
        """A length that stands for the domain's size."""
        return float(self.grid.weights.sum() ** (1 / self.dim))

    @cached_property
    def project(self) -> StokesSolver:
        """The L² projection onto divergence-free fields (P_H or Q_h), applied to a load."""
        return self.stokes_solver(0.0)

    def _stacked(self, values: Any) -> Array:
        """A field of shape ``(dim, samples, points)``, from an array or a number per component."""
        if isinstance(values, np.ndarray) and values.ndim > 2:
            return values
        with suppress(TypeError, ValueError):
            _, *parts = np.broadcast_arrays(self.grid.x[0], *values)
            if len(parts) == self.dim:
                return np.array(parts)
        raise ValueError(
            f"load needs a field on the grid: a list of {self.dim} components, each a number or an "
            f"array of shape (samples, {len(self.grid.weights)}), as space.values(u) gives them; "
            "a number for each sample needs the shape (samples, 1)"
        )

    def load_of(self, name: str, field: Field) -> Array:
        """The load of a user's function of x, as one column."""
        return self.load(checks.sampled(name, field, self.points)[:, None])

    def squares(self, u: Array, p: Array) -> Array:
        """‖u‖², ‖∇u‖² and ‖p‖², a column per sample."""
        terms = (u, self.mass), (u, self.stiffness), (p, self.pressure_mass)
        return np.maximum([column_dots(v, gram @ v) for v, gram in terms], 0.0)


def apply_by_component(matrix: Any, coefficients: Array) -> Array:
    """Apply a scalar matrix to each component of a field, or a full one to all at once."""
    if matrix.shape[1] == len(coefficients):
        return matrix @ coefficients
    components = np.split(coefficients, len(coefficients) // matrix.shape[1])
    return np.vstack([matrix @ component for component in components])


def point_chunks(points: int, entries_per_point: int, scale: int = 1) -> list[slice]:
    """That many points, in chunks of about ``scale`` times ``ENTRIES_AT_ONCE`` entries."""
    at_once = scale * ENTRIES_AT_ONCE // max(1, entries_per_point)
    return slices(points, max(_FEWEST_POINTS, at_once))
