"""The force as a load: at one time, or separated into a few fields for all times."""

from functools import partial

import numpy as np

from ..problem import Problem, RandomForce, SeparableForce, along_paths
from ..spaces.base import Space
from ..support.arrays import Array
from .base import NotReducibleError

_MOST_FIELDS = 12  # each field adds dozens of modes, so beyond this the full engine does as well
_RANK_TOLERANCE = 1e-13  # of the largest load: a smaller new direction is round-off


class Forcing:
    """The loads (f, φ) of a problem's force on a space."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._force = problem.force
        self._space = space
        self._loads = np.zeros((space.velocity_size, 0))
        if isinstance(self._force, SeparableForce):
            self._loads = space.load(self._force.fields(space.points).swapaxes(0, 1))

    def at(self, t: float, W: Array | None = None) -> Array:
        """(f(t), φ), as one column or, for a random force, as one for each row of ``W``."""
        if isinstance(self._force, RandomForce):
            if W is None:
                raise NotReducibleError("the force is random")
            x = self._space.points
            return self._space.load(along_paths("force", self._force.function, 1, t, x, W))
        if self._force is None or isinstance(self._force, SeparableForce):
            loads, amplitudes = self.separate(np.array([t]))
            return loads @ amplitudes.T
        return self._space.load_of(f"force at t = {t:g}", partial(self._force, t))

    def separate(self, times: Array) -> tuple[Array, Array]:
        """Loads as columns, and their amplitudes with a row for each time."""
        if self._force is None:
            return self._loads, np.zeros((len(times), 0))
        if isinstance(self._force, SeparableForce):
            return self._loads, self._force.amplitudes(times.tolist())
        # A plain function is read at every time that the scheme uses, so no pulse can be missed.
        basis = self._loads
        amplitudes = np.zeros((len(times), _MOST_FIELDS))
        largest = 0.0
        for t, row in zip(times.tolist(), amplitudes, strict=True):
            load = self.at(t)[:, 0]
            largest = max(largest, float(np.linalg.norm(load)))
            rest = load - basis @ (load @ basis)
            rest -= basis @ (rest @ basis)  # a second pass removes the first one's round-off
            if np.linalg.norm(rest) > _RANK_TOLERANCE * largest:
                if basis.shape[1] == _MOST_FIELDS:
                    raise NotReducibleError(
                        f"the force is not a sum of at most {_MOST_FIELDS} terms θ(t) f(x)"
                    )
                basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            row[: basis.shape[1]] = load @ basis
        return basis, amplitudes[:, : basis.shape[1]]
