"""Advancing in time, fast: on every unknown, or on a few modes when the noise is linear."""

from collections.abc import Collection

from ..brownian import BrownianPaths
from ..initial import ComputedFlow, rows_for
from ..problem import Problem, RandomForce, has_noise, process_count
from ..schemes import Scheme
from ..spaces.base import Space
from ..support import checks
from .base import Engine, NotReducibleError
from .full import FullEngine
from .reduced import ReducedEngine

ENGINES = ("auto", "full", "reduced")


def check_inputs(problem: Problem, space: Space, paths: BrownianPaths | None = None) -> None:
    """Refuse a problem, a space and paths that are of the wrong kind or do not fit together."""
    checks.instance("problem", problem, Problem, "Problem(...) or paper_problem()")
    checks.instance("space", space, Space, "MixedSpace(mesh) or FourierSpace(32)")
    space.check_mesh()
    if paths is None:
        return
    checks.instance("paths", paths, BrownianPaths, "BrownianPaths.from_increments(array)")
    if isinstance(problem.initial, ComputedFlow):
        rows_for(problem.initial, paths.indices)


def check_processes(problem: Problem, paths: BrownianPaths, schemes: Collection[Scheme]) -> None:
    """Refuse paths with too few Wiener processes, or with some that nothing can be meant to use."""
    needed = process_count(problem)
    can_read_more = isinstance(problem.force, RandomForce) or any(map(callable, schemes))
    may_have_more = can_read_more or not has_noise(problem)
    if paths.processes < needed or (paths.processes > needed and not may_have_more):
        raise ValueError(
            f"the number of Wiener processes is {needed} in the noise but {paths.processes} in "
            f"the paths; make them with processes={needed}, or give a noise for each"
        )


def make_engine(
    name: str, problem: Problem, space: Space, step_counts: Collection[int], scheme: Scheme
) -> Engine:
    """The engine called ``name``, ready to run ``scheme`` with each of ``step_counts``."""
    checks.choice("engine", name, ENGINES)
    if name != "full":
        try:
            if callable(scheme):
                raise NotReducibleError("a scheme of your own runs on every unknown")
            return ReducedEngine(problem, space, step_counts)
        except NotReducibleError as reason:
            if name == "reduced":
                raise ValueError(
                    f"engine='reduced' does not apply: {reason}; use engine='full' or 'auto'"
                ) from None
    return FullEngine(problem, space, step_counts)
