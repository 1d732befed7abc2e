"""The force that the fluid exerts on walls, with each facet's stress taken from its own cell."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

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
    """A quadrature on all the walls of a space, and the matrices that give fields at its points."""

    def __init__(self, space: MixedSpace) -> None:
        mesh = space.mesh
        facets = space.velocity.wall_basis(mesh.elem(), intorder=_ORDER)
        self._midpoints = facet_midpoints(mesh, facets.find)
        self._facet_of = np.repeat(range(facets.nelems), facets.dx.shape[1])  # each point
        self._x = np.reshape(facets.global_coordinates(), (space.dim, -1))
        self._weights = facets.dx.ravel()
        self._normals = -np.reshape(facets.normals, self._x.shape)
        places = Locator(mesh).within(facets.tind[self._facet_of], self._x)
        self.gradient_probes = space.velocity.probes(*places)[1:]
        self.pressure_probes = space.pressure.probes(*places)[:1]

    def traction(self, where: Callable[[Array], Any], viscous: Array, pressure: Array) -> Traction:
        """The traction on some facets, from viscosity times ∇u and from p at all the points."""
        picked = self._picked(where)[self._facet_of]
        symmetric = viscous + viscous.swapaxes(1, 2)
        values = np.einsum("sijp,jp->sip", symmetric, self._normals) - pressure * self._normals
        values, weights = values[..., picked], self._weights[picked]
        normals = self._normals[:, picked]
        return Traction(values @ weights, self._x[:, picked], weights, normals, values)

    def _picked(self, where: Callable[[Array], Any]) -> Array:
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
        return np.broadcast_to(picked, x.shape[1])


WALL_RULES: WeakKeyDictionary[MixedSpace, WallRule] = WeakKeyDictionary()  # each is built once
