"""Split the samples into batches, and run them here, on local cores or on an executor."""

import math
import signal
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypedDict

import cloudpickle
import loky
from threadpoolctl import threadpool_limits

from .. import checks, memory
from ..brownian import BrownianPaths
from ..engines.base import Engine
from .progress import progress_bar

Report = Callable[[float], Any]  # takes the work just done, in samples
Job = Callable[[BrownianPaths, Report], Any]

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_POLL_SECONDS = 0.2
_EXECUTOR_BATCHES = 8  # an executor does not say how many workers it has
_PROCESS_BYTES = 150e6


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

    def run(
        self, job: Job, paths: BrownianPaths, runs: Sequence[Engine], result_bytes: float
    ) -> list[Any]:
        """The job's result on each batch, in order.

        ``runs`` has the engine of each run that the job advances; ``result_bytes`` is per sample.
        """
        spread = self.workers if self.executor is None else _EXECUTOR_BATCHES
        parts = math.ceil(len(paths) / (self.batch_size or min(e.batch_size for e in runs)))
        if self.batch_size is None:
            parts = min(len(paths), spread * math.ceil(parts / spread))
        edges = [len(paths) * part // parts for part in range(parts + 1)]
        batches = [paths[start:stop] for start, stop in pairwise(edges)]
        workers = min(self.workers, parts)

        per_sample = sum(4 * engine.state_bytes + 32 * paths.steps for engine in runs)
        per_sample += max(engine.scratch_bytes for engine in runs)
        per_worker = sum(e.shared_bytes for e in set(runs)) + per_sample * len(batches[-1])
        memory.require(
            workers * (per_worker + _PROCESS_BYTES * (workers > 1)) + 2 * result_bytes * len(paths),
            f"this run of {len(paths)} samples",
            "use fewer samples, saved times or workers, a smaller batch_size or a coarser space",
        )
        with progress_bar(len(paths), self.progress) as bar:
            if self.executor is not None:
                return _gather(self.executor, job, batches, bar.update)
            if workers > 1:
                return _on_local_cores(workers, job, batches, bar.update)
            return [job(batch, bar.update) for batch in batches]


def _gather(
    executor: Executor, job: Job, batches: list[BrownianPaths], report: Report, queue: Any = None
) -> list[Any]:
    try:
        token, payload = uuid.uuid4().hex, cloudpickle.dumps(job)
    except Exception as error:
        raise ValueError(
            f"problem cannot be sent to other processes ({error}); keep open files and locks out "
            "of its functions, or leave out workers and executor"
        ) from error
    futures: dict[Any, int] = {}
    try:
        for batch in batches:
            futures[executor.submit(_run_batch, token, payload, batch)] = len(batch)
        pending = set(futures)
        while pending:
            done, pending = wait(pending, timeout=_POLL_SECONDS)
            for future in done:
                future.result()  # raise a failure now, not after the other batches
                report(futures[future] if queue is None else 0)
            while queue is not None and not queue.empty():
                report(queue.get())
        return [future.result() for future in futures]
    except BaseException:
        if queue is None:  # local workers are killed instead
            for future in futures:
                future.cancel()
        raise
    finally:
        _jobs.pop(token, None)


def _on_local_cores(
    workers: int, job: Job, batches: list[BrownianPaths], report: Report
) -> list[Any]:
    # Unlike multiprocessing, loky needs no __main__ guard in a script and can kill its workers.
    queue = loky.backend.get_context().SimpleQueue()
    pool = loky.ProcessPoolExecutor(workers, initializer=_enlist, initargs=(queue,), env=ONE_THREAD)
    try:
        return _gather(pool, job, batches, report, queue)
    finally:
        pool.shutdown(kill_workers=True)


# The state of a worker process. It keeps its last job, whose factorisations serve every batch.
_jobs: dict[str, Job] = {}
_queue: Any = None


def _enlist(queue: Any) -> None:
    global _queue
    _queue = queue
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C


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
