"""Name a study's reference, and note one whose own error shows in the study's numbers."""

import numpy as np

from ..brownian import BrownianPaths
from ..schemes import DEFAULT_SCHEME, Scheme
from ..spaces.base import Space
from ..support.arrays import Array, largest, slices
from ..support.records import WITNESS, Record
from ..trials.functions import on_the_side
from .lockstep import Comparison, sample_errors
from .norms import NORMS, pressure_norms
from .plan import EXACT, Level, Plan
from .refinement import cell_ratios
from .statistics import moment_norm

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

_SIDE_SAMPLES = 16
# The share by which an error may move when the reference's step doubles. An Euler reference can
# raise it by 41 % at most, and a scheme's own, at the ratio above, lowers it by 14 % at most.
_MOST_CHANGE = 0.2
_STEEP_FALL = 2.5  # of an error from one level to the next: more than order 1 at half the step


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
    return plan.fixed_reference and plan.exact is None and plan.levels[-1].reference.scheme != EXACT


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
    if max(last.h / reference.h, *cell_ratios(last, reference)) < _MESH_SLACK * ratio:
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
    if reference.scheme not in (None, scheme):
        bias += ", or the reverse if this scheme is the more accurate one"
    return (
        f"The reference has only {reference.steps} steps to the last level's {last.steps}, so "
        f"{bias}; give the paths and the reference at least {_STEP_RATIO * last.steps} steps.",
    )


def accuracy_notes(
    plan: Plan, scheme: Scheme, paths: BrownianPaths, errors: dict[str, Array], batch_size: int
) -> tuple[str, ...]:
    """A note if the velocity's errors move when a reference of another scheme is coarsened.

    ``errors`` holds the study's own for each norm, as (level, sample).
    """
    reference = plan.levels[-1].reference
    is_trusted = reference.scheme == DEFAULT_SCHEME and not callable(scheme)
    if not _is_fixed_run(plan) or reference.scheme in (None, scheme) or is_trusted:
        return ()
    levels = _with_coarser_reference(plan.levels, errors)
    some = paths[:_SIDE_SAMPLES]
    changes = {}
    with on_the_side():
        changes = _changes(plan.compared([scheme], levels), some, errors, batch_size)
    return _notes_on(changes, plan.levels[-1], levels[-1].reference.steps, len(some))


def _with_coarser_reference(levels: list[Level], errors: dict[str, Array]) -> list[Level]:
    """The last one or two of a study's levels, with a reference that takes fewer steps."""
    last, reference = levels[-1]
    # The reference's step grows by the least factor that leaves it a part of the last level's.
    ratio = reference.steps // last.steps
    factor = next(n for n in range(2, ratio + 1) if ratio % n == 0)
    coarser = reference._replace(steps=reference.steps // factor)
    # Where the reference's error cancels the scheme's, the last level may hardly move, although
    # its error has fallen steeply. The level before then shows it.
    is_steep = any(e[-2:][0].mean() > _STEEP_FALL * e[-1].mean() for e in errors.values())
    watched = levels[-2:] if is_steep else levels[-1:]
    return [Level(run, coarser) for run, _ in watched if coarser.steps % run.steps == 0]


def _changes(
    comparisons: list[Comparison], paths: BrownianPaths, errors: dict[str, Array], batch_size: int
) -> dict[tuple[str, int], float]:
    """The errors of these comparisons over the last of ``errors``, by norm and step count."""
    batches = [paths[rows] for rows in slices(len(paths), batch_size)]
    found = np.dstack([sample_errors(comparisons, "endpoint", batch, None)[0] for batch in batches])
    changes = {}
    # The pressure is left out, since the study may have compared another quantity than its values.
    for name in [name for name in errors if name not in pressure_norms(errors)]:
        before = moment_norm(errors[name][-len(comparisons) :, : len(paths)], 2)
        after = moment_norm(found[:, list(NORMS).index(name)], 2)
        for comparison, old, new in zip(comparisons, before, after, strict=True):
            if old:
                changes[name, comparison.run.steps] = new / old
    return changes


def _notes_on(
    changes: dict[tuple[str, int], float], level: Level, fewer_steps: int, samples: int
) -> tuple[str, ...]:
    """A note if errors changed much when the last ``level``'s reference took ``fewer_steps``."""
    last, reference = level
    # A step that is m times as long adds m - 1 times the error that the reference had.
    allowed = _MOST_CHANGE * (reference.steps // fewer_steps - 1)
    if largest(np.subtract(list(changes.values()), 1)) <= allowed:
        return ()
    cancels = min(changes.values()) < 1 - _MOST_CHANGE
    if cancels and reference.steps < _STEP_RATIO * last.steps:
        return ()  # step_notes says so
    name, steps = (min if cancels else max)(changes, key=changes.__getitem__)
    return (
        f"The reference's own error shows in this study, so {_TOO_SMALL if cancels else _TOO_LARGE}"
        f". With {fewer_steps} steps for its {reference.steps}, {name} at {steps} steps is "
        f"{changes[name, steps]:.2f} times as large, on {samples} of the samples; pass the "
        'scheme under study as reference_scheme=, use reference="half", or give the reference '
        "more steps.",
    )
