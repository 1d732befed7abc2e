"""Try an exact solution, and tell why it cannot be the solution of the problem."""

from functools import partial

import numpy as np

from ..brownian import BrownianPaths
from ..clock import past_at_start
from ..engines.start import start_of
from ..problem import ExactSolution, Problem, along_paths
from ..spaces.base import Space
from ..support import checks
from ..support.arrays import Array, Field, bounds, largest
from .functions import may_fail, or_nothing, try_along_paths

_MISMATCH = 1e-3  # of the solution's speed, at the boundary or at the start
_SLOPE_MISMATCH = 0.01  # of the mean slope
_DIFFERENCE_STEP = 1e-4  # of the mesh size
_ROUND_OFF = 1e-12  # of the speed, which a difference quotient magnifies


def try_exact(
    exact: ExactSolution, problem: Problem, space: Space, paths: BrownianPaths
) -> tuple[str, ...]:
    """Try ``exact`` along the first path. Returns a note if it cannot solve the problem."""
    x = space.points
    t = problem.final_time
    first_W = past_at_start(problem, paths[0]).W_of(paths.processes)[0]
    W = first_W + paths.dW[0].sum(axis=0)
    speed = largest(try_along_paths("reference: velocity", exact.velocity, 1, t, x, W))
    if exact.pressure is not None:
        try_along_paths("reference: pressure", exact.pressure, 0, t, x, W)

    def velocity(t: float, W: Array, x: Array) -> Array:
        return along_paths("reference: velocity", exact.velocity, 1, t, x, W[None])[:, 0]

    claimed = None
    if exact.gradient is not None:
        claimed = try_along_paths("reference: gradient", exact.gradient, 2, t, x, W)
    # No run reads the velocity at the places and times below, so it may fail there.
    final = partial(velocity, t, W)
    step = _DIFFERENCE_STEP * space.h
    faults = []
    slopes = or_nothing(partial(_slopes, final, x, step))
    if slopes.size:
        # Means, so that a kink through a few of the points raises no alarm.
        allowed = _SLOPE_MISMATCH * np.abs(slopes).mean() + _ROUND_OFF * speed / step
        if claimed is not None and np.abs(claimed.reshape(slopes.shape) - slopes).mean() > allowed:
            raise ValueError(
                "reference: gradient is off finite differences of the velocity; entry [i][j] must "
                "be the derivative of component i along x[j], or leave the gradient out"
            )
        if np.abs(np.trace(slopes)).mean() > allowed:
            faults.append("is not divergence-free")
    with may_fail():
        first = partial(velocity, problem.start, first_W)
        speed = max(speed, largest(first(x)))
        if _period_gap(final, space) > _MISMATCH * speed:
            faults.append("is not periodic")
        if not space.periodic and _wall_gap(final, problem, space) > _MISMATCH * speed:
            faults.append("does not match the walls")
        if _initial_gap(first, problem, space, paths.indices[:1]) > _MISMATCH * speed:
            faults.append(f"does not match the initial velocity at t = {problem.start:g}")
    if not faults:
        return ()
    return (
        f"The ExactSolution {' and '.join(faults)}, so it does not solve this problem and the "
        "errors cannot fall to zero.",
    )


def _slopes(velocity: Field, x: Array, step: float) -> Array:
    """Central differences, as (component, direction, point)."""
    shifts = step * np.eye(len(x))[:, :, None]
    return np.stack([(velocity(x + s) - velocity(x - s)) / (2 * step) for s in shifts], axis=1)


def _period_gap(velocity: Field, space: Space) -> float:
    """The largest gap of a velocity between the opposite sides of any axis that repeats."""
    low, high = bounds(space.mesh.p)
    gaps = [0.0]
    for axis in space.periodic_axes:
        here = space.points.copy()
        opposite = space.points.copy()
        here[axis], opposite[axis] = low[axis], high[axis]
        gaps.append(largest(velocity(here) - velocity(opposite)))
    return max(gaps)


def _wall_gap(velocity: Field, problem: Problem, space: Space) -> float:
    """The largest gap of a velocity to the walls'."""
    x = space.wall_vertices.copy()
    wall = 0 if problem.wall is None else checks.sampled("wall", problem.wall, x)
    return largest(velocity(x) - wall)


def _initial_gap(velocity: Field, problem: Problem, space: Space, first: Array) -> float:
    """The root mean square gap of a velocity to the problem's start, once both are projected."""
    start = start_of(problem, space)(first)
    gap = space.project(space.load_of("reference: velocity", velocity) - space.mass @ start)[0]
    return np.sqrt(np.vdot(gap, space.mass @ gap) / space.grid.weights.sum())
