"""Wall data that balance, on meshes that do not resolve them."""

import numpy as np
import pytest
from helpers import annulus

import companion as cp

PROFILES = {
    "parabola": lambda y: np.maximum(0, 6 * (y - 0.35) * (0.65 - y) / 0.3**3),
    "plug": lambda y: (np.abs(y - 0.5) < 0.15) / 0.3,
}


def solve(mesh, outlet, surplus=1):
    def wall(x):
        inlet = (x[0] < 1e-9) * 6 * x[1] * (1 - x[1])
        return [inlet + surplus * (x[0] > 1 - 1e-9) * PROFILES[outlet](x[1]), 0, 0][: len(x)]

    return cp.solve(cp.Problem(wall=wall), cp.MixedSpace(mesh), cp.BrownianPaths(1, 2))


@pytest.mark.parametrize("outlet", PROFILES)
@pytest.mark.parametrize("cells", [4, 5, 8, 16])
def test_an_outlet_may_end_inside_a_cell(cells, outlet):
    y = (np.arange(400) + 0.5) / 400
    through = solve(cp.unit_square(cells), outlet).velocity([0.5, y])[0, 0].mean()
    assert through == pytest.approx(1, abs=0.15)
    with pytest.raises(ValueError, match=r"net outflow of 0\.0(5|49)"):
        solve(cp.unit_square(cells), outlet, surplus=1.05)


def test_so_it_may_in_three_dimensions():
    assert solve(cp.unit_cube(4), "parabola").norms()["velocity_l2"][0] > 0.9


def test_a_mesh_that_misses_the_outlet_is_blamed():
    with pytest.warns(UserWarning, match="mesh is too coarse for wall") as caught:
        solve(cp.unit_square(3), "parabola")
    assert len(caught) == 1


@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
@pytest.mark.parametrize("sectors", [5, 10, 20])
@pytest.mark.parametrize("power", [0, 1, 2])
def test_a_turning_cylinder_has_no_opening_to_miss(element, sectors, power):
    def wall(x):
        radius = np.hypot(*x)
        return (radius < 0.5) * np.array([-x[1], x[0]]) / radius**power

    space = cp.MixedSpace(annulus([0.4, 0.7, 1], sectors), element=element)
    flow = cp.solve(cp.Problem(wall=wall), space, cp.BrownianPaths(1, 1))
    np.testing.assert_allclose(flow.velocity([0.4, 0])[0], wall(np.array([0.4, 0])), atol=1e-12)
