"""Split the samples into batches, and run them here, on local cores or on an executor."""

import math
import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypedDict

import cloudpickle
import loky
import psutil
from threadpoolctl import threadpool_limits

from .. import checks, memory
from ..brownian import BrownianPaths
from ..engines.base import Footprint
from .progress import progress_bar

Report = Callable[[float], Any]  # takes the work just done, in samples
Job = Callable[[BrownianPaths, Report], Any]
Keep = Callable[[slice, Any], None]  # takes the rows of a finished batch, and its result

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_POLL_SECONDS = 0.2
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
        memory.require(
            workers * (per_worker + _PROCESS_BYTES * (workers > 1)) + 2 * result_bytes * len(paths),
            f"this run of {len(paths)} samples",
            "use fewer samples, saved times or workers, a smaller batch_size or a coarser space",
        )
        results = {}

        def finish(rows: slice, result: Any) -> None:
            results[rows.start] = result
            if keep is not None:
                keep(rows, result)

        with progress_bar(len(paths), self.progress) as bar:
            if self.executor is not None:
                _gather(self.executor, job, paths, batches, finish, bar.update)
            elif workers > 1:
                _on_local_cores(workers, job, paths, batches, finish, bar.update)
            else:
                for rows in batches:
                    finish(rows, job(paths[rows], bar.update))
        return [results[rows.start] for rows in batches]


def _gather(
    executor: Executor,
    job: Job,
    paths: BrownianPaths,
    batches: list[slice],
    finish: Keep,
    report: Report,
    queue: Any = None,
) -> None:
    try:
        token, payload = uuid.uuid4().hex, cloudpickle.dumps(job)
    except Exception as error:
        raise ValueError(
            f"problem cannot be sent to other processes ({error}); keep open files and locks out "
            "of its functions, or leave out workers and executor"
        ) from error
    futures: dict[Any, slice] = {}
    try:
        for rows in batches:
            futures[executor.submit(_run_batch, token, payload, paths[rows])] = rows
        pending = set(futures)
        while pending:
            done, pending = wait(pending, timeout=_POLL_SECONDS)
            # A failure is raised now, but only after the batches that finished with it are kept.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                rows = futures[future]
                finish(rows, future.result())
                report(rows.stop - rows.start if queue is None else 0)
            while queue is not None and not queue.empty():
                report(queue.get())
    except BaseException:
        if queue is None:  # local workers are killed instead
            for future in futures:
                future.cancel()
        raise
    finally:
        _jobs.pop(token, None)


def _on_local_cores(
    workers: int, job: Job, paths: BrownianPaths, batches: list[slice], finish: Keep, report: Report
) -> None:
    # Unlike multiprocessing, loky needs no __main__ guard in a script and can kill its workers.
    queue = loky.backend.get_context().SimpleQueue()
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_enlist, initargs=(queue, os.getpid()), env=ONE_THREAD
    )
    try:
        _gather(pool, job, paths, batches, finish, report, queue)
    finally:
        pool.shutdown(kill_workers=True)


# The state of a worker process. It keeps its last job, whose factorisations serve every batch.
_jobs: dict[str, Job] = {}
_queue: Any = None


def _enlist(queue: Any, parent: int) -> None:
    global _queue
    _queue = queue
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_outlive_nobody, args=(parent,), daemon=True).start()


def _outlive_nobody(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers, so they watch for it."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)


def _run_batch(token: str, payload: bytes, batch: BrownianPaths) -> Any:
    job = _jobs.get(token)
    if job is None:
        _jobs.clear()
        job = _jobs[token] = cloudpickle.loads(payload)
    unsent, sent_at = 0.0, time.monotonic()

    def report(work: float) -> None:
        nonlocal unsent, sent_at
        unsent += work
        if _queue is not None and time.monotonic() > sent_at + _POLL_SECONDS:
            _queue.put(unsent)
            unsent, sent_at = 0.0, time.monotonic()

    with one_blas_thread():
        return job(batch, report)


def one_blas_thread() -> Any:
    """The products here are too small for threads, which would only fight the other workers."""
    return threadpool_limits(limits=1)
