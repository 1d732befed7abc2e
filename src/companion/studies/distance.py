"""The squared norms of the difference between two states, whatever their coordinates."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import block_diag

from ..engines.coordinates import Coordinates, Modes
from ..spaces.base import apply_by_component, point_chunks
from ..spaces.fourier import FourierSpace
from ..spaces.transfer import paired_probes
from ..support.arrays import Array, State, column_dots

Distance = Callable[[State, State], Array]
Pair = Sequence[Any]  # something of the first space, and the same of the second


def distance(a: Coordinates, b: Coordinates) -> Distance:
    """The function giving ‖u - v‖², ‖∇(u - v)‖² and ‖p - q‖² for states in ``a`` and ``b``."""
    if a is b:
        return lambda x, y: a.squares(*_minus(x, y))
    if a.space is b.space:
        return lambda x, y: a.space.squares(*_minus(a.lift(*x), b.lift(*y)))
    if isinstance(a.space, FourierSpace) and isinstance(b.space, FourierSpace):
        finer = a.space if a.space.h < b.space.h else b.space
        pad = {a: finer.embedding(a.space), b: finer.embedding(b.space)}

        def padded(own: Coordinates, x: State) -> State:
            u, p = own.lift(*x)
            return apply_by_component(pad[own], u), pad[own] @ p

        return lambda x, y: finer.squares(*_minus(padded(a, x), padded(b, y)))
    return AcrossMeshes(a, b)


def _minus(x: State, y: State) -> State:
    return x[0] - y[0], x[1] - y[1]


class AcrossMeshes:
    """The distance between states on two meshes, or on a mesh and on Fourier modes."""

    def __init__(self, a: Coordinates, b: Coordinates) -> None:
        has_fourier = isinstance(a.space, FourierSpace) or isinstance(b.space, FourierSpace)
        self._velocity = _ByGram()
        self._gradient = _ByGram()
        self._pressure = _ByGram() if has_fourier else _PointByPoint()
        for velocity, *slopes, pressure in paired_probes(a.space, b.space):
            self._velocity.add(velocity)
            for slope in slopes:
                self._gradient.add(slope)
            self._pressure.add(pressure)
        if isinstance(a, Modes) and isinstance(b, Modes):
            # The matrices then act on the reduced engine's few coordinates, which need no lifting.
            self._velocity.reduce([a.velocity_basis, b.velocity_basis])
            self._gradient.reduce([a.velocity_basis, b.velocity_basis])
            self._pressure.reduce([a.pressure_basis, b.pressure_basis])
            a, b = Coordinates(a.space), Coordinates(b.space)
        self._a = a
        self._b = b

    def __call__(self, x: State, y: State) -> Array:
        u, p = zip(self._a.lift(*x), self._b.lift(*y), strict=True)
        return np.array([self._velocity(u), self._gradient(u), self._pressure(p)])


class _ByGram:
    """‖a - b‖² as ‖a‖² - 2(a, b) + ‖b‖², which is cheap but halves the digits."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], Any] = defaultdict(int)  # of both bases' Gram matrix

    def add(self, probes: Pair) -> None:
        for i, j in (0, 0), (0, 1), (1, 1):
            self._blocks[i, j] += probes[i].T @ probes[j]

    def reduce(self, bases: Pair) -> None:
        for (i, j), block in self._blocks.items():
            self._blocks[i, j] = bases[i].T @ apply_by_component(block, bases[j])

    def __call__(self, fields: Pair) -> Array:
        first, cross, second = (
            column_dots(fields[i], apply_by_component(block, fields[j]))
            for (i, j), block in self._blocks.items()
        )
        return np.maximum(first - 2 * cross + second, 0)


class _PointByPoint:
    """‖p - q‖² from the differences at points, which keep their digits under a huge gravity.

    The mean of p - q is left out. On two polygons for one curved domain it is not zero, since each
    pressure has mean zero on its own polygon.
    """

    def __init__(self) -> None:
        self._subtractions: list[Any] = []
        self._integrals = np.zeros(1)  # the map from both pressures to the integral of p - q
        self._volume = 0.0

    def add(self, probes: Pair) -> None:
        subtraction = sparse.hstack([probes[0], -probes[1]], "csr")
        self._subtractions.append(subtraction)
        roots = probes[0].sum(axis=1)  # of the weights, since the basis functions add up to 1
        self._integrals = self._integrals + roots @ subtraction
        self._volume += roots @ roots

    def reduce(self, bases: Pair) -> None:
        both = block_diag(*bases)
        both[: len(bases[0])] -= self._integrals @ both / self._volume
        self._integrals = np.zeros(both.shape[1])  # no mean is left in these bases
        # The triangle of a QR factorisation gives the same sums of squares with few rows.
        triangles = [
            np.linalg.qr(matrix[rows] @ both, "r")
            for matrix in self._subtractions
            for rows in point_chunks(matrix.shape[0], both.shape[1])
        ]
        self._subtractions = [np.linalg.qr(np.vstack(triangles), "r")]

    def __call__(self, pressures: Pair) -> Array:
        both = np.vstack(pressures)
        both[: len(pressures[0])] -= self._integrals @ both / self._volume
        gaps = (matrix @ both for matrix in self._subtractions)
        return np.sum([column_dots(gap, gap) for gap in gaps], axis=0)
