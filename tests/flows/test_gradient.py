"""A flow's gradient at any point, and the forces on walls that follow from it."""

import numpy as np
import pytest
from helpers import annulus, each_element

import companion as cp


def swirl(x):
    return [np.sin(2 * np.pi * x[(i + 1) % len(x)]) * (1 + i) for i in range(len(x))]


def assert_matches_differences(space, engine):
    problem = cp.Problem(viscosity=0.01, noise=cp.LinearNoise(0.5), initial=swirl)
    flow = cp.solve(problem, space, cp.BrownianPaths(4, 2), engine=engine)
    x = np.random.default_rng(0).uniform(0.1, 0.9, (space.dim, 5, 6))
    gradient = flow.gradient(x)
    assert gradient.shape == (4, space.dim, space.dim, 5, 6)
    for j, shift in enumerate(1e-7 * np.eye(space.dim)[:, :, None, None]):
        difference = (flow.velocity(x + shift) - flow.velocity(x - shift)) / 2e-7
        np.testing.assert_allclose(gradient[:, :, j], difference, atol=1e-5)
    np.testing.assert_array_equal(flow.gradient(points=np.moveaxis(x, 0, -1)), gradient)


@each_element
@pytest.mark.parametrize("periodic", [False, True, "x"])
@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_on_a_mesh_it_matches_differences_of_the_velocity(element, dim, periodic, engine):
    mesh = cp.unit_square(4) if dim == 2 else cp.unit_cube(3)
    assert_matches_differences(cp.MixedSpace(mesh, periodic, element), engine)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_with_fourier_modes_it_matches_differences_of_the_velocity(dim, engine):
    assert_matches_differences(cp.FourierSpace(4, dim), engine)


@pytest.mark.parametrize("space", [cp.FourierSpace(6, 2, 2), cp.FourierSpace(5, 3)], ids=repr)
@pytest.mark.parametrize("engine", ["full", "reduced"])
@pytest.mark.parametrize("samples", [1, 20, 1001])
def test_fourier_fields_in_chunks_are_the_sums_over_all_modes(space, engine, samples, monkeypatch):
    def force(t, x):
        return np.add(swirl(x / space.length), np.cos(4 * np.pi * x / space.length))

    problem = cp.Problem(noise=cp.LinearNoise(0.5), force=force)
    flow = cp.solve(problem, space, cp.BrownianPaths(samples, 2), engine=engine)
    x = np.random.default_rng(0).uniform(-1, 3, (space.dim, 50))
    u, p = flow.coefficients
    probes = np.array(space.velocity_probes(x))
    expected = np.einsum("jpm,ims->sijp", probes, np.split(u, space.dim))
    monkeypatch.setattr("companion.spaces.base.ENTRIES_AT_ONCE", 100)
    monkeypatch.setattr(cp.FourierSpace, "pressure_probe", None)  # a matrix of points by modes
    np.testing.assert_allclose(flow.velocity(x), expected[:, :, 0], atol=1e-12)
    np.testing.assert_allclose(flow.gradient(x), expected[:, :, 1:], atol=1e-12)
    np.testing.assert_allclose(flow.pressure(x), (probes[0] @ p).T, atol=1e-12)


@each_element
def test_a_linear_shear_has_its_gradient_on_the_walls_and_at_time_zero(element, dim):
    def shear(x):
        return [3 * x[1], 0, 0][:dim]

    space = cp.MixedSpace(cp.unit_square(3) if dim == 2 else cp.unit_cube(2), element=element)
    flow = cp.solve(cp.Problem(initial=shear, wall=shear), space, cp.BrownianPaths(1, 1), times=[0])
    expected = np.zeros((dim, dim))
    expected[0, 1] = 3
    corners = space.mesh.p[:, space.mesh.boundary_nodes()]
    for each in (flow, flow.at(0)):
        assert np.abs(each.gradient(corners)[0].transpose(2, 0, 1) - expected).max() < 1e-9


@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_it_can_be_observed(engine, square, paths):
    def on_the_floor(flow):
        return flow.gradient([0.4, 0])

    solution = cp.solve(cp.paper_problem(), square, paths, engine=engine, observe=on_the_floor)
    assert solution.observed.shape == (6, 16, 2, 2) and solution.observed.any()
    np.testing.assert_allclose(solution.observed[:, -1], on_the_floor(solution))


@pytest.mark.parametrize("x", [None, [2, 0.5], [0.5], [0.5, np.nan], np.zeros((3, 2))])
def test_bad_points_get_the_errors_of_the_velocity(x, square, paths):
    flow = cp.solve(cp.paper_problem(), square, paths)
    with pytest.raises(ValueError) as of_velocity:
        flow.velocity(x)
    with pytest.raises(ValueError) as of_gradient:
        flow.gradient(x)
    assert str(of_gradient.value) == str(of_velocity.value)


def couette_torque(rings):
    """The torque on a cylinder of radius 1/2 that turns at the rate 1, in one of radius 1."""
    sectors = 8 * rings
    space = cp.MixedSpace(annulus(np.linspace(0.5, 1, rings + 1), sectors), element="taylor-hood")
    problem = cp.Problem(
        viscosity=2, final_time=10, wall=lambda x: (np.hypot(*x) < 0.6) * np.array([-x[1], x[0]])
    )
    flow = cp.solve(problem, space, cp.BrownianPaths(1, 8, final_time=10))

    # Two Gauss points on each edge of the inner wall.
    start = space.mesh.p[:, np.hypot(*space.mesh.p) < 0.5 + 1e-9]
    start = start[:, np.argsort(np.arctan2(start[1], start[0]))]
    edge = np.roll(start, -1, axis=1) - start
    normal = np.array([edge[1], -edge[0]])  # into the fluid, and as long as the edge
    torque = 0
    for share in 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3):
        x = start + share * edge
        gradient = flow.gradient(x)[0]
        viscous = problem.viscosity * (gradient + gradient.swapaxes(0, 1))
        force = np.einsum("ijp,jp->ip", viscous, normal) - flow.pressure(x) * normal
        torque += np.sum(x[0] * force[1] - x[1] * force[0]) / 2
    return torque


def test_the_torque_of_couette_flow_converges_to_its_formula():
    exact = -4 * np.pi * 2 * 0.5**2 / (1 - 0.5**2)  # -4 π viscosity rate a² b² / (b² - a²)
    coarse, fine = (abs(couette_torque(rings) / exact - 1) for rings in (8, 16))
    assert np.log2(coarse / fine) > 1  # the polygon's corners hold the order below 2
    assert fine < 0.005
