"""The flux of ``wall(x)`` through each wall facet, even where an opening ends inside of one.

Facets are cut into *pieces*, whose corners make an array of shape (coordinate, piece, corner).
"""

from functools import cache

import numpy as np
import skfem
from numpy.polynomial.polynomial import polyvander2d

from ..support import checks
from ..support.arrays import Array, Field

_NET_FLUX = 1e-3  # that quadrature error can explain, relative to the integral of the speed
_UNSURE_FLUX = 1e-4  # that a jump may leave in one piece, relative to the same
_POLYGON_FLUX = 5e-3  # net flux that a polygon can explain, relative to all that crosses the walls
_QUADRATURE_ORDER = 12
_FEWEST_POINTS = 2000  # on the walls, to find an opening that is much narrower than a facet
_MOST_POINTS = 200_000  # on the walls; an imbalance that this many still find is real
_INSET = 1e-4  # keeps a point near a corner off the next wall


class _Pieces:
    """Pieces of the numbered ``facets``, and what ``wall`` does on each."""

    def __init__(self, wall: Field, corners: Array, facets: Array, normals: Array) -> None:
        X, self.weights, misfit, self._quarters = _rule(len(corners))
        self._wall = wall
        self._corners = corners
        self._normals = normals
        self.facets = facets
        values = sampled_on_walls(wall, _points(corners, X))
        self.outward = np.einsum("ipq,ip->pq", values, normals)
        self.fluxes = self.outward @ self.weights
        self.speeds = np.linalg.norm(normals, axis=0) @ np.linalg.norm(values, axis=0)
        self.doubts = np.abs(self.outward @ misfit).max(axis=1)  # large where a piece holds a jump

    def quartered(self, chosen: Array | slice = slice(None)) -> "_Pieces":
        dim = len(self._corners)
        corners = _points(self._corners[:, chosen], self._quarters).reshape(dim, -1, dim)
        normals = self._normals[:, chosen].repeat(4, axis=1) / 4
        return _Pieces(self._wall, corners, self.facets[chosen].repeat(4), normals)


def facet_fluxes(wall: Field, corners: Array, normals: Array) -> Array:
    """The flux through facets whose ``normals`` are as long as they are large, if it balances."""
    fluxes = np.zeros(corners.shape[1])
    pieces = _balanced(_Pieces(wall, corners, np.arange(len(fluxes)), normals))
    allowed = _UNSURE_FLUX * pieces.speeds.mean()
    while True:  # refine the pieces that hold a jump
        is_done = pieces.doubts <= allowed
        np.add.at(fluxes, pieces.facets[is_done], pieces.fluxes[is_done])
        if is_done.all():
            return fluxes
        pieces = pieces.quartered(~is_done)


def _balanced(pieces: _Pieces) -> _Pieces:
    """The pieces, all cut until their fluxes balance and a narrow opening would show."""
    while abs(net := pieces.fluxes.sum()) > _NET_FLUX * (pieces.speeds @ pieces.weights):
        if pieces.outward.size > _MOST_POINTS:
            if abs(net) > _POLYGON_FLUX * np.sum(np.abs(pieces.outward) @ pieces.weights):
                raise imbalance(net)
            break
        pieces = pieces.quartered()
    while pieces.outward.size < _FEWEST_POINTS:
        pieces = pieces.quartered()
    return pieces


def sampled_on_walls(wall: Field, x: Array) -> Array:
    """The velocity ``wall`` at points of any shape."""
    return checks.sampled("wall", wall, x.reshape(len(x), -1)).reshape(x.shape)


def imbalance(outflow: float) -> ValueError:
    return ValueError(
        f"wall has a net {'outflow' if outflow > 0 else 'inflow'} of {abs(outflow):.3g}, which an "
        "incompressible fluid cannot follow; make inflow and outflow balance (if they do on a "
        "curved boundary, refine the mesh to follow it)"
    )


def _points(pieces: Array, X: Array) -> Array:
    """The points of each piece that have the reference coordinates ``X``."""
    return pieces[:, :, :1] + (pieces[:, :, 1:] - pieces[:, :, :1]) @ X


@cache
def _rule(dim: int) -> tuple[Array, Array, Array, Array]:
    """Points, weights, the map from values to what no parabola fits, and the quarters' corners."""
    piece = (skfem.MeshLine if dim == 2 else skfem.MeshTri).init_refdom()
    X, weights = skfem.quadrature.get_quadrature(piece.refdom, _QUADRATURE_ORDER)
    # Points without weight find a jump that lies beyond the outermost of the others.
    X = np.hstack([X, _INSET + (1 - dim * _INSET) * piece.p])
    weights = np.r_[weights / weights.sum(), np.zeros(dim)]
    powers = polyvander2d(X[0], X[-1], [2, 2])
    misfit = np.eye(len(weights)) - powers @ np.linalg.pinv(powers, 1e-10)
    quarters = piece.refined(2 if dim == 2 else 1)
    return X, weights, misfit, quarters.p[:, quarters.t.T.ravel()]
