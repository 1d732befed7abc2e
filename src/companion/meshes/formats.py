"""The mesh files that meshio refuses, or rounds to single precision.

Each reader returns the nodes and the cells by type, a row each, numbered from zero.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..support.arrays import Array
from ..support.warning import warn

Parts = tuple[Array, dict[str, Array]]

# The number of nodes in each kind of cell.
_MEDIT_CELLS = {"Edges": 2, "Triangles": 3, "Quadrilaterals": 4, "Tetrahedra": 4, "Hexahedra": 8}
_MEDIT_CELLS |= {"Prisms": 6, "Pyramids": 5, "TrianglesP2": 6, "TetrahedraP2": 10}
_GMSH_NODES = {15: 1, 1: 2, 2: 3, 3: 4, 4: 4}  # point, line, triangle, quadrangle, tetrahedron
# XDMF's kinds of cell that can only mark a boundary.
_BOUNDARY_OF_PLANE = ("polyvertex", "polyline")
_BOUNDARY_OF_SOLID = (*_BOUNDARY_OF_PLANE, "triangle")


def freefem(text: bytes) -> Parts:
    """FreeFEM's .msh: three counts, then rows of nodes, cells and facets that end in a label."""
    lines = text.splitlines()
    nodes, cells, facets = map(int, lines[0].split())
    dim = 3 if lines[1:] and len(lines[1].split()) == 4 else 2
    sizes = np.cumsum([3, nodes * (dim + 1), cells * (dim + 2), facets * (dim + 1)])
    _, points, corners, _ = np.split(_table(text.split(), sizes[-1], 1), sizes[:-1])
    corners = corners.reshape(cells, dim + 2)[:, :-1] - 1
    return points.reshape(nodes, dim + 1)[:, :-1], {"triangle" if dim == 2 else "tetra": corners}


def medit(text: bytes) -> Parts:
    """A .mesh file: sections that each have a name, a count, and rows that end in a label."""
    without_comments = re.sub(r'#.*|".*"', "", text.decode("latin-1"))
    parts = re.split(r"\s([A-Z][a-z]\w+)", " " + without_comments)
    names = parts[1::2]
    bodies = [body.split() for body in parts[2::2]]
    ended = {"End", *_MEDIT_CELLS}.intersection(names) - {"Edges"}
    if "Dimension" not in names or "Vertices" not in names or not ended:
        raise ValueError("it lacks the Dimension, the Vertices or the cells of a .mesh file")
    widths = {"Vertices": int(bodies[names.index("Dimension")][0]), **_MEDIT_CELLS}
    tables: dict[str, list[Array]] = {}
    for name, words in zip(names, bodies, strict=True):
        if name in widths:  # a section may come more than once
            rows = _table(words[1:], int(words[0]), widths[name] + 1)
            tables.setdefault(name, []).append(rows[:, :-1])
    return np.vstack(tables.pop("Vertices")), {k: np.vstack(v) - 1 for k, v in tables.items()}


def dolfin(root: Element) -> Parts:
    """DOLFIN's XML, which has an element for each vertex and for each cell."""
    mesh = root.find("mesh[vertices][cells]")
    if mesh is None:
        raise ValueError("it holds no DOLFIN mesh, so it may be a file of markers or of values")

    def rows(tag: str, keys: list[str]) -> Array:
        items = sorted(mesh.findall(f"{tag}/*"), key=lambda item: int(item.attrib["index"]))
        size = int(mesh.findall(tag)[0].attrib["size"])
        return _table([item.attrib[key] for item in items for key in keys], size, len(keys))

    corners = sorted(key for key in mesh.findall("cells/*")[0].attrib if key != "index")
    points = rows("vertices", list("xyz"[: int(mesh.attrib["dim"])]))
    return points, {mesh.attrib["celltype"]: rows("cells", corners)}


