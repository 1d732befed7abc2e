"""What nbval lets through."""

import doctest
import re
from itertools import groupby, pairwise

import nbformat
import pytest
from helpers import NOTEBOOKS, ROOT

import companion as cp


@pytest.fixture(params=NOTEBOOKS, ids=lambda path: path.stem)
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


def test_each_example_of_the_api_reference_runs_alone():
    runner = doctest.DocTestRunner()
    for name in cp.__all__:
        for example in doctest.DocTestFinder().find(getattr(cp, name), name, globs={}):
            runner.run(example)
    assert runner.tries > 30 and not runner.failures


def test_no_stored_output_holds_a_false_claim_or_a_warning(cells):
    for out in (out for cell in cells for out in cell.outputs):
        assert out.get("name") != "stderr", "run make refresh"
        assert "does not hold" not in out.get("data", {}).get("text/markdown", "")


def test_no_cell_has_a_bare_assertion(cells):
    assert not any(re.search(r"^\s*assert ", cell.source, re.M) for cell in cells)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_figures_and_tables_have_captions_in_order(path):
    cells, numbers = nbformat.read(path, as_version=4).cells, {"Figure": [], "Table": []}
    for cell, following in pairwise(cells):
        data = [out.get("data", {}) for out in cell.get("outputs", [])]
        text = "".join(d.get("text/markdown", "") + d.get("text/html", "") for d in data)
        figure = any("image/png" in d for d in data) or "<script" in text
        if figure or "| :--" in text or "<table" in text:
            kind = "Figure" if figure else "Table"
            caption = re.match(rf"\*\*{kind} ([\d.]+)\.\*\* ", following.source)
            assert caption, cell.source
            numbers[kind].append(caption[1])
    chapter = path.stem.split("-")[0].replace("index", "0")
    papers = {"Figure": ["1", "2"], "Table": ["1"]} if chapter == "5" else {}
    for kind, found in numbers.items():
        ours = [number for number in found if "." in number]
        assert ours == [f"{chapter}.{n}" for n in range(1, len(ours) + 1)]
        assert [number for number in found if "." not in number] == papers.get(kind, [])


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_exercise_has_a_solution_with_a_hidden_check(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    exercises = re.findall(r"^\*\*\d+\.\d+\.\*\*", prose, re.M)
    solutions = [list(run) for folded, run in groupby(cells, is_solution) if folded]
    assert len(solutions) == len(exercises)
    labels = [a for a, b in pairwise(cells) if is_solution(b) and not is_solution(a)]
    for label in labels:  # for JupyterLab; the book has its own
        assert label.source.startswith("***Solution.***") and label.metadata.tags == ["remove-cell"]
    for solution in solutions:
        ours = [cell for cell in solution if "remove-input" in cell.metadata.tags]
        assert any("nb.claim(" in cell.source for cell in ours), solution[0].source
        for cell in solution:
            assert cell in ours or not re.search(r"\bnb\.", cell.source), cell.source
            # JupyterLab folds a cell by these two, and not by its tags.
            assert cell.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}


@pytest.mark.parametrize("chapter", ["9-your-problem", "10-your-scheme"])
def test_the_how_to_chapters_use_only_the_public_names(chapter):
    cells = nbformat.read(ROOT / "book" / f"{chapter}.ipynb", as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    code = code.replace("from companion.book import notebook as nb", "")  # for formatting
    assert re.findall(r".*companion.*", code) == ["import companion as cp"]
    assert set(re.findall(r"\bcp\.(\w+)", code)) <= set(cp.__all__)
