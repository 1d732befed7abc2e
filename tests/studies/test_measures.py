"""The final time, higher moments and the reference's scheme, on one Fourier mode."""

import numpy as np
import pytest
from scipy.stats import skew

import companion as cp
from companion import levy

NU, ALPHA = 0.02, 0.6
RATE, TORUS = NU * (2 * np.pi) ** 2, cp.FourierSpace(4)
MODE = cp.Problem(
    viscosity=NU,
    noise=cp.LinearNoise(ALPHA),
    initial=lambda x: [np.sqrt(2) * np.sin(2 * np.pi * x[1]), 0],
)
PATHS, FINAL = cp.BrownianPaths(200, 64), "velocity_final_l2"
EXACT = np.exp(ALPHA * PATHS.increments.sum(axis=1) - ALPHA**2 / 2 - RATE)


def amplitude(steps, scheme):
    dW, k = PATHS.coarsen(steps).increments, 1 / steps
    extra = ALPHA**2 * (dW**2 - k) / 2 if scheme == "milstein" else 0
    return np.prod((1 + ALPHA * dW + extra) / (1 + RATE * k), axis=1)


def study(scheme="milstein", paths=PATHS, **options):
    options = {"reference": "exact", "norms": [FINAL]} | options
    return cp.time_convergence(MODE, TORUS, paths, [8, 16], scheme, **options)


@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_the_error_at_the_final_time(engine):
    expected = [np.abs(amplitude(n, "milstein") - EXACT) for n in (8, 16)]
    np.testing.assert_allclose(study(engine=engine).sample_errors[FINAL], np.ravel(expected), 1e-7)


def test_every_study_takes_norms_in_the_order_given():
    norms, spaces = [FINAL, "velocity_max_l2"], [TORUS, cp.FourierSpace(6)]
    for found in (
        cp.compare_schemes(MODE, TORUS, PATHS, [8], norms=norms, reference="half")["euler"],
        cp.space_convergence(MODE, spaces, PATHS, steps=[8, 16], norms=norms),
    ):
        errors = found.sample_errors
        assert list(errors) == norms and errors[FINAL].all()
        assert (errors[FINAL] <= errors["velocity_max_l2"]).all()
    assert FINAL not in study(norms=None).errors


@pytest.mark.parametrize("q", [1, 2.5, 4, 200])
def test_moments_and_their_intervals(q):
    gaps, found = np.abs(amplitude(16, "milstein") - EXACT), study().moment(q)
    powers = (gaps / gaps.max()) ** q
    expected = gaps.max() * powers.mean() ** (1 / q)
    assert found.errors.loc[16, FINAL] == pytest.approx(expected, rel=1e-7)
    m, s, g, n = powers.mean(), powers.std(ddof=1), skew(powers), len(powers)
    z = np.array([1.972, -1.972])  # Student's quantile
    ends = m - s * 3 / g * (np.cbrt(1 + g * (z / np.sqrt(n) - g / (6 * n))) - 1)
    low, high = gaps.max() * np.maximum(ends, 0) ** (1 / q)
    expected = [low, high if q < 4 else np.inf]
    np.testing.assert_allclose(found.error_intervals().loc[16], expected, rtol=1e-4)


def test_the_fourth_moment_of_a_gaussian_error():
    additive = cp.Problem(viscosity=NU, noise=cp.AdditiveNoise(MODE.initial))
    found = cp.time_convergence(additive, TORUS, cp.BrownianPaths(4000, 16), [8], norms=[FINAL])
    age = np.arange(16)
    weights = (1 + RATE / 8) ** -(age // 2 + 1.0) - (1 + RATE / 16) ** -(age + 1.0)
    low, high = found.moment(4).error_intervals(0.999).iloc[0]
    assert low < 3**0.25 * np.sqrt(np.mean(weights**2)) < high < 1.12 * low


def test_a_moment_is_labelled_saved_and_merged(tmp_path):
    fourth = study(paths=PATHS[:100]).moment(4)
    fourth.save(tmp_path / "study")
    merged = cp.merge([cp.load_study(tmp_path / "study"), study(paths=PATHS[100:]).moment(4)])
    np.testing.assert_allclose(merged.errors, study().moment(4).errors, rtol=1e-10)
    assert r"$L^4_\omega L^2_x(u(T))$" in cp.to_latex(merged) and "moment 4" in repr(merged)
    assert "<sup>2.5</sup><sub>ω</sub>" in merged.moment(2.5)._repr_html_()
    with pytest.raises(ValueError, match="differ in their moment"):
        cp.merge([fourth, study(paths=PATHS[100:])])


@pytest.mark.parametrize(("reference", "steps"), [(64, [64, 64]), ("half", [16, 32])])
def test_the_reference_takes_its_own_scheme(reference, steps):
    found = study(reference=reference, reference_scheme="euler")
    pairs = zip((8, 16), steps, strict=True)
    expected = [np.abs(amplitude(n, "milstein") - amplitude(fine, "euler")) for n, fine in pairs]
    np.testing.assert_allclose(found.sample_errors[FINAL], np.ravel(expected), rtol=1e-7)


def test_an_euler_study_with_an_euler_reference_needs_no_areas(monkeypatch):
    monkeypatch.setattr(levy, "simulate", None)
    problem = cp.Problem(noise=[cp.PointwiseNoise(np.cos), cp.PointwiseNoise(np.sin)])
    paths = cp.BrownianPaths(3, 16, processes=2)
    studies = cp.compare_schemes(
        problem, TORUS, paths, [4], ["euler"], reference_scheme="euler", reference="half"
    )
    assert studies["euler"].errors["velocity_max_l2"].all()


@pytest.mark.parametrize(
    ("message", "request_"),
    [
        ("norms must be one of", lambda: study(norms=["final"])),
        ("norms must be one of", lambda: study(norms=[])),
        ("q must be positive", lambda: study().moment(0)),
        ("reference_scheme is for a finer run", lambda: study(reference_scheme="euler")),
        ("reference_scheme must be", lambda: study(reference=64, reference_scheme="heun")),
        ("not measured.* norms=", lambda: study().fitted_order("velocity_l2_h1")),
        (
            "no gradient",
            lambda: study(reference=cp.ExactSolution(lambda t, x, W: x), norms="velocity_l2_h1"),
        ),
    ],
)
def test_bad_requests(message, request_):
    with pytest.raises(ValueError, match=message):
        request_()


def test_intervals_cover_the_order_or_are_withheld_with_a_note():
    def run(samples, seed):
        return study(paths=cp.BrownianPaths(samples, 16, seed), norms=["velocity_max_l2"])

    large, small = run(20_000, 999), [run(100, seed) for seed in range(40)]

    def covered_and_noted(q):
        order, studies = large.moment(q).orders.iloc[-1, 0], [each.moment(q) for each in small]
        low, high = np.transpose([each.order_intervals().iloc[-1] for each in studies])
        noted = ["100 samples cannot bound them" in repr(each) for each in studies]
        assert np.isnan(low).tolist() == noted
        return np.mean((low < order) & (order < high)), np.mean(noted)

    covered, noted = covered_and_noted(2)
    assert covered >= 0.85 and noted == 0
    assert covered_and_noted(8) == (0, 1)


def test_a_high_moment_of_errors_without_heavy_tails_has_no_note():
    additive = cp.Problem(viscosity=NU, noise=cp.AdditiveNoise(MODE.initial))
    found = cp.time_convergence(additive, TORUS, cp.BrownianPaths(4000, 16), [8], norms=[FINAL])
    assert not found.moment(4).notes
