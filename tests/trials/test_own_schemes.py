"""The checks of a reader's scheme. Any warning that is not expected fails a test."""

import gc
import pickle
import random
import re
import weakref
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from helpers import crank_nicolson

import companion as cp
from companion import paper, schemes
from companion.problem import process_count
from companion.spaces.mixed import ELEMENTS

TORUS, PATHS = cp.FourierSpace(4), cp.BrownianPaths(20, 64)
SHEAR = cp.Problem(
    viscosity=0.02, noise=cp.LinearNoise(1.0), initial=lambda x: [np.sin(2 * np.pi * x[1]), 0]
)


def changing_the_kick(change):
    def scheme(d):
        u = d.initial
        for step in d.steps:
            load = d.k * d.force(step.t, step.W)
            load += d.space.mass @ u + change(d.noise(u, step, "milstein"), d.k)
            u, kp = d.solver(d.k)(load)
            yield u, kp / d.k

    return scheme


def tamed(axis):
    return changing_the_kick(lambda kick, k: kick / (1 + k * np.linalg.norm(kick, axis=axis)))


def drawing(generator):
    return changing_the_kick(lambda kick, k: kick * generator().normal(size=len(kick.T)))


@cache
def shared_generator():
    return np.random.default_rng(0)


WRONG = {
    "tamed without axis=0": tamed(None),
    "less the mean over samples": changing_the_kick(lambda kick, k: kick - kick.mean(1)[:, None]),
    "a generator seeded inside": drawing(lambda: np.random.default_rng(0)),
    "a generator from outside": drawing(shared_generator),
    "the global generator": drawing(lambda: np.random),
}


@pytest.mark.parametrize("case", WRONG)
def test_a_study_refuses_a_scheme_whose_samples_depend_on_their_batch(case):
    shared_generator.cache_clear()
    message = "alone than in a batch.* axis=0.* random numbers"
    with pytest.raises(ValueError, match=message):
        cp.time_convergence(SHEAR, TORUS, PATHS, [8, 16], WRONG[case])
    with pytest.raises(ValueError, match=message):
        cp.time_convergence(SHEAR, TORUS, PATHS, [8], "euler", reference_scheme=WRONG[case])


def test_the_refusal_of_coupling_gives_both_errors():
    run = partial(cp.time_convergence, SHEAR, TORUS, steps=[8], scheme=tamed(None))
    with pytest.raises(ValueError, match="gives sample 19 another error") as caught:
        run(PATHS)
    alone, in_batch = map(float, re.search(r"(\S+) against (\S+),", str(caught.value)).groups())
    assert alone == pytest.approx(run(PATHS[19]).errors["velocity_l2_h1"].iloc[0], rel=0.005)
    assert in_batch > 1.1 * alone


def test_each_scheme_of_a_race_is_computed_again_at_its_own_coarsest_level():
    sound = {"Euler": "euler", "tamed": tamed(0), "halved": partial(scaled, factor=0.5)}
    cp.compare_schemes(SHEAR, TORUS, PATHS, [2, 4, 8], sound, reference="half")
    with pytest.raises(ValueError, match="alone than in a batch"):
        cp.compare_schemes(
            SHEAR, TORUS, PATHS, [2, 4, 8], sound | {"coupled": tamed(None)}, reference="half"
        )


@pytest.mark.parametrize("processes", [1, 2])
def test_a_finished_run_is_freed_at_once_and_its_steps_pickle(processes):
    solvers = []

    def scheme(d):
        step = pickle.loads(pickle.dumps(d.steps[3]))
        np.testing.assert_array_equal(step.integrals, d.steps[3].integrals)
        solvers.append(weakref.ref(d.solver(d.k)))
        return schemes.milstein(d)

    gc.disable()
    try:
        cp.solve(SHEAR, TORUS, cp.BrownianPaths(2, 4, processes=processes), scheme)
        assert solvers and all(solver() is None for solver in solvers)
    finally:
        gc.enable()


def picard(d, tolerance):
    """A quadratic drag, taken implicitly. The whole batch stops iterating at once."""
    u, solve = d.initial, d.solver(d.k)
    for step in d.steps:
        load = d.u_plus_noise(u, step, "euler") + d.k * d.force(step.t, step.W)
        for _ in range(100):
            v, old = d.space.values(u), u
            u, kp = solve(load - d.k * d.space.load(np.linalg.norm(v, axis=0) * v))
            if np.abs(u - old).max() < tolerance:
                break
        yield u, kp / d.k


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
def test_an_iteration_is_quiet(tolerance):
    scheme = partial(picard, tolerance=tolerance)
    cp.solve(SHEAR, TORUS, PATHS, scheme)
    assert cp.time_convergence(SHEAR, TORUS, PATHS, [16, 32], scheme).errors["velocity_l2_h1"].all()


