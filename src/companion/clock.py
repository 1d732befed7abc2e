"""When a run starts, and the values of W along it. Both go on from an initial flow."""

import math
from dataclasses import replace

from .brownian import BrownianPaths
from .initial import ComputedFlow, PastPaths, rows_for
from .problem import Problem, RandomForce
from .support.arrays import Array

_ROUND_OFF = 1e-12  # of the final time


def on_its_clock(problem: Problem, paths: BrownianPaths | None = None) -> Problem:
    """The problem, with its flow's time as its start unless it has one. The paths must fit it."""
    flow = problem.initial
    if isinstance(flow, ComputedFlow) and problem.start_time is None:
        _check_going_on(problem, flow.time, paths)
        problem = replace(problem, start_time=flow.time)
    if paths is None:
        return problem
    if not _coincide(paths.final_time, problem.duration, problem):
        raise ValueError(
            f"paths have the length {paths.final_time:.15g}, which does not fit a run that ends at "
            f"final_time={problem.final_time:.15g}; make the paths with "
            f"final_time={problem.duration:.15g}"
        )
    if isinstance(problem.force, RandomForce) and (doubt := past_at_start(problem, paths).doubt):
        raise ValueError(f"force reads W, but {doubt}, or pass start_time=0 to start t and W anew")
    return problem


def _check_going_on(problem: Problem, start: float, paths: BrownianPaths | None) -> None:
    """Refuse a run from a flow at the time ``start`` that would not end at the final time."""
    length = problem.final_time - start
    if length > 0 and (paths is None or _coincide(paths.final_time, length, problem)):
        return
    remedy = "give the problem a later final_time"
    if paths is not None:
        remedy = (
            f"the paths have the length {paths.final_time:.15g}, so give the problem "
            f"final_time={start + paths.final_time:.15g}"
        )
    if length > 0:
        remedy += f", or make the paths with final_time={length:.15g}"
    raise ValueError(
        f"a run from the initial flow at t = {start:g} cannot end at "
        f"final_time={problem.final_time:.15g}; {remedy}. To start the clock at zero instead, "
        "give the problem start_time=0"
    )


def _coincide(a: float, b: float, problem: Problem) -> bool:
    return math.isclose(a, b, rel_tol=0, abs_tol=_ROUND_OFF * problem.final_time)


def past_at_start(problem: Problem, paths: BrownianPaths) -> PastPaths:
    """What lies behind each sample when the run starts. W goes on only with the flow's clock."""
    flow = problem.initial
    if not isinstance(flow, ComputedFlow):
        return PastPaths.empty(len(paths))
    rows = rows_for(flow, paths.indices)
    W, felt, doubt = flow.past
    if _coincide(problem.start, flow.time, problem):
        return PastPaths(W[rows], felt[rows], doubt)
    return PastPaths.empty(len(paths))._replace(felt=felt[rows])


def wiener(problem: Problem, paths: BrownianPaths) -> Array:
    """W at the end of each step, of shape ``(samples, steps, processes)``."""
    W = paths.dW.cumsum(axis=1)
    W += past_at_start(problem, paths).W_of(paths.processes)[:, None]
    return W
