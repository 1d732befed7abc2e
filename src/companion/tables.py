"""A study as a table of errors and orders, in the paper's layout."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from . import checks
from .studies.norms import NORMS
from .studies.study import Study

SYMBOLS = {
    "velocity_l2_h1": r"$L^2_\omega L^2_t H^1_x(u)$",
    "velocity_max_l2": r"$L^2_\omega L^\infty_t L^2_x(u)$",
    "velocity_l2_l2": r"$L^2_\omega L^2_t L^2_x(u)$",
    "pressure_l1_l2": r"$L^1_\omega L^1_t L^2_x(p)$",
}


def size_name(study: Study) -> str:
    return "k" if study.errors.index.name == "steps" else "h"


def size_label(size: float) -> str:
    """1/64 where the size is such a fraction, and a decimal otherwise."""
    inverse = 1 / size
    whole = inverse > 1.5 and abs(inverse - round(inverse)) < 1e-9 * inverse
    return f"1/{round(inverse)}" if whole else f"{size:.3g}"


def digits(value: float, count: int = 3) -> str:
    """``count`` significant digits, trailing zeros included."""
    scientific = f"{value:.{count - 1}e}"
    exponent = int(scientific.partition("e")[2] or 0)
    if not -6 < exponent < 6:
        return scientific
    return f"{float(scientific):,.{max(0, count - 1 - exponent)}f}" if value else "0"


def paper_layout(study: Study, norms: Sequence[str], precision: int = 4) -> list[list[str]]:
    """A header, then a row per level: its size, and each norm's error and order."""
    errors, orders = study.errors, study.orders
    rows = [[f"${size_name(study)}$", *(cell for n in norms for cell in (SYMBOLS[n], "order"))]]
    for i, size in enumerate(study.sizes):
        rows.append([size_label(size)])
        for norm in norms:
            order = orders[norm].iloc[i]
            order_text = "" if i == 0 else "undefined" if np.isnan(order) else f"{order:.2f}"
            rows[-1] += [digits(errors[norm].iloc[i], precision), order_text]
    return rows


def to_latex(
    study: Study, path: str | Path | None = None, norms: Sequence[str] = tuple(NORMS)
) -> str:
    """A LaTeX ``tabular`` of errors and orders, also written to ``path`` if that is given."""
    checks.instance("study", study, Study, "the result of time_convergence")
    norms = [norms] if isinstance(norms, str) else norms
    for norm in norms:
        checks.choice("norms", norm, NORMS)
    header, *body = (" & ".join(row) + r" \\" for row in paper_layout(study, norms))
    opening = rf"\begin{{tabular}}{{l{'rr' * len(norms)}}}"
    lines = [opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    if path is not None:
        Path(path).write_text("\n".join(lines), encoding="utf-8")
    return "\n".join(lines)


def numbers(study: Study, norms: Sequence[str]) -> pd.DataFrame:
    """Errors, orders and, given two samples, their 95 % intervals, flat enough for a CSV file."""
    errors, orders = study.errors, study.orders
    has_intervals = len(study.sample_errors) > len(errors)
    table = pd.DataFrame({size_name(study): study.sizes}, errors.index)
    for norm in norms:
        table[norm], table[f"{norm}_order"] = errors[norm], orders[norm]
    if has_intervals:
        for suffix, ends in (("", study.error_intervals()), ("_order", study.order_intervals())):
            for norm, end in ends[list(norms)]:
                table[f"{norm}{suffix}_{end}"] = ends[norm, end]
    return table.reset_index(drop=errors.index.name == "h")
