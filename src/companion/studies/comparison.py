"""Turn a list of levels into runs, advance them together, and collect the studies."""

import hashlib
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import checks, schemes
from ..brownian import BrownianPaths
from ..engines import make_engine
from ..engines.base import NotReducibleError
from ..engines.reduced import ReducedEngine
from ..noise import evaluate
from ..problem import Problem, linear_alpha, time_levels
from ..spaces.base import Space
from .distance import distance
from .norms import NORMS, PRESSURES, Comparison, Run, runs_of, sample_errors
from .parallel import Execution, one_blas_thread
from .study import Study

EXACT = "exact"


class Setting(NamedTuple):
    """Where and how finely to solve. ``scheme`` is None for the scheme under study."""

    space: Space
    steps: int
    scheme: str | None = None


class Level(NamedTuple):
    setting: Setting
    reference: Setting


def compare(
    problem: Problem,
    paths: BrownianPaths,
    levels: list[Level],
    in_time: bool,
    variants: Sequence[tuple[str, str]],
    engine: str,
    execution: Execution,
) -> list[Study]:
    """A study for each (scheme, pressure) in ``variants``. A run that they share is done once."""
    for scheme, pressure in variants:
        schemes.named(scheme)
        checks.choice("pressure", pressure, PRESSURES)
    with one_blas_thread():
        comparisons = _plan(problem, levels, variants, engine)
        engines = [run.engine for run in runs_of(comparisons)]
        job, result_bytes = partial(sample_errors, comparisons), 8 * len(NORMS) * len(comparisons)
        values = np.concatenate(execution.run(job, paths, engines, result_bytes), axis=2)

    steps = [level.setting.steps for level in levels]
    index = pd.Index(steps, name="steps")
    sizes = problem.final_time / np.array(steps)
    if not in_time:
        sizes = np.array([level.setting.space.h for level in levels])
        index = pd.Index(sizes, name="h")
    used = ", ".join(sorted({runner.name for runner in engines}))
    digests = [hashlib.blake2b(row.tobytes(), digest_size=8).digest() for row in paths.increments]
    settings = _settings(problem, levels)
    return [
        Study(sizes, used, index, part, paths.indices, digests, settings | choices)
        for part, choices in zip(
            np.split(values, len(variants)),
            ({"scheme": scheme, "pressure": pressure} for scheme, pressure in variants),
            strict=True,
        )
    ]


def _plan(
    problem: Problem, levels: list[Level], variants: Sequence[tuple[str, str]], engine: str
) -> list[Comparison]:
    settings = [setting for level in levels for setting in level]
    between = cache(distance)

    def step_counts(space: Space) -> set[int]:
        return {setting.steps for setting in settings if setting.space is space}

    @cache
    def engine_on(space: Space) -> Any:
        return make_engine(engine, problem, space, step_counts(space))

    @cache
    def run(space: Space, steps: int, scheme: str) -> Run:
        runner = engine_on(space)
        if scheme != EXACT:
            return Run(runner, steps, partial(runner.march, schemes.named(scheme)))
        if not isinstance(runner, ReducedEngine):
            try:
                runner = ReducedEngine(problem, space, step_counts(space))
            except NotReducibleError as reason:
                raise ValueError(f"reference='exact' failed: {reason}; use a finer run") from None
        return Run(runner, steps, runner.exact)

    comparisons = []
    for scheme, pressure in variants:
        for level in levels:
            ours, theirs = (run(s.space, s.steps, s.scheme or scheme) for s in level)
            metric = between(ours.engine.coordinates, theirs.engine.coordinates)
            comparisons.append(Comparison(ours, theirs, metric, pressure))
    return comparisons


def _settings(problem: Problem, levels: list[Level]) -> dict[str, Any]:
    """What must agree for studies to merge. Functions cannot be compared, so their values are."""
    space = levels[0].setting.space
    x, some = space.points, slice(None, None, len(space.grid.weights) // 97 + 1)
    noise = linear_alpha(problem)
    if noise is None:
        with np.errstate(all="ignore"):
            trial = (0.7 + 0.5 * np.sin(1 + 3 * x[::-1]))[:, None]
            values = np.nan_to_num(evaluate(problem.noise, trial, space.grid)[..., some])
    times = time_levels(problem, levels[0].setting.steps)
    times = times[np.linspace(0, len(times) - 1, 5).astype(int)].tolist()
    force, initial, wall = problem.force, problem.initial, problem.wall
    boundary = space.mesh.p[:, space.mesh.boundary_nodes()] if wall else x
    return {
        "levels": [(repr(s.space), s.steps, s.scheme) for level in levels for s in level],
        "mesh": x[:, some].copy(),
        "viscosity": problem.viscosity,
        "final_time": problem.final_time,
        "noise": values if noise is None else np.array(noise),
        "use of the noise's derivative": problem.noise.has_derivative,
        "force": np.array(
            [checks.sampled("force", partial(force, t), x)[:, some] for t in times] if force else []
        ),
        "initial": np.array(checks.sampled("initial", initial, x)[:, some] if initial else []),
        "wall": np.array(checks.sampled("wall", wall, boundary) if wall else []),
    }
