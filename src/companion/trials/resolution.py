"""Notice waves that a Fourier space cannot hold: its grid would take them for longer ones.

Each field is judged as a part of its *whole*, as a mode is of the noise.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..initial import RandomInitial
from ..noise import Noise, QWienerNoise, evaluate
from ..problem import Problem, SeparableForce, driving_time, force_values, time_between, time_levels
from ..spaces.fourier import FourierSpace
from ..support import checks
from ..support.arrays import Array, Field, largest
from ..terms import mode_values
from .functions import made_up_velocity, may_fail, or_nothing
from .noises import fields_of, named_terms

# The shares of a whole's norm, in waves that are too short, that get a warning and are refused.
_NEGLIGIBLE = 0.01
_MOST = 0.5
_ROUND_OFF = 1e-10  # of the flow's speed; a whole that adds less to it is no field
_TRIAL_TIMES = 0.382, 1  # as shares of the run. A force can vanish at the end of every step.
_LINES = 5
_LINE_POINTS = 1001

Part = tuple[str, str, Field, float]  # its whole, its name, its field, and a factor of that


def try_resolution(
    problem: Problem, space: FourierSpace, steps: int, W: Array, speed: float
) -> None:
    """Refuse a whole that is mostly too fine for the space, and warn of one that is partly so."""
    floors = {
        "the initial velocity": speed,
        "the force": speed / driving_time(problem, space.extent),
        "the noise": speed / np.sqrt(problem.duration),
    }
    wholes: dict[str, dict[str, Array]] = defaultdict(dict)
    for whole, name, field, factor in [*_data(problem, steps, W), *_noises(problem, space, speed)]:
        with may_fail():  # a function may be tied to the points of the grid
            tails = factor**2 * _tails(field, space)
            wholes[whole][name] = tails + wholes[whole].get(name, 0)
    found = [(False, 0, "", "")]
    for whole, parts in wholes.items():
        tails = np.sum(list(parts.values()), axis=0)
        if np.sqrt(largest(tails)) <= _ROUND_OFF * floors.get(whole, 0):
            continue
        for_half, for_all = (_points_needed(tails, share) for share in (_MOST, _NEGLIGIBLE))
        worst = max(parts, key=lambda name: parts[name][:, len(space.waves) // 2 + 1].max())
        found.append((for_half > space.side_points, for_all, whole, worst))
    is_mostly_lost, _, whole, name = max(found)
    points = max(points for _, points, _, _ in found)
    share = "half" if is_mostly_lost else "1 %"
    message = (
        f"{space!r} does not resolve {name}: over {share} of the norm of {whole} lies in waves "
        "that are too short for it, which are lost or taken for longer ones; use at least "
        f"{points} points, and check that the functions are periodic"
    )
    if is_mostly_lost:
        raise ValueError(message)
    if points > space.side_points:
        checks.warn(message)


def _data(problem: Problem, steps: int, W: Array) -> Iterator[Part]:
    force, initial = problem.force, problem.initial
    if isinstance(force, SeparableForce):
        amplitudes = force.amplitudes(time_levels(problem, steps).tolist())
        for (_, field), column in zip(force.terms, amplitudes.T, strict=True):
            yield "the force", "force", field, largest(column)
    elif force is not None:
        for share, w in zip(_TRIAL_TIMES, W[[0, -1]], strict=True):
            t = time_between(problem.start, problem.final_time, share, 1)
            yield "the force", "force", partial(_force, problem, t, w), 1
    if isinstance(initial, RandomInitial):
        initial = initial.field(0)
    if callable(initial):
        yield "the initial velocity", "initial", initial, 1


def _force(problem: Problem, t: float, W: Array, x: Array) -> Array:
    return force_values(problem, [t], x, W[None])[0]


def _noises(problem: Problem, space: FourierSpace, speed: float) -> Iterator[Part]:
    has_fields = False
    uniform = 0.0  # the size of the terms that have no field, and so lose nothing
    for name, term in named_terms(problem.noise).items():
        noise = term.noise
        fields = fields_of(noise)
        factor = (_size(noise, space, speed) or 1) if isinstance(noise, QWienerNoise) else 1
        for label, field in fields.items():
            whole = "the probes" if label.startswith("probes") else "the noise"
            yield whole, f"{name}: {label}", field, factor
        if fields:
            has_fields = True
            continue
        # A noise of the user's own shows its fields by sampling them. Their units are not known,
        # so each is weighed only against its counterparts in other noises of that class.
        space.grid.forget()
        size = _size(noise, space, speed)
        sampled = space.grid.sampled_fields()
        for n, field in enumerate(sampled):
            yield f"field {n} of {type(noise).__name__}", f"a field of {name}", field, 1
        if not sampled:
            uniform = np.hypot(uniform, size)
    if has_fields and uniform:
        yield "the noise", "noise", lambda x: 1, uniform


def _size(noise: Noise, space: FourierSpace, speed: float) -> float:
    return largest(or_nothing(partial(evaluate, noise, made_up_velocity(space, speed), space.grid)))


def _tails(field: Field, space: FourierSpace) -> Array:
    """A field's mean square in each wave and all shorter ones, on lines, with a row per axis."""
    count = max(_LINE_POINTS, 4 * space.side_points + 1)  # odd, and far finer than the grid
    values_at = partial(mode_values, "", field)
    starts = np.random.default_rng(0).random((space.dim, _LINES, 1))
    # One line runs through the field's peak, so that a narrow bump is not missed.
    starts[:, 0, 0] = space.points[:, np.abs(values_at(space.points)).max(axis=0).argmax()]
    starts[:, 0] /= space.length
    tails = []
    for direction in np.eye(space.dim)[:, :, None, None]:
        x = space.length * ((starts + direction * np.arange(count) / count) % 1)
        lines = values_at(x.reshape(space.dim, -1)).reshape(-1, count)
        power = np.sum(np.abs(np.fft.rfft(lines) / count) ** 2, axis=0) / _LINES
        power[1:] *= 2  # these waves also stand for their mirror images
        tails.append(np.r_[power[::-1].cumsum()[::-1], 0])
    return np.array(tails)


def _points_needed(tails: Array, share: float) -> int:
    """The points a side that lose at most this share of a norm, along every axis."""
    first_lost = np.argmax(tails <= share**2 * tails[:, :1], axis=1)
    return 2 * int(first_lost.max()) - 1
