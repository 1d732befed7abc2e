"""What the numbers in an engine's state mean: coefficients of the space, or of a few modes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spaces.base import Space
from ..support.arrays import Array, State, column_dots


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The space's own coefficients."""

    space: Space

    def squares(self, u: Array, p: Array) -> Array:
        """‖u‖², ‖∇u‖² and ‖p‖², a column per sample."""
        return self.space.squares(u, p)

    def lift(self, u: Array, p: Array) -> State:
        """The coefficients in the space."""
        return u, p

    def velocity(self, u: Array) -> Array:
        return u

    @cached_property
    def integrals(self) -> Array:
        """The matrix from a velocity to ∫u dx. Row i is the load of the field 1 along axis i."""
        ones = np.ones_like(self.space.grid.weights)
        return self.space.load(np.multiply.outer(np.eye(self.space.dim), ones)).T


@dataclass(frozen=True, eq=False)
class Modes(Coordinates):
    """Coordinates in L²-orthonormal bases, on which the Stokes operator is diagonal."""

    eigenvalues: Array
    velocity_basis: Array
    pressure_basis: Array

    def squares(self, u: Array, p: Array) -> Array:
        energy = u * u
        return np.array([energy.sum(axis=0), self.eigenvalues @ energy, column_dots(p, p)])

    def lift(self, u: Array, p: Array) -> State:
        return self.velocity(u), self.pressure_basis @ p

    def velocity(self, u: Array) -> Array:
        return self.velocity_basis @ u

    @cached_property
    def integrals(self) -> Array:
        return Coordinates(self.space).integrals @ self.velocity_basis
