"""What a kernel sees when it builds the book, stores a notebook's outputs or runs under nbval."""

import importlib
import json
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
KERNEL = "python3"
# The folder of the kernels' settings, which stands in for those in the reader's home.
SETTINGS = ROOT / "_build" / "kernels"

READERS_VARIABLES = ("IPYTHON", "MATPLOTLIB", "MPL", "PYTHON")  # by how they begin
# These stay, since they say where this Python and its own packages are.
INSTALLATION = {"PYTHONHOME", "PYTHONNOUSERSITE", "PYTHONUSERBASE"}


def prepare_kernels() -> None:
    """Give this process and its kernels this folder's code, and no setting of the reader's.

    Call it before NumPy or Matplotlib is imported. With no backend named, a kernel draws inline.
    """
    _put_own_source_first()
    for name in list(os.environ):
        if name.startswith(READERS_VARIABLES) and name not in INSTALLATION:
            del os.environ[name]
    os.environ.update(
        PYTHONPATH=str(ROOT / "src"),
        IPYTHONDIR=str(SETTINGS),
        JUPYTER_PATH=str(SETTINGS),
        MPLCONFIGDIR=str(SETTINGS),
        # Notebooks run side by side, and their threads would only fight for the cores.
        OPENBLAS_NUM_THREADS="1",
    )
    _register_this_python()
    # This makes Matplotlib's font cache. A kernel that made it would say so on stderr.
    importlib.import_module("matplotlib.font_manager")

    from companion.book.notebook import STRICT

    os.environ[STRICT] = "1"


def _put_own_source_first() -> None:
    """Import from this folder's ``src`` first, and from the reader's PYTHONPATH last."""
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    readers = {Path(entry).resolve() for entry in entries if entry}
    sys.path.sort(key=lambda entry: Path(entry).resolve() in readers)
    sys.path.insert(0, str(ROOT / "src"))


def _register_this_python() -> None:
    """Jupyter looks for a kernel on JUPYTER_PATH first, and starts "python" as this Python."""
    path = SETTINGS / "kernels" / KERNEL / "kernel.json"
    command = ["python", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {"argv": command, "display_name": "Python 3", "language": "python"}
    if not path.exists():  # another process may be reading it
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(kernel), encoding="utf-8")
