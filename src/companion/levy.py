"""Lévy areas: the part of the mixed iterated integrals that the increments do not determine."""

import math
from typing import Any

import numpy as np
from scipy.special import polygamma

from . import checks
from .arrays import Array

_FEWEST_TERMS = 8  # so that even one long step has the right tails


def _antisymmetric(matrices: Array) -> Array:
    return (matrices - matrices.mT) / 2


def simulate(dW: Array, k: float, rng: np.random.Generator) -> Array:
    """The areas of one path, given its increments, by the method of Mrongowius and Rößler.

    It sums n terms of the Brownian bridge's Fourier series, and draws the tail as a Gaussian of
    the right covariance. The error is at most k √(J / 12) / (π n), so n is chosen for k / √steps.
    """
    steps, count = dW.shape
    n = max(_FEWEST_TERMS, math.ceil(math.sqrt(count * steps / 12) / math.pi))
    unit = dW[:, :, None] / math.sqrt(k)
    cosines, sines = rng.standard_normal((2, steps, count, n))
    series = cosines @ ((sines - math.sqrt(2) * unit) / np.arange(1, n + 1)).mT
    tail = unit * rng.standard_normal((steps, 1, count))
    tail += np.tril(rng.standard_normal((steps, count, count)), -1)
    return k / math.pi * _antisymmetric(series + math.sqrt(2 * polygamma(1, n + 1)) * tail)


def join(dW: Array, areas: Any, steps: int) -> Array:
    """The areas over ``steps`` longer steps, exactly (Chen's relation)."""
    parts = dW.reshape(len(dW), steps, -1, dW.shape[2])
    earlier = parts.cumsum(axis=2) - parts
    return areas.reshape(*parts.shape, -1).sum(axis=2) + _antisymmetric(earlier.mT @ parts)


def validate(areas: Array, dW: Array, k: float, check_size: bool) -> None:
    """Refuse a user's areas that cannot belong to these increments."""
    count = dW.shape[2]
    if areas.shape != (*dW.shape, count):
        raise ValueError(f"areas must have shape {(*dW.shape, count)}, got {areas.shape}")
    if np.abs(areas + areas.mT).max() > 1e-6 * k:
        raise ValueError(
            "areas must be antisymmetric in their last two axes; "
            "from iterated integrals I, pass (I - I.swapaxes(-1, -2)) / 2"
        )
    # With fewer steps than this, their heavy tails could explain a wrong variance.
    if check_size and count > 1 and dW[..., 0].size >= 200 and areas.any():
        ratio = np.mean(areas**2) * count / (count - 1) / (k**2 / 4)
        found = f"areas have {ratio:.2g} times the variance k²/4 of (I_ij - I_ji) / 2"
        remedy = "scale them (check=False accepts them as they are)"
        if ratio > 2.5:
            raise ValueError(f"{found}; {remedy}")
        if ratio < 0.4:  # a crude approximation may be meant
            checks.warn(f"{found}, so Milstein may fall to order 1/2; {remedy}")
