"""The force that the fluid exerts on walls, with each facet's stress taken from its own cell."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sparse

from ..meshes.building import facet_midpoints
from ..meshes.locate import Locator
from ..spaces.mixed import MixedSpace
from ..support import checks
from ..support.arrays import Array, bounds
from ..trials.functions import attempt

_ORDER = 4  # exact for the moments of a stress, which a bubble in a tetrahedron makes cubic


class Traction(NamedTuple):
    """The result of :meth:`Flow.traction`."""

    force: Array
    x: Array
    weights: Array
    normals: Array
    values: Array


class WallRule:
    """A quadrature on all the walls of a space, and the matrices that give the traction on it."""

    def __init__(self, space: MixedSpace) -> None:
        mesh = space.mesh
        facets = space.velocity.wall_basis(mesh.elem(), intorder=_ORDER)
        self._midpoints = facet_midpoints(mesh, facets.find)
        self._facet_of = np.repeat(range(facets.nelems), facets.dx.shape[1])  # each point
        self._x = np.reshape(facets.global_coordinates(), (space.dim, -1))
        self._weights = facets.dx.ravel()
        self._normals = -np.reshape(facets.normals, self._x.shape)
        places = Locator(mesh).within(facets.tind[self._facet_of], self._x)
        slopes = space.velocity.probes(*places)[1:]
        pressure = space.pressure.probes(*places)[0]
        normals = [sparse.diags_array(component) for component in self._normals]
        # Block row i gives component i: of -p n, and of (∇u + ∇uᵀ) n = Σⱼ nⱼ (∂ⱼuᵢ + ∂ᵢuⱼ).
        self._by_pressure = sparse.vstack([-n @ pressure for n in normals], format="csr")
        along_normal = sum(n @ slope for n, slope in zip(normals, slopes, strict=True))
        transposed = sparse.block_array([[n @ slope for n in normals] for slope in slopes])
        self._by_velocity = (sparse.block_diag([along_normal] * space.dim) + transposed).tocsr()

    def matrices(self, picked: Array) -> tuple[Any, Any]:
        """The maps from p to -p n and from u to (∇u + ∇uᵀ) n, at the points with these numbers."""
        rows = np.arange(self._x.size).reshape(self._x.shape)[:, picked].ravel()
        return self._by_pressure[rows], self._by_velocity[rows]

    def traction(self, picked: Array, values: Array) -> Traction:
        """The traction with these ``values``, which have the rows of :meth:`matrices`."""
        values = values.T.reshape(-1, len(self._x), len(picked))
        weights = self._weights[picked]
        force = np.einsum("sip,p->si", values, weights)
        return Traction(force, self._x[:, picked], weights, self._normals[:, picked], values)

    def picked(self, where: Callable[[Array], Any]) -> Array:
        """The numbers of the points on the facets that ``where`` picks."""
        x = self._midpoints.copy()
        picked = np.asarray(attempt("where", "lambda x: x[1] > 0.5", where, x))
        if picked.dtype != bool or picked.shape not in ((), x.shape[1:]):
            raise ValueError("where must give True or False for each point, as x[1] > 0.5 does")
        if not picked.any():
            low, high = map(checks.place, bounds(self._midpoints))
            raise ValueError(
                f"where picks no wall: it is given the midpoints of wall facets, from {low} to "
                f"{high}, and those of a curved wall lie a little off it; widen the condition"
            )
        return np.flatnonzero(np.broadcast_to(picked, x.shape[1])[self._facet_of])


WALL_RULES: WeakKeyDictionary[MixedSpace, WallRule] = WeakKeyDictionary()  # each is built once
