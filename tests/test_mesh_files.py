import sys

import meshio
import numpy as np
import pytest
import skfem
from helpers import DATA

import companion as cp

PLATE = DATA / "plate-4.1-text.msh"


def norms_on(mesh):
    space = cp.MixedSpace(mesh)
    assert space.grid.weights.sum() == pytest.approx(2)
    return cp.solve(cp.paper_problem(), space, cp.BrownianPaths(2, 4)).norms()


@pytest.mark.parametrize("path", sorted(DATA.glob("plate-*.msh")), ids=lambda path: path.stem)
def test_every_gmsh_format_gives_the_same_flow(path):
    mesh = cp.read_mesh(path)
    assert mesh.p.max() == 2  # the stray node is gone
    np.testing.assert_allclose(norms_on(mesh), norms_on(cp.read_mesh(PLATE)), rtol=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(encoding, tmp_path):
    text = PLATE.read_text().replace("fluid", "Flüssigkeit").replace("\n", "\r\n")
    (tmp_path / "PLATE.MSH").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(cp.read_mesh(tmp_path / "PLATE.MSH").p, cp.read_mesh(PLATE).p)


def test_a_mesh_in_memory_may_have_unused_nodes():
    mesh = cp.read_mesh(PLATE)
    untidy = skfem.MeshTri(
        np.c_[[9.0, 9.0], mesh.p], mesh.t[::-1] + 1, sort_t=False, validate=False
    )
    np.testing.assert_allclose(norms_on(untidy), norms_on(mesh), rtol=1e-9)


CORNERS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0], [2, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"quad": [[0, 1, 2, 3]], "triangle": [[1, 4, 2]]}, "only first-order triangles"),
        ({"line": [[0, 1]]}, "physical group"),
        ({"triangle": [[0, 1, 2], [0, 2, 6]]}, "Physical Volume"),
        ({"triangle": [[0, 1, 2], [0, 1, 4]]}, "zero size"),
        ({"triangle": [[0, 1, 3], [2, 4, 5]]}, "2 pieces"),
    ],
)
def test_meshes_that_cannot_be_used(cells, message, tmp_path):
    meshio.write_points_cells(tmp_path / "mesh.vtu", np.array(CORNERS, float), cells)
    with pytest.raises(ValueError, match=message):
        cp.read_mesh(tmp_path / "mesh.vtu")


@pytest.mark.parametrize("content", [b"", b"not a mesh", PLATE.read_bytes()[:-30]], ids=len)
def test_a_broken_file(content, tmp_path):
    (tmp_path / "mesh.msh").write_bytes(content)
    with pytest.raises(ValueError, match="could not be read"):
        cp.read_mesh(tmp_path / "mesh.msh")


def test_a_missing_file_or_a_missing_meshio(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match=r"absent\.msh"):
        cp.read_mesh(tmp_path / "absent.msh")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ImportError, match="pip install meshio"):
        cp.read_mesh(PLATE)
