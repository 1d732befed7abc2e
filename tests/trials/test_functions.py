"""Users' functions, as they are naturally typed. Any warning that is not expected fails a test."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import sympy
from scipy.interpolate import interp1d

import companion as cp
from companion.book.examples import NONLOCAL
from companion.paper import vortex
from companion.problem import process_count

SPACE = cp.MixedSpace(cp.unit_square(4), element="taylor-hood")
RNG = np.random.default_rng(0)
TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


def stir(t, x):
    return [x[1] - 0.5, 0]


def run(**data):
    problem = cp.Problem(**{"viscosity": 0.05, "force": stir} | data)
    paths = cp.BrownianPaths(2, 4, processes=process_count(problem))
    return cp.solve(problem, SPACE, paths).norms()


def pointwise(*functions, **options):
    return {"noise": cp.PointwiseNoise(*functions, **options)}


class Forgetful(cp.Noise):
    def G(self, u):
        return u


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"force": lambda t, x: np.array([x[1], 0])}, "force .* plain list"),
        ({"force": lambda t, x: [math.sin(x[1]), 0]}, "force .* np.sin"),
        ({"force": lambda x, t: [x[1] * t, 0]}, "force .* lambda t, x:"),
        ({"force": lambda t, x, y: [y, 0]}, "force .* lambda t, x:"),
        ({"force": cp.SeparableForce((lambda: 1, lambda x: x))}, "force .*lambda t: number"),
        ({"force": cp.RandomForce(stir)}, "force .* lambda t, x, W"),
        ({"force": lambda t, x, W: [W, 0]}, "force .* in RandomForce"),
        ({"force": cp.RandomForce(lambda t, x, W: [W[1], 0])}, "force .* start at 0.* processes"),
        ({"wall": lambda x: [1.0 if x[1] > 0.999 else 0.0, 0]}, "wall .* np.where"),
        ({"wall": lambda t, x: [1, 0]}, "wall .* lambda x:"),
        ({"initial": lambda x: [x[2], 0]}, "initial .* as many components"),
        (pointwise(lambda u, x: u * x[0]), "noise: g .* lambda u:"),
        (pointwise(np.sin, np.cos), "noise: derivative .* lambda u, v:"),
        (pointwise(lambda u: TURN @ u), "noise: g .* np.tensordot"),
        ({"noise": Forgetful()}, r"noise: G .* G\(self, u, grid\)"),
        ({"noise": cp.AdditiveNoise(stir)}, "noise: field .* lambda x:"),
        ({"noise": cp.NonlocalNoise([stir], [np.sin])}, r"probes\[0\] .* lambda x:"),
        ({"noise": cp.QWienerNoise(np.sin, modes=[lambda x, y: x])}, r"modes\[0\] .* lambda x:"),
    ],
)
def test_a_function_that_cannot_run_is_named_with_its_form(data, message):
    with pytest.raises(ValueError, match=message) as caught:
        run(**data)
    assert caught.value.__cause__ is not None


@pytest.mark.parametrize(
    "data",
    [
        pointwise(lambda u: u / (1 + np.linalg.norm(u))),
        pointwise(lambda u: u - u.mean(axis=1, keepdims=True)),
        pointwise(lambda u: u * np.abs(u).max(), interpolate=True),
        pointwise(np.sin, lambda u, v: np.cos(u.mean()) * v),
        {"force": cp.RandomForce(lambda t, x, W: [W.sum() * x[1], 0])},
    ],
)
def test_coupled_samples_are_refused(data):
    with pytest.raises(ValueError, match="couples samples"):
        run(**data)
    if "noise" in data:
        with pytest.raises(ValueError, match="couples samples"):
            cp.check_noise(data["noise"])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pointwise(np.sin, lambda u, v: np.sin(u) * v), "derivative is off"),
        (pointwise(np.sin, lambda u, v: np.cos(u)), "derivative is off"),
        (pointwise(lambda u: 1 + 0 * u, lambda u, v: v), "derivative is off"),
        (pointwise(lambda u: u - u.mean(axis=-1, keepdims=True)), "noise changes with the set"),
        ({"force": lambda t, x: [np.exp(-20 * np.linalg.norm(x - 0.5) ** 2), 0]}, "axis=0"),
        ({"force": lambda t, x: [np.vectorize(lambda y: 0 if y < 0.9 else y)(x[1]), 0]}, "otypes"),
        ({"force": lambda t, x: [RNG.normal() * x[1], 0]}, "force differs between two calls"),
        (
            {"initial": cp.RandomInitial(lambda x, rng: RNG.normal() * vortex(x))},
            "initial differs between two calls.* from its argument rng",
        ),
    ],
)
def test_a_function_that_is_certainly_wrong_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        run(**data)


def test_a_start_that_the_projection_mostly_removes_gets_a_warning_at_the_users_line():
    with pytest.warns(UserWarning, match="initial loses") as caught:
        assert np.isfinite(run(initial=lambda x: [1, 0])).all(axis=None)
    assert caught[0].filename == __file__


LOOPS = [
    "noise=cp.QWienerNoise(np.cos, modes=[lambda x{}: x[1] ** j for j in (1, 2)])",
    "noise=cp.QWienerNoise(np.cos, modes=modes)",
    "noise=[cp.AdditiveNoise(lambda x{}: [x[1] ** j, 0]) for j in (1, 2)]",
    "noise=[cp.PointwiseNoise(lambda u{}: np.cos(j * u)) for j in (1, 2)]",
    "noise=cp.NonlocalNoise([np.sin] * 2, [lambda x{}: x[::-1] ** j for j in (1, 2)])",
    "force=cp.SeparableForce(*[(np.cos, lambda x{}: [x[1] ** j, 0]) for j in (1, 2)])",
    "noise=[cp.PointwiseNoise(lambda u{}: [j * part for part in u]) for j in (1, 2)]",
    "noise=cp.QWienerNoise(np.cos, modes=[partial(lambda a, x{}: a * j, 2) for j in (1, 2)])",
    "noise=[cp.PointwiseNoise(lambda u, a=a{}: a * u**j) for a in (1, 2) for j in (1, 2)]",
]


@pytest.mark.parametrize("data", LOOPS)
def test_lambdas_that_all_read_the_last_value_of_a_loop_are_refused(data):
    script = "modes = []\nfor i in (1, 2):\n    modes.append(lambda x{}: x[1] ** i)\n"
    names = {"cp": cp, "np": np, "partial": partial, "run": run}
    with pytest.raises(ValueError, match=r"\[0\] and .*\[1\] .*\([ij]\).* made in a loop.* j=j"):
        exec(script.format("") + f"run({data.format('')})", names)
    exec(script.format(", i=i") + f"run({data.format(', j=j')})", names)


def power(j):
    return lambda x: x[1] ** j


def test_a_force_that_fails_at_some_time_is_named_with_it():
    with pytest.raises(ValueError, match="force at t = 1 is not finite"):
        run(force=lambda t, x: [np.sqrt(0.9 - t) * x[1], 0])


TABLE, WEIGHTS = interp1d([-0.5, 0.5], [-0.1, 0.1]), SPACE.points[0]
CORRECT = [
    (np.abs, lambda u, v: np.sign(u) * v),
    (lambda u: np.maximum(u, 0), lambda u, v: (u > 0) * v),
    (lambda u: np.clip(u, -0.1, 0.1), lambda u, v: (np.abs(u) < 0.1) * v),
    (np.sign, lambda u, v: 0 * v),
    (lambda u: [1, 0], lambda u, v: [0, 0]),
    (lambda u: 1 - np.cos(u), lambda u, v: np.sin(u) * v),
    (lambda u: np.exp(u) - 1 + u, lambda u, v: (np.exp(u) + 1) * v),
    (lambda u: u + 1e-6 * np.sin(1e6 * u), lambda u, v: (1 + np.cos(1e6 * u)) * v),
    (lambda u: 1e-3 * np.sqrt(1e6 + u**2), lambda u, v: 1e-3 * u * v / np.sqrt(1e6 + u**2)),
    (lambda u: np.tensordot(TURN, u, axes=1), lambda u, v: [-v[1], v[0]]),
    (lambda u: u / (1 + np.linalg.norm(u, axis=0)), None),
    (lambda u: np.sin(u.astype(np.float32)), lambda u, v: np.cos(u) * v),
]


@pytest.mark.parametrize("functions", CORRECT)
@pytest.mark.parametrize("speed", [1e-7, 1])
def test_a_correct_noise_raises_no_alarm(functions, speed):
    norms = run(force=lambda t, x: [speed * x[1], 0], **pointwise(*functions))
    assert norms["velocity_l2"].all()
    assert cp.check_noise(cp.PointwiseNoise(*functions)).derivative_ok is not False


@pytest.mark.parametrize(
    "data",
    [
        pointwise(TABLE),  # defined only for the speeds that occur
        pointwise(lambda u: u * WEIGHTS),  # tied to the points of this space
        {"noise": NONLOCAL},
        {"noise": cp.QWienerNoise(np.cos, modes=[power(1), lambda x: 0, lambda x: 0])},
        {"noise": cp.QWienerNoise(np.cos, modes=[power(1)] * 2)},
        {"noise": [cp.PointwiseNoise(np.cos) for _ in range(2)]},
        {"noise": cp.NonlocalNoise([lambda x: x[::-1]], [lambda x: x[::-1]])},
        {"force": cp.SeparableForce((lambda t: 1, lambda x: x), (lambda t: 1, lambda x: x[::-1]))},
        {"force": cp.SeparableForce((np.sin, lambda x: x), (np.cos, lambda x: x))},
        {"noise": [cp.QWienerNoise(lambda u: u * WEIGHTS, modes=[power(j)]) for j in (1, 2)]},
        {"force": lambda t, x: [0, -9.81]},
        {"initial": lambda x: [1, 0], "wall": lambda x: [1, 0]},
        {"initial": lambda x: [0, 0], "force": lambda t, x: [np.abs(x[1] - 0.5), x[0] > 0.5]},
    ],
)
def test_other_correct_input_raises_no_alarm(data):
    assert run(**data)["pressure_l2"].all()


X, Y = sympy.symbols("x y")


@pytest.mark.parametrize(
    "data",
    [
        {"force": lambda t, x: sympy.lambdify((X, Y), sympy.Matrix([Y / 2, X**2]))(*x)},
        {"force": lambda t, x: sympy.lambdify((X, Y), sympy.Matrix([[Y / 2, X**2]]))(*x)},
        {"force": lambda t, x: [Fraction(1, 2) * x[1], sympy.Integer(1) * x[0] ** 2]},
        {"force": cp.SeparableForce((lambda t: Fraction(1, 2), lambda x: [x[1], 2 * x[0] ** 2]))},
        {"viscosity": sympy.pi / (20 * np.pi), "final_time": Fraction(1)},
        {"noise": cp.LinearNoise(sympy.Rational(1, 2))},
    ],
)
def test_exact_numbers_and_matrices_mean_what_they_say(data):
    plain = {"force": lambda t, x: [x[1] / 2, x[0] ** 2], "noise": cp.LinearNoise(0.5)}
    np.testing.assert_allclose(run(**plain | data), run(**plain), rtol=1e-9)


def test_the_checker_finds_the_dimension_that_a_noise_needs():
    noise = cp.PointwiseNoise(lambda u: [u[1], u[2], u[0]], lambda u, v: [v[1], v[2], v[0]])
    assert cp.check_noise(noise).derivative_ok
    with pytest.raises(ValueError, match="as many components"):
        cp.check_noise(noise, cp.FourierSpace(8))


def reusing(function):
    """The same function, writing every result of one shape into one array."""
    arrays = {}

    def reused(*arguments):
        value = np.array(function(*arguments), dtype=float)
        array = arrays.setdefault(value.shape, value)
        array[...] = value
        return array

    return reused


@pytest.mark.parametrize("scheme", ["milstein", "projected-milstein"])
@pytest.mark.parametrize("derivative", [None, lambda u, v: np.cos(u) * v])
def test_every_kind_of_function_may_reuse_its_array(scheme, derivative):
    def errors(wrap):
        wave, slope = wrap(lambda j, x: np.sin(j * x[::-1])), derivative and wrap(derivative)
        scalar, g = wrap(lambda j, x: np.cos(j * x[0])), wrap(lambda u: np.sin(u))
        one, two = partial(wave, 1), partial(wave, 2)
        problem = cp.Problem(
            viscosity=0.05,
            noise=[
                cp.PointwiseNoise(g, slope),
                cp.PointwiseNoise(g, slope, interpolate=True),
                cp.QWienerNoise(g, slope, [partial(scalar, 1), partial(scalar, 2)]),
                cp.NonlocalNoise([one, two], [two, one]),
                cp.AdditiveNoise(one),
            ],
            force=cp.SeparableForce((wrap(np.cos), one), (wrap(np.sin), two)),
            initial=two,
        )
        exact = cp.ExactSolution(wrap(lambda t, x, W: np.sin(x * W[0] + t)))
        paths = cp.BrownianPaths(5, 4, processes=6)
        seen = wrap(lambda flow: flow.norms())
        observed = cp.solve(problem, SPACE, paths, scheme, observe=seen).observed
        study = cp.time_convergence(problem, SPACE, paths, [2], scheme, reference=exact)
        return np.r_[observed.ravel(), study.errors.iloc[0]]

    np.testing.assert_allclose(errors(reusing), errors(lambda function: function), rtol=1e-12)


SPEEDS = np.linspace(-0.4, 0.4, 41)
SINE, COSINE = (interp1d(SPEEDS, f(SPEEDS) / 2) for f in (np.sin, np.cos))


@pytest.mark.parametrize(
    "data",
    [
        pointwise(SINE),
        pointwise(lambda u: np.sin(u) / 2, lambda u, v: COSINE(u) * v),
        pointwise(lambda u: SINE(u - [[[9]], [[0]]])) | {"wall": lambda x: [9, 0]},
        {"force": cp.RandomForce(lambda t, x, W: [SINE(W) * x[1], 0])},
    ],
)
def test_a_function_need_be_defined_only_where_the_flow_goes(data, tmp_path):
    problem = cp.Problem(**{"force": lambda t, x: [9 * x[1], 0]} | data)
    dW = np.tile([[0.1], [-0.1], [0.2]], 8) * (-1) ** np.arange(8)
    paths = cp.BrownianPaths.from_increments(dW, check=False)
    parts = [
        cp.time_convergence(problem, SPACE, paths[:2], [2, 4], checkpoint=tmp_path),
        cp.time_convergence(problem, SPACE, paths[2], [2, 4]),
    ]
    assert cp.merge(parts).errors["velocity_max_l2"].any()


def test_the_checker_finds_the_speeds_at_which_a_noise_is_defined():
    assert not cp.check_noise(cp.PointwiseNoise(SINE)).divergence_free


def iterated(tolerance):
    def g(u):
        y = np.zeros_like(u)
        while np.abs((z := np.cos(y) / 2 + 0.3 * np.tanh(u)) - y).max() > tolerance:
            y = z
        return z

    return pointwise(g)


@pytest.mark.filterwarnings("ignore:noise.* (tighten its tolerance|changes with the set)")
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_a_noise_that_is_found_by_iteration_runs(tolerance):
    np.testing.assert_allclose(
        run(**iterated(tolerance)), run(**iterated(1e-13)), rtol=30 * tolerance
    )


def test_a_slight_coupling_of_samples_gets_a_warning():
    with pytest.warns(UserWarning, match="tighten its tolerance; if it couples samples") as caught:
        run(**pointwise(lambda u: u + 1e-3 * u.mean()))
    assert caught[0].filename == __file__


def test_classes_made_in_a_loop_are_refused_too():
    noises = []
    for j in (1, 2):

        class Scaled(cp.Noise):
            def G(self, u, grid):
                return np.cos(j * u)  # noqa: B023

        noises.append(Scaled())
    with pytest.raises(ValueError, match=r"noise\[0\] and noise\[1\]"):
        run(noise=noises)


def test_classes_made_in_a_loop_may_bind_its_value():
    noises = []
    for j in (1, 2):

        class Scaled(cp.Noise):
            _factor = j

            def G(self, u, grid):
                return np.cos(self._factor * u) * WEIGHTS

        noises.append(Scaled())
    alike = [cp.PointwiseNoise(lambda u, j=j: np.cos(j * u) * WEIGHTS) for j in (1, 2)]
    np.testing.assert_allclose(run(noise=noises), run(noise=alike))


def test_different_functions_may_give_the_same_numbers():
    lattice = [lambda x, j=j: np.cos(j * x[1]) for j in (1, -1)]
    equal_weights = [cp.PointwiseNoise(lambda u, a=a: a * np.cos(u)) for a in (0.5, 0.5)]
    copies = [cp.PointwiseNoise(lambda u: 0.5 * np.cos(u.T).T) for _ in range(2)]
    found = run(noise=cp.QWienerNoise(np.cos, modes=lattice))
    np.testing.assert_allclose(found, run(noise=cp.QWienerNoise(np.cos, modes=lattice[:1] * 2)))
    for noise in equal_weights, copies:
        np.testing.assert_allclose(run(noise=noise), run(noise=equal_weights[:1] * 2))
