"""Try a user's functions: refuse what cannot work, or is no field."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from ..problem import PathField, along_paths
from ..spaces.base import Space
from ..support import checks
from ..support.arrays import Array, largest

_TRIAL_SAMPLES = 4  # so that no axis of a batch can be mistaken for that of the components
_SAME = 1e-6  # the relative gap that round-off can leave, even in single precision
CERTAIN_COUPLING = 0.03  # a relative gap that no iteration's tolerance explains
_SUBSET_POINTS = 5
_REMEDIES = {  # by what NumPy or Python said
    "truth value": "it is given arrays, so use np.where, & and | instead of if, and, or",
    "Python scalar|real number, not|array of size 1": (
        "it is given arrays, so use NumPy's functions, such as np.sin, instead of math's or float()"
    ),
    "^observe ": "check how it uses the Flow, whose arrays have the samples on their first axis",
    "inhomogeneous|same shape|must match exactly": (
        "return a plain list such as [x[1], 0], since np.array cannot stack an array with a "
        "number (with SymPy, lambdify a list instead of a Matrix)"
    ),
    "matmul|not aligned": "apply a matrix A to the components with np.tensordot(A, u, axes=1)",
    "read-only": "leave the arguments unchanged, and wrap a function such as np.cos in a lambda",
    "out of bounds|values to unpack": (
        "indices start at 0, and x and u have as many components as the space has dimensions, "
        "W as many as there are processes"
    ),
    "^initial .*missing 1 required .*'rng'": "wrap a function of x and rng in RandomInitial",
    "^force .*missing 1 required .*'[Ww]'": "wrap a force that reads W in RandomForce",
}


def attempt(name: str, form: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or an error that says how to write it."""
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except MemoryError:
        raise
    except Exception as error:
        said = f"{name} failed when tried ({type(error).__name__}: {error})"
        remedies = [remedy for sign, remedy in _REMEDIES.items() if re.search(sign, said)]
        remedy = (remedies or ["check its arguments, their order and what it returns"])[0]
        raise ValueError(f"{said}. It must have the form {form}; {remedy}") from error


@contextmanager
def may_fail() -> Iterator[None]:
    """Around extra calls of a user's function or scheme, whose failing is for the real run."""
    with suppress(Exception), np.errstate(all="ignore"):
        yield


def or_nothing(values: Callable[[], Array]) -> Array:
    """The values of a user's function at made-up arguments, or an empty array if it fails there."""
    with may_fail():
        return np.nan_to_num(values())
    return np.array([])


def gap(a: Array, b: Array) -> float:
    """The largest difference of two arrays over their largest value, where both are finite."""
    gaps = a - b
    sizes = np.maximum(abs(a), abs(b))
    known = np.isfinite(gaps)
    return largest(gaps[known]) / (largest(sizes[known]) or 1)


@np.errstate(all="ignore")
def try_pointwise(name: str, values_at: Callable[[Array], Array], x: Array, whole: Array) -> None:
    """See that a few of the points ``x``, on their own, get the values that ``whole`` has."""
    _require_repeatable(name, values_at(x), whole)
    # np.vectorize takes its type from the first point, so the subsets start on every side.
    coordinates = x.reshape(len(x), -1, x.shape[-1])[:, 0]
    extremes = [*coordinates.argmin(axis=1), *coordinates.argmax(axis=1)]
    shape = len(extremes) + 2, _SUBSET_POINTS
    subsets = np.random.default_rng(0).integers(x.shape[-1], size=shape)
    subsets[: len(extremes), 0] = extremes
    change = 0.0
    with may_fail():  # a function may be tied to the very points of the space
        change = max(gap(values_at(x[..., some]), whole[..., some]) for some in subsets)
    _judge_coupling(
        change,
        f"{name} changes with the set of points that it is given",
        "compute it point by point: pass axis=0 to norms and sums and otypes=[float] to "
        "np.vectorize, and in a RandomInitial draw a fixed count of numbers, none for each point",
    )


@np.errstate(all="ignore")
def samples_are_apart(name: str, together: Array, alone: Callable[[slice], Array]) -> bool:
    """Whether a function gives the first and the last sample ``alone`` what it did ``together``."""
    _require_repeatable(name, alone(slice(None)), together)
    change = 0.0
    for some in (slice(1), slice(-1, None)):
        with may_fail():
            change = max(change, gap(together[:, some], alone(some)))
    _judge_coupling(
        change,
        f"{name} gives a sample other values when it is alone than in a batch",
        "if it couples samples, reduce over components only, as in np.linalg.norm(u, axis=0), or "
        "subclass Noise and use grid.inner for an integral",
    )
    return change <= _SAME


def _require_repeatable(name: str, once: Array, again: Array) -> None:
    if gap(once, again) > _SAME:
        raise ValueError(
            f"{name} differs between two calls with the same arguments; draw no numbers from "
            "np.random in it. A random start is a RandomInitial, which draws from its argument "
            "rng, and a random force is a RandomForce of W or a noise"
        )


def _judge_coupling(change: float, found: str, remedy: str) -> None:
    """Refuse a large change. A slight one may be an iteration's tolerance, and gets a warning."""
    if change > CERTAIN_COUPLING:
        raise ValueError(f"{found}; {remedy}")
    if change > _SAME:
        checks.warn(
            f"{found}, by {change:.1g} (relative), and errors will stall near that. If it "
            f"iterates, tighten its tolerance; {remedy}"
        )


def try_field(
    name: str, function: Any, x: Array, *before: float, read: Any = checks.sampled
) -> Array:
    """Try a function of x, or of t and x if ``before`` holds a time, and return its values."""
    form = f"lambda {'t, ' * len(before)}x: [...], where x[0], x[1], ... are arrays of coordinates"
    when = "".join(f" at t = {t:g}" for t in before)
    values_at = partial(read, name + when, partial(attempt, name, form, function, *before))
    values = values_at(x)
    try_pointwise(name, values_at, x, values)
    return values


def try_along_paths(
    name: str, function: PathField, rank: int, t: float, x: Array, W: Array
) -> Array:
    """Try a function of t, x and W, and return its values for the one real sample ``W``."""
    form = "lambda t, x, W: ..., where x[0], x[1], ... and W[0], W[1], ... are arrays"
    values_at = partial(along_paths, name, partial(attempt, name, form, function), rank, t)
    values = values_at(x, np.tile(W, (_TRIAL_SAMPLES, 1)))[:, :1]
    made_up = trial_path([t], _TRIAL_SAMPLES * len(W)).reshape(_TRIAL_SAMPLES, -1)
    together = or_nothing(partial(values_at, x, made_up))
    if together.size and samples_are_apart(name, together, lambda s: values_at(x, made_up[s])):
        try_pointwise(name, lambda some: values_at(some, made_up), x, together)
    return values


def trial_path(times: Any, processes: int) -> Array:
    """Plausible values of W, with a row for each of the ``times``."""
    return np.outer(np.sqrt(times), np.sin(np.arange(1, processes + 1)))


def made_up_velocity(space: Space, speed: float) -> Array:
    """One sample of about that ``speed`` on the space's grid. It vanishes nowhere."""
    return speed * (0.7 + 0.5 * np.sin(1 + 3 * space.points[::-1]))[:, None]
