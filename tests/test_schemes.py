"""A reader's own scheme: against closed forms, in every entry point, and when it is wrong."""

import pickle
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from helpers import assert_same_fields, crank_nicolson, theta_scheme

import companion as cp
from companion import levy, schemes

NU, ALPHA = 0.02, 0.8
RATE = NU * (2 * np.pi) ** 2
TORUS = cp.FourierSpace(4)
MODE = cp.Problem(
    viscosity=NU,
    noise=cp.LinearNoise(ALPHA),
    initial=lambda x: [np.sqrt(2) * np.sin(2 * np.pi * x[1]), 0],
)
RICH = cp.Problem(
    viscosity=0.05,
    noise=[cp.PointwiseNoise(np.sin, interpolate=True), cp.PointwiseNoise(lambda u: np.cos(u))],
    force=cp.RandomForce(lambda t, x, W: [t * np.cos(W[1]) * x[1], 0]),
    wall=lambda x: [x[1] > 0.999, 0],
)
TWO = cp.BrownianPaths(4, 16, processes=2)


def bdf2(d):
    M, u, earlier = d.space.mass, d.initial, None
    for step in d.steps:
        kicked = M @ u + d.noise(u, step, "milstein")
        if earlier is None:
            new, q = d.solver(d.k)(kicked)
        else:
            new, q = d.solver(2 * d.k / 3)(kicked + (M @ u - earlier) / 3)
        u, earlier = new, kicked
        yield u, q / d.k


def factors(paths):
    dW, k = paths.increments.T, 1 / paths.steps
    return 1 + ALPHA * dW + ALPHA**2 * (dW**2 - k) / 2


def amplitude(scheme, paths):
    return cp.solve(MODE, TORUS, paths, scheme).velocity([0.0, 0.25])[:, 0] / np.sqrt(2)


def test_crank_nicolson_has_its_closed_form(paths):
    half = RATE / paths.steps / 2
    expected = np.prod((factors(paths) - half) / (1 + half), axis=0)
    np.testing.assert_allclose(amplitude(crank_nicolson, paths), expected, rtol=1e-12)


def test_a_two_step_scheme_has_its_recursion(paths):
    m, rk = factors(paths), RATE / paths.steps
    z = [1, m[0] / (1 + rk)]
    for n in range(1, paths.steps):
        z.append((m[n] * z[n] + (z[n] - m[n - 1] * z[n - 1]) / 3) / (1 + 2 * rk / 3))
    np.testing.assert_allclose(amplitude(bdf2, paths), z[-1], rtol=1e-12)


@pytest.mark.parametrize("scheme", [crank_nicolson, bdf2])
def test_they_reach_the_exact_solution_with_order_one(scheme):
    paths = cp.BrownianPaths(400, 256)
    study = cp.time_convergence(MODE, TORUS, paths, [32, 64, 128, 256], scheme, reference="exact")
    assert study.fitted_order("velocity_l2_l2").value == pytest.approx(1, abs=0.12)
    exact = np.exp(ALPHA * paths.increments.sum(axis=1) - ALPHA**2 / 2 - RATE)
    assert np.abs(amplitude(scheme, paths) / exact - 1).max() < 0.01


@pytest.mark.parametrize("name", schemes.SCHEMES)
def test_the_implicit_form_is_the_built_in_scheme(square, name):
    own = cp.solve(RICH, square, TWO, partial(theta_scheme, name=name))
    assert_same_fields(own, cp.solve(RICH, square, TWO, name), 1e-11)


def test_the_full_engine_runs_the_generator_that_the_book_shows(square, paths, monkeypatch):
    monkeypatch.setattr(schemes, "milstein", lambda d, name: crank_nicolson(d))
    runs = (
        cp.solve(cp.paper_problem(), square, paths, s, "full") for s in ("euler", crank_nicolson)
    )
    assert_same_fields(*runs, 0)


def test_a_step_holds_the_path_and_its_iterated_integrals(square):
    seen = []

    def watching(d):
        seen[:] = [(step.t, step.W, step.integrals) for step in d.steps]
        return theta_scheme(d)

    coarse = TWO.coarsen(4)
    cp.solve(RICH, square, coarse, watching)
    t, W, integrals = seen[2]
    dW = coarse.increments[:, 2]
    assert t == 0.75
    np.testing.assert_allclose(W, TWO.increments[:, :12].sum(axis=1))
    np.testing.assert_allclose(integrals[:, 0, 0], (dW[:, 0] ** 2 - 0.25) / 2)
    np.testing.assert_allclose(integrals[:, 0, 1], dW.prod(axis=1) / 2 + coarse.areas[:, 2, 0, 1])


def test_areas_are_supplied_only_to_a_scheme_that_asks(square, monkeypatch):
    bare = cp.BrownianPaths.from_increments(TWO.increments)
    with pytest.raises(ValueError, match="no Lévy areas"):
        cp.solve(RICH, square, bare, theta_scheme)
    monkeypatch.setattr(levy, "simulate", None)
    for paths in (bare, cp.BrownianPaths(4, 16, processes=2)):
        cp.solve(RICH, square, paths, partial(theta_scheme, name="euler"))


@dataclass
class Theta:  # an object that cannot be hashed
    theta: float

    def __call__(self, d):
        return theta_scheme(d, self.theta)


