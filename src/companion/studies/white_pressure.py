"""Tell when a study's pressure cannot converge, because the pressure holds white noise.

The gradient part of a step's noise goes into k p. It has the size √k, so it leaves a pressure of
size 1 / √k, which no smaller step removes.
"""

import math
from itertools import islice

import numpy as np

from ..brownian import BrownianPaths
from ..engines.full import FullEngine
from ..problem import linear_alpha
from ..schemes import DEFAULT_SCHEME, SCHEMES, Scheme, Step
from ..support.arrays import Array
from ..trials.functions import may_fail
from .norms import NORMS, SUMMED_PRESSURES, pressure_norms
from .plan import Plan

_NOTICEABLE = 0.1  # the share of the measured error above which white noise gets a note
_LEAST_GROWTH = 0.1  # a power of 1 / k. White noise has 1/2, and an error that has stalled has 0.


def white_pressure_notes(
    plan: Plan, paths: BrownianPaths, scheme: Scheme, errors: dict[str, Array]
) -> tuple[str, ...]:
    """A note for each norm that white noise keeps from converging, given each level's error."""
    remedy = 'use pressure="integrated"'
    if plan.exact is not None:
        remedy = 'no function of (t, x, W) holds it, so use a finer run and pressure="integrated"'
    # A reader's scheme is not known, so all that can be told is what its errors do.
    steps = np.array([level.setting.steps for level in plan.levels[-2:]])
    may_grow = callable(scheme) and plan.pressure not in SUMMED_PRESSURES and steps[0] < steps[-1]
    notes = []
    for name in pressure_norms(errors):
        sizes = {"pressure": _white_size(plan, paths, scheme)}
        white = NORMS[name].for_pressure(plan.pressure).of_constant(sizes, paths.final_time)
        if white > _NOTICEABLE * errors[name][-1] > 0:
            notes.append(
                f'{name} cannot converge with pressure="{plan.pressure}": on this space the noise '
                f"has a gradient part, which puts white noise in the pressure; {remedy}."
            )
        elif may_grow and np.diff(errors[name][-2:] / steps**_LEAST_GROWTH) > 0:
            notes.append(
                f'{name} grows as the step shrinks, with pressure="{plan.pressure}". Its integral '
                'over time may converge all the same; try pressure="integrated".'
            )
    return tuple(notes)


def _white_size(plan: Plan, paths: BrownianPaths, scheme: Scheme) -> float:
    """The L² norm of the white noise in the pressure's error, at a step of the finest level."""
    finest, reference = plan.levels[-1]
    engine = plan.engine_for(finest.space, scheme)
    k = paths.final_time / finest.steps
    if not isinstance(engine, FullEngine) or linear_alpha(plan.problem) is not None:
        return 0.0  # a multiple of u has no gradient part
    summed = plan.pressure in SUMMED_PRESSURES
    # A finer run has the same white noise at the same step, and the same sum of it at any step.
    if plan.exact is None and (summed or finest.steps == reference.steps):
        return 0.0

    size = 0.0
    with may_fail():
        u = _typical_velocities(engine, paths[0].coarsen(min(plan.step_counts(finest.space))))
        if plan.pressure == "mean" and plan.exact is None:
            load = _mistake_in_a_step(engine, u, scheme, k=k, processes=paths.processes)
        else:
            signs = np.random.default_rng(0).choice([-1, 1], (u.shape[1], paths.processes))
            dW = np.sqrt(k) * signs
            load = engine.noise_load(SCHEMES["euler"], u, Step(k, k, dW, dW))
        _, _, squares = engine.space.squares(*engine.space.project(load))
        size = np.sqrt(squares).mean() / k
    if summed:  # into a random walk of T / k steps, each k times that size
        size *= np.sqrt(k * paths.final_time)
    return size


def _mistake_in_a_step(
    engine: FullEngine, u: Array, scheme: Scheme, *, k: float, processes: int
) -> Array:
    """The load of what a scheme's increment gets wrong: all that a mean pressure's error feels."""
    if callable(scheme):  # the increment of a reader's scheme is not known
        return np.zeros_like(u)
    # With dW = 0 and areas of size k / 2, every iterated integral has its typical size.
    dW = np.zeros((u.shape[1], processes))
    lower = np.tri(processes)
    step = Step(k, k, dW, dW, lambda: k / 2 * (lower - lower.T))
    right = engine.noise_load(SCHEMES[DEFAULT_SCHEME], u, step)
    return right - engine.noise_load(SCHEMES[scheme], u, step)


def _typical_velocities(engine: FullEngine, path: BrownianPaths) -> Array:
    """One sample's velocity at the start and after each quarter of the time, as columns."""
    quarter = math.ceil(path.steps / 4)
    velocities = [engine.initial(path.indices)]
    with may_fail():  # Euler's long steps may leave the speeds at which the noise is defined
        for u, _ in islice(engine.march("euler", path), quarter - 1, None, quarter):
            velocities.append(u)
    return np.hstack(velocities)