def test_a_scheme_that_treats_each_sample_alone_is_quiet_and_the_same_in_any_batch(square):
    for problem, space in [(SHEAR, TORUS), (cp.paper_problem(), square)]:
        run = partial(cp.time_convergence, problem, space, PATHS, [8], tamed(0))
        errors = [run(batch_size=size).sample_errors for size in (20, 3)]
        np.testing.assert_allclose(*errors, rtol=1e-8, atol=1e-14)


def test_solve_calls_a_scheme_once_for_each_batch_and_takes_none_of_its_random_numbers():
    batches, drawn, generator = [], [], np.random.default_rng(5)

    def recording(kick, k):
        drawn.append((generator.random(), np.random.random(), random.random()))  # noqa: NPY002
        return kick

    class Logged:
        def __call__(self, d):
            batches.append(d.initial.shape[1])
            return changing_the_kick(recording)(d)

        def __reduce__(self):
            pytest.fail("the scheme was copied")

    np.random.seed(5)  # noqa: NPY002
    random.seed(5)
    cp.solve(SHEAR, TORUS, PATHS, Logged(), batch_size=10)
    assert batches == [10, 10]
    sources = np.random.default_rng(5), np.random.RandomState(5), random.Random(5)
    assert drawn == [tuple(source.random() for source in sources) for _ in range(2 * 64)]


def test_a_registry_of_schemes_stays_as_it_is():
    registry = {}

    class Registered:
        def __init_subclass__(cls):
            registry[cls.__name__] = cls

    class Tamed(Registered):
        def __call__(self, d):
            return tamed(0)(d)

    for _ in range(2):
        cp.solve(SHEAR, TORUS, PATHS, registry["Tamed"]())
    assert registry == {"Tamed": Tamed}


def splitting(d, keep_walls):
    u, project = d.initial, d.solver(0) if keep_walls else d.space.project
    for step in d.steps:
        v, p = d.solver(d.k)(d.space.mass @ u)
        u, q = project(d.u_plus_noise(v, step, "projected-milstein"))
        yield u, (p + q) / d.k


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_scheme_that_loses_the_lid_is_refused(element, paths):
    space = cp.MixedSpace(cp.unit_square(4), element=element)
    cavity = cp.Problem(wall=lambda x: [(x[1] > 0.999) * 4 * x[0] * (1 - x[0]), 0])
    with pytest.raises(ValueError, match=r"misses the walls'.* d\.solver\(0\)"):
        cp.solve(cavity, space, paths, partial(splitting, keep_walls=False))
    kept = cp.solve(cavity, space, paths, partial(splitting, keep_walls=True))
    np.testing.assert_allclose(kept.velocity([0.5, 1])[:, 0], 1)
    cp.solve(cp.paper_problem(), space, paths, partial(splitting, keep_walls=False))


@pytest.mark.parametrize("first_step", [0, 15])
def test_a_scheme_that_moves_walls_at_rest_is_refused(first_step, square, paths):
    def slipping(d):
        return ((u + 0.01 * (n >= first_step), p) for n, (u, p) in enumerate(tamed(0)(d)))

    with pytest.raises(ValueError, match="misses the walls'"):
        cp.solve(cp.paper_problem(), square, paths, slipping)


def test_round_off_at_the_walls_of_a_fluid_at_rest_is_quiet(square, paths):
    def with_round_off(d):
        return ((u + 1e-15, p) for u, p in schemes.milstein(d))

    flow = cp.solve(cp.Problem(force=lambda t, x: [0, -1]), square, paths, with_round_off)
    assert flow.norms()["velocity_l2"].max() < 1e-12 < flow.norms()["pressure_l2"].min()


def scaled(d, factor):
    return changing_the_kick(lambda kick, k: factor * kick)(d)


def test_schemes_from_a_loop_are_refused_unless_its_value_is_bound():
    compare = partial(cp.compare_schemes, SHEAR, TORUS, PATHS, [8], reference="half")
    with pytest.raises(ValueError, match=r"schemes\[0.5\] and schemes\[1\].* made in a loop"):
        compare({f: lambda d: scaled(d, f) for f in (0.5, 1)})  # noqa: B023
    assert len(compare({"one": tamed(0), "made alike": tamed(0)})) == 2
    bound = {f: lambda d, f=f: scaled(d, f) for f in (0.5, 1)}
    studies = compare(bound | {"again": bound[1], "built in": "milstein"})
    assert not np.allclose(studies[0.5].errors, studies[1].errors)
    np.testing.assert_allclose(studies[1].errors, studies["built in"].errors, rtol=1e-7)


def test_own_schemes_that_agree_for_an_additive_noise_pass():
    additive = replace(SHEAR, noise=cp.AdditiveNoise(SHEAR.initial))
    pair = {name: partial(schemes.milstein, name=name) for name in ("euler", "milstein")}
    euler, milstein = cp.compare_schemes(
        additive, TORUS, PATHS, [8], pair, reference="half"
    ).values()
    assert euler.errors.equals(milstein.errors)


