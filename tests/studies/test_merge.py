"""Only independent samples of one problem are joined."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import companion as cp
from companion import paper
from companion.book.examples import sincos

PAPER = cp.paper_problem()
SINE = cp.Problem(viscosity=0.1, noise=cp.PointwiseNoise(np.sin), force=lambda t, x: [x[1], 0])


def test_a_study_survives_pickling_and_merges(square, paths):
    problem = replace(PAPER, noise=sincos())
    parts = [cp.time_convergence(problem, square, some, [4, 8]) for some in (paths[:2], paths[2:])]
    merged = cp.merge(pickle.loads(pickle.dumps(parts)))
    whole = cp.time_convergence(problem, square, paths, [4, 8])
    np.testing.assert_allclose(merged.error_intervals(), whole.error_intervals(), rtol=1e-10)
    assert merged.sample_errors.index.equals(whole.sample_errors.index)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problem": cp.paper_problem(alpha=1)}, "noise"),
        ({"problem": cp.paper_problem(viscosity=2)}, "viscosity"),
        ({"problem": replace(PAPER, force=lambda t, x: [x[1], 0])}, "force"),
        ({"problem": replace(PAPER, initial=paper.vortex)}, "initial"),
        ({"scheme": "euler"}, "scheme"),
        ({"reference_scheme": "euler"}, "reference_scheme"),
        ({"pressure": "mean"}, "pressure"),
        ({"norms": ["velocity_final_l2"]}, "norms"),
        ({"steps": [2, 4]}, "levels"),
        ({"paths": cp.BrownianPaths(6, 16, seed=1)[2:]}, "share a path"),
        ({"paths": cp.BrownianPaths(6, 32, seed=1)}, "seed and number"),
        ({"paths": cp.BrownianPaths(6, 64, seed=1).coarsen(16)}, "seed and number"),
    ],
)
def test_unlike_studies_do_not_merge(square, paths, change, message):
    arguments = {"problem": PAPER, "space": square, "steps": [4, 8]}
    first = cp.time_convergence(**arguments, paths=paths[:3])
    second = cp.time_convergence(**arguments | {"paths": paths[3:]} | change)
    with pytest.raises(ValueError, match=message):
        cp.merge([first, second])


def pulse(when):
    return {"force": lambda t, x: [x[1] * (1 + (t == when)), 0]}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"noise": cp.PointwiseNoise(np.abs)}, {"noise": cp.PointwiseNoise(lambda u: 1 * u)}),
        ({}, pulse(1 / 16)),  # which only the finest reference reads
        ({}, {"force": cp.RandomForce(lambda t, x, W: [x[1] * (1 + W * (t < 0.1)), 0])}),
        ({}, {"initial": lambda x: [np.hypot(x[0] - 0.3, x[1] - 0.6) < 0.02, 0]}),
    ],
)
@pytest.mark.filterwarnings("ignore:initial loses")
def test_a_difference_that_only_the_flow_feels_is_found(square, paths, one, other, tmp_path):
    def study(data, paths, **options):
        return cp.time_convergence(replace(SINE, **data), square, paths, [4, 8], **options)

    study(one, paths[:3], checkpoint=tmp_path).save(tmp_path / "study")
    with pytest.raises(ValueError, match="differ in their"):
        cp.merge([cp.load_study(tmp_path / "study"), study(other, paths[3:])])
    with pytest.raises(ValueError, match="another study"):
        study(other, paths, checkpoint=tmp_path)


def test_paths_with_and_without_areas_merge_if_no_run_uses_them(square):
    problem = replace(SINE, noise=[SINE.noise, sincos()])
    seeded = cp.BrownianPaths(4, 16, processes=2)
    both = seeded[:2], cp.BrownianPaths.from_increments(seeded.increments[2:])
    merged = cp.merge(cp.time_convergence(problem, square, paths, [4], "euler") for paths in both)
    assert len(merged.sample_errors) == 4


def test_own_increments_do_not_merge_with_their_coarsening(square):
    fine = cp.BrownianPaths.from_increments(cp.BrownianPaths(3, 64).increments)
    coarse = cp.BrownianPaths.from_increments(fine.coarsen(32).increments[::-1])
    with pytest.raises(ValueError, match="a coarsening or mirror image of one"):
        cp.merge(cp.time_convergence(PAPER, square, paths, [4, 8]) for paths in (fine, coarse))


def test_other_seeds_grids_engines_and_entry_points_merge(square):
    force = {"force": lambda t, x: PAPER.force(t, x)}
    parts = [
        cp.time_convergence(PAPER, square, cp.BrownianPaths(2, 16, 1), [4], "euler"),
        cp.compare_schemes(
            PAPER, square, cp.BrownianPaths(2, 16, 2), [4], engine="full", reference="half"
        )["euler"],
        cp.time_convergence(
            replace(PAPER, **force), square, cp.BrownianPaths(4, 32, 1)[2:], [4], "euler"
        ),
    ]
    assert len(cp.merge(parts).sample_errors) == 6


def shear(x, rng):
    return [rng.normal() * np.sin(2 * np.pi * x[1]), 0]


def job(paths_seed, start_seed, draw=shear, **data):
    problem = cp.Problem(
        **{"noise": cp.PointwiseNoise(np.abs), "initial": cp.RandomInitial(draw, start_seed)} | data
    )
    paths = cp.BrownianPaths(4, 8, paths_seed)
    return cp.time_convergence(problem, cp.FourierSpace(4), paths, [2, 4])


def test_jobs_with_their_own_seeds_merge_through_files(tmp_path):
    jobs = [job(seed, seed) for seed in range(3)]
    cp.merge(jobs[:2]).save(tmp_path / "study.npz")
    two = cp.load_study(tmp_path / "study.npz")
    expected = np.hstack([each.curve("velocity_l2_l2").values for each in jobs])
    np.testing.assert_array_equal(cp.merge([two, jobs[2]]).curve("velocity_l2_l2").values, expected)
    with pytest.raises(ValueError, match="share the seed of their RandomInitial"):
        cp.merge([two, job(7, 0)])
    with pytest.raises(ValueError, match="share a path"):
        cp.merge([two, job(0, 7)])


@pytest.mark.parametrize(
    "change",
    [
        {"draw": lambda x, rng: [rng.uniform() * np.sin(2 * np.pi * x[1]), 0]},
        {"draw": lambda x, rng: [min(rng.normal(), 1) * np.sin(2 * np.pi * x[1]), 0]},
        {"noise": cp.PointwiseNoise(lambda u: 1 * u)},  # which only the flow feels
        {"initial": lambda x: [np.sin(2 * np.pi * x[1]), 0]},
    ],
)
def test_jobs_with_their_own_seeds_are_still_refused_if_their_problems_differ(change):
    with pytest.raises(ValueError, match="differ in their"):
        cp.merge([job(0, 0), job(1, 1, **change)])


def test_jobs_that_spin_up_merge_as_slices_and_otherwise_are_told_to_slice(square):
    def spun_up(earlier, later):
        flow = cp.solve(SINE, square, earlier)
        return cp.time_convergence(replace(SINE, initial=flow, final_time=2), square, later, [2, 4])

    earlier, later = cp.BrownianPaths(4, 8, 100), cp.BrownianPaths(4, 8, 0)
    first = spun_up(earlier[:2], later[:2])
    merged = cp.merge([first, spun_up(earlier[2:], later[2:])])
    np.testing.assert_allclose(merged.errors, spun_up(earlier, later).errors, rtol=1e-9)
    for own_spin_up in (earlier[:2], cp.BrownianPaths(2, 8, 101)):
        with pytest.raises(ValueError, match="its own slice of one set of paths"):
            cp.merge([first, spun_up(own_spin_up, cp.BrownianPaths(2, 8, 1))])


@pytest.mark.parametrize(
    ("g", "speeds"),
    [
        (lambda u, limit: np.clip(u, -limit, limit), "high"),
        (lambda u, limit: np.maximum(np.abs(u), 1e-7 * limit), "low"),
    ],
    ids=["cap", "floor"],
)
def test_a_limit_of_the_noise_shows_although_the_witness_does_not_reach_it(g, speeds, tmp_path):
    def study(limit, paths, **options):
        noise = cp.PointwiseNoise(lambda u: g(u, limit) / 10)
        problem = cp.Problem(noise=noise, initial=lambda x: [1, 1])
        return cp.time_convergence(problem, cp.FourierSpace(4), paths, [4], **options)

    paths = cp.BrownianPaths(4, 8)
    first = study(400, paths[:2], checkpoint=tmp_path)
    with pytest.raises(ValueError, match=f"noise at {speeds} speeds"):
        cp.merge([first, study(800, paths[2:])])
    with pytest.raises(ValueError, match=f"noise at {speeds} speeds"):
        study(800, paths, checkpoint=tmp_path)
    merged = cp.merge([first, study(400, paths[2:])])
    np.testing.assert_allclose(merged.errors, study(400, paths, checkpoint=tmp_path).errors)
