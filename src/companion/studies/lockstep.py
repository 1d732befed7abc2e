"""Each sample's errors, added up while the runs advance in lockstep, so that none is stored."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..brownian import BrownianPaths
from ..engines.base import Run
from ..execution.sending import Report
from ..problem import driving_time
from ..support.arrays import Array
from .distance import AcrossMeshes, Distance
from .norms import NORMS, PARTS, SUMMED_PRESSURES, Norm

# An error below this share of the solution's size, in the same units, is round-off.
_ROUND_OFF = 1e-12
# A step solves for k p, and the velocity spills about this share of its round-off into that.
_SPILL_INTO_PRESSURE = 0.01
# A checkpoint's errors may come from another machine, whose round-off can be this many times ours.
_MACHINE_MARGIN = 10
# Across two meshes ‖u - v‖² comes from ‖u‖² - 2(u, v) + ‖v‖², so it is the squares that carry the
# round-off. An error of this share of the velocity's size can then be lost in them.
_ROUND_OFF_ACROSS_MESHES = 1e-7


class Comparison(NamedTuple):
    """A run and its reference: one row of a study."""

    run: Run
    reference: Run
    distance: Distance


class Errors(NamedTuple):
    """The errors of some samples. Each part has the shape (comparison, norm, sample)."""

    values: Array
    is_round_off: Array
    slack: Array  # how far another machine's round-off can move them


class _Track:
    """A run under way: its state, and its integrated pressure P."""

    def __init__(self, run: Run, paths: BrownianPaths, integrate: bool) -> None:
        self.run = run
        self.k = paths.final_time / run.steps
        self.n = 0
        self._states = run.march(paths.coarsen(run.steps))
        self._integrate = integrate
        self.P = np.zeros(1)

    def advance(self) -> None:
        self.u, self.p = next(self._states)
        self.n += 1
        if self._integrate:
            self.P = self.P + self.k * self.p


class _Errors:
    """The running total of each norm, for one comparison."""

    def __init__(self, track: _Track, reference: _Track, distance: Distance, pressure: str) -> None:
        self.track = track
        self._reference = reference
        self._distance = distance
        self._pressure = pressure
        self._engine: Any = track.run.engine
        self._norms = [norm.for_pressure(pressure) for norm in NORMS.values()]
        self._totals = [np.zeros(1)] * len(NORMS)
        self._across_meshes = isinstance(distance, AcrossMeshes)
        self._sizes = self._last_sizes = self._earlier_P = np.zeros(1)

    def add_step(self) -> None:
        track = self.track
        reference = self._reference
        if self._pressure == "endpoint":
            p, p_reference = track.p, reference.p
        elif self._pressure == "mean":
            p, p_reference = track.p, (reference.P - self._earlier_P) / track.k
            self._earlier_P = reference.P
        else:
            p, p_reference = track.P, reference.P
        distances = self._distance((track.u, p), (reference.u, p_reference))
        squares = dict(zip(PARTS, distances, strict=True))
        for i, norm in enumerate(self._norms):
            self._totals[i] = norm.add_step(self._totals[i], squares, track.k)
        # The solution's size is the largest of these. Only the floor across meshes needs them all.
        if track.n in (1, track.run.steps) or self._across_meshes:
            self._last_sizes = np.sqrt(self._engine.coordinates.squares(track.u, track.p))
            self._sizes = np.maximum(self._sizes, self._last_sizes)

    def _scales(self, sizes: Array, time: float) -> dict[str, Array]:
        """The size to which the round-off of each part is proportional.

        A part that is zero, such as the velocity of a fluid at rest under gravity, still gets the
        round-off of the others. So each size gains the others', converted to its own units.
        """
        velocity, gradient, pressure = sizes
        viscosity = self._engine.problem.viscosity
        length = self._engine.coordinates.space.extent
        velocity = velocity + pressure / length * driving_time(self._engine.problem, length)
        gradient = gradient + velocity / length
        pressure = pressure + viscosity * gradient
        pressure += _SPILL_INTO_PRESSURE * velocity * length / self.track.k
        if self._pressure in SUMMED_PRESSURES:
            pressure *= time
        return {"velocity": velocity, "gradient": gradient, "pressure": pressure}

    def _floor(self, norm: Norm, time: float) -> Array:
        """The error in this norm below which all is round-off."""
        # A velocity that has decayed has lost its earlier round-off too, but a sum keeps it.
        is_final = norm.in_time is None and "pressure" not in norm.parts
        sizes = self._last_sizes if is_final else self._sizes
        floor = _ROUND_OFF * norm.of_constant(self._scales(sizes, time), time)
        if self._across_meshes:
            velocity, gradient, _ = _ROUND_OFF_ACROSS_MESHES * sizes
            gradient += velocity / self._engine.coordinates.space.extent
            floor += norm.of_constant({"velocity": velocity, "gradient": gradient}, time)
        return floor

    def result(self) -> Array:
        """The parts of :class:`Errors` for this comparison, as (part, norm, sample)."""
        time = self._engine.problem.duration
        scales = self._scales(self._sizes, time)
        rows = []
        for norm, total in zip(self._norms, self._totals, strict=True):
            error = norm.of_total(total)
            scale = norm.of_constant(scales, time)
            lost_in_squares = np.hypot(error, 2 * _ROUND_OFF_ACROSS_MESHES * scale) - error
            slack = _MACHINE_MARGIN * _ROUND_OFF * scale + lost_in_squares
            rows.append([error, error <= self._floor(norm, time), slack])
        return np.swapaxes(rows, 0, 1)


def runs_of(comparisons: list[Comparison]) -> list[Run]:
    """The runs that these comparisons need, each once."""
    return list(dict.fromkeys(run for c in comparisons for run in (c.run, c.reference)))


@np.errstate(all="ignore")  # the engines report a blow-up themselves, with its place
def sample_errors(
    comparisons: list[Comparison], pressure: str, paths: BrownianPaths, report: Report | None
) -> Errors:
    """The norms of each sample's error, in each comparison."""
    tracks = {run: _Track(run, paths, pressure != "endpoint") for run in runs_of(comparisons)}
    errors = []
    for run, reference, distance in comparisons:
        errors.append(_Errors(tracks[run], tracks[reference], distance, pressure))
    # A tick is the longest time that divides every run's step.
    ticks = math.lcm(*(run.steps for run in tracks))
    for tick in range(1, ticks + 1):
        due = [track for run, track in tracks.items() if tick * run.steps % ticks == 0]
        for track in due:
            track.advance()
        for sums in errors:
            if sums.track in due:
                sums.add_step()
        if report is not None:
            report(len(paths) / ticks)
    return Errors(*np.stack([sums.result() for sums in errors], axis=1))
