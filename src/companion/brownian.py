"""Sample paths of Wiener processes: their increments and, on demand, their Lévy areas."""

from typing import Any, Self

import numpy as np
from scipy.special import chdtr, chdtrc

from . import checks, levy, memory
from .arrays import Array


class BrownianPaths:
    """Seeded Wiener increments on a uniform grid of ``[0, final_time]``.

    Sample ``j`` depends on ``seed``, ``steps`` and ``j`` only, never on the number of samples.
    Slicing, as in ``paths[100:200]``, selects samples. ``processes`` asks for that many independent
    processes; adding one leaves the increments of the others as they were.

    Attributes
    ----------
    increments
        A read-only array of shape ``(samples, steps)``, or ``(samples, steps, processes)`` if
        ``processes`` is given.
    indices
        The number of each sample, kept by slicing.

    Examples
    --------
    >>> paths = BrownianPaths(samples=300, steps=2048, seed=0)
    >>> paths[100:200].coarsen(64).increments.shape
    (100, 64)
    """

    # The areas are held, or simulated from the seed, or joined from those of finer paths.
    _areas: Array | None = None
    _seed: int | None = None
    _finer: "BrownianPaths | None" = None

    def __init__(
        self,
        samples: int,
        steps: int,
        seed: int = 0,
        final_time: float = 1.0,
        processes: int | None = None,
    ) -> None:
        samples, steps = checks.count("samples", samples), checks.count("steps", steps)
        self._seed = checks.count("seed", seed, least=0)
        final_time = checks.positive("final_time", final_time)
        count = 1 if processes is None else checks.count("processes", processes)
        memory.require(
            8 * samples * steps * count,
            f"{samples} samples of {steps} steps",
            "use fewer of either",
        )
        increments = np.empty((samples, steps, count))
        for j, path in enumerate(increments):
            path.T[:] = self._stream(j).standard_normal((count, steps))
        increments *= np.sqrt(final_time / steps)
        self._hold(increments if processes else increments[..., 0], final_time, np.arange(samples))

    def _stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))

    def _hold(self, increments: Array, final_time: float, indices: Array) -> Self:
        increments.flags.writeable = False
        self.increments, self.final_time, self.indices = increments, final_time, indices
        return self

    @classmethod
    def from_increments(
        cls, increments: Any, final_time: float = 1.0, check: bool = True, areas: Any = None
    ) -> Self:
        """Paths from your own increments, of shape ``(samples, steps[, processes])``.

        Increments that are plainly not of variance k = ``final_time / steps`` are refused,
        unless they are all zero or ``check`` is false. Several processes must be independent.
        Milstein needs their :attr:`areas` too, and warns if it has none.
        """
        final_time = checks.positive("final_time", final_time)
        array = _finite_array("increments", increments)
        if array.ndim not in (2, 3) or array.size == 0:
            raise ValueError(
                "increments must have shape (samples, steps) or (samples, steps, processes), "
                f"got {array.shape}"
            )
        paths = cls.__new__(cls)._hold(array, final_time, np.arange(len(array)))
        if check:
            for process in np.moveaxis(paths._dW, 2, 0):
                _check_variance(process, final_time, array.shape)
            _check_independence(paths._dW.reshape(-1, paths.processes))
            if array.any() and not array[:, 0].any():
                checks.warn(
                    "increments start with a column of zeros, which counts as a step; "
                    "if it stands for W(0), pass increments[:, 1:]"
                )
        if areas is not None:
            paths._areas = _finite_array("areas", areas)
            levy.validate(paths._areas, paths._dW, final_time / paths.steps, check)
        return paths

    @property
    def samples(self) -> int:
        """The number of paths."""
        return self.increments.shape[0]

    @property
    def steps(self) -> int:
        """The number of increments in each path."""
        return self.increments.shape[1]

    @property
    def processes(self) -> int:
        """The number of Wiener processes."""
        return self._dW.shape[2]

    @property
    def areas(self) -> Array | None:
        """The Lévy areas (Iᵢⱼ - Iⱼᵢ) / 2, of shape ``(samples, steps, processes, processes)``.

        Iᵢⱼ integrates dWᵢ(r) dWⱼ(s) over r < s within a step. Seeded paths simulate them at first
        use, on the grid that they were made on. Your own increments have ``None`` unless given.
        """
        if self._areas is None and self._has_areas:
            size = self.samples * self._area_bytes
            memory.require(size, "the Lévy areas", "take those of a slice of the paths")
            if self._finer is not None:
                self._areas = levy.join(self._finer._dW, self._finer.areas, self.steps)
            else:
                self._areas = np.empty((*self._dW.shape, self.processes))
                for j, dW, area in zip(self.indices, self._dW, self._areas, strict=True):
                    area[:] = levy.simulate(dW, self.final_time / self.steps, self._stream(j, 1))
        if self._areas is not None:
            self._areas.flags.writeable = False
        return self._areas

    @property
    def _dW(self) -> Array:
        return self.increments if self.increments.ndim == 3 else self.increments[..., None]

    @property
    def _has_areas(self) -> bool:
        return any(source is not None for source in (self._areas, self._seed, self._finer))

    @property
    def _area_bytes(self) -> int:
        """For one sample: its finest areas, and as much again for all the coarser ones."""
        return 16 * (self._finer or self).steps * self.processes**2

    def coarsen(self, steps: int) -> Self:
        """The same paths with ``steps`` increments, each a sum of the present ones."""
        if self.steps % checks.count("steps", steps):
            raise ValueError(f"steps must divide the paths' {self.steps} steps, got {steps}")
        if steps == self.steps:
            return self
        sums = self.increments.reshape(self.samples, steps, -1, *self.increments.shape[2:]).sum(2)
        coarse = self.__new__(type(self))._hold(sums, self.final_time, self.indices)
        if self._has_areas and self.increments.ndim == 3:
            coarse._finer = self._finer or self
        return coarse

    def __getitem__(self, key: Any) -> Self:
        if isinstance(key, tuple):
            raise ValueError("paths are indexed by sample only; use coarsen() for fewer steps")
        key = key if np.ndim(self.indices[key]) else [key]
        if not len(self.indices[key]):
            raise ValueError(f"paths[{key}] selects none of the {self.samples} samples")
        some = self.__new__(type(self))
        some._seed, some._finer = self._seed, self._finer and self._finer[key]
        some._areas = None if self._areas is None else self._areas[key]
        return some._hold(self.increments[key], self.final_time, self.indices[key])

    def __len__(self) -> int:
        return self.samples

    def __repr__(self) -> str:
        several = f" of {self.processes} processes" * (self.processes > 1)
        grid = f"{self.steps} steps to {self.final_time}"
        return f"<BrownianPaths: {self.samples} samples{several}, {grid}>"


