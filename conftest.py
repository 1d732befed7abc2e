"""Settings shared by the unit tests, the doctests and the notebooks."""

import random
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from kernels import prepare_kernels
from nbval.plugin import IPyNbCell, IPyNbFile
from notebook_results import same_results
from project_files import chapters

ROOT = Path(__file__).parent

# A notebook that was downloaded has no file beside it, and none of the tools that build the book.
ALONE = """
import os, sys
os.chdir({folder!r})
sys.modules.update(dict.fromkeys(["h5py", "jupyter_book", "myst_nb"]))
del os, sys
"""

prepare_kernels()


def pytest_addoption(parser):
    parser.addoption(
        "--notebooks-alone",
        action="store_true",
        help="run each notebook in an empty folder, and without the tools that build the book",
    )


@pytest.fixture(autouse=True)
def seeded_global_generators():
    import numpy as np  # only now, since prepare_kernels decides where it comes from

    np.random.seed(0)  # noqa: NPY002
    random.seed(0)


def pytest_ignore_collect(collection_path):
    """A reader's own file in the book's folder is tested only if it is named."""
    if collection_path.parent == ROOT / "book" and collection_path not in chapters(ROOT):
        return True
    return None


def pytest_collectstart(collector):
    if isinstance(collector, IPyNbFile) and collector.config.getoption("--notebooks-alone"):
        collector.setup = partial(start_alone, collector, collector.setup)


def pytest_itemcollected(item):
    if isinstance(item, IPyNbCell):
        item.compare_outputs = partial(same_results, item)


def start_alone(notebook, start_kernel):
    start_kernel()
    folder = TemporaryDirectory(ignore_cleanup_errors=True)
    notebook.addfinalizer(folder.cleanup)
    reply = notebook.kernel.kc.execute_interactive(ALONE.format(folder=folder.name), silent=True)
    assert reply["content"]["status"] == "ok", reply["content"]
