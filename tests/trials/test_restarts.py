"""A restart goes on along the true clock, or is refused."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from helpers import assert_same_fields, each_engine, theta_scheme

import companion as cp

TORUS = cp.FourierSpace(4)
WALK = cp.Problem(noise=cp.AdditiveNoise(lambda x: [1, 0]))  # its mean flow is W itself
RAMP = cp.Problem(force=lambda t, x: [2 * t, 0])  # its mean flow is t²
USED_SEED = "of a run that led to the initial flow"


def seeded(seed, steps=8, samples=6):
    return cp.BrownianPaths(samples, steps, seed)


def own(seed):
    return cp.BrownianPaths.from_increments(seeded(seed).increments)


def after(flow, problem):
    """The problem that goes on from ``flow``, if there is one, for a unit of time."""
    return replace(problem, initial=flow, final_time=1 + (flow.time if flow else 0))


def chain(*runs, problem=WALK, scheme="euler"):
    flow = None
    for paths in runs:
        flow = cp.solve(after(flow, problem), TORUS, paths, scheme)
    return flow


def mean_flow(flow):
    return flow.velocity([0, 0])[:, 0]


def reading_the_clock(d):
    u = d.initial
    for step in d.steps:
        push = d.force(step.t, step.W) + d.space.load(
            [step.t * step.W[:, :1] * d.space.points[1], 0]
        )
        u, kp = d.solver(d.k)(d.u_plus_noise(u, step, "euler") + d.k * push)
        yield u, kp / d.k


WHOLE = cp.BrownianPaths(3, 32, seed=5, final_time=2)
LINEAR = cp.Problem(
    viscosity=0.1,
    final_time=2,
    noise=cp.LinearNoise(0.5),
    force=cp.SeparableForce((lambda t: np.cos(3 * t) + (t > 1.2), lambda x: [x[1], 0])),
)
SHAKEN = replace(
    LINEAR,
    noise=cp.PointwiseNoise(np.tanh),
    force=cp.RandomForce(lambda t, x, W: [np.cos(t + W) * x[1], t * W * x[0] ** 2]),
)
CHAINS = {
    "reduced": (LINEAR, {"engine": "reduced"}),
    "full": (LINEAR, {"engine": "full"}),
    "a force that reads W": (SHAKEN, {}),
    "a scheme that reads t and W": (SHAKEN, {"scheme": reading_the_clock}),
}


def leg(first, last, engine=None):
    """The steps of ``WHOLE`` from ``first`` up to ``last``."""
    samples = 1 if engine == "reduced" else None  # that engine starts all samples alike
    increments = WHOLE.increments[:samples, first:last]
    return cp.BrownianPaths.from_increments(increments, (last - first) / 16)


@pytest.mark.parametrize("cuts", [[16], [3, 4, 27]], ids=str)
@pytest.mark.parametrize("case", CHAINS)
def test_a_chain_of_pickled_legs_is_one_unbroken_run(case, cuts, square):
    problem, options = CHAINS[case]
    flow = None
    for first, last in pairwise([0, *cuts, 32]):
        later = replace(problem, initial=flow, final_time=last / 16)
        flow = cp.solve(later, square, leg(first, last, case), **options)
        flow = pickle.loads(pickle.dumps(flow))
    assert flow.time == 2
    assert_same_fields(cp.solve(problem, square, leg(0, 32, case), **options), flow, 1e-10)


def test_a_restart_from_a_kept_time_goes_on_on_workers(square):
    whole = cp.solve(SHAKEN, square, WHOLE, times=[0.5, 1.5], observe=cp.Flow.norms)
    later = replace(SHAKEN, initial=whole.at(0.5))
    rest = cp.solve(later, square, leg(8, 32), times=[1.5], observe=cp.Flow.norms, workers=2)
    assert_same_fields(whole, rest, 1e-10)
    assert_same_fields(whole.at(1.5), rest.at(1.5), 1e-10)
    np.testing.assert_allclose(rest.observed_times, whole.observed_times[8:])
    np.testing.assert_allclose(rest.observed[:, 1:], whole.observed[:, 9:], rtol=1e-9)


def distance(a, b):
    """The L² distance of two flows' velocities, by the quadrature of the second one's space."""
    x, weights = b.space.points, b.space.grid.weights
    return np.sqrt(((a.velocity(x) - b.velocity(x)) ** 2).sum(axis=1) @ weights)


@pytest.mark.parametrize("case", CHAINS)
def test_both_kinds_of_study_go_on_as_solve_does(case):
    problem, options = CHAINS[case]
    coarse, fine = (cp.MixedSpace(cp.unit_square(cells)) for cells in (2, 4))
    whole = cp.solve(problem, fine, leg(0, 32, case), times=[1], **options)
    later, rest = replace(problem, initial=whole.at(1)), leg(16, 32, case)
    study = options | {"norms": "velocity_final_l2"}

    in_time = cp.time_convergence(later, fine, rest, [8], **study)
    longer_steps = cp.solve(later, fine, rest.coarsen(8), **options)
    assert in_time.sizes.tolist() == [1 / 8]
    np.testing.assert_allclose(in_time.sample_errors.squeeze(), distance(longer_steps, whole), 1e-7)

    in_space = cp.space_convergence(later, [coarse, fine], rest, **study)
    larger_cells = cp.solve(later, coarse, rest, **options)
    np.testing.assert_allclose(
        in_space.sample_errors.squeeze(), distance(larger_cells, whole), 1e-7
    )


def test_an_exact_solution_reads_the_true_time_and_W():
    problem = replace(WALK, force=lambda t, x: [t > 1, 0])
    exact = cp.ExactSolution(lambda t, x, W: [W + max(t - 1, 0), 0])
    later = after(cp.solve(problem, TORUS, seeded(0)), problem)
    study = cp.time_convergence(later, TORUS, seeded(1), [2, 4], reference=exact)
    assert not study.errors.to_numpy().any()


def test_an_export_has_the_true_time(square, tmp_path):
    later = after(cp.solve(RAMP, square, seeded(0)), RAMP)
    cp.solve(later, square, seeded(1), times=[1.5]).export(tmp_path / "flow.pvd")
    assert 'timestep="1.5"' in (tmp_path / "flow.pvd").read_text()


@each_engine
def test_a_force_that_sets_in_later_is_reached(engine):
    late = cp.Problem(force=lambda t, x: [t > 1, 0])
    path = seeded(0, samples=1)
    later = after(cp.solve(late, TORUS, path), late)
    np.testing.assert_allclose(mean_flow(cp.solve(later, TORUS, path, engine=engine)), 1)


def test_with_a_new_seed_the_variances_add_up():
    flow = chain(seeded(0, samples=4000), seeded(1, samples=4000))
    assert mean_flow(flow).var() == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("end", "length", "remedies"),
    [
        (3, 1, "problem final_time=2, or make the paths with final_time=2"),
        (2, 2, "problem final_time=3, or make the paths with final_time=1"),
        (1, 1, "problem final_time=2"),
        (0.5, 0.5, r"problem final_time=1\.5"),
    ],
)
def test_paths_that_do_not_lead_from_the_flow_to_the_end_are_refused(end, length, remedies):
    later = replace(WALK, initial=chain(seeded(0)), final_time=end)
    paths = cp.BrownianPaths(6, 8, 1, length)
    for run in cp.solve, partial(cp.time_convergence, steps=[4]):
        with pytest.raises(ValueError, match=rf"{remedies}\. .* start_time=0"):
            run(later, TORUS, paths)
    from_zero = cp.solve(replace(later, start_time=0, final_time=length), TORUS, paths)
    assert from_zero.time == length
    np.testing.assert_allclose(
        mean_flow(from_zero), mean_flow(later.initial) + paths.increments.sum(axis=1)
    )


def test_paths_must_fit_a_start_that_is_given():
    first = chain(seeded(0))
    with pytest.raises(ValueError, match=r"make the paths with final_time=1\.5"):
        cp.solve(replace(after(first, WALK), start_time=0.5), TORUS, seeded(1))


@pytest.mark.parametrize("start", [-1, 1, 2, np.nan, "0"])
def test_a_start_time_must_lie_before_the_end(start):
    with pytest.raises(ValueError, match="start_time must be"):
        cp.Problem(start_time=start)


@pytest.mark.parametrize(("start", "carried"), [(1, 1), (0, 0), (5, 0)])
def test_W_goes_on_only_if_the_given_start_is_the_flows_time(start, carried):
    first = chain(seeded(0))
    force = cp.RandomForce(lambda t, x, W: [t + W, 0])
    later = cp.Problem(force=force, initial=first, start_time=start, final_time=start + 1)
    W = carried * mean_flow(first)[:, None] + seeded(1).increments.cumsum(axis=1)
    pushed = np.mean(start + np.arange(1, 9) / 8 + W, axis=1)
    np.testing.assert_allclose(
        mean_flow(cp.solve(later, TORUS, seeded(1))), mean_flow(first) + pushed
    )


def test_exact_moments_go_on_along_the_clock(square):
    first = cp.solve(replace(LINEAR, final_time=1), square, leg(0, 16)[0])
    later = replace(LINEAR, initial=first)
    with pytest.raises(ValueError, match=r"later final_time.* start_time=0"):
        cp.mean_square_errors(replace(later, final_time=1), square, [4])
    moved = cp.SeparableForce(
        (lambda t: LINEAR.force.amplitudes([1 + t]).item(), LINEAR.force.terms[0][1])
    )
    by_hand = replace(later, force=moved, start_time=0, final_time=1)
    np.testing.assert_allclose(
        cp.mean_square_errors(later, square, [4]),
        cp.mean_square_errors(by_hand, square, [4]),
    )


def test_a_force_that_was_shifted_by_hand_needs_a_start_at_zero():
    paths = seeded(0, steps=256, samples=1)
    shifted = cp.Problem(
        force=lambda t, x: RAMP.force(t + 1, x), initial=chain(paths, problem=RAMP)
    )
    with pytest.raises(ValueError, match="start_time=0"):
        cp.solve(shifted, TORUS, paths)
    second = cp.solve(replace(shifted, start_time=0), TORUS, paths)
    assert mean_flow(second) == pytest.approx(4, abs=0.01)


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
def test_noise_that_a_sample_has_met_is_refused(case):
    *earlier, last = REPEATS[case]
    flow = pickle.loads(pickle.dumps(chain(*earlier)))
    for restart in (after(flow, WALK), replace(WALK, initial=flow, start_time=0)):
        with pytest.raises(ValueError, match=USED_SEED):
            cp.solve(restart, TORUS, last)
        with pytest.raises(ValueError, match=USED_SEED):
            cp.time_convergence(restart, TORUS, last, [1])


def test_noise_that_is_new_to_each_sample_passes():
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


def test_short_random_walks_may_repeat_by_chance():
    steps = np.random.default_rng(0).choice([-0.5, 0.5], (2, 200, 4))
    flow = chain(*map(cp.BrownianPaths.from_increments, steps))
    assert (steps[0] == steps[1]).all(axis=1).any()
    np.testing.assert_allclose(mean_flow(flow), steps.sum(axis=(0, 2)), atol=1e-12)


def test_a_seed_counts_only_where_a_run_may_feel_it():
    pushed = cp.Problem(force=lambda t, x: [1, 0])
    W = seeded(0).increments.sum(axis=1)
    at_the_start = cp.solve(WALK, TORUS, seeded(0), times=[0]).at(0)
    for flow, problem, expected in [
        (chain(seeded(0), problem=pushed), WALK, 1 + W),
        (chain(seeded(0)), pushed, W + 1),
        (at_the_start, WALK, W),
    ]:
        later = cp.solve(after(flow, problem), TORUS, seeded(0))
        np.testing.assert_allclose(mean_flow(later), expected)


@pytest.mark.parametrize(
    ("force", "scheme"),
    [(None, reading_the_clock), (cp.RandomForce(lambda t, x, W: [W, 0]), "euler")],
    ids=["a reader's scheme", "a random force"],
)
def test_a_run_without_a_noise_may_feel_its_seed_too(force, scheme, square):
    problem = cp.Problem(force=force)
    later = after(cp.solve(problem, square, seeded(0), scheme), problem)
    with pytest.raises(ValueError, match=USED_SEED):
        cp.solve(later, square, seeded(0), scheme)
    assert cp.solve(later, square, seeded(1), scheme).time == 2


READS_W = cp.Problem(force=cp.RandomForce(lambda t, x, W: [W[-1], 0]))


def W_at_the_start(flow, paths, **changes):
    """The last process's W that a run from ``flow`` starts with, as a force feels it."""
    later = cp.solve(replace(after(flow, READS_W), **changes), TORUS, paths)
    return mean_flow(later) - mean_flow(flow) - paths.dW[..., -1].cumsum(axis=1).mean(axis=1)


