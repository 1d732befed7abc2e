"""The result of a convergence study: errors per sample, and the statistics drawn from them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import checks, storage
from ..arrays import Array
from ..labels import SYMBOLS
from . import statistics
from .display import html_table
from .norms import NORMS
from .settings import first_difference
from .statistics import Curve, Estimate


class _Orders(pd.DataFrame):
    """A DataFrame that prints its missing orders as undefined, and says why."""

    def _notes(self) -> list[str]:
        return self.attrs.get("notes", [])

    def __repr__(self) -> str:
        return "\n".join(
            [self.to_string(na_rep="undefined", float_format="{:z.2f}".format), *self._notes()]
        )

    def _repr_html_(self) -> str:
        return self.to_html(na_rep="undefined") + "".join(f"<p>{n}</p>" for n in self._notes())


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Errors and orders, as returned by :func:`time_convergence` and :func:`space_convergence`.

    Tables have a row per level and the columns ``velocity_l2_h1``, ``velocity_max_l2``,
    ``velocity_l2_l2`` and ``pressure_l1_l2``; see :ref:`norms`. In a notebook it shows itself in
    the layout of the paper's table, with 95 % intervals.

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
    # Fields added after version 0.1.0 need plain defaults, which its pickles then fall back on.
    _norms: tuple[str, ...] = tuple(NORMS)
    _notes: tuple[str, ...] = ()

    @property
    def errors(self) -> pd.DataFrame:
        """The root mean square over samples for the velocity, the mean for the pressure."""
        values = statistics.moment_norm(self._values, np.array([NORMS[n] for n in self._norms]))
        return pd.DataFrame(values, self._levels, list(self._norms))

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
        """A sentence for each norm that is left out, cannot converge, or is zero."""
        return list(self._notes) + [
            f"{norm}: the order is undefined where the error is zero (to round-off)."
            for norm, errors in self.errors.items()
            if not errors.all()
        ]

    @property
    def sample_errors(self) -> pd.DataFrame:
        """The error of each sample, with a row per level and sample."""
        rows = pd.MultiIndex.from_product([self._levels, pd.Index(self._indices, name="sample")])
        return pd.DataFrame(self._values.mT.reshape(-1, len(self._norms)), rows, list(self._norms))

    def _intervals(self, estimate: Callable[[str, int], Estimate]) -> pd.DataFrame:
        rows = [[estimate(norm, i)[1:] for norm in self._norms] for i in range(len(self.sizes))]
        columns = pd.MultiIndex.from_product([self._norms, ["low", "high"]])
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

    def plot(
        self,
        norms: str | Sequence[str] | None = None,
        *,
        slopes: Sequence[float] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the errors in ``norms`` (by default all) with 95 % bands, and return the axes.

        ``slopes`` and ``ax`` are as for :func:`plot_convergence`.
        """
        from ..drawing import curves, style  # Matplotlib is slow to import

        lines = {SYMBOLS[norm]: curve(self, norm) for norm in check_norms(self, norms)}
        title = "Errors" if len(lines) > 1 else next(iter(lines))
        with style.axes_for(ax, 1, height=3.7) as axes:
            panel = curves.Panel(title, lines, slopes, f"${size_name(self)}$")
            curves.draw_panels(axes, [panel], own_figure=ax is None)
        return axes[0]

    def save(self, path: str | Path) -> None:
        """Write the whole study to a ``.npz`` file for :func:`load_study`; see :ref:`files`."""
        record = {
            "sizes": self.sizes,
            "engine": self.engine,
            "level_name": self._levels.name,
            "levels": self._levels.to_numpy(),
            "values": self._values,
            "indices": self._indices,
            "digests": np.frombuffer(b"".join(self._path_digests), np.uint8).reshape(-1, 8),
            "norms": self._norms,
            "notes": self._notes,
        }
        storage.write(checks.path(path), "study", record, self._settings)

    def __repr__(self) -> str:
        heading = f"Study of {len(self._indices)} samples"
        errors = self.errors.to_string(float_format="{:#.4g}".format)
        return f"{heading}\n\nErrors\n{errors}\n\nOrders\n{self.orders!r}"

    def _repr_html_(self) -> str:
        samples, ends = len(self._indices), None
        if samples > 1:
            ends = self.error_intervals(), self.order_intervals()
        sizes = pd.Index(self.sizes, name=size_name(self))
        footer = f"{samples} samples; ± gives 95 % intervals." if ends else "One sample."
        return html_table(sizes, self.errors, self.orders, ends, [footer, *self.notes])


def load_study(path: str | Path) -> Study:
    """The study that :meth:`Study.save` wrote. Nothing in the file is executed."""
    remedy = "restore it from a copy, or run it again"
    record, settings = storage.read(checks.path(path), "study", remedy)
    levels = pd.Index(record["levels"], name=record["level_name"])
    digests = [row.tobytes() for row in record["digests"]]
    return Study(
        record["sizes"], record["engine"], levels, record["values"], record["indices"], digests,
        settings, tuple(record["norms"]), tuple(record["notes"]),
    )  # fmt: skip


def size_name(study: Study) -> str:
    return "k" if study._levels.name == "steps" else "h"


def check_norms(study: Study, norms: str | Sequence[str] | None) -> list[str]:
    """A list of norms that the study has: by default, all of them."""
    chosen = list(study._norms if norms is None else [norms] if isinstance(norms, str) else norms)
    for norm in chosen or [""]:
        checks.choice("norms", norm, NORMS)
        if norm not in study._norms:
            reason = next(note for note in study._notes if note.startswith(norm))
            raise ValueError(f"{reason} Give it one, or choose among {', '.join(study._norms)}")
    return chosen


def curve(study: Study, norm: str) -> Curve:
    check_norms(study, [norm])
    return Curve(study.sizes, study._values[:, study._norms.index(norm)], NORMS[norm])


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
        if name := first_difference(first._settings, part._settings):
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
        _notes=tuple(dict.fromkeys(note for part in parts for note in part._notes)),
    )
