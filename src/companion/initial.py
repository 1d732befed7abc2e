"""Initial velocities that differ from sample to sample: random ones, and computed flows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .spaces.base import Space
from .support import checks
from .support.arrays import Array, Field

_STREAM = 2  # sets a sample's random start apart from the streams of its increments and areas


@dataclass(frozen=True)
class RandomInitial:
    """A random initial velocity ``function(x, rng)``, which is called for each sample.

    ``rng`` is a NumPy generator that depends on ``seed`` and the sample's number only, and is
    independent of every Wiener path. Draw a fixed count of numbers from it, not one for each
    point, and a sample has the same field on every mesh.

    Examples
    --------
    >>> import numpy as np
    >>> import companion as cp
    >>> initial = cp.RandomInitial(lambda x, rng: [rng.normal() * np.sin(2 * np.pi * x[1]), 0])
    """

    function: Callable[[Array, np.random.Generator], Any]
    seed: int = 0

    def __post_init__(self) -> None:
        checks.function("function", self.function, "x, rng")
        checks.count("seed", self.seed, least=0)

    def field(self, sample: int) -> Field:
        """The initial velocity of one sample, as a function of x."""
        # Negative numbers ignore the seed, so that starts with different seeds can be compared.
        seed = self.seed if sample >= 0 else 0
        stream = np.random.SeedSequence(seed, spawn_key=(abs(int(sample)), _STREAM))
        # A copy each time, since spawning from a generator changes its seed sequence.
        return lambda x: self.function(x, np.random.default_rng(copy(stream)))


class PastPaths(NamedTuple):
    """What a flow keeps of the paths behind it, for a restart. Each array has a row per sample."""

    W: Array  # at the flow's time, with a column per process; NaN if that is not known
    felt: Array  # the names of the paths that may have driven the flow
    doubt: str = ""  # why a force cannot rely on W, and a remedy

    @classmethod
    def empty(cls, samples: int) -> Self:
        return cls(np.zeros((samples, 1)), np.empty((samples, 0), bytes))

    def W_of(self, processes: int) -> Array:
        """W for that many processes. One that the flow's last run lacked starts at zero."""
        W = np.zeros((len(self.W), processes))
        W[:, : self.W.shape[1]] = self.W[:, :processes]
        return W

    def after(self, dW: Array) -> Self:
        return self._replace(W=self.W + dW)


class ComputedFlow(ABC):
    """What a problem needs of a flow, to go on from it."""

    time: float
    past: PastPaths

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    @abstractmethod
    def indices(self) -> Array: ...

    @abstractmethod
    def velocity_coefficients(self, rows: Array) -> Array: ...


Initial = Field | RandomInitial | ComputedFlow


def differs_by_sample(initial: Initial | None) -> bool:
    several = isinstance(initial, ComputedFlow) and len(initial.indices) > 1
    return several or isinstance(initial, RandomInitial)


def rows_for(flow: ComputedFlow, samples: Array) -> Array:
    """Where the flow holds the samples with these numbers. A single sample starts them all."""
    rows = {number: row for row, number in enumerate(flow.indices.tolist())}
    if len(flow.indices) == 1:
        return np.zeros(len(samples), dtype=int)
    if missing := [number for number in samples.tolist() if number not in rows]:
        raise ValueError(
            f"initial is a flow of {len(rows)} samples, numbered {min(rows)} to {max(rows)}, but "
            f"lacks sample {missing[0]} of the paths; slice the paths as those of the flow were, "
            "or compute the flow for every sample"
        )
    return np.array([rows[number] for number in samples.tolist()])
