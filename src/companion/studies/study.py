"""The result of a convergence study: errors per sample, and the statistics drawn from them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..arrays import Array
from . import statistics
from .norms import NORMS
from .statistics import Curve, Estimate


class _Orders(pd.DataFrame):
    """A DataFrame that prints its missing orders as undefined, and says why."""

    def _notes(self) -> list[str]:
        return self.attrs.get("notes", [])

    def __repr__(self) -> str:
        return "\n".join([self.to_string(na_rep="undefined"), *self._notes()])

    def _repr_html_(self) -> str:
        return self.to_html(na_rep="undefined") + "".join(f"<p>{n}</p>" for n in self._notes())


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Errors and orders, as returned by :func:`time_convergence` and :func:`space_convergence`.

    Tables have a row per level and the columns ``velocity_l2_h1``, ``velocity_max_l2``,
    ``velocity_l2_l2`` and ``pressure_l1_l2``; see :ref:`norms`.

    Attributes
    ----------
    sizes
        The step k or the mesh size h of each level.
    engine
        The engine that ran: ``"full"``, ``"reduced"`` or ``"full, reduced"``.
    """

    sizes: Array
    engine: str
    _levels: pd.Index
    _values: Array  # (level, norm, sample)
    _indices: Array
    _path_digests: list[bytes]
    _settings: dict[str, Any] = field(default_factory=dict)

    def _table(self, values: Any) -> pd.DataFrame:
        return pd.DataFrame(values, self._levels, list(NORMS))

    @property
    def errors(self) -> pd.DataFrame:
        """The root mean square over samples for the velocity, the mean for the pressure."""
        return self._table(statistics.moment_norm(self._values, np.array([*NORMS.values()])))

    @property
    def orders(self) -> pd.DataFrame:
        """The order between each level and the one before.

        It is NaN, printed as undefined, in the first row and wherever an error is zero.
        """
        errors = self.errors
        logarithms = np.log(errors.where(errors > 0))
        orders = _Orders(logarithms.diff().div(np.diff(np.log(self.sizes), prepend=np.nan), axis=0))
        orders.attrs["notes"] = self.notes
        return orders

    @property
    def notes(self) -> list[str]:
        """A sentence for each norm whose order is undefined because its error is zero."""
        return [
            f"{norm}: the order is undefined where the error is zero (to round-off)."
            for norm, errors in self.errors.items()
            if not errors.all()
        ]

    @property
    def sample_errors(self) -> pd.DataFrame:
        """The error of each sample, with a row per level and sample."""
        rows = pd.MultiIndex.from_product([self._levels, pd.Index(self._indices, name="sample")])
        return pd.DataFrame(self._values.mT.reshape(-1, len(NORMS)), rows, list(NORMS))

    def _intervals(self, estimate: Callable[[str, int], Estimate]) -> pd.DataFrame:
        rows = [[estimate(norm, i)[1:] for norm in NORMS] for i in range(len(self.sizes))]
        columns = pd.MultiIndex.from_product([NORMS, ["low", "high"]])
        return pd.DataFrame(np.reshape(rows, (len(rows), -1)), self._levels, columns)

    def error_intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """Confidence intervals of the errors, in columns ``(norm, "low")``, ``(norm, "high")``."""
        return self._intervals(
            lambda norm, i: statistics.norm_estimate(
                curve(self, norm).values[i], NORMS[norm], confidence
            )
        )

    def order_intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """Confidence intervals of the orders, in the same layout."""

        def order(norm: str, i: int) -> Estimate:
            if i == 0:
                return Estimate(np.nan, np.nan, np.nan)
            return self.fitted_order(norm, slice(i - 1, i + 1), confidence)

        return self._intervals(order)

    def fitted_order(
        self, norm: str, levels: slice = slice(None), confidence: float = 0.95
    ) -> Estimate:
        """The least-squares order over ``levels``, as a named tuple ``(value, low, high)``."""
        checks.instance("levels", levels, slice, "slice(-3, None)")
        if len(self.sizes[levels]) < 2:
            raise ValueError("levels must cover at least two levels for an order; add one")
        return curve(self, norm).order(levels, confidence)

    def __repr__(self) -> str:
        heading = f"Study of {len(self._indices)} samples"
        return f"{heading}\n\nErrors\n{self.errors.to_string()}\n\nOrders\n{self.orders!r}"


def curve(study: Study, norm: str) -> Curve:
    checks.choice("norm", norm, NORMS)
    return Curve(study.sizes, study._values[:, list(NORMS).index(norm)], NORMS[norm])


def described(study: Study) -> dict[str, Any]:
    """How a study was run, in plain values. Each run is listed once, references included."""
    settings = study._settings
    runs = dict.fromkeys((space, steps) for space, steps, _ in settings["levels"])
    return {name: settings[name] for name in ("scheme", "pressure")} | {
        "engine": study.engine,
        "samples": len(study._indices),
        "viscosity": float(settings["viscosity"]),
        "final_time": float(settings["final_time"]),
        "runs": [{"space": space, "steps": steps} for space, steps in runs],
    }


def merge(studies: Iterable[Study]) -> Study:
    """One study from the same study run on different samples, such as slices of one set of paths.

    Studies with different settings, or with a path in common, are refused.
    """
    parts = list(studies) if isinstance(studies, Iterable) else []
    if not parts or not all(isinstance(part, Study) for part in parts):
        raise ValueError("studies must be a non-empty list of Study objects")
    first, seen = parts[0], set[bytes]()
    for part in parts:
        for name, value in first._settings.items():
            if not _same(value, part._settings.get(name)):
                raise ValueError(f"studies differ in their {name}; merge runs of one study only")
        if seen.intersection(part._path_digests):
            raise ValueError("studies share a path, which would count twice; use disjoint slices")
        seen.update(part._path_digests)
    return replace(
        first,
        engine=", ".join(sorted({name for part in parts for name in part.engine.split(", ")})),
        _values=np.concatenate([part._values for part in parts], axis=2),
        _indices=np.concatenate([part._indices for part in parts]),
        _path_digests=[digest for part in parts for digest in part._path_digests],
    )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray):
        tolerance = 1e-12 * np.abs(a).max(initial=0)
        return a.shape == np.shape(b) and np.allclose(a, b, rtol=0, atol=tolerance)
    return bool(a == b)
