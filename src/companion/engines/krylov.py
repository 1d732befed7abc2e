"""A rational Krylov basis that holds every solution started or driven by a few loads."""

from collections.abc import Collection

import numpy as np

from ..spaces.base import Space
from ..support.arrays import Array, column_dots
from .base import NotReducibleError

TOLERANCE = 1e-10
MOST_VECTORS = 500
_NEGLIGIBLE = 1e-13  # of a vector's size: what is left after orthogonalising is then round-off
_LEAST_KEPT = 0.1  # of a unit vector, by a second projection; with less it was mostly round-off
_FEWEST_STEPS = 32  # one shift is at least this long a step's, so that slow modes come early
_DECAY_MARGIN = 100  # a flow may decay this much before its tolerance tightens with it
_LEAST_DECAY = 1e-30  # keeps that division finite


class KrylovBasis:
    """L²-orthonormal, discretely divergence-free vectors, and the pressures of their Laplacians."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.vectors = np.empty((space.velocity_size, 0))
        self.stiffness = np.zeros((0, 0))
        self.pressures = np.zeros((space.pressure_size, 0))

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def _orthogonalise(self, v: Array) -> float:
        v -= self.vectors @ (self.vectors.T @ (self.space.mass @ v))
        return float(np.sqrt(v @ (self.space.mass @ v)))

    def extend(self, block: Array, scales: Array) -> Array:
        """Add what is new in each column. Returns the columns to continue from."""
        block = block.copy(order="F")
        first = self.size
        for column, scale in zip(block.T, scales, strict=True):
            v = column.copy()
            length = self._orthogonalise(v)
            if length <= _NEGLIGIBLE * scale:
                continue
            # Normalising magnifies round-off, which would drift out of the divergence-free space.
            v = self.space.project(self.space.mass @ v[:, None] / length)[0][:, 0]
            length = self._orthogonalise(v)
            if length > _LEAST_KEPT:
                column[:] = v / length
                self.vectors = np.vstack([self.vectors.T, column]).T  # each vector stays contiguous
        if self.size > first:
            laplacians = self.space.stiffness @ self.vectors[:, first:]
            self.stiffness = np.pad(self.stiffness, (0, self.size - first))
            self.stiffness[:, first:] = self.vectors.T @ laplacians
            self.stiffness[first:] = self.stiffness[:, first:].T
            self.pressures = np.hstack([self.pressures, self.space.project(laplacians)[1]])
        return block

    def responses(self, loads: Array, diffusions: Array, powers: Array) -> Array:
        """Each load after ``powers[i]`` implicit steps, with shape (vector, response, load)."""
        eigenvalues, modes = np.linalg.eigh(self.stiffness)
        damping = (1 + np.outer(np.maximum(eigenvalues, 0), diffusions)) ** -powers
        amplitudes = modes.T @ (self.vectors.T @ loads)
        return np.tensordot(modes, damping[:, :, None] * amplitudes[:, None], axes=1)

    def sizes(self, responses: Array) -> Array:
        """The largest size, over responses, of each load's velocity (H¹) and pressure (L²)."""
        gram = self.stiffness + np.eye(self.size) / self.space.extent**2
        gram += self.pressures.T @ (self.space.pressure_mass @ self.pressures)
        squares = np.sum(responses * np.tensordot(gram, responses, axes=1), axis=0)
        return np.sqrt(np.abs(squares).max(axis=0))


def grow(
    space: Space, forces: Array, start: Array, horizon: float, step_counts: Collection[int]
) -> KrylovBasis:
    """Add vectors until the response to every load, at every step size, has stopped changing.

    ``start`` is the load of u₀, and ``horizon`` is the viscosity times the final time.
    """
    basis = KrylovBasis(space)
    loads = np.hstack([forces, start])
    if not loads.any():
        return basis

    def lengths(block: Array) -> Array:
        return np.sqrt(column_dots(block, space.mass @ block))

    # A gradient moves nothing, and the response to its round-off would never settle. So only the
    # loads' projections count, and only those that are more than round-off.
    block = space.project(loads)[0]
    load_sizes = np.sqrt(column_dots(loads, loads / space.mass.diagonal()[:, None]))
    moving = lengths(block) > _NEGLIGIBLE * load_sizes
    if not moving.any():
        return basis
    start_moves = moving[-1]
    loads = space.mass @ block[:, moving]

    # The response is watched at each step size, after 1, 2, 4, ... steps.
    tried = [(horizon / n, 2.0**j) for n in step_counts for j in range(n.bit_length() + 1)]
    diffusions, powers = np.array(tried).T
    shifts = np.unique([horizon / max(step_counts), horizon / min(_FEWEST_STEPS, *step_counts)])
    solvers = [space.stokes_solver(shift) for shift in shifts[::-1]]

    block = basis.extend(block[:, moving], load_sizes[moving])
    before = basis.responses(loads, diffusions, powers)
    while basis.size <= MOST_VECTORS:
        for solve in solvers:
            block = solve(space.mass @ block)[0]
            block = basis.extend(block, lengths(block))
        now = basis.responses(loads, diffusions, powers)
        change = now.copy()
        change[: len(before)] -= before
        if start_moves and basis.size:
            # An unforced flow decays, and should stay accurate relative to what is left of it.
            slowest = max(np.linalg.eigvalsh(basis.stiffness)[0], 0)
            decay = (1 + slowest * diffusions) ** -powers
            change[..., -1] /= np.clip(_DECAY_MARGIN * decay, _LEAST_DECAY, 1)
        if np.all(basis.sizes(change) <= TOLERANCE * basis.sizes(now)):
            return basis
        before = now
    raise NotReducibleError(f"{MOST_VECTORS} basis vectors did not reach tolerance {TOLERANCE:g}")
