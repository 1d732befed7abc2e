"""Hand batches to an executor or to local processes, and run them there."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, wait
from contextlib import suppress
from typing import Any

import loky
import psutil
from threadpoolctl import threadpool_limits

from ..brownian import BrownianPaths
from ..support.warning import Held, Origin, held_warnings, warn
from .sending import Job, Parcel, Report, packed

Keep = Callable[[slice, Any], None]  # takes the rows of a finished batch, and its result
Sent = list[tuple[bytes, Origin | None]]  # a worker's warnings, pickled

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_POLL_SECONDS = 0.2
_WARNINGS = "warnings_on_the_worker"  # the attribute in which a failure carries them back


def gather(
    executor: Executor,
    job: Job,
    paths: BrownianPaths,
    batches: list[slice],
    finish: Keep,
    report: Report,
    queue: Any = None,
) -> None:
    """Run the job on each batch, and pass each result to ``finish`` as it comes in.

    Local workers report their progress through ``queue``; any others by finishing a batch.
    """
    parcel = Parcel(job)
    futures: dict[Any, slice] = {}
    try:
        for rows in batches:
            futures[executor.submit(_run_batch, parcel, paths[rows])] = rows
        pending = set(futures)
        while pending:
            done, pending = wait(pending, timeout=_POLL_SECONDS)
            # A failure is raised now, but only after the batches that finished with it are kept.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                rows = futures[future]
                if (error := future.exception()) is not None:
                    _give(vars(error).pop(_WARNINGS, []))
                result, warnings = future.result()
                finish(rows, result)
                _give(warnings)
                report(rows.stop - rows.start if queue is None else 0)
            while queue is not None and not queue.empty():
                report(queue.get())
    finally:
        if queue is None:  # after a failure, local workers are killed instead
            for future in futures:
                future.cancel()
        # An executor's threads share this module, and would keep the job's matrices alive.
        for thread, (token, _) in list(_jobs.items()):
            if token == parcel.token:
                _jobs.pop(thread, None)


def _give(warnings: Sent) -> None:
    for content, origin in warnings:
        warn(pickle.loads(content), origin)


def on_local_cores(
    workers: int, job: Job, paths: BrownianPaths, batches: list[slice], finish: Keep, report: Report
) -> None:
    """Start ``workers`` processes for :func:`gather`, and stop them whatever happens."""
    # Unlike multiprocessing, loky needs no __main__ guard in a script and can kill its workers.
    queue = loky.backend.get_context().SimpleQueue()
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_prepare_worker, initargs=(queue, os.getpid()), env=ONE_THREAD
    )
    try:
        gather(pool, job, paths, batches, finish, report, queue)
    finally:
        pool.shutdown(kill_workers=True)


# A worker keeps its last job, whose factorisations serve every batch. Each thread has its own,
# since a user's function may work in arrays of its own.
_jobs: dict[int, tuple[Any, Job]] = {}
_queue: Any = None


def _prepare_worker(queue: Any, parent: int) -> None:
    global _queue
    _queue = queue
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers, so they watch for it."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)


def _job_in(parcel: Parcel) -> Job:
    thread = threading.get_ident()
    if thread not in _jobs or _jobs[thread][0] != parcel.token:
        _jobs.pop(thread, None)  # frees the last job before the next one is built
        _jobs[thread] = parcel.token, parcel.opened()
    return _jobs[thread][1]


def _run_batch(parcel: Parcel, batch: BrownianPaths) -> tuple[Any, Sent]:
    """The job's result on a batch, and the warnings that arose, for the caller to give."""
    unsent = 0.0
    sent_at = time.monotonic()

    def report(work: float) -> None:
        nonlocal unsent, sent_at
        unsent += work
        if _queue is not None and time.monotonic() > sent_at + _POLL_SECONDS:
            _queue.put(unsent)
            unsent = 0.0
            sent_at = time.monotonic()

    with one_blas_thread():
        with held_warnings():  # importing the job's modules is no part of the run
            job = _job_in(parcel)
        with held_warnings("default") as warnings:  # of every category: the caller's filters decide
            try:
                return job(batch, report), _for_sending(warnings)
            except Exception as error:
                vars(error)[_WARNINGS] = _for_sending(warnings)
                raise


def _for_sending(warnings: list[Held]) -> Sent:
    distinct = {(str(warning), origin): warning for warning, origin in warnings}
    return [(packed(warning), origin) for (_, origin), warning in distinct.items()]


def one_blas_thread() -> Any:
    """Limit BLAS to one thread: a step's products are small, and workers would fight for cores."""
    return threadpool_limits(limits=1)
