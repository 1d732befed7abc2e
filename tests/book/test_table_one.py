"""Chapter 5 follows what a reader changes: the scheme in the package, or the parameters."""

import shutil
import subprocess
import sys

import nbformat
import pytest
from helpers import ROOT

from companion.book import notebook as nb

CELLS = nbformat.read(ROOT / "book" / "5-experiments.ipynb", as_version=4).cells
IMPORTS, PARAMETERS, *REST = [cell.source for cell in CELLS if cell.cell_type == "code"]
SMALL = "CELLS, SAMPLES = 8, 3"

EDITS = {
    "schemes.milstein": ("schemes.py", "load += d.k * d.force", "load += 0.5 * d.k * d.force"),
    "linear_factor": ("schemes.py", "factor += alpha * alpha", "factor -= alpha * alpha"),
    "increment.py": ("engines/increment.py", "G.slope(v[i], k) * weight", "0 * G.g"),
    "reduced step": ("engines/reduced.py", "1 / (1 + k * self.rates)", "np.exp(-k * self.rates)"),
}


@pytest.mark.parametrize("place", [None, *EDITS])
def test_an_edit_of_the_scheme_fails_the_check_of_table_1(place, tmp_path):
    shutil.copytree(ROOT / "src" / "companion", tmp_path / "companion")
    if place:
        name, old, new = EDITS[place]
        source = (tmp_path / "companion" / name).read_text(encoding="utf-8")
        assert source.count(old) == 1
        (tmp_path / "companion" / name).write_text(source.replace(old, new), encoding="utf-8")
    table, again, check = REST[:3]
    script = "\n".join([IMPORTS, PARAMETERS, SMALL, table, again, check])
    (tmp_path / "chapter.py").write_text(script, encoding="utf-8")
    run = subprocess.run(
        [sys.executable, "chapter.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert ("does not hold that Table 1's first row" in run.stderr) == bool(place), run.stderr
    assert bool(run.returncode) == bool(place)


def test_the_chapter_follows_its_viscosity_and_its_mesh(tmp_path, monkeypatch):
    said = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(nb.STRICT)
    monkeypatch.setattr(nb, "say", lambda text: said.append(" ".join(text.split())))
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    names = {}
    for source in [IMPORTS, PARAMETERS, SMALL, "VISCOSITY = 0.1", *REST]:
        exec(source, names)

    assert any("the memory is 0.17" in text for text in said)  # on this mesh λ₁ is 58
    assert names["share"] > 0.3  # of Exercise 5.2, where the paper's viscosity gives 0.008
    assert [space.h for space in names["spaces"]][-2:] == [1 / 8, 1 / 16]
    changed = "it differs in the problem and the mesh and the number of samples."
    assert sum(changed in text for text in said) == 4  # Tables 5.1 to 5.3, and the slopes
