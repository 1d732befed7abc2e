"""The stochastic increment of one time step: the right-hand side of Algorithms 1 and 2."""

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


SCHEMES = {
    "euler": Scheme(corrected=False, projected=False),  # strong order 1/2
    "milstein": Scheme(corrected=True, projected=False),  # 1 if div G = 0, else 1/2
    "projected-milstein": Scheme(corrected=True, projected=True),  # 1, observed for any smooth G
}
DEFAULT_SCHEME = "projected-milstein"


def named(scheme: str) -> Scheme:
    checks.choice("scheme", scheme, SCHEMES)
    return SCHEMES[scheme]


def iterated_integral(dW: Array, k: float) -> Array:
    """The double Itô integral of dW over one step."""
    return 0.5 * (dW**2 - k)


def increment(
    scheme: Scheme,
    noise: Noise,
    grid: Grid,
    u: Array,
    g: Array,
    v: Array,
    dW: Array,
    k: float,
) -> Array:
    """g dW + DG(u) v (dW² - k) / 2, with g = G(u), v = g or P g."""
    if not scheme.corrected:
        return g * dW
    if noise.has_derivative:
        slope = differentiate(noise, u, v, grid)
    else:
        # Off by O(√k), but times a term of mean zero, so the order stays 1.
        slope = (evaluate(noise, u + np.sqrt(k) * v, grid) - g) / np.sqrt(k)
    return g * dW + slope * iterated_integral(dW, k)


_POINT = Grid(np.zeros((1, 1)), np.ones(1))


def linear_factor(scheme: Scheme, alpha: float, dW: Array, k: float) -> Array:
    """The number m with u + increment = m u when G(u) = alpha u, for each entry of ``dW``."""
    noise, u = LinearNoise(alpha), np.ones((1, 1, 1))
    g = noise.G(u, _POINT)
    return 1 + increment(scheme, noise, _POINT, u, g, g, dW, k).reshape(dW.shape)


def exact_factor(alpha: float, W: Array, t: float) -> Array:
    """The limit of the product of those factors up to time ``t``: geometric Brownian motion."""
    return np.exp(alpha * W - 0.5 * alpha**2 * t)
