"""Spaces that repeat along some axes and have walls too."""

import pickle
from dataclasses import replace

import meshio
import numpy as np
import pytest
import skfem
from helpers import assert_same_fields, each_element, square_with_a_hole, steady, unit_box, wavy

import companion as cp
from companion.display.fields import Section

CHANNEL = cp.MixedSpace(cp.unit_square(4), periodic="x")


def arch(x):
    return [np.sin(np.pi * x[1]), 0, 0][: len(x)]


def waves(t, x):
    return [np.cos(2 * np.pi * x[0] + i) * (1 + x[1]) + t for i in range(len(x))]


NOISY = cp.Problem(viscosity=0.1, noise=cp.LinearNoise(0.5), initial=arch, force=waves)
DECAYING = replace(NOISY, force=None)


def decaying_arch(t, x, W):
    amplitude = np.exp(0.5 * W[0] - (0.125 + 0.1 * np.pi**2) * t)
    return [amplitude * arch(x)[0], 0]


@pytest.mark.parametrize(
    ("dim", "axes"), [(2, "x"), (2, "y"), (3, "x"), (3, "z"), (3, "zx"), (3, "yz")]
)
@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
def test_the_named_axes_repeat_and_the_others_end_in_walls(dim, axes, element):
    space = cp.MixedSpace(unit_box(3, dim), axes, element)
    assert space.periodic is False
    paths = cp.BrownianPaths(2, 4)
    flow = cp.solve(NOISY, space, paths, engine="full")
    assert_same_fields(flow, cp.solve(NOISY, space, paths, engine="reduced"), 1e-8)
    for axis, name in enumerate("xyz"[:dim]):
        x = np.random.default_rng(0).uniform(0, 1, (dim, 9))
        x[axis] = 1e-9
        step = np.eye(dim)[:, axis, None]
        low, high = flow.velocity(x), flow.velocity(x + (1 - 2e-9) * step)
        np.testing.assert_allclose(low, high, atol=1e-6)
        assert (np.abs(low).max() > 0.01) == (name in axes)
        if name in axes:
            np.testing.assert_allclose(flow.velocity(x - 2 * step), low, atol=1e-9)
        else:
            with pytest.raises(ValueError, match="outside"):
                flow.velocity(x - 2 * step)


@each_element
def test_naming_every_axis_is_the_torus(element, dim):
    named = cp.MixedSpace(unit_box(3, dim), "xyz"[:dim], element)
    torus = cp.MixedSpace(unit_box(3, dim), True, element)
    assert named.periodic is True and repr(named) == repr(torus)
    assert (named.stiffness != torus.stiffness).nnz == 0


def test_true_names_every_axis_and_leaves_a_hole_its_wall():
    space = cp.MixedSpace(square_with_a_hole(0.2, 16, 2), periodic=True)
    assert not space.periodic and repr(space).endswith("periodic in xy, walls>")


@each_element
def test_a_channel_may_be_one_cell_long(element, dim):
    ticks = [[0, 0.1], np.linspace(0, 1, 33), [0, 0.1]][:dim]
    mesh = type(unit_box(1, dim)).init_tensor(*map(np.array, ticks))
    space = cp.MixedSpace(mesh, "xz"[: dim - 1], element)
    flow = steady(space, force=lambda t, x: [8, 0, 0][:dim])
    assert flow.velocity([0.03, 0.5, 0.07][:dim])[0, 0] == pytest.approx(1, rel=0.002)


@each_element
def test_fluid_may_cross_the_walls(element, dim):
    space = cp.MixedSpace(unit_box(3, dim), "xz"[: dim - 1], element)
    through = [1, 2, 0][:dim]
    flow = steady(space, wall=lambda x: through)
    np.testing.assert_allclose(flow.velocity(space.points)[0].T - through, 0, atol=1e-9)
    with pytest.raises(ValueError, match="net outflow of 1,"):
        steady(space, wall=lambda x: [0, x[1], 0][:dim])


def test_the_sides_that_repeat_are_no_part_of_the_walls_flux():
    def floor_only(x):  # as a flux through the sides it would not balance
        return [(1 - x[1]) * np.sin(np.pi * x[0] / 2), 0]

    flow = steady(CHANNEL, wall=floor_only)
    assert flow.velocity([0.5, 0])[0, 0] == pytest.approx(0.5**0.5)


