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


def facet_fluxes(wall: Field, pieces: Array, normals: Array) -> Array:
    """The flux through facets whose ``normals`` are as long as they are large, if it balances."""
    X, weights, misfit, quarters = _rule(len(pieces))
    fluxes = np.zeros(pieces.shape[1])
    facets = np.arange(len(fluxes))  # of each piece
    # Cut every piece until the fluxes balance, and from then on those that hold a jump.
    is_balanced, is_resolved = False, False
    while len(facets):
        x = _points(pieces, X)
        values = sampled_on_walls(wall, x)
        outward = np.einsum("ipq,ip->pq", values, normals[:, facets])
        flux = outward @ weights
        if not is_resolved:
            speeds = np.linalg.norm(normals[:, facets], axis=0) @ np.linalg.norm(values, axis=0)
            is_balanced |= abs(flux.sum()) <= _NET_FLUX * (speeds @ weights)
            is_resolved = is_balanced and outward.size >= _FEWEST_POINTS
            if not is_balanced and outward.size > _MOST_POINTS:
                if abs(flux.sum()) > _POLYGON_FLUX * np.sum(np.abs(outward) @ weights):
                    raise imbalance(flux.sum())
                is_balanced = is_resolved = True
        unsure = np.abs(outward @ misfit).max(axis=1)
        is_done = is_resolved & (unsure <= _UNSURE_FLUX * speeds.mean())
        np.add.at(fluxes, facets[is_done], flux[is_done])
        pieces = _points(pieces[:, ~is_done], quarters).reshape(len(x), -1, len(x))
        facets = facets[~is_done].repeat(4)
        normals = normals / 4
    return fluxes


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
