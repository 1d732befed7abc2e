"""Turn a study's levels into runs and the comparisons between them."""

import math
from dataclasses import dataclass, field, fields
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from ..brownian import BrownianPaths
from ..engines import make_engine
from ..engines.base import Engine, NotReducibleError, Run
from ..engines.reduced import ReducedEngine
from ..execution.sending import Report
from ..problem import ExactSolution, Problem
from ..schemes import DEFAULT_SCHEME, Scheme
from ..spaces.base import Space
from ..support.records import Record
from ..trials import witness
from .distance import distance
from .exact import ExactValues
from .lockstep import Comparison, Errors, sample_errors

EXACT = "exact"


class Setting(NamedTuple):
    """Where and how finely to solve."""

    space: Space
    steps: int


class Level(NamedTuple):
    """One row of a study: a run, and the reference that it is compared with."""

    setting: Setting
    reference: Setting


@dataclass(frozen=True)
class ReferenceKind:
    """What computes a study's references: by default, the scheme under study itself."""

    is_fixed: bool  # whether the reference stays the same as the levels are refined
    schemes: dict[Scheme, Scheme] = field(default_factory=dict)  # chosen for each one under study
    is_exact_in_time: bool = False
    solution: ExactSolution | None = None

    @property
    def is_exact(self) -> bool:
        return self.is_exact_in_time or self.solution is not None

    def scheme_for(self, scheme: Scheme) -> Scheme:
        return self.schemes.get(scheme, scheme)


@dataclass
class Plan:
    """The job of a study. It travels without its engines, which each process builds for itself."""

    problem: Problem
    levels: list[Level]
    schemes: list[Scheme]  # one for each study
    pressure: str
    engine: str
    processes: int
    reference: ReferenceKind

    def __post_init__(self) -> None:
        # By a space and whether the scheme is a reader's, and also by a space and the name.
        self._engines: dict[tuple, Engine] = {}

    def __reduce__(self) -> tuple:
        return Plan, tuple(getattr(self, each.name) for each in fields(self))

    def __call__(self, paths: BrownianPaths, report: Report | None = None) -> Errors:
        return sample_errors(self.comparisons, self.pressure, paths, report)

    def witness(self) -> Record:
        return self.results_of(self.schemes) | self.histories()

    def results_of(self, schemes: list[Scheme]) -> Record:
        """The witness of these schemes and their reference, at the coarsest, cheapest level."""
        space, steps = self.levels[0].setting
        runs = [(self.engine_for(space, scheme), scheme) for scheme in self.with_reference(schemes)]
        return witness.results(runs, steps, self.processes)

    def histories(self) -> Record:
        """The witness of the force, a random start and an exact solution."""
        space = self.levels[0].setting.space
        counts = self.all_step_counts
        return witness.histories(self.problem, space, counts, self.processes, self.exact)

    @property
    def all_step_counts(self) -> set[int]:
        return {setting.steps for level in self.levels for setting in level}

    @property
    def exact(self) -> ExactSolution | None:
        return self.reference.solution

    def with_reference(self, schemes: list[Scheme]) -> list[Scheme]:
        """The schemes that the studies of ``schemes`` run, each once, any reference scheme too."""
        # Stored witnesses list their runs in this order.
        runs = [each for scheme in schemes for each in (scheme, self.reference.scheme_for(scheme))]
        return list(dict.fromkeys(runs))

    def step_counts(self, space: Space) -> set[int]:
        return {each.steps for level in self.levels for each in level if each.space is space}

    def engine_for(self, space: Space, scheme: Scheme) -> Engine:
        """The engine of ``scheme`` on ``space``. There is at most one full and one reduced."""
        key = space, callable(scheme)
        if key not in self._engines:
            engine = make_engine(self.engine, self.problem, space, self.step_counts(space), scheme)
            # Where built-in schemes need the full engine too, they share it with a reader's.
            self._engines[key] = self._engines.setdefault((space, engine.name), engine)
        return self._engines[key]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """A comparison for each scheme and level. The caches let them share runs and matrices."""
        run = cache(self._run)
        exact_run = cache(self._exact_run)
        between = cache(distance)
        comparisons = []
        for scheme in self.schemes:
            for setting, reference in self.levels:
                ours = run(*setting, scheme)
                if self.reference.is_exact:
                    theirs = exact_run(*reference)
                else:
                    theirs = run(*reference, self.reference.scheme_for(scheme))
                if isinstance(theirs.engine, ExactValues):
                    metric: Any = partial(theirs.engine.distance, ours.engine.coordinates)
                else:
                    metric = between(ours.engine.coordinates, theirs.engine.coordinates)
                comparisons.append(Comparison(ours, theirs, metric))
        return comparisons

    def _run(self, space: Space, steps: int, scheme: Scheme) -> Any:
        runner = self.engine_for(space, scheme)
        return Run(runner, steps, partial(runner.march, scheme), scheme)

    def _exact_run(self, space: Space, steps: int) -> Any:
        mean_pressure = self.pressure != "endpoint"
        if self.exact is not None:
            # With no pressure to sum, it is needed only at the times of the runs on this space.
            if not mean_pressure:
                steps = math.lcm(*(s.steps for s, _ in self.levels if s.space is space))
            values = ExactValues(self.exact, self.problem, space)
            return Run(values, steps, partial(values.march, mean_pressure=mean_pressure))
        runner = self.engine_for(space, DEFAULT_SCHEME)
        if not isinstance(runner, ReducedEngine):
            try:
                runner = ReducedEngine(self.problem, space, self.step_counts(space))
            except NotReducibleError as reason:
                raise ValueError(f"reference='exact' failed: {reason}; use a finer run") from None
        return Run(runner, steps, partial(runner.exact, mean_pressure=mean_pressure))
