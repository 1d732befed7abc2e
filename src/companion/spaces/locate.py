"""Find the cell that holds each of many points."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from .meshes import cell_edges

_ROUND_OFF = 1e-9
_PAIRS_AT_ONCE = 500_000


class Locator:
    """Tries the cells with the nearest centres first. scikit-fem's finder is quadratic in size."""

    def __init__(self, mesh: Any) -> None:
        self._origins = mesh.p[:, mesh.t[0]].T
        self._inverses = np.linalg.inv(cell_edges(mesh.p, mesh.t))
        self._centres = KDTree(mesh.p[:, mesh.t].mean(axis=1).T)

    def __call__(self, x: Array, reach: float) -> tuple[Array, Array, Array]:
        """The cells, the reference coordinates and the inverse Jacobians of the points ``x``."""
        points, total = x.T, len(self._origins)
        cells, depths = np.zeros(len(points), dtype=int), np.full(len(points), -np.inf)
        # The last pass searches every cell, so it is only for points that would be refused.
        for tries, margin in ((2, 0.0), (16, 0.0), (128, 0.0), (total, reach)):
            tries = min(tries, total)
            lost = np.flatnonzero(depths < -margin - _ROUND_OFF)
            chunk = max(1, _PAIRS_AT_ONCE // tries)
            for start in range(0, len(lost), chunk):
                some = lost[start : start + chunk]
                cells[some], depths[some] = self._deepest(points[some], tries)
                if tries == total and depths[some].min() < -reach - _ROUND_OFF:
                    where = points[some[depths[some].argmin()]].round(6).tolist()
                    raise ValueError(f"points must lie in the mesh, but {where} is outside it")
        return cells, self._reference(points, cells).T, self._inverses[cells]

    def _reference(self, points: Array, cells: Array) -> Array:
        return np.einsum("...ij,...j->...i", self._inverses[cells], points - self._origins[cells])

    def _deepest(self, points: Array, tries: int) -> tuple[Array, Array]:
        """Of the nearest cells, the one whose smallest barycentric coordinate is largest."""
        candidates = self._centres.query(points, tries)[1].reshape(len(points), -1)
        X = self._reference(points[:, None], candidates)
        depths = np.minimum(X.min(axis=2), 1 - X.sum(axis=2))
        best = np.arange(len(points)), depths.argmax(axis=1)
        return candidates[best], depths[best]
