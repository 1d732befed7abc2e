"""Split the samples into batches, and run them here, on local cores or on an executor."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypedDict

from ..brownian import BrownianPaths
from ..support import checks, memory
from .demand import Demand
from .progress import progress_bar
from .sending import Job
from .workers import Keep, gather, on_local_cores

_EXECUTOR_BATCHES = 8  # an executor does not say how many workers it has
_PROCESS_BYTES = 150e6  # a worker with the package imported
_ALLOCATOR_BYTES = 110e6  # that the allocator and BLAS reserve at their first use
_SENT_BYTES = 4_000_000  # of increments in a batch; Dask warns of tasks much larger than this
_KEPT_SAMPLES = 32  # in a batch of a checkpoint, so that little is lost
_REMEDIES = (
    "use a coarser space, fewer samples, steps, saved times or modes, a smaller batch_size or "
    "fewer workers. With many modes most of it goes to Milstein's term and its Lévy areas, which "
    "scheme='euler' avoids (in a study, with reference_scheme='euler')"
)


class RunOptions(TypedDict, total=False):
    workers: int
    executor: Executor | None
    batch_size: int | None
    progress: bool | None


@dataclass(frozen=True)
class Execution:
    """Where and in what batches to run a job: the checked :class:`RunOptions`."""

    workers: int = 1
    executor: Executor | None = None
    batch_size: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        checks.count("workers", self.workers)
        if self.batch_size is not None:
            checks.count("batch_size", self.batch_size)
        if self.executor is not None:
            checks.instance("executor", self.executor, Executor, "client.get_executor()")
            if self.workers > 1:
                raise ValueError("workers and executor both say where to run; give only one")

    @classmethod
    def of(cls, caller: str, options: RunOptions) -> Self:
        """From the keyword arguments that the public function ``caller`` was given."""
        for name in options:
            if name not in RunOptions.__annotations__:
                raise TypeError(
                    f"{caller}() got an unexpected keyword argument {name!r}; its run options are "
                    "workers, executor, batch_size and progress. The paths set the step, so for "
                    "fewer steps pass paths.coarsen(steps); only studies keep a checkpoint"
                )
        return cls(**options)

    def batches(self, paths: BrownianPaths, demand: Demand, kept: bool = False) -> list[slice]:
        """Batches that fit in memory, or else a refusal. ``kept`` ones go into a checkpoint."""
        size = self.batch_size or self._quickest_size(paths, demand, kept)
        while True:
            batches = self._cut(len(paths), size)
            try:
                self._require_memory(demand, batches)
            except memory.TooLargeError:
                if self.batch_size is not None or size == 1:
                    raise
                size = math.ceil(size / 2)
            else:
                return batches

    def _quickest_size(self, paths: BrownianPaths, demand: Demand, kept: bool) -> int:
        limits = [demand.batch_size]
        if self.executor is not None:
            limits.append(_SENT_BYTES // paths.increments[0].nbytes)
        if kept:
            limits += [_KEPT_SAMPLES, math.ceil(len(paths) / 4)]
        return max(1, min(limits))

    def _cut(self, samples: int, size: int) -> list[slice]:
        """Nearly equal batches of at most ``size`` samples."""
        parts = math.ceil(samples / size)
        if self.batch_size is None:  # the same number for each worker
            spread = self.workers if self.executor is None else _EXECUTOR_BATCHES
            parts = min(samples, spread * math.ceil(parts / spread))
        ends = [samples * i // parts for i in range(parts + 1)]
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def _require_memory(self, demand: Demand, batches: list[slice]) -> None:
        workers = min(self.workers, len(batches))
        largest = batches[-1]
        per_worker = demand.batch_bytes(largest.stop - largest.start) + _ALLOCATOR_BYTES
        total = per_worker + demand.result_bytes
        share = 1.0
        if workers > 1:
            total = workers * (per_worker + _PROCESS_BYTES) + demand.result_bytes
            share = max(per_worker, demand.result_bytes) / total
        memory.require(total, f"this run of {len(demand.paths)} samples", _REMEDIES, share)

    def run(
        self, job: Job, paths: BrownianPaths, demand: Demand, keep: Keep | None = None
    ) -> list[Any]:
        """The job's result on each batch, in order."""
        batches = self.batches(paths, demand, keep is not None)
        workers = min(self.workers, len(batches))
        results = {}

        def finish(rows: slice, result: Any) -> None:
            results[rows.start] = result
            if keep is not None:
                keep(rows, result)

        with progress_bar(len(paths), self.progress) as bar:
            if self.executor is not None:
                gather(self.executor, job, paths, batches, finish, bar.update)
            elif workers > 1:
                on_local_cores(workers, job, paths, batches, finish, bar.update)
            else:
                for rows in batches:
                    finish(rows, job(paths[rows], bar.update))
        return [results[rows.start] for rows in batches]
