"""Lévy areas: the part of the mixed iterated integrals that the increments do not determine."""

import math
from copy import deepcopy

import numpy as np
from scipy.special import polygamma

from .support.arrays import Array, slices

_FEWEST_TERMS = 8  # so that even one long step has the right tails
_CHUNK_ENTRIES = 100_000


def _antisymmetric(matrices: Array) -> Array:
    return (matrices - matrices.mT) / 2


def simulate(dW: Array, k: float, rng: np.random.Generator, out: Array) -> None:
    """Fill ``out`` with the areas of one path, by the method of Mrongowius and Rößler.

    It sums n terms of the Brownian bridge's Fourier series, and draws the tail as a Gaussian of
    the right covariance. The error is at most k √(J / 12) / (π n), so n is chosen for k / √steps.
    """
    steps, count = dW.shape
    n = max(_FEWEST_TERMS, math.ceil(math.sqrt(count * steps / 12) / math.pi))
    size = max(1, _CHUNK_ENTRIES // (count * max(n, count)))
    chunks = slices(steps, size)

    def normals(source: np.random.Generator, chunk: slice, columns: int) -> Array:
        return source.standard_normal((chunk.stop - chunk.start, count, columns))

    # A seed's areas must not depend on the chunks, so the stream holds all cosines, then all sines.
    cosines = deepcopy(rng)
    for chunk in chunks:
        normals(rng, chunk, n)
    unit = dW[:, :, None] / math.sqrt(k)
    for chunk in chunks:
        sines = (normals(rng, chunk, n) - math.sqrt(2) * unit[chunk]) / np.arange(1, n + 1)
        out[chunk] = normals(cosines, chunk, n) @ sines.mT
    along = rng.standard_normal((steps, 1, count))
    weight = math.sqrt(2 * polygamma(1, n + 1))
    for chunk in chunks:
        tail = unit[chunk] * along[chunk] + np.tril(normals(rng, chunk, count), -1)
        out[chunk] = k / math.pi * _antisymmetric(out[chunk] + weight * tail)


def scratch_bytes(steps: int, count: int) -> int:
    """What :func:`simulate` needs besides its result."""
    return 8 * (5 * max(_CHUNK_ENTRIES, count**2) + 2 * steps * count)


def join(dW: Array, areas: Array) -> Array:
    """The areas of one long step from those of its parts, exactly (Chen's relation)."""
    earlier = dW.cumsum(axis=1) - dW
    return areas.sum(axis=1) + _antisymmetric(earlier.mT @ dW)
