"""Monte Carlo estimates of norms and slopes, with confidence intervals by the delta method."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..support import checks
from ..support.arrays import Array

# When a moment rests on few samples. The higher its exponent, the more of it lies in errors that
# no sample has met, so the more samples it takes. A small study is judged by the share instead.
_FEW_PER_EXPONENT = 1.5
_FEW_SHARE = 0.25
_TAIL_SAMPLES = 50  # with fewer, the largest values say little about the tail


class Estimate(NamedTuple):
    """A value and the ends of its confidence interval."""

    value: float
    low: float
    high: float


UNDEFINED = Estimate(np.nan, np.nan, np.nan)


def moment_norm(values: Array, exponent: float) -> Array:
    """(E|v|^exponent)^(1/exponent) over the last axis."""
    largest = np.abs(values).max(axis=-1, keepdims=True)  # high powers would leave the range
    scaled = values / np.where(largest > 0, largest, 1)
    return largest[..., 0] * np.mean(scaled**exponent, axis=-1) ** (1 / exponent)


def log_combination(values: Array, exponent: float, weights: Array, confidence: float) -> Estimate:
    """Σ weights[i] log(norm of values[i]), which is NaN where a norm is zero.

    Levels share their paths, so the combination is formed sample by sample. That is why an
    order's interval is narrower than those of its two errors would suggest.
    """
    if not 0 < checks.finite("confidence", confidence) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, got {confidence}")
    samples = values.shape[1]
    if samples < 2:
        raise ValueError("a confidence interval needs at least 2 samples; use more")
    norms = moment_norm(values, exponent)
    if not norms.all():
        return UNDEFINED
    influence = weights @ (values / norms[:, None]) ** exponent / exponent
    spread = stdtrit(samples - 1, (1 + confidence) / 2) * influence.std(ddof=1) / np.sqrt(samples)
    value = weights @ np.log(norms)
    return Estimate(float(value), float(value - spread), float(value + spread))


def norm_estimate(values: Array, exponent: float = 2, confidence: float = 0.95) -> Estimate:
    """The norm over samples of one row of values."""
    logarithms = log_combination(values[None], exponent, np.ones(1), confidence)
    return Estimate(*np.exp(logarithms).tolist()) if values.any() else Estimate(0.0, 0.0, 0.0)


class Curve(NamedTuple):
    """A quantity against k or h: ``values`` has a row per size and a column per sample."""

    sizes: Array
    values: Array
    exponent: float = 2

    def norms(self) -> Array:
        return moment_norm(self.values, self.exponent)

    def rests_on_few_samples(self) -> bool:
        """Whether at some size so few samples carry the moment that its interval misleads."""
        powers = (self.values / self.norms()[:, None]) ** self.exponent
        # The effective sample size: n if n samples have equal powers and the others none.
        effective = powers.sum(axis=1) ** 2 / np.sum(powers**2, axis=1)
        few = min(_FEW_PER_EXPONENT * self.exponent, _FEW_SHARE * self.values.shape[1])
        return bool(effective.min() < few)

    def tail_weight(self) -> float:
        """Hill's estimate of the powers' tail, as a mean over sizes, or 0 if samples are too few.

        From 1/2 on the powers look as if they had no variance, and from 1 on no mean.
        """
        samples = self.values.shape[1]
        count = int(min(samples / 5, 3 * np.sqrt(samples)))
        top = np.sort(np.abs(self.values), axis=1)[:, -count - 1 :]
        if samples < _TAIL_SAMPLES or not top.all():
            return 0.0
        return self.exponent * float(np.log(top[:, 1:] / top[:, :1]).mean())

    def estimates(self, confidence: float = 0.95) -> list[Estimate]:
        return [norm_estimate(row, self.exponent, confidence) for row in self.values]

    def orders(self, confidence: float = 0.95) -> list[Estimate]:
        """The order between each size and the one before, which the first size lacks."""
        pairs = [slice(i, i + 2) for i in range(len(self.sizes) - 1)]
        return [UNDEFINED, *(self.order(pair, confidence) for pair in pairs)]

    def order(self, levels: slice = slice(None), confidence: float = 0.95) -> Estimate:
        """The least-squares slope of log(norm) against log(size)."""
        logarithms = np.log(self.sizes[levels])
        centred = logarithms - logarithms.mean()
        weights = centred / (centred @ centred)
        return log_combination(self.values[levels], self.exponent, weights, confidence)
