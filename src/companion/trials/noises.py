"""Try a noise where the flow starts, and on made-up velocities."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..engines.noise_load import rule_for
from ..grid import Grid
from ..noise import (
    AdditiveNoise,
    LinearNoise,
    Noise,
    NonlocalNoise,
    PointwiseNoise,
    QWienerNoise,
    differentiate,
    evaluate,
)
from ..problem import Problem
from ..spaces.base import Space
from ..support import checks
from ..support.arrays import Array, Field, largest
from ..terms import Term, mode_values, terms_of
from .functions import attempt, may_fail, or_nothing, samples_are_apart, try_field, try_pointwise
from .twins import refuse_twins

_AMPLITUDES = np.array([0.03, 0.3, 1.0, 3.0])[:, None]  # of the trial's samples, in typical speeds
_DIFFERENCE_STEP = 1e-5  # about the best for central differences in double precision
_WRONG_DERIVATIVE = 1e-3  # the relative gap that is refused
_ROUND_OFF = 1e-14  # of G's values


def named_terms(noise: Noise | Sequence[Noise]) -> dict[str, Term]:
    """The terms of a noise or a list of them, by the names that messages give them."""
    terms = terms_of(noise)
    return {"noise" if len(terms) == 1 else f"noise[{n}]": term for n, term in enumerate(terms)}


def try_noise(problem: Problem, space: Space, start: Array, speed: float) -> float:
    """Try the noise at the velocity ``start``, and at made-up ones of about that ``speed``.

    Returns that speed, or the one to which the noise kicks the flow if that is higher.
    """
    terms = named_terms(problem.noise)
    top_speed = speed
    for name, term in terms.items():
        noise = term.noise
        rule = rule_for(term, space)
        if type(noise) is LinearNoise:
            continue
        u = rule.values(rule.rows(np.repeat(start, len(_AMPLITUDES), axis=1)))
        g = try_form(name, noise, u, rule.grid)
        # A flow at rest and without a force moves as fast as the noise alone kicks it.
        kicked = largest(g[np.isfinite(g)]) * np.sqrt(problem.duration)
        top_speed = max(top_speed, kicked)
        u, v = (max(speed, kicked) or 1.0) * _AMPLITUDES * _waves(rule.grid, space.extent)
        if type(noise) is not AdditiveNoise:
            _try_made_up(name, noise, u, v, rule.grid)
    refuse_twins({name: term.noise for name, term in terms.items()})
    return top_speed


def _try_made_up(name: str, noise: Noise, u: Array, v: Array, grid: Grid) -> None:
    """Try a noise and its derivative at the made-up velocities ``u``, in the directions ``v``."""
    # A drift is added within the same speeds, since a mean of zero would hide a mean over samples.
    drift = np.abs(u).max(axis=2, keepdims=True)
    try_independence(name, noise, (u + 3 * drift) / 4, v, grid)
    error = 0.0
    with may_fail():
        error = derivative_error(noise, u, v, _DIFFERENCE_STEP, grid)
    if error > _WRONG_DERIVATIVE:
        raise ValueError(
            f"{name}: derivative is off finite differences by {error:.2g} (relative); "
            "return DG(u) applied to v, or leave the derivative out"
        )


def _waves(grid: Grid, length: float) -> Array:
    """Two batches of sine waves of height one, with a few radians over that ``length``."""
    rng = np.random.default_rng(0)
    dim = len(grid.x)
    shape = 2, dim, len(_AMPLITUDES)
    phases = rng.normal(0, 4 / length, (*shape, dim)) @ grid.x[:, 0]
    return np.sin(phases + rng.uniform(0, 2 * np.pi, (*shape, 1)))


def try_form(name: str, noise: Noise, u: Array, grid: Grid) -> Array:
    """Refuse a noise unless each of its functions runs and returns a field. Returns G(u)."""
    grid.forget()
    read = mode_values if isinstance(noise, QWienerNoise) else checks.sampled
    fields = fields_of(noise)
    for label, field in fields.items():
        try_field(f"{name}: {label}", field, grid.x[:, 0], read=read)
    for kind in ("modes", "probes", "shapes"):
        refuse_twins({f"{name}: {label}": fields[label] for label in fields if kind in label})

    def try_at(label: str, form: str, function: Any, *fields: Array) -> Array:
        form += ", where u[0], u[1], ... are arrays of shape (samples, points)"
        value = attempt(f"{name}: {label}", form, function, *fields, grid)
        return checks.vector_field(f"{name}: {label}", value, u.shape)

    # What messages call each of the two functions, and the form that it must have.
    value = ("G", "G(self, u, grid)")
    slope = ("DG", "DG(self, u, v, grid)")
    if isinstance(noise, PointwiseNoise):
        value = "g", "lambda u: [...]"
        slope = "derivative", "lambda u, v: [...], the derivative at u in the direction v"
    u.flags.writeable = False
    g = try_at(*value, noise.G, u)
    if noise.has_derivative:
        try_at(*slope, noise.DG, u, u)
    return g


def fields_of(noise: Noise) -> dict[str, Field]:
    """The functions of x in a built-in noise, by the names that messages give them."""
    if isinstance(noise, AdditiveNoise):
        return {"field": noise.field}
    lists: dict[str, Sequence[Field]] = {}
    if isinstance(noise, NonlocalNoise):
        lists = {"probes": noise.probes, "shapes": noise.shapes}
    if isinstance(noise, QWienerNoise):
        lists = {"modes": noise.modes}
    return {f"{kind}[{j}]": field for kind in lists for j, field in enumerate(lists[kind])}


def try_independence(name: str, noise: Noise, u: Array, v: Array, grid: Grid) -> None:
    """Refuse a noise whose samples feel each other, or a pointwise one whose points do."""
    g = or_nothing(partial(evaluate, noise, u, grid))
    if not (g.size and samples_are_apart(name, g, lambda s: evaluate(noise, u[:, s], grid))):
        return
    if isinstance(noise, PointwiseNoise):
        try_pointwise(name, lambda values: evaluate(noise, values, grid), u, g)
    slope = or_nothing(partial(differentiate, noise, u, v, grid))
    if slope.size:
        samples_are_apart(
            f"{name}: derivative", slope, lambda s: differentiate(noise, u[:, s], v[:, s], grid)
        )


def derivative_error(noise: Noise, u: Array, v: Array, step: float, grid: Grid) -> float:
    """The relative gap between DG and central differences, less what these cannot resolve.

    Curvature, kinks and round-off all show as a change of slope within the step, at any scale.
    """
    if not noise.has_derivative:
        return 0.0

    def size(field: Array) -> Array:
        return np.linalg.norm(field, axis=(0, 2))

    g = evaluate(noise, u, grid)
    claimed = differentiate(noise, u, v, grid)
    ahead, behind = evaluate(noise, u + step * v, grid), evaluate(noise, u - step * v, grid)
    quotient = (ahead - behind) / (2 * step)
    # How far the quotient may be from the true derivative: by curvature and round-off, ...
    doubt = (2 * size(ahead - 2 * g + behind) + _ROUND_OFF * size(g)) / step
    for shift in (1, -0.6):  # ... and by a change of slope. Uneven shifts defeat a symmetric one.
        doubt += size(differentiate(noise, u + shift * step * v, v, grid) - claimed)
    gaps = (size(claimed - quotient) - doubt) / np.maximum(size(claimed), size(quotient))
    resolved = doubt < size(quotient if quotient.any() else claimed)
    # The second largest gap counts: one sample's step may happen to span whole periods of G.
    return float(sorted([0, 0, *gaps[resolved]])[-2])
