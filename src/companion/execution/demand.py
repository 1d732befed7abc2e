"""What a job needs in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..brownian import BrownianPaths
from ..engines.base import Run
from ..support import memory

_LIVE_STATES = 5  # the arrays of a state's size that a step holds at once
_STEP_BYTES = 700  # the Python objects of one step
_INCREMENT_BYTES = 32  # one increment, with its coarsened copy and the sums that give W
_BATCH_AREA_BYTES = 250_000_000  # larger batches of Lévy areas are no quicker


def require_steps(steps: int) -> None:
    """Refuse a run whose steps alone cannot fit, before trials and engines work through them."""
    memory.require(steps * _STEP_BYTES, f"a run of {steps} steps", "use fewer steps")


@dataclass(frozen=True)
class Demand:
    """The runs that a job advances together, for an estimate of their memory."""

    runs: Sequence[Run]
    paths: BrownianPaths
    areas: bool  # whether any run uses the Lévy areas
    result_bytes: float  # what is kept of all samples

    @property
    def batch_size(self) -> int:
        """The largest batch that is still quick."""
        size = min(run.engine.batch_size for run in self.runs)
        if self.areas:
            per_sample = self.paths.area_bytes(1) - self.paths.area_bytes(0)
            size = min(size, _BATCH_AREA_BYTES // per_sample)
        return size

    def batch_bytes(self, samples: int) -> float:
        """The peak memory of one process that works on a batch of that many samples."""
        size = sum(engine.shared_bytes for engine in {run.engine for run in self.runs})
        size += max(run.engine.scratch_bytes(run.scheme, samples) for run in self.runs)
        for run in self.runs:
            size += _LIVE_STATES * samples * run.engine.state_bytes
            size += run.steps * (_STEP_BYTES + _INCREMENT_BYTES * samples * self.paths.processes)
        if self.areas and self.paths.has_areas:
            size += self.paths.area_bytes(samples)
        return size
