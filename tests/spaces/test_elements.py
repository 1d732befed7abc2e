"""What every entry of the table of elements must satisfy. A new entry is tested here as it is."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sparse
from helpers import ELEMENT_CASES, assert_same_fields, each_element, l2_error

import companion as cp
from companion.book.examples import eddies
from companion.meshes.building import box, cell_edges
from companion.spaces.mixed import ELEMENTS


def bent_space(element, dim):
    mesh = box(3 if dim == 2 else 2, dim)
    return cp.MixedSpace(type(mesh)(mesh.p + 0.2 * mesh.p[::-1] ** 2, mesh.t), element=element)


def polynomial(x, degree):
    return (0.3 + np.arange(1, len(x) + 1) @ x / 3) ** degree


def full_degree(scalar_space):
    """The highest degree of which a scalar space holds every polynomial. Bubbles add none."""
    X = np.random.default_rng(0).random((scalar_space.mesh.dim(), 100))
    basis, degree = scalar_space.reference_values(X)[0].T, 0
    while np.linalg.lstsq(basis, polynomial(X, degree + 1))[1] < 1e-18:
        degree += 1
    return degree


@each_element
def test_quadrature_is_positive_and_gives_the_assembled_matrices(element, dim):
    space = bent_space(element, dim)
    weights, size = sparse.diags_array(space.grid.weights), space.velocity.size
    values, *slopes = space.velocity_probes(space.points)
    pressures = space.pressure_probe(space.points)
    assert space.grid.weights.min() > 0
    for found, assembled in [
        (values.T @ weights @ values, space.mass[:size, :size]),
        (sum(d.T @ weights @ d for d in slopes), space.stiffness[:size, :size]),
        (pressures.T @ weights @ sparse.hstack(slopes), space.divergence),
        (pressures.T @ weights @ pressures, space.pressure_mass),
    ]:
        assert abs(found - assembled).max() < 1e-11 * abs(assembled).max()
    u = np.random.default_rng(0).standard_normal((space.velocity_size, 2))
    np.testing.assert_allclose(space.load(space.values(u)), space.mass @ u, atol=1e-14)


@each_element
def test_the_quadrature_order_is_enough_for_the_mass(element, dim):
    space = cp.MixedSpace(box(1, dim), element=element)
    u = np.random.default_rng(0).standard_normal(space.velocity.size)
    # Gauss's rule on a cube, collapsed onto each cell, owes nothing to the table's order.
    nodes, weights = np.polynomial.legendre.leggauss(9)
    X = np.reshape(np.meshgrid(*[(nodes + 1) / 2] * dim), (dim, -1))
    weights = np.prod(np.reshape(np.meshgrid(*[weights / 2] * dim), (dim, -1)), axis=0)
    for axis in range(1, dim):
        room = 1 - X[:axis].sum(axis=0)
        X[axis], weights = X[axis] * room, weights * room
    squares = (u[space.velocity.cells] @ space.velocity.reference_values(X)[0]) ** 2 @ weights
    volumes = np.abs(np.linalg.det(cell_edges(space.mesh.p, space.mesh.t)))
    assert u @ space.mass[: len(u), : len(u)] @ u == pytest.approx(squares @ volumes, rel=1e-11)


@each_element
def test_a_steady_flow_that_the_pair_holds_is_exact(element, dim):
    space = bent_space(element, dim)
    speed, lift = full_degree(space.velocity), full_degree(space.pressure)
    assert space.degree == speed

    def shear(x):
        return [x[1] ** speed, *[0] * (dim - 1)]

    def force(t, x):  # ∇p - Δu, where p = x₀ ** lift
        friction = speed * (speed - 1) * x[1] ** max(speed - 2, 0)
        return [lift * x[0] ** (lift - 1) - friction, *[0] * (dim - 1)]

    problem = cp.Problem(force=force, initial=shear, wall=shear)
    flow, x = cp.solve(problem, space, cp.BrownianPaths(1, 2)), space.points
    np.testing.assert_allclose(flow.velocity(x)[0, 0], x[1] ** speed, atol=1e-9)
    assert np.ptp(flow.pressure(x)[0] - x[0] ** lift) < 1e-8
    assert flow.pressure(x)[0] @ space.grid.weights == pytest.approx(0, abs=1e-12)


@each_element
def test_interpolation_at_the_nodes_keeps_a_field_of_the_space(element, dim):
    space = bent_space(element, dim)
    rule, u = space.nodal_rule, np.random.default_rng(0).standard_normal((space.velocity_size, 2))
    values = rule.values(rule.rows(u))
    at_nodes = space.velocity_probes(rule.grid.x[:, 0])[0] @ u[: space.velocity.size]
    np.testing.assert_allclose(values[0].T, at_nodes, atol=1e-10)
    np.testing.assert_allclose(rule.columns(rule.load(values)), space.mass @ u, atol=1e-13)


@each_element
@pytest.mark.parametrize("periodic", [False, True])
def test_both_engines_agree_also_on_a_pickled_space(element, dim, periodic):
    space, paths = cp.MixedSpace(box(3, dim), periodic, element), cp.BrownianPaths(2, 4)
    problem = cp.Problem(noise=cp.LinearNoise(0.5), force=lambda t, x: np.sin(7 * x[::-1] + 2 * x))
    full = cp.solve(problem, space, paths, engine="full")
    reduced = cp.solve(problem, pickle.loads(pickle.dumps(space)), paths, engine="reduced")
    assert_same_fields(full, reduced, 1e-7)


@pytest.mark.parametrize("element", [element for element, dim in ELEMENT_CASES if dim == 2])
def test_a_mode_on_the_torus_converges_at_the_order_of_the_velocity(element):
    def mode(x):
        return eddies(x + np.array([[0.1], [0.37]]))  # no symmetry about the sides

    decay, errors = (1 + 0.5 * 0.02 * 8 * np.pi**2) ** -2, []
    for cells in (12, 24):
        space = cp.MixedSpace(cp.unit_square(cells), True, element)
        flow = cp.solve(cp.Problem(viscosity=0.02, initial=mode), space, cp.BrownianPaths(1, 2))
        found = flow.velocity(space.points + 1)[0]
        errors.append(l2_error(space, found, decay * mode(space.points)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(full_degree(space.velocity) + 1, abs=0.4)


def test_a_pair_is_refused_in_a_dimension_that_it_lacks(monkeypatch):
    monkeypatch.setitem(ELEMENTS, "plane only", {2: ELEMENTS["mini"][2]})
    assert cp.MixedSpace(cp.unit_square(2), element="plane only").element == "plane only"
    with pytest.raises(ValueError, match=r"element must be one of 'mini', .*got 'plane only'"):
        cp.MixedSpace(cp.unit_cube(1), element="plane only")
