"""Split the samples into batches, and run them here, on local cores or on an executor."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypedDict

from .. import checks, memory
from ..brownian import BrownianPaths
from ..engines.base import Footprint
from .progress import progress_bar
from .workers import Job, Keep, gather, on_local_cores

_EXECUTOR_BATCHES = 8  # an executor does not say how many workers it has
_PROCESS_BYTES = 150e6
_SENT_BYTES = 4e6  # of increments in a batch; Dask warns of tasks much larger than this
_AREA_BYTES = 250e6  # in a batch
_KEPT_SAMPLES = 32  # in a batch of a checkpoint, so that little is lost


class RunOptions(TypedDict, total=False):
    workers: int
    executor: Executor | None
    batch_size: int | None
    progress: bool | None


@dataclass(frozen=True)
class Execution:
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
        for name in options.keys() - RunOptions.__annotations__.keys():
            hint = {
                "steps": "it takes a step per increment, so pass paths.coarsen(steps)",
                "checkpoint": "only studies keep one",
            }.get(name, f"its run options are {', '.join(RunOptions.__annotations__)}")
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}; {hint}")
        return cls(**options)

    def _batches(self, paths: BrownianPaths, limits: list[float], kept: bool) -> list[slice]:
        spread = self.workers
        if self.executor is not None:
            spread, limits = _EXECUTOR_BATCHES, [*limits, _SENT_BYTES // paths.increments[0].nbytes]
        if kept:
            limits = [*limits, _KEPT_SAMPLES, math.ceil(len(paths) / 4)]
        parts = math.ceil(len(paths) / (self.batch_size or max(1, min(limits))))
        if self.batch_size is None:
            parts = min(len(paths), spread * math.ceil(parts / spread))
        return [
            slice(*ends) for ends in pairwise(len(paths) * i // parts for i in range(parts + 1))
        ]

    def run(
        self,
        job: Job,
        paths: BrownianPaths,
        runs: Sequence[Footprint],
        result_bytes: float,
        area_bytes: float = 0,
        keep: Keep | None = None,
    ) -> list[Any]:
        """The job's result on each batch, in order.

        ``runs`` has the engine of each run that the job advances. The bytes are per sample.
        """
        limits = [*(engine.batch_size for engine in runs), _AREA_BYTES // max(area_bytes, 1)]
        batches = self._batches(paths, limits, keep is not None)
        workers = min(self.workers, len(batches))

        per_sample = sum(4 * (engine.state_bytes + paths.increments[0].nbytes) for engine in runs)
        per_sample += max(engine.scratch_bytes for engine in runs) + area_bytes
        per_worker = sum(e.shared_bytes for e in set(runs)) + per_sample * len(paths[batches[-1]])
        gathered = 2 * result_bytes * len(paths)
        total = workers * (per_worker + _PROCESS_BYTES * (workers > 1)) + gathered
        memory.require(
            total,
            f"this run of {len(paths)} samples",
            "use fewer samples, saved times or workers, a smaller batch_size or a coarser space",
            share=max(per_worker, gathered) / total if workers > 1 else 1,
        )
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
