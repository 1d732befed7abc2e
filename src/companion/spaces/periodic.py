"""A mesh that repeats along some axes: which nodes of its opposite sides are one, and its walls."""

from typing import Any

import numpy as np
import skfem
from scipy.spatial import KDTree

from ..meshes.building import facet_midpoints
from ..support import checks
from ..support.arrays import Array
from ..support.warning import warn

_SAME_PLACE = 1e-8  # points this close, in lengths of the box's side, are paired
_MESH_ALIKE = "mesh both sides alike (in Gmsh: Periodic Curve or Surface)"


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
        is_wall[np.concatenate(_sides(mesh, midpoints, axis))] = False
    return facets[is_wall]


def facing_facets(mesh: Any, axis: int) -> Array:
    """The numbers of facets that face each other across an axis, a pair in each column.

    Sides that differ in shape are refused. Those that differ only in their triangles get a warning.
    """
    facets = mesh.boundary_facets()
    midpoints = facet_midpoints(mesh, facets)
    lower, upper = _sides(mesh, midpoints, axis)
    both = np.r_[upper, lower]
    # With its nodes numbered as on the lower side, a facet that faces another is listed twice.
    node = masters(mesh, skfem.Basis(mesh, mesh.elem(), intorder=1), (axis,))
    corners = np.sort(node[mesh.facets[:, facets[both]]], axis=0)
    is_alone = _is_unpaired(corners)
    if is_alone.any():
        alone = midpoints[:, both[is_alone]]
        # Where the two sides cover one region in two ways, the rims of those facets pair up.
        rims = np.hstack([np.delete(corners[:, is_alone], i, axis=0) for i in range(len(corners))])
        is_exposed = _is_unpaired(rims).reshape(alone.shape).any(axis=0)
        if is_exposed.any():
            where = checks.place(alone[:, is_exposed.argmax()])
            raise _mismatch(axis, f"its side faces no fluid on the opposite one near {where}")
        warn(
            f"the mesh's two sides in {'xyz'[axis]} have the same nodes but other triangles, as at "
            f"{checks.place(alone[:, 0])}. The velocity then jumps between them, and the pressure "
            f"leaks into it, so the flow can be far off; {_MESH_ALIKE}, which extruding in layers "
            "does not ensure"
        )
    _, nearest = _nearest(mesh, midpoints[:, lower], midpoints[:, upper], axis)
    return facets[np.array([lower[nearest], upper])]


def _is_unpaired(columns: Array) -> Array:
    """Whether each column is there an odd number of times."""
    _, kind, counts = np.unique(columns, axis=1, return_inverse=True, return_counts=True)
    return counts[kind.ravel()] % 2 == 1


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
    gaps, nearest = _nearest(mesh, x[:, lower], x[:, upper], axis)
    partners = np.bincount(nearest, minlength=len(lower))
    if len(alone := np.r_[upper[gaps >= _SAME_PLACE], lower[partners != 1]]):
        where = checks.place(x[:, alone[0]])
        raise _mismatch(axis, f"nothing on the opposite side matches it at {where}")
    return lower[nearest], upper


def _nearest(mesh: Any, lower: Array, upper: Array, axis: int) -> tuple[Array, Array]:
    """Seen along an axis, each upper point's gap to the nearest lower one, and its number."""
    across = [np.delete(x.T / np.ptp(mesh.p, axis=1), axis, axis=1) for x in (lower, upper)]
    return KDTree(across[0]).query(across[1])


def _mismatch(axis: int, reason: str) -> ValueError:
    return ValueError(
        f"the mesh cannot be periodic in {'xyz'[axis]}: {reason}; {_MESH_ALIKE}, or name only the "
        'axes that repeat, as in periodic="x"'
    )
