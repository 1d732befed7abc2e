"""A study in space notes meshes whose sizes h make its orders mislead, and no others."""

import numpy as np
import pytest
from helpers import DATA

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
def test_a_strip_that_is_refined_across_is_told_the_factor_of_its_orders(element, order):
    study = studied([channel(2, n, element=element) for n in (8, 16, 32)])
    (note,) = study.notes
    assert "2.0 times too high" in note and "by 1.00 along x, 2.00 along y;" in note
    assert study.orders[NORM].iloc[-1] / 2 == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("along", "factor"), [(lambda n: 1, "3.0"), (lambda n: n // 4, "1.5")])
def test_in_three_dimensions_the_factor_depends_on_the_axes_that_are_left(along, factor):
    (note,) = studied([channel(along(n), n, 1) for n in (4, 8)]).notes
    assert f"{factor} times too high" in note


def test_levels_on_different_domains_are_noted():
    (note,) = studied([channel(2, n, length=2 / n) for n in (8, 16)]).notes
    assert "different domains" in note and "[0.25, 1.0]" in note and "[0.125, 1.0]" in note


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
def test_meshes_that_are_refined_evenly_get_no_note(name):
    spaces = [cp.MixedSpace(mesh) for mesh in FAMILIES[name]()]
    at_rest = cp.ExactSolution(lambda t, x, W: 0 * x)
    stirred = cp.Problem(force=lambda t, x: arch(x))
    assert not studied(spaces, at_rest, stirred).notes


def test_the_note_is_the_same_after_saving_merging_and_resuming(tmp_path):
    spaces, paths = [channel(2, n) for n in (4, 8)], cp.BrownianPaths(4, 4)
    first = studied(spaces, paths=paths[:2], checkpoint=tmp_path / "batches")
    first.save(tmp_path / "study.npz")
    merged = cp.merge([cp.load_study(tmp_path / "study.npz"), studied(spaces, paths=paths[2:])])
    resumed = studied(spaces, paths=paths, checkpoint=tmp_path / "batches")
    assert len(first.notes) == 1 and merged.notes == resumed.notes == first.notes
