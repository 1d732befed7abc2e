"""Triangle and tetrahedron meshes: the built-in ones, and the tidying of a user's own."""

import math
from typing import Any

import numpy as np
import skfem

from ..support import checks, memory
from ..support.arrays import Array
from . import soundness

MESH_TYPES = {2: skfem.MeshTri, 3: skfem.MeshTet}
_BYTES_PER_CELL = 200  # while scikit-fem builds a mesh
# Smaller fractions than these are round-off: of the mesh's size for the spread of z in a plane
# mesh, and of a cell's longest edge for its height.
_LEAST_SPREAD = 1e-10
_LEAST_HEIGHT = 1e-12


def box(cells: int, dim: int, length: float = 1.0) -> Any:
    """A square or a cube, with ``cells`` squares or cubes a side, cut into simplices."""
    cells = checks.count("cells", cells)
    size = _BYTES_PER_CELL * math.factorial(dim) * cells**dim
    memory.require(size, f"a mesh with {cells} cells a side", "use fewer")
    return MESH_TYPES[dim].init_tensor(*[np.linspace(0, length, cells + 1)] * dim)


def unit_square(cells: int) -> Any:
    """The unit square as ``cells`` by ``cells`` squares, each cut from lower left to upper right.

    Examples
    --------
    >>> import companion as cp
    >>> cp.unit_square(40).nelements
    3200
    """
    return box(cells, 2)


def unit_cube(cells: int) -> Any:
    """The unit cube with ``cells`` cubes a side, each cut into six tetrahedra."""
    return box(cells, 3)


def cell_edges(points: Array, cells: Array) -> Array:
    """The Jacobian of each cell's map from the reference cell, of shape ``(cells, dim, dim)``."""
    return (points[:, cells[1:]] - points[:, cells[:1]]).transpose(2, 0, 1)


def facet_midpoints(mesh: Any, facets: Array) -> Array:
    """The midpoints of the mesh's facets with these numbers, in columns."""
    corners = mesh.p[:, mesh.facets[:, facets]]
    # A coordinate that all corners share stays exact, since a user may pick a wall with ==.
    return corners.mean(axis=1).clip(corners.min(axis=1), corners.max(axis=1))


def owners(cells: Array) -> Array:
    """For each node, one of the cells that have it. ``cells`` has a row of nodes for each."""
    return np.unique(cells, return_index=True)[1] // cells.shape[1]


def tidy(points: Array, cells: Array) -> Any:
    """The mesh of :func:`from_arrays`, unless it has overlaps or hanging nodes."""
    mesh = from_arrays(points, cells)
    soundness.check(mesh.p.T, mesh.t.T)
    return mesh


def from_arrays(points: Array, cells: Array) -> Any:
    """A mesh without unused nodes, repeated or flat cells or a constant z, or else an error.

    The arrays have a column per node and per cell, as in scikit-fem.
    """
    _, first = np.unique(np.sort(cells, axis=0), axis=1, return_index=True)
    used, renumbered = np.unique(cells[:, np.sort(first)], return_inverse=True)
    points = points[:, used].astype(float)
    cells = renumbered.reshape(len(cells), -1)
    if not np.isfinite(points).all():
        raise ValueError("mesh has a node whose coordinates are not finite; mesh it again")
    dim = len(cells) - 1
    blur = 4 * np.spacing(np.abs(points).max(axis=0))  # far from the origin, nodes are less exact
    if len(points) > dim:
        if np.ptp(points[dim:]) > _LEAST_SPREAD * np.ptp(points, axis=1).max() + blur.max():
            raise ValueError(
                "mesh has triangles that do not lie in a plane z = constant; if it is flat, rotate "
                "it into the xy-plane, and for a 3D domain save its tetrahedra too (in Gmsh, add a "
                "Physical Volume; from FEniCS, give the file of the mesh, not of its markers)"
            )
        points = points[:dim]
    edges = cell_edges(points, cells)
    sizes = np.abs(edges).max(axis=(1, 2))
    volumes = np.abs(np.linalg.det(edges))
    flat = volumes <= (_LEAST_HEIGHT * sizes + blur[cells[0]]) * sizes ** (dim - 1)
    if flat.any():
        where = checks.place(points[:, cells[0, flat.argmax()]])
        raise ValueError(f"mesh has a cell of zero size at {where}; mesh it again")
    return MESH_TYPES[dim](np.ascontiguousarray(points), np.ascontiguousarray(cells))


def split_corner_cells(mesh: Any, wall_facets: Array) -> Any:
    """Split at its centre each tetrahedron that has all of its edges on walls.

    Without a bubble such a cell holds no free velocity, so its pressure would be undetermined.
    """
    cornered = np.isin(mesh.t2e, mesh.f2e[:, wall_facets]).all(axis=0)
    cells = mesh.t[:, cornered]
    centres = mesh.nvertices + np.arange(cells.shape[1])
    children = [np.vstack([np.delete(cells, i, axis=0), centres]) for i in range(4)]
    points = np.hstack([mesh.p, mesh.p[:, cells].mean(axis=1)])
    cells = np.hstack([mesh.t[:, ~cornered], *children])
    return skfem.MeshTet(np.ascontiguousarray(points), np.ascontiguousarray(cells))
