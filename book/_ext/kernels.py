"""What a kernel sees when it builds the book, stores a notebook's outputs or runs under nbval.

Run as a program, this file starts such a kernel.
"""

import importlib
import json
import os
import socket
import sys
from contextlib import chdir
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

    Call it before NumPy or Matplotlib is imported.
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
    _import_matplotlib("matplotlib.font_manager")

    from companion.book.notebook import STRICT

    os.environ[STRICT] = "1"


def _put_own_source_first() -> None:
    """Import from this folder's ``src`` first, and from the reader's PYTHONPATH last."""
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    readers = {Path(entry).resolve() for entry in entries if entry}
    sys.path.sort(key=lambda entry: Path(entry).resolve() in readers)
    sys.path.insert(0, str(ROOT / "src"))


def _import_matplotlib(module: str = "matplotlib") -> None:
    """Matplotlib reads a matplotlibrc in the folder from which it is first imported."""
    with chdir(SETTINGS):
        importlib.import_module(module)


def _register_this_python() -> None:
    """Jupyter looks for a kernel on JUPYTER_PATH first, and starts "python" as this Python."""
    path = SETTINGS / "kernels" / KERNEL / "kernel.json"
    # -P keeps this file's folder off the kernel's import path.
    command = [
        "python",
        "-P",
        str(Path(__file__).resolve()),
        "-f",
        "{connection_file}",
    ]
    kernel = {"argv": command, "display_name": "Python 3", "language": "python"}
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(
        uuid4().hex
    )  # another process may be reading the file itself
    draft.write_text(json.dumps(kernel), encoding="utf-8")
    draft.replace(path)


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


def _start_kernel() -> None:
    """Start a kernel that draws inline, and reads no matplotlibrc and no system-wide profile."""
    from ipykernel import kernelapp
    from IPython.core import application

    application.SYSTEM_CONFIG_DIRS.clear()
    application.ENV_CONFIG_DIRS.clear()
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    _import_matplotlib()
    kernelapp.launch_new_instance()


if __name__ == "__main__":
    _start_kernel()
