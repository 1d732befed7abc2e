"""Two engines, one answer."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_same_fields

import companion as cp
from companion import paper, schemes
from companion.book.examples import sincos, start, torus_problem
from companion.engines import krylov, make_engine

PAPER = cp.paper_problem()


def rough(x):
    return [np.sign(x[1] - 0.4), x[0] ** 2]


def pulse(t, x):
    return paper.vortex(x) + (abs(t - 5 / 16) < 1e-3) * np.array([x[1] ** 2, 0 * x[0]])


def moving(t, x):
    return [np.exp(-200 * ((x[0] - t) ** 2 + (x[1] - 0.5) ** 2)), 0]


@pytest.mark.parametrize(
    ("problem", "steps"),
    [
        (PAPER, 64),
        (PAPER, 1),
        (cp.paper_problem(1.0, 1e-3), 37),
        (cp.paper_problem(2.0, 1e-8), 7),
        (cp.paper_problem(0.5, 1e3), 13),
        (replace(PAPER, initial=rough, viscosity=0.01), 101),
        (replace(PAPER, initial=rough, force=None), 30),
        (replace(PAPER, force=pulse, viscosity=0.01), 16),
        (replace(PAPER, force=lambda t, x: PAPER.force(t, x), final_time=0.3), 9),
    ],
)
def test_engines_agree_on_the_fields(problem, steps):
    space = cp.MixedSpace(cp.unit_square(16))
    paths = cp.BrownianPaths(3, steps, final_time=problem.final_time)
    full, reduced = (cp.solve(problem, space, paths, engine=e) for e in ("full", "reduced"))
    assert (full.engine, reduced.engine) == ("full", "reduced")
    assert_same_fields(full, reduced, 1e-8)


@pytest.mark.parametrize(
    "space",
    [
        cp.FourierSpace(8),
        cp.FourierSpace(5, dim=3),
        cp.MixedSpace(cp.unit_square(8), periodic=True),
        cp.MixedSpace(cp.unit_square(6), element="taylor-hood"),
        cp.MixedSpace(cp.unit_cube(3)),
        cp.MixedSpace(cp.unit_cube(3), periodic=True, element="taylor-hood"),
    ],
    ids=repr,
)
def test_engines_agree_on_every_space(space, paths):
    problem = torus_problem(cp.LinearNoise(0.7), 0.02, pushed=True)
    problem = replace(problem, initial=lambda x: start(x) + 0.3)
    runs = (cp.solve(problem, space, paths, engine=e) for e in ("full", "reduced"))
    assert_same_fields(*runs, 1e-8)


@pytest.mark.parametrize("pressure", ["endpoint", "mean", "integrated", "final"])
def test_engines_agree_on_studies(square, paths, pressure):
    spaces = [cp.MixedSpace(cp.unit_square(3)), square]
    for study, where in ((cp.time_convergence, square), (cp.space_convergence, spaces)):
        full, reduced = (
            study(PAPER, where, paths, steps=[4, 8], engine=engine, pressure=pressure).errors
            for engine in ("full", "reduced")
        )
        np.testing.assert_allclose(reduced, full, rtol=1e-8)


class Doubled(cp.LinearNoise):
    has_derivative = False

    def G(self, u, grid):
        return 2 * self.alpha * np.tanh(u)


@pytest.mark.parametrize(
    "change",
    [{"noise": sincos()}, {"noise": Doubled(1)}, {"force": moving}, {"wall": lambda x: [1, 0]}],
)
def test_auto_takes_the_full_engine_where_it_must(square, paths, change):
    problem = replace(PAPER, **change)
    assert cp.solve(problem, square, paths).engine == "full"
    with pytest.raises(ValueError, match="engine='reduced' does not apply"):
        cp.solve(problem, square, paths, engine="reduced")


def test_a_basis_that_misses_its_tolerance_is_not_used(square, paths, monkeypatch):
    assert cp.solve(PAPER, square, paths).engine == "reduced"
    monkeypatch.setattr(krylov, "MOST_VECTORS", 4)
    assert cp.solve(PAPER, square, paths).engine == "full"
    with pytest.raises(ValueError, match="did not reach tolerance"):
        cp.solve(PAPER, square, paths, engine="reduced")


@pytest.mark.parametrize("scheme", schemes.SCHEMES)
def test_linear_noise_needs_no_special_treatment(square, paths, scheme):
    general = replace(PAPER, noise=cp.PointwiseNoise(lambda u: u / 2, lambda u, v: v / 2))
    runs = (cp.solve(problem, square, paths, scheme) for problem in (PAPER, general))
    assert_same_fields(*runs, 1e-9)


@pytest.mark.parametrize(
    ("name", "noise"), [("reduced", PAPER.noise), ("full", PAPER.noise), ("full", sincos())]
)
def test_each_step_is_divergence_free_with_pressure_of_mean_zero(square, paths, name, noise):
    engine = make_engine(
        name, replace(PAPER, noise=noise, initial=rough), square, [paths.steps], "milstein"
    )
    states = list(engine.march("milstein", paths))
    assert len(states) == paths.steps
    for state in states:
        u, p = engine.coordinates.lift(*state)
        assert np.abs(square.divergence @ u).max() < 1e-12 * np.abs(u).max()
        assert np.abs((square.pressure_mass @ p).sum(axis=0)).max() < 1e-12 * np.abs(p).max()


@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_no_data_gives_no_flow(square, paths, engine):
    flow = cp.solve(cp.Problem(noise=cp.LinearNoise(1)), square, paths, engine=engine)
    assert not flow.norms().to_numpy().any() and not flow.velocity([0.5, 0.5]).any()


@pytest.mark.parametrize("noise", [cp.LinearNoise(1), cp.PointwiseNoise(lambda u: u)])
def test_a_blow_up_names_its_sample_and_step(square, noise):
    increments = np.zeros((5, 8))
    increments[3, 4] = 1e200
    paths = cp.BrownianPaths.from_increments(increments, check=False)
    with pytest.raises(cp.BlowUpError, match="sample 3 at step 5 of 8"):
        cp.solve(replace(PAPER, noise=noise), square, paths[1:], batch_size=2)


def test_a_noise_that_returns_nan_is_reported(square, paths):
    problem = replace(PAPER, noise=cp.PointwiseNoise(np.sqrt))
    with pytest.raises(cp.BlowUpError, match="noise is defined for every u"):
        cp.time_convergence(problem, square, paths, [4])


@pytest.mark.parametrize("element", ["mini", "taylor-hood"])
@pytest.mark.parametrize("stirring", [0, 1e-14, 1e-12, 1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("initial", [None, paper.vortex])
def test_a_force_that_is_a_gradient_or_nearly_so_keeps_the_reduced_engine(
    element, stirring, initial, paths
):
    def force(t, x):
        return [stirring * x[1], -1 - t]

    problem = cp.Problem(viscosity=0.02, noise=cp.LinearNoise(0.5), initial=initial, force=force)
    space = cp.MixedSpace(cp.unit_square(16), element=element)
    full, auto = (cp.solve(problem, space, paths, engine=e) for e in ("full", "auto"))
    assert auto.engine == "reduced"
    for ours, theirs in zip(auto.coefficients, full.coefficients, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8 * np.abs(theirs).max() + 1e-13)


def test_gravity_adds_no_mode(square):
    stirred = cp.Problem(initial=paper.vortex)
    heavy = replace(stirred, force=lambda t, x: [0, -1])
    engines = [make_engine("reduced", each, square, [16], "euler") for each in (stirred, heavy)]
    assert len(engines[0].rates) == len(engines[1].rates)


def test_a_faint_force_beside_gravity_still_moves_the_fluid(square):
    def speeds(force, engine):
        flow = cp.solve(cp.Problem(force=force), square, cp.BrownianPaths(1, 4), engine=engine)
        return flow.norms()["velocity_l2"]

    faint = speeds(lambda t, x: [1e-6 * x[1], -1], "reduced")
    np.testing.assert_allclose(faint, 1e-6 * speeds(lambda t, x: [x[1], 0], "full"), rtol=1e-6)
