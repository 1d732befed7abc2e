"""Name a study's reference, and note one that is too close to the last level to be trusted."""

from collections.abc import Sequence

from ..problem import ExactSolution
from ..spaces.base import Space
from ..spaces.mixed import MixedSpace
from .plan import EXACT, Plan

# Against a run that is R times finer, an error C k reads C k (1 - 1/R). From this R on, that adds
# no more than 0.1 to the last order.
_STEP_RATIO = 8
# On a mesh the like factor is about 1 - 1/R² for MINI, and nearer to 1 for higher degrees.
_MINI_RATIO = 4
_HIGHER_DEGREE_RATIO = 2
_MESH_SLACK = 0.9  # a mesh generator only comes near the size that it is asked for
_BIAS = "so errors can read too small and orders too high"

DescribedRun = tuple[str, int, str | None]  # its space, its steps, and any scheme of its own


def reference_name(runs: Sequence[DescribedRun], in_time: bool) -> str:
    """What the levels are compared with. ``runs`` has each level's run and then its reference."""
    space, steps, scheme = runs[-1]
    if scheme == EXACT:
        return 'the "exact" solution in time, on the same space'
    if scheme == ExactSolution.__name__:
        return "the ExactSolution"
    if len(set(map(tuple, runs[1::2]))) > 1:
        where = "with half the step" if in_time else "on the next finer space"
    elif in_time:
        where = f"with {steps} steps"
    else:
        where = f"with {steps} steps on {space.strip('<>')}"
    return f"{scheme or 'the same scheme'} {where}"


def closeness_notes(plan: Plan) -> tuple[str, ...]:
    """A note if the reference is one run for all levels, and little finer than the last."""
    last, reference = plan.levels[-1]
    if not plan.fixed_reference or plan.exact is not None or reference.scheme == EXACT:
        return ()
    notes = []
    # Where every run takes the same steps, the errors in time cancel.
    if len(plan.all_step_counts) > 1 and reference.steps < _STEP_RATIO * last.steps:
        notes.append(
            f"The reference has only {reference.steps} steps to the last level's {last.steps}, "
            f"{_BIAS}, most of all for the reference's own scheme; give the paths and the "
            f"reference at least {_STEP_RATIO * last.steps} steps."
        )
    ratio = _mesh_ratio_needed(last.space, reference.space)
    in_space = any(level.setting.space is not reference.space for level in plan.levels)
    if in_space and last.space.h < _MESH_SLACK * ratio * reference.space.h:
        notes.append(
            f"The reference has h = {reference.space.h:.3g} to the last level's "
            f"{last.space.h:.3g}, {_BIAS}; refine it to h = {last.space.h / ratio:.3g} or less."
        )
    return tuple(notes)


def _mesh_ratio_needed(space: Space, reference: Space) -> int:
    """How many times finer than ``space`` its reference should be, or 0 if there is no rule."""
    if not isinstance(reference, MixedSpace):
        return 0  # the error of Fourier modes follows no power of h
    if reference.element == "mini":
        return _MINI_RATIO
    if isinstance(space, MixedSpace) and space.element == "mini":
        return 1  # the higher degree is enough
    return _HIGHER_DEGREE_RATIO
