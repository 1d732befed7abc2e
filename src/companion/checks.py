"""Checks of what users pass in. Every message names the argument and the remedy."""

import math
from collections.abc import Collection, Iterable
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Array, Field


def finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return float(value)


def count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, got {value!r}")
    return int(value)


def step_counts(steps: Any) -> list[int]:
    """The levels of a study in time."""
    counts = [count("steps", n) for n in steps] if isinstance(steps, Iterable) else []
    if not counts or any(a >= b for a, b in pairwise(counts)):
        raise ValueError(
            f"steps must be an increasing list of step counts such as [16, 32, 64], got {steps!r}"
        )
    return counts


def choice(name: str, value: Any, options: Collection[Any]) -> None:
    if not isinstance(value, str | Integral) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")


def function(name: str, value: Any, signature: str, optional: bool = False) -> None:
    if not callable(value) and not (optional and value is None):
        raise ValueError(f"{name} must be a function {name}({signature}), got {value!r}")


def instance(name: str, value: Any, kind: type, example: str) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be something like {example}, got a {type(value).__name__}")


def vector_field(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """What a user's function returned, as a real array with components on the first axis."""
    if isinstance(value, np.ndarray) and value.shape == shape and value.dtype == float:
        return value
    listed = isinstance(value, list | tuple) or np.ndim(value) > 0
    parts = [np.asarray(part) for part in value] if listed else []

    def fits(part: Array) -> bool:
        if part.ndim != len(shape) - 1:
            return part.ndim == 0
        return all(n in (1, m) for n, m in zip(part.shape, shape[1:], strict=True))

    if len(parts) != shape[0] or not all(map(fits, parts)):
        got = (len(parts), *max((part.shape for part in parts), key=len)) if parts else value
        raise ValueError(
            f"{name} returned the wrong shape: expected {shape[0]} components, each a number or "
            f"an array of shape {shape[1:]}, got {got!r}"
        )
    if any(part.dtype.kind not in "biuf" for part in parts):
        raise ValueError(f"{name} must return real numbers; complex fields are not supported")
    field = np.empty(shape)
    for component, part in zip(field, parts, strict=True):
        component[...] = part
    return field


def sampled(name: str, field: Field, x: Array) -> Array:
    """The finite values of a user's vector field at the points ``x``."""
    with np.errstate(all="ignore"):
        values = vector_field(name, field(x), x.shape)
    bad = ~np.isfinite(values).all(axis=0)
    if bad.any():
        where = x[:, bad][:, 0].round(6).tolist()
        raise ValueError(f"{name} is not finite at x = {where}; define it on the whole domain")
    return values
