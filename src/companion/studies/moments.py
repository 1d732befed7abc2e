"""Mean-square errors for linear noise with no sampling, by a recursion for the moments."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .. import schemes
from ..brownian import BrownianPaths
from ..clock import on_its_clock
from ..engines import check_inputs
from ..engines.base import NotReducibleError
from ..engines.reduced import ReducedEngine
from ..execution.workers import one_blas_thread
from ..problem import Problem, process_count
from ..spaces.base import Space
from ..support import checks, memory
from ..support.arrays import Array
from ..trials.problem import try_problem

MOMENT_NORMS = ["velocity_l2_h1", "velocity_l2_l2"]

_STEP_BYTES = 1000  # the recursion's arrays, for each step
# Three Gauss-Hermite nodes give the mean of a polynomial of degree five in a Gaussian exactly.
_NODES = np.sqrt(3) * np.array([-1, 0, 1])
_WEIGHTS = np.array([1, 4, 1]) / 6


def mean_square_errors(
    problem: Problem, space: Space, steps: Iterable[int], scheme: str = schemes.DEFAULT_SCHEME
) -> pd.DataFrame:
    """What :func:`time_convergence` estimates, each k against k/2, without sampling error.

    It needs :class:`LinearNoise`. The columns are ``velocity_l2_h1`` and ``velocity_l2_l2``;
    second moments determine neither a maximum over time nor the pressure's norm.
    """
    check_inputs(problem, space)
    counts = checks.step_counts(steps)
    checks.choice("scheme", scheme, schemes.SCHEMES)
    problem = on_its_clock(problem)
    memory.require(_STEP_BYTES * counts[-1], f"{counts[-1]} steps", "use fewer steps")
    with one_blas_thread(), np.errstate(all="ignore"):
        still = np.zeros((1, 2 * counts[0], process_count(problem)))
        path = BrownianPaths.from_increments(still, problem.duration, check=False)
        try_problem(problem, space, path)
        try:
            engine = ReducedEngine(problem, space, {*counts, *(2 * n for n in counts)})
        except NotReducibleError as reason:
            raise ValueError(
                f"problem has no moment recursion: {reason}; use time_convergence"
            ) from None
        eigenvalues = engine.coordinates.eigenvalues
        squares = np.array(
            [[mode_error(engine, scheme, i, n) for i in range(len(eigenvalues))] for n in counts]
        )
        errors = np.sqrt([squares @ (1 + eigenvalues), squares.sum(axis=1)])
    if not np.isfinite(errors).all():
        raise ValueError("problem has second moments that overflow; use a smaller alpha")
    index = pd.Index(counts, name="steps")
    return pd.DataFrame(errors.T, index, MOMENT_NORMS)


def mode_error(engine: ReducedEngine, scheme: str, mode: int, steps: int) -> float:
    """k Σ E[e²] in one mode, where y is the fine run and e the coarse one minus y.

    Over a coarse step, y becomes a y + b·f and e becomes c e + d y + g·f, where f holds the force
    at the two fine times and the coefficients are polynomials in the two fine increments.
    """
    from scipy.signal import lfilter  # slow to import, and needed nowhere else

    k = engine.problem.duration / steps
    rate = engine.rates[mode, 0]
    first, second = np.sqrt(k / 2) * np.array(np.meshgrid(_NODES, _NODES)).reshape(2, -1)
    E = np.outer(_WEIGHTS, _WEIGHTS).ravel()

    def step(dW: Array, size: float) -> Array:
        return schemes.linear_factor(scheme, engine.alpha, dW, size) / (1 + size * rate)

    a = step(first, k / 2) * step(second, k / 2)
    c = step(first + second, k)
    b = k / (2 + k * rate) * np.array([step(second, k / 2), np.ones_like(a)])
    d = c - a
    g = np.array([[0], [k / (1 + k * rate)]]) - b
    f = engine.modal_force(mode, 2 * steps).reshape(steps, 2)

    def forced(v: Array) -> Array:
        return f @ (v @ E)

    def forced_twice(v: Array, w: Array) -> Array:
        return np.einsum("ni,ni->n", f @ (v * E @ w.T), f)

    def recur(factor: Array, source: Array, start: float = 0.0) -> Array:
        """x₀ = start, xₙ₊₁ = E[factor] xₙ + sourceₙ, for n = 0, ..., steps."""
        return lfilter([1.0], [1.0, -(E @ factor)], np.r_[start, source])

    # y, e, yy, ye and ee are the means of those products at each coarse time.
    y0 = engine.initial(np.zeros(1))[mode, 0]
    y = recur(a, forced(b), y0)[:-1]
    e = recur(c, (E @ d) * y + forced(g))[:-1]
    yy = recur(a * a, 2 * forced(a * b) * y + forced_twice(b, b), y0**2)[:-1]
    ye_source = (E @ (a * d)) * yy + forced(a * g + d * b) * y + forced(c * b) * e
    ye = recur(a * c, ye_source + forced_twice(b, g))[:-1]
    ee_source = 2 * ((E @ (c * d)) * ye + forced(c * g) * e + forced(d * g) * y)
    ee = recur(c * c, ee_source + (E @ (d * d)) * yy + forced_twice(g, g))
    return max(k * float(ee.sum()), 0.0)
