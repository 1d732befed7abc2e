from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sparse
import skfem
from helpers import DATA, ELEMENT_CASES, assert_same_fields, l2_error
from scipy.sparse.linalg import spsolve

import companion as cp
from companion.book.examples import MODES, eddies, start
from companion.book.stability import inf_sup
from companion.engines.coordinates import Coordinates
from companion.spaces import dissection
from companion.studies.distance import distance

STILL = cp.BrownianPaths.from_increments(np.zeros((1, 10)))


def graded():
    mesh = skfem.MeshTri.init_lshaped().refined(2)
    for _ in range(10):
        mesh = mesh.refined(np.argsort(np.hypot(*mesh.p[:, mesh.t].mean(axis=1)))[:12])
    return mesh


PLANE_MESHES = {
    "square": lambda: cp.unit_square(13),
    "disc": lambda: skfem.MeshTri.init_circle(3),
    "graded": graded,
    "thin": lambda: cp.unit_square(9).scaled([30, 1]),
    "tiny": lambda: cp.unit_square(7).scaled([1e-4, 1e-4]),
}
MESHES = {2: PLANE_MESHES, 3: {"block": lambda: cp.read_mesh(DATA / "block-4.1-binary.msh")}}


@pytest.mark.parametrize("diffusion", [0, 1e-3, 100])
@pytest.mark.parametrize(
    ("element", "dim", "mesh"),
    [(*case, mesh) for case in ELEMENT_CASES for mesh in MESHES[case[1]]],
)
def test_dissection_matches_a_general_sparse_solver(element, dim, mesh, diffusion):
    space = cp.MixedSpace(MESHES[dim][mesh](), element=element)
    size, B = space.velocity_size, space.divergence
    load = space.mass @ np.random.default_rng(0).standard_normal((size, 2))
    u, q = space.stokes_solver(diffusion)(load)

    A = space.mass + diffusion * space.stiffness
    scale = A.diagonal().mean() / abs(B).max()
    system = sparse.block_array([[A, -scale * B.T], [-scale * B, None]], format="csc")
    walls = space.velocity.walls + space.velocity.size * np.arange(space.dim)[:, None]
    free = np.delete(np.arange(system.shape[0]), np.r_[walls.ravel(), system.shape[0] - 1])
    x = np.zeros((system.shape[0], 2))
    x[:size] = load
    rhs, x[:] = x[free], 0
    x[free] = spsolve(system[free][:, free], rhs)
    np.testing.assert_allclose(u, x[:size], atol=1e-7 * np.abs(u).max())
    np.testing.assert_allclose(q - q[-1], scale * x[size:], atol=1e-7 * np.abs(q).max())


def test_the_solver_refines_or_refuses_by_its_residual(square, monkeypatch):
    load = square.load_of("field", start)
    expected, exact = square.stokes_solver(0.1)(load)[0], dissection.BlockFactors.solve
    monkeypatch.setattr(dissection.BlockFactors, "solve", lambda f, x: exact(f, x) * (1 + 1e-6))
    np.testing.assert_allclose(square.stokes_solver(0.1)(load)[0], expected, atol=1e-11)
    monkeypatch.setattr(dissection.BlockFactors, "solve", lambda f, x: exact(f, x) * 1.5)
    with pytest.raises(ValueError, match="residual"):
        square.stokes_solver(0.1)


def test_taylor_hood_on_a_mesh_with_a_corner_cell():
    cube = cp.unit_cube(2)
    cap = np.r_[cube.facets[:, cube.boundary_facets()[0]], cube.nvertices]
    tip = 0.5 + 1.5 * (cube.p[:, cap[:3]].mean(axis=1) - 0.5)
    space = cp.MixedSpace(
        skfem.MeshTet(np.c_[cube.p, tip], np.c_[cube.t, cap]), element="taylor-hood"
    )
    flow = cp.solve(cp.Problem(force=lambda t, x: [0, 0, 1]), space, STILL)
    pressure = flow.pressure(space.mesh.p)[0]
    assert np.ptp(pressure - space.mesh.p[2]) < 1e-9  # hydrostatic


def test_a_singular_pair_is_refused():
    with pytest.raises(ValueError, match="singular Stokes system"):
        cp.MixedSpace(cp.unit_square(1), element="taylor-hood").stokes_solver(1.0)


@pytest.mark.parametrize(("dim", "length", "points"), [(2, 1, 8), (2, 2 * np.pi, 7), (3, 1, 4)])
def test_a_fourier_mode_decays_exactly(dim, length, points):
    space = cp.FourierSpace(points, dim, length)
    problem = cp.Problem(viscosity=0.02, initial=lambda x: eddies(x / length))
    x = np.random.default_rng(0).uniform(-length, 2 * length, (dim, 9))
    decay = (1 + 0.1 * 0.02 * dim * (2 * np.pi / length) ** 2) ** -10
    velocity = cp.solve(problem, space, STILL, engine="full").velocity(x)[0]
    np.testing.assert_allclose(velocity, decay * eddies(x / length), atol=1e-12)


def test_a_fourier_mode_decays_on_the_periodic_mesh():
    def mode(x):
        return eddies(x + np.array([[0.1], [0.37]]))  # no symmetry about the sides

    decay, errors = (1 + 0.1 * 0.02 * 8 * np.pi**2) ** -10, []
    for cells in (16, 32):
        space = cp.MixedSpace(cp.unit_square(cells), periodic=True)
        flow = cp.solve(cp.Problem(viscosity=0.02, initial=mode), space, STILL)
        errors.append(
            l2_error(space, flow.velocity(space.points + 1)[0], decay * mode(space.points))
        )
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)
    assert errors[1] < 0.03 * decay


