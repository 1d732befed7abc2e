"""Refuse cells that do not tile one domain. No check depends on units, position or stretching.

A *facet* is a side of a cell: an edge of a triangle, or a face of a tetrahedron. A *wall* is a
facet that belongs to one cell only, its *owner*. Arrays here have a row per node, cell or facet.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..support import checks
from ..support.arrays import Array

_OVERLAP = "mesh has cells that overlap or fold over near {}; mesh each region once, untangled"
_HANGING = (
    "mesh has a hanging node or unmatched faces near {}, which would act as a wall; refine so "
    "that neighbours share whole edges and faces"
)
_PIECES = (
    "mesh falls into pieces, one of them at {}, and no fluid passes between them: they lie apart, "
    "touch only at vertices or edges, or have a seam drawn twice; let neighbours share their "
    "border and its nodes (in Gmsh: Coherence or BooleanFragments), or solve on each piece"
)
# The weights of a wall's corners in a point close to the first of them. They are uneven, so that
# the point misses the lines along which refinement cuts.
_NEAR_A_CORNER = np.array([1, 0.01, 0.007])
_PROBE_DEPTH = 1e-4  # in heights of the owner: more than a file's rounding, less than a real gap
_ROUND_OFF = 1e-12  # of a barycentric coordinate
_SAME_NODE = 1e-10  # nodes this close, relative to the size of the mesh, were drawn twice
_PAIRS_AT_ONCE = 100_000  # of a point and a cell, to bound the memory


def check(points: Array, cells: Array) -> None:
    """Refuse overlaps and hanging nodes. No cell may be flat or repeated."""
    cells = np.sort(cells, axis=1)
    size = cells.shape[1]
    # Each cell has a row for each of its nodes: the facet opposite that node, and then the node.
    turns = [[*np.delete(range(size), i), i] for i in range(size)]
    facets = cells[:, turns].reshape(-1, size)
    owners = np.arange(len(facets)) // size
    # The side of the facet on which that node lies. From one node to the next it flips.
    orientations = np.sign(np.linalg.det(_edges(points[cells])))
    sides = np.outer(orientations, (-1) ** np.arange(size)).ravel()

    # Sorting brings together the rows of a shared facet. Its cells must lie on opposite sides.
    order = np.lexsort([sides, *facets[:, :-1].T])
    shared = (np.diff(facets[order, :-1], axis=0) == 0).all(axis=1)
    first, second = order[:-1][shared], order[1:][shared]
    folded = first[sides[first] == sides[second]]
    _refuse(_OVERLAP, points[facets[folded]])

    unshared = np.delete(np.arange(len(facets)), np.r_[first, second])
    _check_walls(points, cells, facets[unshared], owners[unshared])


def check_one_piece(mesh: Any, facing: list[Array]) -> None:
    """Refuse separate pieces. Each array in ``facing`` pairs facets that a period joins."""
    neighbours = mesh.f2t[:, mesh.f2t[1] >= 0]
    piece = _pieces(mesh, neighbours)
    # A period may join pieces that an obstacle parts, but must not hide a seam that is drawn twice.
    if piece.any() and not _pieces_touch(mesh, piece):
        piece = _pieces(mesh, np.hstack([neighbours, *(mesh.f2t[0, pairs] for pairs in facing)]))
    _refuse(_PIECES, mesh.p.T[mesh.t.T[piece > 0]])


def _pieces(mesh: Any, links: Array) -> Array:
    """The number of each cell's piece, if the two cells in each column of ``links`` are joined."""
    graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), (mesh.nelements,) * 2)
    return connected_components(graph, directed=False)[1]


def _pieces_touch(mesh: Any, piece: Array) -> bool:
    """Whether two pieces each have a node of their own at one place."""
    of_node = np.empty(mesh.nvertices, dtype=int)
    of_node[mesh.t] = piece
    reach = _SAME_NODE * np.ptp(mesh.p, axis=1).max()
    first, second = KDTree(mesh.p.T).query_pairs(reach, output_type="ndarray").T
    return bool(np.any(of_node[first] != of_node[second]))


def _refuse(message: str, culprits: Array) -> None:
    """If there are any culprits, each given by its corners, say where the first one is."""
    if len(culprits):
        raise ValueError(message.format(checks.place(culprits[0].mean(axis=0))))


