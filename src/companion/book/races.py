"""Several schemes against one reference run, and what each of them costs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..brownian import BrownianPaths
from ..display.labels import SCHEME_LABELS
from ..flows.solution import solve
from ..noise import Noise, differentiate, evaluate
from ..problem import Problem, is_additive, linear_alpha, process_count
from ..schemes import SCHEMES
from ..spaces.base import Space
from ..studies.moments import mean_square_errors
from ..studies.statistics import Curve
from ..studies.study import Study
from ..support.arrays import Array
from .assumptions import project


def curves_of(studies: Mapping[Any, Study], norm: str) -> dict[str, Curve]:
    """Each study's error in one norm, under the label of its scheme."""
    return {SCHEME_LABELS.get(key, str(key)): study.curve(norm) for key, study in studies.items()}


def against_work(problem: Problem, scheme: str, study: Study, norm: str) -> Curve:
    """The error against the number of saddle-point solves in one sample."""
    # A linear noise is its own projection, and an additive one has no Milstein term.
    nonlinear = linear_alpha(problem) is None and not is_additive(problem)
    solves = 1
    if nonlinear and SCHEMES[scheme].projected:
        solves += process_count(problem)
    return study.curve(norm)._replace(sizes=solves * study.errors.index.to_numpy(float))


def steps_needed(problem: Problem, space: Space, scheme: str, tolerance: float) -> int:
    """The fewest steps, as a power of two, at which halving the step changes the velocity little.

    Little is ``tolerance`` times the velocity's size without noise, in L² of space and time.
    """
    calm = replace(problem, noise=[])
    path = BrownianPaths(1, 256)
    norms = solve(calm, space, path, observe=lambda flow: flow.norms()["velocity_l2"]).observed
    allowed = tolerance * np.sqrt(np.mean(norms**2))
    # The long runs are made only if they are needed.
    for exponents in (range(1, 14), range(14, 18), range(18, 21)):
        errors = mean_square_errors(problem, space, [2**j for j in exponents], scheme)
        enough = errors["velocity_l2_l2"] < allowed
        if enough.any():
            return int(enough.idxmax())
    raise ValueError(f"tolerance {tolerance} needs over a million steps; choose a larger one")


def mistake_ratio(problem: Problem, space: Space, paths: BrownianPaths) -> Array:
    """The size of the printed scheme's mistake over that of Euler's, in L² and in H¹.

    With Π the projection, the right field in Milstein's term is Π DG(u) Π G(u). Euler leaves it
    out, and the printed scheme adds Π DG(u) (G(u) - Π G(u)) to it. Both are measured over all
    samples, at eight times.
    """
    noise = problem.noise
    grid = space.grid
    times = np.arange(8) / 8
    assert isinstance(noise, Noise)
    solution = solve(problem, space, paths, times=times)
    u = space.values(np.hstack([solution.at(t).coefficients[0] for t in times]))
    g = evaluate(noise, u, grid)
    projected = project(g, space)

    def sizes(direction: Array) -> Array:
        load = space.load(differentiate(noise, u, direction, grid))
        l2, gradient, _ = space.squares(*space.project(load)).sum(axis=1)
        return np.sqrt([l2, l2 + gradient])

    return sizes(g - projected) / sizes(projected)
