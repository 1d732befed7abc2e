"""Intervals cover the exact error, or have no upper end where rare samples carry it."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import companion as cp
from companion.studies.statistics import has_heavy_tail

TORUS, STEPS, NORM = cp.FourierSpace(4), [32, 64, 128], "velocity_l2_l2"


def shear(x):
    return [np.sin(2 * np.pi * x[1]), 0]


def pushed(alpha, viscosity, time):
    return cp.Problem(
        viscosity=viscosity,
        final_time=time,
        noise=cp.LinearNoise(alpha),
        force=cp.SeparableForce((lambda t: 1, shear)),
    )


def studies(problem, scheme, samples, **options):
    for seed in range(30):
        paths = cp.BrownianPaths(samples, 256, seed, problem.final_time)
        yield cp.time_convergence(problem, TORUS, paths, STEPS, scheme, **options)


@pytest.mark.parametrize(
    ("case", "scheme", "samples"),
    [
        ((0.5, 0.0125, 1), "milstein", 100),
        ((1.5, 0.0125, 1), "milstein", 100),
        ((2, 0.0125, 1), "milstein", 300),
        ((1.5, 0.0125, 4), "euler", 100),
        ((2, 0.1, 4), "milstein", 300),
    ],
)
def test_an_interval_holds_the_exact_error_or_has_no_upper_end(case, scheme, samples):
    problem = pushed(*case)
    exact = cp.mean_square_errors(problem, TORUS, STEPS, scheme)[NORM].iloc[-1]
    ends = [
        each.error_intervals().iloc[-1] for each in studies(problem, scheme, samples, norms=NORM)
    ]
    assert np.mean([low <= exact <= high or high == np.inf for low, high in ends]) >= 0.85


def test_a_withheld_interval_shows_nowhere():
    study = next(studies(pushed(2, 0.0125, 1), "euler", 300, norms=NORM))
    assert (study.error_intervals()[NORM, "high"] == np.inf).all()
    assert study.order_intervals().isna().all(axis=None) and np.isnan(study.fitted_order(NORM).low)
    assert "±" not in study._repr_html_().partition("</table>")[0]
    assert r"\pm" not in cp.to_latex(study, intervals=True).partition("footnotesize")[0]
    assert not study.plot(ax=Figure().subplots()).collections


@pytest.mark.parametrize("wall", [None, lambda x: [x[1], 0]], ids=["at rest", "moving"])
def test_a_few_samples_cannot_bound_a_strong_linear_noise(wall, square):
    for alpha, is_withheld in (0.5, False), (1.5, True):
        problem = replace(pushed(alpha, 0.01, 1), wall=wall)
        study = cp.time_convergence(problem, square, cp.BrownianPaths(20, 16), [8], norms=NORM)
        assert np.isinf(study.error_intervals().iloc[0, 1]) == is_withheld


@pytest.mark.parametrize("samples", [10, 32])
def test_a_few_samples_of_a_unit_noise_hold_the_exact_error_or_have_no_upper_end(samples):
    problem = cp.Problem(viscosity=0.02, noise=cp.LinearNoise(1), initial=shear)
    exact = cp.mean_square_errors(problem, TORUS, [16])[NORM].item()
    held = []
    for seed in range(200):
        study = cp.time_convergence(problem, TORUS, cp.BrownianPaths(samples, 32, seed), [16])
        low, high = study.error_intervals()[NORM].iloc[0]
        held.append(low <= exact <= high)
    assert np.mean(held) >= {10: 0.85, 32: 0.95}[samples]


def test_a_long_run_whose_samples_stay_close_keeps_its_intervals(square):
    problem = replace(cp.paper_problem(), final_time=5)
    study = cp.time_convergence(problem, square, cp.BrownianPaths(32, 320, final_time=5), [160])
    low, high = study.error_intervals()[NORM].iloc[0]
    assert low < cp.mean_square_errors(problem, square, [160])[NORM].item() < high < 1.1 * low
    assert not study.notes


@pytest.mark.parametrize(("alpha", "length"), [(0.5, 1), (0.5, 3), (1.5, 1)])
@pytest.mark.parametrize("start", [10, 13.1])
def test_a_later_clock_makes_no_noise_stronger(alpha, length, start):
    problem = replace(pushed(alpha, 0.002, length), force=None, initial=shear)
    later = replace(problem, start_time=start, final_time=start + length)
    paths = cp.BrownianPaths(32, 32, 1, length)
    first, second = (cp.time_convergence(each, TORUS, paths, [8, 16]) for each in (problem, later))
    np.testing.assert_allclose(second.error_intervals(), first.error_intervals(), rtol=1e-8)
    assert second.notes == first.notes


@pytest.mark.parametrize("scheme", ["milstein", "euler"])
@pytest.mark.parametrize("case", [(0.5, 0.0125, 1), (0.25, 0.1, 1), (1.5, 3, 1)])
def test_a_weak_noise_or_a_high_viscosity_seldom_gets_the_note(case, scheme):
    found = studies(pushed(*case), scheme, 100)
    assert sum("cannot bound" in " ".join(study.notes) for study in found) <= 3


@pytest.mark.parametrize(("weight", "is_heavy"), [(0.25, False), (1.5, True)])
def test_a_pareto_law_is_heavy_if_it_has_no_mean(weight, is_heavy):
    squares = 1 + np.random.default_rng(0).pareto(1 / weight, (3, 10_000))
    assert has_heavy_tail(np.sqrt(squares), 2, strong_noise=False) == is_heavy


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
    assert whole.notes
    whole.save(tmp_path / "study.npz")
    assert cp.load_study(tmp_path / "study.npz").notes == whole.notes
    assert cp.merge([first, run(paths[40:])]).notes == whole.notes
    assert run(paths, checkpoint=tmp_path / "batches").notes == whole.notes
