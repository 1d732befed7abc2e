"""A restart goes on from its flow, or warns. Any warning that is not expected fails a test."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import companion as cp
from companion import schemes

TORUS = cp.FourierSpace(4)
WALK = cp.Problem(noise=cp.AdditiveNoise(lambda x: [1, 0]))  # its mean flow is W itself
RAMP = cp.Problem(force=lambda t, x: [2 * t, 0])  # its mean flow is t²


def seeded(seed, steps=8, samples=6):
    return cp.BrownianPaths(samples, steps, seed)


def own(seed):
    return cp.BrownianPaths.from_increments(seeded(seed).increments)


def chain(*runs, problem=WALK, scheme="euler"):
    flow = None
    for paths in runs:
        flow = cp.solve(replace(problem, initial=flow), TORUS, paths, scheme)
    return flow


def mean_flow(flow):
    return flow.velocity([0, 0])[:, 0]


def test_with_a_new_seed_the_variances_add_up():
    flow = chain(seeded(0, samples=4000), seeded(1, samples=4000))
    assert mean_flow(flow).var() == pytest.approx(2, abs=0.15)


REPEATS = {
    "the same paths": [seeded(0), seeded(0)],
    "another step count": [seeded(0), seeded(0, steps=12)],
    "a coarsening": [seeded(0), seeded(0).coarsen(2)],
    "a slice": [seeded(0), seeded(0)[3:5]],
    "earlier in the chain": [seeded(0), seeded(1), seeded(2), seeded(0)],
    "one sample that starts all": [seeded(0)[3], seeded(0)],
    "a common ancestor": [seeded(0)[3], seeded(1), seeded(2)[5], seeded(0)],
    "own increments": [own(0), own(1), own(0)[2:]],
}


@pytest.mark.parametrize("case", REPEATS)
def test_noise_that_a_sample_has_met_gets_a_warning(case):
    *earlier, last = REPEATS[case]
    restart = replace(WALK, initial=pickle.loads(pickle.dumps(chain(*earlier))))
    with pytest.warns(UserWarning, match="already drove the initial flow"):
        cp.solve(restart, TORUS, last)
    with pytest.warns(UserWarning, match="already drove the initial flow"):
        cp.time_convergence(restart, TORUS, last, [1])


def test_noise_that_is_new_to_each_sample_stays_quiet():
    still = cp.BrownianPaths.from_increments(np.zeros((6, 8)))
    for runs in (
        [seeded(0), seeded(1), seeded(2)],
        [seeded(0)[0], seeded(0)[1:]],
        [seeded(0), seeded(1)[3], seeded(0)[4:]],
        [own(0), own(1)],
        [still, still],
    ):
        expected = runs[-1].increments[-1].sum()
        before = mean_flow(chain(*runs[:-1]))[-1]
        assert mean_flow(chain(*runs))[-1] == pytest.approx(before + expected)


def calm(d):
    u = d.initial
    for step in d.steps:
        u, kp = d.solver(d.k)(d.space.mass @ u + d.k * d.force(step.t, step.W))
        yield u, kp / d.k


def with_its_own_noise(d):
    for (u, p), step in zip(calm(d), d.steps, strict=True):
        yield u * (1 + step.W[:, 0]), p


def test_a_seed_counts_only_where_a_run_feels_it():
    pushed = cp.Problem(force=lambda t, x: [1, 0])
    at_the_start = cp.solve(WALK, TORUS, seeded(0), times=[0]).at(0)
    for flow in (
        chain(seeded(0), problem=pushed),
        chain(seeded(0), problem=pushed, scheme=calm),
        at_the_start,
    ):
        cp.solve(replace(WALK, initial=flow), TORUS, seeded(0))
    cp.solve(replace(pushed, initial=chain(seeded(0))), TORUS, seeded(0))
    with pytest.warns(UserWarning, match="already drove the initial flow"):
        chain(seeded(0), seeded(0), problem=pushed, scheme=with_its_own_noise)


SIGMA = 0
ZERO_NOISES = {
    "pointwise": {"noise": cp.PointwiseNoise(lambda u: SIGMA * np.tanh(u))},
    "additive": {"noise": cp.AdditiveNoise(lambda x: [SIGMA, 0])},
    "in the modes": {"noise": cp.QWienerNoise(np.cos, modes=[lambda x: SIGMA * x[0]])},
    "in a list": {"noise": [cp.LinearNoise(SIGMA)]},
}


@pytest.mark.parametrize("samples", [1, 6])
@pytest.mark.parametrize("case", ZERO_NOISES)
def test_a_noise_that_is_zero_has_not_used_its_seed(case, samples):
    start = cp.RandomInitial(lambda x, rng: [rng.normal(), 0])
    quiet, paths = cp.Problem(initial=start, **ZERO_NOISES[case]), seeded(0, samples=samples)
    first = cp.solve(quiet, TORUS, paths)
    second = cp.solve(replace(WALK, initial=first), TORUS, paths)
    third = cp.solve(replace(quiet, initial=second), TORUS, paths)
    np.testing.assert_allclose(mean_flow(third), mean_flow(first) + paths.increments.sum(axis=1))


@pytest.mark.parametrize("samples", [1, 6])
@pytest.mark.parametrize("case", ZERO_NOISES)
def test_a_calm_spin_up_with_a_readers_scheme_has_not_used_its_seed(case, samples):
    pushed = cp.Problem(force=lambda t, x: [1, 0], **ZERO_NOISES[case])
    paths, scheme = seeded(0, samples=samples), partial(schemes.milstein)
    first = chain(paths, paths, problem=pushed, scheme=scheme)
    second = cp.solve(replace(WALK, initial=first), TORUS, paths, scheme)
    np.testing.assert_allclose(mean_flow(second), 2 + paths.increments.sum(axis=1))


def kicked(d, sigma=1):
    for (u, p), step in zip(calm(d), d.steps, strict=True):
        yield u * (1 + sigma * step.dW[:, 0]), p


def test_samples_that_end_alike_have_not_used_their_seed():
    for data, scheme in [
        ({"force": cp.RandomForce(lambda t, x, W: [1 + SIGMA * W, 0])}, "euler"),
        ({"force": lambda t, x: [1, 0]}, partial(kicked, sigma=SIGMA)),
        ({"noise": cp.LinearNoise(1)}, "euler"),  # on a fluid at rest
    ]:
        flow = chain(seeded(0), problem=cp.Problem(**data), scheme=scheme)
        cp.solve(replace(WALK, initial=flow), TORUS, seeded(0))


def reading_W_once(d):
    u = d.initial
    for step in d.steps:
        W = step.W
        load = d.space.mass @ u + d.k * (d.force(step.t, W) + d.space.load([W, 0]))
        u, kp = d.solver(d.k)(load)
        yield u, kp / d.k


@pytest.mark.parametrize("scheme", [kicked, reading_W_once])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_noise_that_only_the_scheme_has_uses_the_seed(scheme, workers):
    pushed, paths = cp.Problem(force=lambda t, x: [1, 0]), seeded(0)
    message = "already drove the initial flow, so if your scheme reads the paths"
    with ThreadPoolExecutor(workers) as pool:
        options = {"executor": pool} if workers > 1 else {}
        restart = replace(pushed, initial=cp.solve(pushed, TORUS, paths, scheme, **options))
        with pytest.warns(UserWarning, match=message):
            cp.solve(restart, TORUS, paths, scheme, **options)
        with pytest.warns(UserWarning, match=message):
            cp.time_convergence(restart, TORUS, paths, [4], scheme, **options)
        cp.solve(restart, TORUS, seeded(1), scheme, **options)


def test_a_late_restart_calls_the_force_no_more_often_than_an_early_one():
    calls, flow = [], None

    def force(t, x):
        calls[-1] += 1
        return [np.sin(2 * np.pi * t), 0]

    for seed in range(12):
        calls.append(0)
        flow = cp.solve(
            replace(WALK, force=force, initial=flow), TORUS, seeded(seed), "euler", "full"
        )
    assert len(set(calls[1:])) == 1 and len(flow.legs) == 1


def caching(force):
    cache = {}
    return lambda t, x: cache.setdefault(t, force(t, x))


UNSTEADY = {
    "periodic": lambda t, x: [np.sin(2 * np.pi * t) * x[1], 0],
    "switched on and off": lambda t, x: [x[1], 0] if 0.51 < t < 0.6 else [1, 0],
}


@pytest.mark.parametrize("case", UNSTEADY)
def test_a_force_may_cache_its_values_by_time(case, square, tmp_path):
    def results(force):
        problem = cp.Problem(noise=cp.PointwiseNoise(np.tanh), force=force)
        study = partial(cp.time_convergence, problem, square, seeded(0, steps=128))
        first = cp.solve(problem, square, seeded(0))
        second = cp.solve(replace(problem, initial=first), square, seeded(1, steps=24))
        with ThreadPoolExecutor(1) as pool:
            sent = study([32], executor=pool)
        kept = study([8, 64], checkpoint=tmp_path / str(id(force)))
        return [second.norms(), study([4, 16]).errors, sent.errors, kept.errors]

    for cached, plain in zip(
        results(caching(UNSTEADY[case])), results(UNSTEADY[case]), strict=True
    ):
        np.testing.assert_allclose(cached, plain, rtol=1e-12)


@pytest.mark.parametrize("case", UNSTEADY)
def test_an_exact_solution_and_a_random_force_may_cache_by_time_too(case, square, tmp_path):
    def errors(wrap):
        force, velocity = wrap(UNSTEADY[case]), wrap(UNSTEADY[case])
        problem = cp.Problem(force=cp.RandomForce(lambda t, x, W: force(t, x)))
        exact = cp.ExactSolution(lambda t, x, W: velocity(t, x))
        options = {"reference": exact, "checkpoint": tmp_path / wrap.__name__}
        return cp.time_convergence(problem, square, seeded(0, steps=64), [8, 32], **options).errors

    np.testing.assert_allclose(errors(caching), errors(partial), rtol=1e-12)


def shifted(force, by):
    return lambda t, x: force(t + by, x)


def test_a_shifted_force_goes_on_in_time_and_the_warning_gives_the_shift():
    paths = seeded(0, steps=256, samples=1)
    first = cp.solve(RAMP, TORUS, paths, times=[0.5])
    onwards = replace(RAMP, force=shifted(RAMP.force, 1))
    second = cp.solve(replace(onwards, initial=first), TORUS, paths)
    assert mean_flow(second) == pytest.approx(4, abs=0.01)
    for problem, flow, shift in [
        (RAMP, first, "1"),
        (RAMP, first.at(0.5), "0.5"),
        (onwards, second, "1"),
    ]:
        with pytest.warns(UserWarning, match=rf"anew.* if you meant.* force\(t \+ {shift}, x\)"):
            cp.solve(replace(problem, initial=flow), cp.FourierSpace(6), paths.coarsen(8))


@pytest.mark.parametrize(
    "force",
    [
        cp.SeparableForce((np.cos, lambda x: [1, 0])),
        cp.RandomForce(lambda t, x, W: [W, 0]),
        lambda t, x: [t < 0.01, 0],
    ],
)
def test_any_unsteady_force_that_is_replayed_gets_a_warning(force):
    with pytest.warns(UserWarning, match="played anew"):
        chain(seeded(0, steps=256), seeded(1), problem=cp.Problem(force=force))


def test_a_force_that_reads_the_path_is_told_to_take_one_unbroken_run():
    problem = cp.Problem(force=cp.RandomForce(lambda t, x, W: [np.tanh(W), 0]))
    with pytest.warns(UserWarning, match="one unbroken run") as caught:
        chain(seeded(0), seeded(1), problem=problem)
    assert "lambda" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("forces", "pushed"),
    [
        ([shifted(lambda t, x: [t <= 2.5, 0], start) for start in range(3)], 2.5),
        ([None, lambda t, x: [t > 0.5, 0]], 0.5),
        ([RAMP.force, None, RAMP.force], 2.25),
    ],
    ids=["switched off later", "new after a spin-up", "again after a pause"],
)
def test_a_force_that_did_not_vary_in_the_last_run_stays_quiet(forces, pushed):
    flow = None
    for force in forces:
        flow = cp.solve(cp.Problem(force=force, initial=flow), TORUS, seeded(0))
    np.testing.assert_allclose(mean_flow(flow), pushed)


@pytest.mark.parametrize(
    ("force", "pushed"),
    [(None, 0), (lambda t, x: [1, 0], 2), (lambda t, x: [1 + np.sin(2 * np.pi * t), 0], 2)],
    ids=["none", "steady", "periodic"],
)
def test_a_force_that_is_the_same_later_on_stays_quiet(force, pushed):
    flow = chain(seeded(0), seeded(1), problem=cp.Problem(force=force))
    np.testing.assert_allclose(mean_flow(flow), pushed, atol=1e-9)


def test_a_restart_from_before_the_force_varied_stays_quiet():
    late = cp.Problem(force=lambda t, x: [t > 0.6, 0])
    first = cp.solve(late, TORUS, seeded(0), times=[0.5])
    cp.solve(replace(late, initial=first.at(0.5)), TORUS, seeded(1))
    with pytest.warns(UserWarning, match="played anew"):
        cp.solve(replace(late, initial=first), TORUS, seeded(1))
