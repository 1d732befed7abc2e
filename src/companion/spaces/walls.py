"""Steady, nonzero velocity on the walls: values at the nodes that carry the prescribed flux.

They are found in three stages: read ``wall`` at the nodes, match its flux through each facet, and
cancel the net flux that is left, which no incompressible field can carry.

A *chord* is a facet that stands for a curved wall which is picked by its equation, as with
``r > 1 - 1e-9``. Only its vertices lie on that wall, so only their values count.
A *share* is the integral of one node's basis function over one facet.
"""

import numpy as np
import scipy.sparse as sparse

from ..meshes.building import facet_midpoints
from ..support.arrays import Array, Field, column_dots, largest
from .flux import facet_fluxes, imbalance, sampled_on_walls
from .scalar import ScalarSpace, WallShares

_ROUND_OFF = 1e-13  # of a sum, relative to its terms
_CORNER = 0.1  # tan²(a/2) for the least angle a between two normals that makes a corner
_MOST_CANCELLED = 0.1  # net flux, relative to the integral of the speed
# How far from a vertex the data are read, as shares of the way to its facet's centre.
_ALONG = 0.1
_INWARD = 0.5


def lifting(velocity: ScalarSpace, divergence: sparse.csr_array, wall: Field) -> Array:
    """The velocity that stands for ``wall(x)`` at the nodes on walls and is zero at the others."""
    values, chords = _read_at_nodes(velocity, wall)
    node_normals = divergence.sum(axis=0).reshape(values.shape)  # the basis functions' fluxes
    changes = _missing_speeds(velocity, wall, values, chords)
    if changes.any():
        _match_facet_fluxes(values, velocity.wall_shares, changes, node_normals)
    _cancel_net_flux(values, node_normals)
    return values.reshape(-1, 1)


def is_corrected(velocity: ScalarSpace, wall: Field) -> bool:
    """Whether the values of ``wall`` at the nodes alone would carry a wrong flux."""
    values, chords = _read_at_nodes(velocity, wall)
    return bool(_missing_speeds(velocity, wall, values, chords).any())


def _read_at_nodes(velocity: ScalarSpace, wall: Field) -> tuple[Array, Array]:
    """``wall`` at the nodes, and the chords. Nodes that a period makes one get their mean."""
    chords = _chords(velocity, wall)
    numbers, x = velocity.wall_nodes
    copies = np.bincount(numbers)[numbers]
    values = np.zeros_like(velocity.nodes)
    np.add.at(values.T, numbers, (sampled_on_walls(wall, x) / copies).T)
    # Along a chord, the nodes between its vertices follow those.
    shares = velocity.wall_shares
    on_chord = np.isin(shares.facet, chords)
    nodes = shares.node[on_chord]
    cells = velocity.cells[velocity.mesh.f2t[0, velocity.wall_facets[shares.facet[on_chord]]]]
    barycentric = velocity.barycentric[(cells == nodes[:, None]).argmax(axis=1)]
    values[:, nodes] = np.sum(values[:, cells[:, : len(x) + 1]] * barycentric, axis=2)
    return values, chords


def _chords(velocity: ScalarSpace, wall: Field) -> Array:
    """The facets at whose vertices ``wall`` jumps, between rest and motion."""

    def speeds(x: Array) -> Array:
        return np.linalg.norm(sampled_on_walls(wall, x), axis=0)

    vertices = velocity.mesh.facets.T[velocity.wall_facets]
    corners = velocity.mesh.p[:, vertices]
    centres = facet_midpoints(velocity.mesh, velocity.wall_facets)[:, :, None]
    at_centre = speeds(centres)
    like_a_centre = vertices[(speeds(corners) > 0) == (at_centre > 0)]
    facets = np.flatnonzero(~np.isin(vertices, like_a_centre).any(axis=1))
    if not len(facets):
        return facets

    # Smooth data and narrow jets can differ at the vertices too, but do not jump right beside them.
    corners, at_centre = corners[:, facets], at_centre[facets]
    to_centre = centres[:, facets] - corners
    along = corners + _ALONG * to_centre
    # A radius with a tolerance does not jump that soon along the facet, but it does in the fluid.
    depth = _INWARD * np.linalg.norm(to_centre, axis=0)
    inside = corners - depth * velocity.wall_shares.normals[:, facets, None]
    beside = speeds(np.where((speeds(along) > 0) == (at_centre > 0), along, inside))
    jumps = np.where(at_centre > 0, beside > at_centre / 2, beside == 0)
    return facets[jumps.all(axis=1)]


def _missing_speeds(velocity: ScalarSpace, wall: Field, values: Array, chords: Array) -> Array:
    """For each share, the change along its normal by which its facet carries the given flux."""
    node, facet, weight, normals = velocity.wall_shares
    points, vertices = velocity.mesh.p, velocity.mesh.facets.T[velocity.wall_facets]
    areas = np.bincount(facet, weight)
    means = facet_fluxes(wall, points[:, vertices], areas * normals) / areas
    gaps = means[facet] - column_dots(values[:, node], normals[:, facet])
    missing = np.bincount(facet, weight * gaps)
    missing[np.abs(missing) <= _ROUND_OFF * largest(values) * areas] = 0
    missing[chords] = 0
    # Each node changes by the same part of its gap, so one at rest on a wall at rest does not.
    whole = np.bincount(facet, weight * np.abs(gaps))
    return np.abs(gaps) * (missing / np.where(missing, whole, 1))[facet]


def _match_facet_fluxes(
    values: Array, shares: WallShares, changes: Array, node_normals: Array
) -> None:
    """Add to ``values`` the velocities that make these changes, as nearly as one per node can."""
    node, facet, weight, normals = shares
    moved = np.unique(node[changes != 0])
    total = sparse.csr_array((np.ones(len(node)), (node, np.arange(len(node)))))[moved]
    # By least squares, so that a node at a corner follows each of its walls.
    n = normals.T[facet]
    gram = np.stack([total @ (n * component[:, None]) for component in n.T], axis=1)
    inverses = np.linalg.pinv(gram, _CORNER, hermitian=True)
    steps = np.einsum("nij,nj->in", inverses, total @ (n * changes[:, None]))
    # The rest of the flux goes along the node's own normal, unless that vanishes, as at a tip.
    own = node_normals[:, moved]
    rest = total @ (weight * changes) - column_dots(own, steps)
    squares = np.maximum(column_dots(own, own), _CORNER * (total @ weight) ** 2)
    values[:, moved] += steps + rest * own / squares


def _cancel_net_flux(values: Array, node_normals: Array) -> None:
    """Change ``values`` where they cross the wall, so that resting and sliding walls stay."""
    fluxes = column_dots(node_normals, values)
    speed = np.linalg.norm(node_normals, axis=0) @ np.linalg.norm(values, axis=0)
    if abs(fluxes.sum()) > _MOST_CANCELLED * speed:
        raise imbalance(fluxes.sum())
    if abs(fluxes.sum()) > _ROUND_OFF * speed:
        correction = np.abs(fluxes) * node_normals
        values -= fluxes.sum() / np.sum(node_normals * correction) * correction
