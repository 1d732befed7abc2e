"""What a finished study shows of a reader's schemes.

``errors`` has the axes (scheme, level, norm, sample).
"""

import numpy as np

from ..brownian import BrownianPaths
from ..schemes import name_of
from ..support.arrays import Array
from ..support.warning import warn
from ..trials.functions import CERTAIN_COUPLING, on_the_side
from .lockstep import sample_errors
from .plan import Plan


def warn_of_coupling(plan: Plan, paths: BrownianPaths, errors: Array) -> None:
    """Compute the last sample's error at the coarsest level again, alone, and warn if it moves.

    The error is in the first of ``NORMS``, which sums over time and so stays clear of an
    iteration's tolerance even if the flow comes to rest. The first sample would not do: alone, it
    gets the same draws from a generator that a scheme seeds.
    """
    for n, scheme in enumerate(plan.schemes):
        own = " or ".join(map(name_of, filter(callable, plan.with_reference([scheme]))))
        if not own:
            continue
        alone = in_batch = errors[n, 0, 0, -1]
        with on_the_side():  # a scheme may be tied to the size of its batch
            coarsest = plan.comparisons[n * len(plan.levels)]
            found, _ = sample_errors([coarsest], plan.pressure, paths[-1], None)
            alone = found[0, 0, 0]
        if abs(alone - in_batch) > CERTAIN_COUPLING * in_batch:
            warn(
                f"your scheme ({own}) gives sample {paths.indices[-1]} another error when it is "
                f"alone than in a batch: {alone:.3g} against {in_batch:.3g}, for the velocity at "
                "the coarsest level. If it couples samples, which are the columns of u, pass "
                "axis=0 to norms and sums, and give an iteration a tight tolerance. If it draws "
                "random numbers, the levels do not share them. Further processes of the paths can "
                "supply numbers that add up over steps, as increments do, but not others, such as "
                "the integral of W over a step"
            )


def twin_notes(plan: Plan, errors: Array, number: int) -> tuple[str, ...]:
    """A note if the scheme with this ``number`` and another are a reader's, and agree exactly.

    Built-in schemes coincide for some noises, and a reader's is often checked against one.
    """
    scheme = plan.schemes[number]
    ours = errors[number]
    for other, theirs in zip(plan.schemes, errors, strict=True):
        both_own = callable(scheme) and callable(other) and other != scheme
        if both_own and ours.any() and np.array_equal(ours, theirs):
            return (
                "These errors agree exactly with those of another of your schemes. Euler and "
                "Milstein do so for an additive noise. So do lambdas made in a loop, which all "
                "read its last value; bind that with functools.partial.",
            )
    return ()
