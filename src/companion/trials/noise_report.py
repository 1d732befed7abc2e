"""Test a noise before trusting a run with it: is DG right, and is G divergence-free?"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..grid import Grid
from ..noise import Noise, differentiate
from ..spaces.fourier import FourierSpace
from ..support import checks
from ..support.arrays import Array
from ..terms import Term
from .functions import may_fail
from .noises import derivative_error, named_terms, try_form, try_independence

_DERIVATIVE_TOLERANCE = 1e-5
_GRADIENT_TOLERANCE = 1e-8
_AMPLITUDES = np.repeat([0.1, 1.0, 3.0], 3)  # of the trial fields
_SCALES = (1.0, 0.1, 1e-2, 1e-4, 1e-6)  # of those, tried in turn until the noise is defined
_OTHER_UNITS = 10.0 ** np.arange(-12, 10)  # amplitudes, since in other units G bends at any speed
_FINE_STEP = 1e-7  # of the differences at usual speeds
_COARSE_STEP = 1e-3  # of the differences in other units
_LOW_WAVES = 5.5  # the trial fields have squared wave numbers below this


@dataclass(frozen=True)
class NoiseReport:
    """What :func:`check_noise` found, each at its worst over the trial fields.

    Attributes
    ----------
    derivative_error
        The relative gap between DG and central differences, beyond what these can resolve, or
        ``None`` without a DG.
    gradient_share
        The L² norm of the gradient part of G(u), over that of G(u).
    """

    derivative_error: float | None
    gradient_share: float
    # The report on each entry of a list of noises. Older pickles fall back on the default.
    _entries: tuple["NoiseReport", ...] = field(default=(), compare=False)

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
        wrong = [entry.derivative_ok is False for entry in self._entries]
        compressing = [not entry.divergence_free for entry in self._entries]
        if self.derivative_error is None:
            derivative = "No DG is given, so the Milstein schemes run derivative-free."
        elif self.derivative_ok:
            derivative = "DG matches finite differences."
        else:
            derivative = (
                f"DG{_of_entries(wrong)} is off finite differences by {self.derivative_error:.2g} "
                "(relative): correct it, or leave it out."
            )
        if self.divergence_free:
            return f"{derivative}\nG is divergence-free."
        share = f"up to {self.gradient_share:.0%} of its norm is a gradient"
        return f"{derivative}\nG{_of_entries(compressing)} is not divergence-free: {share}."


def _of_entries(chosen: list[bool]) -> str:
    """Words such as " of noise[0] and noise[2]", or none if the noise is not a list."""
    names = [f"noise[{n}]" for n in np.flatnonzero(chosen)]
    return f" of {' and '.join(names)}" if len(chosen) > 1 else ""


def check_noise(noise: Noise | Sequence[Noise], space: FourierSpace | None = None) -> NoiseReport:
    """Try a noise, or each of a list of them, on seeded, smooth, divergence-free fields.

    ``space`` must be a :class:`FourierSpace`, where the Helmholtz projection is exact.
    The default is the unit torus in two dimensions, or in three if the noise needs them.

    Examples
    --------
    >>> import companion as cp
    >>> cp.check_noise(cp.LinearNoise(0.5))
    DG matches finite differences.
    G is divergence-free.
    """
    if not (isinstance(noise, list | tuple) and noise):  # None and [] are no noise to check
        checks.instance("noise", noise, Noise, "PointwiseNoise(g, derivative)")
    if space is None:
        try:
            return check_noise(noise, FourierSpace(32))
        except ValueError:
            with suppress(ValueError):
                return check_noise(noise, FourierSpace(12, dim=3))
            raise
    checks.instance("space", space, FourierSpace, "FourierSpace(32, dim=2)")
    entries = tuple(_measure(name, term, space) for name, term in named_terms(noise).items())
    errors = [entry.derivative_error for entry in entries if entry.derivative_error is not None]
    share = max(entry.gradient_share for entry in entries)
    return NoiseReport(max(errors, default=None), share, entries)


@np.errstate(all="ignore")
def _measure(name: str, term: Term, space: FourierSpace) -> NoiseReport:
    """The report on one term of a noise, which messages call ``name``."""
    noise = term.noise
    grid = space.grid
    for scale in _SCALES:
        amplitudes = scale * _AMPLITUDES
        u, v = (smooth_fields(space, amplitudes, seed) for seed in (0, 1))
        try:
            g = _finite_values(name, noise, u, v, grid)
            break
        except ValueError:
            if scale == _SCALES[-1]:
                raise
    # A mean of zero would hide a mean over samples.
    try_independence(name, noise, u + amplitudes[:, None], v, grid)
    share = 0.0
    for values in term.fields(g, grid):
        load = space.load(values)
        gradient = space.values(load - space.project(load)[0])
        ratios = np.nan_to_num(grid.inner(gradient, gradient) / grid.inner(values, values))
        share = max(share, float(np.sqrt(ratios.max())))
    if not noise.has_derivative:
        return NoiseReport(None, share)
    error = derivative_error(noise, u, v, _FINE_STEP, grid)
    with may_fail():
        u, v = (smooth_fields(space, _OTHER_UNITS, seed) for seed in (0, 1))
        error = max(error, derivative_error(noise, u, v, _COARSE_STEP, grid))
    return NoiseReport(error, share)


def _finite_values(name: str, noise: Noise, u: Array, v: Array, grid: Grid) -> Array:
    g = try_form(name, noise, u, grid)
    slope = differentiate(noise, u, v, grid) if noise.has_derivative else g
    if not (np.isfinite(g).all() and np.isfinite(slope).all()):
        raise ValueError(f"{name} is not finite on a smooth field; define it for every u")
    return g


def smooth_fields(space: FourierSpace, amplitudes: Array, seed: int) -> Array:
    """Random divergence-free fields of low wave number, with the given root mean squares."""
    waves = space.stiffness.diagonal()[:, None] * (space.length / (2 * np.pi)) ** 2
    white = np.random.default_rng(seed).standard_normal((len(waves), len(amplitudes)))
    u = space.project(white * ((waves > 0) & (waves < _LOW_WAVES)))[0]
    return space.values(
        u * amplitudes * space.length ** (space.dim / 2) / np.linalg.norm(u, axis=0)
    )
