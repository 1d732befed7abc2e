"""Several Wiener processes: their areas, the scheme against a separate script, and its order."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import DATA, assert_same_fields, unresolved

import companion as cp
from companion import levy
from companion.book.examples import NONLOCAL, wide_start
from companion.support import memory

SCHEMES = ("euler", "milstein", "projected-milstein")
NO_AREAS = "projected-milstein-without-areas"
MODES = [lambda x: np.sin(x[0]), lambda x: np.cos(x[1]), lambda x: np.cos(x[0] + x[1])]
TORUS = cp.FourierSpace(8, length=2 * np.pi)


def root(u):
    return np.sqrt(1 + u**2)


def root_slope(u, v):
    return u * v / root(u)


class OneMode(cp.Noise):
    def __init__(self, mode):
        self.mode = mode

    def G(self, u, grid):
        return root(u) * np.array(self.mode(grid.x))

    def DG(self, u, v, grid):
        return root_slope(u, v) * np.array(self.mode(grid.x))


class OneModeWithoutDerivative(OneMode):
    has_derivative = False


def on_torus(noise):
    return cp.Problem(viscosity=0.02, noise=noise, initial=wide_start)


@pytest.mark.parametrize("form", ["q-wiener", "list", "mixed"])
@pytest.mark.parametrize("case", json.loads((DATA / "several_processes.json").read_text()))
def test_path_by_path_against_a_separate_script(case, form):
    def mode(a, b, x):
        waves = [np.sin(i * np.pi * x[0]) * np.sin(j * np.pi * x[1]) for i, j in ((a, b), (b, a))]
        return case["amplitude"] * np.array(waves)

    modes = [partial(mode, *numbers) for numbers in case["modes"]]
    noise = {
        "q-wiener": cp.QWienerNoise(root, root_slope, modes=modes),
        "list": [OneMode(mode) for mode in modes],
        "mixed": [OneMode(modes[0]), cp.QWienerNoise(root, root_slope, modes=modes[1:])],
    }[form]
    data = {name: case[name] for name in ("viscosity", "final_time")}
    problem = cp.Problem(**data, noise=noise, force=lambda t, x: [5 * (x[1] - 0.5), 1])
    space = cp.MixedSpace(cp.unit_square(case["cells"]), element=case["element"])
    paths = cp.BrownianPaths.from_increments(
        case["increments"], data["final_time"], areas=case["areas"]
    )
    for name, values in cp.solve(problem, space, paths, case["scheme"]).norms().items():
        np.testing.assert_allclose(values, case[name], rtol=1e-8)


@pytest.mark.parametrize("steps", [64, 4], ids=["simulated", "joined"])
def test_the_areas_have_their_law(steps):
    paths = cp.BrownianPaths(64_000 // steps, 64, 1, 2.0, 3).coarsen(steps)
    k = 2 / steps
    A, W = paths.areas.reshape(-1, 3, 3) / k, paths.increments.reshape(-1, 3) / np.sqrt(k)
    np.testing.assert_array_equal(A, -A.mT)
    a, b, given = A[:, 0, 1], A[:, 0, 2], W[:, 0] ** 2 + W[:, 1] ** 2
    for values, mean in [
        (a * W[:, 0] * W[:, 1], 0),
        (a**2, 1 / 4),
        (a**4, 5 / 16),
        (a**2 / (1 + given), 1 / 12),
        (a**2 * given, 10 / 12),
        (a * b * W[:, 1] * W[:, 2], 1 / 12),
        (np.cos(3 * a), 1 / np.cosh(3 / 2)),  # Lévy's formula
    ]:
        assert abs(values.mean() - mean) < 4 * values.std() / np.sqrt(len(values)) < 0.07


def test_areas_join_exactly_and_belong_to_their_sample():
    paths = cp.BrownianPaths(5, 8, seed=2, processes=3)
    late = paths.coarsen(2)[3:].areas  # before the finest ones exist
    (a, b), (A, B) = paths.increments[0, :2], paths.areas[0, :2]
    joined = A + B + (np.outer(a, b) - np.outer(b, a)) / 2
    np.testing.assert_allclose(paths.coarsen(4).areas[0, 0], joined, atol=1e-15)
    middle = paths.coarsen(4)
    own = cp.BrownianPaths.from_increments(middle.increments, areas=middle.areas)
    np.testing.assert_allclose(own.coarsen(2)[3:].areas, late, atol=1e-15)
    np.testing.assert_array_equal(cp.BrownianPaths(9, 8, 2, processes=3)[4].areas, paths.areas[4:])
    np.testing.assert_array_equal(paths.increments[..., 0], cp.BrownianPaths(5, 8, 2).increments)


def test_areas_that_cannot_be_right_are_refused():
    paths = cp.BrownianPaths(20, 32, processes=2)
    wrong = {
        "antisymmetric": np.abs(paths.areas),
        "shape": paths.areas[0],
        "variance": 2 * paths.areas,
    }
    for message, areas in (wrong | {"finite": paths.areas * np.nan}).items():
        with pytest.raises(ValueError, match=f"areas .*{message}"):
            cp.BrownianPaths.from_increments(paths.increments, areas=areas)


def test_areas_that_are_too_small_are_refused():
    paths = cp.BrownianPaths(20, 32, processes=2)
    with pytest.raises(ValueError, match=r"0\.[23]\d? times the variance.*check=False"):
        cp.BrownianPaths.from_increments(paths.increments, areas=paths.areas / 2)
    cp.BrownianPaths.from_increments(paths.increments, areas=paths.areas / 2, check=False)
    for seed in range(300):  # the fewest steps that are judged at all
        right = cp.BrownianPaths(1, 200, seed, processes=2)
        cp.BrownianPaths.from_increments(right.increments, areas=right.areas)


def test_correlated_increments_are_refused():
    dW = cp.BrownianPaths(20, 64, processes=3).increments
    cp.BrownianPaths.from_increments(dW * [1, 0, 1])
    with pytest.raises(ValueError, match=r"processes 0 and 2 have correlation -0\.[56]"):
        cp.BrownianPaths.from_increments(dW @ [[1, 0, -0.6], [0, 1, 0], [0, 0, 0.8]])


def test_milstein_without_the_users_areas_is_refused():
    paths, problem = (
        cp.BrownianPaths(2, 4, processes=3),
        on_torus(cp.QWienerNoise(root, modes=MODES)),
    )
    own = cp.BrownianPaths.from_increments(paths.increments)
    assert own.areas is None
    with pytest.raises(ValueError, match=f"pass areas= .* or run '{NO_AREAS}'"):
        cp.solve(problem, TORUS, own)
    zeros = cp.BrownianPaths.from_increments(paths.increments, areas=0 * paths.areas)
    found = cp.solve(problem, TORUS, zeros)
    assert_same_fields(found, cp.solve(problem, TORUS, own, NO_AREAS), 1e-13)
    with pytest.raises(ValueError, match="reference_scheme"):  # the reference is Milstein's
        cp.time_convergence(problem, TORUS, own, [2], "euler", reference=4)


NOISES = {
    "q-wiener": cp.QWienerNoise(root, root_slope, modes=MODES),
    "derivative-free": cp.QWienerNoise(root, modes=MODES),
    "derivative-free list": [OneModeWithoutDerivative(mode) for mode in MODES],
}


@pytest.mark.parametrize("noise", NOISES)
def test_only_the_projected_scheme_with_areas_has_order_one(noise):
    paths, schemes = cp.BrownianPaths(48, 256, processes=3), [*SCHEMES, NO_AREAS]
    studies = cp.compare_schemes(
        on_torus(NOISES[noise]), TORUS, paths, [16, 32, 64, 128], schemes, reference="half"
    )
    found = [study.fitted_order("velocity_l2_l2").value for study in studies.values()]
    np.testing.assert_allclose(found, [0.5, 0.5, 1, 0.5], atol=0.16)


@pytest.mark.parametrize("noise", NOISES)
def test_euler_and_milstein_share_a_limit(noise):
    problem, fine, gaps = on_torus(NOISES[noise]), cp.BrownianPaths(12, 2048, processes=3), []
    for paths in (fine.coarsen(32), fine):
        euler, ours = (cp.solve(problem, TORUS, paths, s)._u for s in SCHEMES[::2])
        gaps.append(np.linalg.norm(ours - euler) / np.linalg.norm(euler))
    assert gaps[1] < gaps[0] / 5 and gaps[1] < 0.02


SPACES = [
    cp.FourierSpace(4, dim=3),
    cp.MixedSpace(cp.unit_square(4), periodic=True),
    cp.MixedSpace(cp.unit_cube(2), element="taylor-hood"),
]


class Fixed(cp.Noise):
    def G(self, u, grid):
        return grid.sample(np.cos) + 0 * u


@unresolved
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_the_shortcuts_change_nothing(space, scheme):
    paths = cp.BrownianPaths(3, 4, processes=4)
    short = [cp.AdditiveNoise(np.cos), cp.QWienerNoise(root, root_slope, MODES[:2]), NONLOCAL]
    plain = [Fixed(), *map(OneMode, MODES[:2]), NONLOCAL]
    problem = cp.Problem(viscosity=0.05)
    runs = (
        cp.solve(replace(problem, noise=noise), space, paths, scheme) for noise in (short, plain)
    )
    assert_same_fields(*runs, 1e-11)


def test_one_process_is_the_same_however_it_is_spelled(square, paths):
    problem, noise = cp.paper_problem(), cp.PointwiseNoise(root)
    expected = cp.solve(replace(problem, noise=noise), square, paths)
    for same in ([noise], cp.QWienerNoise(root, modes=[lambda x: 1])):
        found = cp.solve(
            replace(problem, noise=same), square, cp.BrownianPaths(6, 16, 1, processes=1)
        )
        assert_same_fields(found, expected, 1e-13)


def test_euler_and_additive_noise_take_no_areas_and_no_projections(monkeypatch):
    space, paths, calls = cp.MixedSpace(cp.unit_square(3)), cp.BrownianPaths(2, 64, processes=3), []
    monkeypatch.setattr(levy, "simulate", None)
    space.project = None
    noise = cp.QWienerNoise(lambda u: calls.append(1) or root(u), modes=MODES)
    cp.solve(cp.Problem(noise=noise), space, paths, "euler")
    assert 64 <= len(calls) < 2 * 64
    additive = cp.Problem(noise=[cp.AdditiveNoise(f) for f in (np.sin, np.cos, np.flipud)])
    assert_same_fields(*(cp.solve(additive, space, paths, s) for s in SCHEMES[::2]), 0)


def test_the_areas_count_towards_the_memory(monkeypatch):
    problem = cp.Problem(noise=cp.QWienerNoise(root, modes=MODES * 20))
    paths = cp.BrownianPaths(1, 2**14, processes=60).coarsen(2)
    monkeypatch.setattr(memory, "available_bytes", lambda share: 4e8)
    assert cp.solve(problem, TORUS, paths, "euler").norms().all(axis=None)
    with pytest.raises(MemoryError, match=r"this run.* Lévy areas"):
        cp.solve(problem, TORUS, paths)


def test_the_checker_takes_every_process():
    report = cp.check_noise([NONLOCAL, cp.QWienerNoise(root, root_slope, MODES)], TORUS)
    assert report.derivative_ok and not report.divergence_free
    assert cp.check_noise([NONLOCAL, cp.LinearNoise(1)]).divergence_free
    assert not cp.check_noise(
        [NONLOCAL, cp.QWienerNoise(root, lambda u, v: v, MODES)]
    ).derivative_ok


@pytest.mark.parametrize("noise", [cp.LinearNoise(0.3), cp.PointwiseNoise(np.tanh)])
def test_a_random_force_may_have_a_process_of_its_own_which_needs_no_areas(noise, square):
    force = cp.RandomForce(lambda t, x, W: [np.sin(W[1]) * x[1], 0])
    seeded = cp.BrownianPaths(3, 8, processes=2)
    bare = cp.BrownianPaths.from_increments(seeded.increments)
    problem = cp.Problem(force=force, noise=noise)
    padded = replace(problem, noise=[noise, cp.LinearNoise(0)])
    assert_same_fields(cp.solve(padded, square, seeded), cp.solve(problem, square, bare), 1e-10)
    found, expected = (
        cp.time_convergence(each, square, paths, [2, 4], pressure="integrated").errors
        for each, paths in [(problem, bare), (padded, seeded)]
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    with pytest.raises(ValueError, match="processes=1"):
        cp.solve(replace(problem, force=None), square, seeded)
