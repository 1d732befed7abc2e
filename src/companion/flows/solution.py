"""Solve a problem for every sample, and keep what was asked for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from .. import schemes
from ..brownian import BrownianPaths
from ..clock import on_its_clock, past_at_start
from ..engines import check_inputs, check_processes, make_engine
from ..engines.base import Engine, Run
from ..execution.batches import Execution, RunOptions
from ..execution.demand import Demand, require_steps
from ..execution.sending import Report
from ..execution.workers import one_blas_thread
from ..initial import PastPaths
from ..problem import Problem, time_between
from ..spaces.base import Space
from ..support import checks, memory
from ..support.arrays import Array
from ..support.records import Record
from ..trials import witness
from ..trials.functions import attempt
from ..trials.levy_areas import uses_areas
from ..trials.problem import try_problem
from ..trials.restarts import check_restart, may_feel_paths, past_of_run
from . import paraview
from .flow import Flow

Observable = Callable[[Flow], Any]

_TIME_ROUND_OFF = 3e-7  # relative; enough for times in single precision
_WITNESS_STEPS = 32  # enough to feel each function, and little beside a run that needs workers


class Solution(Flow):
    """The :class:`Flow` at the final time, with whatever else :func:`solve` was asked to keep.

    Attributes
    ----------
    times
        The times that :meth:`at` can give.
    observed
        The values of ``observe``, of shape ``(samples, steps, ...)``, or ``None``.
    engine
        ``"full"`` or ``"reduced"``, whichever ran.
    """

    _start = 0.0  # as in every solution that was pickled before version 0.9.0

    def __init__(self, flows: list[Flow], start: float, observed: Any, engine: str) -> None:
        vars(self).update(vars(flows[-1]))
        self._start = start
        self._flows = flows
        self.observed = observed
        self.engine = engine
        self.times = np.array([flow.time for flow in flows])

    @property
    def observed_times(self) -> Array | None:
        """The time of each column of ``observed``, which is the end of each step, or ``None``."""
        if self.observed is None:
            return None
        steps = self.observed.shape[1]
        return time_between(self._start, self.time, np.arange(1, steps + 1), steps)

    def at(self, time: float) -> Flow:
        """The flow at one of the saved times."""
        gaps = np.abs(self.times - checks.finite("time", time))
        if gaps.min() > _TIME_ROUND_OFF * self.time:
            raise ValueError(f"time {time} was not saved; pass times=[{time}] to solve")
        return self._flows[int(gaps.argmin())]

    def export(self, path: str | Path, sample: int | None = None) -> Path:
        """Write ``path`` (a ``.pvd`` file) for ParaView, and a ``.vtu`` file per saved time.

        They hold one ``sample`` (by default the first) and the mean and variance over all of them,
        at the velocity's nodes (with quadratic cells for Taylor-Hood). At the start, where the
        scheme has no pressure, its arrays are NaN. Needs meshio.
        """
        return paraview.write(checks.path(path), self._flows, self._row(sample))


def solve(
    problem: Problem,
    space: Space,
    paths: BrownianPaths,
    scheme: schemes.Scheme = schemes.DEFAULT_SCHEME,
    engine: str = "auto",
    *,
    times: Iterable[float] = (),
    observe: Observable | None = None,
    **options: Unpack[RunOptions],
) -> Solution:
    """Advance every sample to the final time, with one step per increment of ``paths``.

    Parameters
    ----------
    scheme
        ``"projected-milstein"``, ``"milstein"`` (as the paper prints it) or ``"euler"``.
        With several processes, ``"projected-milstein-without-areas"`` takes no Lévy areas.
        Or a scheme of your own: a generator function of a :class:`Discretization`.
    engine
        ``"full"``, ``"reduced"``, or ``"auto"`` for the reduced one wherever it applies.
    times
        The times at which to keep the fields, besides the final one. Each must end a step, or be
        the start.
    observe
        ``observe(flow)`` is called after each step with the :class:`Flow` of a batch of samples,
        and returns a number or an array for each of them.
    **options
        ``workers``, ``executor``, ``batch_size`` and ``progress``; see :ref:`run-options`.

    Examples
    --------
    >>> import companion as cp
    >>> space, paths = cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(samples=3, steps=8)
    >>> solution = cp.solve(cp.paper_problem(), space, paths, times=[0.5])
    >>> solution.at(0.5).velocity([0.5, 0.25]).shape
    (3, 2)
    """
    check_inputs(problem, space, paths)
    problem = on_its_clock(problem, paths)
    checks.function("observe", observe, "flow", optional=True)
    scheme = schemes.checked("scheme", scheme)
    execution = Execution.of("solve", options)
    check_processes(problem, paths, [scheme])
    saved = _steps_at(times, problem, paths.steps)
    require_steps(paths.steps)
    with one_blas_thread():
        try_problem(problem, space, paths)
        check_restart(problem, paths, [scheme])
        runner = make_engine(engine, problem, space, [paths.steps], scheme)
        run = Run(runner, paths.steps, partial(runner.march, scheme), scheme)
        # The fields to keep exist twice while their batches are joined.
        kept_bytes = 2 * len(saved) * len(paths) * runner.state_bytes
        demand = Demand([run], paths, uses_areas(runner, scheme, paths[0]), kept_bytes)
        job = _Job(runner, scheme, saved, observe, paths.dW.shape)
        results = execution.run(job, paths, demand)
    kept, observed = zip(*results, strict=True)

    flows = []
    past = past_of_run(problem, paths, scheme)
    W_moves = may_feel_paths(problem, [scheme])
    for n in sorted(saved):
        if n == 0:
            start = runner.initial(paths.indices), None
            flows.append(_flow(runner, paths, n, start, past_at_start(problem, paths)))
            continue
        velocities, pressures = zip(*(batch.pop(n) for batch in kept), strict=True)
        state = np.hstack(velocities), np.hstack(pressures)
        then = past.after(paths.dW[:, :n].sum(axis=1)) if W_moves else past
        flows.append(_flow(runner, paths, n, state, then))
    values = None if observe is None else np.concatenate(observed)
    return Solution(flows, problem.start, values, runner.name)


def _flow(
    engine: Engine, paths: BrownianPaths, n: int, state: tuple[Array, Array | None], past: PastPaths
) -> Flow:
    """The flow that has this state after ``n`` steps."""
    problem = engine.problem
    time = time_between(problem.start, problem.final_time, n, paths.steps)
    return Flow(engine.coordinates, time, *state, paths.indices, problem.viscosity, past)


def _steps_at(times: Iterable[float], problem: Problem, steps: int) -> set[int]:
    """The numbers of the steps that end at ``times``, and of the last one."""
    k = problem.duration / steps
    numbers = {steps}
    for given in checks.listed(times):
        t = checks.finite("times", given)
        n = round((t - problem.start) / k)
        if not 0 <= n <= steps or abs(t - problem.start - n * k) > 1e-6 * k + _TIME_ROUND_OFF * t:
            raise ValueError(
                f"times must be multiples of the step {k:g}, counted from the start, in "
                f"[{problem.start:g}, {problem.final_time:g}], got {given}"
            )
        numbers.add(n)
    return numbers


@dataclass
class _Job:
    """The work of :func:`solve` on one batch. It gives the states to keep and the observations."""

    engine: Engine
    scheme: schemes.Scheme
    saved: set[int]
    observe: Observable | None
    shape: tuple[int, ...]  # of all the paths: samples, steps and processes

    @np.errstate(all="ignore")  # the engines report a blow-up themselves, with its place
    def __call__(self, paths: BrownianPaths, report: Report) -> tuple[dict, Array | None]:
        kept = {}
        observed = []
        if self.observe is not None:
            past = past_of_run(self.engine.problem, paths, self.scheme)
            W_moves = may_feel_paths(self.engine.problem, [self.scheme])
        for n, (u, p) in enumerate(self.engine.march(self.scheme, paths), start=1):
            if n in self.saved:
                kept[n] = u, p
            if self.observe is not None:
                past = past.after(paths.dW[:, n - 1]) if W_moves else past
                flow = _flow(self.engine, paths, n, (u, p), past)
                observed.append(self._observed(self.observe, flow, paths, n))
            report(len(paths) / paths.steps)
        return kept, np.stack(observed, axis=1) if observed else None

    def _observed(self, observe: Observable, flow: Flow, paths: BrownianPaths, n: int) -> Array:
        """The observation at step ``n``. The first also shows whether it runs and all will fit."""
        if n > 1:
            return _observation(observe(flow), paths, n)
        values = _observation(attempt("observe", "lambda flow: ...", observe, flow), paths, n)
        size = 2 * values[:1].nbytes * paths.steps * self.shape[0]
        memory.require(size, "the values of observe", "return less, or use fewer samples")
        return values

    def witness(self) -> Record:
        engine = self.engine
        _, steps, processes = self.shape
        if engine.name == "reduced":  # it travels with its arrays, and calls no function again
            return {}
        record = witness.results([(engine, self.scheme)], steps, processes, _WITNESS_STEPS)
        space = engine.coordinates.space
        return record | witness.histories(engine.problem, space, [steps], processes, None)


def _observation(value: Any, paths: BrownianPaths, step: int) -> Array:
    try:
        values = np.array(value)
    except ValueError:
        raise ValueError(
            f"observe must return one array, but its {type(value).__name__} has parts of different "
            "shapes; pick one, as in flow.traction().force, or join them with np.column_stack"
        ) from None
    if values.shape[:1] != (len(paths),) or values.dtype.kind not in "biufc":
        raise ValueError(
            f"observe must return numbers with one entry per sample on the first axis "
            f"({len(paths)} in this batch), got shape {values.shape} of type {values.dtype}; "
            "join several quantities with np.column_stack"
        )
    is_square = len(paths) > 1 and values.shape[1:2] == (len(paths),)
    if is_square and isinstance(value, list | tuple):
        raise ValueError(
            f"observe returns {len(paths)} parts for a batch of {len(paths)} samples, so a part "
            "could be a quantity or a sample; join quantities with np.column_stack, or samples "
            "with np.array"
        )
    if np.isnan(values).any():
        missing = np.isnan(values).reshape(len(paths), -1).any(axis=1)
        raise ValueError(
            f"observe returned NaN for sample {paths.indices[missing.argmax()]} at step {step}; "
            "define it for every flow"
        )
    return values
