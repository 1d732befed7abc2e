"""Turn a list of levels into runs, advance them together, and collect the studies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import checks, schemes
from ..arrays import Array
from ..brownian import BrownianPaths
from ..engines import area_bytes, make_engine
from ..engines.base import Engine, NotReducibleError
from ..engines.reduced import ReducedEngine
from ..problem import ExactSolution, Problem
from ..spaces.base import Space
from .checkpoint import Checkpoint
from .distance import Distance, distance
from .exact import ExactValues
from .noise_trial import try_problem
from .norms import NORMS, PRESSURES, Comparison, Run, runs_of, sample_errors
from .parallel import Execution
from .settings import digests, fingerprint
from .study import Study
from .trial import try_exact
from .white_pressure import white_pressure_note
from .workers import Report, one_blas_thread

EXACT = "exact"
_NEEDS = {"velocity_l2_h1": "gradient", "pressure_l1_l2": "pressure"}  # of an ExactSolution


class Setting(NamedTuple):
    """Where and how finely to solve. ``scheme`` is None for the scheme under study."""

    space: Space
    steps: int
    scheme: str | ExactSolution | None = None


class Level(NamedTuple):
    setting: Setting
    reference: Setting


@dataclass
class _Plan:
    """The job of a study. It travels without its engines, which each process builds for itself."""

    problem: Problem
    levels: list[Level]
    variants: Sequence[tuple[str, str]]
    engine: str

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return _Plan, (self.problem, self.levels, self.variants, self.engine)

    def __call__(self, paths: BrownianPaths, report: Report = float) -> tuple[Array, Array]:
        return sample_errors(self.comparisons, paths, report)

    @property
    def exact(self) -> ExactSolution | None:
        reference = self.levels[0].reference.scheme
        return reference if isinstance(reference, ExactSolution) else None

    def step_counts(self, space: Space) -> set[int]:
        return {s.steps for level in self.levels for s in level if s.space is space}

    @cached_property
    def engines(self) -> dict[Space, Engine]:
        spaces = dict.fromkeys(setting.space for level in self.levels for setting in level)
        return {s: make_engine(self.engine, self.problem, s, self.step_counts(s)) for s in spaces}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        run, between, comparisons = cache(self._run), cache(distance), []
        for scheme, pressure in self.variants:
            for level in self.levels:
                ours, theirs = (run(s.space, s.steps, s.scheme or scheme) for s in level)
                own, other = self.engines[level.setting.space].coordinates, theirs.engine
                if isinstance(other, ExactValues):
                    metric: Distance = partial(other.distance, own)
                else:
                    metric = between(own, other.coordinates)
                viscosity = self.problem.viscosity
                comparisons.append(Comparison(ours, theirs, metric, pressure, own, viscosity))
        return comparisons

    def _run(self, space: Space, steps: int, scheme: str | ExactSolution) -> Any:
        runner = self.engines[space]
        if isinstance(scheme, ExactSolution):
            if all(pressure == "endpoint" for _, pressure in self.variants):  # nothing to sum
                steps = math.lcm(*(s.steps for s, _ in self.levels if s.space is space))
            values = ExactValues(scheme, self.problem, space)
            return Run(values, steps, values.march)
        if scheme != EXACT:
            return Run(runner, steps, partial(runner.march, schemes.named(scheme)))
        if not isinstance(runner, ReducedEngine):
            try:
                runner = ReducedEngine(self.problem, space, self.step_counts(space))
            except NotReducibleError as reason:
                raise ValueError(f"reference='exact' failed: {reason}; use a finer run") from None
        return Run(runner, steps, runner.exact)


def compare(
    problem: Problem,
    paths: BrownianPaths,
    levels: list[Level],
    in_time: bool,
    variants: Sequence[tuple[str, str]],
    engine: str,
    execution: Execution,
    checkpoint: str | Path | None = None,
) -> list[Study]:
    """A study for each (scheme, pressure) in ``variants``. A run that they share is done once."""
    for scheme, pressure in variants:
        schemes.named(scheme)
        checks.choice("pressure", pressure, PRESSURES)
    plan = _Plan(problem, levels, variants, engine)
    with one_blas_thread():
        settings, folder = _tried(plan, paths.processes), None
        if checkpoint is not None:
            folder = Checkpoint(checkpoint, settings | {"scheme or pressure": variants}, paths)
        values = np.split(_errors(plan, paths, execution, folder), len(variants))
        parts = list(zip(variants, values, strict=True))
        white = [_pressure_note(plan, paths, *variant, part) for variant, part in parts]

    steps = [level.setting.steps for level in levels]
    sizes, index = problem.final_time / np.array(steps), pd.Index(steps, name="steps")
    if not in_time:
        sizes = np.array([level.setting.space.h for level in levels])
        index = pd.Index(sizes, name="h")
    engines = [run.engine for run in runs_of(plan.comparisons)]
    used = ", ".join(sorted({e.name for e in engines if isinstance(e, Engine)}))
    missing = [n for n, part in _NEEDS.items() if plan.exact and not getattr(plan.exact, part)]
    notes = tuple(f"{n} is left out: the ExactSolution has no {_NEEDS[n]}." for n in missing)
    norms, kept = tuple(n for n in NORMS if n not in missing), [n not in missing for n in NORMS]
    samples, studies = (paths.indices, digests(paths.increments)), []
    for ((scheme, pressure), part), note in zip(parts, white, strict=True):
        chosen = settings | {"scheme": scheme, "pressure": pressure}
        studies.append(
            Study(sizes, used, index, part[:, kept], *samples, chosen, norms, notes + note)
        )
    return studies


def _tried(plan: _Plan, processes: int) -> dict[str, Any]:
    """The study's settings, once its functions have been seen to work."""
    problem, first, last = plan.problem, plan.levels[0].setting, plan.levels[-1].setting
    try_problem(problem, last.space, last.steps, processes)
    if plan.exact is not None:
        try_exact(plan.exact, last.space, problem.final_time, processes)
    runs = {"levels": [_described(setting) for level in plan.levels for setting in level]}
    return runs | fingerprint(problem, first.space, first.steps, processes, plan.exact)


