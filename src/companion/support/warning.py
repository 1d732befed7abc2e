"""Give a warning at the user's own line, once for a run, wherever in the run it arises."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_INSIDE = ("companion", "numpy", "functools")  # the latter two wrap some of our functions

_given: ContextVar[set[str]] = ContextVar("the warnings that this run has given")
_held: ContextVar[list[Warning]] = ContextVar("the warnings that are held back")


def warn(message: str | Warning) -> None:
    """Give a warning, by default a UserWarning, unless this run has already given it."""
    warning = UserWarning(message) if isinstance(message, str) else message
    if (held := _held.get(None)) is not None:
        held.append(warning)
        return
    given = _given.get(set())
    if str(warning) not in given:
        warnings.warn(warning, stacklevel=_users_level())
        given.add(str(warning))  # only now, since a trial may have swallowed it as an error


def _users_level() -> int:
    """The ``stacklevel`` at which the caller's warning points at the user's own line."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
        frame = frame.f_back
        level += 1
    return level


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Around a run, whose trials and batches may all find the same fault."""
    token = _given.set(set())
    try:
        yield
    finally:
        _given.reset(token)


@contextmanager
def held_warnings(action: Any = None) -> Iterator[list[Warning]]:
    """Collect warnings in a list instead of giving them, under the filter ``action`` if any.

    Python's recorder is shared by all threads, so only the main one may use it. Any other thread
    holds only the package's own warnings.
    """
    held: list[Warning] = []
    with ExitStack() as stack:
        stack.callback(_held.reset, _held.set(held))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(warnings.catch_warnings(action=action))
            warnings.showwarning = lambda message, *_: held.append(message)
        yield held
