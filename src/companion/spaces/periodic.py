"""A mesh that repeats along some axes: which nodes of its opposite sides are one, and its walls."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..meshes.building import facet_midpoints
from ..support import checks
from ..support.arrays import Array

_SAME_PLACE = 1e-8  # points this close, in lengths of the box's side, are paired


def axes_of(periodic: bool | str, dim: int) -> tuple[int, ...]:
    """The numbers of the axes that the argument ``periodic`` names."""
    names = "xyz"[:dim]
    if not isinstance(periodic, str):
        checks.choice("periodic", periodic, (False, True), 'or the axes that repeat, such as "x"')
        periodic = names if periodic else ""
    if unknown := [name for name in periodic if name not in names]:
        raise ValueError(f"periodic names the axis {unknown[0]!r}; give only letters of {names!r}")
    return tuple(axis for axis, name in enumerate(names) if name in periodic)


def axis_names(axes: tuple[int, ...]) -> str:
    return "".join("xyz"[axis] for axis in axes)


def wall_facets(mesh: Any, axes: tuple[int, ...]) -> Array:
    """The numbers of the boundary's facets that lie on no side of these axes."""
    facets = mesh.boundary_facets()
    midpoints = facet_midpoints(mesh, facets)
    is_wall = np.ones(len(facets), dtype=bool)
    for axis in axes:
        sides = _sides(mesh, midpoints, axis)
        # Matching nodes are enough, even under crossed diagonals, unless one side lacks a facet.
        if len(sides[0]) != len(sides[1]):
            sides = _pairs(mesh, midpoints, axis)
        is_wall[np.concatenate(sides)] = False
    return facets[is_wall]


def masters(mesh: Any, basis: Any, axes: tuple[int, ...]) -> Array:
    """For each unknown, the one that it copies: itself, or its partner on the lower sides."""
    boundary = basis.get_dofs().all()
    master = np.arange(basis.N)
    for axis in axes:
        lower, upper = _pairs(mesh, basis.doflocs[:, boundary], axis)
        partner = np.arange(basis.N)
        partner[boundary[upper]] = boundary[lower]
        master = partner[master]
    return master


def _sides(mesh: Any, x: Array, axis: int) -> tuple[Array, Array]:
    """The numbers of the points ``x`` on each of the bounding box's two sides across an axis."""
    along = (x[axis] - mesh.p[axis].min()) / np.ptp(mesh.p[axis])
    lower, upper = np.flatnonzero(along < _SAME_PLACE), np.flatnonzero(along > 1 - _SAME_PLACE)
    for side, end in (lower, mesh.p[axis].argmin()), (upper, mesh.p[axis].argmax()):
        if not len(side):
            raise _mismatch(axis, f"it has no flat side at {checks.place(mesh.p[:, end])}")
    return lower, upper


def _pairs(mesh: Any, x: Array, axis: int) -> tuple[Array, Array]:
    """The points of :func:`_sides`, in an order in which each faces its partner."""
    lower, upper = _sides(mesh, x, axis)
    across = np.delete(x.T / np.ptp(mesh.p, axis=1), axis, axis=1)
    gaps, nearest = KDTree(across[lower]).query(across[upper])
    partners = np.bincount(nearest, minlength=len(lower))
    if len(alone := np.r_[upper[gaps >= _SAME_PLACE], lower[partners != 1]]):
        where = checks.place(x[:, alone[0]])
        raise _mismatch(axis, f"nothing on the opposite side matches it at {where}")
    return lower[nearest], upper


def _mismatch(axis: int, reason: str) -> ValueError:
    return ValueError(
        f"the mesh cannot be periodic in {'xyz'[axis]}: {reason}; mesh both sides alike (in Gmsh: "
        'Periodic Curve or Surface), or name only the axes that repeat, as in periodic="x"'
    )
