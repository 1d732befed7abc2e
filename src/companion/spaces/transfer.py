"""Products of fields that live in two different spaces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sparse

from ..support.arrays import Array, bounds, slices
from .base import Space
from .fourier import FourierSpace

_REACH = 0.5  # two meshes of a curved domain differ by slivers, where fields are extrapolated
_ENTRIES_AT_ONCE = 4_000_000  # of a matrix that evaluates a space at points, to bound the memory
_ENTRIES_PER_POINT = 16  # of such a matrix on a mesh; a Fourier space has one for each mode
# By what fraction two domains may differ. Polygons for one curved domain do a little, periods not.
_PERIOD_TOLERANCE = 1e-9
_POLYGON_TOLERANCE = 0.1


def check_comparable(a: Space, b: Space, slack: float = np.inf) -> None:
    """Refuse spaces on different domains, or whose bounding boxes differ by over ``slack``."""
    if (a.dim, a.periodic, a.periodic_axes) == (b.dim, b.periodic, b.periodic_axes):
        box_a, box_b = bounds(a.mesh.p), bounds(b.mesh.p)
        repeats = np.isin(range(a.dim), a.periodic_axes)
        tolerances = np.where(repeats, _PERIOD_TOLERANCE, _POLYGON_TOLERANCE)
        allowed = np.minimum(slack, tolerances * np.ptp(box_a, axis=0).max())
        same_box = np.all(np.abs(np.subtract(box_a, box_b)) <= allowed)
        tolerance = _PERIOD_TOLERANCE if a.periodic else _POLYGON_TOLERANCE
        if same_box and np.isclose(a.grid.weights.sum(), b.grid.weights.sum(), 2 * tolerance, 0):
            return
    raise ValueError(f"spaces must share a domain and boundary conditions, but {a} and {b} do not")


def difference_grams(a: Space, b: Space) -> list[dict[tuple[int, int], Any]]:
    """For ‖u‖², ‖∇u‖² and ‖p‖², the blocks of the Gram matrix of both bases together.

    MINI spaces on h and h/2 are not nested, because of the bubbles. So both bases are evaluated
    at the quadrature points of the finer mesh, which is exact when one mesh refines the other.
    """
    grams = [dict.fromkeys([(0, 0), (0, 1), (1, 1)], 0) for _ in range(3)]
    for x, weights in _shared_rule(a, b):
        probes = [[*s.velocity_probes(x, _REACH), s.pressure_probe(x, _REACH)] for s in (a, b)]
        # The probes give u, each of its derivatives, and p: they add to norms 0, 1 and 2.
        for norm, *pair in zip([0, *[1] * a.dim, 2], *probes, strict=True):
            for i, j in grams[norm]:
                grams[norm][i, j] += pair[i].T @ (weights @ pair[j])
    return grams


def cross_mass(a: Space, b: Space) -> Any:
    """The matrix from a velocity in ``b``, or from one of its components, to its load in ``a``."""
    if a is b:
        return a.mass
    check_comparable(a, b, slack=max(a.h, b.h) / 4)  # more than a chord cuts off a curve
    if isinstance(a, FourierSpace) and isinstance(b, FourierSpace):
        return a.embedding(b)
    return sum(
        a.velocity_probes(x, _REACH)[0].T @ (weights @ b.velocity_probes(x, _REACH)[0])
        for x, weights in _shared_rule(a, b)
    )


def _shared_rule(a: Space, b: Space) -> Iterator[tuple[Array, Any]]:
    """The points and the weights of the finer mesh, a chunk at a time."""
    meshes = [space for space in (a, b) if not isinstance(space, FourierSpace)]
    host = min(meshes or (a, b), key=lambda space: space.h)
    per_point = [space.pressure_size for space in (a, b) if space not in meshes]
    size = max(1, _ENTRIES_AT_ONCE // max(per_point, default=_ENTRIES_PER_POINT))
    for chunk in slices(len(host.grid.weights), size):
        yield host.points[:, chunk], sparse.diags_array(host.grid.weights[chunk])


def apply_by_component(matrix: Any, coefficients: Array) -> Array:
    """Apply a scalar matrix to each component of a field, or a full one to all at once."""
    if matrix.shape[1] == len(coefficients):
        return matrix @ coefficients
    components = np.split(coefficients, len(coefficients) // matrix.shape[1])
    return np.vstack([matrix @ component for component in components])
