"""The result of a convergence study: errors per sample, and the statistics drawn from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..support import checks, storage
from ..support.arrays import Array
from ..support.records import FROM_OWN_START, Record, numbered
from .html import html_table
from .moments import MOMENT_NORMS
from .norms import DEFAULT_NORMS, NORMS, listed_norms, pressure_norms
from .reference import reference_name
from .settings import LINEAR_STRENGTH, difference
from .statistics import Curve, Estimate, has_heavy_tail

_STRONG_NOISE = 0.75
_SLICE = "give each study its own slice of one set of paths, also in a run that it goes on from"


class _Orders(pd.DataFrame):
    """A DataFrame that prints its missing orders as undefined, and says why."""

    def _formats(self) -> dict[str, Any]:
        """Orders get two decimals, and any column that a user has added keeps its digits."""
        orders = dict.fromkeys(self.columns.intersection(list(NORMS)), "{:z.2f}".format)
        return {"na_rep": "undefined", "formatters": orders, "float_format": "{:.6g}".format}

    def __repr__(self) -> str:
        return "\n".join([self.to_string(**self._formats()), *self.attrs.get("notes", [])])

    def _repr_html_(self) -> str:
        notes = [f"<p>{escape(note, quote=False)}</p>" for note in self.attrs.get("notes", [])]
        return self.to_html(**self._formats()) + "".join(notes)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Errors and orders, as returned by :func:`time_convergence` and :func:`space_convergence`.

    Tables have a row per level and a column per norm; see :ref:`norms`. In a notebook it shows
    itself in the layout of the paper's table, with 95 % intervals.

    Attributes
    ----------
    sizes
        The step k or the mesh size h of each level; see :ref:`orders`.
    engine
        The engine that ran: ``"full"``, ``"reduced"`` or ``"full, reduced"``.
    """

    sizes: Array
    engine: str
    _levels: pd.Index
    _values: Array  # (level, norm, sample)
    _indices: Array
    _path_digests: list[bytes]  # names that independent samples do not share
    _settings: Record = field(default_factory=dict)
    # Fields added after version 0.1.0 need plain defaults, which its pickles then fall back on.
    _norms: tuple[str, ...] = DEFAULT_NORMS
    _notes: tuple[str, ...] = ()
    _moment: float | None = None
    _start_seeds: tuple[int, ...] = ()  # the seed of each sample's RandomInitial, where it is known

    @property
    def errors(self) -> pd.DataFrame:
        """The root mean square over samples for the velocity, the mean for the pressure."""
        return pd.DataFrame({norm: self.curve(norm).norms() for norm in self._norms}, self._levels)

    def moment(self, q: float) -> Self:
        """The same study with ``(E e^q)^(1/q)`` in every column, where e is a sample's error.

        High moments rest on the few largest errors, so their intervals need many samples.
        With too few there are none, and the study's :attr:`notes` say so.
        """
        return replace(self, _moment=checks.positive("q", q))

    @property
    def orders(self) -> pd.DataFrame:
        """The order between each level and the one before.

        It is NaN, printed as undefined, in the first row and wherever an error is zero.
        """
        orders = _Orders({norm: self.curve(norm).slopes() for norm in self._norms}, self._levels)
        orders.attrs["notes"] = self.notes
        return orders

    @property
    def notes(self) -> list[str]:
        """What to know before quoting the study, a short text for each point.

        A norm may be left out, be zero or lack the samples for an interval. A reference that you
        chose may be too close to the last level, or of a lower degree.
        """
        notes = list(self._notes)
        for norm in self._norms:
            curve = self.curve(norm)
            if not curve.norms().all():
                notes.append(
                    f"{norm}: the order is undefined where the error is zero (to round-off)."
                )
            if curve.heavy_tailed:
                remedy = "use more samples or a lower moment"
                if self._has_exact_moments(norm):
                    remedy += ", or mean_square_errors, which needs no samples"
                notes.append(
                    f"{norm}: rare, large errors can carry this moment, and {len(self._indices)} "
                    "samples cannot bound them. So its errors most likely read too small, and "
                    f"neither they nor the orders get a ±; {remedy}."
                )
        return notes

    def _has_exact_moments(self, norm: str) -> bool:
        """Whether ``mean_square_errors`` gives what this study estimates in that norm."""
        levels = [tuple(run) for run in self._settings.get("levels", [])]
        halved = [(space, 2 * steps, None) for space, steps, _ in levels[::2]]
        is_mean_square = norm in MOMENT_NORMS and self._moment in (None, 2)
        return is_mean_square and self.engine == "reduced" and levels[1::2] == halved

    @property
    def _has_strong_noise(self) -> bool:
        """Whether a linear noise is strong, by alpha² times the run's length."""
        settings = self._settings
        alpha = settings.get("noise", [])  # all that a study from before version 0.9.0 has
        strength = settings.get(LINEAR_STRENGTH, 0 if np.ndim(alpha) else alpha**2)
        length = float(settings.get("final_time", 0)) - settings.get("start_time", 0)
        return round(float(strength * length), 9) > _STRONG_NOISE  # the same on any clock

    @property
    def sample_errors(self) -> pd.DataFrame:
        """The error of each sample, with a row per level and sample."""
        rows = pd.MultiIndex.from_product([self._levels, pd.Index(self._indices, name="sample")])
        return pd.DataFrame(self._values.mT.reshape(-1, len(self._norms)), rows, list(self._norms))

    @property
    def size_name(self) -> str:
        return "k" if self._levels.name == "steps" else "h"

    @property
    def scheme_name(self) -> str | None:
        return self._settings.get("scheme")

    @property
    def _pressure(self) -> str:
        return self._settings.get("pressure", "endpoint")

    def symbol(self, norm: str) -> str:
        return NORMS[norm].symbol(self._pressure, self._moment)

    def check_norms(self, norms: str | Sequence[str] | None) -> list[str]:
        chosen = self._norms if norms is None else listed_norms(norms)
        for norm in chosen:
            if norm not in self._norms:
                raise ValueError(
                    f"{norm} was not measured; choose among {', '.join(self._norms)}, or run the "
                    "study with it in norms= (an ExactSolution with no gradient or no pressure "
                    "leaves out the norms of those)"
                )
        return list(chosen)

    def curve(self, norm: str) -> Curve:
        self.check_norms(norm)
        exponent = self._moment or NORMS[norm].over_samples
        values = self._values[:, self._norms.index(norm)]
        heavy_tailed = has_heavy_tail(values, exponent, self._has_strong_noise)
        return Curve(self.sizes, values, exponent, heavy_tailed)

    def described(self) -> Record:
        # For the settings.json of `companion reproduce`. Each run is listed once, references too.
        settings = self._settings
        runs = dict.fromkeys((space, steps) for space, steps, _ in settings["levels"])
        return {name: settings[name] for name in ("scheme", "pressure")} | {
            "engine": self.engine,
            "samples": len(self._indices),
            "viscosity": float(settings["viscosity"]),
            "final_time": float(settings["final_time"]),
            "runs": [{"space": space, "steps": steps} for space, steps in runs],
        }

    def joined(self, other: Self) -> Self:
        self._check_same_study(other)
        self._check_independent(other)
        seeds_are_known = self._start_seeds and other._start_seeds
        return replace(
            self,
            engine=", ".join(sorted({*self.engine.split(", "), *other.engine.split(", ")})),
            _values=np.concatenate([self._values, other._values], axis=2),
            _indices=np.concatenate([self._indices, other._indices]),
            _path_digests=self._path_digests + other._path_digests,
            _settings=self._settings | other._settings,
            _notes=tuple(dict.fromkeys(self._notes + other._notes)),
            _start_seeds=self._start_seeds + other._start_seeds if seeds_are_known else (),
        )

    def _check_same_study(self, other: Self) -> None:
        ours = {"norms": self._norms, "moment": self._moment} | self._settings
        theirs = {"norms": other._norms, "moment": other._moment} | other._settings
        if self._start_seeds and other._start_seeds:
            # Each RandomInitial may have its own seed. Entries that ignore it are still compared.
            for entry in FROM_OWN_START:
                del ours[entry], theirs[entry]
        if name := difference(ours, theirs):
            remedy = _SLICE if "initial flow" in name else "merge runs of one study only"
            raise ValueError(f"studies differ in their {name}; {remedy}")

    def _check_independent(self, other: Self) -> None:
        shared = set(self._path_digests).intersection(other._path_digests)
        if shared.difference(numbered("initial", other._indices)):
            raise ValueError(
                "studies share a path, a coarsening or mirror image of one, or a sample's seed and "
                "number, so their samples are not independent; use disjoint slices of one set of "
                "paths, or another seed for each study"
            )
        # Any names still shared are of samples with one number, whose start depends on the number.
        if self._start_seeds and other._start_seeds:
            starts = set(zip(self._start_seeds, self._indices, strict=True))
            if starts.intersection(zip(other._start_seeds, other._indices, strict=True)):
                raise ValueError(
                    "studies share the seed of their RandomInitial, so samples with one number "
                    "start alike and are not independent; give each study its own, as in "
                    "RandomInitial(function, seed=job), or a slice of one set of paths"
                )
        elif shared:
            raise ValueError(
                "studies start their samples of one number from the same random field or flow, so "
                f"these are not independent; {_SLICE}"
            )

    def _intervals(self, estimates: list[list[Estimate]]) -> pd.DataFrame:
        """The ends of these estimates, given for each norm and then for each level."""
        ends = [np.array(levels)[:, 1:] for levels in estimates]
        columns = pd.MultiIndex.from_product([self._norms, ["low", "high"]])
        return pd.DataFrame(np.hstack(ends), self._levels, columns)

    def error_intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """Confidence intervals of the errors, in columns ``(norm, "low")``, ``(norm, "high")``.

        The upper end is infinite where the samples cannot tell it; see :ref:`orders`.
        """
        return self._intervals([self.curve(norm).estimates(confidence) for norm in self._norms])

    def order_intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """Confidence intervals of the orders, in the same layout, or NaN where there is none."""
        return self._intervals([self.curve(norm).orders(confidence) for norm in self._norms])

    def fitted_order(
        self, norm: str, levels: slice = slice(None), confidence: float = 0.95
    ) -> Estimate:
        """The least-squares order over ``levels``, as a named tuple ``(value, low, high)``."""
        checks.instance("levels", levels, slice, "slice(-3, None)")
        if len(self.sizes[levels]) < 2:
            raise ValueError("levels must cover at least two levels for an order; add one")
        return self.curve(norm).order(levels, confidence)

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
        from ..display import curves, style  # Matplotlib is slow to import

        lines = {self.symbol(norm): self.curve(norm) for norm in self.check_norms(norms)}
        title = "Errors" if len(lines) > 1 else next(iter(lines))
        with style.axes_for(ax, 1, height=3.7) as axes:
            panel = curves.Panel(title, lines, slopes, f"${self.size_name}$")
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
            "moment": self._moment or 0,
            "start_seeds": self._start_seeds,
        }
        storage.write(checks.path(path), "study", record, self._settings)

    def __repr__(self) -> str:
        heading = f"Study of {len(self._indices)} samples"
        heading += _named_pressure(self)
        if self._moment:
            heading += f", moment {self._moment:g}"
        heading = "\n".join([heading, *_reference_lines(self)])
        errors = self.errors.to_string(float_format="{:#.4g}".format)
        return f"{heading}\n\nErrors\n{errors}\n\nOrders\n{self.orders!r}"

    def _repr_html_(self) -> str:
        return html_table(
            size_name=self.size_name,
            curves={norm: self.curve(norm) for norm in self._norms},
            symbols={norm: self.symbol(norm) for norm in self._norms},
            orders=self.orders,
            footer=footer_lines(self),
        )


