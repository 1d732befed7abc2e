"""Read a user's mesh file, or say why it cannot be read."""

import codecs
import gzip
import io
import re
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from ..support import checks
from . import formats
from .building import tidy

# Tags play no part here, and meshio refuses files in which only some entities carry one.
_TAG_SECTIONS = re.compile(rb"^\$(Entities|PhysicalNames)\s.*?^\$End\1\s*?\n", re.S | re.M)
# How the formats name their kinds of cell, in lower case.
_SOLID = "tet|hex|prism|pyramid|wedge"
_LINE_OR_POINT = "edge|line|vertex"
_SUPPORTED = "triangles?|tetra(hedra|hedron)?"
_FORMATS = "Gmsh .msh (2.2 or 4.1), FreeFEM .msh or .mesh, or FEniCS .xdmf, .xml or .xml.gz"


def import_meshio() -> Any:
    """The optional package meshio, or an error that says how to get it."""
    try:
        import meshio
    except ImportError:
        raise ImportError(
            "mesh files need meshio: pip install meshio, or install the extra 'mesh'", name="meshio"
        ) from None
    return meshio


def read_mesh(path: str | Path) -> Any:
    """A triangle or tetrahedron mesh from a file in one of these formats.

    - Gmsh: ``.msh`` in format 2.2 or 4.1, text or binary.
    - FreeFEM: ``.msh`` and ``.mesh``.
    - FEniCS: ``.xdmf`` with XML or HDF5 data (its first mesh), ``.xml`` and ``.xml.gz``.

    Unused nodes, a constant z column, boundary elements and tags are dropped, and cells may have
    either orientation. Overlaps and hanging nodes are refused.
    """
    path = checks.path(path)
    if not path.is_file():
        raise FileNotFoundError(f"path {str(path)!r} is not a file; give the path of a mesh")
    try:
        points, blocks = _read(path)
    except ImportError as error:
        raise ImportError(f"{path.name} needs {error.name}: pip install {error.name}") from error
    except Exception as error:  # a foreign file can make its reader fail in any way
        raise ValueError(
            f"path {str(path)!r} could not be read: {error}. If it is cut short, damaged or of "
            f"another format, save the mesh again as {_FORMATS}"
        ) from error

    # The domain's cells are those of the highest dimension. The others mark its boundary.
    names = {kind.lower(): cells for kind, cells in blocks.items() if len(cells)}
    solids = [kind for kind in names if re.match(_SOLID, kind)]
    kinds = solids or [kind for kind in names if not re.search(_LINE_OR_POINT, kind)]
    if len(kinds) != 1 or not re.fullmatch(_SUPPORTED, kinds[0]):
        raise ValueError(
            f"path {str(path)!r} holds cells of type {sorted(names)}, but only first-order "
            "triangles or tetrahedra are supported; mesh the domain with those and save them (in "
            "Gmsh: element order 1, no recombination, and the domain in a physical group; from "
            "FEniCS, give the file of the mesh, not of its markers)"
        )
    cells = names[kinds[0]].T.astype(int)
    if cells.min() < 0 or cells.max() >= len(points):
        raise ValueError(f"path {str(path)!r} has cells on nodes it does not list; save it again")
    return tidy(points.T, cells)


def _read(path: Path) -> formats.Parts:
    """Undo any compression and encoding, and hand the content to the reader of its format."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in (".msh", ".mesh", ".xml", ".xdmf", ".xmf"):
        return _through_meshio(path)
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):  # the mark of gzip
        content = gzip.decompress(content)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8).strip()
    if not content:
        raise ValueError("it is empty")
    if suffix == ".mesh":
        return formats.medit(content)
    if suffix == ".msh":
        freefem = re.match(rb"\d+\s+\d+\s+\d+\s", content)  # its files open with three counts
        return formats.freefem(content) if freefem else _read_gmsh(content)
    root = ElementTree.fromstring(content.decode(errors="replace"))
    if suffix == ".xml":
        return formats.dolfin(root)
    return formats.xdmf(root, path.parent) or _through_meshio(path)


def _read_gmsh(content: bytes) -> formats.Parts:
    """Give meshio a copy of the file without what it stumbles on."""
    if b"$MeshFormat" not in content:
        raise ValueError("it has neither Gmsh's $MeshFormat nor FreeFEM's three counts at its top")
    _, version, file_type = content.split(maxsplit=3)[:3]
    is_text = file_type == b"0"
    if is_text:  # undo what an editor may have done to it
        content = b"\n".join(line.strip() for line in content.splitlines() if line.strip())
    if b"$EndElements" not in content or not content.rsplit(b"\n", 1)[-1].startswith(b"$End"):
        raise ValueError("it has no complete list of elements")
    if version.startswith(b"2") and b"$Elements\n" in content:
        content = formats.without_gmsh_tags(content, is_text)
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "mesh.msh"
        copy.write_bytes(_TAG_SECTIONS.sub(b"", content + b"\n"))
        try:
            return _through_meshio(copy, "gmsh")
        except (ValueError, TypeError) as error:  # meshio's own words would mislead
            raise ValueError(
                "meshio fails on it, as it does on parametric nodes (save with Mesh.SaveParametric "
                "= 0) and on format 4.0 (convert it: gmsh old.msh -save -format msh41 -o new.msh)"
            ) from error


def _through_meshio(path: Path, file_format: str | None = None) -> formats.Parts:
    meshio = import_meshio()
    said = io.StringIO()
    try:  # meshio prints its reasons, and then exits the interpreter
        with redirect_stdout(said), redirect_stderr(io.StringIO()):
            data = meshio.read(path, file_format)
    except SystemExit:
        raise ValueError(said.getvalue().strip() or f"it is no valid {path.suffix} file") from None
    return data.points, data.cells_dict