def _finite_array(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} must be finite, but entry {where} is not")
    return array


def _check_independence(columns: Array) -> None:
    products = columns.T @ columns
    sizes = np.sqrt(np.where(np.diag(products) > 0, np.diag(products), 1))
    correlations = np.triu(products, 1) / np.outer(sizes, sizes)
    i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    if abs(correlations[i, j]) > 7 / np.sqrt(len(columns)):  # seven standard errors
        checks.warn(
            f"increments of processes {i} and {j} have correlation {correlations[i, j]:.2f}, but "
            "the schemes take them as independent; put the correlation into the noises instead"
        )


def _check_variance(increments: Array, final_time: float, shape: tuple[int, ...]) -> None:
    samples, steps = increments.shape
    variance, k = float(np.vdot(increments, increments)) / increments.size, final_time / steps

    def plausible(expected: float) -> bool:
        chi_squared = increments.size * variance / expected
        tails = chdtr(increments.size, chi_squared), chdtrc(increments.size, chi_squared)
        return min(tails) > 1e-7

    if not variance or plausible(k):
        return
    if plausible(final_time / samples):
        remedy = "the array looks transposed: pass increments.T, of shape (samples, steps)"
        if len(shape) == 3:
            remedy = "the array looks transposed: order its axes as (samples, steps, processes)"
    elif 0.8 < variance / k < 1.25:
        return
    elif plausible(1.0):
        remedy = "they look standard normal: multiply them by sqrt(k)"
    else:
        remedy = "pass differences of W rather than its values, and check final_time"
        remedy += ", the order of the axes, and that no eigenvalue scales them" * (len(shape) == 3)
    raise ValueError(
        f"increments of shape {shape} have variance {variance:.3g}, not "
        f"k = final_time / steps = {k:.3g}; {remedy} (check=False accepts them as they are)"
    )
