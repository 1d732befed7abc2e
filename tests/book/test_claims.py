"""A false claim gives a reader a note."""

import math
import re

import nbformat
import numpy as np
import pytest
from helpers import ROOT
from nbclient import NotebookClient

from companion.book import notebook as nb


def execute(notebook, folder):
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    assert not any(out.get("name") == "stderr" for out in outputs)
    return "\n".join(out.get("data", {}).get("text/markdown", "") for out in outputs)


@pytest.mark.parametrize(
    ("chapter", "edit", "note"),
    [
        ("1-introduction", "VISCOSITY, ALPHA, CELLS = 0.01, 2.0, 10", "memory is short"),
        ("2-preliminaries", "VISCOSITY, SAMPLES, STEPS = 1, 8, 256", "exponents .* 1/2 and 1"),
        (
            "3-time-discretization",
            "VISCOSITY, SAMPLES, FINE_STEPS, STEPS = 1, 8, 256, [8, 16, 32]",
            "Milstein has order 1",
        ),
    ],
)
def test_an_edited_chapter_runs_to_its_end_with_a_note(chapter, edit, note, monkeypatch):
    monkeypatch.delenv(nb.STRICT)
    notebook = nbformat.read(ROOT / "book" / f"{chapter}.ipynb", as_version=4)
    (parameters,) = (c for c in notebook.cells if "parameters" in c.metadata.get("tags", []))
    parameters.source += f"\n{edit}"
    text = execute(notebook, ROOT / "book")
    assert re.search(rf"\*\*Note.* does not hold that .*{note}.* Measured: .*\(expected ", text)


def test_a_note_says_what_was_expected_of_each_value_that_fails(monkeypatch):
    notes = []
    monkeypatch.delenv(nb.STRICT, raising=False)
    monkeypatch.setattr(nb, "say", notes.append)
    nb.claim("the ratios are large", [8.17, 0.573, 102.0], above=[10, 1.05, 100])
    nb.claim("the orders are 1", [nb.Estimate(1.3, 1.25, 1.35), 0.95, math.nan], about=1)
    nb.claim("the order is 1", 0.95, about=1)
    assert [note.replace("\N{NBSP}", " ").partition("Measured: ")[2] for note in notes] == [
        "8.17 (expected above 10), 0.573 (expected above 1.05), 102.",
        "1.30 ± 0.05 (expected below 1.1), 0.950, undefined (expected above 0.9).",
    ]


def test_a_claim_includes_the_ends_of_within_but_not_above_and_below(monkeypatch):
    notes = []
    monkeypatch.delenv(nb.STRICT)
    monkeypatch.setattr(nb, "say", notes.append)
    nb.claim("the counts are equal", [3, 4], about=[3, 4], within=0)
    nb.claim("the order is near 1", 1.5, about=1, within=0.5)
    nb.claim("the count is 3", 4, about=3, within=0)
    nb.claim("the ratio is above 1", 1, above=1)
    said = [note.partition("Measured: ")[2] for note in notes]
    assert said == ["4 (expected 3).", "1 (expected above 1)."]


def test_one_value_must_meet_each_of_several_limits():
    nb.claim("the error is the smallest", 1.0, below=[2, 3])
    nb.claim("the order is near both", 1.0, about=[1, 1.05])
    with pytest.raises(AssertionError, match=r"expected below 0\.5"):
        nb.claim("the error is the smallest", 1.0, below=[2, 0.5])


def test_a_claim_judges_booleans_and_unsigned_integers_by_their_values():
    nb.claim("the runs agree", [True, np.True_], about=True)
    nb.claim("the count is near 4", np.uint8([3, 5]), about=np.uint8(4), within=1)
    for measured, about in [(np.False_, True), (np.uint8(0), np.uint8(255))]:
        with pytest.raises(AssertionError, match="expected above"):
            nb.claim("the two are equal", measured, about=about, within=0.5)
