"""The nodes of the velocity's elements, as a cheaper place to evaluate a noise than quadrature."""

import numpy as np
import scipy.sparse as sparse

from ..arrays import Array
from ..grid import Grid
from .scalar import ScalarSpace


class Nodes:
    """Values at the nodes have the layout of coefficients, and differ from them only at bubbles.

    ``interpolate`` maps coefficients to such values, and ``integrate`` maps values to the exact
    load of their interpolant.
    """

    def __init__(self, velocity: ScalarSpace, mass: sparse.csr_array) -> None:
        mesh, size, bubbles = velocity.mesh, velocity.size, velocity.bubbles
        self.dim, x = mesh.dim(), velocity.nodes.copy()
        forward = backward = sparse.eye_array(size, format="csr")
        if len(bubbles):  # a bubble's node is the centroid of its cell
            x[:, bubbles] = mesh.p[:, mesh.t].mean(axis=1)
            shapes = velocity.reference_values(np.full((self.dim, 1), 1 / (self.dim + 1)))[0][:, 0]
            entries = np.tile(shapes - np.eye(len(shapes))[-1], len(bubbles))
            places = np.repeat(bubbles, len(shapes)), velocity.cells.ravel()
            excess = sparse.csr_array((entries, places), (size, size))
            forward, backward = forward + excess, backward - excess / shapes[-1]
        self.interpolate = sparse.csr_array(sparse.block_diag([forward] * self.dim))
        self.integrate = sparse.csr_array(mass @ sparse.block_diag([backward] * self.dim))
        ones = self.integrate.T @ (np.arange(mass.shape[0]) < size)
        self.grid = Grid(x, ones[:size])

    def values(self, nodal: Array) -> Array:
        return nodal.T.reshape(nodal.shape[1], self.dim, -1).swapaxes(0, 1)

    def load(self, values: Array) -> Array:
        return values.swapaxes(0, 1).reshape(values.shape[1], -1).T
