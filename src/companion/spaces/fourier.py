"""Trigonometric polynomials on a torus: Algorithm 1 with the exact Helmholtz projection."""

from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import LinearOperator

from ..grid import Grid
from ..meshes.building import box
from ..support import checks, memory
from ..support.arrays import Array, State
from .base import Space, StokesSolver

# Estimates for the memory guard.
_BYTES_PER_POINT = 500  # of the grid, to build the space
_BYTES_PER_ENTRY = 40  # of a vector or a dense matrix, with the few copies that are made of it


class FourierSpace(Space):
    """The torus of side ``length`` in ``dim`` dimensions, with ``points`` grid points a side.

    It holds the wave numbers below ``points / 2``. A nonlinear noise is integrated on the grid,
    so choose enough points to resolve it. The mean velocity is kept: it stays zero when the data
    and the noise have mean zero, as they do in the paper.

    Examples
    --------
    >>> import companion as cp
    >>> cp.FourierSpace(32, dim=2)
    FourierSpace(32, dim=2, length=1)
    """

    periodic = True
    degree = np.inf

    def __init__(self, points: int, dim: int = 2, length: float = 1.0) -> None:
        self.side_points = checks.count("points", points, least=3)
        checks.choice("dim", dim, (2, 3))
        self.dim = int(dim)
        self.length = checks.positive("length", length)
        memory.require(
            _BYTES_PER_POINT * self.side_points**self.dim, repr(self), "use fewer points"
        )
        self.h = self.length / points
        # The real basis along an axis is 1, cos, sin, cos 2, sin 2, ..., orthonormal in L².
        size = 2 * ((points - 1) // 2) + 1
        self.waves = 2 * np.pi / self.length * (np.arange(1, size + 1) // 2)
        self.entries_per_value = size ** (self.dim - 1)
        axis = self.h * np.arange(points)
        self._synthesis = self._axis_basis(axis)  # from coefficients to values, along one axis
        x = np.array(np.meshgrid(*[axis] * dim, indexing="ij")).reshape(dim, -1)
        self.grid = Grid(x, np.full(x.shape[1], self.h**dim))

        # Along one axis, a derivative swaps each sine with its cosine and scales them.
        cosines, sines = np.arange(1, size, 2), np.arange(2, size, 2)
        to_cosine = sparse.csr_array((self.waves[sines], (cosines, sines)), shape=(size, size))
        slope = self._slope = to_cosine - to_cosine.T
        same = sparse.eye_array(size)
        self._partials = [
            sparse.csr_array(reduce(sparse.kron, [slope if j == i else same for j in range(dim)]))
            for i in range(dim)
        ]
        self._wave_squares = reduce(np.add.outer, [self.waves**2] * dim).ravel()
        self.mass = sparse.eye_array(dim * size**dim, format="csr")
        self.stiffness = sparse.diags_array(np.tile(self._wave_squares, dim), format="csr")
        self.divergence = sparse.hstack(self._partials, format="csr")
        self.pressure_mass = sparse.eye_array(size**dim, format="csr")

    def __repr__(self) -> str:
        return f"FourierSpace({self.side_points}, dim={self.dim}, length={self.length:g})"

    def __reduce__(self) -> tuple:
        return type(self), (self.side_points, self.dim, self.length)

    @cached_property
    def mesh(self) -> Any:
        """The grid as a mesh, for pictures and export."""
        return box(self.side_points, self.dim, self.length)

    def _axis_basis(self, x: Array) -> Array:
        """The basis along one axis, with a row for each of the coordinates ``x``."""
        phase = np.outer(x, self.waves)
        basis = np.where(np.arange(len(self.waves)) % 2, np.cos(phase), np.sin(phase))
        basis[:, 0] = np.sqrt(0.5)
        return basis * np.sqrt(2 / self.length)

    def _along_axes(self, matrix: Array, fields: Array) -> Array:
        """Apply ``matrix`` along each space axis. At these sizes it beats a batched FFT."""
        rows, columns = matrix.shape
        result = fields.reshape(-1, columns) @ matrix.T
        for done in range(1, self.dim):
            result = matrix @ result.reshape(-1, columns, rows**done)
        return result.reshape(*fields.shape[:2], -1)

    def values(self, u: Array) -> Array:
        return self._along_axes(self._synthesis, u.reshape(self.dim, -1, u.shape[1]).mT)

    def gradients(self, u: Array) -> Array:
        components = np.split(u, self.dim)
        rows = [np.vstack([partial @ part for partial in self._partials]) for part in components]
        return np.array([self.values(row) for row in rows])

    def load(self, values: Any) -> Array:
        loads = self._along_axes(self.h * self._synthesis.T, self._stacked(values))
        return loads.mT.reshape(self.velocity_size, -1)

    def stokes_solver(self, diffusion: float) -> StokesSolver:
        # The potential q solves Δq = div load. The rest of the load is damped, mode by mode.
        squares = self._wave_squares
        inverse_laplacian = np.divide(-1, squares, out=np.zeros_like(squares), where=squares > 0)
        potential = sparse.diags_array(inverse_laplacian) @ self.divergence
        gradient = sparse.vstack(self._partials, format="csr")
        damping = 1 / (1 + diffusion * self.stiffness.diagonal()[:, None])

        def solve(load: Array) -> State:
            q = potential @ load
            return damping * (load - gradient @ q), q

        return solve

    def solver_bytes(self) -> float:
        return _BYTES_PER_ENTRY * self.velocity_size

    def pressure_probe(self, x: Array, reach: float = 0.0) -> Array:
        size = _BYTES_PER_ENTRY * x.shape[1] * self.pressure_size
        memory.require(size, "these points", "take fewer at a time")
        return _multiplied_out([self._axis_basis(coordinate) for coordinate in x])

    def velocity_probes(self, x: Array, reach: float = 0.0) -> list[Any]:
        values = self.pressure_probe(x)
        return [values, *(values @ partial for partial in self._partials)]

    def fields_at(self, x: Array, part: str, coefficients: Array) -> Array:
        bases = [self._axis_basis(coordinate) for coordinate in x]
        products = [bases]
        if part == "gradient":
            products = [
                [basis @ self._slope if axis == j else basis for axis, basis in enumerate(bases)]
                for j in range(self.dim)
            ]
        columns = coefficients.shape[1]
        count = len(coefficients) // self.pressure_size
        components = coefficients.reshape(count, self.pressure_size, columns)
        values = np.empty((count, len(products), x.shape[1], columns))
        for j, factors in enumerate(products):
            if columns < len(self.waves):  # a matrix of points by modes would then cost more
                values[:, j] = [_sum_series(component, factors) for component in components]
            else:
                np.matmul(_multiplied_out(factors), components, out=values[:, j])
        return values.reshape(count * len(products), x.shape[1], columns)

    def entries_per_point(self, columns: int) -> int:
        return self.entries_per_value * min(columns + 1, len(self.waves))

    def measuring_rule(self) -> tuple[Grid, list[Any]]:
        # On its own grid the modes that this space lacks would hide behind those that it has.
        grid = FourierSpace(2 * self.side_points, self.dim, self.length).grid
        synthesis = self._axis_basis(self.h / 2 * np.arange(2 * self.side_points))

        def probe(matrix: Any) -> LinearOperator:
            def apply(columns: Array) -> Array:
                columns = matrix @ columns.reshape(self.pressure_size, -1)
                return self._along_axes(synthesis, columns.T[None])[0].T

            shape = len(grid.weights), self.pressure_size
            return LinearOperator(shape, apply, matmat=apply, dtype=float)

        values = probe(self.pressure_mass)  # that matrix is the identity
        return grid, [values, *map(probe, self._partials), values]

    def embedding(self, coarser: "FourierSpace") -> sparse.csr_array:
        """The matrix that pads another space's scalar coefficients with zeros, or cuts them off."""
        pad = sparse.eye_array(len(self.waves), len(coarser.waves))
        return sparse.csr_array(reduce(sparse.kron, [pad] * self.dim))


def _multiplied_out(factors: list[Array]) -> Array:
    """X[point, a] Y[point, b] ..., with a row for each point and a column for each mode."""
    products = factors[0]
    for factor in factors[1:]:
        products = (products[:, :, None] * factor[:, None]).reshape(len(factor), -1)
    return products


def _sum_series(coefficients: Array, factors: list[Array]) -> Array:
    """Σ c[a, b, ...] X[point, a] Y[point, b] ... for each column of c, one axis at a time."""
    points, size = factors[0].shape
    sums = factors[0] @ coefficients.reshape(size, -1)
    for factor in factors[1:]:
        sums = np.einsum("pa,pac->pc", factor, sums.reshape(points, size, -1))
    return sums
