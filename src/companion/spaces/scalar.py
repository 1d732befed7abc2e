"""One scalar finite element space: its numbering, with or without periodicity, and its values."""

from typing import Any

import numpy as np
import scipy.sparse as sparse
import skfem
from scipy.spatial import KDTree

from ..support.arrays import Array

_SAME_PLACE = 1e-8  # nodes this close, in lengths of the box's side, are paired on a periodic mesh


class ScalarSpace:
    """The space of the pressure, or of one component of the velocity.

    Attributes
    ----------
    cells
        A row for each cell, with the numbers of its unknowns.
    nodes
        Where each unknown sits, in columns.
    bubbles, walls
        The numbers of the unknowns that are alone inside a cell, and of those on walls.
    identify
        The matrix that copies coefficients to scikit-fem's unknowns, which are not periodic.
    """

    def __init__(self, mesh: Any, element: Any, quadrature_order: int, periodic: bool) -> None:
        self.mesh = mesh
        self.element = element
        self.quadrature_order = quadrature_order
        basis = skfem.Basis(mesh, element, intorder=1)
        master = _periodic_masters(mesh, basis) if periodic else np.arange(basis.N)
        kept, number = np.unique(master, return_inverse=True)
        self.size = len(kept)
        self.identify = sparse.csr_array((np.ones(basis.N), (np.arange(basis.N), number)))
        self.cells = np.ascontiguousarray(number[basis.element_dofs].T)
        self.nodes = basis.doflocs[:, kept]  # NaN for bubbles
        none = np.arange(0)
        self.bubbles = number[basis.interior_dofs[0]] if element.interior_dofs == 1 else none
        self.walls = none if periodic else basis.get_dofs().all()

    def basis(self) -> Any:
        """scikit-fem's basis, on which to assemble a form."""
        return skfem.Basis(self.mesh, self.element, intorder=self.quadrature_order)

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


def _periodic_masters(mesh: Any, basis: Any) -> Array:
    """For each unknown, the one on the lower faces of the bounding box that it copies."""
    low = mesh.p.min(axis=1)
    side = np.ptp(mesh.p, axis=1)
    boundary = basis.get_dofs().all()
    x = (basis.doflocs[:, boundary].T - low) / side
    lower, upper = x < _SAME_PLACE, x > 1 - _SAME_PLACE
    gaps, nearest = KDTree(x).query(np.where(upper, 0.0, x))
    paired = (lower.sum(axis=0) == upper.sum(axis=0)).all() and gaps.max() < _SAME_PLACE
    if not (paired and (lower | upper).any(axis=1).all()):
        raise ValueError(
            "periodic=True needs a mesh of a whole box whose nodes match on opposite sides, "
            "such as unit_square(n)"
        )
    master = np.arange(basis.N)
    master[boundary] = boundary[nearest]
    return master
