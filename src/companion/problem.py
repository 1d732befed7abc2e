"""The equation: du = (viscosity Δu - ∇p + f) dt + Σ Gⱼ(u) dWⱼ, div u = 0."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .initial import ComputedFlow, Initial, RandomInitial
from .noise import AdditiveNoise, LinearNoise, Noise
from .support import checks
from .support.arrays import Array, Field
from .terms import terms_of

PathField = Callable[[float, Array, Array], Any]  # of t, x and W(t)
ForceTerm = tuple[Callable[[float], float], Field]  # a function of t, and one of x


class SeparableForce:
    """A force Σ θᵢ(t) fᵢ(x), given as pairs ``(θᵢ, fᵢ)``.

    It works like any ``force(t, x)``, but each field is integrated once instead of at every step.

    Examples
    --------
    >>> import numpy as np
    >>> import companion as cp
    >>> force = cp.SeparableForce((np.cos, lambda x: [x[1], 0]))
    >>> force(0.0, np.array([[0.5], [0.25]])).tolist()
    [[0.25], [0.0]]
    """

    def __init__(self, *terms: ForceTerm) -> None:
        pairs = all(isinstance(term, tuple | list) and len(term) == 2 for term in terms)
        if not (terms and pairs and all(callable(f) for term in terms for f in term)):
            raise ValueError("terms of a force must be pairs (function of t, function of x)")
        self._terms = terms

    @property
    def terms(self) -> tuple[ForceTerm, ...]:
        return self._terms

    def amplitudes(self, times: Iterable[float]) -> Array:
        # A row for each time. A value is copied, since θ may write the next one into it.
        values = np.array([[copy(theta(t)) for theta, _ in self._terms] for t in times])
        values = checks.as_floats(values)
        if values.ndim != 2 or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise ValueError("force: each function of t must return one finite real number")
        return values

    def fields(self, x: Array) -> Array:
        return np.array([checks.sampled("force", f, x) for _, f in self._terms])

    def __call__(self, t: float, x: Array) -> Array:
        return np.tensordot(self.amplitudes([t])[0], self.fields(np.asarray(x)), axes=1)


@dataclass(frozen=True)
class RandomForce:
    """A force ``function(t, x, W)`` that depends on the path through its present value W(t).

    A step reads it at its end, as it does any force. ``x[0]`` is a row over the points, and
    ``W[j]`` a column over the samples, so that they broadcast. With one process, ``W`` will do.
    The noise takes the paths' first processes, so any further ones are the force's own.

    Examples
    --------
    >>> import numpy as np
    >>> import companion as cp
    >>> force = cp.RandomForce(lambda t, x, W: [np.cos(W) * x[1], 0])
    """

    function: PathField

    def __post_init__(self) -> None:
        checks.function("function", self.function, "t, x, W")


@dataclass(frozen=True)
class ExactSolution:
    """A known solution, to be the ``reference`` of a study.

    Each part is a function of ``(t, x, W)``, as for :class:`RandomForce`. ``gradient`` returns a
    row per component: entry ``[i][j]`` is the derivative of uᵢ along xⱼ. The mean of ``pressure``
    is ignored. A study leaves out the norms that need a part which is not given.

    An exact pressure cannot hold white noise. If the noise has a gradient part, the pressure's
    column does not converge with any ``pressure=``, so leave it out.
    """

    velocity: PathField
    gradient: PathField | None = None
    pressure: PathField | None = None

    def __post_init__(self) -> None:
        checks.function("velocity", self.velocity, "t, x, W")
        checks.function("gradient", self.gradient, "t, x, W", optional=True)
        checks.function("pressure", self.pressure, "t, x, W", optional=True)


@np.errstate(all="ignore")
def along_paths(name: str, function: PathField, rank: int, t: float, x: Array, W: Array) -> Array:
    """A field with ``rank`` indices for each row of ``W``, as (entries, samples, points)."""
    name = f"{name} at t = {t:g}"
    parts = [function(t, x[:, None], W.T[:, :, None].copy())]
    for _ in range(rank):  # each pass unpacks one index
        parts = [entry for part in parts for entry in checks.components(name, part, len(x))]
    values = [checks.scalar_field(name, part, (len(W), x.shape[1])) for part in parts]
    return checks.defined(name, np.array(values, dtype=float), x)


def along_one_path(
    name: str, function: PathField, rank: int, times: Sequence[float], x: Array, W: Array
) -> Array:
    """A field at each time and the matching row of ``W``, as (times, entries, points)."""
    pairs = zip(times, W, strict=True)
    return np.array([along_paths(name, function, rank, t, x, w[None])[:, 0] for t, w in pairs])


_NO_NOISE = LinearNoise(0.0)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A stochastic Stokes problem in Itô's sense, driven by independent Wiener processes.

    Functions take the points as ``x[0]``, ``x[1]``, ... and return one array or number per
    component. ``None`` stands for zero.

    Parameters
    ----------
    viscosity
        The kinematic viscosity, which multiplies Δu.
    final_time
        The time T at which a run ends.
    start_time
        The time at which it starts. By default that is the time of an initial flow, or else zero;
        see :ref:`restarts`. The paths must be as long as the run.
    noise
        The coefficient G, or a list of them for a sum over several processes, in that order.
        The default is no noise.
    force
        ``force(t, x)``; see also :class:`SeparableForce` and :class:`RandomForce`.
    initial
        ``initial(x)``, a :class:`RandomInitial`, or a :class:`Flow` on any space of the same
        domain. Each sample goes on from the flow's sample of the same number; a single one starts
        all. The velocity is projected onto the discretely divergence-free fields.
    wall
        ``wall(x)``, the steady velocity of the walls. Its net flux must be zero.

    Examples
    --------
    A fluid that starts at rest, is sheared by a steady force and shaken by a nonlinear noise:

    >>> import numpy as np
    >>> import companion as cp
    >>> problem = cp.Problem(
    ...     viscosity=0.02,
    ...     noise=cp.PointwiseNoise(np.tanh),
    ...     force=lambda t, x: [x[1] - 0.5, 0],
    ... )
    >>> space = cp.MixedSpace(cp.unit_square(4))
    >>> cp.solve(problem, space, cp.BrownianPaths(samples=3, steps=8))
    <Flow: 3 samples at t = 1>
    """

    viscosity: float = 1.0
    final_time: float = 1.0
    start_time: float | None = None
    noise: Noise | Sequence[Noise] = _NO_NOISE
    force: Callable[[float, Array], Any] | RandomForce | None = None
    initial: Initial | None = None
    wall: Field | None = None

    def __post_init__(self) -> None:
        for name in ("viscosity", "final_time"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        if self.start_time is not None:
            object.__setattr__(self, "start_time", checks.finite("start_time", self.start_time))
        if not 0 <= self.start < self.final_time:
            raise ValueError(
                f"start_time must be at least 0 and below final_time={self.final_time:g}, "
                f"got {self.start:g}"
            )
        noises = [term.noise for term in terms_of(self.noise)]
        object.__setattr__(self, "noise", tuple(noises) if len(noises) > 1 else noises[0])
        if not isinstance(self.force, RandomForce):
            checks.function("force", self.force, "t, x", optional=True)
        if not isinstance(self.initial, RandomInitial | ComputedFlow):
            checks.function("initial", self.initial, "x", optional=True)
        checks.function("wall", self.wall, "x", optional=True)

    @property
    def start(self) -> float:
        # A run first has clock.on_its_clock fill in the time of a flow that it goes on from.
        return self.start_time or 0.0

    @property
    def duration(self) -> float:
        return self.final_time - self.start


def has_noise(problem: Problem) -> bool:
    return problem.noise != _NO_NOISE


def reads_paths(problem: Problem) -> bool:
    """Whether the equation itself depends on the Wiener paths."""
    return has_noise(problem) or isinstance(problem.force, RandomForce)


def linear_alpha(problem: Problem) -> float | None:
    """Alpha if the noise only rescales the velocity, else None.

    With moving walls it does more: the projection of alpha u must vanish on them.
    """
    noise = problem.noise
    return noise.alpha if type(noise) is LinearNoise and problem.wall is None else None


def process_count(problem: Problem) -> int:
    return terms_of(problem.noise)[-1].processes.stop


def is_additive(problem: Problem) -> bool:
    return all(type(term.noise) is AdditiveNoise for term in terms_of(problem.noise))


def driving_time(problem: Problem, length: float) -> float:
    """How long a force speeds a flow up: until the time is over, or viscosity balances it."""
    return min(problem.duration, length**2 / problem.viscosity)


def time_between(start: float, end: float, n: Any, steps: int) -> Any:
    """The time after ``n`` steps. Dividing first gives it the same bits on every grid."""
    share = n / steps
    return start * (1 - share) + end * share


def time_levels(problem: Problem, steps: int) -> Array:
    """t₁, ..., t_M."""
    return time_between(problem.start, problem.final_time, np.arange(1, steps + 1), steps)


def force_values(problem: Problem, times: Sequence[float], x: Array, W: Array) -> Array:
    """The force at the points ``x``, for each time and the row of ``W`` that goes with it."""
    force = problem.force
    if force is None:
        return np.zeros((len(times), *x.shape))
    if isinstance(force, SeparableForce):
        return np.tensordot(force.amplitudes(times), force.fields(x), axes=1)
    if isinstance(force, RandomForce):
        return along_one_path("force", force.function, 1, times, x, W)
    return np.array([checks.sampled(f"force at t = {t:g}", partial(force, t), x) for t in times])
