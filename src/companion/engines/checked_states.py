"""Hold a reader's scheme to what a scheme must yield."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..brownian import BrownianPaths
from ..schemes import Discretization, Generator, name_of
from ..support.arrays import State, largest
from .base import check_bounded

_REMEDY = "it must yield u, p once for each of d.steps, and not for the start"
_END = object()
_ROUND_OFF = 1e-6  # relative; enough for a scheme in single precision


def checked_states(scheme: Generator, d: Discretization, paths: BrownianPaths) -> Iterator[State]:
    """The scheme's states, checked and copied: it may write the next one into the same arrays."""
    name = f"scheme {name_of(scheme)!r}"
    space = d.space
    at_walls = d.initial[space.wall_rows]  # a copy, since the scheme may overwrite d.initial
    try:
        result = scheme(d)
    except TypeError as error:
        raise ValueError(
            f"{name} failed when called ({error}); it must take one argument, a Discretization, "
            "so bind any others with functools.partial"
        ) from error
    if not isinstance(result, Iterable) or isinstance(result, tuple):
        raise ValueError(f"{name} returned a {type(result).__name__}; {_REMEDY}")
    states = iter(result)
    shapes = [(size, len(paths)) for size in (space.velocity_size, space.pressure_size)]
    grid = repr(space)
    for n in range(1, paths.steps + 1):
        state = next(states, _END)
        if state is _END:
            raise ValueError(f"{name} stopped after {n - 1} of {paths.steps} steps; {_REMEDY}")
        u, p = _copied(name, state, shapes)
        # A study asks for no more than the last state, so a surplus is looked for before that.
        if n == paths.steps and next(states, _END) is not _END:
            raise ValueError(f"{name} yielded more than {paths.steps} states; {_REMEDY}")
        check_bounded(u, paths, n, grid)
        check_bounded(p, paths, n, grid)
        # k p / length is a speed too, and dwarfs the round-off of a fluid at rest.
        speed = largest(u) + d.k * largest(p) / space.extent
        if largest(u[space.wall_rows] - at_walls) > _ROUND_OFF * speed:
            raise ValueError(
                f"{name} yields a velocity that misses the walls' own; end each step with "
                "d.solver(tau), and project with d.solver(0), since space.project has walls at rest"
            )
        yield u, p


def _copied(name: str, state: Any, shapes: list[tuple[int, int]]) -> State:
    parts = [np.asarray(part) for part in state] if isinstance(state, tuple | list) else []
    if [part.shape for part in parts] != shapes:
        got = f"shapes {[part.shape for part in parts]}" if parts else f"a {type(state).__name__}"
        raise ValueError(
            f"{name} must yield a pair u, p of shapes {shapes}, with a column per sample, as "
            f"d.solver(tau) gives them; got {got}"
        )
    if any(part.dtype.kind not in "iuf" for part in parts):
        raise ValueError(f"{name} must yield real numbers; take the real part of complex ones")
    return parts[0].astype(float), parts[1].astype(float)
