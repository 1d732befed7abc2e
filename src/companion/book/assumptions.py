"""Probe the constants in (A1)-(A3), and split a noise into its two Helmholtz parts."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..noise import Noise, differentiate, evaluate
from ..spaces.base import Space
from ..spaces.fourier import FourierSpace
from ..support.arrays import Array, Field
from ..trials.noise_report import check_noise
from .examples import start

_STEP = 1e-4  # of a difference quotient: far below the fields' size, far above their round-off
_SIDE_POINTS = 256  # enough for the narrowest trial field


def project(values: Array, space: Space) -> Array:
    """The Helmholtz projection of a batch of fields on the grid."""
    return space.values(space.project(space.load(values))[0])


def helmholtz_parts(noise: Noise, field: Field, space: FourierSpace) -> tuple[Array, Array, Array]:
    """G(u), its divergence-free part and its gradient part, on the grid."""
    values = evaluate(noise, space.grid.sample(field), space.grid)
    whole = space.values(space.load(values))  # cut to the waves of the space
    solenoidal = project(values, space)
    return whole, solenoidal, whole - solenoidal


def constants(noise: Noise, harshness: float) -> dict[str, float]:
    """Lower bounds for the constants of (A1)-(A3) in L², from a few trial fields.

    The fields are up to ``harshness`` times larger and narrower than the unit ones. A constant
    that keeps growing with it does not exist.
    """
    grid = FourierSpace(_SIDE_POINTS).grid
    G = partial(evaluate, noise, grid=grid)
    DG = partial(differentiate, noise, grid=grid)

    def size(v: Array) -> float:
        return math.sqrt(grid.inner(v, v).item())

    smooth = grid.sample(start)
    # A narrow bump, at a point that lies on no axis of symmetry of the smooth field.
    squared_distance = np.sum((grid.x - 0.3) ** 2, axis=0)
    spike = np.exp(-squared_distance * (4 * harshness) ** 2) * np.ones_like(smooth)
    a1 = a2 = a3 = 0.0
    for u in (smooth, harshness * smooth):
        for direction in (smooth, spike):
            v = direction / size(direction)
            g = G(u)
            near = u + _STEP * v
            a1 = max(a1, size(G(near) - g) / _STEP)
            a2 = max(a2, size(DG(u, v)) + size(DG(near, v) - DG(u, v)) / _STEP)
            a3 = max(a3, size(DG(near, g) - DG(u, g)) / _STEP)
    return {"A1": a1, "A2": a2, "A3": a3}


def lipschitz_in_h1(noise: Noise, harshness: float) -> float:
    """A lower bound for the constant of (A1) in H¹, at ``harshness`` times the unit field."""
    space = FourierSpace(_SIDE_POINTS)
    G = partial(evaluate, noise, grid=space.grid)

    def size(values: Array) -> float:
        coefficients = space.load(values)[:, 0]
        return math.sqrt(coefficients**2 @ (1 + space.stiffness.diagonal()))

    v = space.grid.sample(start)
    return size(G((harshness + _STEP) * v) - G(harshness * v)) / size(_STEP * v)


class Verdict(NamedTuple):
    """A noise's constants on mild and on harsh fields, and the assumptions that it breaks."""

    mild: dict[str, float]
    harsh: dict[str, float]
    gradient_share: float
    broken: list[str]


def probe(noise: Noise) -> Verdict:
    """Try (A1)-(A4) on a noise, in L².

    An assumption counts as broken if fields 16 times as harsh raise its constant over fourfold.
    """
    mild = constants(noise, 1)
    harsh = constants(noise, 16)
    report = check_noise(noise)
    # The 1e-6 keeps a constant that is zero but for round-off from counting as growth.
    broken = [name for name in mild if harsh[name] > 4 * mild[name] + 1e-6]
    if not report.divergence_free:
        broken.append("A4")
    return Verdict(mild, harsh, report.gradient_share, broken)
