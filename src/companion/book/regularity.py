"""The a priori bounds and the Hölder estimates of Sections 2 to 4, measured along paths."""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from ..brownian import BrownianPaths
from ..engines.full import Batch, FullEngine
from ..flows.flow import Flow
from ..flows.solution import solve
from ..noise import Noise, differentiate, evaluate
from ..problem import Problem
from ..schemes import milstein
from ..spaces.base import Space
from ..spaces.fourier import FourierSpace
from ..studies.statistics import Curve, Estimate, norm_estimate
from ..support.arrays import Array, column_dots


def energy(problem: Problem, lower: Array, higher: Array) -> Estimate:
    """E[max lower + viscosity k Σ higher].

    Both arrays hold squared norms, with a row per sample and a column per step. ``higher`` has one
    derivative more.
    """
    dissipation = problem.viscosity * problem.final_time * higher.mean(axis=1)
    return norm_estimate(lower.max(axis=1) + dissipation, exponent=1)


def energy_bound(problem: Problem, space: Space, paths: BrownianPaths) -> Estimate:
    """The left side of Lemma 4.1."""
    run = solve(problem, space, paths, "milstein", observe=lambda flow: flow.norms() ** 2)
    l2, gradient, _ = run.observed.transpose(2, 0, 1)
    return energy(problem, l2, gradient)


def sobolev_bounds(
    problem: Problem, space: FourierSpace, paths: BrownianPaths
) -> dict[str, Estimate]:
    """The left sides of Lemmas 2.2 and 3.2: energies in H¹ and H², and that of the pressure."""
    eigenvalues = space.stiffness.diagonal()

    def squares(flow: Flow) -> Array:
        """For each sample: ‖∇u‖², ‖∇²u‖², ‖∇³u‖² and ‖∇p‖²."""
        u, p = flow.coefficients
        velocity = [eigenvalues**power @ u**2 for power in (1, 2, 3)]
        return np.transpose([*velocity, eigenvalues[: space.pressure_size] @ p**2])

    observed = solve(problem, space, paths, "milstein", "full", observe=squares).observed
    h1, h2, h3, pressure = observed.transpose(2, 0, 1)
    return {
        "h1": energy(problem, h1, h2),
        "h2": energy(problem, h2, h3),
        "pressure": norm_estimate(problem.final_time * pressure.mean(axis=1), exponent=1),
    }


def after_midpoint(
    problem: Problem, space: Space, paths: BrownianPaths, lags: Sequence[int]
) -> tuple[Array, list[tuple[Array, Array, Array]]]:
    """Follow Milstein's scheme on from s = T/2, to the times t that are ``lags`` steps later.

    Returns u(s), and for each t the triple of u(t), the scheme's sum for ∫ P G(u) dW from s to t,
    and W(t) - W(s).
    """
    d = Batch(FullEngine(problem, space, [paths.steps]), paths)
    middle = paths.steps // 2
    states = milstein(d)
    for _ in range(middle):
        u = next(states)[0]
    first = u
    load = np.zeros(1)
    later = {}
    for lag in range(1, max(lags) + 1):
        load = load + d.noise(u, d.steps[middle + lag - 1], "milstein")
        u = next(states)[0]
        if lag in lags:
            dW = paths.increments[:, middle : middle + lag].sum(axis=1)
            later[lag] = u, space.project(load)[0], dW
    return first, [later[lag] for lag in lags]


def _lag_curves(paths: BrownianPaths, lags: Sequence[int], rows: list[list[Array]]) -> list[Curve]:
    """A curve against t - s for each column of ``rows``, which has a row per lag."""
    sizes = np.array(lags) * paths.final_time / paths.steps
    return [Curve(sizes, values) for values in np.swapaxes(rows, 0, 1)]


def holder_increments(
    problem: Problem, space: Space, paths: BrownianPaths, lags: Sequence[int]
) -> list[Curve]:
    """The two curves of Lemma 2.3, in V: u(t) - u(s), and that minus the stochastic integral."""
    first, later = after_midpoint(problem, space, paths, lags)

    def in_v(v: Array) -> Array:
        return np.sqrt(column_dots(v, space.stiffness @ v))

    rows = [[in_v(u - first), in_v(u - first - integral)] for u, integral, _ in later]
    return _lag_curves(paths, lags, rows)


def taylor_remainders(
    problem: Problem, space: Space, paths: BrownianPaths, lags: Sequence[int]
) -> list[Curve]:
    """Two curves for Lemma 3.1 (ii): what Milstein misses of G(u(t)), and what Euler misses."""
    first, later = after_midpoint(problem, space, paths, lags)
    noise = problem.noise
    grid = space.grid
    values = space.values(first)
    assert isinstance(noise, Noise)
    g = evaluate(noise, values, grid)
    slope = differentiate(noise, values, g, grid)
    rows = []
    for u, _, dW in later:
        change = evaluate(noise, space.values(u), grid) - g
        gaps = change - slope * dW[:, None], change
        rows.append([norm(gap * np.sqrt(grid.weights), axis=(0, 2)) for gap in gaps])
    return _lag_curves(paths, lags, rows)
