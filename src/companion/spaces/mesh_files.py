"""Read a user's mesh file through meshio."""

import codecs
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .meshes import tidy

# Tags play no part here, and meshio refuses files in which only some entities carry one.
_TAG_SECTIONS = re.compile(rb"^\$(Entities|PhysicalNames)\s.*?^\$End\1\s*?\n", re.S | re.M)


def import_meshio() -> Any:
    try:
        import meshio
    except ImportError:
        raise ImportError(
            "mesh files need meshio: pip install meshio, or install the extra 'mesh'"
        ) from None
    return meshio


def read_mesh(path: str | Path) -> Any:
    """A triangle or tetrahedron mesh from a Gmsh file (2.2 or 4.1, text or binary).

    Other formats that meshio reads work too. Unused nodes, a constant z column, boundary
    elements and tags are dropped, and cells may have either orientation.
    """
    meshio, path = import_meshio(), Path(path)
    if not path.is_file():
        raise FileNotFoundError(f"path {str(path)!r} is not a file; give the path of a mesh")
    try:
        data = _read_gmsh(meshio, path) if path.suffix.lower() == ".msh" else meshio.read(path)
    except (Exception, SystemExit) as error:  # meshio exits the interpreter on some bad files
        cause = str(error) or type(error).__name__
        raise ValueError(
            f"path {str(path)!r} could not be read as a mesh ({cause}); "
            "save it again from Gmsh in format 2.2 or 4.1"
        ) from error
    dim = max((block.dim for block in data.cells), default=0)
    blocks = [block for block in data.cells if block.dim == dim]
    kinds = sorted({block.type for block in blocks})
    if kinds not in (["triangle"], ["tetra"]):
        raise ValueError(
            f"path {str(path)!r} holds cells of type {kinds}, but only first-order triangles or "
            "tetrahedra are supported; in Gmsh use element order 1, no recombination, and put "
            "the domain in a physical group"
        )
    cells = np.vstack([block.data for block in blocks]).T
    if cells.min() < 0 or cells.max() >= len(data.points):
        raise ValueError(f"path {str(path)!r} has cells on nodes it does not list; save it again")
    return tidy(data.points.T, cells)


def _read_gmsh(meshio: Any, path: Path) -> Any:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8).strip()
    if content.split(maxsplit=3)[2:3] == [b"0"]:  # text: undo what an editor may have done to it
        content = b"\n".join(line.strip() for line in content.splitlines() if line.strip())
    if not content.rsplit(b"\n", 1)[-1].startswith(b"$End"):
        raise ValueError("the file is cut short or is not a Gmsh mesh")
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "mesh.msh"
        copy.write_bytes(_TAG_SECTIONS.sub(b"", content + b"\n"))
        return meshio.gmsh.read(copy)
