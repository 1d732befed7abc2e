"""Write Table 1 and both figures to a folder, with a record of how they were made."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from . import paper, tables
from .plots.rates import figure1, figure2
from .studies.norms import NORMS
from .studies.study import Study, described

_PACKAGES = ("stochastic-stokes-companion", "numpy", "scipy", "scikit-fem", "pandas", "matplotlib")


def write_results(out: Path, in_time: Study, in_space: Study, **settings: Any) -> list[Path]:
    """``settings`` are the choices that the studies do not record: seed, path_steps and alpha."""
    out.mkdir(parents=True, exist_ok=True)
    written = []

    def file(name: str) -> Path:
        written.append(out / name)
        return written[-1]

    tables.numbers(in_time, paper.TABLE_NORMS).to_csv(file("table1.csv"), index=False)
    tables.to_latex(in_time, file("table1.tex"), paper.TABLE_NORMS)
    tables.numbers(in_space, list(NORMS)).to_csv(file("figures.csv"), index=False)
    for name, figure in (("figure1", figure1(in_space)), ("figure2", figure2(in_space))):
        figure.savefig(file(f"{name}.pdf"))
        figure.savefig(file(f"{name}.png"), dpi=200)
    record = settings | {
        "table1": described(in_time),
        "figures": described(in_space),
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
    file("settings.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return written
