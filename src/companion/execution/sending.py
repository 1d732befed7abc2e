"""Send a job to a worker, and make sure that it is the same job there."""

import io
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import cloudpickle

from ..brownian import BrownianPaths
from ..support.records import Record, first_difference, same
from ..support.warning import held_warnings
from .own_modules import UnpicklerAtHome, dumps_with_own_modules

Report = Callable[[float], Any]  # takes the work just done, in samples

_REPEATABLE = 1e-9  # the relative gap within which a witness, taken twice, agrees with itself
_IMPORT_ID = uuid.uuid4()  # tells apart processes that have one number on two machines


class Job(Protocol):
    def __call__(self, paths: BrownianPaths, report: Report) -> Any:
        """The result for one batch."""

    def witness(self) -> Record:
        """Values that differ in a process where the job's functions act differently."""


def packed(warning: Warning) -> bytes:
    """A worker's warning for its way back. One that does not travel goes as a class above it."""
    with suppress(Exception):
        content = cloudpickle.dumps(warning)
        pickle.loads(content)
        return content
    category = next(each for each in type(warning).__mro__ if each.__module__ == "builtins")
    return pickle.dumps(category(str(warning)))


class Parcel:
    """A job on its way to the workers, with the witness that they must reproduce.

    The job is pickled twice: with the user's own modules as they are now, and with only their
    names, for a worker to import. A worker takes the first pickle that gives the witness.
    """

    def __init__(self, job: Job) -> None:
        self.token = uuid.uuid4()
        self._sender = (_IMPORT_ID, os.getpid())
        with held_warnings():  # they are the real run's to give
            once = job.witness()
        with held_warnings("ignore"):  # what depends on a filter may differ on a worker
            again = job.witness()
        # A function that draws random numbers differs even from itself, and has had its warning.
        self._witness = {
            name: values for name, values in once.items() if same(values, again[name], _REPEATABLE)
        }
        pickles = []
        for dumps in (dumps_with_own_modules, cloudpickle.dumps):
            try:
                pickles.append(dumps(job))
            except Exception as error:  # the user's objects can fail to pickle in any way
                reason = str(error)
        if not pickles:
            raise ValueError(
                f"problem cannot be sent to other processes ({reason}); keep open files and locks "
                "out of its functions, or leave out workers and executor"
            )
        self._pickles = list(dict.fromkeys(pickles))

    def opened(self) -> Job:
        """The job, as a copy that belongs to the calling worker."""
        at_home = self._sender == (_IMPORT_ID, os.getpid())
        unpickler = UnpicklerAtHome if at_home else pickle.Unpickler
        for content in self._pickles:
            try:
                job = unpickler(io.BytesIO(content)).load()
            except Exception as error:  # loading imports the user's modules
                reason = f"it could not load them ({error})"
                continue
            with held_warnings():
                difference = first_difference(self._witness, job.witness())
            if difference is None:
                return job
            reason = f"it finds another {difference}"
        raise ValueError(
            f"your functions do not work on a worker as they do here: {reason}. If one of them "
            "needs something that does not travel, such as a variable set on an installed package, "
            "bind the value, as in lambda u, sigma=params.sigma: ...; "
            "or leave out workers and executor"
        )