def transport(d, process=0):
    """A transport noise along x[1], with its own process, besides any noise of the problem."""
    space, u = d.space, d.initial
    for step in d.steps:
        carried = space.load(0.15 * space.gradients(u)[:, 1]) * step.dW[:, process]
        u, kp = d.solver(d.k)(d.u_plus_noise(u, step, "projected-milstein") + carried)
        yield u, kp / d.k


def test_the_default_pressure_converges_for_a_noise_that_only_the_scheme_knows():
    problem = cp.Problem(viscosity=0.02, initial=paper.vortex)
    space, paths = cp.MixedSpace(cp.unit_square(4), element="taylor-hood"), cp.BrownianPaths(8, 128)
    study = partial(cp.time_convergence, problem, space, paths, [32, 64], transport)
    assert study(pressure="endpoint").orders["pressure_l1_l2"].iloc[-1] < 0
    assert study().orders["pressure_l1_l2"].iloc[-1] > 0.2


def test_the_default_pressure_converges_although_a_sudden_start_makes_it_ring():
    lid = cp.Problem(wall=lambda x: [1.0 * (x[1] > 1 - 1e-9), 0])
    space, path = cp.MixedSpace(cp.unit_square(8)), cp.BrownianPaths(1, 32)
    study = partial(cp.time_convergence, lid, space, path, [4, 8, 16], crank_nicolson)
    assert study(pressure="endpoint").orders["pressure_l1_l2"].iloc[-1] < 0
    assert study().orders["pressure_l1_l2"].iloc[-1] > 0.5


def test_a_built_in_reference_shows_a_scheme_with_the_wrong_limit(square):
    def doubling(d):
        return ((u, 2 * p) for u, p in tamed(0)(d))

    paths = cp.BrownianPaths(20, 128)
    limit = {"reference": 128, "reference_scheme": "projected-milstein", "pressure": "final"}
    study = cp.time_convergence(cp.paper_problem(), square, paths, [8, 16], doubling, **limit)
    assert abs(study.fitted_order("pressure_l1_l2").value) < 0.15


@pytest.mark.parametrize(
    "data",
    [
        {},
        {"wall": lambda x: [x[1] - 0.5, 0.5 - x[0]]},
        {"noise": cp.LinearNoise(0.5)},
        {"noise": cp.PointwiseNoise(np.tanh)},
        {"noise": [cp.PointwiseNoise(np.tanh), cp.PointwiseNoise(np.cos)]},
    ],
)
def test_a_scheme_may_have_processes_beyond_those_of_the_noise(data, square):
    problem = cp.Problem(viscosity=0.05, initial=paper.vortex, **data)
    count, seeded = process_count(problem), cp.BrownianPaths(3, 8, processes=3)
    increments, areas = seeded.increments.copy(), seeded.areas
    increments[..., 2] = 0  # so that the transport does nothing, and a built-in scheme can check it
    paths = cp.BrownianPaths.from_increments(increments, areas=areas)
    fewer = cp.BrownianPaths.from_increments(
        increments[..., :count], areas=areas[..., :count, :count]
    )
    scheme, right = partial(transport, process=2), cp.solve(problem, square, fewer).norms()
    np.testing.assert_allclose(cp.solve(problem, square, paths, scheme).norms(), right, rtol=1e-7)
    assert not np.allclose(cp.solve(problem, square, seeded, scheme).norms(), right)
    (study,) = cp.compare_schemes(
        problem, square, paths, [2, 4], [scheme], reference="half"
    ).values()
    expected = cp.time_convergence(problem, square, fewer, [2, 4], pressure="integrated")
    np.testing.assert_allclose(study.errors, expected.errors, rtol=1e-6)


def test_a_scheme_needs_no_areas_for_a_single_noise_and_no_fewer_processes_than_the_noise():
    problem = replace(SHEAR, noise=cp.PointwiseNoise(np.tanh))
    bare = cp.BrownianPaths.from_increments(cp.BrownianPaths(3, 8, processes=2).increments)
    cp.solve(problem, TORUS, bare, partial(transport, process=1))
    with pytest.raises(ValueError, match="processes=3"):
        cp.solve(replace(problem, noise=[problem.noise] * 3), TORUS, bare, transport)


@pytest.mark.parametrize(
    "force",
    [
        None,
        lambda t, x: [x[1], 0],
        cp.SeparableForce((np.cos, lambda x: [x[1], 0])),
        cp.RandomForce(lambda t, x, W: [W * x[1], 0]),
    ],
)
def test_a_load_that_starts_from_the_force_can_be_added_to(force, square, paths):
    problem = cp.Problem(noise=cp.PointwiseNoise(np.cos), force=force)
    own = cp.solve(problem, square, paths, changing_the_kick(lambda kick, k: kick), batch_size=4)
    # With no force the noise is a gradient, and a velocity that is all round-off gets no warning.
    built_in = cp.solve(problem, square, paths, "milstein")
    np.testing.assert_allclose(own.norms(), built_in.norms(), atol=1e-12)
