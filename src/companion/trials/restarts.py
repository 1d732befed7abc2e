"""Refuse a restart that repeats an earlier run, where it should go on from it."""

from collections.abc import Iterable

import numpy as np

from ..brownian import BrownianPaths
from ..clock import past_at_start
from ..increments import is_distinctive
from ..initial import ComputedFlow, PastPaths
from ..problem import Problem, reads_paths
from ..schemes import Scheme
from ..support.arrays import Array
from ..support.records import digests, numbered

_OWN_SCHEME_ALONE = (
    "the initial flow goes back to a run of your own scheme without a noise or a RandomForce, "
    "whose paths may or may not belong to W. If they do not, give that run increments of zero"
)


def check_restart(problem: Problem, paths: BrownianPaths, schemes: Iterable[Scheme]) -> None:
    """Refuse a run that would replay its initial flow's noise."""
    if not isinstance(problem.initial, ComputedFlow):
        return
    if may_feel_paths(problem, schemes) and _were_used(problem, paths):
        source = "increments" if paths.seed is None else f"seed ({paths.seed})"
        raise ValueError(
            f"paths has the {source} of a run that led to the initial flow, so the samples would "
            "meet their own noise again; give each run of a chain of restarts a seed or increments "
            "of its own"
        )


def past_of_run(problem: Problem, paths: BrownianPaths, scheme: Scheme) -> PastPaths:
    """What the flows of a run keep. Its W is that of the start, for them to add to."""
    past = past_at_start(problem, paths)
    if not may_feel_paths(problem, [scheme]):
        return past
    if not reads_paths(problem) and paths.increments.any():
        past = past._replace(doubt=_OWN_SCHEME_ALONE)
    return past._replace(W=past.W_of(paths.processes), felt=np.hstack([past.felt, _names(paths)]))


def may_feel_paths(problem: Problem, schemes: Iterable[Scheme]) -> bool:
    """Whether a run can depend on its paths. During one that cannot, W stands still."""
    return reads_paths(problem) or any(map(callable, schemes))


def _were_used(problem: Problem, paths: BrownianPaths) -> bool:
    """Whether a sample has met its path before, and not by chance, as a short random walk can."""
    earlier = past_at_start(problem, paths).felt
    met = (earlier[:, :, None] == _names(paths)[:, None]).any(axis=(1, 2))
    if paths.seed is not None:
        return bool(met.any())
    repeats = paths.increments[met]
    return bool(met.all() and repeats.any()) or any(map(is_distinctive, repeats))


def _names(paths: BrownianPaths) -> Array:
    """A row for each sample, with a name for its increments and one for any seed."""
    names = [digests(paths.increments)]
    if paths.seed is not None:
        names.append(numbered(f"seed {paths.seed}", paths.indices))
    return np.column_stack(names)
