"""Initial data that differ from sample to sample: random ones, and flows to go on from."""

from dataclasses import replace

import numpy as np
import pytest
import skfem
from helpers import assert_same_fields

import companion as cp
from companion import paper

TORUS, PEAK = cp.FourierSpace(4), [0.0, 0.25]
PATHS = cp.BrownianPaths(6, 16, processes=2)
NOISY = cp.Problem(
    viscosity=0.05,
    noise=[cp.PointwiseNoise(np.sin), cp.PointwiseNoise(lambda u: np.cos(u), interpolate=True)],
    force=lambda t, x: [np.cos(3 * t) * x[1], 0],
    wall=lambda x: [x[1] > 0.999, 0],
)


def shear(x, rng):
    return [rng.normal() * np.sin(2 * np.pi * x[1]), 0]


def vortex(x, rng):
    return rng.normal() * paper.vortex(x)


def start(initial, space, paths, **options):
    problem = cp.Problem(initial=initial, start_time=0)
    return cp.solve(problem, space, paths, times=[0], **options).at(0)


def half(paths, number):
    steps = slice(8 * number, 8 * number + 8)
    areas = paths.areas[:, steps] if paths.processes > 1 else None
    return cp.BrownianPaths.from_increments(paths.increments[:, steps], 0.5, areas=areas)


@pytest.mark.parametrize("options", [{}, {"batch_size": 2, "workers": 2}])
def test_two_half_runs_equal_the_whole(square, options):
    first = cp.solve(replace(NOISY, final_time=0.5), square, half(PATHS, 0))
    rest = replace(NOISY, initial=first)
    second = cp.solve(rest, square, half(PATHS, 1)[2:], **options)
    assert_same_fields(second, cp.solve(NOISY, square, PATHS[2:]), 1e-11)


def test_one_sample_starts_all_and_keeps_the_reduced_engine(square, paths):
    flow = cp.solve(cp.paper_problem(), square, paths[3])
    restarted = cp.solve(cp.Problem(initial=flow, start_time=0), square, paths, times=[0])
    assert restarted.engine == "reduced"
    expected = flow.velocity(square.points).repeat(len(paths), axis=0)
    np.testing.assert_allclose(restarted.at(0).velocity(square.points), expected, atol=1e-9)


def periodic(cells):
    return cp.MixedSpace(cp.unit_square(cells), True, "taylor-hood")


@pytest.mark.parametrize(
    ("source", "target", "tolerance"),
    [
        (TORUS, cp.FourierSpace(9), 1e-12),
        (periodic(4), periodic(4), 1e-12),
        (TORUS, periodic(16), 2e-3),
        (periodic(16), TORUS, 2e-3),
        (periodic(12), periodic(16), 4e-3),
    ],
    ids=repr,
)
def test_a_flow_goes_on_in_another_space(source, target, tolerance, paths):
    flow = start(cp.RandomInitial(shear), source, paths)
    expected = flow.velocity(PEAK)[[4, 1]]
    found = start(flow, target, paths[[4, 1]]).velocity(PEAK)
    np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


def test_a_flow_goes_on_in_another_polygon_of_a_curved_domain(paths):
    coarse, fine = (cp.MixedSpace(skfem.MeshTri.init_circle(n)) for n in (2, 3))
    flow = cp.solve(cp.Problem(force=lambda t, x: [x[1], 0]), coarse, paths)
    norms = (each.norms()["velocity_l2"] for each in (start(flow, fine, paths), flow))
    np.testing.assert_allclose(*norms, rtol=0.03)


def test_short_waves_of_a_flow_are_cut_off_and_not_folded(paths):
    def waves(x):
        return [np.sin(2 * np.pi * x[1]) + np.sin(10 * np.pi * x[1]), 0]

    flow = start(waves, cp.FourierSpace(12), paths)
    np.testing.assert_allclose(start(flow, TORUS, paths).velocity(PEAK)[:, 0], 1)


def test_a_flow_that_does_not_fit_is_refused(square, paths):
    flow = cp.solve(cp.paper_problem(), square, paths[:4])
    with pytest.raises(ValueError, match="lacks sample 4"):
        start(flow, square, paths)
    for space in (
        cp.MixedSpace(cp.unit_square(4).scaled([2, 1])),
        cp.MixedSpace(
            skfem.MeshTri.init_lshaped().refined(1).scaled([0.5] * 2).translated([0.5] * 2)
        ),
        cp.MixedSpace(cp.unit_square(8).scaled([1.05, 1])),
        cp.MixedSpace(cp.unit_cube(2)),
        TORUS,
    ):
        with pytest.raises(ValueError, match="initial is a flow on another domain"):
            start(flow, space, paths[:4])


