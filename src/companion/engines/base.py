"""What the studies ask of an engine, and the ways in which one can fail."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, State, column_dots
from ..brownian import BrownianPaths
from ..schemes import Scheme
from .coordinates import Coordinates

# A limit of floating point, far from any physical size: the statistics must not overflow.
_LARGEST_SQUARE = 1e100


class NotReducibleError(ValueError):
    """The reduced engine would not give the full engine's answer."""


class BlowUpError(FloatingPointError):
    """A solution left the range of floating point. ``sample`` and ``step`` say where."""

    def __init__(self, sample: int, step: int, steps: int) -> None:
        super().__init__(sample, step, steps)
        self.sample, self.step, self.steps = sample, step, steps

    def __str__(self) -> str:
        return (
            f"the solution blew up in sample {self.sample} at step {self.step} of {self.steps}: "
            "the velocity is huge or not finite; check that the noise is defined for every u, "
            "zero included, as is its derivative, and grows at most linearly (A1), or take more "
            "steps"
        )


class Footprint:
    """What the source of a run's states needs in memory."""

    batch_size: int
    shared_bytes: float  # factors or bases, held once per process
    state_bytes: float  # one sample's velocity and pressure
    scratch_bytes: float = 0  # what else one sample needs during a step


class Engine(Footprint, ABC):
    """One problem on one space."""

    name: str
    coordinates: Coordinates

    @abstractmethod
    def initial(self, samples: int) -> Array:
        """The velocity at time zero."""

    @abstractmethod
    def march(self, scheme: Scheme, paths: BrownianPaths) -> Iterator[State]:
        """(uⁿ, pⁿ) for n = 1, ..., M, in this engine's coordinates."""


def check_bounded(u: Array, paths: BrownianPaths, step: int) -> None:
    bounded = column_dots(u, u) < _LARGEST_SQUARE
    if not bounded.all():
        raise BlowUpError(int(paths.indices[np.argmin(bounded)]), step, paths.steps)
