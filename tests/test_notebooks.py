"""What nbval lets through."""

import re

import nbformat
import pytest
from helpers import ROOT

import companion as cp


@pytest.fixture(params=sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.stem)
def cells(request):
    notebook = nbformat.read(request.param, as_version=4)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_every_stored_cell_was_executed_in_order(cells):
    counts = [cell.execution_count for cell in cells]
    assert counts == list(range(1, len(cells) + 1)), "run make refresh"
    assert not any(out.output_type == "error" for cell in cells for out in cell.outputs)


def test_parameters_are_in_one_cell_after_the_imports(cells):
    assert [i for i, c in enumerate(cells) if "parameters" in c.metadata.get("tags", [])] == [1]


def test_every_figure_has_alt_text(cells):
    for cell in cells:
        if any("image/png" in out.get("data", {}) for out in cell.outputs):
            assert len(cell.metadata.mystnb.image.alt) > 20


def test_the_api_reference_lists_the_public_names():
    page = (ROOT / "book" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"auto\w+:: (\w+)", page)) == sorted(cp.__all__)
