"""Name a study's reference, and note one whose own error shows in the study's numbers."""

import numpy as np

from ..schemes import Scheme
from ..spaces.base import Space
from ..support.records import WITNESS, Record
from .plan import EXACT, Plan
from .refinement import refinement

# The entry of a study's settings that tells reference="exact" from a reader's scheme of that name.
EXACT_IN_TIME = WITNESS + "use of reference='exact'"

# Against a run that is R times finer, an error C k reads as no less than C k (1 - 1/R). From this
# R on, that adds no more than 0.1 to the last order.
_STEP_RATIO = 8
# On a mesh the like factor is about 1 - 1/R² for degree one, and nearer to 1 for higher degrees.
_LINEAR_RATIO = 4
_HIGHER_DEGREE_RATIO = 2
_MESH_SLACK = 0.9  # a mesh generator only comes near the size that it is asked for
_TOO_SMALL = "errors can read too small and orders too high"
_TOO_LARGE = "errors can read too large and orders too low"


def reference_name(settings: Record, in_time: bool) -> str:
    """What the levels of the study with these ``settings`` are compared with."""
    references = settings["levels"][1::2]  # each level's run is followed by its reference
    space, steps, scheme = references[-1]
    if "exact velocity" in settings:
        return "the ExactSolution"
    if settings.get(EXACT_IN_TIME, scheme == EXACT):  # a study before 0.7.0 has only the name
        return 'the "exact" solution in time, on the same space'
    if len(set(map(tuple, references))) > 1:
        where = "with half the step" if in_time else "on the next finer space"
    elif in_time:
        where = f"with {steps} steps"
    else:
        where = f"with {steps} steps on {space.strip('<>')}"
    return f"{scheme or 'the same scheme'} {where}"


def _is_fixed_run(plan: Plan) -> bool:
    """Whether the reference is one computed run for all levels."""
    return plan.reference.is_fixed and not plan.reference.is_exact


def mesh_notes(plan: Plan) -> tuple[str, ...]:
    """A note if the reference's space is of a lower degree, or fixed and little finer."""
    if any(level.reference.space.degree < level.setting.space.degree for level in plan.levels):
        return (
            "The reference has elements of a lower degree than the space that it measures, so "
            f"{_TOO_LARGE}; give it that space's degree or a higher one.",
        )
    last, reference = (setting.space for setting in plan.levels[-1])
    if not _is_fixed_run(plan) or all(level.setting.space is reference for level in plan.levels):
        return ()
    ratio = _mesh_ratio_needed(last, reference)
    if refinement(last, reference) < _MESH_SLACK * ratio:
        return (
            f"The reference has h = {reference.h:.3g} to the last level's {last.h:.3g}, so "
            f"{_TOO_SMALL}; refine it to h = {last.h / ratio:.3g} or less.",
        )
    return ()


def _mesh_ratio_needed(space: Space, reference: Space) -> int:
    """How many times finer than ``space`` its reference should be, or 0 if there is no rule."""
    if not np.isfinite(reference.degree):
        return 0  # the error of Fourier modes follows no power of h, and a user's is not known
    if reference.degree > space.degree:
        return 1
    return _LINEAR_RATIO if reference.degree == 1 else _HIGHER_DEGREE_RATIO


def step_notes(plan: Plan, scheme: Scheme) -> tuple[str, ...]:
    """A note if the reference is one run for all levels, with few more steps than the last."""
    last, reference = plan.levels[-1]
    steps_differ = len(plan.all_step_counts) > 1  # or else the errors in time cancel
    if not (_is_fixed_run(plan) and steps_differ and reference.steps < _STEP_RATIO * last.steps):
        return ()
    bias = _TOO_SMALL
    if plan.reference.scheme_for(scheme) != scheme:
        bias += ", or the reverse if this scheme is the more accurate one"
    return (
        f"The reference has only {reference.steps} steps to the last level's {last.steps}, so "
        f"{bias}; give the paths and the reference at least {_STEP_RATIO * last.steps} steps.",
    )
