"""Sample paths of the Wiener process, stored as increments."""

from typing import Any, Self

import numpy as np
from scipy.special import chdtr, chdtrc

from . import checks, memory
from .arrays import Array


class BrownianPaths:
    """Seeded Wiener increments on a uniform grid of ``[0, final_time]``.

    Sample ``j`` depends on ``seed``, ``steps`` and ``j`` only, never on the number of samples.
    Slicing, as in ``paths[100:200]``, selects samples.

    Attributes
    ----------
    increments
        A read-only array of shape ``(samples, steps)``.
    indices
        The number of each sample, kept by slicing.

    Examples
    --------
    >>> paths = BrownianPaths(samples=300, steps=2048, seed=0)
    >>> paths[100:200].coarsen(64).increments.shape
    (100, 64)
    """

    def __init__(self, samples: int, steps: int, seed: int = 0, final_time: float = 1.0) -> None:
        samples, steps = checks.count("samples", samples), checks.count("steps", steps)
        seed = checks.count("seed", seed, least=0)
        final_time = checks.positive("final_time", final_time)
        memory.require(
            8 * samples * steps, f"{samples} samples of {steps} steps", "use fewer of either"
        )
        increments = np.empty((samples, steps))
        for j, row in enumerate(increments):
            stream = np.random.SeedSequence(seed, spawn_key=(j,))
            np.random.default_rng(stream).standard_normal(out=row)
        increments *= np.sqrt(final_time / steps)
        self._hold(increments, final_time, np.arange(samples))

    def _hold(self, increments: Array, final_time: float, indices: Array) -> Self:
        increments.flags.writeable = False
        self.increments, self.final_time, self.indices = increments, final_time, indices
        return self

    @classmethod
    def from_increments(cls, increments: Any, final_time: float = 1.0, check: bool = True) -> Self:
        """Paths from your own increments, of shape ``(samples, steps)``.

        Increments that are plainly not of variance k = ``final_time / steps`` are refused,
        unless they are all zero or ``check`` is false.
        """
        final_time = checks.positive("final_time", final_time)
        try:
            array = np.asarray(increments).astype(float, order="C", casting="same_kind")
        except (TypeError, ValueError):
            raise ValueError("increments must be a rectangular array of real numbers") from None
        if array.ndim != 2 or array.size == 0:
            hint = "; several Wiener processes are not supported" if array.ndim > 2 else ""
            raise ValueError(
                f"increments must have shape (samples, steps), got {array.shape}{hint}"
            )
        if not np.isfinite(array).all():
            sample, step = np.argwhere(~np.isfinite(array))[0]
            raise ValueError(f"increments must be finite, but entry [{sample}, {step}] is not")
        if check and array.any():
            _check_variance(array, final_time)
        return cls.__new__(cls)._hold(array, final_time, np.arange(len(array)))

    @property
    def samples(self) -> int:
        """The number of paths."""
        return self.increments.shape[0]

    @property
    def steps(self) -> int:
        """The number of increments in each path."""
        return self.increments.shape[1]

    def coarsen(self, steps: int) -> Self:
        """The same paths with ``steps`` increments, each a sum of the present ones."""
        if self.steps % checks.count("steps", steps):
            raise ValueError(f"steps must divide the paths' {self.steps} steps, got {steps}")
        if steps == self.steps:
            return self
        sums = self.increments.reshape(self.samples, steps, -1).sum(axis=2)
        return self.__new__(type(self))._hold(sums, self.final_time, self.indices)

    def __getitem__(self, key: Any) -> Self:
        if isinstance(key, tuple):
            raise ValueError("paths are indexed by sample only; use coarsen() for fewer steps")
        indices = np.atleast_1d(self.indices[key])
        if not len(indices):
            raise ValueError(f"paths[{key}] selects none of the {self.samples} samples")
        increments = np.atleast_2d(self.increments[key])
        return self.__new__(type(self))._hold(increments, self.final_time, indices)

    def __len__(self) -> int:
        return self.samples

    def __repr__(self) -> str:
        return f"<BrownianPaths: {self.samples} samples, {self.steps} steps to {self.final_time}>"


def _check_variance(increments: Array, final_time: float) -> None:
    samples, steps = increments.shape
    variance, k = float(np.vdot(increments, increments)) / increments.size, final_time / steps

    def plausible(expected: float) -> bool:
        chi_squared = increments.size * variance / expected
        tails = chdtr(increments.size, chi_squared), chdtrc(increments.size, chi_squared)
        return min(tails) > 1e-7

    if plausible(k):
        return
    if plausible(final_time / samples):
        remedy = "the array looks transposed: pass increments.T, of shape (samples, steps)"
    elif 0.8 < variance / k < 1.25:
        return
    elif plausible(1.0):
        remedy = "they look standard normal: multiply them by sqrt(k)"
    else:
        remedy = "pass differences of W rather than its values, and check final_time"
    raise ValueError(
        f"increments of shape {increments.shape} have variance {variance:.3g}, not "
        f"k = final_time / steps = {k:.3g}; {remedy} (check=False accepts them as they are)"
    )
