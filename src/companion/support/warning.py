"""Give a warning at the user's own line, once for a run, wherever in the run it arises."""

import inspect
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple

_INSIDE = ("companion", "numpy", "functools")  # the latter two wrap some of our functions


class Origin(NamedTuple):
    """Where a warning arose, which is what Python's filters and messages go by."""

    filename: str
    lineno: int
    module: str | None


Held = tuple[Warning, Origin | None]  # the package's own warnings point at the user's call instead

_given: ContextVar[set[tuple]] = ContextVar("the warnings that this run has given")
_held: ContextVar[list[Held]] = ContextVar("the warnings that are held back")


def warn(message: str | Warning, origin: Origin | None = None) -> None:
    """Give a warning, by default a UserWarning, unless this run has already given it."""
    warning = UserWarning(message) if isinstance(message, str) else message
    if (held := _held.get(None)) is not None:
        held.append((warning, origin))
        return
    given = _given.get(set())
    key = str(warning), origin
    if key in given:
        return
    if origin is None:
        warnings.warn(warning, stacklevel=_users_level())
    else:
        # With its module's registry, Python shows a warning as seldom as without workers.
        names = getattr(sys.modules.get(origin.module or ""), "__dict__", {})
        registry = names.setdefault("__warningregistry__", {})
        module = origin.module or origin.filename.removesuffix(".py")
        warnings.warn_explicit(
            warning, type(warning), origin.filename, origin.lineno, module, registry
        )
    given.add(key)  # only now, since a trial may have swallowed it as an error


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
def held_warnings(action: Any = None) -> Iterator[list[Held]]:
    """Collect warnings in a list instead of giving them, under the filter ``action`` if any.

    Python's recorder is shared by all threads, so only the main one may use it. Any other thread
    holds only the package's own warnings.
    """
    held: list[Held] = []
    with ExitStack() as stack:
        stack.callback(_held.reset, _held.set(held))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(warnings.catch_warnings(action=action))
            warnings.showwarning = partial(_hold, held)
        yield held


def _hold(
    held: list[Held], message: Any, category: Any, filename: str, lineno: int, *_: Any
) -> None:
    """Stands in for ``warnings.showwarning``, which is not told the module. The stack has it."""
    frame = inspect.currentframe()
    while frame and (frame.f_code.co_filename, frame.f_lineno) != (filename, lineno):
        frame = frame.f_back
    names = frame.f_globals if frame else {}
    # A function that was pickled by value has lost its file's name, but its module has not.
    held.append((message, Origin(names.get("__file__", filename), lineno, names.get("__name__"))))
