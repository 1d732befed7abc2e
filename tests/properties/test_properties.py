from dataclasses import replace

import numpy as np
from helpers import assert_same_fields
from hypothesis import given
from hypothesis import strategies as st

import companion as cp
from companion.book.examples import NONLOCAL, sincos, start

SPACES = st.sampled_from(
    [
        cp.MixedSpace(cp.unit_square(7)),
        cp.MixedSpace(cp.unit_square(4), element="taylor-hood"),
        cp.MixedSpace(cp.unit_square(5), periodic=True),
        cp.FourierSpace(6),
    ]
)
SCHEMES = st.sampled_from(["euler", "milstein", "projected-milstein"])
SEEDS = st.integers(0, 2**40)
SMALL = st.integers(1, 6)


@given(
    SPACES, SCHEMES, SEEDS, st.floats(-2, 2), st.floats(-5, 1), st.integers(1, 40), st.booleans()
)
def test_engines_agree(space, scheme, seed, alpha, log_viscosity, steps, moving):
    problem = replace(cp.paper_problem(alpha, 10**log_viscosity), initial=start if moving else None)
    paths = cp.BrownianPaths(2, steps, seed)
    runs = (cp.solve(problem, space, paths, scheme, engine) for engine in ("full", "reduced"))
    assert_same_fields(*runs, 1e-8)


@given(SEEDS, SMALL, SMALL, SMALL)
def test_coarsening_composes_and_sums(seed, a, b, c):
    paths = cp.BrownianPaths(3, a * b * c, seed)
    coarse = paths.coarsen(a).increments
    np.testing.assert_allclose(paths.coarsen(a * b).coarsen(a).increments, coarse, atol=1e-14)
    wiener = paths.increments.cumsum(axis=1)[:, b * c - 1 :: b * c]
    np.testing.assert_allclose(coarse.cumsum(axis=1), wiener, atol=1e-14)


@given(SEEDS, SMALL, SMALL)
def test_a_sample_does_not_depend_on_how_many_there_are(seed, few, more):
    many = cp.BrownianPaths(few + more, 5, seed)
    np.testing.assert_array_equal(many[:few].increments, cp.BrownianPaths(few, 5, seed).increments)
    assert not np.isin(many.increments, cp.BrownianPaths(few, 5, seed + 1).increments).any()


@given(SPACES, SCHEMES, st.sampled_from([cp.LinearNoise(1), sincos(), NONLOCAL]), SMALL, SMALL)
def test_batching_and_slicing_change_nothing(space, scheme, noise, batch_size, cut):
    problem, paths = replace(cp.paper_problem(), noise=noise), cp.BrownianPaths(7, 8)

    def study(some, **options):
        return cp.time_convergence(problem, space, some, [2, 4], scheme, **options)

    whole = study(paths).sample_errors
    merged = cp.merge([study(paths[:cut]), study(paths[cut:], batch_size=batch_size)])
    np.testing.assert_allclose(merged.sample_errors, whole, rtol=1e-9, atol=1e-12)


@given(SEEDS, st.integers(1, 50), st.integers(1, 50), st.floats(0.01, 100))
def test_genuine_increments_are_accepted(seed, samples, steps, final_time):
    increments = cp.BrownianPaths(samples, steps, seed, final_time).increments
    own = cp.BrownianPaths.from_increments(increments, final_time)
    np.testing.assert_array_equal(own.increments, increments)
