"""One scalar finite element space: its numbering, with or without periodicity, and its values."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
import skfem

from ..support.arrays import Array
from .periodic import axes_of, masters, partners, wall_facets

_LEAST_SHARE = 1e-3  # of a facet; less is round-off, as for the vertices of a quadratic triangle


class WallShares(NamedTuple):
    """The integrals of basis functions over wall facets, and each facet's outward normal."""

    node: Array
    facet: Array
    weight: Array
    normals: Array


class ScalarSpace:
    """The space of the pressure, or of one component of the velocity.

    Attributes
    ----------
    cells
        A row for each cell, with the numbers of its unknowns.
    nodes
        Where each unknown sits, in columns.
    barycentric
        Where each of a cell's unknowns sits, as a row with a weight for each of its vertices.
    bubbles, walls
        The numbers of the unknowns that are alone inside a cell, and of those on walls.
    wall_facets
        The numbers of the mesh's facets that are walls.
    wall_nodes
        For all nodes on walls, also those that repeat others: their unknowns, and their places.
    partners
        For each axis that repeats, the node that each one repeats. The mesh's vertices come first.
    identify
        The matrix that copies coefficients to scikit-fem's unknowns, which are not periodic.
    """

    def __init__(
        self, mesh: Any, element: Any, quadrature_order: int, periodic: bool | str
    ) -> None:
        self.mesh = mesh
        self.element = element
        self.quadrature_order = quadrature_order
        basis = skfem.Basis(mesh, element, intorder=1)
        axes = axes_of(periodic, mesh.dim())
        self.wall_facets = wall_facets(mesh, axes)
        self.partners = [partners(mesh, basis, axis) for axis in axes]
        kept, number = np.unique(masters(basis.doflocs, self.partners), return_inverse=True)
        self.size = len(kept)
        self.identify = sparse.csr_array((np.ones(basis.N), (np.arange(basis.N), number)))
        self.cells = np.ascontiguousarray(number[basis.element_dofs].T)
        self.nodes = basis.doflocs[:, kept]  # NaN for bubbles
        none = np.arange(0)
        self.bubbles = number[basis.interior_dofs[0]] if element.interior_dofs == 1 else none
        on_walls = basis.get_dofs(self.wall_facets).all()
        self.walls = np.unique(number[on_walls])
        self.barycentric = np.c_[1 - element.doflocs.sum(axis=1), element.doflocs]
        # scikit-fem's own places can miss a flat wall by round-off, and a user may pick it with ==.
        places = np.empty_like(basis.doflocs)
        places[:, basis.element_dofs] = self.barycentric @ mesh.p[:, mesh.t]
        self.wall_nodes = number[on_walls], places[:, on_walls]

    def vector_rows(self, unknowns: Array) -> Array:
        """Where these unknowns stand in a vector field's coefficients, a component at a time."""
        return np.add.outer(self.size * np.arange(self.mesh.dim()), unknowns).ravel()

    def basis(self) -> Any:
        """scikit-fem's basis, on which to assemble a form."""
        return skfem.Basis(self.mesh, self.element, intorder=self.quadrature_order)

    def wall_basis(self, element: Any, **rule: Any) -> Any:
        """scikit-fem's basis of an element on the wall facets."""
        return skfem.FacetBasis(self.mesh, element, facets=self.wall_facets, **rule)

    @cached_property
    def wall_shares(self) -> WallShares:
        basis = self.wall_basis(self.element, intorder=self.element.maxdeg, disable_doflocs=True)
        weights = np.array([np.sum(phi * basis.dx, axis=1) for (phi,) in basis.basis])
        local, facet = np.nonzero(weights > _LEAST_SHARE * basis.dx.sum(axis=1))
        node = self.cells[basis.tind[facet], local]
        return WallShares(node, facet, weights[local, facet], np.array(basis.normals)[:, :, 0])

    def reference_values(self, X: Array) -> tuple[Array, Array]:
        """Local basis functions and gradients at reference points, with the function first."""
        local = [self.element.lbasis(X, i) for i in range(self.cells.shape[1])]
        return np.array([value for value, _ in local]), np.array([slope for _, slope in local])

    def probes(self, cells: Array, X: Array, inverse_jacobians: Array) -> list[sparse.csr_array]:
        """Matrices giving values, then each partial derivative, at points ``X`` of ``cells``."""
        values, slopes = self.reference_values(X)
        gradients = np.einsum("pri,frp->ipf", inverse_jacobians, slopes)
        starts = np.arange(0, values.size + 1, len(values))
        return [
            sparse.csr_array(
                (entries.ravel(), self.cells[cells].ravel(), starts), (len(cells), self.size)
            )
            for entries in (values.T, *gradients)
        ]
