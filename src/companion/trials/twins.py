"""Refuse functions that were made in a loop, and so all read the last value of its variable."""

import dis
from collections.abc import Hashable, Mapping
from functools import partial
from inspect import iscode, isfunction, ismodule
from numbers import Number
from types import CodeType
from typing import Any

from ..noise import Noise


def refuse_twins(entries: Mapping[str, Any]) -> None:
    """Refuse two of these named functions, or things made of functions, that cannot differ.

    One function that is listed twice is meant, and so are copies that read no outside variable.
    """
    first_with: dict[tuple, tuple[str, list]] = {}
    for name, entry in entries.items():
        parts = _parts(_members(entry) if isinstance(entry, Noise) else entry)
        first, earlier = first_with.setdefault(tuple(map(_essence, parts)), (name, parts))
        for part, twin in zip(parts, earlier, strict=True):
            if part is not twin and isfunction(part) and (variables := _outside_variables(part)):
                raise ValueError(
                    f"{first} and {name} have the same code and read the same variables "
                    f"({', '.join(variables)}), so they cannot differ. Functions made in a loop "
                    "all read its last value; bind the values, as in lambda x, j=j: ..., or list "
                    "one function twice if you mean a copy"
                )


def _members(noise: Noise) -> list:
    """A noise's attributes and methods, since its class may have been made in the loop too."""
    members = vars(type(noise)) | vars(noise)
    own = [value for name, value in members.items() if not name.startswith(("__", "_abc_"))]
    return [type(noise).__bases__, *own]


def _parts(entry: Any) -> list:
    """The functions and the values that an entry is made of, with those that its functions bind."""
    if isinstance(entry, list | tuple):
        return [part for each in entry for part in _parts(each)]
    parts: list[Any]
    if isinstance(entry, partial):
        parts, bound = list(entry.keywords), [entry.func, *entry.args, *entry.keywords.values()]
    elif isfunction(entry):
        defaults = entry.__defaults__ or ()
        parts, bound = [entry], [*defaults, *(entry.__kwdefaults__ or {}).values()]
    else:
        return [entry]
    for value in bound:  # a bound list is one value, since it may be long
        parts += _parts(value) if callable(value) else [value]
    return parts


def _essence(part: Any) -> Hashable:
    """What two parts share if they must act alike."""
    if isfunction(part):
        return tuple(map(id, [part.__code__, part.__globals__, *(part.__closure__ or ())]))
    return repr(part) if isinstance(part, Number | str) else id(part)


def _outside_variables(function: Any) -> list[str]:
    """The names of the variables that a function reads from outside, other than modules."""
    code, namespace = function.__code__, function.__globals__
    values = {name: namespace[name] for name in _global_names(code) if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        values[name] = cell.cell_contents
    return sorted(name for name, value in values.items() if not ismodule(value))


def _global_names(code: CodeType) -> set[str]:
    # inspect.getclosurevars would miss those of a comprehension, and count attributes too.
    names = {each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"}
    return names.union(*map(_global_names, filter(iscode, code.co_consts)))