def test_every_study_takes_it_with_workers_and_a_checkpoint(square, tmp_path):
    spaces = [cp.MixedSpace(cp.unit_square(3)), square]
    studies = [
        lambda s, **more: cp.time_convergence(RICH, square, TWO, [4, 8], s, **more),
        lambda s, **more: cp.space_convergence(RICH, spaces, TWO, s, **more),
        lambda s, **more: cp.compare_schemes(
            RICH, square, TWO, [4], {"it": s}, reference="half", **more
        )["it"],
    ]
    for n, study in enumerate(studies):
        expected = study("projected-milstein", pressure="integrated").sample_errors
        for workers in (1 + (n == 0), 1):
            kept = {"checkpoint": tmp_path / str(n), "workers": workers, "pressure": "integrated"}
            np.testing.assert_allclose(study(Theta(1), **kept).sample_errors, expected, rtol=1e-9)
        with pytest.raises(ValueError, match="another study"):
            study(Theta(0.6), **kept)


def test_schemes_are_keyed_by_name_and_built_in_ones_keep_their_engine(square, paths):
    compare = partial(
        cp.compare_schemes, cp.paper_problem(), square, paths, [2, 4], reference="half"
    )
    studies = compare(["milstein", theta_scheme])
    assert list(studies) == ["milstein", "theta_scheme"]
    assert studies["theta_scheme"].engine == "full, reduced"
    np.testing.assert_allclose(*(study.errors for study in studies.values()), rtol=1e-7)
    with pytest.raises(ValueError, match=r"two of one name.*dict"):
        compare([partial(theta_scheme, theta=theta) for theta in (0.5, 1)])
    with pytest.raises(ValueError, match="your own runs on every unknown"):
        compare([theta_scheme], "reduced")


def in_place(d):
    u, p = d.initial, None
    for step in d.steps:
        u[:], q = d.solver(d.k)(
            d.space.mass @ u + d.noise(u, step, "milstein") + d.k * d.force(step.t, step.W)
        )
        p = np.divide(q, d.k, out=p)
        yield u, p


def test_a_scheme_may_reuse_its_arrays(square, paths):
    problem = replace(cp.paper_problem(), initial=MODE.initial)
    ours, theirs = (
        cp.solve(problem, square, paths, s, "full", times=[0.25], batch_size=2)
        for s in (in_place, "milstein")
    )
    assert_same_fields(ours.at(0.25), theirs.at(0.25), 1e-12)


def with_time_zero(d):
    yield d.initial, np.zeros((d.space.pressure_size, d.initial.shape[1]))
    yield from theta_scheme(d)


WRONG = {
    "yielded more than": with_time_zero,
    "stopped after 1 of": lambda d: [next(theta_scheme(d))],
    "returned a tuple": lambda d: next(theta_scheme(d)),
    "must take one argument": lambda problem, space: None,
    "returned a NoneType": lambda d: None,
    "pair u, p .* got a ndarray": lambda d: (u for u, _ in theta_scheme(d)),
    "pair u, p of shapes": lambda d: ((u.T, p.T) for u, p in theta_scheme(d)),
    "column per sample": lambda d: ((u[:, :1], p) for u, p in theta_scheme(d)),
    "real numbers": lambda d: ((u + 0j, p) for u, p in theta_scheme(d)),
    "name must be one of": partial(theta_scheme, name="heun"),
    "tau must be": partial(theta_scheme, theta=-1),
    "or a generator function": "crank-nicolson",
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_scheme_gets_a_clear_error(message, paths):
    with pytest.raises(ValueError, match=message):
        cp.solve(MODE, TORUS, paths, WRONG[message])
    with pytest.raises(ValueError, match=message):
        cp.time_convergence(MODE, TORUS, paths, [4, 8], WRONG[message])


@pytest.mark.parametrize(
    "scheme", [partial(theta_scheme, theta=0), lambda d: ((u, p / 0) for u, p in theta_scheme(d))]
)
def test_an_unstable_scheme_blows_up(square, scheme):
    with pytest.raises(cp.BlowUpError, match=r"this step and on this grid, <MixedSp.*aliasing"):
        cp.solve(cp.paper_problem(), square, cp.BrownianPaths(2, 64), scheme)


def test_a_blow_up_keeps_its_grid_on_the_way_from_a_worker_and_a_built_in_scheme_has_none():
    paths = cp.BrownianPaths.from_increments(np.full((2, 4), 1e200), check=False)
    for scheme, has_grid in [(theta_scheme, True), ("euler", False)]:
        with pytest.raises(cp.BlowUpError) as caught:
            cp.solve(MODE, TORUS, paths, scheme)
        assert (repr(TORUS) in str(pickle.loads(pickle.dumps(caught.value)))) == has_grid


@pytest.mark.parametrize("periodic", [False, "x", True])
def test_the_rows_of_the_walls_are_those_that_a_projection_leaves_at_rest(periodic):
    space = cp.MixedSpace(cp.unit_square(3), periodic, "taylor-hood")
    u, _ = space.project(np.random.default_rng(0).normal(size=(space.velocity_size, 1)))
    np.testing.assert_array_equal(space.wall_rows, np.flatnonzero(u == 0))