def test_a_random_start_has_its_law_and_is_independent_of_the_paths():
    paths = cp.BrownianPaths(2000, 1, seed=5, processes=2)
    a, b = (
        start(cp.RandomInitial(shear, seed), TORUS, paths).velocity(PEAK)[:, 0] for seed in (5, 6)
    )
    others = b, *paths.increments[:, 0].T, paths.areas[:, 0, 0, 1]
    assert abs(a.mean()) < 0.1 and abs(a.std() - 1) < 0.06
    assert np.abs(np.corrcoef([a, *others])[0, 1:]).max() < 0.08


def test_a_sample_has_one_field_in_any_batch_worker_or_space(paths):
    initial = cp.RandomInitial(shear)
    expected = start(initial, TORUS, paths).velocity(PEAK)[2:]
    np.testing.assert_allclose(
        start(initial, periodic(16), paths[2:]).velocity(PEAK), expected, atol=5e-3
    )
    final = [
        cp.solve(cp.Problem(viscosity=0.01, initial=initial), TORUS, paths[2:], **options).velocity(
            PEAK
        )
        for options in ({"batch_size": 1}, {"workers": 2})
    ]
    damping = (1 + 0.01 * (2 * np.pi) ** 2 / 16) ** -16
    np.testing.assert_allclose(final, [damping * expected] * 2, atol=1e-12)


def test_a_random_start_converges_to_its_closed_form():
    problem = cp.Problem(viscosity=0.02, noise=cp.LinearNoise(0.5), initial=cp.RandomInitial(shear))
    paths = cp.BrownianPaths(200, 512)
    study = cp.time_convergence(problem, TORUS, paths, [16, 32, 64])
    assert study.fitted_order("velocity_l2_l2").value == pytest.approx(1, abs=0.1)
    flow = cp.solve(problem, TORUS, paths, times=[0])
    growth = np.exp(0.5 * paths.increments.sum(axis=1) - 0.125 - 0.02 * (2 * np.pi) ** 2)
    np.testing.assert_allclose(
        flow.velocity(PEAK)[:, 0] / flow.at(0).velocity(PEAK)[:, 0], growth, 3e-3
    )


@pytest.mark.parametrize("kind", ["random", "flow"])
def test_studies_resume_and_merge(square, paths, kind, tmp_path):
    def study(paths, seed=0, **options):
        initial = cp.RandomInitial(vortex, seed)
        if kind == "flow":
            initial = start(initial, square, cp.BrownianPaths(6, 1))
        problem = replace(cp.paper_problem(), initial=initial)
        return cp.space_convergence(
            problem, [cp.MixedSpace(cp.unit_square(3)), square], paths, **options
        )

    whole, part = study(paths).sample_errors, study(paths[:2], checkpoint=tmp_path)
    np.testing.assert_allclose(cp.merge([part, study(paths[2:])]).sample_errors, whole, rtol=1e-9)
    np.testing.assert_allclose(study(paths, checkpoint=tmp_path).sample_errors, whole, rtol=1e-9)
    with pytest.raises(ValueError, match="another study"):
        study(paths, seed=1, checkpoint=tmp_path)
    other_starts = study(paths[2:], seed=1)
    if kind == "flow":
        with pytest.raises(ValueError, match="differ in their"):
            cp.merge([part, other_starts])
    else:  # further draws of the same random field
        assert len(cp.merge([part, other_starts]).sample_errors) == len(whole)
    with pytest.raises(ValueError, match="not independent"):  # they start from the same fields
        cp.merge([part, study(cp.BrownianPaths(2, 16, seed=9))])


def test_mistakes_are_named(paths):
    with pytest.raises(ValueError, match="in RandomInitial"):
        start(shear, TORUS, paths)
    with pytest.raises(ValueError, match="lambda x, rng"):
        start(cp.RandomInitial(paper.vortex), TORUS, paths)
    with pytest.raises(ValueError, match="differs from sample to sample"):
        start(cp.RandomInitial(shear), TORUS, paths, engine="reduced")
    with pytest.raises(ValueError, match="initial velocity differs from sample to sample"):
        cp.mean_square_errors(cp.Problem(initial=cp.RandomInitial(shear)), TORUS, [4])
    with pytest.raises(ValueError, match="none for each point"):
        start(cp.RandomInitial(lambda x, rng: 9 + rng.normal(size=x.shape)), periodic(3), paths)
