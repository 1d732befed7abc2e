"""Monte Carlo estimates of norms and slopes, with their confidence intervals."""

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
# The tail weights from which intervals miss too often. A strong linear noise is known to give rare,
# huge errors, which a study's samples can miss altogether, so less evidence is enough there.
_HEAVY_TAIL = 1.0
_HEAVY_TAIL_OF_STRONG_NOISE = 0.65
_HEAVY_TAIL_OF_FEW_SAMPLES = 0.5  # only with a strong noise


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


def _quantile(confidence: float, samples: int) -> float:
    """Student's quantile for a two-sided interval, divided by the root of the samples."""
    if not 0 < checks.finite("confidence", confidence) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, got {confidence}")
    if samples < 2:
        raise ValueError("a confidence interval needs at least 2 samples; use more")
    return stdtrit(samples - 1, (1 + confidence) / 2) / np.sqrt(samples)


def log_combination(values: Array, exponent: float, weights: Array, confidence: float) -> Estimate:
    """Σ weights[i] log(norm of values[i]), by the delta method. It is NaN if a norm is zero.

    Levels share their paths, so the combination is formed sample by sample. That is why an
    order's interval is narrower than those of its two errors would suggest.
    """
    quantile = _quantile(confidence, values.shape[1])
    norms = moment_norm(values, exponent)
    if not norms.all():
        return UNDEFINED
    influence = weights @ (values / norms[:, None]) ** exponent / exponent
    spread = quantile * influence.std(ddof=1)
    value = weights @ np.log(norms)
    return Estimate(float(value), float(value - spread), float(value + spread))


def norm_estimate(values: Array, exponent: float = 2, confidence: float = 0.95) -> Estimate:
    """The norm over samples of one row of values. Hall's transformation corrects for skewness."""
    quantile = _quantile(confidence, len(values))
    norm = float(moment_norm(values, exponent))
    powers = (values / (norm or 1)) ** exponent  # their mean is 1
    deviation = powers.std(ddof=1)
    if not deviation:
        return Estimate(norm, norm, norm)
    skewness = np.mean(((powers - powers.mean()) / powers.std()) ** 3)
    shift = np.array([quantile, -quantile]) - skewness / (6 * len(values))
    root = np.cbrt(1 + skewness * shift)
    # This is (3 / skewness) (root - 1), in a form that holds for no skewness too.
    ends = 1 - deviation * 3 * shift / (root**2 + root + 1)
    low, high = norm * np.maximum(ends, 0) ** (1 / exponent)
    return Estimate(norm, float(low), float(high))


class Curve(NamedTuple):
    """A quantity against k or h: ``values`` has a row per size and a column per sample."""

    sizes: Array
    values: Array
    exponent: float = 2
    heavy_tailed: bool = False  # if so, the samples bound no norm from above, and no order

    def norms(self) -> Array:
        return moment_norm(self.values, self.exponent)

    def estimates(self, confidence: float = 0.95) -> list[Estimate]:
        estimates = [norm_estimate(row, self.exponent, confidence) for row in self.values]
        if self.heavy_tailed:
            return [each._replace(high=np.inf) if each.value else each for each in estimates]
        return estimates

    def slopes(self) -> list[float]:
        """The slope between each size and the one before, which the first size lacks."""
        return [np.nan, *map(self.slope, self._pairs())]

    def slope(self, levels: slice) -> float:
        """The least-squares slope of log(norm) against log(size), or NaN if a norm is zero."""
        norms = moment_norm(self.values[levels], self.exponent)
        return float(self._weights(levels) @ np.log(norms)) if norms.all() else np.nan

    def orders(self, confidence: float = 0.95) -> list[Estimate]:
        """The :meth:`slopes`, with their intervals."""
        return [UNDEFINED, *(self.order(pair, confidence) for pair in self._pairs())]

    def order(self, levels: slice = slice(None), confidence: float = 0.95) -> Estimate:
        """The :meth:`slope`, with its interval."""
        weights = self._weights(levels)
        order = log_combination(self.values[levels], self.exponent, weights, confidence)
        return UNDEFINED._replace(value=order.value) if self.heavy_tailed else order

    def _pairs(self) -> list[slice]:
        return [slice(i, i + 2) for i in range(len(self.sizes) - 1)]

    def _weights(self, levels: slice) -> Array:
        """The weight of each log(norm) in the slope."""
        logarithms = np.log(self.sizes[levels])
        centred = logarithms - logarithms.mean()
        return centred / (centred @ centred)


def has_heavy_tail(values: Array, exponent: float, strong_noise: bool) -> bool:
    """Whether so few samples carry the moment of some row of ``values`` that its interval misleads.

    These are rules of thumb: no study can see a large error that none of its samples has met.
    """
    values = values[values.any(axis=1)]
    samples = values.shape[1]
    if samples < 2 or not len(values):
        return False
    powers = (values / moment_norm(values, exponent)[:, None]) ** exponent
    # The effective sample size: n if n samples have equal powers and the others none.
    effective = powers.sum(axis=1) ** 2 / np.sum(powers**2, axis=1)
    if effective.min() < min(_FEW_PER_EXPONENT * exponent, _FEW_SHARE * samples):
        return True
    if samples < _TAIL_SAMPLES:
        return strong_noise and exponent * _tail_weight(values) >= _HEAVY_TAIL_OF_FEW_SAMPLES
    limit = _HEAVY_TAIL_OF_STRONG_NOISE if strong_noise else _HEAVY_TAIL
    return exponent * _tail_weight(values) >= limit


def _tail_weight(values: Array) -> float:
    """Hill's estimate of the tail of each row, as a mean over the rows.

    From 1/2 on the values look as if they had no variance, and from 1 on no mean.
    """
    samples = values.shape[1]
    count = max(2, int(min(samples / 5, 3 * np.sqrt(samples))))
    top = np.sort(values, axis=1)[:, -count - 1 :]
    return float(np.log(top[:, 1:] / top[:, :1]).mean()) if top.all() else 0.0
