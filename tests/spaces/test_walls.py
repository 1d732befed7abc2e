"""Wall data carry the flux that they prescribe, also on meshes that do not resolve them."""

import numpy as np
import pytest
import scipy.sparse as sparse
import skfem
from helpers import annulus, each_element, l2_error, steady, unit_box
from scipy.sparse.linalg import spsolve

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
@pytest.mark.parametrize("cells", [3, 4, 5, 8, 16])
def test_an_outlet_may_end_inside_a_cell(cells, outlet):
    through = solve(cp.unit_square(cells), outlet).integral()[0, 0]  # the length is 1
    assert through == pytest.approx(1, abs=2e-3)
    with pytest.raises(ValueError, match=r"net outflow of 0\.0(5|49)"):
        solve(cp.unit_square(cells), outlet, surplus=1.05)


def test_so_it_may_in_three_dimensions():
    assert solve(cp.unit_cube(4), "parabola").integral()[0, 0] == pytest.approx(1, abs=2e-3)


@each_element
@pytest.mark.parametrize("width", [1, 0.5, 0.2])
def test_an_inlet_carries_its_speed_times_its_area(element, dim, width):
    def plug(x):
        is_open = (np.abs(x[1:] - 0.5) < width / 2 - 1e-9).all(axis=0)
        return [is_open * (np.abs(x[0] - 0.5) > 0.5 - 1e-9), 0, 0][:dim]

    space = cp.MixedSpace(unit_box(8 if dim == 2 else 3, dim), element=element)
    rate = steady(space, wall=plug).integral()[0, 0]
    assert rate == pytest.approx(width ** (dim - 1), rel=1e-3 if dim == 2 else 5e-3)


@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
def test_a_pipe_with_a_plug_at_its_ends_carries_the_area_of_its_polygon(element):
    disc = skfem.MeshTri.init_circle(1)
    space = cp.MixedSpace(
        (disc * skfem.MeshLine(np.linspace(0, 1, 4))).to_meshtet(), element=element
    )
    flow = steady(space, wall=lambda x: [0, 0, np.abs(x[2] - 0.5) > 0.5 - 1e-9])
    assert flow.integral()[0, 2] == pytest.approx(space.grid.weights.sum(), rel=1e-6)


@each_element
@pytest.mark.parametrize(
    "radius",
    [lambda r: r > 1 - 1e-9, lambda r: r < 1 - 1e-9, lambda r: r > 0.99, lambda r: r < 0.99],
    ids=["outer", "inner", "outer, loosely", "inner, loosely"],
)
def test_a_curved_wall_may_be_picked_by_its_radius_which_only_its_vertices_have(
    element, dim, radius
):
    ring = annulus([0.5, 0.75, 1], 16)
    mesh = ring if dim == 2 else (ring * skfem.MeshLine(np.linspace(0, 1, 4))).to_meshtet()
    space = cp.MixedSpace(mesh, False if dim == 2 else "z", element)

    def turning(is_moving):
        flow = steady(space, wall=lambda x: [-x[1] * is_moving(x), x[0] * is_moving(x), 0][:dim])
        return flow.velocity(space.points)

    picked = turning(lambda x: radius(np.hypot(x[0], x[1])))
    with_room = turning(lambda x: radius(np.hypot(x[0], x[1]) + 0.2))
    np.testing.assert_allclose(picked, with_room, atol=1e-10)


def lid(x):
    return [x[1] > 1 - 1e-9, *(0 * x[1:])]


@pytest.mark.parametrize(("element", "tolerance"), [("mini", 1e-3), ("taylor-hood", 2e-4)])
def test_a_plain_lid_gives_the_speed_at_the_cavitys_centre(element, tolerance):
    # From the biharmonic equation of the stream function, by finite differences.
    fine, coarse = centre_of_the_cavity(128), centre_of_the_cavity(64)
    flow = steady(cp.MixedSpace(cp.unit_square(16), element=element), wall=lid)
    assert flow.velocity([0.5, 0.5])[0, 0] == pytest.approx((4 * fine - coarse) / 3, abs=tolerance)


def centre_of_the_cavity(cells):
    """∂ψ/∂y at the centre, where Δ²ψ = 0, ψ = 0 on the walls, and ∂ψ/∂y = 1 on the lid."""
    inner = cells - 1
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(inner, inner))
    mirrored = sparse.diags_array(np.r_[2.0, np.zeros(inner - 2), 2.0])  # the ghost points
    laplacian = sparse.kronsum(second, second)
    matrix = laplacian @ laplacian + sparse.kronsum(mirrored, mirrored)
    load = np.zeros((inner, inner))
    load[:, -1] = -2 / cells
    psi = spsolve(matrix.tocsc(), load.ravel()).reshape(load.shape)
    middle = inner // 2
    return (psi[middle, middle + 1] - psi[middle, middle - 1]) * cells / 2