@pytest.mark.parametrize(("element", "order"), [("mini", 2), ("taylor-hood", 3)])
def test_a_flow_that_varies_along_the_channel_converges_to_its_formula(element, order):
    def velocity(x):  # of the stream function sin(2πx) y²(1 - y)²
        bump = np.polynomial.Polynomial([0, 0, 1, -2, 1])
        phase = 2 * np.pi * x[0]
        return lambda n: np.array(
            [
                np.sin(phase) * bump.deriv(n + 1)(x[1]),
                -2 * np.pi * np.cos(phase) * bump.deriv(n)(x[1]),
            ]
        )

    def force(t, x):
        return 4 * np.pi**2 * velocity(x)(0) - velocity(x)(2)

    errors = []
    for cells in 16, 32:
        space = cp.MixedSpace(cp.unit_square(cells), "x", element)
        gap = steady(space, force=force).velocity(space.points)[0] - velocity(space.points)(0)
        errors.append(np.sqrt(np.sum(gap**2 @ space.grid.weights)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)
    assert errors[1] < 3e-3


def test_a_study_in_time_converges_to_an_exact_solution_without_a_note():
    space = cp.MixedSpace(cp.unit_square(12), "x", "taylor-hood")
    exact = cp.ExactSolution(decaying_arch)
    study = cp.time_convergence(
        DECAYING,
        space,
        cp.BrownianPaths(64, 64),
        [16, 32, 64],
        reference=exact,
        norms=["velocity_l2_l2"],
    )
    assert not study.notes
    assert study.orders["velocity_l2_l2"].iloc[-1] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("velocity", "fault"),
    [
        (lambda t, x, W: [0 * x[0], t * x[0] * x[1] * (1 - x[1])], "and is not periodic,"),
        (lambda t, x, W: [t + 0 * x[0], 0], "ExactSolution does not match the walls,"),
    ],
)
def test_an_exact_solution_must_repeat_and_match_the_walls(velocity, fault):
    exact = cp.ExactSolution(velocity)
    study = cp.time_convergence(
        cp.Problem(), CHANNEL, cp.BrownianPaths(2, 4), [2, 4], reference=exact
    )
    assert fault in " ".join(study.notes)


def test_a_study_in_space_converges_between_wavy_walls():
    spaces = [cp.MixedSpace(wavy(cells), "x") for cells in (16, 32, 64)]
    problem = cp.Problem(noise=cp.LinearNoise(0.5), force=lambda t, x: [1, 0])
    study = cp.space_convergence(problem, spaces, cp.BrownianPaths(4, 4))
    assert study.orders["velocity_l2_l2"].iloc[-1] == pytest.approx(2, abs=0.3)


def test_a_restart_goes_on_in_the_channel_and_nowhere_else():
    calm = replace(DECAYING, noise=cp.LinearNoise(0))
    first = cp.solve(calm, CHANNEL, cp.BrownianPaths(1, 4))
    second = cp.solve(replace(calm, initial=first, final_time=2), CHANNEL, cp.BrownianPaths(1, 4))
    whole = cp.solve(replace(calm, final_time=2), CHANNEL, cp.BrownianPaths(1, 8, final_time=2))
    np.testing.assert_allclose(second.coefficients[0], whole.coefficients[0], atol=1e-9)
    longer = cp.MixedSpace(CHANNEL.mesh.scaled([1.01, 1]), "x")
    for other in longer, *(cp.MixedSpace(CHANNEL.mesh, axes) for axes in ("y", False, True)):
        with pytest.raises(ValueError, match="another domain"):
            cp.solve(replace(calm, initial=first, final_time=2), other, cp.BrownianPaths(1, 4))


def test_pickles_workers_and_checkpoints_keep_the_axes(tmp_path):
    assert repr(pickle.loads(pickle.dumps(CHANNEL))) == repr(CHANNEL)

    def errors(space, **options):
        paths = cp.BrownianPaths(4, 32)
        return cp.time_convergence(NOISY, space, paths, [2, 4], engine="full", **options).errors

    checkpoint = tmp_path / "channel.npz"
    with_workers = errors(CHANNEL, workers=2, batch_size=2, checkpoint=checkpoint)
    np.testing.assert_allclose(with_workers, errors(CHANNEL))
    np.testing.assert_array_equal(errors(CHANNEL, checkpoint=checkpoint), with_workers)
    with pytest.raises(ValueError, match="checkpoint"):
        errors(cp.MixedSpace(CHANNEL.mesh, "y"), checkpoint=checkpoint)


def test_pictures_and_paraview_show_the_fluid_alone(tmp_path):
    space = cp.MixedSpace(square_with_a_hole(0.2, 16, 3), "xy")
    flow = steady(space, force=lambda t, x: [1, 0])
    assert len(flow.plot(["velocity", "pressure"])) == 2
    assert np.hypot(*Section(space, None)._inner[0] - 0.5).min() > 0.19
    flow.export(tmp_path / "array.pvd")
    frame = meshio.read(tmp_path / "array_0000.vtu")
    at_rest = np.abs(frame.point_data["velocity"]).max(axis=1) < 1e-12
    np.testing.assert_array_equal(at_rest, np.hypot(*space.mesh.p - 0.5) < 0.21)


def test_stretched_cells_are_cut_as_square_ones_are():
    def entries(length, y):
        mesh = skfem.MeshTri.init_tensor(np.linspace(0, length, 9), y)
        return cp.MixedSpace(mesh, element="taylor-hood")._layout.factor_entries

    graded = np.append(0, np.geomspace(1e-4, 1, 64))
    assert entries(10, graded) == pytest.approx(entries(1 / 8, np.linspace(0, 1, 65)), rel=0.02)


def test_the_factors_of_a_long_channel_grow_like_its_length():
    def entries(length):
        ticks = np.linspace(0, length, 8 * length + 1), np.linspace(0, 1, 9)
        return cp.MixedSpace(skfem.MeshTri.init_tensor(*ticks))._layout.factor_entries

    assert entries(32) / entries(4) == pytest.approx(8, rel=0.2)