@each_engine
@pytest.mark.parametrize("seed", [0, 1])
def test_a_calm_spin_up_hands_on_no_W_and_leaves_its_seed_free(engine, seed):
    seen = []
    calm = cp.solve(RAMP, TORUS, seeded(0), engine=engine, times=[0.5], observe=partial(keep, seen))
    for flow in calm, calm.at(0.5), seen[2]:
        np.testing.assert_allclose(W_at_the_start(flow, seeded(seed)), 0, atol=1e-12)


def keep(flows, flow):
    flows.append(flow)
    return flow.integral()


def test_every_process_stands_still_during_a_calm_run_between_two_others():
    first, last = (cp.BrownianPaths(6, 8, seed, processes=2) for seed in (0, 2))
    noisy = cp.solve(cp.Problem(noise=[WALK.noise] * 2), TORUS, first)
    calm = cp.solve(after(noisy, RAMP), TORUS, seeded(1))
    np.testing.assert_allclose(W_at_the_start(calm, last), first.dW[..., 1].sum(axis=1))


def test_after_an_own_scheme_on_a_calm_problem_W_is_in_doubt():
    spun_up = chain(seeded(0), problem=RAMP, scheme=theta_scheme)
    for flow in spun_up, cp.solve(after(spun_up, WALK), TORUS, seeded(1)):
        with pytest.raises(ValueError, match=r"your own scheme.* of zero.* start_time=0"):
            W_at_the_start(flow, seeded(2))
        from_zero = W_at_the_start(flow, seeded(2), start_time=0, final_time=1)
        np.testing.assert_allclose(from_zero, 0, atol=1e-12)
    still = cp.BrownianPaths.from_increments(np.zeros((1, 8)))
    flow = chain(still, problem=RAMP, scheme=theta_scheme)
    np.testing.assert_allclose(W_at_the_start(flow, seeded(2)), 0, atol=1e-12)


def test_an_own_scheme_on_a_calm_problem_reads_its_W_as_in_one_unbroken_run(square):
    calm = cp.Problem(final_time=2)
    first = cp.solve(replace(calm, final_time=1), square, leg(0, 16), reading_the_clock)
    second = cp.solve(replace(calm, initial=first), square, leg(16, 32), reading_the_clock)
    assert_same_fields(cp.solve(calm, square, WHOLE, reading_the_clock), second, 1e-10)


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
        second = cp.solve(after(first, problem), square, seeded(1, steps=24))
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
