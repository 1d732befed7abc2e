"""Products of fields that live in two different spaces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sparse

from ..support import checks
from ..support.arrays import Array, bounds
from .base import Space, point_chunks
from .fourier import FourierSpace

_REACH = 0.5  # two meshes of a curved domain differ by slivers, where fields are extrapolated
# By what fraction two domains may differ. Polygons for one curved domain do a little, periods not.
_PERIOD_TOLERANCE = 1e-9
_POLYGON_TOLERANCE = 0.1


def domain_difference(a: Space, b: Space, slack: float = np.inf) -> str | None:
    """How two spaces' domains differ, if they do. Their boxes may differ by ``slack`` at most."""
    if (a.dim, a.periodic, a.periodic_axes) != (b.dim, b.periodic, b.periodic_axes):
        return f"one is {a} and the other {b}"
    box_a, box_b = bounds(a.mesh.p), bounds(b.mesh.p)
    repeats = np.isin(range(a.dim), a.periodic_axes)
    tolerances = np.where(repeats, _PERIOD_TOLERANCE, _POLYGON_TOLERANCE)
    allowed = np.minimum(slack, tolerances * np.ptp(box_a, axis=0).max())
    if np.any(np.abs(np.subtract(box_a, box_b)) > allowed):
        spans = [" to ".join(map(checks.place, box)) for box in (box_a, box_b)]
        return f"one spans {spans[0]} and the other {spans[1]}"
    volumes = a.grid.weights.sum(), b.grid.weights.sum()
    tolerance = _PERIOD_TOLERANCE if a.periodic else _POLYGON_TOLERANCE
    if not np.isclose(*volumes, 2 * tolerance, 0):
        return f"one has the volume {volumes[0]:.10g} and the other {volumes[1]:.10g}"
    return None


def check_comparable(a: Space, b: Space, slack: float = np.inf) -> None:
    """Refuse spaces that have a :func:`domain_difference`."""
    if difference := domain_difference(a, b, slack):
        raise ValueError(f"spaces must share a domain and boundary conditions, but {difference}")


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
    per_point = max(space.entries_per_point(space.pressure_size) for space in (a, b))
    # The chunks are large, since each one adds to whole matrices.
    for chunk in point_chunks(len(host.grid.weights), per_point, scale=8):
        yield host.points[:, chunk], sparse.diags_array(host.grid.weights[chunk])
