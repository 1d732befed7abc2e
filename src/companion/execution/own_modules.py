"""Pickle a user's own modules by value, so that a parameter set on one reaches the workers."""

import io
import pickle
import re
import sys
import threading
from contextlib import suppress
from inspect import getmodule, isfunction
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

_LOOKUP_BY_STRING = re.compile(rb"(?<![\w.])(eval|exec|globals)\(")
_registry_lock = threading.Lock()


class UnpicklerAtHome(pickle.Unpickler):
    """Loads a pickle in the process that made it, and leaves the user's classes as they are.

    There cloudpickle finds each original class, and would replace its methods by copies that
    no longer follow the variables of their module.
    """

    def find_class(self, module: str, name: str) -> Any:
        if name == "_class_setstate":
            return lambda original, state: original
        return super().find_class(module, name)


class _PicklerForEval(cloudpickle.Pickler):
    """Sends with a user's function the variables that its module may look up by a string."""

    def reducer_override(self, obj: Any) -> Any:
        if isfunction(obj) and _is_users(getmodule(obj)):
            key = id(obj.__globals__)  # cloudpickle keeps one namespace for each module
            if key not in self.globals_ref:
                self.globals_ref[key] = _variables_for_eval(obj.__globals__)
        return super().reducer_override(obj)


def dumps_with_own_modules(content: Any) -> bytes:
    """A pickle that holds the user's own modules as they are now, with any parameter set since."""
    file = io.BytesIO()
    with _registry_lock:
        registered = cloudpickle.list_registry_pickle_by_value()
        own = filter(_is_users, list(sys.modules.values()))
        modules = {module for module in own if module.__name__ not in registered}
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            _PicklerForEval(file).dump(content)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _variables_for_eval(namespace: dict[str, Any]) -> dict[str, Any]:
    """The variables of a module that must travel although no function names them.

    A module that calls eval, exec or globals may read any of them, so it sends all that it can.
    """
    variables = {}
    with suppress(OSError, KeyError):  # the file may be gone, or the function made by exec
        if _LOOKUP_BY_STRING.search(Path(namespace["__file__"]).read_bytes()):
            for name in namespace.keys() - {"__builtins__"}:
                with suppress(Exception):  # such as an open file
                    cloudpickle.dumps(namespace[name])
                    variables[name] = namespace[name]
    return variables


def _is_users(module: Any) -> bool:
    """Whether a module is the user's own: a single file of Python that was not installed."""
    names = vars(module) if type(module) is ModuleType else {}
    name = names.get("__name__", "")
    file = Path(names.get("__file__") or "")
    installed = name in sys.stdlib_module_names or file.parent.name.endswith("-packages")
    return file.name == f"{name}.py" and sys.modules.get(name) is module and not installed
