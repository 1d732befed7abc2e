"""A rerun depends on its folder and its pins, and on no setting of the reader's.

The tests build and check a copy of the project whose book is one short notebook.
"""

import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from helpers import ROOT
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

(BUILD_FLAGS,) = re.findall(r"jupyter-book (build .*)", (ROOT / "Makefile").read_text())
BUILD = ["-c", "from jupyter_book.cli.main import main; main()", *BUILD_FLAGS.split()]
NBVAL = ["-m", "pytest", "-v", "book"]

START = """
import matplotlib.pyplot as plt
import numpy as np

import companion as cp
from companion.book import notebook as nb

print(cp.ONLY_IN_THE_COPY, np.array([1 / 3]), plt.rcParams["figure.dpi"])
"""
FIGURE = 'plt.plot([0, 1])\nplt.title("A line")\nplt.show()'
CLAIM = 'nb.claim("the order is 1", 0.98, about=1, key="order")'
CAPTION = "**Figure 1.** A line."


@pytest.fixture(scope="module")
def readers_settings(tmp_path_factory):
    """An environment in which each setting, if a kernel saw it, would spoil the notebook."""
    home = tmp_path_factory.mktemp("home")
    kernel = {"argv": ["false"], "display_name": "Another Python", "language": "python"}
    contents = {
        "matplotlibrc": "figure.dpi: 150\nfont.sans-serif: No Such Font\n",
        "modules/numpy.py": "raise ImportError('the NumPy of a cluster module')",
        "kernels/python3/kernel.json": json.dumps(kernel),
        "profile_default/startup/digits.py": "import numpy; numpy.set_printoptions(precision=2)",
    }
    for name, text in contents.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    folders = ["IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_PATH", "MATPLOTLIBRC", "MPLCONFIGDIR"]
    variables = os.environ | dict.fromkeys(folders, str(home))
    del variables["COMPANION_STRICT"]
    return variables | {
        "MPLBACKEND": "Agg",
        "PYTHONPATH": str(home / "modules"),
        "PYTHONSTARTUP": str(home / "profile_default" / "startup" / "digits.py"),
        "GITHUB_SERVER_URL": "https://git.example.org",
        "GITHUB_REPOSITORY": "group/book",
    }


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a copy")
    for name in ("book/_ext", "book/_static", "scripts", "src/companion"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "tests").mkdir()
    for name in ("_config.yml", "pyproject.toml", "conftest.py", "tests/notebook_results.py"):
        shutil.copy(ROOT / name, folder / name)
    with (folder / "src" / "companion" / "__init__.py").open("a") as source:
        source.write("ONLY_IN_THE_COPY = 42\n")
    (folder / "book" / "page copy.ipynb").write_text("not a notebook")
    for place in (folder, folder / "book"):
        (place / "matplotlibrc").write_text("figure.dpi: 120\nfont.sans-serif: No Such Font\n")

    contents = "format: jb-book\nroot: book/page\nchapters:\n"
    for number in range(6):  # enough pages for Sphinx to read them side by side
        (folder / "book" / f"{number}.md").write_text(f"# Page {number}\n")
        contents += f"- file: book/{number}\n"
    (folder / "_toc.yml").write_text(contents)
    return folder


@pytest.fixture(scope="module")
def run(copy, readers_settings):
    """Save cells as the notebook, under a reader's own kernel, and run Python in the copy."""

    def run(cells, *arguments):
        kernel = {"name": "mine", "display_name": "My kernel", "language": "python"}
        notebook = new_notebook(cells=[new_markdown_cell("# Page"), *cells])
        notebook.metadata.kernelspec = kernel
        nbformat.write(notebook, copy / "book" / "page.ipynb")
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=copy,
            env=readers_settings,
            capture_output=True,
            text=True,
            check=False,
        )
        return done.returncode, done.stdout + done.stderr

    return run


def page(claim=CLAIM):
    cells = [new_code_cell(source) for source in (START, claim, FIGURE)]
    return [*cells, new_markdown_cell(CAPTION)]


def test_the_build_runs_this_folders_code_and_draws_its_figure(run, copy):
    failed, log = run(page(), *BUILD)
    assert not failed, log
    html = (copy / "_build" / "html" / "book" / "page.html").read_text(encoding="utf-8")
    assert "42 [0.33333333] 100.0" in html and re.search("<img.*_images", html)
    assert 'href="https://git.example.org/group/book"' in html
    assert "No source archive" in log and not list(copy.glob("_build/html/*.tar.gz"))


def test_a_caption_with_no_picture_fails_the_build(run):
    failed, log = run([new_code_cell("1 + 1"), new_markdown_cell(CAPTION)], *BUILD)
    assert failed and "Figure 1. has no picture" in log


def test_a_false_claim_fails_the_build(run):
    failed, log = run(page(claim=CLAIM.replace("0.98", "0.5")), *BUILD)
    assert failed and "does not hold that the order is 1" in log


def stream(text, name="stdout"):
    return new_output("stream", name=name, text=text)


def saved(source, *outputs):
    return new_code_cell(source, execution_count=1, outputs=list(outputs))


@pytest.fixture(scope="module")
def refreshed(run, copy):
    failed, log = run(page(), "scripts/refresh_notebooks.py", "book/page.ipynb")
    assert not failed, log
    return nbformat.read(copy / "book" / "page.ipynb", as_version=4).cells[1:4]


@pytest.mark.parametrize("flags", [[], ["--notebooks-alone"]], ids=["test-notebooks", "test"])
def test_nbval_fails_where_a_result_moved_and_nowhere_else(run, refreshed, flags):
    start, claim, figure = refreshed
    assert start.outputs == [stream("42 [0.33333333] 100.0\n")]
    bar = "\r300 samples:  45%|████▌     | 00:02 elapsed, 00:02 left"
    blanks = " " * len(bar)
    notice = stream("Matplotlib is building the font cache; this may take a moment.\n", "stderr")
    larger = {"image/svg+xml": "<svg/>", "text/plain": "<Figure size 1350x570 with 1 Axes>"}
    sound = [
        *refreshed,
        saved("x = 1", notice, stream(f"{bar}\r{blanks}\r")),
        saved("x = 1", stream(blanks)),  # as JupyterLab saves a bar
        saved("print(0.25)", stream(blanks), stream(f"0.25{blanks}\n")),
        saved(FIGURE, new_output("display_data", larger)),
        saved(FIGURE, notice),  # saved with a backend that shows no figure
    ]
    moved = [
        saved("print(0.26)", stream(f"{bar}\r{blanks}\r0.25\n")),
        saved("x = 1", stream("0.25\n")),
        saved("nb.say('0.26')", new_output("display_data", {"text/markdown": "0.25"})),
        saved(CLAIM.replace("0.98", "0.97"), *claim.outputs),
        new_code_cell(CLAIM.replace("0.98", "0.5")),
        saved("x = 1", *figure.outputs),
    ]
    failed, log = run(sound + moved, *NBVAL, *flags)
    verdicts = re.findall(r"Cell \d+ (PASSED|FAILED)", log)
    assert failed and verdicts == ["PASSED"] * len(sound) + ["FAILED"] * len(moved), log
