"""A study notes a reference whose own error it measures. The exact solution is the judge."""

from functools import partial

import numpy as np
import pytest

import companion as cp
from companion import schemes
from companion.studies import reference

TORUS, NORM = cp.FourierSpace(4), "velocity_l2_l2"


def theta_scheme(d, theta):
    mass, viscous = d.space.mass, d.problem.viscosity * d.space.stiffness
    u, solve = d.initial, d.solver(theta * d.k)
    for step in d.steps:
        load = mass @ u - (1 - theta) * d.k * (viscous @ u)
        u, kp = solve(load + d.noise(u, step, "milstein"))
        yield u, kp / d.k


CRANK_NICOLSON = partial(theta_scheme, theta=0.5)
PAIRS = {  # a scheme, and that of its reference
    "Crank-Nicolson": (CRANK_NICOLSON, None),
    "theta 0.6": (partial(theta_scheme, theta=0.6), None),
    "a copy of Milstein": (schemes.milstein, None),
    "a copy of Euler": (partial(schemes.milstein, name="euler"), None),
    "Milstein against Euler": ("milstein", "euler"),
    "Milstein against Crank-Nicolson": ("milstein", CRANK_NICOLSON),
}


def shear(viscosity, alpha):
    noise = cp.LinearNoise(alpha)
    return cp.Problem(
        viscosity=viscosity, noise=noise, initial=lambda x: [np.sin(2 * np.pi * x[1]), 0]
    )


def studied(pair, viscosity, alpha, ratio, samples=slice(None), **options):
    scheme, of_reference = PAIRS[pair]
    paths = cp.BrownianPaths(100, 64 * ratio)[samples]
    options = {"reference": paths.steps, "reference_scheme": of_reference, "norms": NORM} | options
    return cp.time_convergence(shear(viscosity, alpha), TORUS, paths, [32, 64], scheme, **options)


def judged(*case):
    """A study's notes on its reference, its order's bias, and its last error over the true one."""
    study, true = studied(*case), studied(*case, reference="exact", reference_scheme=None)
    bias = study.orders.iloc[-1, 0] - true.orders.iloc[-1, 0]
    notes = [note for note in study.notes if note.startswith("The reference")]
    return notes, bias, study.errors.iloc[-1, 0] / true.errors.iloc[-1, 0]


@pytest.mark.parametrize("ratio", [8, 9, 32])
@pytest.mark.parametrize("alpha", [0, 0.05, 0.3, 1])
@pytest.mark.parametrize("viscosity", [0.02, 0.125])
@pytest.mark.parametrize("pair", ["Crank-Nicolson", "a copy of Milstein"])
def test_a_misleading_order_is_noted_and_a_sound_study_is_not(pair, viscosity, alpha, ratio):
    notes, bias, factor = judged(pair, viscosity, alpha, ratio)
    if notes:
        assert "errors can read too large and orders too low" in notes[0]
        assert bias < 0 and factor > 1.05
    else:
        assert abs(bias) < 0.15


@pytest.mark.parametrize(
    ("case", "direction"),
    [
        (("Milstein against Euler", 0.02, 1, 8), "too large and orders too low"),
        (("theta 0.6", 0.125, 0, 8), "too small and orders too high"),
        (("theta 0.6", 0.02, 0.05, 16), "too small and orders too high"),
    ],
)
def test_the_note_gives_the_direction_and_the_remedies(case, direction):
    (note,), bias, factor = judged(*case)
    assert direction in note and 'reference_scheme=, use reference="half"' in note
    assert (bias < -0.15 and factor > 1) if "large" in direction else (bias > 0.15 and factor < 1)


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
@pytest.mark.parametrize("pair", ["a copy of Euler", "Milstein against Crank-Nicolson"])
def test_a_reference_that_is_the_better_scheme_is_not_noted(pair, alpha):
    notes, bias, _ = judged(pair, 0.02, alpha, 8)
    assert not notes and abs(bias) < 0.15


MISLEADING = "Crank-Nicolson", 0.125, 0.05, 8


def test_the_remedies_work():
    true = studied(*MISLEADING, reference="exact").orders.iloc[-1, 0]
    for remedy in ({"reference_scheme": CRANK_NICOLSON}, {"reference": "half"}):
        study = studied(*MISLEADING, **remedy)
        assert not study.notes and study.orders.iloc[-1, 0] == pytest.approx(true, abs=0.2)


def test_the_note_is_the_same_however_the_study_is_run_and_merges_into_one(tmp_path):
    (note,) = studied(*MISLEADING).notes
    first = studied(*MISLEADING, samples=slice(5), checkpoint=tmp_path)
    for options in ({"workers": 2}, {"batch_size": 7}, {"checkpoint": tmp_path}):
        assert studied(*MISLEADING, **options).notes == [note]
    assert len(cp.merge([first, studied(*MISLEADING, samples=slice(5, None))]).notes) == 1
    halves = [studied(*MISLEADING, samples=half) for half in (slice(50), slice(50, None))]
    assert cp.merge(halves).notes == [note]


def test_a_reference_that_is_too_close_gets_that_note_alone():
    (note,) = studied("a copy of Milstein", 0.125, 0, 4).notes
    assert note.startswith("The reference has only 256 steps")


def test_the_pressure_has_no_say_in_the_note(square):
    paths = cp.BrownianPaths(8, 128)
    study = cp.time_convergence(
        cp.paper_problem(), square, paths, [4, 8], schemes.milstein, reference=128, pressure="final"
    )
    assert not study.notes


def test_built_in_schemes_against_the_default_need_no_run_on_the_side(monkeypatch):
    calls = []
    monkeypatch.setattr(reference, "sample_errors", lambda *arguments: calls.append(arguments))
    race = partial(cp.compare_schemes, shear(0.02, 1), TORUS, cp.BrownianPaths(4, 64), [4, 8])
    race(list(schemes.SCHEMES))
    race([CRANK_NICOLSON], reference_scheme=CRANK_NICOLSON)
    assert not calls
    assert not race([CRANK_NICOLSON], norms=NORM)["theta_scheme"].notes  # that run now fails
    assert len(calls) == 1
