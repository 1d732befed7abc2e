"""The equation: du = (viscosity Δu - ∇p + f) dt + G(u) dW, div u = 0."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import checks
from .arrays import Array, Field
from .noise import LinearNoise, Noise


class SeparableForce:
    """A force Σ θᵢ(t) fᵢ(x), given as pairs ``(θᵢ, fᵢ)``.

    It works like any ``force(t, x)``, but each field is integrated once instead of at every step.

    Examples
    --------
    >>> force = SeparableForce((np.cos, lambda x: [x[1], 0]))
    >>> force(0.0, np.array([[0.5], [0.25]])).tolist()
    [[0.25], [0.0]]
    """

    def __init__(self, *terms: tuple[Callable[[float], float], Field]) -> None:
        pairs = all(isinstance(term, tuple | list) and len(term) == 2 for term in terms)
        if not (terms and pairs and all(callable(f) for term in terms for f in term)):
            raise ValueError("terms of a force must be pairs (function of t, function of x)")
        self._terms = terms

    def _amplitudes(self, times: Iterable[float]) -> Array:
        values = np.array([[theta(t) for theta, _ in self._terms] for t in times])
        if values.ndim != 2 or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise ValueError("force: each function of t must return one finite real number")
        return values

    def _fields(self, x: Array) -> Array:
        return np.array([checks.sampled("force", f, x) for _, f in self._terms])

    def __call__(self, t: float, x: Array) -> Array:
        return np.tensordot(self._amplitudes([t])[0], self._fields(np.asarray(x)), axes=1)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A stochastic Stokes problem driven by one real Wiener process.

    Functions take the points as ``x[0]``, ``x[1]``, ... and return one array or number per
    component. ``None`` stands for zero.

    Parameters
    ----------
    viscosity, final_time
        Positive numbers.
    noise
        The coefficient G. The default is no noise.
    force
        ``force(t, x)``; see also :class:`SeparableForce`.
    initial
        ``initial(x)``. It is projected onto the discretely divergence-free fields.
    wall
        ``wall(x)``, the steady velocity of the walls. Its net flux must be zero.

    Examples
    --------
    >>> Problem(viscosity=0)
    Traceback (most recent call last):
    ValueError: viscosity must be positive, got 0
    """

    viscosity: float = 1.0
    final_time: float = 1.0
    noise: Noise = field(default_factory=lambda: LinearNoise(0.0))
    force: Callable[[float, Array], Any] | None = None
    initial: Field | None = None
    wall: Field | None = None

    def __post_init__(self) -> None:
        checks.positive("viscosity", self.viscosity)
        checks.positive("final_time", self.final_time)
        if self.noise is None:
            object.__setattr__(self, "noise", LinearNoise(0.0))
        if isinstance(self.noise, list | tuple):
            raise ValueError("noise must be one Noise: several Wiener processes are not supported")
        checks.instance("noise", self.noise, Noise, "LinearNoise(0.5) or PointwiseNoise(g)")
        checks.function("force", self.force, "t, x", optional=True)
        checks.function("initial", self.initial, "x", optional=True)
        checks.function("wall", self.wall, "x", optional=True)


def linear_alpha(problem: Problem) -> float | None:
    """Alpha if the noise only rescales the velocity, else None.

    With moving walls it does more: the projection of alpha u must vanish on them.
    """
    noise = problem.noise
    return noise.alpha if type(noise) is LinearNoise and problem.wall is None else None


def time_levels(problem: Problem, steps: int) -> Array:
    """t₁, ..., t_M. Dividing first gives a time the same bits on every grid that holds it."""
    return problem.final_time * (np.arange(1, steps + 1) / steps)
