"""Where a noise is evaluated: at the quadrature points, or more cheaply at the nodes."""

import numpy as np
import scipy.sparse as sparse

from ..grid import Grid
from ..support.arrays import Array
from .base import Space
from .scalar import ScalarSpace


class Quadrature:
    """The rule that takes a batch to the space's grid and back, a few samples at a time.

    ``rows`` lays coefficients out with a row per sample, and ``values`` reads some of those rows.
    ``load`` makes rows from values, and ``columns`` turns them into the load of the whole batch.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self.grid = space.grid

    def rows(self, u: Array) -> Array:
        return np.ascontiguousarray(u.T)

    def values(self, rows: Array) -> Array:
        return self._space.values(rows.T)

    def load(self, values: Array) -> Array:
        return self._space.load(values).T

    def columns(self, rows: Array) -> Array:
        return rows.T


class Nodes:
    """The rule that takes a batch to the nodes and back, with the methods of :class:`Quadrature`.

    Values at the nodes differ from coefficients only at bubbles. The load is that of the values'
    interpolant, exactly.
    """

    def __init__(self, velocity: ScalarSpace, mass: sparse.csr_array) -> None:
        mesh = velocity.mesh
        size = velocity.size
        bubbles = velocity.bubbles
        self.dim = mesh.dim()
        x = velocity.nodes.copy()
        # `forward` takes coefficients to values, and `backward` is its inverse.
        forward = backward = sparse.eye_array(size, format="csr")
        if len(bubbles):  # a bubble's node is the centroid of its cell
            x[:, bubbles] = mesh.p[:, mesh.t].mean(axis=1)
            shapes = velocity.reference_values(np.full((self.dim, 1), 1 / (self.dim + 1)))[0][:, 0]
            # The value there is a sum over the cell's basis functions, the bubble being the last.
            entries = np.tile(shapes - np.eye(len(shapes))[-1], len(bubbles))
            places = np.repeat(bubbles, len(shapes)), velocity.cells.ravel()
            excess = sparse.csr_array((entries, places), (size, size))
            forward, backward = forward + excess, backward - excess / shapes[-1]
        self._interpolate = sparse.csr_array(sparse.block_diag([forward] * self.dim))
        self._integrate = sparse.csr_array(mass @ sparse.block_diag([backward] * self.dim))
        # A node's weight is the integral of the interpolant that is 1 there and 0 at the others.
        weights = self._integrate.T @ (np.arange(mass.shape[0]) < size)
        self.grid = Grid(x, weights[:size])

    def rows(self, u: Array) -> Array:
        return np.ascontiguousarray((self._interpolate @ u).T)

    def values(self, rows: Array) -> Array:
        return rows.reshape(len(rows), self.dim, -1).swapaxes(0, 1)

    def load(self, values: Array) -> Array:
        return values.swapaxes(0, 1).reshape(values.shape[1], -1)

    def columns(self, rows: Array) -> Array:
        return self._integrate @ rows.T


Rule = Quadrature | Nodes
