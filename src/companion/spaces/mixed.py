"""Mixed finite elements on triangles and tetrahedra: the spaces of Algorithm 2."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse
import skfem

from ..grid import Grid
from ..meshes import building, soundness
from ..meshes.locate import Locator
from ..support import checks, memory
from ..support.arrays import Array, Field, State
from . import forms, quadrature, walls
from .base import Space, StokesSolver
from .periodic import axes_of, axis_names, facing_facets, wall_facets
from .rules import Nodes
from .saddle import SaddleLayout, SaddleSolver
from .scalar import ScalarSpace

# Each pair of elements, by its name and the dimension: the velocity's element, the pressure's, and
# the order of a quadrature rule that integrates the velocity's mass matrix exactly. Both elements
# must be continuous, with values at nodes as their unknowns, apart from one bubble a cell.
# scikit-fem's rules on tetrahedra are exact to one degree less than their order.
ELEMENTS = {
    "mini": {
        2: (skfem.ElementTriMini, skfem.ElementTriP1, 6),
        3: (skfem.ElementTetMini, skfem.ElementTetP1, 9),
    },
    "taylor-hood": {
        2: (skfem.ElementTriP2, skfem.ElementTriP1, 6),
        3: (skfem.ElementTetP2, skfem.ElementTetP1, 7),
    },
}
_BYTES_PER_CELL = {2: 12_000, 3: 40_000}  # to assemble, and to factorise once
_FACTORISING_PEAK = 3  # the memory that it takes to factorise, relative to what the factors keep
_BYTES_PER_NONZERO = 60  # of the mass matrix, for the sparse matrices that a solver keeps


class MixedSpace(Space):
    """A pair of finite element spaces: a continuous velocity, and a pressure of mean zero.

    Parameters
    ----------
    mesh
        A scikit-fem ``MeshTri`` or ``MeshTet``; see :func:`unit_square` and :func:`read_mesh`.
    periodic
        The axes along which the flow repeats, such as ``"x"`` for a channel, or ``True`` for all.
        The mesh's two sides on each must be flat and match. The rest of the boundary is wall.
    element
        ``"mini"`` (linear plus a bubble, the paper's choice) or ``"taylor-hood"`` (quadratic).
        Both have a continuous, linear pressure. The latter splits any tetrahedron whose edges
        all lie on walls.

    Attributes
    ----------
    h
        The side of the square or cube that ``dim!`` average cells fill: 1/n for ``unit_square(n)``.

    Examples
    --------
    >>> import companion as cp
    >>> cp.MixedSpace(cp.unit_square(4), periodic="x")
    <MixedSpace: mini, 32 cells, h = 0.25, periodic in x, walls>
    """

    def __init__(self, mesh: Any, periodic: bool | str = False, element: str = "mini") -> None:
        if type(mesh) not in building.MESH_TYPES.values():
            raise ValueError(
                "mesh must be a scikit-fem MeshTri or MeshTet, as from unit_square(n) or "
                f"read_mesh(path), got a {type(mesh).__name__}"
            )
        self.dim = len(mesh.t) - 1
        self.element = element
        checks.choice("element", element, [name for name in ELEMENTS if self.dim in ELEMENTS[name]])
        self.periodic_axes = axes_of(periodic, self.dim)
        size = _BYTES_PER_CELL[self.dim] * mesh.nelements
        memory.require(size, f"a space on {mesh.nelements} cells", "use a coarser mesh")
        velocity, pressure, order = ELEMENTS[element][self.dim]
        self.degree = 1 + (velocity.facet_dofs if self.dim == 2 else velocity.edge_dofs)
        mesh = building.from_arrays(mesh.p, mesh.t)
        if self.dim == 3 and not velocity.interior_dofs:
            mesh = building.split_corner_cells(mesh, wall_facets(mesh, self.periodic_axes))
        self.mesh = mesh
        self.velocity = ScalarSpace(mesh, velocity(), order, periodic)
        self.pressure = ScalarSpace(mesh, pressure(), order, periodic)
        self._is_checked = False
        self.wall_vertices = mesh.p[:, np.unique(mesh.facets[:, self.velocity.wall_facets])]
        self.wall_rows = self.velocity.vector_rows(self.velocity.walls)
        self.periodic = not self.wall_vertices.size
        self.mass, self.stiffness, self.divergence, self.pressure_mass = forms.assemble(
            self.velocity, self.pressure
        )

        X, weights = quadrature.positive_rule(mesh, order)
        edges = building.cell_edges(mesh.p, mesh.t)
        volumes = np.abs(np.linalg.det(edges))
        points = mesh.p[:, mesh.t[0], None] + (edges @ X).transpose(1, 0, 2)
        self.grid = Grid(points.reshape(self.dim, -1), np.outer(volumes, weights).ravel())
        self.h = float(f"{volumes.mean() ** (1 / self.dim):.12g}")  # rounded, so that 1/n is exact

        # `values` and `load` work on all cells at once, with the basis of the reference cell.
        # `_scatter` then adds each cell's load, scaled by its volume, to the cell's unknowns.
        self._shapes, self._slopes = self.velocity.reference_values(X)
        self._weighted_shapes = np.ascontiguousarray((self._shapes * weights).T)
        cells = self.velocity.cells
        self._scatter = sparse.csr_array(
            (np.repeat(volumes, cells.shape[1]), (cells.ravel(), np.arange(cells.size)))
        )

    def __repr__(self) -> str:
        cells = self.mesh.nelements
        boundary = "periodic" if self.periodic else "walls"
        if self.periodic_axes and not self.periodic:
            boundary = f"periodic in {axis_names(self.periodic_axes)}, walls"
        return f"<MixedSpace: {self.element}, {cells} cells, h = {self.h:.6g}, {boundary}>"

    def __reduce__(self) -> tuple:
        mesh = type(self.mesh)(self.mesh.p, self.mesh.t)
        return type(self), (mesh, self.periodic or axis_names(self.periodic_axes), self.element)

    def check_mesh(self) -> None:
        if self._is_checked:
            return
        mesh, partners = self.mesh, self.velocity.partners
        soundness.check(mesh.p.T, mesh.t.T)
        sides = zip(self.periodic_axes, partners, strict=True)
        facing = [facing_facets(mesh, axis, partner) for axis, partner in sides]
        soundness.check_seams(mesh, self.velocity.wall_facets, partners)
        soundness.check_one_piece(mesh, facing)
        self._is_checked = True

    @cached_property
    def nodal_rule(self) -> Nodes:
        """The rule for a noise that is interpolated at the nodes."""
        return Nodes(self.velocity, self.mass)

    def _by_cell(self, u: Array) -> Array:
        """Each cell's coefficients of ``u``, with a row for each component, sample and cell."""
        components = np.ascontiguousarray(u.reshape(self.dim, -1, u.shape[1]).mT)
        by_cell = components.take(self.velocity.cells, axis=2, mode="clip")  # skips bounds checks
        return by_cell.reshape(-1, len(self._shapes))

    def values(self, u: Array) -> Array:
        return (self._by_cell(u) @ self._shapes).reshape(self.dim, u.shape[1], -1)

    def gradients(self, u: Array) -> Array:
        # Differentiate along each axis r of the reference cell, then apply the chain rule.
        slopes = self._by_cell(u) @ self._slopes.swapaxes(0, 1)
        slopes = slopes.reshape(self.dim, self.dim, u.shape[1], -1)
        return np.einsum("risp,rjp->ijsp", slopes, self._inverse_jacobians)

    @cached_property
    def _inverse_jacobians(self) -> Array:
        """∂(reference coordinate r)/∂xⱼ on the grid, of shape (r, j, points)."""
        by_cell = np.linalg.inv(building.cell_edges(self.mesh.p, self.mesh.t))
        return np.repeat(by_cell.transpose(1, 2, 0), self._shapes.shape[1], axis=2)

    def load(self, values: Any) -> Array:
        values = self._stacked(values)
        samples = values.shape[1]
        local = values.reshape(-1, len(self._weighted_shapes)) @ self._weighted_shapes
        return np.vstack([self._scatter @ part.T for part in local.reshape(self.dim, samples, -1)])

    @cached_property
    def _layout(self) -> SaddleLayout:
        return SaddleLayout(self.velocity, self.pressure)

    def stokes_solver(self, diffusion: float) -> StokesSolver:
        self.check_mesh()
        peak = _FACTORISING_PEAK * self.solver_bytes()
        memory.require(peak, f"factorising {self!r}", "use a coarser mesh")
        integrals = self.pressure_mass.sum(axis=0)
        operator = self.mass + diffusion * self.stiffness
        return SaddleSolver(operator, self.divergence, integrals, self._layout)

    def solver_bytes(self) -> float:
        return 8 * self._layout.factor_entries + _BYTES_PER_NONZERO * self.mass.nnz

    def wall_response(self, wall: Field, solver: Any, diffusion: float) -> State:
        if self.periodic:
            return super().wall_response(wall, solver, diffusion)
        lifting = walls.lifting(self.velocity, self.divergence, wall)
        load = -(self.mass + diffusion * self.stiffness) @ lifting
        u, q = solver(load, divergence=-self.divergence @ lifting)
        return u + lifting, q

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh)

    def _locate(self, x: Array, reach: float) -> tuple[Array, Array, Array]:
        x = np.array(x, dtype=float)
        for axis in self.periodic_axes:
            low, period = self.mesh.p[axis].min(), np.ptp(self.mesh.p[axis])
            along = x[axis] - low
            x[axis] = low + along % period
            # The sides match only nearly, so a point of the upper one can just miss the lower one.
            if len(upper := np.flatnonzero(along == period)):
                x[axis, upper[self._locator.holders(x[:, upper]) < 0]] += period
        return self._locator(x, reach)

    def velocity_probes(self, x: Array, reach: float = 0.0) -> list[Any]:
        return self.velocity.probes(*self._locate(x, reach))

    def pressure_probe(self, x: Array, reach: float = 0.0) -> Any:
        return self.pressure.probes(*self._locate(x, reach))[0]

    def probe_within(self, cells: Array, x: Array, part: str) -> Any:
        """The matrix that gives the "velocity" or "pressure" at points ``x`` of known cells."""
        places = self._locator.within(cells, x)
        if part == "pressure":
            return self.pressure.probes(*places)[0]
        return sparse.block_diag([self.velocity.probes(*places)[0]] * self.dim, "csr")