def footer_lines(study: Study) -> list[str]:
    """What stands under a table with intervals: the samples, the reference and the notes."""
    samples = len(study._indices)  # noqa: SLF001
    count = f"{samples} samples" if samples > 1 else "One sample"
    count += _named_pressure(study) + ("; ± gives 95 % intervals." if samples > 1 else ".")
    return [count, *_reference_lines(study), *study.notes]


def _named_pressure(study: Study) -> str:
    """The words that say which pressure a study compares, if it has a norm of one."""
    measured = pressure_norms(study.check_norms(None))
    return f', with pressure="{study._pressure}"' if measured else ""  # noqa: SLF001


def _reference_lines(study: Study) -> list[str]:
    """The sentence that names a study's reference, unless the study is too old to record it."""
    settings = study._settings  # noqa: SLF001
    if "levels" not in settings:
        return []
    return [f"Reference: {reference_name(settings, in_time=study.size_name == 'k')}."]


def load_study(path: str | Path) -> Study:
    """The study that :meth:`Study.save` wrote. Nothing in the file is executed."""
    remedy = "restore it from a copy, or run it again"
    record, settings = storage.read(checks.path(path), "study", remedy)
    levels = pd.Index(record["levels"], name=record["level_name"])
    digests = [row.tobytes() for row in record["digests"]]
    return Study(
        sizes=record["sizes"],
        engine=record["engine"],
        _levels=levels,
        _values=record["values"],
        _indices=record["indices"],
        _path_digests=digests,
        _settings=settings,
        _norms=tuple(record["norms"]),
        _notes=tuple(record["notes"]),
        _moment=record.get("moment") or None,
        _start_seeds=tuple(record.get("start_seeds", ())),
    )
