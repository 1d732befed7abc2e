"""The stochastic increment of one time step: the right-hand side of Algorithms 1 and 2."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from . import checks
from .arrays import Array
from .grid import Grid
from .noise import LinearNoise, Noise, differentiate, evaluate


@dataclass(frozen=True)
class Scheme:
    """Whether a scheme has the Itô-Taylor term, and whether G is projected inside that term."""

    corrected: bool
    projected: bool
    areas: bool = True  # whether that term takes the Lévy areas of several processes


SCHEMES = {
    "euler": Scheme(corrected=False, projected=False),  # strong order 1/2
    "milstein": Scheme(corrected=True, projected=False),  # 1 if div G = 0, else 1/2
    "projected-milstein": Scheme(corrected=True, projected=True),  # 1, observed for any smooth G
    "projected-milstein-without-areas": Scheme(True, True, areas=False),  # 1 if the P G commute
}
DEFAULT_SCHEME = "projected-milstein"


def named(scheme: str) -> Scheme:
    checks.choice("scheme", scheme, SCHEMES)
    return SCHEMES[scheme]


def iterated_integral(dW: Array, k: float) -> Array:
    """The double Itô integral of dW over one step."""
    return 0.5 * (dW**2 - k)


def iterated_integrals(dW: Array, areas: Array | None, k: float) -> Array:
    """Entry [sample, i, j] integrates dWᵢ(r) dWⱼ(s) over r < s. No areas count as zero."""
    if dW.shape[1] == 1:
        return iterated_integral(dW, k)[:, :, None]
    integrals = 0.5 * dW[:, :, None] * dW[:, None] + (0 if areas is None else areas)
    np.einsum("sjj->sj", integrals)[:] = iterated_integral(dW, k)
    return integrals


def increment(
    scheme: Scheme,
    noise: Noise,
    grid: Grid,
    u: Array,
    g: Array,
    v: Array,
    dW: Array,
    k: float,
    pairs: Iterable[tuple[Array, Array]] | None = None,
) -> Array:
    """g dW + DG(u) v I, with g = G(u), v = g or its projection, and I = (dW² - k) / 2.

    With several processes the second term is summed over ``pairs`` (v, I) instead.
    """
    total = g * dW
    if not scheme.corrected:
        return total
    for direction, integral in [(v, iterated_integral(dW, k))] if pairs is None else pairs:
        if noise.has_derivative:
            slope = differentiate(noise, u, direction, grid)
        else:
            # Off by O(√k), but times a term of mean zero, so the order stays 1.
            slope = (evaluate(noise, u + np.sqrt(k) * direction, grid) - g) / np.sqrt(k)
        total += slope * integral
    return total


_POINT = Grid(np.zeros((1, 1)), np.ones(1))


def linear_factor(scheme: Scheme, alpha: float, dW: Array, k: float) -> Array:
    """The number m with u + increment = m u when G(u) = alpha u, for each entry of ``dW``."""
    noise, u = LinearNoise(alpha), np.ones((1, 1, 1))
    g = noise.G(u, _POINT)
    return 1 + increment(scheme, noise, _POINT, u, g, g, dW, k).reshape(dW.shape)


def exact_factor(alpha: float, W: Array, t: float) -> Array:
    """The limit of the product of those factors up to time ``t``: geometric Brownian motion."""
    return np.exp(alpha * W - 0.5 * alpha**2 * t)
