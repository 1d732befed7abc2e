"""Find the cell that holds each of many points.

A point's *depth* in a cell is its smallest barycentric coordinate, which is negative outside.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..support import checks
from ..support.arrays import Array, largest, slices
from .building import cell_edges

_ROUND_OFF = 1e-9  # of a depth
_COORDINATE_ROUND_OFF = 1e-15  # relative to the largest coordinate
_TRIES = (2, 16, 128)  # how many of the nearest cells to try in turn; most points need only two
_PAIRS_AT_ONCE = 500_000  # of a point and a cell, to bound the memory
_AT_A_WALL = (
    ". A mesh is a polygon, so a point of a curved wall can lie just outside; for the stress or "
    "the force on a wall use flow.traction()"
)


class Locator:
    """A search that tries the nearest cells first. scikit-fem's own tries every cell."""

    def __init__(self, mesh: Any) -> None:
        self._origins = mesh.p[:, mesh.t[0]].T
        self._inverses = np.linalg.inv(cell_edges(mesh.p, mesh.t))
        self._centres = KDTree(mesh.p[:, mesh.t].mean(axis=1).T)
        # Far from the origin, as on a map, the coordinates themselves have few digits to spare.
        blur = _COORDINATE_ROUND_OFF * largest(mesh.p)
        self._slack = _ROUND_OFF + blur * largest(self._inverses)

    def __call__(self, x: Array, reach: float) -> tuple[Array, Array, Array]:
        """The cells, the reference coordinates and the inverse Jacobians of the points ``x``.

        A point may lie outside its cell by ``reach`` times the cell's height.
        """
        points = x.T
        least = -reach - self._slack
        cells, depths = self._nearby(points)
        # This searches every cell, so it is only for points that would be refused.
        for some in _chunks(depths < least, len(self._origins)):
            cells[some], depths[some] = self._deepest(points[some], len(self._origins))
            if depths[some].min() < least:
                where = checks.place(points[some[depths[some].argmin()]])
                remedy = "" if reach else _AT_A_WALL  # only a user's own points have no reach
                raise ValueError(f"points must lie in the mesh, but {where} is outside it{remedy}")
        return self.within(cells, x)

    def within(self, cells: Array, x: Array) -> tuple[Array, Array, Array]:
        """What a call gives for the points ``x``, if their cells are known."""
        return cells, self._reference(x.T, cells).T, self._inverses[cells]

    def holders(self, x: Array) -> Array:
        """The cell that holds each point, or -1 if none near it does."""
        cells, depths = self._nearby(x.T)
        return np.where(depths >= -self._slack, cells, -1)

    def _nearby(self, points: Array) -> tuple[Array, Array]:
        """For each point, the best of the cells near it, and its depth in that cell."""
        cells = np.zeros(len(points), dtype=int)
        depths = np.full(len(points), -np.inf)
        for tries in np.minimum(_TRIES, len(self._origins)).tolist():
            for some in _chunks(depths < -self._slack, tries):
                cells[some], depths[some] = self._deepest(points[some], tries)
        return cells, depths

    def _reference(self, points: Array, cells: Array) -> Array:
        return np.einsum("...ij,...j->...i", self._inverses[cells], points - self._origins[cells])

    def _deepest(self, points: Array, tries: int) -> tuple[Array, Array]:
        """For each point, the one of its ``tries`` nearest cells that it lies deepest in."""
        candidates = self._centres.query(points, tries)[1].reshape(len(points), -1)
        X = self._reference(points[:, None], candidates)
        depths = np.minimum(X.min(axis=2), 1 - X.sum(axis=2))
        best = np.arange(len(points)), depths.argmax(axis=1)
        return candidates[best], depths[best]


def _chunks(chosen: Array, tries: int) -> list[Array]:
    """The numbers of the chosen points, in groups small enough to try that many cells for."""
    numbers = np.flatnonzero(chosen)
    size = max(1, _PAIRS_AT_ONCE // tries)
    return [numbers[some] for some in slices(len(numbers), size)]
