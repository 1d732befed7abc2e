"""With default options, a study prints the order or the error that is known to be true."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import skfem
from helpers import crank_nicolson, each_engine

import companion as cp

TORUS, NORM, PRESSURE = cp.FourierSpace(4), "velocity_l2_l2", "pressure_l1_l2"
STIRRED = cp.Problem(
    viscosity=0.02, noise=cp.PointwiseNoise(np.tanh), force=lambda t, x: [x[1] - 0.5, 0]
)


def wave(x):
    return [np.sin(2 * np.pi * x[1]), 0]


def navier_stokes(d):
    space, u = d.space, d.initial
    for step in d.steps:
        convection = space.load(np.einsum("jsp,ijsp->isp", space.values(u), space.gradients(u)))
        u, kp = d.solver(d.k)(d.u_plus_noise(u, step, "projected-milstein") - d.k * convection)
        yield u, kp / d.k


def only(studies):
    (study,) = studies.values()
    return study


def test_a_low_order_is_not_raised_by_the_reference():
    across = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
    channel = cp.MixedSpace(skfem.MeshTri.init_tensor(np.linspace(0, 1, 3), across), "x")
    problem, paths = cp.Problem(noise=cp.PointwiseNoise(np.cos)), cp.BrownianPaths(24, 256)
    study = only(
        cp.compare_schemes(problem, channel, paths, [32, 64, 128], ["milstein"], reference="half")
    )
    assert study.fitted_order("velocity_l2_h1").value == pytest.approx(0.25, abs=0.05)


def test_the_integrated_pressure_of_crank_nicolson_has_an_order_above_one(square):
    problem = replace(STIRRED, force=lambda t, x: [5 * np.cos(2 * np.pi * t) * x[1], 0])
    race = cp.compare_schemes(
        problem, square, cp.BrownianPaths(32, 128), [16, 32, 64], [crank_nicolson], reference="half"
    )
    assert 1 < only(race).fitted_order(PRESSURE).value < 2


@pytest.mark.parametrize("options", [{"reference": "half"}, {"reference": 1024}], ids=str)
def test_a_scheme_for_another_equation_is_its_own_reference(options):
    problem = cp.Problem(
        viscosity=0.02, noise=cp.LinearNoise(0.5), initial=lambda x: [wave(x)[0], 0.3]
    )
    paths = cp.BrownianPaths(16, 1024)
    study = only(cp.compare_schemes(problem, TORUS, paths, [64, 128], [navier_stokes], **options))
    assert study.orders[NORM].iloc[-1] == pytest.approx(1.05, abs=0.15)


def test_a_pressure_with_white_noise_is_integrated_and_the_study_says_so():
    space = cp.MixedSpace(cp.unit_square(8), element="taylor-hood")
    study = cp.time_convergence(STIRRED, space, cp.BrownianPaths(16, 256), [32, 64, 128])
    np.testing.assert_allclose(study.orders[PRESSURE].iloc[1:], 1, atol=0.2)
    assert 'pressure="integrated"' in repr(study) and 'pressure="integrated"' in study._repr_html_()


LINEAR = replace(STIRRED, noise=cp.LinearNoise(0.5))
AT_REST = cp.ExactSolution(lambda t, x, W: [0, 0], pressure=lambda t, x, W: x[0])


@pytest.mark.parametrize(
    ("problem", "options", "pressure"),
    [
        (LINEAR, {}, "endpoint"),
        (cp.Problem(wall=lambda x: [x[1], 0]), {}, "endpoint"),
        (STIRRED, {"reference": AT_REST}, "endpoint"),
        (replace(LINEAR, wall=lambda x: [x[1], 0]), {}, "integrated"),
        (LINEAR, {"scheme": crank_nicolson}, "integrated"),
        (LINEAR, {"reference_scheme": crank_nicolson}, "integrated"),
    ],
)
def test_the_default_pressure_in_time(problem, options, pressure, square, paths):
    study = partial(cp.time_convergence, problem, square, paths, [4], **options)
    assert study().errors.equals(study(pressure=pressure).errors)


@pytest.mark.parametrize(("steps", "pressure"), [(None, "endpoint"), ([4, 8], "integrated")])
def test_the_default_pressure_in_space(steps, pressure, paths):
    spaces = [cp.MixedSpace(cp.unit_square(n)) for n in (2, 4)]
    study = partial(cp.space_convergence, STIRRED, spaces, paths, steps=steps)
    assert study().errors.equals(study(pressure=pressure).errors)


@pytest.mark.parametrize(("scheme", "lag"), [(crank_nicolson, 0.5), ("milstein", 0)])
def test_an_exact_solutions_pressure_is_integrated_exactly(scheme, lag):
    def profile(x):  # Taylor-Hood holds this flow, so all of the error is in time
        return x[1] * (1 - x[1])

    w, t = 2 * np.pi, np.arange(1, 65) / 64
    problem = cp.Problem(
        initial=lambda x: [profile(x), 0],
        force=lambda t, x: [np.exp(-t) * (2 - profile(x)), np.cos(w * t)],
    )
    exact = cp.ExactSolution(
        lambda t, x, W: [np.exp(-t) * profile(x), 0],
        pressure=lambda t, x, W: np.cos(w * t) * (x[1] - 0.5),
    )
    space, path = cp.MixedSpace(cp.unit_square(2), "x", "taylor-hood"), cp.BrownianPaths(1, 64)
    study = cp.time_convergence(
        problem, space, path, [64], scheme, reference=exact, pressure="integrated"
    )
    gaps = np.cos(w * (t - lag / 64)).cumsum() / 64 - np.sin(w * t) / w
    assert study.errors[PRESSURE].iloc[0] == pytest.approx(np.abs(gaps).mean() / 12**0.5, rel=1e-3)


@each_engine
def test_gravity_changes_no_error_of_water(engine):
    def swirl(x):  # 4 mm/s in a tank of 10 cm
        s, d = np.sin(10 * np.pi * x), np.sin(20 * np.pi * x)
        return [0.004 * s[0] ** 2 * d[1], -0.004 * s[1] ** 2 * d[0]]

    weightless = cp.Problem(viscosity=1e-6, final_time=60, initial=swirl, noise=cp.LinearNoise(0.1))
    heavy = replace(weightless, force=lambda t, x: [0, -9.81])
    spaces = [cp.MixedSpace(cp.unit_square(n).scaled(0.1)) for n in (4, 8, 16)]
    paths = cp.BrownianPaths(10, 16, final_time=60)
    right, found = (
        cp.space_convergence(each, spaces, paths, engine=engine) for each in (weightless, heavy)
    )
    np.testing.assert_allclose(found.errors, right.errors, rtol=1e-5)
    assert found.orders[PRESSURE].iloc[-1] == pytest.approx(1.7, abs=0.1)


@each_engine
def test_the_final_error_of_a_decayed_flow_is_not_taken_for_round_off(engine):
    steps, rate = np.array([32, 64, 128, 256]), 4 * np.pi**2
    study = cp.time_convergence(
        cp.Problem(initial=wave),
        TORUS,
        cp.BrownianPaths(1, 512),
        steps,
        engine=engine,
        norms="velocity_final_l2",
    )
    coarse, fine = ((1 + rate / n) ** -n for n in (steps, 2 * steps))
    np.testing.assert_allclose(study.errors.iloc[:, 0], (coarse - fine) / 2**0.5, rtol=0.02)


def test_samples_that_repeat_or_mirror_each_other_are_refused_unless_all_are_zero():
    dW = cp.BrownianPaths(5, 16).increments

    def study(increments):
        paths = cp.BrownianPaths.from_increments(increments, check=False)
        return cp.time_convergence(cp.Problem(initial=wave), TORUS, paths, [8])

    for increments in np.vstack([dW, -dW]), dW[[0, 1, 0]]:
        with pytest.raises(ValueError, match="repeat or mirror each other"):
            study(increments)
    assert study(0 * dW).errors.equals(study(dW).errors)


def test_orders_escape_their_notes_and_print_an_added_column_as_it_is(square, paths):
    orders = cp.time_convergence(LINEAR, square, paths, [2, 4]).orders
    orders.attrs["notes"] = ["a <b> & c"]
    orders["error"] = 1.25e-7
    assert "a &lt;b&gt; &amp; c" in orders._repr_html_()
    assert "1.25e-07" in orders._repr_html_() and "1.25e-07" in repr(orders)


def test_a_race_must_say_whether_it_is_for_orders_or_for_sizes():
    paths, pair = cp.BrownianPaths(50, 4096), ["milstein", crank_nicolson]
    race = partial(
        cp.compare_schemes, cp.paper_problem(), cp.MixedSpace(cp.unit_square(8)), paths, [32], pair
    )
    with pytest.raises(ValueError, match=r'"half" for the order .* 8 times .* sizes'):
        race()
    implicit, centred = (study.errors[NORM].item() for study in race(reference=4096).values())
    assert implicit / centred == pytest.approx(1.08, abs=0.05)
