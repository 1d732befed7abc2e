"""Waves that a Fourier space would fold onto longer ones."""

import re

import numpy as np
import pytest

import companion as cp


def wave(x):
    return [np.cos(2 * np.pi * 8 * x[1]), 0]


class Sampling(cp.Noise):
    def G(self, u, grid):
        return grid.sample(wave) + u


def solve(points, **data):
    return cp.solve(cp.Problem(**data), cp.FourierSpace(points), cp.BrownianPaths(2, 8))


@pytest.mark.parametrize("points", [8, 16])
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("force", {"force": lambda t, x: wave(x)}),
        ("force", {"force": cp.SeparableForce((np.cos, wave))}),
        ("force", {"force": cp.RandomForce(lambda t, x, W: [W * wave(x)[0], 0])}),
        ("initial", {"initial": cp.RandomInitial(lambda x, rng: [1 + wave(x)[0], 0])}),
        ("noise: field", {"noise": cp.AdditiveNoise(wave)}),
        ("noise: modes[0]", {"noise": cp.QWienerNoise(np.cos, modes=[lambda x: wave(x[::-1])[0]])}),
        ("noise: shapes[0]", {"noise": cp.NonlocalNoise([np.ones_like], [wave])}),
        ("a field of noise", {"noise": Sampling()}),
    ],
)
def test_the_refusal_names_the_function_and_points_that_are_enough(name, data, points):
    with pytest.raises(ValueError, match=f"resolve {re.escape(name)}: .*at least 17 points"):
        solve(points, **data)
    solve(17, **data)


def test_a_field_that_is_partly_too_fine_gets_a_warning():
    with pytest.warns(UserWarning, match=r"resolve initial: over 1 % .*at least 17 points"):
        solve(8, initial=lambda x: [1 + 0.05 * wave(x)[0], 0])


def test_with_those_points_the_answer_is_right():
    found = solve(17, force=lambda t, x: wave(x)).norms()["velocity_l2"]
    np.testing.assert_allclose(found, np.sqrt(0.5) / (16 * np.pi) ** 2, rtol=1e-9)


@pytest.mark.parametrize(
    "field",
    [
        lambda x: [np.exp(np.sin(2 * np.pi * x[1])), 0],
        lambda x: [np.exp(-40 * np.sum((x - 0.5) ** 2, axis=0)), 0],
        lambda x: [0, 0],
        lambda x: [1, 0],
    ],
)
def test_smooth_fields_stay_quiet(field):
    assert np.isfinite(solve(16, force=lambda t, x: field(x)).norms()).all(axis=None)


def sine(j, size):
    return lambda x: [size * np.sin(2 * np.pi * j * x[1]), 0]


class Mode(cp.Noise):
    def __init__(self, field):
        self.field = field

    def G(self, u, grid):
        return grid.sample(self.field) * np.cos(u)


TWO_MODES = {
    "additive": lambda *fields: [cp.AdditiveNoise(field) for field in fields],
    "Q-Wiener": lambda *fields: cp.QWienerNoise(np.cos, modes=fields),
    "two Q-Wiener": lambda *fields: [cp.QWienerNoise(np.cos, modes=[each]) for each in fields],
    "own": lambda *fields: [Mode(field) for field in fields],
    "beside a linear noise": lambda _, fine: [cp.LinearNoise(1), cp.AdditiveNoise(fine)],
}


@pytest.mark.parametrize("kind", TWO_MODES)
def test_a_mode_is_judged_against_the_whole_noise(kind):
    def norms(points, size):
        problem = cp.Problem(noise=TWO_MODES[kind](sine(1, 1), sine(8, size)), initial=sine(1, 1))
        paths = cp.BrownianPaths(2, 8, processes=2)
        return cp.solve(problem, cp.FourierSpace(points), paths, "euler").norms()["velocity_l2"]

    np.testing.assert_allclose(norms(8, 1e-4), norms(8, 0), rtol=1e-3)
    with pytest.raises(ValueError, match=r"resolve .*\[1\].*: over half .*at least 17 points"):
        norms(8, 10)


def test_a_mode_counts_with_the_factor_that_it_multiplies():
    def noise(factor):
        fine = cp.QWienerNoise(lambda u: factor * np.cos(u), modes=[sine(8, 1)])
        return cp.Problem(noise=[cp.AdditiveNoise(sine(1, 1)), fine])

    paths = cp.BrownianPaths(2, 8, processes=2)
    assert cp.solve(noise(1e-4), cp.FourierSpace(8), paths).norms()["velocity_l2"].all()
    with pytest.raises(ValueError, match=r"resolve noise\[1\]: modes\[0\]"):
        cp.solve(noise(10), cp.FourierSpace(8), paths)


def test_a_term_of_a_force_counts_with_its_amplitude():
    def force(size):
        return cp.SeparableForce((np.cos, sine(1, 1)), (lambda t: size * (t < 0.2), wave))

    expected = solve(8, force=force(0)).norms()
    np.testing.assert_allclose(solve(8, force=force(1e-4)).norms(), expected, rtol=0.01, atol=1e-5)
    with pytest.raises(ValueError, match="resolve force"):
        solve(8, force=force(10))


@pytest.mark.parametrize("steps", [1, 2, 4, 8])
def test_a_force_may_cancel_to_round_off_at_some_times(steps):
    def norms(force):
        problem = cp.Problem(force=lambda t, x: [force(2 * np.pi * t, 2 * np.pi * x[1]), 0])
        return cp.solve(problem, cp.FourierSpace(8), cp.BrownianPaths(1, steps)).norms()

    found = norms(lambda t, y: np.sin(y + t) - np.sin(y - t))
    np.testing.assert_allclose(found, norms(lambda t, y: 2 * np.cos(y) * np.sin(t)), atol=1e-14)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    "data",
    [
        lambda field: {"force": lambda t, x: field(x)},
        lambda field: {"noise": cp.AdditiveNoise(field)},
    ],
    ids=["force", "noise"],
)
def test_round_off_beside_the_other_data_is_no_field(data, unit):
    def cancelling(x):
        return [unit * (np.cos(2 * np.pi * x[1]) ** 2 + np.sin(2 * np.pi * x[1]) ** 2 - 1), 0]

    start = sine(1, unit)
    found, expected = solve(8, initial=start, **data(cancelling)), solve(8, initial=start)
    np.testing.assert_allclose(found.norms() / unit, expected.norms() / unit, atol=1e-14)
    with pytest.raises(ValueError, match="does not resolve"):
        solve(8, initial=start, **data(sine(8, 1e-6 * unit)))
