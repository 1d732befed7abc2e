"""Try all of a problem's functions, before a run."""

import numpy as np

from ..brownian import BrownianPaths
from ..clock import wiener
from ..engines.start import start_of
from ..initial import RandomInitial
from ..problem import Problem, RandomForce, SeparableForce, driving_time, force_values, time_levels
from ..spaces.base import Space
from ..spaces.fourier import FourierSpace
from ..support import checks
from ..support.arrays import Array, largest
from .functions import attempt, try_along_paths, try_field
from .noises import try_noise
from .resolution import try_resolution
from .twins import refuse_twins

_LEAST_KEPT = 0.1  # of the norm of the initial velocity, by its projection


def try_problem(problem: Problem, space: Space, paths: BrownianPaths) -> None:
    """Refuse a problem whose functions cannot run, or are certainly wrong."""
    # Two times at which a run on these paths reads them: one within it, and its end.
    rows = sorted({3 * paths.steps // 8, paths.steps - 1})
    times = time_levels(problem, paths.steps)[rows].tolist()
    W = wiener(problem, paths[0])[0, rows]
    force = _try_force(problem, space.points, times, W)
    start = _try_start(problem, space, paths.indices[:1])
    driven = largest(force) * driving_time(problem, space.extent)
    speed = try_noise(problem, space, start, max(driven, largest(space.values(start))))
    if isinstance(space, FourierSpace):
        try_resolution(problem, space, paths.steps, W, speed)


def _try_force(problem: Problem, x: Array, times: list[float], W: Array) -> Array:
    """Try the force, and return its values."""
    force = problem.force
    if isinstance(force, SeparableForce):
        for theta, field in force.terms:
            try_field("force", field, x)
            attempt("force", "(lambda t: number, lambda x: [...])", theta, times[0])
        refuse_twins({f"force: terms[{n}]": term for n, term in enumerate(force.terms)})
    elif isinstance(force, RandomForce):
        return try_along_paths("force", force.function, 1, times[0], x, W[0])
    elif force is not None:
        return np.array([try_field("force", force, x, t) for t in times])
    return force_values(problem, times, x, W)


def _try_start(problem: Problem, space: Space, first: Array) -> Array:
    """Try the walls and the start, and return the velocity that the sample ``first`` has then."""
    if problem.wall is not None and not space.periodic:
        try_field("wall", problem.wall, space.wall_vertices.copy())
    initial = problem.initial
    given = np.zeros_like(space.points)
    if isinstance(initial, RandomInitial):
        initial = initial.field(first[0])
        attempt("initial", "lambda x, rng: [...]", initial, space.points)
    if callable(initial):
        given = try_field("initial", initial, space.points)
    start = start_of(problem, space)(first)
    kept = np.vdot(start, space.mass @ start)
    whole = np.sum(given**2 @ space.grid.weights)
    if kept < _LEAST_KEPT**2 * whole:
        checks.warn(
            "initial loses over 90 % of its norm when it is projected onto divergence-free "
            "fields, so the flow starts almost at rest; give a divergence-free field that the "
            "space resolves, and that crosses a wall only where wall= does"
        )
    return start
