"""The two sides of a slit have nodes in one place, and each side shows its own pressure."""

import meshio
import numpy as np
import pytest
import skfem
from helpers import each_element, steady, with_a_slit
from matplotlib.figure import Figure

import companion as cp
from companion.display.fields import Section


def past_a_baffle(element, dim=2):
    mesh = with_a_slit(cp.unit_square(4), 0.5)
    if dim == 3:
        mesh = (mesh * skfem.MeshLine(np.linspace(0, 1, 3))).to_meshtet()

    def stream(x):
        return [(x[0] % 1 == 0) * 6 * x[1] * (1 - x[1]), 0, 0][:dim]

    return steady(cp.MixedSpace(mesh, element=element), wall=stream)


def assert_each_cell_has_its_own(flow, x, cells, pressures):
    corners = x[:, cells]
    just_inside = corners + 1e-7 * (corners.mean(axis=2, keepdims=True) - corners)
    np.testing.assert_allclose(pressures[cells], flow.pressure(just_inside)[0], atol=1e-3)
    assert np.ptp(pressures[(x[0] == 0.5) & (x[1] == 0.25)]) > 10


@each_element
def test_in_an_export(element, dim, tmp_path):
    flow = past_a_baffle(element, dim)
    flow.export(tmp_path / "baffle.pvd")
    frame = meshio.read(tmp_path / "baffle_0000.vtu")
    x, cells = frame.points.T[:dim], frame.cells[0].data
    assert_each_cell_has_its_own(flow, x, cells, frame.point_data["pressure"])
    np.testing.assert_allclose(
        frame.point_data["velocity"].T[:dim], flow.velocity(x)[0], atol=1e-12
    )


@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
def test_in_a_plot(element):
    flow = past_a_baffle(element)
    shades = flow.plot("pressure", ax=Figure().subplots()).collections[0].get_array()
    section = Section(flow.space, None)
    assert_each_cell_has_its_own(flow, section._points[0], section._cells, shades)
