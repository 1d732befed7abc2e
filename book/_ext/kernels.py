"""What a kernel sees when it builds the book, stores a notebook's outputs or runs under nbval."""

import importlib
import json
import os
import socket
import sys
from pathlib import Path
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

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
    _prefer_socket_files()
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


def _prefer_socket_files() -> None:
    """Reach each kernel through socket files of its own, where the system has them.

    Jupyter picks free TCP ports a moment before the kernel binds them, so two kernels that start
    together can pick the same, and one dies. MyST-NB and nbval have no option for the transport.
    """
    from jupyter_client import KernelManager

    initialise = KernelManager.__init__

    def initialise_with_files(manager: KernelManager, **settings: Any) -> None:
        initialise(manager, **settings)
        stem = Path(gettempdir()) / f"kernel-{uuid4().hex[:12]}"
        if _can_be_socket(f"{stem}-0"):  # Jupyter numbers the files from 1
            manager.transport = "ipc"
            manager.ip = str(stem)

    KernelManager.__init__ = initialise_with_files


def _can_be_socket(path: str) -> bool:
    """Whether a socket file can be made: not on Windows, nor at a path of over 100 or so bytes."""
    try:
        with socket.socket(socket.AF_UNIX) as trial:
            trial.bind(path)
    except (AttributeError, OSError):
        return False
    Path(path).unlink()
    return True
