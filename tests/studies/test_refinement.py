"""A study in space finds true orders on any family of meshes, or refuses the family."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, each_engine, half_disc

import companion as cp
from companion.meshes.building import MESH_TYPES

NORM, PATH = "velocity_l2_l2", cp.BrownianPaths(1, 4)


def arch(x):
    return np.array([np.sin(np.pi * x[1]), *(0 * x[1:])])


PROBLEM = cp.Problem(force=lambda t, x: np.pi**2 * arch(x), initial=arch)
EXACT = cp.ExactSolution(lambda t, x, W: arch(x))


def channel(*cells, length=0.1, element="mini"):
    lengths = [length, 1, length]
    ticks = [np.linspace(0, lengths[axis], n + 1) for axis, n in enumerate(cells)]
    mesh = MESH_TYPES[len(cells)].init_tensor(*ticks)
    return cp.MixedSpace(mesh, "xz"[: len(cells) - 1], element)


def studied(spaces, reference=EXACT, problem=PROBLEM, paths=PATH, **options):
    return cp.space_convergence(problem, spaces, paths, reference=reference, norms=NORM, **options)


@pytest.mark.parametrize(("element", "order"), [("mini", 2), ("taylor-hood", 3)])
def test_a_strip_that_is_refined_across_has_its_true_order(element, order):
    study = studied([channel(2, n, element=element) for n in (8, 16, 32)])
    assert study.orders[NORM].iloc[-1] == pytest.approx(order, abs=0.2) and not study.notes


def test_so_it_has_against_the_next_mesh():
    spaces = [channel(4, n, length=1) for n in (4, 8, 16, 32)]
    orders = cp.space_convergence(replace(PROBLEM, initial=None), spaces, PATH).orders
    np.testing.assert_allclose(orders[["velocity_l2_h1", NORM]].iloc[-1], [1, 2], atol=0.1)


@pytest.mark.parametrize("along", [lambda n: 1, lambda n: n // 4])
def test_in_three_dimensions_one_or_two_axes_may_be_refined(along):
    sizes = studied([channel(along(n), n, 1) for n in (4, 8)]).sizes
    assert sizes[0] / sizes[1] == pytest.approx(2)


def test_levels_on_different_domains_are_refused():
    with pytest.raises(ValueError, match=r"share a domain.* \[0.25, 1.0\] .* \[0.125, 1.0\]"):
        studied([channel(2, n, length=2 / n) for n in (8, 16)])


@pytest.mark.parametrize("cells", [(8, 12, 16, 24, 32), (10, 20, 30, 40)], ids=str)
def test_meshes_of_unequal_ratios_need_a_reference(cells):
    spaces = [cp.MixedSpace(cp.unit_square(n), "x") for n in cells]
    with pytest.raises(ValueError, match=r"only for one ratio.* reference="):
        studied(spaces, None)
    np.testing.assert_allclose(studied(spaces[:-1]).orders[NORM].iloc[1:], 2, atol=0.1)


def test_meshes_of_nearly_one_ratio_need_none():
    spaces = [cp.MixedSpace(cp.unit_square(n), "x") for n in (6, 9, 14, 21)]
    orders = cp.space_convergence(PROBLEM, spaces, PATH).orders
    np.testing.assert_allclose(orders[NORM].iloc[1:], 2, atol=0.25)


@pytest.mark.parametrize(("cells", "is_close"), [(128, False), (64, False), (32, True)])
def test_a_reference_that_is_finer_only_across_is_judged_by_that_ratio(cells, is_close):
    notes = studied([channel(2, 16)], channel(2, cells)).notes
    assert ["The reference has h" in note for note in notes] == [True] * is_close


def graded(dim, cells):
    ticks = (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
    return MESH_TYPES[dim].init_tensor(np.linspace(0, 3, cells + 1), *[ticks] * (dim - 1))


def and_refined(mesh):
    return [mesh, mesh.refined()]


FAMILIES = {
    "graded": lambda: [graded(2, n) for n in (4, 6, 12)],
    "graded in 3D": lambda: [graded(3, n) for n in (2, 3, 4)],
    "mirrored": lambda: [cp.unit_square(4), cp.unit_square(8).scaled([-1, 1]).translated([1, 0])],
    "Gmsh": lambda: and_refined(cp.read_mesh(DATA / "plate-4.1-text.msh")),
    "Gmsh in 3D": lambda: and_refined(cp.read_mesh(DATA / "block-4.1-binary.msh")),
    "polygons": lambda: [MESH_TYPES[2].init_circle(n) for n in (1, 2, 3)],
}


@pytest.mark.parametrize("name", FAMILIES)
def test_meshes_that_are_refined_evenly_go_by_h(name):
    spaces = [cp.MixedSpace(mesh) for mesh in FAMILIES[name]()]
    at_rest = cp.ExactSolution(lambda t, x, W: 0 * x)
    stirred = cp.Problem(force=lambda t, x: arch(x))
    study = studied(spaces, at_rest, stirred)
    assert study.sizes.tolist() == [space.h for space in spaces] and not study.notes


@each_engine
def test_gravity_changes_no_error_of_the_pressure_on_polygons(engine):
    spaces = [cp.MixedSpace(half_disc(level)) for level in (2, 3, 4)]

    def errors(stirring, gravity):
        problem = cp.Problem(viscosity=0.1, force=lambda t, x: [stirring * x[1], -gravity])
        study = cp.space_convergence(problem, spaces, PATH, engine=engine)
        return study.errors["pressure_l1_l2"].to_numpy()

    assert not errors(0, 9.81).any()
    np.testing.assert_allclose(errors(0.1, 9.81), errors(0.1, 0), rtol=1e-8)
    np.testing.assert_allclose(errors(0.1, 9.81), [1.04e-3, 4.9e-4], rtol=0.02)


@each_engine
@pytest.mark.parametrize("reference", [None, cp.FourierSpace(8)], ids=repr)
def test_a_fluid_at_rest_has_errors_of_zero(engine, reference):
    spaces = [cp.MixedSpace(cp.unit_square(n), periodic=True) for n in (3, 6)]
    problem = cp.Problem(noise=cp.LinearNoise(0.5))
    study = cp.space_convergence(problem, spaces, PATH, engine=engine, reference=reference)
    assert (study.errors == 0).all(axis=None)