def _pressure_note(
    plan: _Plan, paths: BrownianPaths, scheme: str, pressure: str, values: Array
) -> tuple[str, ...]:
    last, reference = plan.levels[-1]
    # Two runs with the same step hold the same white noise.
    if (plan.exact.pressure is None) if plan.exact else (last.steps == reference.steps):
        return ()
    engine, path = plan.engines[last.space], paths[0].coarsen(min(plan.step_counts(last.space)))
    k, error = paths.final_time / last.steps, values[-1, -1].mean()
    method, exact = schemes.named(scheme), plan.exact is not None
    return white_pressure_note(engine, path, k, method, pressure, exact, error)


def _described(setting: Setting) -> tuple[str, int, str | None]:
    scheme = "ExactSolution" if isinstance(setting.scheme, ExactSolution) else setting.scheme
    return repr(setting.space), setting.steps, scheme


def _errors(
    plan: _Plan, paths: BrownianPaths, execution: Execution, checkpoint: Checkpoint | None
) -> Array:
    """Every sample's errors, of shape (comparison, norm, sample), read or computed."""
    names = {scheme for scheme, _ in plan.variants}
    names |= {s.scheme for _, s in plan.levels if isinstance(s.scheme, str) and s.scheme != EXACT}
    areas = area_bytes(plan.problem, paths, names)
    done = {} if checkpoint is None else checkpoint.resume(plan)
    values = np.empty((len(plan.comparisons), len(NORMS), len(paths)))
    for row, errors in done.items():
        values[..., row] = errors
    rest = np.setdiff1d(np.arange(len(paths)), list(done))
    if len(rest):
        keep = None if checkpoint is None else lambda rows, got: checkpoint.keep(rest[rows], got[0])
        engines = [run.engine for run in runs_of(plan.comparisons)]
        some, result_bytes = paths[rest] if done else paths, 2 * values[..., 0].nbytes
        results = execution.run(plan, some, engines, result_bytes, areas, keep)
        values[..., rest] = np.concatenate([errors for errors, _ in results], axis=2)
    return values