@each_element
def test_no_fluid_leaks_through_the_rim_of_a_plain_lid(element, dim):
    flow = steady(cp.MixedSpace(unit_box(4, dim), element=element), wall=lid)
    np.testing.assert_allclose(flow.integral(), 0, atol=1e-12)
    assert flow.velocity([0.5, 1, 0.5][:dim])[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(("element", "order"), [("mini", 2), ("taylor-hood", 3)])
def test_smooth_data_that_cross_the_walls_keep_their_order(element, order):
    def potential_flow(x):
        return np.exp(x[0]) * np.array([np.cos(x[1]), -np.sin(x[1])])

    errors = []
    for cells in 4, 8, 16:
        space = cp.MixedSpace(cp.unit_square(cells), element=element)
        found = steady(space, wall=potential_flow).velocity(space.points)[0]
        errors.append(l2_error(space, found, potential_flow(space.points)))
    np.testing.assert_allclose(-np.diff(np.log2(errors)), order, atol=0.15)
    assert errors[-1] < 2 * 16.0**-order


@pytest.mark.parametrize("sectors", [12, 16, 32])
def test_a_restart_onto_a_coarser_polygon_keeps_a_rigid_rotation(sectors):
    def turning(x):
        return np.array([-x[1], x[0]])

    fine = steady(cp.MixedSpace(annulus(np.linspace(0.5, 1, 9), 64)), wall=turning)
    coarse = cp.MixedSpace(annulus(np.linspace(0.5, 1, 4), sectors))
    later = cp.solve(
        cp.Problem(wall=turning, initial=fine, start_time=0),
        coarse,
        cp.BrownianPaths(1, 1),
        times=[0],
    )
    found = later.at(0).velocity(coarse.points)[0]
    np.testing.assert_allclose(found, turning(coarse.points), atol=1e-10)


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


@pytest.mark.parametrize(
    "meshes",
    [
        [skfem.MeshTri.init_circle(n) for n in (2, 3)],
        [annulus(np.linspace(0.5, 1, 1 + 2 * n), 16 * n) for n in (1, 2)],
    ],
    ids=["disc", "ring"],
)
def test_smooth_data_that_vanish_at_the_vertices_of_a_round_wall_keep_their_order(meshes):
    def swirl(x):
        return np.round(1 - x[0] ** 2 - x[1] ** 2, 14) * np.array([-x[1], x[0]])

    errors = []
    for mesh in meshes:
        space = cp.MixedSpace(mesh, element="taylor-hood")
        flow = steady(space, wall=swirl, force=lambda t, x: [-8 * x[1], 8 * x[0]])
        errors.append(l2_error(space, flow.velocity(space.points)[0], swirl(space.points)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.1) and errors[1] < 5e-4


def test_a_parabola_in_a_round_pipe_is_exact_with_quadratic_elements():
    def parabola(x):
        return np.array([0 * x[0], 0 * x[0], np.round(1 - x[0] ** 2 - x[1] ** 2, 14)])

    pipe = (skfem.MeshTri.init_circle(1) * skfem.MeshLine(np.linspace(0, 1, 4))).to_meshtet()
    space = cp.MixedSpace(pipe, "z", "taylor-hood")
    flow = steady(space, wall=parabola, force=lambda t, x: [0, 0, 4])
    np.testing.assert_allclose(flow.velocity(space.points)[0], parabola(space.points), atol=1e-9)


@pytest.mark.parametrize("pick", [np.equal, np.greater_equal, np.isclose])
@pytest.mark.parametrize(("inlet", "outlet"), [(0, 0.7), (-0.9, 0.03), (-0.7, 0.1)])
def test_a_flat_outlet_may_be_picked_exactly(inlet, outlet, pick):
    def wall(x):
        return [4 * x[1] * (1 - x[1]) * ((x[0] == inlet) | pick(x[0], outlet)), 0, 0]

    ticks = np.linspace(0, 1, 4)
    duct = skfem.MeshTet.init_tensor(np.linspace(inlet, outlet, 4), ticks, ticks)
    flow = steady(cp.MixedSpace(duct, "z", "taylor-hood"), wall=wall)
    np.testing.assert_allclose(flow.velocity([(inlet + outlet) / 2, 0.3, 0.4])[0, 0], 0.84)
    assert flow.integral()[0, 0] / (outlet - inlet) == pytest.approx(2 / 3)
    assert flow.traction(lambda x: pick(x[0], outlet)).weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
@pytest.mark.parametrize("sign", [1, -1], ids=["between the vertices", "at the vertices"])
def test_a_jet_for_each_facet_carries_its_flux(element, sign):
    space = cp.MixedSpace(cp.unit_square(8), "x", element)
    flow = steady(space, wall=lambda x: [0, sign * np.cos(16 * np.pi * x[0]) < 0])
    assert flow.integral()[0, 1] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
def test_a_plug_and_a_parabola_balance_in_a_round_pipe_although_not_on_its_polygon(element):
    pipe = (skfem.MeshTri.init_circle(3) * skfem.MeshLine(np.linspace(0, 0.4, 3))).to_meshtet()
    space = cp.MixedSpace(pipe, element=element)

    def rate(plug):
        def wall(x):
            return [0, 0, (x[2] == 0) * plug + (x[2] == 0.4) * (1 - x[0] ** 2 - x[1] ** 2)]

        return cp.solve(cp.Problem(wall=wall), space, cp.BrownianPaths(1, 1)).integral()[0, 2] / 0.4

    assert rate(0.5) == pytest.approx(np.pi / 2, rel=5e-3)
    with pytest.raises(ValueError, match="net inflow"):
        rate(0.52)


def test_so_it_does_on_a_round_wall():
    def source(x):  # of the flux 2π
        return x / np.sum(x**2, axis=0)

    def wall(x):
        is_open = np.cos(16 * np.arctan2(x[1], x[0])) < 0
        return source(x) * np.where(np.hypot(*x) < 0.75, 0.5, is_open)

    space = cp.MixedSpace(annulus([0.5, 0.75, 1], 16), element="taylor-hood")
    angles = np.linspace(0, 2 * np.pi, 3200, endpoint=False)
    circle = 0.75 * np.array([np.cos(angles), np.sin(angles)])
    outward = np.sum(steady(space, wall=wall).velocity(circle)[0] * circle, axis=0)
    assert 2 * np.pi * outward.mean() == pytest.approx(np.pi, rel=0.02)
