"""Write flows as a time series that ParaView opens."""

from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..meshes.building import cell_edges, owners
from ..meshes.files import import_meshio
from ..spaces.base import Space, point_chunks
from ..spaces.mixed import MixedSpace
from ..support.arrays import Array
from ..support.storage import replacing
from .flow import Flow

_CELL_TYPES = {3: "triangle", 4: "tetra", 6: "triangle6", 10: "tetra10"}  # by their count of nodes
_EDGES = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]  # in VTK's order; a triangle has three


def write(path: Path, flows: list[Flow], sample: int) -> Path:
    if path.suffix != ".pvd":
        raise ValueError(f"path must end in .pvd, got {str(path)!r}")
    meshio = import_meshio()
    x, cells = _nodes_and_cells(flows[0].space)
    blocks = [(_CELL_TYPES[cells.shape[1]], cells)]
    own_cells = owners(cells)
    chunks = point_chunks(x.shape[1], len(flows[0].indices))
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    with replacing(path) as listing, ExitStack() as frames:
        for number, flow in enumerate(flows):
            parts = [_point_data(flow, x[:, some], own_cells[some], sample) for some in chunks]
            data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            name = f"{path.stem}_{number:04d}.vtu"
            frame = frames.enter_context(replacing(path.with_name(name)))
            meshio.Mesh(_in_3d(x.T), blocks, point_data=data).write(frame, "vtu")
            ElementTree.SubElement(collection, "DataSet", timestep=str(flow.time), file=name)
        ElementTree.ElementTree(root).write(listing, encoding="utf-8", xml_declaration=True)
        # The frames are replaced one by one, and meanwhile an old list would mix two runs.
        path.resolve().unlink(missing_ok=True)
    return path


def _nodes_and_cells(space: Space) -> tuple[Array, Array]:
    """The nodes in columns, and a row of them for each cell. A quadratic one has its edges' too."""
    mesh = space.mesh
    corners = mesh.t.T.copy()
    inverted = np.linalg.det(cell_edges(mesh.p, mesh.t)) < 0  # VTK integrates signed volumes
    corners[inverted, :2] = corners[inverted, 1::-1]
    if not isinstance(space, MixedSpace) or space.degree == 1:
        return mesh.p, corners
    ends = np.sort(corners[:, _EDGES[:3] if space.dim == 2 else _EDGES])
    edges, numbers = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    nodes = np.hstack([mesh.p, mesh.p[:, edges].mean(axis=2)])
    return nodes, np.hstack([corners, mesh.nvertices + numbers.reshape(len(corners), -1)])


def _point_data(flow: Flow, x: Array, cells: Array, sample: int) -> dict[str, Array]:
    velocity = _in_3d(flow.in_cells("velocity", x, cells).mT)
    # A run's start has no pressure, but ParaView offers only the first frame's arrays.
    pressure = np.full(velocity.shape[:2], np.nan)
    if flow.has_pressure:
        pressure = flow.in_cells("pressure", x, cells)
    fields = {"velocity": velocity, "pressure": pressure}
    data = {}
    for name, values in fields.items():
        data[name] = values[sample].copy()  # a view would keep all the samples
        data[f"{name}_mean"] = values.mean(axis=0)
        if len(values) > 1:
            data[f"{name}_variance"] = values.var(axis=0, ddof=1)
    return data


def _in_3d(vectors: Array) -> Array:
    """ParaView treats only three components as a vector."""
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])])
