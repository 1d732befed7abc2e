"""A problem's noise as a sum of terms, each driven by its own Wiener processes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .grid import Grid
from .noise import LinearNoise, Noise, QWienerNoise
from .support import checks, memory
from .support.arrays import Array, Field


@dataclass(frozen=True, eq=False)
class Term:
    """Process j of ``processes`` multiplies G(u) eⱼ, where eⱼ is a mode or else 1."""

    noise: Noise
    processes: slice

    @property
    def numbers(self) -> range:
        return range(self.processes.start, self.processes.stop)

    def modes(self, grid: Grid) -> Array | None:
        """The modes eⱼ on the grid, of shape (1 or dim, processes, points), if it has any."""
        if not isinstance(self.noise, QWienerNoise):
            return None
        return grid.remember(self.noise.modes, partial(_stacked, self.noise.modes))

    def weigh(self, coefficients: Array, grid: Grid) -> list[Array]:
        """Σⱼ coefficients[sample, i, j] eⱼ for each i, ready to multiply a field on the grid."""
        modes = self.modes(grid)
        samples, rows, count = coefficients.shape
        if modes is None:
            return [coefficients[:, i] for i in range(rows)]
        sums = coefficients.reshape(-1, count) @ modes
        return list(sums.reshape(len(modes), samples, rows, -1).transpose(2, 0, 1, 3))

    def times_mode(self, j: int, field: Array, grid: Grid) -> Array:
        """eⱼ times a field, where j counts the processes of the whole noise."""
        modes = self.modes(grid)
        return field if modes is None else field * modes[:, None, j - self.processes.start]

    def fields(self, g: Array, grid: Grid) -> Iterable[Array]:
        """The field that each of the term's processes multiplies, given g = G(u)."""
        return (self.times_mode(j, g, grid) for j in self.numbers)


def terms_of(noise: Any) -> list[Term]:
    """The terms of a problem's ``noise``: one noise, a list of them, or None for no noise."""
    if noise is None:
        noise = []
    noises = noise if isinstance(noise, list | tuple) else [noise]
    terms = []
    start = 0
    for n, part in enumerate(noises or [LinearNoise(0.0)]):
        name = f"noise[{n}]" if noises is noise else "noise"
        checks.instance(name, part, Noise, "LinearNoise(0.5), PointwiseNoise(g) or a flat list")
        stop = start + (len(part.modes) if isinstance(part, QWienerNoise) else 1)
        terms.append(Term(part, slice(start, stop)))
        start = stop
    return terms


@np.errstate(all="ignore")
def mode_values(name: str, mode: Field, x: Array) -> Array:
    """A mode at the points ``x``: one row if it is a scalar, and one per component if a vector."""
    value = mode(x)
    if isinstance(value, list | tuple) or np.shape(value)[:1] == (len(x),):
        return checks.defined(name, checks.vector_field(name, value, x.shape), x)
    return checks.defined(name, np.array([checks.scalar_field(name, value, x.shape[1:])]), x)


def _stacked(modes: Sequence[Field], x: Array) -> Array:
    memory.require(2 * len(modes) * x.nbytes, "the modes", "use fewer, or a coarser space")
    values = [mode_values(f"modes[{j}]", mode, x) for j, mode in enumerate(modes)]
    return np.stack(np.broadcast_arrays(*values), axis=1, dtype=float)
