"""What the engines ask of a space."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..grid import Grid
from ..support import checks
from ..support.arrays import Array, Field, State, column_dots

StokesSolver = Callable[[Array], State]


class Space(ABC):
    """Velocity and pressure spaces. Coefficients are arrays with a column per sample.

    The velocity's rows hold all of its first component, then all of its second, and so on.
    A space pickles only its arguments: matrices are quicker to assemble again than to send.
    """

    dim: int
    h: float
    mesh: Any
    periodic: bool  # whether there is no wall at all
    periodic_axes: tuple[int, ...]  # those along which the fields repeat
    wall_vertices: Array  # those of the mesh that lie on walls, in columns
    grid: Grid
    mass: csr_array  # (u, φ)
    stiffness: csr_array  # (∇u, ∇φ)
    divergence: csr_array  # (div u, ψ)
    pressure_mass: csr_array  # (p, ψ)
    degree: float  # the velocity holds all polynomials up to it; infinite for Fourier modes
    entries_per_value = 16  # about how many numbers :meth:`fields_at` holds for each that it gives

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
            return apply_probes([self.pressure_probe(x)], coefficients)
        values, *slopes = self.velocity_probes(x)
        return apply_probes([values] if part == "velocity" else slopes, coefficients)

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


def apply_probes(probes: list[Any], coefficients: Array) -> Array:
    """Each matrix applied to each component of a field, as (component and matrix, row, column)."""
    components = np.split(coefficients, len(coefficients) // probes[0].shape[1])
    return np.array([probe @ component for component in components for probe in probes])
