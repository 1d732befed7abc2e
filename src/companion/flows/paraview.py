"""Write flows as a time series that ParaView opens."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..meshes.building import cell_edges
from ..meshes.files import import_meshio
from ..spaces.base import point_chunks
from ..support.arrays import Array
from .flow import Flow


def write(path: Path, flows: list[Flow], sample: int) -> Path:
    if path.suffix != ".pvd":
        raise ValueError(f"path must end in .pvd, got {str(path)!r}")
    meshio = import_meshio()
    mesh = flows[0].space.mesh
    path.parent.mkdir(parents=True, exist_ok=True)
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    corners = mesh.t.T.copy()
    inverted = np.linalg.det(cell_edges(mesh.p, mesh.t)) < 0  # VTK integrates signed volumes
    corners[inverted, :2] = corners[inverted, 1::-1]
    cells = [("triangle" if mesh.dim() == 2 else "tetra", corners)]
    chunks = point_chunks(mesh.nvertices, len(flows[0].indices))
    for number, flow in enumerate(flows):
        parts = [_point_data(flow, mesh.p[:, some], sample) for some in chunks]
        data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        name = f"{path.stem}_{number:04d}.vtu"
        meshio.write_points_cells(path.with_name(name), _in_3d(mesh.p.T), cells, point_data=data)
        ElementTree.SubElement(collection, "DataSet", timestep=str(flow.time), file=name)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def _point_data(flow: Flow, x: Array, sample: int) -> dict[str, Array]:
    velocity = _in_3d(flow.velocity(x).mT)
    # The scheme has no pressure at time 0, but ParaView offers only the first frame's arrays.
    pressure = flow.pressure(x) if flow.time > 0 else np.full(velocity.shape[:2], np.nan)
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
