"""Is this the same problem? Functions cannot be compared, but what they do on one fixed path can.

Merging, checkpoints and workers all ask this way. A witness never fails: a run that stops early
stops at the same place for the same problem.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ..brownian import BrownianPaths
from ..engines.base import Engine
from ..initial import ComputedFlow, RandomInitial
from ..noise import evaluate
from ..problem import (
    ExactSolution,
    Problem,
    SeparableForce,
    along_one_path,
    force_values,
    time_levels,
)
from ..schemes import Scheme
from ..spaces.base import Space
from ..support import checks
from ..support.arrays import Array
from ..support.records import RESULT, WITNESS, Record
from ..terms import terms_of
from .functions import made_up_velocity, may_fail, or_nothing, trial_path

# From times, points and a row of W for each time, to values as (times, entries, points).
Reader = Callable[[list[float], Array, Array], Array]

_SEED = 2**40 + 1  # one that nobody's samples have
_MOST_TIMES = 4096
_MOST_POINTS = 97
_RANDOM_STARTS = 32  # enough to meet the rarer branch of a start that has several
_SPEEDS = {"noise at low speeds": 1e-4, "noise at high speeds": 1e4}  # where a floor or a cap shows


def results(
    runs: Sequence[tuple[Engine, Scheme]], steps: int, processes: int, first: int | None = None
) -> Record:
    """The norms of the flow at each of the ``steps``, or at the ``first`` few, for every run."""
    problem = runs[0][0].problem
    starts = {RESULT: 0}  # each entry of the record, and the number of the sample that it follows
    if isinstance(problem.initial, ComputedFlow):  # only its own samples can go on from it
        sample = problem.initial.indices[0]
        starts = {f"{RESULT} from the initial flow's sample {sample}": sample}
    elif isinstance(problem.initial, RandomInitial):
        starts[f"{RESULT} from a fixed draw of RandomInitial"] = -1

    record = {}
    path = BrownianPaths(1, steps, _SEED, problem.duration, processes)
    for name, sample in starts.items():
        path = path.with_numbers(path.increments, path.final_time, np.array([sample]))
        norms = []
        for engine, scheme in runs:
            # k p / length is a speed, so neither norm hides the other in any units.
            scales = [1, problem.duration / steps / engine.coordinates.space.extent]
            with may_fail():
                for state in islice(engine.march(scheme, path), first):
                    velocity, _, pressure = engine.coordinates.squares(*state)[:, 0]
                    norms.append(np.sqrt([velocity, pressure]) * scales)
        record[WITNESS + name] = np.nan_to_num(norms)
    return record


def histories(
    problem: Problem,
    space: Space,
    counts: Iterable[int],
    processes: int,
    exact: ExactSolution | None,
) -> Record:
    """What one coarse run passes over: other times, other starts, and the noise at other speeds.

    Each field of time is reduced to one number, by fixed random weights on a few points' values.
    One that cannot be called at so few, as one that caches by time, is left to the coarse run.
    """
    levels = np.unique(np.concatenate([time_levels(problem, steps) for steps in counts]))
    times = levels[:: len(levels) // _MOST_TIMES + 1].tolist()
    W = trial_path(times, processes)
    x = space.points[:, some_points(space)]
    fields = {}
    for name, read in functions_of_time(problem, exact).items():
        # Reading all points at all times would double the time of a study on the reduced engine.
        if name != "force" or not isinstance(problem.force, SeparableForce | None):
            _read_until_it_varies(read, times, space.points, W)
        fields[name] = or_nothing(partial(read, times, x, W))
    if isinstance(problem.initial, RandomInitial):
        fields["RandomInitial's function"] = or_nothing(partial(_fixed_draws, problem.initial, x))
    record = {WITNESS + name: noise_at(speed, problem, space) for name, speed in _SPEEDS.items()}
    for name, values in fields.items():
        weights = np.random.default_rng(0).standard_normal(values.shape[1:])
        record[WITNESS + name] = np.tensordot(values, weights, axes=weights.ndim)
    return record


def noise_at(speed: float, problem: Problem, space: Space) -> Array:
    """Each process's field at a few points, for one made-up velocity of about that ``speed``."""
    u = made_up_velocity(space, speed)
    grid = space.grid

    def values() -> Array:
        fields = []
        for term in terms_of(problem.noise):
            for field in term.fields(evaluate(term.noise, u, grid), grid):
                fields.append(field[..., some_points(space)].copy())
        return np.hstack(fields)

    return or_nothing(values)


def _read_until_it_varies(read: Reader, times: list[float], x: Array, W: Array) -> None:
    """Read a function at all the points ``x``, up to the first time at which it varies in x.

    One that caches by time then fails on a few points, before its cache can take their values.
    """
    with may_fail():
        for t, w in zip(times, W, strict=True):
            if np.ptp(read([t], x, w[None]), axis=-1).any():
                return


def _fixed_draws(initial: RandomInitial, x: Array) -> Array:
    return np.array([checks.sampled("", initial.field(j), x) for j in range(-_RANDOM_STARTS, 0)])


def functions_of_time(problem: Problem, exact: ExactSolution | None) -> dict[str, Reader]:
    """The force and each part of ``exact``, by the names of their entries in a record."""
    readers: dict[str, Reader] = {"force": partial(force_values, problem)}
    for rank, part in enumerate(["pressure", "velocity", "gradient"]):
        if function := getattr(exact, part, None):
            readers[f"exact {part}"] = partial(along_one_path, part, function, rank)
    return readers


def some_points(space: Space) -> slice:
    """A few of the points of the space's grid, spread over the domain."""
    return slice(None, None, len(space.grid.weights) // _MOST_POINTS + 1)
