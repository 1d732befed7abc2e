"""Write Table 1 and both figures to a folder, with a record of how they were made."""

import json
import platform
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from .. import paper
from ..studies.latex import to_latex
from ..studies.norms import DEFAULT_NORMS
from ..studies.study import Study
from .figures import figure1, figure2

_PACKAGES = ("stochastic-stokes-companion", "numpy", "scipy", "scikit-fem", "pandas", "matplotlib")


def write_results(out: Path, in_time: Study, in_space: Study, **settings: Any) -> list[Path]:
    """Write Table 1 from ``in_time`` and the figures from ``in_space``, and list the files.

    ``settings`` are the choices that the studies do not record: seed, path_steps and alpha.
    """
    out.mkdir(parents=True, exist_ok=True)
    written = []

    def file(name: str) -> Path:
        written.append(out / name)
        return written[-1]

    _numbers(in_time, paper.TABLE_NORMS).to_csv(file("table1.csv"), index=False)
    # Scripts read this file, so its plain numbers stay bare. LaTeX sets them alike.
    latex = re.sub(r"\$([\d./]+)\$", r"\1", to_latex(in_time, norms=paper.TABLE_NORMS))
    file("table1.tex").write_text(latex, encoding="utf-8")
    _numbers(in_space, DEFAULT_NORMS).to_csv(file("figures.csv"), index=False)
    for name, figure in (("figure1", figure1(in_space)), ("figure2", figure2(in_space))):
        figure.savefig(file(f"{name}.pdf"))
        figure.savefig(file(f"{name}.png"), dpi=200)
    record = settings | {
        "table1": in_time.described(),
        "figures": in_space.described(),
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
    file("settings.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return written


def _numbers(study: Study, norms: Sequence[str]) -> pd.DataFrame:
    """Errors, orders and, given two samples, their 95 % intervals, flat enough for a CSV file."""
    errors = study.errors
    orders = study.orders
    table = pd.DataFrame({study.size_name: study.sizes}, errors.index)
    for norm in norms:
        table[norm] = errors[norm]
        table[f"{norm}_order"] = orders[norm]
    if len(study.sample_errors) > len(errors):  # there are several samples
        for suffix, ends in (("", study.error_intervals()), ("_order", study.order_intervals())):
            for norm, end in ends[list(norms)]:
                table[f"{norm}{suffix}_{end}"] = ends[norm, end]
    return table.reset_index(drop=errors.index.name == "h")