def test_helmholtz_projection_returns_both_parts():
    space = cp.FourierSpace(8)
    a, b = 2 * np.pi * space.points
    gradient = 2 * np.pi * np.array([np.cos(a) * np.cos(2 * b), -2 * np.sin(a) * np.sin(2 * b)])
    u, q = space.project(space.load((start(space.points) + gradient)[:, None]))
    np.testing.assert_allclose(space.values(u)[:, 0], start(space.points), atol=1e-13)
    potential = space.pressure_probe(space.points) @ q[:, 0]
    np.testing.assert_allclose(potential, np.sin(a) * np.cos(2 * b), atol=1e-13)


@pytest.mark.parametrize("space", [cp.FourierSpace(4), cp.MixedSpace(cp.unit_square(3), True)])
def test_a_uniform_force_accelerates_the_torus(space):
    flow = cp.solve(cp.Problem(force=lambda t, x: [2, -1]), space, STILL)
    np.testing.assert_allclose(flow.velocity([0.3, 0.6])[0], [2, -1])


def test_mini_is_stable_and_equal_order_is_not():
    constants = [inf_sup(cells, "mini").constant for cells in (4, 8, 16)]
    assert min(constants) > 0.95 * max(constants) > 0.3
    assert inf_sup(8, "p1").spurious_modes > 0


@pytest.mark.parametrize("other", ["finer", "fourier"])
def test_distance_across_spaces_is_the_integral_of_the_difference(other):
    coarse = cp.MixedSpace(cp.unit_square(3), periodic=True)
    fine = cp.MixedSpace(cp.unit_square(6), periodic=True)
    second, host = (fine, fine) if other == "finer" else (cp.FourierSpace(5), coarse)
    rng, states, fields = np.random.default_rng(0), [], []
    for space in (coarse, second):
        u, p = rng.normal(size=(space.velocity_size, 1)), rng.normal(size=(space.pressure_size, 1))
        p -= np.sum(space.pressure_mass @ p) * isinstance(space, cp.MixedSpace)  # its mean
        values, *slopes = (m @ u.reshape(2, -1).T for m in space.velocity_probes(host.points))
        states.append((u, p))
        fields.append([values.T, np.hstack(slopes).T, (space.pressure_probe(host.points) @ p).T])
    expected = [l2_error(host, a, b) ** 2 for a, b in zip(*fields, strict=True)]
    found = distance(Coordinates(coarse), Coordinates(second))(*states)
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-10)


def test_fourier_spaces_differ_by_the_missing_mode(paths):
    problem = cp.Problem(viscosity=1e-12, initial=lambda x: start(x) + 1e-3 * MODES[0](2 * x))
    spaces = [cp.FourierSpace(4), cp.FourierSpace(8), cp.FourierSpace(16)]
    errors = cp.space_convergence(problem, spaces, paths).errors["velocity_max_l2"]
    np.testing.assert_allclose(errors, [1e-3, 0], rtol=1e-6)


def test_meshes_of_a_curved_domain_can_be_compared(paths):
    spaces = [cp.MixedSpace(skfem.MeshTri.init_circle(n)) for n in (2, 3, 4)]
    problem = cp.Problem(force=lambda t, x: [-x[1], x[0]], noise=cp.LinearNoise(0.5))
    study = cp.space_convergence(problem, spaces, paths)
    assert study.orders["velocity_l2_l2"].iloc[1] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("dim", [2, 3])
def test_poiseuille_flow_is_exact_with_taylor_hood(dim):
    def profile(x):
        return [x[1] * (1 - x[1]), *[0 * x[0]] * (dim - 1)]

    mesh = cp.read_mesh(DATA / ("plate-4.1-text.msh" if dim == 2 else "block-4.1-binary.msh"))
    space = cp.MixedSpace(mesh, element="taylor-hood")
    flow, x = cp.solve(cp.Problem(viscosity=3, initial=profile, wall=profile), space, STILL), mesh.p
    np.testing.assert_allclose(flow.velocity(x)[0], profile(x), atol=1e-10)
    np.testing.assert_allclose(flow.pressure(x)[0], -6 * (x[0] - 1), atol=1e-8)


@pytest.mark.parametrize("element", [element for element, dim in ELEMENT_CASES if dim == 2])
def test_a_noisy_cavity_keeps_its_walls_and_its_mass(paths, element):
    lopsided = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 7) ** 1.5] * 2)
    lopsided = lopsided.refined(np.flatnonzero(lopsided.p[0, lopsided.t].min(axis=0) > 0.7))
    space = cp.MixedSpace(lopsided, element=element)
    cavity = cp.Problem(noise=cp.LinearNoise(1), wall=lambda x: [x[1] > 1 - 1e-9, 0])
    flow = cp.solve(cavity, space, paths)
    np.testing.assert_allclose(flow.velocity([0.5, 1]), [[1, 0]] * len(paths), atol=1e-12)
    np.testing.assert_allclose(flow.velocity([0.5, 0]), 0, atol=1e-12)
    assert np.abs(space.divergence @ flow._u).max() < 1e-13
    general = replace(cavity, noise=cp.PointwiseNoise(lambda u: u))
    assert_same_fields(flow, cp.solve(general, space, paths), 1e-10)


def test_mini_converges_on_tetrahedra():
    problem = cp.Problem(viscosity=0.02, initial=MODES[0])
    spaces = [cp.MixedSpace(cp.unit_cube(n), periodic=True) for n in (4, 8)]
    study = cp.space_convergence(problem, spaces, STILL, reference=cp.FourierSpace(3, dim=3))
    np.testing.assert_allclose(study.orders.iloc[1, :3], [1, 2, 2], atol=0.3)
    assert study.errors["velocity_l2_l2"].iloc[1] < 0.03