def xdmf(root: Element, folder: Path) -> Parts | None:
    """The first mesh of an XDMF file, or None if it has a layout that is left to meshio."""
    grids = [parts for grid in root.iterfind(".//Domain/Grid") if (parts := _parts(grid))]
    if not grids:
        raise ValueError("it holds no Grid with a Topology and a Geometry")
    (first, *others), *later = grids
    kind = _cell_kind(first)
    boundary = _BOUNDARY_OF_SOLID if kind.lower().startswith("tet") else _BOUNDARY_OF_PLANE
    for part in others:
        if not _cell_kind(part).lower().startswith(boundary):
            raise ValueError("it holds a mesh in several parts; merge them into one Grid")
    mesh = _xdmf_grid(first, folder)
    for grid, *_ in later:
        other = _xdmf_grid(grid, folder) if _cell_kind(grid) == kind else None
        if mesh and other and not np.array_equal(other[0], mesh[0]):
            warn(
                "the XDMF file holds several meshes, and only the first is read; if they are "
                "parts of one domain, merge them into one Grid"
            )
            break
    return mesh


def _parts(grid: Element) -> list[Element]:
    """The parts of a grid at its first time. A collection is spatial unless it says otherwise."""
    children = grid.findall("Grid")
    if not children:
        return grid.findall(".[Topology][Geometry]")  # the grid itself, if it holds a mesh
    parts: list[Element] = []
    for child in children:
        parts += _parts(child)
        if parts and grid.get("CollectionType", "").lower() == "temporal":
            break
    return parts


def _cell_kind(grid: Element) -> str:
    topology = grid.findall("Topology")[0]
    return topology.get("TopologyType") or topology.get("Type", "Mixed")


def _xdmf_grid(grid: Element, folder: Path) -> Parts | None:
    """The mesh of one grid, if its nodes are one plain array and its cells another."""
    items = grid.findall("Geometry/DataItem") + grid.findall("Topology/DataItem")
    if _cell_kind(grid) == "Mixed" or len(items) != 2:
        return None
    for item in items:
        is_indirect = len(item) or "Reference" in item.attrib
        if is_indirect or item.get("Format", "XML") not in ("XML", "HDF"):
            return None
    points, cells = (_data_item(item, folder) for item in items)
    return points, {_cell_kind(grid): cells}


def _data_item(item: Element, folder: Path) -> Array:
    """An array that is written out in the XDMF file, or kept in an HDF5 file beside it."""
    text = (item.text or "").strip()
    shape = map(int, item.attrib["Dimensions"].split())
    if item.get("Format", "XML") == "XML":
        return _table(text.split(), *shape)
    import h5py

    name, _, dataset = text.rpartition(":")
    if not (folder / name).is_file():
        raise FileNotFoundError(f"its data file {name!r} is missing; copy that into {folder}")
    with h5py.File(folder / name, "r") as file:
        return file[dataset][()]


def _table(words: list, rows: int, columns: int) -> Array:
    if len(words) != rows * columns:
        raise ValueError(f"it has {len(words)} numbers where it announces {rows * columns}")
    return np.array(words, dtype=float).reshape(rows, columns)


def without_gmsh_tags(content: bytes, is_text: bool) -> bytes:
    """Take the tags off the elements of a Gmsh 2 file: meshio fails if their counts differ."""
    before, rest = content.split(b"$Elements\n", 1)
    count, rest = rest.split(b"\n", 1)
    body, after = rest.rsplit(b"\n$EndElements", 1)
    if is_text:  # a line holds an element's number, type, count of tags, tags and nodes
        rows = map(bytes.split, body.splitlines())
        body = b"\n".join(b" ".join([*row[:2], b"0", *row[3 + int(row[2]) :]]) for row in rows)
    else:  # a block opens with the type, the count of elements and their count of tags
        words = np.frombuffer(body, np.int32, len(body) // 4)
        blocks = []
        while len(words) and words[0] in _GMSH_NODES:
            kind, size, tags = words[:3].tolist()
            end = 3 + size * (1 + tags + _GMSH_NODES[kind])
            table = np.delete(words[3:end].reshape(size, -1), np.s_[1 : 1 + tags], axis=1)
            blocks += [np.array([kind, size, 0], np.int32), table]
            words = words[end:]
        body = b"".join(block.tobytes() for block in [*blocks, words])
    return b"%s$Elements\n%s\n%s\n$EndElements%s" % (before, count, body, after)
