"""Steady, nonzero velocity on the walls."""

import numpy as np
import scipy.sparse as sparse
import skfem

from ..support import checks
from ..support.arrays import Array, Field, largest
from ..support.warning import warn
from .scalar import ScalarSpace

# Net flux, relative to the integral of the wall speed, that quadrature error can explain.
_FLUX_TOLERANCE = 1e-3
# An inflow below this many tolerances is only a curved wall that slides along a polygon.
_LEAST_INFLOW = 50
_ROUND_OFF = 1e-13  # of a sum, relative to its terms
_SAME_VELOCITY = 1e-5  # of the top speed: what a period or a π in single precision can leave
_QUADRATURE_ORDER = 12  # on each piece of a facet
_MOST_POINTS = 200_000  # on the walls; an imbalance that this many still find is real


def lifting(velocity: ScalarSpace, divergence: sparse.csr_array, wall: Field) -> Array:
    """The velocity that equals ``wall(x)`` at the nodes on walls and is zero at the others."""
    inflow, top_speed = _balanced_inflow(velocity, wall)
    values = np.zeros_like(velocity.nodes)
    values[:, velocity.walls] = checks.sampled("wall", wall, velocity.nodes[:, velocity.walls])
    _warn_unless_periodic(velocity, wall, values, top_speed)
    if inflow and _passing_flux(velocity, values) < inflow / 4:
        warn(
            "the mesh is too coarse for wall: its nodes miss most of the inflow or the outflow, "
            "so little fluid will pass; refine it where fluid crosses the walls"
        )
    # Interpolation leaves a small net flux, and no incompressible field can carry one.
    # Cancel it where the data cross the wall, so that resting and sliding walls stay as given.
    normals = divergence.sum(axis=0).reshape(values.shape)
    fluxes = np.sum(normals * values, axis=0)
    if abs(fluxes.sum()) > _ROUND_OFF * np.abs(normals * values).sum():
        correction = np.abs(fluxes) * normals
        values -= fluxes.sum() / np.sum(normals * correction) * correction
    return values.reshape(-1, 1)


def _warn_unless_periodic(velocity: ScalarSpace, wall: Field, values: Array, speed: float) -> None:
    """Warn if ``wall`` gives a node that repeats another a velocity that is not in ``values``."""
    numbers, x = velocity.wall_copies
    if not len(numbers):
        return
    given = checks.sampled("wall", wall, x)
    gaps = np.abs(given - values[:, numbers]).max(axis=0)
    if gaps.max() > _SAME_VELOCITY * speed:
        worst = gaps.argmax()
        warn(
            f"wall does not repeat: it is {checks.place(given[:, worst])} at "
            f"{checks.place(x[:, worst])}, but {checks.place(values[:, numbers[worst]])} on the "
            "opposite side, which is taken for both; give it the mesh's period"
        )


def _passing_flux(velocity: ScalarSpace, values: Array) -> float:
    """The lesser of the inflow and the outflow of the field with these values at the nodes.

    A curved wall that slides crosses each facet both ways, here as in the data themselves.
    """
    facets = velocity.wall_basis(velocity.element, intorder=velocity.quadrature_order)
    field = np.array([facets.interpolate(velocity.identify @ component) for component in values])
    fluxes = np.sum(field * np.array(facets.normals), axis=0) * facets.dx
    return min(fluxes[fluxes > 0].sum(), -fluxes[fluxes < 0].sum())


def _balanced_inflow(velocity: ScalarSpace, wall: Field) -> tuple[float, float]:
    """The flux that enters through the walls and their top speed, or an error if another leaves.

    An opening may end within a facet, so the facets are cut into ever smaller pieces for the
    quadrature, until the fluxes balance.
    """
    mesh = velocity.mesh
    pieces = (skfem.MeshLine if mesh.dim() == 2 else skfem.MeshTri).init_refdom()
    while True:
        rule = skfem.Basis(pieces, pieces.elem(), intorder=_QUADRATURE_ORDER)
        X = np.reshape(rule.global_coordinates(), (pieces.dim(), -1))
        facets = velocity.wall_basis(mesh.elem(), quadrature=(X, rule.dx.ravel()))
        x = np.array(facets.global_coordinates()).reshape(mesh.dim(), -1)
        values = checks.sampled("wall", wall, x)
        weights = facets.dx.ravel()
        normal = np.sum(values * np.array(facets.normals).reshape(x.shape), axis=0)
        tolerance = _FLUX_TOLERANCE * (np.linalg.norm(values, axis=0) @ weights)
        net = normal @ weights
        if abs(net) <= tolerance:
            inflow = np.abs(normal) @ weights / 2
            return (inflow if inflow > _LEAST_INFLOW * tolerance else 0.0), largest(values)
        if x.shape[1] > _MOST_POINTS:
            raise ValueError(
                f"wall has a net {'outflow' if net > 0 else 'inflow'} of {abs(net):.3g}, which an "
                "incompressible fluid cannot follow; make inflow and outflow balance (if they do "
                "on a curved boundary, refine the mesh to follow it)"
            )
        pieces = pieces.refined()
