"""What the pickles of earlier releases name, and where that is now.

Only ``companion/__init__.py`` imports this module, to call :func:`install`.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from . import initial
from .book import examples
from .flows import flow, solution
from .meshes import locate
from .spaces.fourier import FourierSpace
from .spaces.mixed import MixedSpace
from .trials import noise_report

_STORED_WITHOUT_W = (
    "the initial flow goes back to one that an earlier version stored without its W. Compute that "
    "flow again"
)


def install() -> None:
    """Let the pickles of every release open."""
    sys.modules["companion.experiments.examples"] = examples
    sys.modules["companion.spaces.locate"] = locate
    sys.modules["companion.studies.flow"] = flow
    sys.modules["companion.studies.noise_check"] = noise_report
    sys.modules["companion.studies.solution"] = solution
    vars(examples).update(rounded=rounded, kinked=kinked)
    vars(initial).update(Leg=Leg, History=Leg, Past=Past)
    _unpickle_from(FourierSpace, "side_points", "dim", "length")
    _unpickle_from(MixedSpace, "mesh", "periodic", "element")
    flow.Flow.__setstate__ = _unpickle_flow  # type: ignore[attr-defined]


def _unpickle_from(kind: Any, *arguments: str) -> None:
    """Version 0.1.0 pickled all members of a space. Build it again from those named here."""

    def rebuild(space: Any, members: dict[str, Any]) -> None:
        space.__init__(*(members[name] for name in arguments))

    kind.__setstate__ = rebuild


class Leg:
    """A flow's record of its earlier runs, from 0.4.0 to 0.8.0. It opens as their paths' names."""

    def __new__(cls, names: Any, *force: Any) -> Any:
        return np.column_stack([names])


class Past(NamedTuple):
    """A flow's record of its paths in version 0.9.0, whose W also ``summed`` those of calm runs."""

    W: Any
    summed: Any
    felt: Any

    def without_calm_runs(self) -> initial.PastPaths:
        W, summed, felt = self
        if np.isnan(W).any():
            return initial.PastPaths(W, felt, _STORED_WITHOUT_W)
        if not felt.size:
            return initial.PastPaths.empty(len(W))
        all_were_felt = np.array_equal(summed, felt[:, felt.shape[1] - summed.shape[1] :])
        return initial.PastPaths(W, felt, "" if all_were_felt else _STORED_WITHOUT_W)


def _unpickle_flow(opened: flow.Flow, members: dict[str, Any]) -> None:
    """A flow from before version 0.9.0 does not know W, and may know which paths drove it."""
    vars(opened).update(members)
    if isinstance(members.get("past"), Past):
        opened.past = members["past"].without_calm_runs()
    elif "past" not in members:
        W, felt, _ = initial.PastPaths.empty(len(opened.indices))
        opened.past = initial.PastPaths(W, np.hstack([felt, *vars(opened).pop("legs", [])]))
        if opened.time:
            opened.past = opened.past._replace(W=W + np.nan, doubt=_STORED_WITHOUT_W)


# The initial velocities that a problem of version 0.1.0 or 0.2.0 can name.


def rounded(x: Any) -> Any:
    return np.array([np.tanh(np.sin(2 * np.pi * x[1])), np.zeros_like(x[1])])


def kinked(x: Any) -> Any:
    return np.array([np.arcsin(np.sin(2 * np.pi * x[1])), np.zeros_like(x[1])])
