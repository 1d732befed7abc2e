"""Test a noise before trusting a run with it: is DG right, and is G divergence-free?"""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..arrays import Array
from ..noise import Noise, differentiate, evaluate
from ..spaces.fourier import FourierSpace

_DIFFERENCE_STEP = 1e-5
_DERIVATIVE_TOLERANCE = 1e-5
_GRADIENT_TOLERANCE = 1e-8
_AMPLITUDES = np.repeat([0.1, 1.0, 3.0], 3)


@dataclass(frozen=True)
class NoiseReport:
    """What :func:`check_noise` found, each at its worst over the trial fields.

    Attributes
    ----------
    derivative_error
        The relative gap between DG and central differences, or ``None`` without a DG.
    gradient_share
        The L² norm of the gradient part of G(u), over that of G(u).
    """

    derivative_error: float | None
    gradient_share: float

    @property
    def derivative_ok(self) -> bool | None:
        """Whether DG matches the differences, or ``None`` without a DG."""
        error = self.derivative_error
        return None if error is None else error < _DERIVATIVE_TOLERANCE

    @property
    def divergence_free(self) -> bool:
        """Whether G met assumption (A4) on the trial fields."""
        return self.gradient_share < _GRADIENT_TOLERANCE

    def __repr__(self) -> str:
        if self.derivative_error is None:
            derivative = "No DG is given, so the Milstein schemes run derivative-free."
        elif self.derivative_ok:
            derivative = "DG matches finite differences."
        else:
            derivative = (
                f"DG is off finite differences by {self.derivative_error:.2g} (relative): "
                "correct it, or leave it out."
            )
        if self.divergence_free:
            return f"{derivative}\nG is divergence-free."
        share = f"up to {self.gradient_share:.0%} of its norm is a gradient"
        return f"{derivative}\nG is not divergence-free: {share}."


def check_noise(noise: Noise, space: FourierSpace | None = None) -> NoiseReport:
    """Try a noise on seeded, smooth, divergence-free fields.

    ``space`` must be a :class:`FourierSpace`, where the Helmholtz projection is exact.
    The default is the unit torus in two dimensions.

    Examples
    --------
    >>> from companion import LinearNoise
    >>> check_noise(LinearNoise(0.5))
    DG matches finite differences.
    G is divergence-free.
    """
    checks.instance("noise", noise, Noise, "PointwiseNoise(g, derivative)")
    space = FourierSpace(32) if space is None else space
    checks.instance("space", space, FourierSpace, "FourierSpace(32, dim=2)")
    grid = space.grid
    grid.forget()
    u, v = smooth_fields(space, _AMPLITUDES, seed=0), smooth_fields(space, _AMPLITUDES, seed=1)

    def worst_ratio(part: Array, whole: Array) -> float:
        ratios = grid.inner(part, part) / np.maximum(grid.inner(whole, whole), 1e-300)
        if not np.isfinite(ratios).all():
            raise ValueError("noise is not finite on a smooth field; define it for every u")
        return float(np.sqrt(ratios.max()))

    with np.errstate(all="ignore"):
        g = evaluate(noise, u, grid)
        load = space.load(g)
        share = worst_ratio(space.values(load - space.project(load)[0]), g)
        if not noise.has_derivative:
            return NoiseReport(None, share)
        step = _DIFFERENCE_STEP
        ahead, behind = evaluate(noise, u + step * v, grid), evaluate(noise, u - step * v, grid)
        quotient, claimed = (ahead - behind) / (2 * step), differentiate(noise, u, v, grid)
        # Where G is flat the quotient is all round-off, so G's own size enters the scale.
        scale = np.maximum(np.abs(quotient), np.abs(claimed)) + 1e-4 * np.abs(g)
        return NoiseReport(worst_ratio(claimed - quotient, scale), share)


def smooth_fields(space: FourierSpace, amplitudes: Array, seed: int) -> Array:
    """Random divergence-free fields of low wave number, with the given root mean squares."""
    waves = space.stiffness.diagonal()[:, None] * (space.length / (2 * np.pi)) ** 2
    white = np.random.default_rng(seed).standard_normal((len(waves), len(amplitudes)))
    u = space.project(white * ((waves > 0) & (waves < 5.5)))[0]
    return space.values(
        u * amplitudes * space.length ** (space.dim / 2) / np.linalg.norm(u, axis=0)
    )
