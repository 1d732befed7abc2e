"""Intervals cover the exact error, or the study says that rare samples carry it."""

from dataclasses import replace

import numpy as np
import pytest

import companion as cp
from companion.studies.statistics import Curve

TORUS, STEPS, NORM = cp.FourierSpace(4), [32, 64, 128], "velocity_l2_l2"


def pushed(alpha, viscosity, time):
    return cp.Problem(
        viscosity=viscosity,
        final_time=time,
        noise=cp.LinearNoise(alpha),
        force=cp.SeparableForce((lambda t: 1, lambda x: [np.sin(2 * np.pi * x[1]), 0])),
    )


def studies(problem, scheme, samples, **options):
    for seed in range(30):
        paths = cp.BrownianPaths(samples, 256, seed, problem.final_time)
        yield cp.time_convergence(problem, TORUS, paths, STEPS, scheme, **options)


@pytest.mark.parametrize(
    ("case", "scheme", "samples"),
    [
        ((2, 0.0125, 1), "milstein", 300),
        ((1.5, 0.0125, 4), "euler", 100),
        ((2, 0.1, 4), "milstein", 300),
    ],
)
def test_where_many_intervals_miss_few_do_so_without_a_note(case, scheme, samples):
    problem = pushed(*case)
    exact = cp.mean_square_errors(problem, TORUS, STEPS, scheme)[NORM].iloc[-1]
    missed = silent = 0
    for study in studies(problem, scheme, samples, norms=NORM):
        low, high = study.error_intervals().iloc[-1]
        if not low <= exact <= high:
            missed += 1
            silent += not study.notes
    assert silent <= 6 < missed


@pytest.mark.parametrize("scheme", ["milstein", "euler"])
@pytest.mark.parametrize("case", [(0.5, 0.0125, 1), (0.25, 0.1, 1), (1.5, 3, 1)])
def test_a_weak_noise_or_a_high_viscosity_seldom_gets_the_note(case, scheme):
    found = studies(pushed(*case), scheme, 100)
    assert sum("samples carry" in " ".join(study.notes) for study in found) <= 3


@pytest.mark.parametrize("weight", [0.25, 1.5])
def test_the_tail_weight_of_a_pareto_law_is_its_own(weight):
    squares = 1 + np.random.default_rng(0).pareto(1 / weight, (3, 10_000))
    assert Curve(np.ones(3), np.sqrt(squares)).tail_weight() == pytest.approx(weight, rel=0.1)


def test_the_note_names_the_exact_errors_only_for_a_linear_noise():
    problem = pushed(2, 0.0125, 1)
    alike = replace(problem, noise=cp.PointwiseNoise(lambda u: 2 * u))
    linear, general = (next(studies(each, "euler", 300, norms=NORM)) for each in (problem, alike))
    assert "most likely read too small" in general.notes[0]
    assert "mean_square_errors" in linear.notes[0] and "mean_square_errors" not in general.notes[0]


def test_the_note_is_the_same_after_saving_merging_and_resuming(tmp_path):
    problem, paths = pushed(2, 0.1, 4), cp.BrownianPaths(300, 256, final_time=4)

    def run(some, **options):
        return cp.time_convergence(problem, TORUS, some, STEPS, norms=NORM, **options)

    whole, first = run(paths), run(paths[:40], checkpoint=tmp_path / "batches")
    assert whole.notes and not whole.curve(NORM).rests_on_few_samples()
    whole.save(tmp_path / "study.npz")
    assert cp.load_study(tmp_path / "study.npz").notes == whole.notes
    assert cp.merge([first, run(paths[40:])]).notes == whole.notes
    assert run(paths, checkpoint=tmp_path / "batches").notes == whole.notes
