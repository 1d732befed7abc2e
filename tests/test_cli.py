import json

import numpy as np
import pandas as pd
import pytest

import companion as cp
from companion import paper
from companion.cli import main


@pytest.fixture(autouse=True)
def small_meshes(monkeypatch):
    """The full size is covered by the reference tests and by the installation check."""
    monkeypatch.setattr(paper, "TEST1_CELLS", 4)
    monkeypatch.setattr(paper, "TEST2_CELLS", (2, 4, 8))


def test_reproduce_writes_the_table_and_figures(tmp_path):
    flags = ["--samples", "3", "--seed", "7", "--alpha", "0.25", "--engine", "full"]
    assert main(["reproduce", "--out", str(tmp_path / "new"), *flags]) == 0
    files = {path.name: path.read_bytes() for path in (tmp_path / "new").iterdir()}
    for figure in ("figure1", "figure2"):
        assert files[f"{figure}.pdf"].startswith(b"%PDF") and b"PNG" in files[f"{figure}.png"][:4]
    assert b"1/1024 &" in files["table1.tex"]
    settings = json.loads(files["settings.json"])
    assert (settings["seed"], settings["engine"]) == (7, "full") and "numpy" in settings["versions"]
    expected = paper.time_test(cp.paper_problem(0.25), cp.BrownianPaths(3, 2048, seed=7)).errors
    table = pd.read_csv(tmp_path / "new" / "table1.csv", index_col="steps")
    np.testing.assert_allclose(table[paper.TABLE_NORMS], expected[paper.TABLE_NORMS], rtol=1e-7)


def test_one_sample_is_enough(tmp_path):
    assert main(["reproduce", "--out", str(tmp_path), "--samples", "1"]) == 0
    assert "velocity_l2_h1_low" not in pd.read_csv(tmp_path / "table1.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--samples", "0"], "samples"),
        (["--samples", "10000000000"], "GB of memory"),
        (["--alpha", "nan"], "alpha"),
        (["--alpha", "1e6", "--samples", "2"], "blew up"),
        (["--seed", "-1"], "seed"),
        (["--out", __file__], "--out"),
    ],
)
def test_bad_input_is_one_line(flags, message, tmp_path, capsys):
    assert main(["reproduce", "--out", str(tmp_path), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not list(tmp_path.iterdir())
