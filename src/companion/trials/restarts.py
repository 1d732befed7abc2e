"""Notice a restart that repeats an earlier run, where it should go on from it."""

import numpy as np

from ..brownian import BrownianPaths
from ..initial import ComputedFlow, History, rows_for
from ..problem import Problem, RandomForce, force_values, time_levels
from ..spaces.base import Space
from ..support.arrays import Array
from ..support.records import digests, numbered, same
from ..support.warning import warn
from .functions import gap, keeping_global_draws, or_nothing, trial_path
from .witness import some_points

_FORCE_TIMES = 16  # spread geometrically, so that a short pulse at the start is seen too
_ROUND_OFF = 1e-9  # relative


def warn_of_repeated_noise(
    problem: Problem, paths: BrownianPaths, *, noisy: bool, own_scheme: bool
) -> None:
    """Warn if the paths have driven the initial flow, and this run does or may feel them."""
    earlier = earlier_noise(problem, paths)
    if not (noisy or own_scheme) or not earlier.size or not paths.increments.any():
        return
    if np.any(earlier == _names(paths)):
        source = "increments" if paths.seed is None else f"seed ({paths.seed})"
        condition = "" if noisy else "if your scheme reads the paths, "
        warn(
            f"paths has the {source} that already drove the initial flow, so {condition}the "
            "samples meet their own noise again and every statistic is wrong; give each run of a "
            "chain of restarts a seed or increments of its own"
        )


def warn_of_replayed_force(problem: Problem, processes: int) -> None:
    """Warn if the force varied in the run that made the initial flow, and does the same again."""
    flow = problem.initial
    if not isinstance(flow, ComputedFlow) or not flow.legs:
        return
    _, times, then = flow.legs[-1]
    if not then.size or gap(then[times <= flow.time], then[0]) < _ROUND_OFF:
        return
    if not same(then, _force(problem, flow.space, times, processes), _ROUND_OFF):
        return
    if same(then, _force(problem, flow.space, times + flow.time, processes), _ROUND_OFF):
        return  # its period fits the last run
    remedy = f"shift it, as in lambda t, x: force(t + {flow.time:g}, x)"
    if isinstance(problem.force, RandomForce):
        remedy = "make one unbroken run: a force that reads W cannot be shifted"
    warn(
        "force varied in the run that made the initial flow, and is now played anew, since t and W "
        f"start again at zero; if you meant to go on in time, {remedy}"
    )


def history_after(problem: Problem, space: Space, paths: BrownianPaths, driven: bool) -> History:
    """What the flows of a finished run remember. ``driven`` says whether it used its paths."""
    noise = earlier_noise(problem, paths)
    if driven:
        noise = np.hstack([noise, _names(paths)])
    steps = np.unique(np.geomspace(1, paths.steps, _FORCE_TIMES).astype(int))
    times = time_levels(problem, paths.steps)[steps - 1]
    return History(noise, times, _force(problem, space, times, paths.processes))


def earlier_noise(problem: Problem, paths: BrownianPaths) -> Array:
    """The names of the paths that drove the initial flow, with a row for each of the samples."""
    flow = problem.initial
    names = [np.empty((len(paths), 0), bytes)]
    if isinstance(flow, ComputedFlow):
        rows = rows_for(flow, paths.indices)
        names += [leg.noise[rows] for leg in flow.legs]
    return np.hstack(names)


def _names(paths: BrownianPaths) -> Array:
    """A name for the path of each sample, as a column."""
    if paths.seed is None:
        return np.vstack(digests(paths.increments))
    return np.vstack(numbered(f"seed {paths.seed}", paths.indices))


@keeping_global_draws()
def _force(problem: Problem, space: Space, times: Array, processes: int) -> Array:
    """The force at a few points. It is given them all, as in a run, since it may cache by time."""
    W = trial_path(times, processes)
    some = some_points(space)
    return or_nothing(lambda: force_values(problem, times.tolist(), space.points, W)[..., some])
