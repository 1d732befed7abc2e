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


def paired_probes(a: Space, b: Space) -> Iterator[list[list[Any]]]:
    """In chunks, the matrices that give u, each of its derivatives and p: a pair for each.

    MINI spaces on h and h/2 are not nested, because of the bubbles. So both bases are evaluated
    at the quadrature points of the finer mesh, which is exact when one mesh refines the other.
    A row holds the root of its point's weight, so that a sum of squares is an integral.
    """
    for x, weights in _rule(_finer(a, b), a, b):
        roots = weights.sqrt()
        probes = [[*s.velocity_probes(x, _REACH), s.pressure_probe(x, _REACH)] for s in (a, b)]
        yield [[roots @ probe for probe in pair] for pair in zip(*probes, strict=True)]


def cross_mass(a: Space, b: Space) -> Any:
    """The matrix from a velocity in ``b``, or from one of its components, to its load in ``a``."""
    if a is b:
        return a.mass
    check_comparable(a, b, slack=max(a.h, b.h) / 4)  # more than a chord cuts off a curve
    if isinstance(a, FourierSpace) and isinstance(b, FourierSpace):
        return a.embedding(b)
    host, reach = _finer(a, b), _REACH
    if host is b and not fill_each_other(a, b):
        # The load is an integral over a's polygon, so b must reach to a's cells, if not their rims.
        b.pressure_probe(a.mesh.p[:, a.mesh.t].mean(axis=1), _REACH * a.h / b.h)
        host, reach = a, np.inf
    return sum(
        a.velocity_probes(x, reach)[0].T @ (weights @ b.velocity_probes(x, reach)[0])
        for x, weights in _rule(host, a, b)
    )


def fill_each_other(a: Space, b: Space) -> bool:
    """Whether two meshes of one domain cover the same polygon."""
    if a is b or a.periodic:
        return True
    try:
        a.pressure_probe(b.wall_vertices)
        b.pressure_probe(a.wall_vertices)
    except ValueError:
        return False
    return abs(a.extent / b.extent - 1) < _PERIOD_TOLERANCE


def _finer(a: Space, b: Space) -> Space:
    """The finer of two spaces, where a mesh counts as finer than any Fourier modes."""
    meshes = [space for space in (a, b) if not isinstance(space, FourierSpace)]
    return min(meshes or (a, b), key=lambda space: space.h)


def _rule(host: Space, a: Space, b: Space) -> Iterator[tuple[Array, Any]]:
    """The points and the weights of ``host``, a chunk at a time, for fields in ``a`` and ``b``."""
    per_point = max(space.entries_per_point(space.pressure_size) for space in (a, b))
    # The chunks are large, since each one adds to whole matrices.
    for chunk in point_chunks(len(host.grid.weights), per_point, scale=8):
        yield host.points[:, chunk], sparse.diags_array(host.grid.weights[chunk])