def _check_walls(points: Array, cells: Array, walls: Array, owners: Array) -> None:
    """Look at a few points, the *probes*, just inside and just outside each wall.

    A row of ``walls`` holds the wall's nodes, and then the remaining node of its owner.
    """
    dim = points.shape[1]
    # Searching by distance is slow among thin cells, so stretch the mesh until they are round.
    stretch = np.linalg.qr(_edges(points[cells]).reshape(-1, dim), mode="r")
    rounded = (points - points[0]) @ np.linalg.inv(stretch)
    inside = _probe_weights(dim, _PROBE_DEPTH) @ rounded[walls]
    outside = _probe_weights(dim, -_PROBE_DEPTH)[:dim] @ rounded[walls]
    held = _holders(rounded[cells], np.hstack([outside, inside]))
    is_outside = held[1] < dim

    # A probe inside a wall must lie in the wall's owner alone.
    wall, _, holder = held[:, ~is_outside]
    overlapping = wall[holder != owners[wall]]
    _refuse(_OVERLAP, points[walls[overlapping]])

    # Long, thin parts of a mesh can cross each other between the probes.
    for crossed in _crossed(rounded[walls], inside[:, :dim], owners):
        _refuse(_OVERLAP, points[walls[crossed]])

    # A cell just outside a wall may be the other side of a slit, which has nodes of its own.
    # But if the cells behind each of the wall's corners share that corner, a node hangs there.
    wall, corner, holder = held[:, is_outside]
    shares = (cells[holder] == walls[wall, corner, None]).any(axis=1)
    is_shared = np.zeros((len(walls), dim), dtype=bool)
    is_shared[wall[shares], corner[shares]] = True
    _refuse(_HANGING, points[walls[is_shared.all(axis=1), :dim]])


def _probe_weights(dim: int, depth: float) -> Array:
    """Barycentric coordinates in the owner: a probe near each corner of a wall, then its centre."""
    near = _NEAR_A_CORNER[:dim] / _NEAR_A_CORNER[:dim].sum()
    on_wall = [np.roll(near, corner) for corner in range(dim)] + [np.full(dim, 1 / dim)]
    return np.array([[*weights * (1 - depth), depth] for weights in on_wall])


def _holders(corners: Array, probes: Array) -> Array:
    """A column for each cell that holds a probe: the probe's wall, its number there, the cell."""
    points = probes.reshape(-1, probes.shape[2])
    found = []
    for point, cell in _neighbours(corners, points, reach=1):
        held = _barycentric(corners, cell, points[point, None]).min(axis=(1, 2)) > -_ROUND_OFF
        found.append([point[held], cell[held]])
    point, cell = np.hstack(found)
    return np.array([*np.divmod(point, probes.shape[1]), cell])


def _crossed(corners: Array, probes: Array, owners: Array) -> Iterator[Array]:
    """The walls whose owner is crossed by a segment between two probes of another cell's wall."""
    # Of two cells that meet, the larger has the other's centre within two of its radii.
    for pairs in _neighbours(corners, corners.mean(axis=1), reach=2):
        pairs = pairs[:, owners[pairs[0]] != owners[pairs[1]]]
        wall, other = np.hstack([pairs, pairs[::-1]])
        start = _barycentric(corners, wall, probes[other])
        end = np.roll(start, 1, axis=1)
        # A segment misses a cell if one of its barycentric coordinates is negative at both ends.
        pair, segment = np.nonzero(np.maximum(start, end).min(axis=2) > 0)
        start, end = start[pair, segment], end[pair, segment]
        # Otherwise it is inside from the last change to a positive sign until the first one back.
        changes = start / np.where(start == end, 1, start - end)
        enters = changes.max(axis=1, where=start < 0, initial=0)
        leaves = changes.min(axis=1, where=end < 0, initial=1)
        yield wall[pair[enters < leaves]]


def _neighbours(corners: Array, points: Array, reach: float) -> Iterator[Array]:
    """The points within ``reach`` radii of each cell, in batches: a row of each, by number."""
    tree = KDTree(points)
    centres = corners.mean(axis=1)
    radii = reach * np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    counts = tree.query_ball_point(centres, radii, return_length=True)
    for some in np.array_split(np.flatnonzero(counts), counts.sum() // _PAIRS_AT_ONCE + 1):
        found = tree.query_ball_point(centres[some], radii[some], return_sorted=False)
        yield np.array([np.fromiter(chain.from_iterable(found), int), some.repeat(counts[some])])


def _barycentric(corners: Array, cells: Array, points: Array) -> Array:
    """The barycentric coordinates of each row of ``points`` in the cell of that row."""
    used, local = np.unique(cells, return_inverse=True)
    inverses = np.linalg.inv(_edges(corners[used]))
    X = (points - corners[cells, :1]) @ inverses[local]
    return np.concatenate([1 - X.sum(axis=2, keepdims=True), X], axis=2)


def _edges(corners: Array) -> Array:
    """The vectors from each cell's first corner to its others."""
    return corners[:, 1:] - corners[:, :1]
