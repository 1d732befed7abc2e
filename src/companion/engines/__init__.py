"""How the scheme is advanced: on every unknown, or on a few modes when the noise is linear."""

from collections.abc import Collection, Iterable

from .. import checks, schemes
from ..brownian import BrownianPaths
from ..problem import Problem, linear_alpha, process_count
from ..spaces.base import Space
from .base import Engine, NotReducibleError
from .full import FullEngine, needs_areas
from .reduced import ReducedEngine

ENGINES = ("auto", "full", "reduced")


def check_inputs(problem: Problem, space: Space, paths: BrownianPaths | None = None) -> None:
    checks.instance("problem", problem, Problem, "Problem(...) or paper_problem()")
    checks.instance("space", space, Space, "MixedSpace(mesh) or FourierSpace(32)")
    if paths is None:
        return
    checks.instance("paths", paths, BrownianPaths, "BrownianPaths.from_increments(array)")
    if abs(paths.final_time - problem.final_time) > 1e-12 * problem.final_time:
        raise ValueError(
            f"paths end at final_time={paths.final_time} but the problem at {problem.final_time}; "
            f"make the paths with final_time={problem.final_time}"
        )
    needed = process_count(problem)
    if paths.processes != needed and linear_alpha(problem) != 0:
        raise ValueError(
            f"the noise has {needed} Wiener process{'es' * (needed > 1)} but the paths have "
            f"{paths.processes}; make them with processes={needed}, or give a noise for each"
        )


def area_bytes(problem: Problem, paths: BrownianPaths, names: Iterable[str]) -> int:
    """The memory for one sample's Lévy areas, if these schemes use any. Warns if they lack them."""
    if not any(needs_areas(problem, schemes.named(name)) for name in names):
        return 0
    if not paths._has_areas:
        checks.warn(
            f"paths has {paths.processes} processes but no Lévy areas, so Milstein has order 1/2 "
            "unless the noises commute; pass areas= to from_increments, or say that you mean it "
            "with scheme='projected-milstein-without-areas'"
        )
    return paths._area_bytes


def make_engine(name: str, problem: Problem, space: Space, step_counts: Collection[int]) -> Engine:
    """The engine called ``name``, ready for each of ``step_counts``."""
    checks.choice("engine", name, ENGINES)
    if name != "full":
        try:
            return ReducedEngine(problem, space, step_counts)
        except NotReducibleError as reason:
            if name == "reduced":
                raise ValueError(
                    f"engine='reduced' does not apply: {reason}; use engine='full' or 'auto'"
                ) from None
    return FullEngine(problem, space, step_counts)
